"""Keying a share of forms twice, to measure and mend keying errors."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Count, Q, QuerySet, Sum

from apps.accounts import audit
from apps.accounts.models import User
from apps.administrations.locks import lock_records
from apps.administrations.models import Invitation, Mode, Response, Void
from apps.administrations.responses import as_recorded
from apps.core.bulk import among
from apps.core.errors import Refused
from apps.paper import codes, keying
from apps.paper.models import Check

# All that is typed from one form: each item by name, "helped", and "filled_on" as an ISO date,
# marked if it is an estimate.
Entries = dict[str, Any]


@dataclass(frozen=True)
class Summary:
    keyed: int
    to_key: int
    to_resolve: int
    settled: int
    compared: int
    wrong: int

    @property
    def error_percent(self) -> float | None:
        return 100 * self.wrong / self.compared if self.compared else None


def summary(invitations: QuerySet[Invitation]) -> Summary:
    """The first keying's errors, among the entries of the checks that are settled."""
    keyed = Response.objects.filter(
        administration__invitation__in=invitations, mode=Mode.PAPER, corrects=None
    )
    counts = Check.objects.filter(response__in=keyed).aggregate(
        to_key=Count("pk", filter=Q(second__isnull=True)),
        to_resolve=Count("pk", filter=Q(second__isnull=False, settled_at=None)),
        settled=Count("settled_at"),
        compared=Sum("compared", default=0),
        wrong=Sum("wrong", default=0),
    )
    return Summary(keyed=keyed.count(), **counts)


def entries_of(response: Response) -> Entries:
    day = response.patient.day_of(response.completed_at)
    filled_on = f"{day}{codes.ESTIMATED if response.is_date_estimated else ''}"
    helped = codes.PROXY if response.by_proxy else response.helped
    entries = {**response.answers, "helped": helped, "filled_on": filled_on}
    return _as_stored(response, entries)


def differences(check: Check) -> list[str]:
    second = check.second or {}
    return [
        name
        for name, value in entries_of(check.response).items()
        if _differ(name, value, second[name])
    ]


@transaction.atomic
def key_again(*, check: Check, entries: Entries, by: User, now: datetime) -> None:
    """Store the second keying. If it agrees with the first, that settles the check."""
    _lock(check)
    if by.pk == check.response.author_id:
        raise Refused("You keyed this form the first time, so someone else must key it again.")
    if check.second is not None:
        raise Refused("This form has already been keyed again.")
    check.second, check.keyed_by = _as_stored(check.response, entries), by
    if not differences(check):
        check.settled_at, check.compared = now, len(check.second)
    _save("check.keyed", check, by)


@transaction.atomic
def resolve(*, check: Check, on_paper: Entries, by: User, now: datetime) -> Response | None:
    """Settle each difference by what the paper says. Gives the correction, if one was needed."""
    _lock(check)
    if check.second is None or check.settled_at:
        raise Refused("This check has no differences left to resolve.")
    if set(on_paper) != set(differences(check)):
        raise Refused("Say what the paper shows for each difference.")
    first = entries_of(check.response)
    truth = _as_stored(check.response, first | on_paper)
    check.settled_at, check.compared = now, len(first)
    check.wrong = sum(_differ(name, first[name], truth[name]) for name in first)
    _save("check.resolved", check, by)

    # Laid over the latest revision, so that a correction made meanwhile is not undone.
    current = Response.objects.current().get(administration=check.response.administration_id)
    mended = _as_stored(current, entries_of(current) | on_paper)
    if mended == entries_of(current):
        return None
    reason = "A second keying differed, and the paper was checked."
    given = codes.as_arguments(mended)
    return keying.correct(response=current, reason=reason, by=by, now=now, **given)


def erase(forms: Collection[int]) -> None:
    Check.objects.filter(response__administration__in=among(forms)).delete()


def _differ(name: str, first: object, second: object) -> bool:
    """Two people who both found no date agree, whatever each of them estimated."""
    are_estimates = all(str(each).endswith(codes.ESTIMATED) for each in (first, second))
    return first != second and not (name == "filled_on" and are_estimates)


def _as_stored(response: Response, entries: Entries) -> Entries:
    """An item that did not apply counts as blank, whatever was typed for it."""
    definition = response.edition.definition
    return {
        **dict.fromkeys(definition.items_by_name),
        **as_recorded(definition, entries),
        "helped": entries["helped"],
        "filled_on": entries["filled_on"],
    }


def _lock(check: Check) -> None:
    lock_records([check.response.patient_id])
    if Void.objects.filter(form=check.response.administration_id).exists():
        raise Refused("This response has been voided, so it needs no check.")
    check.refresh_from_db(from_queryset=Check.objects.select_for_update(no_key=True))


def _save(action: str, check: Check, by: User) -> None:
    check.save()
    response = check.response
    audit.record(
        action,
        by=by,
        clinic_id=response.clinic_id,
        patient_id=response.patient_id,
        response=response.pk,
    )
