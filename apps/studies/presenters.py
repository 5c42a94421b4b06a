"""A study's previews and lists, shaped for a page or a spreadsheet."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from apps.administrations.models import Link
from apps.core.spreadsheets.writing import Cell
from apps.core.text import counted, joined, long_date
from apps.studies.models import Enrolment, Occasion, ProtocolChange
from apps.studies.pairs import Pair
from apps.studies.rehearsal import Effect, Prospect, Rehearsal

_MOST_GROUPS = 100
_NOUNS: dict[str, str] = {
    Link.Channel.EMAIL: "email",
    Link.Channel.SMS: "text",
    Link.Channel.LETTER: "letter",
}


class Group(NamedTuple):
    """People on whom a change has the same effect."""

    turn: str
    before: Prospect | None
    after: Prospect | None
    codes: list[str]


@dataclass(frozen=True)
class Reach:
    people: int
    # As in “3 emails and 1 text”.
    at_once: str
    letters_at_once: int
    missed: int
    groups: list[Group]
    further_groups: int


def reach_of(rehearsal: Rehearsal) -> Reach:
    effects = rehearsal.effects
    channels = Counter(filter(None, (each.channel_at_once for each in effects)))
    letters = channels.pop(Link.Channel.LETTER, 0)
    codes = defaultdict(list)
    for each in effects:
        codes[each.turn, each.before, each.after].append(each.enrolment.patient.code)
    groups = [Group(*key, sorted(theirs, key=str.upper)) for key, theirs in codes.items()]
    missed = [each for each in effects if each.after and each.after.is_missed]
    reached = [each for each in effects if not (each.after and each.after.is_missed)]
    return Reach(
        people=len({each.enrolment.pk for each in reached}),
        at_once=joined(counted(n, _NOUNS[channel]) for channel, n in sorted(channels.items())),
        letters_at_once=letters,
        missed=len({each.enrolment.pk for each in missed}),
        groups=groups[:_MOST_GROUPS],
        further_groups=len(groups[_MOST_GROUPS:]),
    )


def askings(
    people: Iterable[Enrolment], effects: Iterable[Effect], now: datetime
) -> list[tuple[str, list[str]]]:
    """When these people will be asked for consent, soonest first, with their codes."""
    turns = defaultdict(list)
    for enrolment, turn, _, after in effects:
        if after and after.consent_version:
            turns[enrolment.pk].append((after.first_day, turn))
    groups = defaultdict(list)
    for person in people:
        day, turn = min(turns[person.pk], default=(date.max, ""))
        way = ", online or on a sheet that you print" if person.is_by_post else ""
        if not turn:
            when = "Only if they get another wave, or you print a sheet for them to sign"
        elif day <= person.patient.day_of(now):
            day, when = date.min, f"From now, before they go on with {turn}{way}"
        else:
            when = f"On {long_date(day)}, when {turn} opens{way}"
        groups[day, when].append(person.patient.code)
    return [(when, sorted(codes, key=str.upper)) for (_, when), codes in sorted(groups.items())]


def effect_rows(effects: Iterable[Effect]) -> Iterator[Sequence[Cell]]:
    plan = "first_day", "last_day", "forms", "by", "invitation", "reminders", "further_turns"
    yield "code", "wave", "effect", *plan
    for enrolment, turn, before, after in effects:
        if after is None:
            yield enrolment.patient.code, turn, "removed", *[""] * len(plan)
            continue
        yield (
            enrolment.patient.code,
            turn,
            "missed" if after.is_missed else "changed" if before else "new",
            str(after.first_day),
            str(after.last_day),
            " ".join(after.forms),
            _NOUNS.get(after.channel, ""),
            " ".join(str(each.day) for each in after.messages if not each.is_reminder),
            " ".join(str(each.day) for each in after.messages if each.is_reminder),
            "no end" if after.further is None else after.further,
        )


def participant_rows(people: Iterable[Enrolment]) -> Iterator[Sequence[Cell]]:
    yield "code", "name", "diagnosis", "enrolled", "reached_by", "consent", "left"
    decisions = {True: "Given", False: "Declined", None: "Not yet given"}
    for each in people:
        patient = each.patient
        yield (
            *(patient.code, patient.name, patient.get_diagnosis_display()),
            *(str(patient.day_of(each.enrolled_at)), each.reached_by),
            decisions[each.consent.agreed] if each.consent else "Not asked",
            each.reason_left,
        )


def turn_rows(turns: Iterable[Occasion]) -> Iterator[Sequence[Cell]]:
    """Of occasions with their status. It has the phone number, for chasing."""
    yield (
        "code",
        "name",
        "phone",
        "reached_by",
        "wave",
        "first_day",
        "last_day",
        "status",
        "completed",
    )
    for turn in turns:
        patient = turn.enrolment.patient
        yield (
            *(patient.code, patient.name, patient.phone, turn.enrolment.reached_by, str(turn)),
            *(str(turn.first_day), str(turn.last_day), turn.status),  # type: ignore[attr-defined]
            str(patient.day_of(turn.completed_at)) if turn.completed_at else "",
        )


def pair_rows(pairs: Iterable[Pair]) -> Iterator[Sequence[Cell]]:
    yield "code", "test", "retest", "days", "in_window", "health_changed", "one_by_proxy"
    for pair in pairs:
        patient = pair.retest.enrolment.patient
        yield (
            patient.code,
            *(str(patient.day_of(at)) if at else "" for at in (pair.tested_at, pair.retested_at)),
            *(pair.days, int(pair.in_window), int(pair.changed), int(pair.is_mixed)),
        )


def history_rows(changes: Iterable[ProtocolChange]) -> Iterator[Sequence[Cell]]:
    yield "at", "by", "change", "reason"
    for each in changes:
        yield each.at.isoformat(timespec="seconds"), str(each.author or ""), each.what, each.reason
