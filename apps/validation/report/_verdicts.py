"""Turns judgements into verdicts that claim no more than their tests can show."""

from apps.core.text import counted
from apps.validation.report import _criteria, _judges, findings
from apps.validation.report._criteria import Criterion
from apps.validation.report._formats import ABSENT
from apps.validation.report._judges.judgement import Judgement
from apps.validation.report._sample import Sample
from apps.validation.report._steps import Version
from apps.validation.report.findings import if_possible
from apps.validation.report.outputs import Verdict
from psychometrics.problems import AnalysisError

# They hold whichever way the items run.
_ALWAYS_JUDGED = ("item_direction", "sample_size")
_FEWEST_FOR_A_MODEL = 30  # our own limit


def judge(sample: Sample) -> tuple[Verdict, ...]:
    criteria = _criteria.for_scales(sample.options.criteria)
    verdicts = [on_scale(v, each.key) for v in findings.scales(sample) for each in criteria]
    return (*verdicts, on_factors(sample)) if sample.options.criteria == "nfi" else tuple(verdicts)


def on_factors(sample: Sample) -> Verdict:
    criterion = _criteria.criterion("nfi", "kmo")
    return _verdict("", criterion, _judged(sample, criterion))


def on_scale(version: Version, key: str) -> Verdict:
    sample, scale = version.sample, version.scale.id
    criterion = _criteria.criterion(sample.options.criteria, key)
    judged = _qualified(version, criterion, _judged(version, criterion))
    if findings.opposed(version) and key not in _ALWAYS_JUDGED and judged.value != ABSENT:
        judged = Judgement(judged.value, None, "It waits until all items run the same way.")
    published = _criteria.published(sample.material.instrument, scale).get(key, "")
    return _verdict(scale, criterion, judged, published)


def _judged(subject: Sample | Version, criterion: Criterion) -> Judgement:
    try:
        return _judges.judge_of(criterion.key)(subject, *criterion.bounds)
    except AnalysisError as error:
        return Judgement(ABSENT, None, str(error))


def _qualified(version: Version, criterion: Criterion, judged: Judgement) -> Judgement:
    """A paper's fixed limit is too lenient for some scales, and too strict for some samples."""
    fitted = if_possible(findings.fitted, version)
    if judged.met is None or not fitted:
        return judged
    items, people = len(fitted.calibration.items), len(fitted.diagnosis.residuals.rows)
    sample = f"{counted(people, 'person', 'people')} without an extreme score"
    check = on_scale(version, criterion.checked_by) if criterion.checked_by else None
    is_checked = bool(check and check.value != ABSENT)
    if criterion.uses_model and people < _FEWEST_FOR_A_MODEL:
        why = f"With {sample}, the model is too uncertain to judge by."
    elif check and items == 2:
        why = "With 2 items, the total all but fixes each answer, so this test says little."
    elif judged.met and check and check.met is False:
        why = f"The limit is met, but it misses the fault found under “{check.criterion}”."
    elif judged.met and items < criterion.fewest_items:
        why = f"The limit is met, but this test has little power with {items} items."
    elif judged.met and people < criterion.fewest_people:
        why = f"The limit is met, but this test has little power with {sample}."
    elif judged.met and check and is_checked and not check.met:
        why = f"The limit is met, but the keener check under “{check.criterion}” cannot tell."
    elif not judged.met and check and is_checked and check.met is not False:
        why = (
            "The limit is missed, but simulation does not bear it out: with "
            f"{items} items and {sample}, it may be chance."
        )
    else:
        return judged
    return Judgement(judged.value, None, why)


def _verdict(scale: str, criterion: Criterion, judged: Judgement, published: str = "") -> Verdict:
    return Verdict(
        scale=scale,
        key=criterion.key,
        criterion=criterion.name,
        limit=criterion.limit.format(*criterion.bounds),
        value=judged.value,
        met=judged.met,
        sentence=judged.sentence or (criterion.met if judged.met else criterion.missed),
        source=criterion.source,
        published=published,
    )
