"""The analysis of a data set, for the terminal and JSON, and as the source of its report.

Nothing is worked out here: `report.findings` does that. A part that fails leaves a notice, and
the rest go on.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, ParamSpec, TypeVar

from threadpoolctl import threadpool_limits

from apps.core.errors import Refused
from apps.validation.dataset import Dataset
from apps.validation.design import Design
from apps.validation.report import Material, Options, Report, _spreadsheet, _verdicts, findings
from apps.validation.report._building import assemble
from apps.validation.report._causes import likely_causes
from apps.validation.report._change import Change
from apps.validation.report._sample import MOST_GROUPS, Sample
from apps.validation.report._steps import Version
from apps.validation.report.bands import Cuts
from apps.validation.report.inputs import Criteria, Rotation
from apps.validation.report.outputs import Verdict
from apps.validation.runs.traits import Traits
from psychometrics.factors import CommonFactors, FactorAnalysis
from psychometrics.problems import AnalysisError, Caution
from psychometrics.rasch import Calibration, Estimator, diagnostics
from psychometrics.rasch.persons import ScoreTable, score_table
from psychometrics.reliability import InternalConsistency, ItemDescriptives
from psychometrics.retest import Agreement, ItemAgreement

_Arguments = ParamSpec("_Arguments")
_Part = TypeVar("_Part")


class Notice(NamedTuple):
    section: str
    code: str
    message: str


@dataclass(frozen=True)
class Dif:
    anova: diagnostics.AnovaDif
    mantel: diagnostics.MantelDif
    andersen: diagnostics.AndersenTest | None
    sizes: diagnostics.DifSizes | None = None
    # None where no item shows DIF.
    in_total: diagnostics.DifInTotal | None = None


@dataclass(frozen=True)
class Rasch:
    calibration: Calibration
    score_table: ScoreTable
    diagnosis: diagnostics.Diagnosis
    # By the name of the group's column.
    dif: dict[str, Dif | None]
    simulated: diagnostics.SimulatedFit | None = None


@dataclass(frozen=True)
class Retest:
    totals: Agreement
    items: ItemAgreement


@dataclass(frozen=True)
class ScaleAnalysis:
    items: tuple[str, ...]
    reliability: InternalConsistency | None
    rasch: Rasch | None
    retest: Retest | None
    change: Change | None


@dataclass(frozen=True)
class Analysis:
    """A part is None where it was not asked for, or where a notice says why it failed.

    `reliability`, `rasch` and `retest` are those of the total.
    """

    data: Dataset
    descriptives: ItemDescriptives | None
    reliability: InternalConsistency | None
    rasch: Rasch | None
    retest: Retest | None
    factors: FactorAnalysis | None
    notices: tuple[Notice, ...]
    # By name, the total first.
    scales: dict[str, ScaleAnalysis] = field(default_factory=dict)
    common_factors: CommonFactors | None = None
    verdicts: tuple[Verdict, ...] = ()
    causes: tuple[str, ...] = ()
    sample: Sample | None = None

    def report(self) -> Report:
        """The same findings as tables and figures."""
        if self.sample is None:
            raise ValueError("Only the result of `analyse` has a report.")
        _spreadsheet.check_range(self.sample.material)
        return assemble(self.sample)


class _Notices(list[Notice]):
    def note(self, section: str, cautions: Iterable[Caution]) -> None:
        for caution in cautions:
            if (notice := Notice(section, caution.code, caution.message)) not in self:
                self.append(notice)

    def attempt(
        self,
        section: str,
        run: Callable[_Arguments, _Part],
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> _Part | None:
        try:
            part = run(*args, **kwargs)
        except AnalysisError as error:
            self.append(Notice(section, error.code, f"Not computed. {error}"))
            return None
        self.note(section, getattr(part, "cautions", ()))
        return part


def analyse(
    data: Dataset,
    *,
    estimator: Estimator = "cml",
    factors: int | None = None,
    seed: int = 0,
    criteria: Criteria = "nfi",
    rotation: Rotation = "oblimin",
    bands: Mapping[str, Cuts] | None = None,
    anchor_reliability: float = 0.5,
    design: Design | None = None,
    anchor: Dataset | None = None,
    title: str = "Spreadsheet",
    notes: Iterable[str] = (),
) -> Analysis:
    """Everything but the retest and change uses the first time only."""
    material = _with_numbers(_spreadsheet.material(data, title), data)
    material = material.model_copy(update={"notes": (*notes, *material.notes)})
    # Unchecked, so that a wrong count of factors fails its own part and no other.
    options = Options.model_construct(
        estimator=estimator,
        factors=factors,
        seed=seed,
        criteria=criteria,
        rotation=rotation,
        bands=dict(bands or {}),
        anchor_reliability=anchor_reliability,
    )
    with threadpool_limits(limits=1, user_api="blas"):
        return _analyse(data, Sample((design or Design()).applied_to(material, anchor), options))


def _with_numbers(material: Material, data: Dataset) -> Material:
    """Numeric columns are correlated too, and put in thirds if they have too many values."""
    traits, first = Traits(), data.first()
    for name, column in first.groups.items():
        labels = {row: label for row, label in enumerate(column.tolist()) if label}
        found = Traits()
        found.add_text(name, labels)
        traits.numbers |= found.numbers
        is_varied = len(set(labels.values())) > min(MOST_GROUPS, len(labels) / 2)
        traits.groups |= found.groups if is_varied and found.numbers else {name: labels}
    if not traits.numbers:
        return material
    return material.model_copy(update={"people": traits.given_to(material.people)})


def _analyse(data: Dataset, sample: Sample) -> Analysis:
    notices, versions, factors = _Notices(), findings.scales(sample), sample.options.factors
    notices.note("data", data.cautions)
    if descriptives := notices.attempt("descriptives", findings.items, sample):
        ends = f"{descriptives.lowest.min():g} to {descriptives.highest.max():g}"
        message = f"Floor and ceiling take the items to run from {ends}."
        notices.note("descriptives", [Caution("range_assumed", message)])
    scales = {each.scale.name: _scale(each, data, notices) for each in versions}
    structure = common = None
    if factors is not None and (
        structure := notices.attempt("factors", findings.components, sample)
    ):
        common = notices.attempt("common factors", findings.common_factors, sample, factors)
    if not (structure or any(s.reliability or s.rasch or s.retest for s in scales.values())):
        reasons = (f"{each.section}: {each.message}" for each in notices)
        raise Refused("\n".join(["These data cannot be analysed.", *reasons]))
    total, verdicts = next(iter(scales.values())), _verdicts.judge(sample)
    return Analysis(
        data=data,
        descriptives=descriptives,
        reliability=total.reliability,
        rasch=total.rasch,
        retest=total.retest,
        factors=structure,
        notices=tuple(notices),
        scales=scales,
        common_factors=common,
        verdicts=verdicts,
        causes=likely_causes(sample, verdicts),
        sample=sample,
    )


def _scale(version: Version, data: Dataset, everyones: _Notices) -> ScaleAnalysis:
    notices, sample, retest, change = _Notices(), version.sample, None, None
    reliability = notices.attempt("reliability", findings.consistency, version)
    rasch = notices.attempt("rasch", _rasch, version, data, notices)
    if len(data.occasions) == 2:
        retest = notices.attempt("retest", _retest, version, data, notices)
    if sample.material.rating_labels and (
        change := notices.attempt("change", findings.change, version)
    ):
        for direction in change.important:
            notices.note(f"change for {direction}", change.cautions_on(direction))
    of = "" if version.scale.id == "total" else f" of {version.scale.name}"
    everyones.extend(each._replace(section=each.section + of) for each in notices)
    return ScaleAnalysis(version.scale.items, reliability, rasch, retest, change)


def _rasch(version: Version, data: Dataset, notices: _Notices) -> Rasch:
    fitted = findings.fitted(version)
    calibration, diagnosis = fitted.calibration, fitted.diagnosis
    table = score_table(calibration)
    notices.note("rasch", [*calibration.cautions, *table.cautions, *diagnosis.cautions])
    simulated = notices.attempt("simulation", findings.simulated, version)
    dif = {
        name: notices.attempt(f"dif by {name}", _dif, version, name, notices)
        for name in data.groups
    }
    return Rasch(calibration, table, diagnosis, dif, simulated)


def _dif(version: Version, column: str, notices: _Notices) -> Dif:
    section, banded = f"dif by {column}", f"{column} band"
    is_banded = column not in version.sample.groups and banded in version.sample.groups
    test = findings.dif(version, banded if is_banded else column)
    notices.note(section, [*test.anova.cautions, *test.mantel.cautions])
    in_total = findings.if_possible(test.in_total) if test.flagged else None
    found = Dif(test.anova, test.mantel, None, test.sizes(), in_total)
    try:
        andersen = diagnostics.andersen_test(test.residuals.scores, test.labels)
    except AnalysisError as error:
        notices.note(section, [Caution(error.code, f"No Andersen's test. {error}")])
        return found
    # Its cautions about the groups would repeat the ANOVA's.
    notices.note(section, (c for c in andersen.cautions if c.code == "items_left_out"))
    return replace(found, andersen=andersen)


def _retest(version: Version, data: Dataset, notices: _Notices) -> Retest:
    sample = version.sample
    if not sample.retested.any():
        raise AnalysisError("no_pairs", "No ID is there at both times.")
    if unmatched := len(data.at(data.occasions[1]).scores) - int(sample.retested.sum()):
        message = f"IDs at the second time but not the first were left out: {unmatched:,}."
        notices.note("retest", [Caution("unmatched_ids", message)])
    if changed := int(sample.changed.sum()):
        message = f"People who rated themselves as changed were left out: {changed:,}."
        notices.note("retest", [Caution("changed", message)])
    totals = findings.agreement(version)
    items = findings.item_agreement(sample, version.scale.items)
    notices.note("retest", [*totals.cautions, *items.cautions])
    return Retest(totals, items)
