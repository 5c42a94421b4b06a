"""Correlations with other measures, and differences between known groups."""

from itertools import combinations, product

from apps.validation.report import bands
from apps.validation.report._formats import span
from apps.validation.report._parts import Draft, table
from apps.validation.report._sample import Sample
from apps.validation.report._steps import Version
from apps.validation.report.findings import if_possible
from apps.validation.report.outputs import Section, Style
from psychometrics.data import Floats
from psychometrics.reliability import describe_shape
from psychometrics.validity import compare_groups, correlate

_COLUMNS: dict[str, Style] = {
    "Scale": "text",
    "Measure": "text",
    "n": "count",
    "Spearman": "2",
    "95% CI": "2",
    "p": "p",
    "Pearson": "2",
    "Pearson's p": "p",
    "Both normal": "text",
}
_NOTE = (
    "A correlation runs from \N{MINUS SIGN}1 to 1, and 0 is no relation. Interval scores are used "
    "where they exist. Go by Pearson's only where both pass the Kolmogorov-Smirnov test of "
    "normality."
)

_Named = tuple[str, Floats]


def correlations(sample: Sample, versions: list[Version]) -> Section:
    draft = Draft("correlations", "Correlations with other measures")
    scores = [(version.scale.name, version.best(version.first)) for version in versions]
    others = [*sample.comparators.items(), *sample.numbers.items()]
    outside = [_row(draft, *pair) for pair in product(scores, others)]
    between = [_row(draft, *pair) for pair in combinations(scores, 2)]
    if not (outside or between):
        draft.problem = "There are no other instruments or numeric attributes to compare with."
    why = "Measures of the same thing should correlate more than measures of different things."
    draft.lead(table("Correlations on the first occasion", _COLUMNS, outside, f"{_NOTE} {why}"))
    why = "Scales that share items correlate for that reason alone."
    draft.tables.append(table("Correlations between scales", _COLUMNS, between, f"{_NOTE} {why}"))
    return draft.finish()


def _row(draft: Draft, scale: _Named, measure: _Named) -> list[object]:
    (name, values), (other, theirs) = scale, measure
    rho, r = correlate(values, theirs, "spearman"), correlate(values, theirs)
    draft.note(rho.cautions, other)
    normal = "Yes" if _is_normal(values) and _is_normal(theirs) else "No"
    return [name, other, rho.n, rho.r, span(rho.lower, rho.upper), rho.p, r.r, r.p, normal]


def _is_normal(values: Floats) -> bool:
    found = if_possible(describe_shape, values)
    return bool(found and found.is_normal)


def known_groups(sample: Sample, versions: list[Version]) -> Section:
    draft = Draft("groups", "Known groups")
    groups = {name: each for name, each in sample.groups.items() if len(set(each) - {""}) > 1}
    if not groups:
        draft.problem = "No characteristic divides these people into two groups or more."
    for version in versions:
        scores, rows = version.best(version.first), list[list[object]]()
        for name, labels in groups.items():
            with draft.attempt(name):
                found = compare_groups(scores, labels)
                draft.note(found.cautions, name)
                test = [found.anova.f, found.anova.p, found.anova.eta_squared]
                parts = list(zip(found.groups, found.n, found.means, found.sds, strict=True))
                for place, at in enumerate(bands.natural_order(found.groups)):
                    group, *values = parts[at]
                    rows.append([f"{name}: {group}", *values, *([""] * 3 if place else test)])
        draft.tables.append(
            table(
                f"{version.scale.name}: {version.units} scores by group",
                {
                    "Group": "text",
                    "n": "count",
                    "Mean": "2",
                    "SD": "2",
                    "F": "2",
                    "p": "p",
                    "Eta squared": "3",
                },
                rows,
                "A p under 0.05 (one-way ANOVA) suggests that the groups differ, and eta squared "
                "is the share of the scores' variance that the grouping explains.",
            )
        )
    return draft.finish()
