"""Takes a study's change thresholds or calibration into the clinic."""

from dataclasses import dataclass
from datetime import datetime
from statistics import median

from django.db import transaction

from apps.accounts import audit
from apps.core.errors import Refused
from apps.core.templatetags.ui import number
from apps.core.text import counted
from apps.instruments import catalogue
from apps.instruments.definitions import Definition
from apps.instruments.services import lock_instruments
from apps.scoring import calibrations, thresholds
from apps.scoring.models import LocalCalibration, Threshold
from apps.validation.models import Run
from apps.validation.report.inputs import Collapse, Person
from apps.validation.report.outputs import (
    ImportantChangeSummary,
    RaschSummary,
    RetestSummary,
    ScaleSummary,
)

# The least that is accepted, and the least that draws no warning.
FEWEST_PAIRS, AMPLE_PAIRS = 30, 50
FEWEST_PEOPLE, AMPLE_PEOPLE = 100, 243
_AMPLE_RATINGS = 100
# The criterion of Ng et al. 2022, and the longest retest in the NFI and MFIS papers.
_LOWEST_ICC, _LONGEST_DAYS = 0.75, 28


@dataclass(frozen=True)
class Offer:
    """What a page says of something that a run could give the clinic."""

    obstacle: str = ""
    warnings: tuple[str, ...] = ()


def current_definition(run: Run, scale: str) -> Definition:
    """The clinic's instrument today, provided that it scores the scale as the study did."""
    snapshot = run.snapshot
    if snapshot.study_id is None:
        raise Refused("This needs a study's report: a spreadsheet belongs to no instrument.")
    definition = catalogue.definition_of(run.clinic, snapshot.instrument)
    if definition.keys.get(scale) != snapshot.keys[scale]:
        raise Refused("This scale is no longer scored as it was in the study.")
    return definition


def threshold_offer(run: Run, scale: ScaleSummary) -> Offer:
    try:
        _threshold(run, scale)
    except Refused as refusal:
        return Offer(str(refusal))
    warnings = _wording_warnings(run)
    if scale.retest and scale.retest.pairs < AMPLE_PAIRS:
        warnings.append(f"With fewer than {AMPLE_PAIRS} pairs, this MDC95 is imprecise.")
    if run.options.keep_out_of_window:
        warnings.append("Pairs outside the retest window were kept.")
    if scale.retest and (icc := scale.retest.icc) is not None and icc < _LOWEST_ICC:
        warnings.append(
            f"The ICC is {number(icc)}, under the {_LOWEST_ICC} expected of a reliable scale. "
            "These scores did not repeat, so this MDC95 may hide real change."
        )
    warnings += _interval_warnings(_pairs(run)) + _shift_warnings(run, scale.id)
    return Offer(warnings=tuple(warnings))


def _pairs(run: Run) -> list[Person]:
    keeps_all = run.options.keep_out_of_window
    retested = (each for each in run.snapshot.material.people if each.first and each.retest)
    return [each for each in retested if (each.in_window or keeps_all) and not each.changed]


def _interval_warnings(pairs: list[Person]) -> list[str]:
    days = [each.days_between for each in pairs if each.days_between is not None]
    if not days or median(days) <= _LONGEST_DAYS:
        return []
    return [
        f"The pairs are a median of {median(days):g} days apart, and the instruments' papers "
        f"allow at most {_LONGEST_DAYS}. Real change over that time is counted as error."
    ]


def _shift_warnings(run: Run, scale: str) -> list[str]:
    """The MDC95 rests on ICC(3,1), which is blind to a shift in everyone."""
    verdicts = (each for each in run.report.verdicts if each.scale == scale)
    shift = next((each for each in verdicts if each.key == "retest_shift"), None)
    if shift is None:
        return ["This older report did not test for a shift on retest. Run it again first."]
    if shift.met:
        return []
    return [f"{shift.sentence} The mean change, with its 95% interval, is {shift.value}."]


def important_change_of(scale: ScaleSummary) -> ImportantChangeSummary | None:
    """A clinic has one for both directions. That for worsening comes first, as it raises alerts."""
    usable = [each for each in scale.important_changes if each.points_the_right_way]
    return min(usable, key=lambda each: (each.is_weak, each.direction != "worse"), default=None)


def important_change_offer(run: Run, scale: ScaleSummary) -> Offer:
    try:
        _important_change(run, scale)
    except Refused as refusal:
        return Offer(str(refusal))
    warnings = _wording_warnings(run)
    if found := important_change_of(scale):
        if found.is_weak:
            warnings.append("The anchor is weak: ratings of change barely follow the scores.")
        if found.lower <= 0 <= found.upper:
            warnings.append("Its 95% interval takes in 0, so it is too imprecise to rely on.")
        if found.pairs < _AMPLE_RATINGS:
            warnings.append(f"With fewer than {_AMPLE_RATINGS} ratings, it is imprecise.")
    return Offer(warnings=tuple(warnings))


def calibration_offer(run: Run, scale: ScaleSummary) -> Offer:
    try:
        calibration = _calibration(run, scale)
    except Refused as refusal:
        return Offer(str(refusal))
    warnings = _wording_warnings(run)
    if calibration.people < AMPLE_PEOPLE:
        warnings.append(f"With fewer than {AMPLE_PEOPLE} people, the items' places are imprecise.")
    if unmet := run.unmet(scale.id):
        missed = counted(len(unmet), "criterion", "criteria")
        warnings.append(f"This scale misses {missed} in the report. Read its verdicts first.")
    return Offer(warnings=tuple(warnings))


@transaction.atomic
def adopt_threshold(*, run: Run, scale: ScaleSummary, by: audit.Actor, now: datetime) -> None:
    lock_instruments(run.clinic_id)
    if not adopted(run, scale, Threshold.Kind.MDC95):
        thresholds.add_threshold(threshold=_threshold(run, scale), by=by, now=now)


@transaction.atomic
def adopt_important_change(
    *, run: Run, scale: ScaleSummary, by: audit.Actor, now: datetime
) -> None:
    lock_instruments(run.clinic_id)
    if not adopted(run, scale, Threshold.Kind.MID):
        thresholds.add_threshold(threshold=_important_change(run, scale), by=by, now=now)


def adopted(run: Run, scale: ScaleSummary, kind: Threshold.Kind) -> Threshold | None:
    in_force = run.clinic.thresholds.filter(report_id=run.pk, withdrawn_at=None)
    return in_force.filter(scale=scale.id, kind=kind).first()


@transaction.atomic
def adopt_calibration(*, run: Run, scale: ScaleSummary, by: audit.Actor, now: datetime) -> None:
    lock_instruments(run.clinic_id)
    if not calibrations.in_force(run.clinic_id).filter(report_id=run.pk, scale=scale.id):
        calibrations.adopt_calibration(calibration=_calibration(run, scale), by=by, now=now)


def _wording_warnings(run: Run) -> list[str]:
    is_sample = run.snapshot.is_sample
    return ["It comes from sample wording, and will apply only to that."] if is_sample else []


def _origin(run: Run, scale: ScaleSummary) -> dict[str, object]:
    snapshot = run.snapshot
    if not snapshot.population:
        raise Refused(
            "These people do not all have the same recorded diagnosis, and a result holds only "
            "for the population that it came from. A coordinator can make a report for one "
            "diagnosis, from the study's page."
        )
    return {
        "clinic": run.clinic,
        "instrument": snapshot.instrument,
        "scale": scale.id,
        "key": snapshot.keys[scale.id],
        "population": snapshot.population,
        "report_id": run.pk,
        "only_for_samples": snapshot.is_sample,
    }


def _check_same_score(
    definition: Definition, scale: str, found: RetestSummary | ImportantChangeSummary, name: str
) -> None:
    if not found.as_published:
        raise Refused(
            f"Refining changed the score, so this is not the {name} of the clinic's scale."
        )
    if found.on_interval != bool(definition.table_of(definition.scales_by_id[scale])):
        raise Refused("The conversion table has changed since. Make a new report from the study.")


def _threshold(run: Run, scale: ScaleSummary) -> Threshold:
    definition, retest = current_definition(run, scale.id), scale.retest
    pairs = retest.pairs if retest else 0
    if retest is None or pairs < FEWEST_PAIRS:
        raise Refused(f"A threshold needs at least {FEWEST_PAIRS} pairs, and there are {pairs}.")
    _check_same_score(definition, scale.id, retest, "MDC95")
    if run.options.keep_changed:
        raise Refused("People who reported a change were kept, so this is more than error.")
    if not retest.mdc95:
        raise Refused("These pairs give no MDC95 above zero.")
    return Threshold(
        **_origin(run, scale),
        on_interval=retest.on_interval,
        kind=Threshold.Kind.MDC95,
        value=retest.mdc95,
        source=f"{pairs} pairs in {run.snapshot.study}",
    )


def _important_change(run: Run, scale: ScaleSummary) -> Threshold:
    definition, found = current_definition(run, scale.id), important_change_of(scale)
    if found is None and scale.important_changes:
        raise Refused("It points the wrong way, against what these people said.")
    if found is None or found.pairs < FEWEST_PAIRS:
        raise Refused(
            f"It needs a later wave in which at least {FEWEST_PAIRS} people rate their change, "
            "with enough of them changed and enough not."
        )
    _check_same_score(definition, scale.id, found, "MIC")
    return Threshold(
        **_origin(run, scale),
        on_interval=found.on_interval,
        kind=Threshold.Kind.MID,
        value=found.size,
        source=f"{found.changed} of {found.pairs} people who rated themselves {found.direction} "
        f"in {run.snapshot.study}",
    )


def _calibration(run: Run, scale: ScaleSummary) -> LocalCalibration:
    definition, rasch = current_definition(run, scale.id), scale.rasch
    if rasch is None:
        raise Refused("The Rasch model could not be fitted to this scale.")
    if rasch.people < FEWEST_PEOPLE:
        raise Refused(
            f"A calibration needs at least {FEWEST_PEOPLE} people, and there are {rasch.people}."
        )
    if not set(rasch.items) <= definition.items_by_name.keys():
        raise Refused("A calibration with a testlet or a split item cannot be adopted.")
    return LocalCalibration(
        **_origin(run, scale),
        items=rasch.items,
        thresholds=rasch.thresholds,
        categories=[
            _categories(run, scale.id, definition, rasch, place)
            for place in range(len(rasch.items))
        ],
        people=rasch.people,
    )


def _categories(
    run: Run, scale: str, definition: Definition, rasch: RaschSummary, place: int
) -> dict[int, int]:
    """Follows each score through every rescoring, then through the calibration's own merging."""
    name = rasch.items[place]
    options = definition.options_of(definition.items_by_name[name])
    codes = {score: score for score in range(options.lowest, options.highest + 1)}
    for step in run.options.steps:
        if isinstance(step, Collapse) and step.scale == scale and name in (step.items or [name]):
            codes = {score: step.recode[c] for score, c in codes.items() if c in step.recode}
    category = {code: number for number, code in enumerate(rasch.categories[place])}
    category |= {code: category[into] for code, into in rasch.merged[place]}
    return {score: category[code] for score, code in codes.items() if code in category}
