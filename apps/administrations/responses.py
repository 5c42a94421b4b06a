"""The one way in for a response, whoever gave the answers and however many come at once."""

from collections.abc import Sequence
from datetime import datetime
from operator import contains
from typing import NamedTuple

from django.db import connection, transaction

from apps.accounts import audit
from apps.administrations.locks import lock_records
from apps.administrations.models import Administration, Mode, Response, Void
from apps.administrations.signals import (
    Recorded,
    ResponseChanges,
    response_recorded,
    responses_changed,
)
from apps.administrations.states import UNFINISHED, State
from apps.core.bulk import as_json, copy_rows, reserve_ids
from apps.core.errors import Refused
from apps.core.jobs import Progress
from apps.instruments.definitions import Answers, Definition, Item
from apps.instruments.kinds import Answer
from apps.instruments.models import Edition
from apps.patients.locks import lock_patients

_BATCH = 5000
_FINISH = """
UPDATE administrations_invitation pack SET may_be_unfinished = false
WHERE id = ANY(%s::bigint[]) AND NOT EXISTS (
    SELECT FROM administrations_administration WHERE invitation_id = pack.id AND state = ANY(%s)
)
"""


class NewResponse(NamedTuple):
    patient_id: int
    edition: Edition
    answers: Answers
    mode: str
    helped: bool | None
    completed_at: datetime
    # The form that it answers. With none, it gets a form of its own outside any invitation.
    form: Administration | None = None
    # The id of the response that it is a new revision of, and why.
    corrects: int | None = None
    reason: str = ""
    is_date_estimated: bool = False
    by_proxy: bool = False
    aids: Sequence[str] = ()


def check_value(definition: Definition, item: Item, value: Answer) -> None:
    if value not in definition.kind_of(item):
        raise Refused(f"{value!r:.40} is not an answer to item {item.number}.")


def as_recorded(definition: Definition, answers: Answers) -> dict[str, Answer]:
    """Exactly the items that were asked: an answer to a follow-up that closed is left out."""
    allowed = definition.allowed
    if definition.has_follow_ups:
        allowed = {item.name: allowed[item.name] for item in definition.asked(answers)}
    values = list(map(answers.get, allowed))
    if not all(map(contains, allowed.values(), values)):
        for name in allowed:
            check_value(definition, definition.items_by_name[name], answers.get(name))
    return dict(zip(allowed, values, strict=True))


def revision_of(
    response: Response,
    *,
    answers: Answers,
    helped: bool | None,
    completed_at: datetime,
    reason: str,
) -> NewResponse:
    return NewResponse(
        patient_id=response.patient_id,
        edition=response.edition,
        answers=answers,
        mode=response.mode,
        helped=helped,
        completed_at=completed_at,
        form=response.administration,
        corrects=response.pk,
        reason=reason,
        is_date_estimated=response.is_date_estimated and completed_at == response.completed_at,
        by_proxy=response.by_proxy and bool(helped),
        aids=response.aids,
    )


@transaction.atomic
def record_responses(
    *,
    clinic_id: int,
    batch: Sequence[NewResponse],
    by: audit.Actor,
    now: datetime,
    score_later: bool = False,
    progress: Progress | None = None,
) -> list[int]:
    """Store responses and corrections, with all that follows from them, and give their ids."""
    progress = progress or Progress()
    patients = {new.patient_id for new in batch}
    invited = [new.form for new in batch if new.form and new.form.invitation_id]
    if len(invited) < len(batch):
        lock_patients(patients)
    lock_records({form.patient_id for form in invited})
    _require_current([new for new in batch if new.corrects])
    recorded: list[Recorded] = []
    for start in range(0, len(batch), _BATCH):
        progress.report("Storing responses", 100 * start // len(batch))
        recorded += _store(clinic_id, batch[start : start + _BATCH], by, now)
    invitations = {form.invitation_id for form in invited if form.invitation_id}
    _finish(invited, invitations)
    progress.report("Scoring responses")
    instruments = {new.edition.instrument for new in batch}
    if batch:
        changes = ResponseChanges(
            clinic_id, patients, instruments, invitations, recorded, now, score_later
        )
        responses_changed.send(Response, changes=changes)
    return [each.pk for each in recorded]


def record_response(
    *,
    form: Administration,
    answers: Answers,
    mode: Mode,
    helped: bool | None,
    completed_at: datetime,
    by: audit.Actor,
    now: datetime,
    is_date_estimated: bool = False,
    by_proxy: bool = False,
    aids: Sequence[str] = (),
) -> Response:
    new = NewResponse(form.patient_id, form.edition, answers, mode, helped, completed_at, form)
    new = new._replace(is_date_estimated=is_date_estimated, by_proxy=by_proxy, aids=aids)
    return _record_one(new, by, now)


def correct_response(
    *,
    response: Response,
    answers: Answers,
    helped: bool | None,
    completed_at: datetime,
    reason: str,
    by: audit.Actor,
    now: datetime,
    is_date_estimated: bool | None = None,
    by_proxy: bool | None = None,
) -> Response:
    """A new revision in place of `response`, which is kept as it was."""
    if not reason.strip():
        raise Refused("Give a reason for the correction.")
    if completed_at > now and completed_at != response.completed_at:
        raise Refused("The date it was filled in cannot be in the future.")
    new = revision_of(
        response, answers=answers, helped=helped, completed_at=completed_at, reason=reason.strip()
    )
    if is_date_estimated is not None:
        new = new._replace(is_date_estimated=is_date_estimated)
    if by_proxy is not None:
        new = new._replace(by_proxy=by_proxy)
    definition = response.edition.definition
    before = (as_recorded(definition, response.answers), response.helped, response.completed_at)
    is_same = (as_recorded(definition, answers), helped, completed_at) == before
    marks = (response.is_date_estimated, response.by_proxy)
    if is_same and (new.is_date_estimated, new.by_proxy) == marks:
        _require_current([new])
        raise Refused("Nothing was changed, so there is nothing to correct.")
    return _record_one(new, by, now)


@transaction.atomic
def _record_one(new: NewResponse, by: audit.Actor, now: datetime) -> Response:
    [pk] = record_responses(
        clinic_id=new.edition.clinic_id, batch=[new], by=by, now=now, score_later=True
    )
    response = Response.objects.get(pk=pk)
    response.edition = new.edition
    response_recorded.send(Response, response=response)
    return response


def _require_current(revisions: Sequence[NewResponse]) -> None:
    if not revisions:
        return
    if Void.objects.filter(form__in=[new.form for new in revisions]).exists():
        raise Refused("This response has been voided, so it cannot be corrected.")
    wanted = {new.corrects: new.patient_id for new in revisions if new.corrects}
    latest = Response.objects.latest_revisions().filter(pk__in=wanted)
    if dict(latest.values_list("pk", "patient")) != wanted:
        raise Refused("This response has been corrected meanwhile. Open its latest revision.")


def _store(
    clinic_id: int, batch: Sequence[NewResponse], by: audit.Actor, now: datetime
) -> list[Recorded]:
    own_forms = iter(_add_forms([new for new in batch if new.form is None]))
    ids = reserve_ids(Response, len(batch))
    recorded = [
        Recorded(pk, new.edition.pk, as_recorded(new.edition.definition, new.answers))
        for pk, new in zip(ids, batch, strict=True)
    ]
    rows = (
        (
            *(pk, new.form.pk if new.form else next(own_forms), new.patient_id, edition),
            *(as_json(answers), str(new.mode), new.helped, new.completed_at),
            *(new.corrects, new.reason),
            *(new.is_date_estimated, new.by_proxy, f"{{{','.join(new.aids)}}}"),
        )
        for (pk, edition, answers), new in zip(recorded, batch, strict=True)
    )
    columns = [
        *("id", "administration_id", "patient_id", "edition_id", "answers"),
        *("mode", "helped", "completed_at", "corrects_id", "reason", "is_date_estimated"),
        *("by_proxy", "aids"),
    ]
    author = audit.user_of(by)
    copy_rows(
        Response,
        columns,
        rows,
        clinic_id=clinic_id,
        recorded_at=now,
        author_id=author and author.pk,
    )
    for action, is_revision in (("response.recorded", False), ("response.corrected", True)):
        entries = [
            (new.patient_id, {"response": pk})
            for pk, new in zip(ids, batch, strict=True)
            if bool(new.corrects) == is_revision
        ]
        audit.record_many(action, by=by, clinic_id=clinic_id, entries=entries)
    return recorded


def _add_forms(batch: Sequence[NewResponse]) -> list[int]:
    ids = reserve_ids(Administration, len(batch))
    rows = (
        (pk, new.patient_id, new.edition.pk, new.helped) for pk, new in zip(ids, batch, strict=True)
    )
    columns = ["id", "patient_id", "edition_id", "helped"]
    copy_rows(Administration, columns, rows, state=State.SUBMITTED.value)
    return ids


def _finish(forms: Sequence[Administration], invitations: set[int]) -> None:
    if unmoved := [form.pk for form in forms if form.is_unfinished]:
        unfinished = Administration.objects.filter(pk__in=unmoved, state__in=UNFINISHED)
        unfinished.update(state=State.SUBMITTED)
    if invitations:
        with connection.cursor() as cursor:
            cursor.execute(_FINISH, [list(invitations), [state.value for state in UNFINISHED]])


def note_viewed(response: Response, *, by: audit.Actor) -> None:
    audit.record(
        "response.viewed",
        by=by,
        clinic_id=response.clinic_id,
        patient_id=response.patient_id,
        response=response.pk,
    )
