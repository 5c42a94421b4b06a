"""Who will get what, and when, if a draft is launched now, and whom a wave leaves out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from apps.administrations.timing import civil_time
from apps.core.languages import Language
from apps.core.text import counted
from apps.instruments import catalogue
from apps.instruments.editions import can_send
from apps.studies import protocol
from apps.studies.models import Enrolment, Occasion, Study, Wave
from apps.studies.rehearsal import prospect_of
from apps.studies.scheduling import anchored, eligible, first_turns, is_in_luck
from apps.studies.windows import next_window

_WHO_ADDS = "An administrator can add the wording, under Instruments."


@dataclass(frozen=True)
class Plan:
    wave: Wave
    is_chosen: bool
    # Known now unless the wave is counted from the person's own completion.
    turn: Occasion | None
    first_email: datetime | None
    reminders: Sequence[date] = ()
    is_within_limit: bool = True


def plans_for(
    study: Study, enrolments: Sequence[Enrolment], now: datetime
) -> list[tuple[Enrolment, list[Plan]]]:
    shown = study.enrolments.filter(pk__in=[enrolment.pk for enrolment in enrolments])
    plans: dict[int, list[Plan]] = {enrolment.pk: [] for enrolment in enrolments}
    for wave in study.waves.all():
        turns = {turn.enrolment_id: turn for turn in first_turns(wave, shown, now=now)}
        chosen = set(protocol.lot_of(wave) if wave.selection == Wave.Selection.LOT else plans)
        within = set(eligible(wave).filter(pk__in=plans).values_list("pk", flat=True))
        for enrolment in enrolments:
            turn, email = turns.get(enrolment.pk), None
            if turn and not enrolment.is_by_post:
                email = civil_time(max(turn.opens_at, now), enrolment.patient.zone)
            messages = prospect_of(turn, now, names={}).messages if turn else ()
            reminders = [each.day for each in messages if each.is_reminder]
            is_chosen = enrolment.pk in chosen and is_in_luck(wave, enrolment)
            plan = Plan(wave, is_chosen, turn, email, reminders, enrolment.pk in within)
            plans[enrolment.pk].append(plan)
    return [(enrolment, plans[enrolment.pk]) for enrolment in enrolments]


def concerns(study: Study) -> Iterator[str]:
    """What a coordinator should know before launching."""
    files = catalogue.files_of(study.clinic)
    speakers = Counter(study.enrolments.active().values_list("patient__language", flat=True))
    for instrument in dict.fromkeys(i for wave in study.waves.all() for i in wave.instruments):
        file = files[instrument]
        name = file.definition.short_name
        if not can_send(study.clinic, file):
            yield f"{name} needs licensed wording before the study can be launched. {_WHO_ADDS}"
            continue
        if not file.licensed:
            yield f"{name} will go out with sample wording."
        for language, number in () if file.definition.for_staff else speakers.items():
            if (wording := file.wording_for(language)) and wording.language != language:
                yield f"{_not_in_their_language(name, language, number)} {_WHO_ADDS}"
    for wave in study.waves.all():
        if speakers and not eligible(wave).exists():
            yield f"{wave} reaches nobody who is enrolled, as it is only for: {wave.limit}."
    for language, number in speakers.items():
        if study.texts and language not in study.texts:
            yield _not_in_their_language("The consent text", language, number)


def left_out_of(wave: Wave, now: datetime) -> list[str]:
    """Why the participants who have no turn in a wave have none."""
    turnless = wave.study.enrolments.active().exclude(occasions__wave=wave)
    within = eligible(wave).exclude(occasions__wave=wave)
    ready = list(anchored(wave, within, now))
    in_time = [e for e, day in ready if next_window(wave, day, e.patient.zone, now)]
    unchosen = "Not chosen"
    if wave.is_by_lot and wave.drawn is None:
        unchosen = "Waiting for you to draw the lot"
    counts = {
        f"Outside its limit ({wave.limit})": turnless.count() - within.count(),
        f"Yet to complete {wave.after}": within.count() - len(ready),
        "Its window has already closed": len(ready) - len(in_time),
        unchosen: len(in_time),
    }
    return [f"{why}: {counted(n, 'person', 'people')}." for why, n in counts.items() if n]


def _not_in_their_language(what: str, language: str, number: int) -> str:
    return (
        f"{what} is not available in {Language(language).label}, so "
        f"{counted(number, 'person', 'people')} will get it in another language."
    )
