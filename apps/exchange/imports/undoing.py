"""Undoing a whole import, except for what has been built on it since."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet

from apps.accounts import audit
from apps.accounts.models import Clinic
from apps.administrations.locks import lock_records
from apps.administrations.models import Administration, Invitation, Response, Void
from apps.administrations.responses import record_responses, revision_of
from apps.administrations.voiding import void_responses
from apps.core.bulk import among
from apps.core.errors import Refused, required_reason
from apps.core.text import counted, some
from apps.dashboards.models import Event
from apps.exchange.imports.ledger import as_kept
from apps.exchange.imports.services import wait_for_turn
from apps.exchange.models import Import, ImportedPatient
from apps.exchange.personal.erasure import delete_records
from apps.patients.models import ADDRESSES, Amendment, Patient
from apps.patients.services import details_of, edit_patients
from apps.studies.models import Enrolment


@dataclass
class Plan:
    """What undoing an import would do now. Codes name the patients concerned."""

    # Patients that it added, with every response filed under them.
    deleted: dict[int, str] = field(default_factory=dict)
    deleted_responses: list[int] = field(default_factory=list)
    # For each response that it added to someone who stays, the current revision.
    voided: dict[int, int] = field(default_factory=dict)
    # For each response that it changed, the current revision and the one to go back to.
    reverted: dict[int, tuple[Response, Response]] = field(default_factory=dict)
    restored: dict[int, dict[str, Any]] = field(default_factory=dict)
    kept_patients: list[str] = field(default_factory=list)
    # The patient's id and code, for each detail.
    kept_details: list[tuple[int, str]] = field(default_factory=list)
    kept_responses: list[str] = field(default_factory=list)
    kept_moved: list[str] = field(default_factory=list)
    voided_in_studies: int = 0

    @property
    def goes(self) -> list[str]:
        lines = []
        if self.deleted:
            count = len(self.deleted_responses)
            theirs = f", with their {counted(count, 'response')}" if count else ""
            patients = counted(len(self.deleted), "patient")
            lines.append(f"Deleted: {patients}{theirs} ({some(list(self.deleted.values()))}).")
        if self.voided:
            lines.append(f"Voided, and kept on record: {counted(len(self.voided), 'response')}.")
        if self.voided_in_studies:
            lines.append(
                f"That includes {self.voided_in_studies} brought into a study. Their forms there "
                "are blank again, and turns counted from them are taken back unless begun."
            )
        if self.reverted:
            lines.append(f"Changed back: {counted(len(self.reverted), 'response')}.")
        if self.restored:
            lines.append(f"Changed back: the details of {counted(len(self.restored), 'patient')}.")
        if addresses := sum(len(values.keys() & ADDRESSES) for values in self.restored.values()):
            lines.append(
                f"That includes {counted(addresses, 'address', 'addresses')}. Links sent to "
                "the imported ones stop working, and open forms go to the earlier ones."
            )
        return lines

    @property
    def stays(self) -> list[str]:
        reasons = [
            (self.kept_patients, "patient", "with other forms, studies, events or details since"),
            (self.kept_responses, "response", "corrected since"),
            (self.kept_moved, "response", "moved or restored since"),
            ([code for _, code in self.kept_details], "detail", "edited since"),
        ]
        return [
            f"Kept: {counted(len(codes), noun)} {why} ({some(list(dict.fromkeys(codes)))})."
            for codes, noun, why in reasons
            if codes
        ]


def import_to_undo(clinic: Clinic, number: int | None) -> Import:
    """That one, or else the latest. Asking twice never reaches back to an earlier one."""
    finished = clinic.imports.exclude(summary="").order_by("-pk")
    job = (finished if number is None else finished.filter(pk=number)).first()
    if job and job.undone_at and number is None:
        raise Refused(
            f"{job}, the latest, has already been undone. To undo another, name it with --import."
        )
    if job is None:
        which = "import to undo" if number is None else f"finished import number {number}"
        raise Refused(f"The clinic “{clinic.slug}” has no {which}.")
    return job


def plan_for(job: Import) -> Plan:
    if not job.is_finished:
        raise Refused("This import has stored nothing, so there is nothing to undo.")
    if job.responses is None:
        raise Refused(
            f"{job} was made by a release that kept no record of what it stored, so it cannot be "
            "undone as a whole. Its responses can be voided one by one."
        )
    plan = Plan()
    added = _plan_responses(job, plan)
    _plan_patients(job, plan, added)
    for pk, (current, patient) in added.items():
        if patient in plan.deleted:
            plan.deleted_responses.append(pk)
        else:
            plan.voided[pk] = current
    plan.voided_in_studies = Response.objects.filter(
        pk__in=among(plan.voided.values()), administration__invitation__occasion__isnull=False
    ).count()
    return plan


@transaction.atomic
def undo_import(*, job: Import, reason: str, by: audit.Actor, now: datetime) -> Plan:
    """It can be run again, for what was kept because of a later import that is now undone."""
    reason, clinic_id = required_reason(reason), job.clinic_id
    wait_for_turn(job.clinic)
    job.refresh_from_db()
    responses = Response.objects.filter(pk__in=among(job.responses or []))
    touched = responses.values_list("patient").union(job.patients.values_list("patient"))
    lock_records([pk for (pk,) in touched])
    plan = plan_for(job)
    if job.undone_at and not plan.goes:
        raise Refused(f"{job} has already been undone.")
    why = f"{job} was undone: {reason}"
    void_responses(clinic_id=clinic_id, responses=plan.voided.values(), reason=why, by=by, now=now)
    revisions = [
        revision_of(
            current,
            answers=old.answers,
            helped=old.helped,
            completed_at=old.completed_at,
            reason=why,
        )._replace(by_proxy=old.by_proxy)
        for current, old in plan.reverted.values()
    ]
    record_responses(clinic_id=clinic_id, batch=revisions, by=by, now=now)
    edit_patients(clinic_id=clinic_id, edits=plan.restored, reason=why, by=by, now=now)
    changed = job.patients.filter(before__isnull=False)
    changed.exclude(patient__in=among({pk for pk, _ in plan.kept_details})).update(is_undone=True)
    delete_records(clinic_id, plan.deleted.keys())
    entries = ((pk, {"import": job.pk}) for pk in plan.deleted)
    audit.record_many("patient.deleted", by=by, clinic_id=clinic_id, entries=entries)
    job.undone_responses += sorted({*plan.voided, *plan.voided.values(), *plan.reverted})
    job.undone_at, job.undone_because = now, reason
    job.save(update_fields=["undone_responses", "undone_at", "undone_because"])
    audit.record("import.undone", by=by, clinic_id=clinic_id, patient_id=None, upload=job.pk)
    return plan


def _plan_responses(job: Import, plan: Plan) -> dict[int, tuple[int, int]]:
    """Gives the current revision and the patient of each that it added and that can go."""
    waiting = set(job.responses or []) - set(job.undone_responses)
    stored = Response.objects.filter(pk__in=among(waiting))
    plan.kept_moved = _where_they_count_now(stored)
    own = stored.filter(administration__void=None)
    untouched = own.filter(corrects=None, correction=None).values_list("pk", "patient")
    added = {pk: (pk, patient) for pk, patient in untouched}
    others = own.exclude(corrects=None, correction=None).select_related("corrects", "patient")
    latest = Response.objects.current().filter(administration__in=others.values("administration"))
    latest = latest.select_related("administration").prefetch_related("edition")
    currents = {each.administration_id: each for each in latest}
    for response in others.order_by("pk"):
        current = currents[response.administration_id]
        if _content(current) != _content(response):
            plan.kept_responses.append(response.patient.code)
        elif response.corrects:
            plan.reverted[response.pk] = (current, response.corrects)
        else:
            added[response.pk] = (current.pk, response.patient_id)
    return added


def _where_they_count_now(responses: QuerySet[Response]) -> list[str]:
    """For each that was moved or restored and still counts, the code of its patient now."""
    codes: list[str] = []
    moves = Void.objects.filter(form__in=responses.values("administration"))
    while forms := list(moves.exclude(moved_to=None).values_list("moved_to", flat=True)):
        standing = Administration.objects.filter(pk__in=forms, void=None).order_by("pk")
        codes += standing.values_list("patient__code", flat=True)
        moves = Void.objects.filter(form__in=forms)
    return codes


def _content(response: Response) -> tuple[object, ...]:
    return response.answers, response.helped, response.by_proxy, response.completed_at


def _plan_patients(job: Import, plan: Plan, going: dict[int, tuple[int, int]]) -> None:
    rows = job.patients.filter(is_undone=False)
    in_use = _in_use(rows.filter(before__isnull=True), {current for current, _ in going.values()})
    blank = as_kept(details_of(Patient()))
    for row in rows.select_related("patient").order_by("pk").iterator(2000):
        patient = row.patient
        now = as_kept(details_of(patient))
        if row.before is not None:
            _plan_details(row, now, plan)
        elif patient.pk in in_use or now != blank | row.after:
            plan.kept_patients.append(patient.code)
        else:
            plan.deleted[patient.pk] = patient.code


def _in_use(rows: QuerySet[ImportedPatient], going: set[int]) -> set[int]:
    theirs = Q(patient=OuterRef("patient"))
    moved_in = Void.objects.filter(moved_to__patient=OuterRef("patient"))
    used = rows.filter(
        Exists(Invitation.objects.filter(theirs))
        | Exists(Enrolment.objects.filter(theirs))
        | Exists(Event.objects.filter(theirs))
        # Deleting them would take the original from under the patient that it was moved from.
        | Exists(moved_in.exclude(form__patient=F("moved_to__patient")))
        | Exists(Amendment.objects.filter(theirs, kind=Amendment.Kind.MERGED))
    )
    responses = Response.objects.current().filter(patient__in=rows.values("patient"))
    answered = {
        patient for pk, patient in responses.values_list("pk", "patient") if pk not in going
    }
    return answered | set(used.values_list("patient", flat=True))


def _plan_details(row: ImportedPatient, now: dict[str, Any], plan: Plan) -> None:
    """Each value that is still the file's goes back. Other details count one by one."""
    before, values = row.before or {}, {}
    for name in row.after.keys() - {"attributes"}:
        if now[name] == row.after[name]:
            values[name] = Patient._meta.get_field(name).to_python(before[name])  # type: ignore[union-attr]
        elif now[name] != before[name]:
            plan.kept_details.append((row.patient_id, row.patient.code))
    attributes = dict(now["attributes"])
    old, new = before.get("attributes", {}), row.after.get("attributes", {})
    for name in old | new:
        if old.get(name) in (new.get(name), attributes.get(name)):
            continue
        if attributes.get(name) != new.get(name):
            plan.kept_details.append((row.patient_id, row.patient.code))
        elif name in old:
            attributes[name] = old[name]
        else:
            del attributes[name]
    if attributes != now["attributes"]:
        values["attributes"] = attributes
    if values:
        plan.restored[row.patient_id] = values
