"""A line of fit to the Rasch model, with the columns of the chosen papers. It needs no NumPy."""

from apps.validation.report._formats import shown, span, with_aside, with_span
from apps.validation.report.inputs import Criteria
from apps.validation.report.outputs import Cell, FitRow, Style

_NFI: dict[str, Style] = {
    "Item residual, mean (SD)": "2",
    "Person residual, mean (SD)": "2",
    "Chi-square (df)": "2",
    "p": "p",
    "PSI": "2",
    "PSI with extremes": "2",
    "Significant t-tests (95% CI)": "2",
    "Extreme": "share",
}
_FCIM: dict[str, Style] = {
    "Item infit": "2",
    "Variance explained (eigenvalue)": "2",
    "Largest Q3": "2",
    "Mean measure (SE)": "2",
    "Alpha": "2",
    "Person separation (reliability)": "2",
    "Item separation (reliability)": "2",
    "Misfitting people (%)": "2",
}
NOTES = {
    "nfi": "Fit residuals have a mean near 0 and an SD near 1 when answers follow the model. A "
    "small p means that items behave differently along the scale. The person separation index "
    "(PSI) is the share of the differences between people that is not error, without and with "
    "extreme people, who have the lowest or highest possible score. The t-tests count people whom "
    "two sets of the items measure differently.",
    "fcim": "Infit is 1 when answers follow the model. The eigenvalue is the strength, in items, "
    "of the largest pattern in the residuals, and Q3 a correlation between two items' residuals. "
    "Measures are in logits, where the items average 0. Separation is the true spread in units "
    "of error; that of people counts those with an extreme score.",
}


def columns(criteria: Criteria) -> dict[str, Style]:
    return {"n": "count", "Items": "count", **(_NFI if criteria == "nfi" else _FCIM)}


def cells(row: FitRow, criteria: Criteria) -> list[Cell]:
    return [row.people, row.items, *(_nfi if criteria == "nfi" else _fcim)(row)]


def as_text(row: FitRow, criteria: Criteria) -> list[str]:
    return list(map(shown, cells(row, criteria), columns(criteria).values()))


def _nfi(row: FitRow) -> list[Cell]:
    t_tests = with_span(row.t_tests, row.t_tests_lower, row.t_tests_upper, "share")
    return [
        with_aside(row.item_residual_mean, row.item_residual_sd),
        with_aside(row.person_residual_mean, row.person_residual_sd),
        with_aside(row.chi_square, row.df, "1", "count"),
        row.p,
        row.psi,
        row.psi_with_extremes,
        None if row.t_tests is None else t_tests,
        row.extreme,
    ]


def _fcim(row: FitRow) -> list[Cell]:
    return [
        None if row.infit_lowest is None else span(row.infit_lowest, row.infit_highest),
        with_aside(row.variance_explained, row.eigenvalue, "share", "1"),
        row.largest_q3,
        with_aside(row.person_mean, row.mean_se),
        row.alpha,
        with_aside(row.person_separation, row.person_reliability),
        with_aside(row.item_separation, row.item_reliability),
        with_aside(row.misfitting, 100 * (row.misfitting or 0) / max(row.people, 1), "count", "1"),
    ]
