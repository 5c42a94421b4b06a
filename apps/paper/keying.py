"""Storing what was written on a paper form."""

import secrets
from datetime import date, datetime

from django.db import transaction

from apps.accounts import audit
from apps.administrations.locks import lock_records
from apps.administrations.models import Administration, Invitation, Mode, Response
from apps.administrations.responses import correct_response, record_response
from apps.administrations.states import Move, State
from apps.core.errors import Refused
from apps.core.text import long_date
from apps.core.time_zones import noon_by
from apps.instruments.definitions import Answers
from apps.paper.models import Check

_EARLIEST = date(1900, 1, 1)


@transaction.atomic
def key_form(
    *,
    form: Administration,
    answers: Answers,
    filled_on: date,
    helped: bool | None,
    by: audit.Actor,
    now: datetime,
    despite_draft: bool = False,
    is_date_estimated: bool = False,
    by_proxy: bool = False,
) -> Response:
    """Record a paper form, also after its invitation has closed, and draw lots for a check.

    Answers begun online stop it, unless `despite_draft`. They then stay in the form's draft.
    """
    lock_records([form.patient_id])
    form = Administration.objects.select_for_update(no_key=True).get(pk=form.pk)
    if obstacle := obstacle_to(form):
        raise Refused(obstacle)
    if form.draft and not despite_draft:
        raise Refused("The patient has started this form online. Say whether to use the paper.")
    invitation = form.invitation
    if invitation and invitation.lacks_consent:
        raise Refused("Record the signed consent before keying in any answers.")
    check_day(form, filled_on, now)
    form.require(Move.SUBMIT)
    response = record_response(
        form=form,
        answers=answers,
        mode=Mode.PAPER,
        helped=helped,
        by_proxy=by_proxy,
        completed_at=moment_of(form, filled_on, now),
        is_date_estimated=is_date_estimated,
        by=by,
        now=now,
    )
    if invitation and secrets.randbelow(100) < invitation.check_share:
        Check.objects.create(response=response)
    return response


def correct(
    *,
    response: Response,
    answers: Answers,
    filled_on: date,
    helped: bool | None,
    reason: str,
    by: audit.Actor,
    now: datetime,
    is_date_estimated: bool | None = None,
    by_proxy: bool | None = None,
) -> Response:
    """Correct a response. It keeps its time of day unless the day itself was wrong."""
    completed_at = response.completed_at
    if filled_on != response.patient.day_of(completed_at):
        check_day(response.administration, filled_on, now)
        completed_at = moment_of(response.administration, filled_on, now)
    return correct_response(
        response=response,
        answers=answers,
        helped=helped,
        by_proxy=by_proxy,
        completed_at=completed_at,
        is_date_estimated=is_date_estimated,
        reason=reason,
        by=by,
        now=now,
    )


def obstacle_to(form: Administration) -> str | None:
    """Why this form can no longer be keyed in, if it cannot."""
    if form.is_unfinished:
        return None
    if form.state == State.CANCELLED:
        return "This invitation was cancelled, so its forms cannot be keyed in."
    if form.responses.filter(mode=Mode.PAPER).exists():
        return "This form has already been keyed in."
    return "The patient has already finished this form online, and those answers stand."


def asks_change(form: Administration) -> bool:
    """The question about change is asked once, on the pack's first unfinished form."""
    invitation = form.invitation
    if invitation is None or not invitation.asks_change or invitation.change:
        return False
    return form == next((each for each in invitation.forms.all() if each.is_unfinished), None)


def first_day(invitation: Invitation | None) -> date:
    """Paper can be printed, and so filled in, before its invitation opens."""
    if invitation is None:
        return _EARLIEST
    opens_at = invitation.opens_at
    return invitation.patient.day_of(min(opens_at, invitation.sent_at or opens_at))


def check_day(
    form: Administration, day: date, now: datetime, *, earliest: date | None = None
) -> None:
    earliest = earliest or _earliest_day(form)
    if day > form.patient.day_of(now):
        raise Refused(f"{long_date(day)} is in the future.")
    if day < earliest:
        raise Refused(
            f"{long_date(day)} is too early. The first possible day is {long_date(earliest)}."
        )


def moment_of(form: Administration, day: date, now: datetime) -> datetime:
    """Noon where the patient lives, but never after now."""
    return noon_by(now, day, form.patient.zone)


def _earliest_day(form: Administration) -> date:
    """Answers that were moved or brought into a pack can be older than it is."""
    given = form.responses.values_list("completed_at", flat=True) if form.invitation else ()
    return min([first_day(form.invitation), *map(form.patient.day_of, given)])
