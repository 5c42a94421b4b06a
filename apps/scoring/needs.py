"""Keeps each unreviewed result in its place on the worklist."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import Exists, OuterRef, Q

from apps.accounts.models import User
from apps.administrations.models import Mode, Response
from apps.core.bulk import among, copy_rows
from apps.patients.models import Patient
from apps.scoring import standings
from apps.scoring.findings import finding_of, lead_of, need_of_scale, unjudged_change
from apps.scoring.locks import lock_histories
from apps.scoring.models import Need, Result, Score
from apps.scoring.readings import Reading, compare, current_responses
from apps.scoring.reviews import Review, record_reviews
from apps.scoring.thresholds import Thresholds

_STALE_PER_SWEEP = 500
_ASSESSED = [
    "need",
    "finding",
    "unjudged_change",
    "basis",
    "is_stale",
    "reviewed_at",
    "reviewed_by_id",
    "note",
]


def need_of(readings: Sequence[Reading]) -> Need:
    return need_of_scale(lead_of(readings)) if readings else Need.ROUTINE


def add_missing(patients: Collection[int], instruments: Collection[str]) -> None:
    """Give a place on the worklist to each of their scored responses that lacks one."""
    lacking = (
        Response.objects.current()
        .filter(
            Exists(Score.objects.filter(response=OuterRef("pk"))),
            patient__in=among(patients),
            edition__instrument__in=instruments,
            result=None,
        )
        .exclude(mode=Mode.IMPORTED)
        .values_list("pk", "clinic", "patient", "edition__instrument", "completed_at")
    )
    columns = ["response_id", "clinic_id", "patient_id", "instrument", "completed_at"]
    copy_rows(Result, columns, list(lacking))


def add_to_worklist(responses: Sequence[Response]) -> None:
    add_missing({r.patient_id for r in responses}, {r.edition.instrument for r in responses})


def _assess(clinic_id: int, instrument: str, patient_ids: set[int]) -> None:
    results = list(Result.objects.filter(patient__in=among(patient_ids), instrument=instrument))
    if not results:
        return
    listed = {result.patient_id for result in results}
    patients = Patient.objects.filter(pk__in=listed).only("diagnosis")
    responses = current_responses(Q(patient__in=listed, edition__instrument=instrument))
    readings = compare(responses, patients, Thresholds(clinic_id))
    stored = {result.pk: _assessed(result) for result in results}
    bases = {each.pk: _basis_of(readings[each.pk]) for each in results if each.pk in readings}
    amended = {r.patient_id for r in results if r.basis and r.basis != bases.get(r.pk, r.basis)}
    for result in results:
        result.is_stale = False
        if result.pk in readings:
            is_amended = result.patient_id in amended
            _place(result, readings[result.pk], bases[result.pk], history_is_amended=is_amended)
    # Those that were corrected or voided leave the list. A review of one stays on record.
    gone = [each for each in results if each.pk not in readings and each.reviewed_at is None]
    kept = [each for each in results if each not in gone]
    _hand_on_notes(gone, [each for each in kept if each.pk in readings])
    Result.objects.filter(pk__in=[each.pk for each in gone]).delete()
    changed = [each for each in kept if _assessed(each) != stored[each.pk]]
    Result.objects.store(changed, _ASSESSED)


def _assessed(result: Result) -> list[object]:
    return [getattr(result, name) for name in _ASSESSED]


def _place(
    result: Result, readings: Sequence[Reading], basis: str, *, history_is_amended: bool
) -> None:
    """A reviewed result comes back if the scores before it have changed, and it now looks worse.

    A new threshold alone does not bring it back.
    """
    need = need_of(readings)
    if result.reviewed_at and need.rank < min(Need(result.need).rank, Need.INCOMPLETE.rank):
        # One reviewed before digests were kept has none.
        has_news = (
            basis != result.basis if result.basis else _arrived_since(result.reviewed_at, readings)
        )
        # A slide rests on every score since it began, and not only on those in its basis.
        is_slide = any(each.continued_slide for each in readings)
        if has_news or (is_slide and history_is_amended):
            result.note = result.note and f"Earlier note by {result.reviewed_by}: {result.note}\n"
            result.reviewed_at = result.reviewed_by = None
    if result.reviewed_at is None:
        result.need = need
        if readings:
            lead = lead_of(readings)
            result.finding = finding_of(lead)._asdict()
            result.unjudged_change = unjudged_change(lead) if need == Need.ROUTINE else 0
    result.basis = basis


def _compared_with(readings: Sequence[Reading]) -> list[Reading]:
    pairs = ((each.since_previous, each.since_baseline) for each in readings)
    return [comparison.earlier for pair in pairs for comparison in pair if comparison]


def _basis_of(readings: Sequence[Reading]) -> str:
    earlier = [
        (each.scale.id, each.location if each.score.raw is None else float(each.score.raw))
        for each in _compared_with(readings)
    ]
    return hashlib.sha256(repr(earlier).encode()).hexdigest()[:16]


def _arrived_since(moment: datetime, readings: Sequence[Reading]) -> bool:
    return any(each.response.recorded_at > moment for each in _compared_with(readings))


def _hand_on_notes(gone: Sequence[Result], current: Sequence[Result]) -> None:
    """A reopened result carries its reviewer's note, which must outlast it."""
    for result in (each for each in gone if each.note):
        theirs = [each for each in current if each.patient_id == result.patient_id]
        if theirs:
            heir = max(theirs, key=lambda each: each.pk)
            heir.note = result.note + heir.note


def catch_up(histories: Iterable[tuple[int, str, int]]) -> None:
    """Bring standings and needs up to date for each (clinic, instrument, patient)."""
    grouped: dict[tuple[int, str], set[int]] = defaultdict(set)
    for clinic_id, instrument, patient_id in histories:
        grouped[clinic_id, instrument].add(patient_id)
    for (clinic_id, instrument), patients in grouped.items():
        with transaction.atomic():
            lock_histories(clinic_id, patients)
            standings.refresh(clinic_id, instrument, patients)
            _assess(clinic_id, instrument, patients)


def reconsider(clinic_id: int, patients: Collection[int]) -> None:
    """Have the sweep judge these patients' unreviewed results again."""
    if patients:
        lock_histories(clinic_id, patients)
        Result.objects.filter(patient__in=among(patients)).reconsider()


def assess_stale() -> None:
    stale = Result.objects.filter(is_stale=True).values_list("clinic", "instrument", "patient")
    catch_up(stale[:_STALE_PER_SWEEP])


def mark_reviewed(
    *, patient: Patient, results: Iterable[int], note: str, by: User, now: datetime
) -> int:
    """Only the results named, so that one that arrived meanwhile stays on the list."""
    batch = [Review(patient.pk, result, now, note) for result in results]
    with transaction.atomic():
        # So that the need which is kept with the review is the one that the page showed.
        stale = patient.results.filter(is_stale=True, reviewed_at=None)
        catch_up(stale.values_list("clinic", "instrument", "patient"))
        return record_reviews(clinic_id=patient.clinic_id, reviews=batch, by=by)
