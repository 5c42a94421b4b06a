"""The only writer of consents and their texts."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Any

from dateutil.relativedelta import relativedelta
from django.db import connection, transaction
from django.db.models import Min, QuerySet

from apps.accounts import audit
from apps.administrations import invitations
from apps.administrations.locks import lock_records
from apps.administrations.models import Consent, ConsentText, Invitation
from apps.administrations.signals import consent_given
from apps.core.errors import Refused, required_reason
from apps.core.text import long_date
from apps.core.time_zones import noon_by
from apps.patients.models import Amendment
from apps.patients.services import amend

# Our own limit, to catch a wrong year or a date of birth. People often sign before enrolment.
_MOST_YEARS_BEFORE = 5


_PLAIN = {"version": 1, "clauses": [], "optional_clauses": [], "asks_name": False, "sheet_id": None}


def stored_text(language: str, text: Mapping[str, Any]) -> ConsentText:
    fields = {"language": language, **_PLAIN, **text}
    return ConsentText.objects.filter(**fields).first() or ConsentText.objects.create(**fields)


def ask(people: Iterable[tuple[int, ConsentText]]) -> list[Consent]:
    """An undecided consent for each patient's id and text."""
    consents = [Consent(patient_id=patient, text=text) for patient, text in people]
    return Consent.objects.bulk_create(consents, batch_size=5000)


def renew(earlier: Iterable[tuple[Consent, ConsentText]]) -> list[Consent]:
    """An undecided consent on a new text, to follow each of these."""
    consents = [
        Consent(patient_id=each.patient_id, text=text, first_id=each.first_id or each.pk)
        for each, text in earlier
    ]
    return Consent.objects.bulk_create(consents, batch_size=5000)


def require(needed: Mapping[int, int]) -> None:
    """Make invitations wait for consents, each by its id. The caller holds their study's lock."""
    with connection.cursor() as cursor:
        cursor.execute(
            "UPDATE administrations_invitation SET consent_id = needed.consent, is_research = true "
            "FROM unnest(%s::bigint[], %s::bigint[]) AS needed (invitation, consent) "
            "WHERE id = needed.invitation",
            [list(needed), list(needed.values())],
        )


def reword(consents: QuerySet[Consent], text: ConsentText) -> None:
    """Those who have decided keep the text that they saw."""
    consents.filter(agreed=None).update(text=text)


def drop_undecided(consents: QuerySet[Consent]) -> None:
    consents.filter(agreed=None).delete()


def note_printed(consents: Iterable[Consent]) -> None:
    """The sheet to sign was printed, with the text that each of these names."""
    for consent in consents:
        consent.refresh_from_db(fields=["printed_text_id", "printed_earlier"])
        printed = {*consent.printed_earlier, consent.printed_text_id or consent.text_id}
        Consent.objects.filter(pk=consent.pk, agreed=None).update(
            printed_text=consent.text_id, printed_earlier=sorted(printed - {consent.text_id})
        )


def printed_texts(consent: Consent) -> list[ConsentText]:
    """Those that a signed sheet may show, oldest first."""
    ids = [*consent.printed_earlier, consent.printed_text_id or consent.text_id]
    return list(ConsentText.objects.filter(pk__in=ids).order_by("pk"))


def earliest_signing_day(consent: Consent, now: datetime) -> date:
    asked_at = consent.invitations.aggregate(first=Min("opens_at"))["first"] or now
    return consent.patient.day_of(min(asked_at, now)) - relativedelta(years=_MOST_YEARS_BEFORE)


def check_signing_day(consent: Consent, day: date, now: datetime) -> None:
    patient, earliest = consent.patient, earliest_signing_day(consent, now)
    if day > patient.day_of(now):
        raise Refused(f"{long_date(day)} is in the future.")
    if day < earliest:
        raise Refused(
            f"{long_date(day)} is more than {_MOST_YEARS_BEFORE} years before they "
            "were asked. Check the year."
        )


@transaction.atomic
def decide(
    *,
    consent: Consent,
    agreed: bool,
    way: Consent.Way,
    decided_at: datetime,
    by: audit.Actor,
    now: datetime,
    signed_text: int | None = None,
    choices: Mapping[str, bool] | None = None,
    typed_name: str = "",
) -> None:
    """Record a decision on the text that the person saw. The first decision stands.

    Online that is the one that `consent` names. On paper it is the one that was printed, and
    `signed_text` says which if there were several. Agreeing takes `choices` for all of that
    text's optional clauses, and online a `typed_name` if it asks for one.
    """
    lock_records([consent.patient_id])
    text = consent.text_id
    if way == Consent.Way.PAPER:
        check_signing_day(consent, consent.patient.day_of(decided_at), now)
        text = _signed(consent, signed_text)
    decision = {"agreed": agreed, "way": way, "decided_at": decided_at, "text": text}
    if agreed:
        decision |= _particulars(ConsentText.objects.get(pk=text), way, choices or {}, typed_name)
    if Consent.objects.filter(pk=consent.pk, agreed=None).update(**decision):
        _record("consent.given" if agreed else "consent.declined", consent, by)
        if agreed:
            consent_given.send(Consent, consent=consent)
        else:
            for invitation in _invitations_under(consent):
                if invitation.is_unfinished:
                    invitations.cancel(invitation=invitation, by=by, now=now)
    consent.refresh_from_db()


@transaction.atomic
def change_choices(
    *, consent: Consent, choices: Mapping[str, bool], reason: str, by: audit.Actor, now: datetime
) -> None:
    """For someone who changes their mind about an optional clause, or whose sheet was misread."""
    _lock(consent)
    if not consent.agreed or not choices.keys() <= consent.choices.keys():
        raise Refused("Their consent has changed meanwhile. Open the page again.")
    if choices.items() <= consent.choices.items():
        raise Refused("Those are the answers already recorded.")
    _keep_original(consent, reason, by, now)
    consent.choices |= choices
    consent.save(update_fields=["choices"])
    _record("consent.choices_changed", consent, by)


@transaction.atomic
def correct_signing_day(
    *, consent: Consent, day: date, reason: str, by: audit.Actor, now: datetime
) -> None:
    _lock(consent)
    if consent.way != Consent.Way.PAPER or consent.decided_at is None:
        raise Refused("Only a consent given on paper has a date to correct.")
    check_signing_day(consent, day, now)
    if day == consent.patient.day_of(consent.decided_at):
        raise Refused("That is the date already recorded.")
    _keep_original(consent, reason, by, now)
    consent.decided_at = noon_by(now, day, consent.patient.zone)
    consent.save(update_fields=["decided_at"])
    _record("consent.date_corrected", consent, by)


@transaction.atomic
def reset(*, consent: Consent, reason: str, by: audit.Actor, now: datetime) -> None:
    """Take back a decision that was not theirs, so that they are asked again.

    The invitations that a refusal cancelled are opened again.
    """
    _lock(consent)
    if consent.decided_at is None:
        return
    if not consent.agreed:
        for invitation in _invitations_under(consent).filter(cancelled_at__gte=consent.decided_at):
            invitations.reopen(invitation=invitation, by=by)
    _keep_original(consent, reason, by, now)
    consent.agreed, consent.way, consent.decided_at = None, "", None
    consent.choices, consent.typed_name = {}, ""
    consent.save(update_fields=["agreed", "way", "decided_at", "choices", "typed_name"])
    _record("consent.reset", consent, by)


def _invitations_under(consent: Consent) -> QuerySet[Invitation]:
    return Invitation.objects.filter(consent__in=consent.history)


def _particulars(
    text: ConsentText, way: Consent.Way, choices: Mapping[str, bool], typed_name: str
) -> dict[str, Any]:
    for name, clause in text.optional_by_name.items():
        if name not in choices:
            raise Refused(f"Give their answer to “{clause}”")
    needs_name = text.asks_name and way == Consent.Way.ONLINE
    if needs_name and not typed_name:
        raise Refused("This consent needs their typed name.")
    return {
        "choices": {name: choices[name] for name in text.optional_by_name},
        "typed_name": typed_name if needs_name else "",
    }


def _signed(consent: Consent, chosen: int | None) -> int:
    possible = [text.pk for text in printed_texts(consent)]
    if len(possible) == 1:
        return possible[0]
    if chosen is None or chosen not in possible:
        raise Refused("More than one consent text was printed for them. Say which they signed.")
    return chosen


def _lock(consent: Consent) -> None:
    lock_records([consent.patient_id])
    consent.refresh_from_db()


def _keep_original(consent: Consent, reason: str, by: audit.Actor, now: datetime) -> None:
    original = {
        "agreed": consent.agreed,
        "way": consent.way,
        "decided_at": consent.decided_at,
        "statement": consent.text.statement,
    }
    if consent.choices:
        said = consent.choices.items()
        original["optional_clauses"] = ", ".join(f"{n}: {'yes' if a else 'no'}" for n, a in said)
    if consent.typed_name:
        original["typed_name"] = consent.typed_name
    amend(
        patient_id=consent.patient_id,
        kind=Amendment.Kind.CONSENT,
        original=original,
        reason=required_reason(reason),
        by=by,
        now=now,
    )


def _record(action: str, consent: Consent, by: audit.Actor) -> None:
    audit.record(
        action,
        by=by,
        clinic_id=consent.patient.clinic_id,
        patient_id=consent.patient_id,
        consent=consent.pk,
    )
