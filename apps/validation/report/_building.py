"""Puts the sections together: first what a paper would print, then the detail."""

from collections.abc import Callable, Iterator

from threadpoolctl import threadpool_limits

from apps.core.text import counted, joined
from apps.validation.report import _criteria, _verdicts, findings
from apps.validation.report._causes import likely_causes
from apps.validation.report._fitting import Fitted
from apps.validation.report._judges.judgement import ENOUGH_PAIRS
from apps.validation.report._parts import Draft, known
from apps.validation.report._sample import Sample
from apps.validation.report._steps import Version
from apps.validation.report.findings import if_possible
from apps.validation.report.outputs import DifFinding, Report, RetestSummary, ScaleSummary, Section
from apps.validation.report.sections import (
    change,
    conversion,
    dif,
    distributions,
    factors,
    fit,
    methods,
    people,
    rasch,
    retest,
    scores,
    validity,
)

_EDITION = 2
# The conversion table says the first, and no z of an item's infit is shown.
_NOT_REPEATED = ("recoded_raw_score", "biased_fit_z")


def assemble(sample: Sample, progress: Callable[[str, int], None] | None = None) -> Report:
    # One thread leaves a core for scoring, and sums in the same order on every machine.
    with threadpool_limits(limits=1, user_api="blas"):
        return _assemble(sample, progress or (lambda stage, percent: None))


def _assemble(sample: Sample, progress: Callable[[str, int], None]) -> Report:
    versions, chapters = findings.scales(sample), []
    for place, version in enumerate(versions):
        progress(f"Rasch analysis of {version.scale.name}", 60 * place // len(versions))
        chapters += _rasch(f"rasch-{place + 1}", version)
    progress("Factor analysis", 60)
    structure, _ = factors.describe(sample)
    progress("Test-retest and validity", 90)
    verdicts, summaries = _verdicts.judge(sample), tuple(map(_summary, versions))
    report = Report(
        title=sample.material.title,
        criteria=sample.options.criteria,
        published_source=_criteria.published_source(sample.material.instrument),
        causes=likely_causes(sample, verdicts),
        warnings=tuple(_warnings(sample, summaries)),
        verdicts=verdicts,
        sections=(
            people.describe(sample),
            scores.scales(versions)[0],
            fit.describe(sample, versions),
            retest.describe(sample, versions)[0],
            *change.describe(sample, versions),
            validity.correlations(sample, versions),
            validity.known_groups(sample, versions),
            distributions.describe(sample, versions),
            scores.items(sample),
            structure,
            *chapters,
            methods.describe(sample, verdicts),
        ),
        scales=summaries,
        edition=_EDITION,
    )
    progress("Finished", 100)
    return report


def _rasch(name: str, version: Version) -> list[Section]:
    draft, fitted = Draft(name, f"Rasch analysis: {version.scale.name}"), None
    count, earlier = len(findings.history(version)), version.previous
    while earlier:
        with draft.attempt(f"Analysis {len(findings.history(earlier))}"):
            findings.fitted(earlier)
        earlier = earlier.previous
    with draft.attempt():
        fitted = findings.fitted(version)
    if not fitted:
        return [draft.finish()]

    draft.sentences.append(
        "The partial credit model was fitted to the first occasions of "
        f"{counted(fitted.people, 'person', 'people')}, using every answer they gave."
    )
    if count > 1:
        draft.sentences.append(f"The verdicts and what follows are for analysis {count}.")
    said = (*_NOT_REPEATED, "reversed_item") if findings.opposed(version) else _NOT_REPEATED
    cautions = (*fitted.calibration.cautions, *fitted.diagnosis.cautions)
    draft.note(each for each in cautions if each.code not in said)

    def part(suffix: str, heading: str, write: Callable[[Draft, Fitted], object]) -> Section:
        section = Draft(f"{name}-{suffix}", heading, level=3)
        with section.attempt():
            write(section, fitted)
        return section.finish()

    def groups(section: Draft, found: Fitted) -> None:
        dif.describe(section, version.sample, found)

    return [
        draft.finish(),
        part("items", "Item fit and thresholds", rasch.item_fit),
        part("people", "Person fit", people.misfitting),
        part("targeting", "Targeting and precision", rasch.targeting),
        part("dimensions", "Unidimensionality and local independence", rasch.dimensions),
        part("dif", "Differential item functioning (DIF)", groups),
        part("conversion", "From raw scores to interval scores", conversion.describe),
    ]


def _summary(version: Version) -> ScaleSummary:
    repeats = None
    if agreed := if_possible(findings.agreement, version):
        repeats = RetestSummary(
            pairs=agreed.n,
            icc=known(agreed.icc.icc3.icc),
            sem=known(agreed.sem),
            mdc95=known(agreed.mdc95),
            on_interval=version.on_interval,
            as_published=version.as_published,
        )
    fitted, changed = if_possible(findings.fitted, version), if_possible(findings.change, version)
    codes = version.codes()
    return ScaleSummary(
        id=version.scale.id,
        name=version.scale.name,
        items=tuple(codes),
        codes={item: tuple(each) for item, each in codes.items()},
        history=findings.history(version),
        retest=repeats,
        rasch=fitted.summary() if fitted else None,
        dif=tuple(
            DifFinding(item=item, group=test.group)
            for test in findings.dif_tests(version)
            for item in test.flagged
        ),
        important_changes=changed.summaries(version) if changed else (),
    )


def _warnings(sample: Sample, scales: tuple[ScaleSummary, ...]) -> Iterator[str]:
    if sample.material.sample_wording:
        yield (
            "People answered sample wording and not the instrument's own, so these results say "
            "nothing about the published instrument."
        )
    (enough,) = _criteria.bounds(sample.options.criteria, "sample_size")
    if (fewest := min((each.fit.people for each in scales), default=enough)) < enough:
        yield (
            f"The sample is small: {counted(int(fewest), 'person', 'people')} for a Rasch "
            f"analysis that needs {enough} to be sure of accurate estimates."
        )
    pairs = min((each.retest.pairs for each in scales if each.retest), default=ENOUGH_PAIRS)
    if pairs < ENOUGH_PAIRS:
        yield (
            f"The retest is small: {counted(pairs, 'pair')}, where at least {ENOUGH_PAIRS} are "
            "advised. Its reliability and MDC95 are imprecise."
        )
    changes = {each.name: each.important_changes for each in scales}
    if weak := [name for name, found in changes.items() if any(each.is_weak for each in found)]:
        yield (
            f"The anchor is weak for {joined(weak)}: people's ratings of change follow their "
            "scores too loosely for a minimal important change to be relied on."
        )
