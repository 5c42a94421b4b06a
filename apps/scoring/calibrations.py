"""Measures from a clinic's own Rasch calibration, which can do without some of the items."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from django.db import transaction
from django.db.models import QuerySet

from apps.accounts import audit
from apps.administrations.models import Response
from apps.scoring.models import LocalCalibration
from apps.scoring.thresholds import applies_to, judge_again

if TYPE_CHECKING:
    from apps.scoring.readings import Reading

# A person misfits when both are exceeded: Table 1 of Skogestad 2023.
_HIGHEST_INFIT, _HIGHEST_Z = 1.4, 2


@dataclass(frozen=True)
class LocalMeasure:
    calibration: LocalCalibration
    logit: float
    error: float
    answered: int
    # None for the lowest or highest possible total, whose fit is undefined.
    infit: float | None
    is_improbable: bool


def in_force(clinic_id: int) -> QuerySet[LocalCalibration]:
    return LocalCalibration.objects.filter(clinic=clinic_id, withdrawn_at=None).order_by("-pk")


class Location(NamedTuple):
    """Warm's estimate and its standard error."""

    logit: float
    error: float


def locate(response: Response, calibration: LocalCalibration) -> Location | None:
    """None unless half of the calibration's items were answered."""
    categories = _categories(response, calibration)
    answered = [
        (tuple(steps), category)
        for steps, category in zip(calibration.thresholds, categories, strict=True)
        if category is not None
    ]
    if 2 * len(answered) < len(categories):
        return None
    return _location(tuple(steps for steps, _ in answered), sum(c for _, c in answered))


@lru_cache(maxsize=4096)
def _location(thresholds: tuple[tuple[float, ...], ...], total: int) -> Location:
    """A measure depends only on the total, so any answers that add up to it will do."""
    # Imported here to keep NumPy and SciPy out of processes that only serve patients.
    from psychometrics.rasch import persons
    from psychometrics.rasch.model import Calibration

    answers: list[float] = []
    for steps in thresholds:
        answers.append(min(len(steps), total - sum(answers)))
    person = persons.measure(Calibration.from_thresholds(thresholds), [answers])
    return Location(float(person.measures[0]), float(person.ses[0]))


def local_measure(
    reading: "Reading", calibrations: Iterable[LocalCalibration]
) -> LocalMeasure | None:
    """From the first that applies, of those for the patient's diagnosis, with the answers' fit."""
    for calibration in calibrations:
        if applies_to(calibration, reading.measure, calibration.population):
            location = locate(reading.response, calibration)
            categories = _categories(reading.response, calibration)
            return location and _with_fit(calibration, location, categories)
    return None


def _categories(response: Response, calibration: LocalCalibration) -> list[int | None]:
    definition, found = response.edition.definition, list[int | None]()
    for name, categories in zip(calibration.items, calibration.categories, strict=True):
        value = response.answers.get(name)
        points = None if value is None else definition.points[name][value]
        found.append(None if points is None else _category(points, categories))
    return found


def _category(value: int, categories: Mapping[str, int]) -> int:
    """An option that nobody in the study chose counts as the nearest that somebody did."""
    if str(value) in categories:
        return categories[str(value)]
    return categories[min(categories, key=lambda known: (abs(int(known) - value), int(known)))]


def _with_fit(
    stored: LocalCalibration, location: Location, categories: list[int | None]
) -> LocalMeasure:
    from psychometrics.rasch import diagnostics, persons
    from psychometrics.rasch.model import Calibration

    calibration = Calibration.from_thresholds(stored.thresholds)
    scores = [[float("nan") if category is None else category for category in categories]]
    answered, infit, is_improbable = len(categories) - categories.count(None), None, False
    if answered > 1 and not persons.measure(calibration, scores).is_extreme[0]:
        fit = diagnostics.person_fit(diagnostics.residuals(calibration, scores))
        infit = float(fit.infit[0])
        is_improbable = bool(infit > _HIGHEST_INFIT and fit.infit_z[0] >= _HIGHEST_Z)
    return LocalMeasure(stored, *location, answered, infit, is_improbable)


@transaction.atomic
def adopt_calibration(
    *, calibration: LocalCalibration, by: audit.Actor, now: datetime
) -> LocalCalibration:
    calibration.added_at = now
    calibration.save()
    judge_again(calibration)
    audit.record(
        "calibration.adopted", by=by, clinic_id=calibration.clinic_id, calibration=calibration.pk
    )
    return calibration


@transaction.atomic
def withdraw_calibration(*, calibration: LocalCalibration, by: audit.Actor, now: datetime) -> None:
    if in_force(calibration.clinic_id).filter(pk=calibration.pk).update(withdrawn_at=now):
        judge_again(calibration)
        audit.record(
            "calibration.withdrawn",
            by=by,
            clinic_id=calibration.clinic_id,
            calibration=calibration.pk,
        )
