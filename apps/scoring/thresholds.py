"""Which threshold applies, and a clinic's own."""

from collections.abc import Iterable
from datetime import datetime
from functools import cached_property

from django.db import transaction

from apps.accounts import audit
from apps.accounts.models import Clinic
from apps.instruments import catalogue
from apps.instruments.definitions import Definition, Scale
from apps.patients.models import Patient
from apps.scoring import published
from apps.scoring.change import Measure, Yardstick
from apps.scoring.locks import lock_every_history
from apps.scoring.models import LocalCalibration, Result, Threshold

# Every page and every scoring reads these, and the ORM took longer to build them than to run them.
_IN_FORCE = "SELECT * FROM {table} WHERE clinic_id = %s AND withdrawn_at IS NULL ORDER BY id DESC"


class Thresholds:
    """Those in force in one clinic. Of each kind: its own, then published ones, then estimates."""

    def __init__(self, clinic_id: int, own: Iterable[Threshold] | None = None) -> None:
        self._clinic_id = clinic_id
        if own is None:
            own = Threshold.objects.raw(_IN_FORCE.format(table="scoring_threshold"), [clinic_id])
        self.all = sorted(
            [*own, *published.thresholds()],
            key=lambda each: (each.is_estimate, not each.is_local, not each.bounds_error),
        )
        self._yardsticks: dict[tuple[Measure, str], Yardstick] = {}

    @cached_property
    def calibrations(self) -> list[LocalCalibration]:
        """Newest first."""
        in_force = _IN_FORCE.format(table="scoring_localcalibration")
        return list(LocalCalibration.objects.raw(in_force, [self._clinic_id]))

    def find(self, measure: Measure, population: str) -> Threshold | None:
        """The MDC95, or else the minimal important difference."""
        error, important = self._both_kinds(measure, population)
        return error or important

    def yardstick(self, measure: Measure, population: str, scale: Scale | None = None) -> Yardstick:
        """Giving the scale spares a look at the clinic's instruments."""
        if (measure, population) not in self._yardsticks:
            error, important = self._both_kinds(measure, population)
            table = self._table(measure, scale) if error and measure.on_interval else ()
            fitting = (each for each in self.calibrations if applies_to(each, measure, population))
            found = Yardstick(error, important, table, next(fitting, None))
            self._yardsticks[measure, population] = found
        return self._yardsticks[measure, population]

    def _both_kinds(
        self, measure: Measure, population: str
    ) -> tuple[Threshold | None, Threshold | None]:
        fitting = [
            each
            for each in self.all
            if applies_to(each, measure, population) and each.on_interval == measure.on_interval
        ]
        return (
            next((each for each in fitting if each.bounds_error), None),
            next((each for each in fitting if not each.bounds_error), None),
        )

    def _table(self, measure: Measure, scale: Scale | None) -> tuple[float, ...]:
        """One that the clinic enters is taken as it stands today, as it is for the scores."""
        if scale is None or (scale.conversion and scale.conversion.is_entered_by_clinic):
            today = self._definitions[measure.instrument]
            if today.keys.get(measure.scale) == measure.key:
                scale = today.scales_by_id[measure.scale]
        return scale.conversion.values if scale and scale.conversion else ()

    @cached_property
    def _definitions(self) -> dict[str, Definition]:
        return {each.id: each for each in catalogue.definitions(Clinic(pk=self._clinic_id))}


def applies_to(found: Threshold | LocalCalibration, measure: Measure, population: str) -> bool:
    return (
        found.instrument == measure.instrument
        and (found.scale, found.key, found.population) == (measure.scale, measure.key, population)
        and (measure.is_sample or not found.only_for_samples)
    )


@transaction.atomic
def add_threshold(*, threshold: Threshold, by: audit.Actor, now: datetime) -> Threshold:
    threshold.added_at = now
    threshold.save()
    _announce("threshold.added", threshold, by)
    return threshold


@transaction.atomic
def withdraw_threshold(*, threshold: Threshold, by: audit.Actor, now: datetime) -> None:
    if Threshold.objects.filter(pk=threshold.pk, withdrawn_at=None).update(withdrawn_at=now):
        _announce("threshold.withdrawn", threshold, by)


def _announce(action: str, threshold: Threshold, by: audit.Actor) -> None:
    judge_again(threshold)
    audit.record(action, by=by, clinic_id=threshold.clinic_id, threshold=threshold.pk)


def judge_again(changed: Threshold | LocalCalibration) -> None:
    """Have the sweep reconsider the results that this bears on. Needs a transaction."""
    lock_every_history(changed.clinic_id)
    # Django would make a join into a self-join, which takes minutes on out-of-date statistics.
    patients = Patient.objects.filter(clinic=changed.clinic_id, diagnosis=changed.population)
    Result.objects.filter(
        clinic=changed.clinic_id, instrument=changed.instrument, patient__in=patients
    ).reconsider()
