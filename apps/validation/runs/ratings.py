"""People's own ratings of change, from a later wave that asks for one beside the instrument."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from django.db import transaction

from apps.accounts import audit
from apps.accounts.models import Clinic
from apps.administrations.models import Response
from apps.core.text import joined
from apps.instruments import catalogue
from apps.instruments.services import add_instrument, lock_instruments
from apps.studies.change_rating import INSTRUMENT, NO_CHANGE, question, steps_better
from apps.studies.models import Wave
from apps.validation.report.inputs import Person
from apps.validation.runs.pooling import Pool, scored_answers

# By instrument, then by invitation.
_Responses = Mapping[str, Mapping[int | None, Response]]


def has_question(clinic: Clinic) -> bool:
    return INSTRUMENT in catalogue.files_of(clinic)


@transaction.atomic
def add_question(*, clinic: Clinic, by: audit.Actor) -> None:
    """It is added on request, since most clinics run no study that needs it."""
    lock_instruments(clinic.pk)
    if not has_question(clinic):
        add_instrument(clinic=clinic, file=question(), by=by)


@dataclass
class Ratings:
    # By enrolment, earliest first: the later answers, and the rating given with them.
    given: dict[int, list[tuple[Response, int]]] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def added_to(self, person: Person, enrolment: int, first: Response | None) -> Person:
        """Takes the last rating since their first form, by whoever answered that."""
        given = [
            (later, rating)
            for later, rating in self.given.get(enrolment, ())
            if first
            and later.completed_at > first.completed_at
            and later.by_proxy == first.by_proxy
        ]
        if not given:
            return person
        later, rating = given[-1]
        return person.model_copy(update={"later": scored_answers(later), "rating": rating})


def gather(
    instrument: str, first: Wave, pool: Pool, responses: Callable[[Wave], _Responses]
) -> Ratings:
    """The question asks about change since the study began, so only its first wave has any."""
    found, waves = Ratings(), list(first.study.waves.all())
    asking = [wave for wave in waves if {instrument, INSTRUMENT} <= set(wave.instruments)]
    asking = [wave for wave in asking if wave != first or wave.repeat_months]
    for wave in asking if waves[0] == first else ():
        pack = responses(wave)
        for enrolment, invitation in wave.occasions.values_list("enrolment", "invitation"):
            later, rated = (pack.get(each, {}).get(invitation) for each in (instrument, INSTRUMENT))
            if (
                later
                and rated
                and pool.admits(later)
                and (steps := steps_better(rated)) is not None
            ):
                found.given.setdefault(enrolment, []).append((later, steps))
    for each in found.given.values():
        each.sort(key=lambda pair: pair[0].completed_at)
    if found.given:
        found.notes.append(f"Ratings of change are each person's last, from {joined(asking)}.")
        (options,) = question().definition.options.values()
        pairs = zip(options.values, options.labels, strict=True)
        found.labels = {NO_CHANGE - value: label for value, label in pairs}
    return found
