"""Fit to the Rasch model in one table, with the columns of the chosen papers."""

from collections.abc import Iterable

from apps.validation.report import findings, fit_rows
from apps.validation.report._parts import Draft, table
from apps.validation.report._sample import Sample
from apps.validation.report._steps import Version
from apps.validation.report.inputs import Criteria
from apps.validation.report.outputs import FitRow, Section, Table
from apps.validation.report.sections import curves


def describe(sample: Sample, versions: list[Version]) -> Section:
    draft, criteria = Draft("fit", "Fit to the Rasch model"), sample.options.criteria
    rows = []
    for version in versions:
        with draft.attempt(version.scale.name):
            fitted = findings.fitted(version)
            if version is versions[0]:
                draft.lead(curves.wright("rasch-1-targeting-map", fitted))
            rows.append((version.scale.name, findings.history(version)[-1]))
    draft.lead(_table("Summary of fit", "Scale", rows, criteria))
    for version in versions:
        if version.previous:
            title = f"{version.scale.name}: fit after each step"
            draft.lead(steps_table(title, findings.history(version), criteria))
    return draft.finish()


def steps_table(title: str, history: Iterable[FitRow], criteria: Criteria) -> Table:
    rows = ((f"{number}. {row.label}", row) for number, row in enumerate(history, 1))
    return _table(title, "Analysis", rows, criteria)


def _table(
    title: str, heading: str, rows: Iterable[tuple[str, FitRow]], criteria: Criteria
) -> Table:
    return table(
        title,
        {heading: "text", **fit_rows.columns(criteria)},
        ([name, *fit_rows.cells(row, criteria)] for name, row in rows),
        fit_rows.NOTES[criteria],
    )
