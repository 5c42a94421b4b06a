"""Bringing in a study that is under way: answers recorded outside it join their waves."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field
from datetime import date, datetime, timedelta
from itertools import takewhile
from typing import NamedTuple

from django.db import transaction
from django.db.models import Max, QuerySet

from apps.accounts import audit
from apps.administrations import invitations, joining, mail, post
from apps.administrations.locks import lock_records
from apps.administrations.models import Administration, Invitation, Response
from apps.administrations.states import State
from apps.core.errors import Refused, required_reason
from apps.core.text import counted, long_date
from apps.studies import board, history, notes, opening, protocol
from apps.studies.models import Enrolment, Occasion, Study, Wave
from apps.studies.scheduling import anchored, eligible, realign
from apps.studies.windows import Window, window, windows

_NO_CONSENT = "No consent is recorded. Record it on their page first."
_HAS_LEFT = (
    "They have left the study. If these answers should count, bring them in before you record "
    "that, with the study paused."
)
_NO_PLACE = "No wave of theirs has a free place for this form on that day."


class Placing(NamedTuple):
    """One response, and the turn that it joins or the reason why it joins none."""

    patient_id: int
    code: str
    form: str
    day: date
    turn: str
    note: str


@dataclass
class Outcome:
    joined: list[Placing] = field(default_factory=list)
    left_out: list[Placing] = field(default_factory=list)

    @property
    def patients(self) -> set[int]:
        return {each.patient_id for each in (*self.joined, *self.left_out)}


@transaction.atomic
def bring_in(
    *,
    study: Study,
    since: date,
    leeway: int = 0,
    pause: bool = False,
    reason: str = "",
    by: audit.Actor,
    now: datetime,
) -> Outcome:
    """Join participants' answers from `since` on, up to `leeway` days outside a window.

    A draft is launched in the same act, so that nobody is asked for what they have already given.
    """
    lock_records(patients := set(study.enrolments.values_list("patient", flat=True)))
    study.lock()
    if study.is_finished:
        raise Refused("This study is finished.")
    was_draft = study.is_draft
    with protocol.launching(study=study, by=by, now=now) if was_draft else nullcontext():
        sorting = _Sorting(study, patients, since, leeway, by, now)
        outcome = sorting.run()
    if not was_draft:
        for wave in study.waves.all():
            realign(wave, now=now)
    if outcome.joined:
        people = counted(len({each.patient_id for each in outcome.joined}), "person", "people")
        what = (
            f"Brought in: {counted(len(outcome.joined), 'earlier response')} of {people}, from "
            f"{long_date(since)} on, up to {counted(leeway, 'day')} outside a window."
        )
        history.note_change(study=study, what=what, reason=reason, by=by, now=now)
    if pause and study.state == Study.State.RUNNING:
        protocol.pause(study=study, by=by, now=now)
    return outcome


@transaction.atomic
def take_out(*, enrolment: Enrolment, reason: str, by: audit.Actor, now: datetime) -> int:
    """Undo that for one person, and count the responses. Their turns keep their dates."""
    reason = required_reason(reason)
    lock_records([enrolment.patient_id])
    responses = list(brought_in(enrolment))
    if not responses:
        raise Refused("None of their answers was brought in.")
    enrolment.occasions.update(brought_in=[])
    joining.leave_packs(responses=responses, by=by, now=now)
    text = f"{counted(len(responses), 'earlier response')} taken out of the study: {reason}"
    notes.add_note(enrolment=enrolment, text=text, by=by, now=now)
    return len(responses)


def brought_in(enrolment: Enrolment) -> QuerySet[Response]:
    forms = [pk for ids in enrolment.occasions.values_list("brought_in", flat=True) for pk in ids]
    theirs = Response.objects.current().filter(administration__in=forms)
    return theirs.select_related("administration")


class _Sorting:
    """Goes through the waves in order, since each may be counted from one before it."""

    def __init__(
        self,
        study: Study,
        patients: set[int],
        since: date,
        leeway: int,
        by: audit.Actor,
        now: datetime,
    ) -> None:
        self._study, self._leeway, self._by, self._now = study, leeway, by, now
        self._waves, self._outcome = list(study.waves.all()), Outcome()
        enrolled = study.enrolments.filter(patient__in=patients).order_by("patient__code")
        self._people = {e.pk: e for e in enrolled.select_related("patient__clinic", "consent")}
        # By enrolment, oldest first: the responses that have no place yet, with their days.
        self._loose: dict[int, dict[Response, date]] = defaultdict(dict)
        by_patient = {each.patient_id: each for each in self._people.values()}
        for response in self._outside_any_study(patients):
            person = by_patient[response.patient_id]
            if (day := person.patient.day_of(response.completed_at)) < since:
                continue
            if person.reason_left or (person.consent and not person.consent.agreed):
                why = _HAS_LEFT if person.reason_left else _NO_CONSENT
                self._outcome.left_out.append(_placing(person, response, "", why))
            else:
                self._loose[person.pk][response] = day

    def run(self) -> Outcome:
        self._set_beginnings()
        for wave in self._waves:
            self._fill(wave)
        self._outcome.left_out += [
            _placing(self._people[pk], response, "", _NO_PLACE)
            for pk, theirs in self._loose.items()
            for response in theirs
        ]
        return self._outcome

    def _outside_any_study(self, patients: set[int]) -> QuerySet[Response]:
        """A pack that the patient can still answer is left alone."""
        in_use = post.awaiting_answers(Invitation.objects.filter(patient__in=patients), self._now)
        return (
            Response.objects.current()
            .filter(
                patient__in=patients,
                edition__instrument__in={i for wave in self._waves for i in wave.instruments},
                administration__invitation__occasion=None,
            )
            .exclude(administration__invitation__in=in_use)
            .select_related("administration")
            .prefetch_related("edition")
            .order_by("completed_at", "pk")
        )

    def _set_beginnings(self) -> None:
        """Whoever answered before their enrolment has their waves counted from those answers."""
        waves = [each for each in self._waves if each.anchor == Wave.Anchor.ENROLMENT]
        turns = Occasion.objects.filter(wave__in=waves)
        begun = turns.filter(board.has_begun()).values("enrolment")
        launched_at = self._study.launched_at or self._now
        # For each person, the day of their first wave on which it opens, and their beginning.
        found: dict[int, tuple[int, date]] = {}
        for wave in waves:
            free = eligible(wave).filter(pk__in=self._loose).exclude(pk__in=begun)
            for pk in free.values_list("pk", flat=True):
                if days := [day for r, day in self._loose[pk].items() if _is_for(wave, r)]:
                    own = wave.first_day, days[0] - timedelta(days=wave.first_day)
                    found[pk] = min(own, found.get(pk, own))
        moved = {}
        for pk, (_, day) in found.items():
            person = self._people[pk]
            if day < person.patient.day_of(max(person.enrolled_at, launched_at)):
                person.began_on = moved[pk] = day
        Enrolment.objects.bulk_update([self._people[pk] for pk in moved], ["began_on"], 500)
        self._move(
            list(turns.filter(enrolment__in=moved).select_related("wave", "invitation")), moved
        )

    def _move(self, turns: list[Occasion], beginnings: dict[int, date]) -> None:
        packs = {}
        for turn in turns:
            turn.anchor_day = beginnings[turn.enrolment_id]
            zone = self._people[turn.enrolment_id].patient.zone
            new = window(turn.wave, turn.anchor_day, zone, turn.number)
            turn.opens_at, turn.closes_at = new.opens_at, new.closes_at
            turn.overdue_at = new.overdue_at
            if turn.invitation_id:
                packs[turn.invitation_id] = new.opens_at, new.closes_at
        fields = ["anchor_day", "opens_at", "overdue_at", "closes_at"]
        Occasion.objects.bulk_update(turns, fields, batch_size=500)
        invitations.set_windows(packs)

    def _fill(self, wave: Wave) -> None:
        people = eligible(wave).filter(pk__in=self._loose)
        theirs = wave.occasions.filter(enrolment__in=self._loose)
        turns = {(each.enrolment_id, each.number): each for each in theirs}
        blank: dict[int | None, list[str]] = defaultdict(list)
        forms = Administration.objects.filter(invitation__occasion__in=theirs, state=State.READY)
        for pack, instrument in forms.values_list("invitation", "edition__instrument"):
            blank[pack].append(instrument)
        matches: list[tuple[Occasion, list[Response]]] = []
        for each, anchor_day in anchored(wave, people, self._now):
            person = self._people[each.pk]
            not_before = getattr(each, "anchor", None)
            for place in self._windows_so_far(wave, person, anchor_day):
                turn = turns.get((person.pk, place.number)) or Occasion(
                    anchor_day=anchor_day, **asdict(place)
                )
                turn.wave, turn.enrolment = wave, person
                free = blank[turn.invitation_id] if turn.invitation_id else wave.instruments
                if found := list(self._take(person, place, free, not_before)):
                    matches.append((turn, found))
        self._join(wave, matches)

    def _windows_so_far(self, wave: Wave, person: Enrolment, day: date) -> Iterator[Window]:
        horizon = self._now + timedelta(days=self._leeway)
        return takewhile(lambda w: w.opens_at <= horizon, windows(wave, day, person.patient.zone))

    def _take(
        self, person: Enrolment, place: Window, instruments: list[str], after: datetime | None
    ) -> Iterator[Response]:
        """For each form the first response within the window, or else the nearest to it."""
        loose = self._loose[person.pk]
        for instrument in instruments:
            outside = {
                response: _days_outside(person, place, day)
                for response, day in loose.items()
                if response.edition.instrument == instrument
                and (after is None or response.completed_at > after)
            }
            best = min(outside, key=outside.__getitem__, default=None)
            if best and outside[best] <= self._leeway:
                del loose[best]
                yield best

    def _join(self, wave: Wave, matches: list[tuple[Occasion, list[Response]]]) -> None:
        turns = [turn for turn, _ in matches]
        Occasion.objects.bulk_create([turn for turn in turns if turn.pk is None], batch_size=5000)
        unopened = [turn for turn in turns if turn.invitation_id is None]
        opening.invite(wave, unopened, now=self._now, silently=True)
        places = [(r, turn.invitation_id or 0) for turn, found in matches for r in found]
        joining.join_packs(
            clinic_id=self._study.clinic_id, places=places, by=self._by, now=self._now
        )
        packs = Invitation.objects.filter(occasion__in=turns)
        unfinished = Administration.objects.filter(invitation__in=packs).exclude(
            state=State.SUBMITTED
        )
        lacking = set(unfinished.values_list("invitation", flat=True))
        answers = Response.objects.current().filter(administration__invitation__in=packs)
        latest = dict(
            answers.values_list("administration__invitation").annotate(Max("completed_at"))
        )
        for turn, found in matches:
            turn.brought_in = [*turn.brought_in, *(each.administration_id for each in found)]
            if turn.invitation_id not in lacking:
                turn.completed_at = latest[turn.invitation_id]
            self._outcome.joined += [_joining(turn, each) for each in found]
        Occasion.objects.bulk_update(turns, ["brought_in", "completed_at"], batch_size=500)
        opening.add_next_turns(unopened, now=self._now)
        for pack in packs.filter(pk__in=lacking, closes_at__gt=self._now):
            mail.resume(pack, by_post=pack.occasion.enrolment.prefers_post, now=self._now)


def _is_for(wave: Wave, response: Response) -> bool:
    return response.edition.instrument in wave.instruments


def _days_outside(person: Enrolment, place: Window | Occasion, day: date) -> int:
    first, end = map(person.patient.day_of, (place.opens_at, place.closes_at))
    return max((first - day).days, (day - end).days + 1, 0)


def _joining(turn: Occasion, response: Response) -> Placing:
    person = turn.enrolment
    remarks = []
    if days := _days_outside(person, turn, person.patient.day_of(response.completed_at)):
        remarks.append(f"{counted(days, 'day')} outside the window.")
    if turn.completed_at is None:
        remarks.append("Other forms of this wave are missing, so it is not complete.")
    return _placing(person, response, str(turn), " ".join(remarks))


def _placing(person: Enrolment, response: Response, turn: str, note: str) -> Placing:
    patient, form = person.patient, response.edition.definition.short_name
    return Placing(
        patient.pk, patient.code, form, patient.day_of(response.completed_at), turn, note
    )
