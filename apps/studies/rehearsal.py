"""Who would get what, and when, after a change: found by making the change and taking it back."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import islice
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Prefetch, prefetch_related_objects

from apps.administrations import timing
from apps.administrations.models import Administration, Invitation, Message
from apps.studies.models import Enrolment, Occasion, Study
from apps.studies.windows import windows

_MOST_TURNS_COUNTED = 600


class Sending(NamedTuple):
    day: date
    is_reminder: bool


@dataclass(frozen=True)
class Prospect:
    """What lies ahead in one turn if no answers come. Days are those where the person lives."""

    first_day: date
    last_day: date
    # Nothing below applies to a turn whose window has closed.
    is_missed: bool = False
    forms: tuple[str, ...] = ()
    asks_change: bool = False
    # The version that they must first agree to, or 0.
    consent_version: int = 0
    channel: str = ""
    messages: tuple[Sending, ...] = ()
    # The first of them leaves within seconds, or joins the letters to print.
    is_at_once: bool = False
    # How many turns of a repeat follow this one. None if it has no end.
    further: int | None = 0


class Effect(NamedTuple):
    """One turn that is new, different or gone."""

    enrolment: Enrolment
    turn: str
    before: Prospect | None
    after: Prospect | None

    @property
    def channel_at_once(self) -> str:
        """That of a message which goes now, and would not have without the change."""
        is_new = (
            self.after and self.after.is_at_once and not (self.before and self.before.is_at_once)
        )
        return self.after.channel if self.after and is_new else ""


@dataclass(frozen=True)
class Rehearsal:
    effects: list[Effect]
    # The lines that it adds to the protocol's history.
    history: list[str]
    # What the act gave back.
    result: Any
    is_paused: bool
    fingerprint: str
    was_kept: bool


def rehearse(
    study: Study, act: Callable[[], object], *, now: datetime, keep_if: str = ""
) -> Rehearsal:
    """Run `act`, and undo it unless it comes to the rehearsal whose fingerprint is `keep_if`.

    So nothing happens that was not shown. `act` takes its own locks, and the `repr` of what it
    returns is part of the fingerprint. Objects that it changed in memory stay changed.
    """
    with transaction.atomic():
        before, lines = _prospects(study, now), study.changes.count()
        result = act()
        after = _prospects(study, now)
        effects = list(_differences(before, after))
        history = [each.what for each in study.changes.all()]
        shown = [(each.enrolment.pk, each.turn, each.after) for each in effects]
        fingerprint = hashlib.sha256(repr((shown, history, result)).encode()).hexdigest()
        is_paused = Study.objects.filter(pk=study.pk, state=Study.State.PAUSED).exists()
        transaction.set_rollback(fingerprint != keep_if)
    was_kept = fingerprint == keep_if
    return Rehearsal(effects, history[lines:], result, is_paused, fingerprint, was_kept)


def prospect_of(
    turn: Occasion, now: datetime, *, names: Mapping[str, str], is_held: bool = False
) -> Prospect:
    """The turn need not be saved. A test holds this to what `opening` and `mail` then do."""
    wave, enrolment, patient = turn.wave, turn.enrolment, turn.enrolment.patient
    if turn.passed_over or (turn.invitation or turn).closes_at <= now:
        return Prospect(turn.first_day, turn.last_day, is_missed=True)
    if pack := turn.invitation:
        pack.patient = patient
        instruments = [form.edition.instrument for form in pack.forms.all() if form.is_unfinished]
        first = next((m for m in pack.messages.all() if m.status == Message.Status.WAITING), None)
    else:
        pack = Invitation(
            patient=patient,
            opens_at=turn.opens_at,
            closes_at=turn.closes_at,
            reminder_days=wave.reminder_days,
            asks_change=wave.asks_change,
            consent=enrolment.consent,
        )
        instruments, first = (
            wave.instruments,
            Message(channel=enrolment.channel, due_at=turn.opens_at),
        )
    prospect = Prospect(
        first_day=turn.first_day,
        last_day=turn.last_day,
        forms=tuple(names.get(each, each) for each in instruments),
        asks_change=pack.asks_change,
        consent_version=wave.study.consent_version if pack.lacks_consent else 0,
        further=0 if turn.invitation_id else _further(turn),
    )
    if wave.is_for_staff:
        return replace(prospect, asks_change=False, consent_version=0)
    if first is None:
        return prospect
    at = timing.sending_time(max(first.due_at, now), first.channel, patient.zone)
    if at >= pack.closes_at:
        return prospect
    messages = [Sending(patient.day_of(at), first.kind == Message.Kind.REMINDER)]
    messages += [Sending(patient.day_of(each), True) for each in timing.reminders_after(pack, at)]
    is_at_once = at <= now and not is_held
    return replace(
        prospect, channel=str(first.channel), messages=tuple(messages), is_at_once=is_at_once
    )


def _further(turn: Occasion) -> int | None:
    wave, zone = turn.wave, turn.enrolment.patient.zone
    if not wave.repeat_months:
        return 0
    if not (wave.repeat_times or wave.repeat_until):
        return None
    later = windows(wave, turn.anchor_day, zone, after=turn.number)
    return len(list(islice(later, _MOST_TURNS_COUNTED)))


# By wave, enrolment and number. A turn that is complete or cancelled has no prospect.
_Prospects = dict[tuple[int, int, int], tuple[Occasion, Prospect | None]]


def _prospects(study: Study, now: datetime) -> _Prospects:
    study = Study.objects.select_related("clinic").get(pk=study.pk)
    waves = study.waves.in_bulk()
    people = study.enrolments.active().select_related("patient", "consent").in_bulk()
    for enrolment in people.values():
        enrolment.patient.clinic = study.clinic
    turns = Occasion.objects.filter(wave__in=waves).select_related("invitation__consent")
    turns = turns.order_by("wave", "enrolment", "number")
    found = [turn for turn in turns if turn.enrolment_id in people]
    packs = [t.invitation for t in found if t.invitation and t.invitation.closes_at > now]
    forms = Prefetch("forms", Administration.objects.defer("draft").prefetch_related("edition"))
    prefetch_related_objects(packs, forms, "messages")
    prospects: _Prospects = {}
    names, is_held = study.form_names, study.state == Study.State.PAUSED
    for turn in found:
        turn.wave, turn.enrolment = waves[turn.wave_id], people[turn.enrolment_id]
        is_over = turn.completed_at or (turn.invitation and turn.invitation.cancelled_at)
        prospect = None if is_over else prospect_of(turn, now, names=names, is_held=is_held)
        prospects[turn.wave_id, turn.enrolment_id, turn.number] = turn, prospect
    return prospects


def _differences(before: _Prospects, after: _Prospects) -> Iterator[Effect]:
    for key in sorted(before.keys() | after.keys()):
        turn, new = after[key] if key in after else (before[key][0], None)
        old = before[key][1] if key in before else None
        is_over = key in after and new is None
        stays_missed = old and old.is_missed and (new is None or new.is_missed)
        if old != new and not is_over and not stays_missed:
            yield Effect(turn.enrolment, str(turn), old, new)
