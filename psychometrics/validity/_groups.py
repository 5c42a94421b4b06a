"""Comparisons between independent groups."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from psychometrics._shared import (
    as_labels,
    check_lengths,
    is_constant,
    item_caution,
    numbers,
    ratio,
    sample_cautions,
)
from psychometrics.data import Floats, Integers
from psychometrics.problems import AnalysisError, Caution

_SMALL_EXPECTED = 5  # Cochran 1954
_UNEQUAL_SD = 2  # a rule of thumb for when pooling variances misleads


@dataclass(frozen=True)
class TTest:
    """The first group's mean minus the second's, with its 95% interval."""

    difference: float
    lower: float
    upper: float
    t: float
    df: float
    p: float


@dataclass(frozen=True)
class Anova:
    f: float
    df1: int
    df2: int
    p: float
    eta_squared: float


@dataclass(frozen=True)
class GroupComparison:
    """Arrays follow `groups`. The t tests and Cohen's d are given for two groups only."""

    groups: tuple[str, ...]
    n: Integers
    means: Floats
    sds: Floats
    anova: Anova
    student: TTest | None
    welch: TTest | None
    cohens_d: float | None
    cautions: tuple[Caution, ...]


@dataclass(frozen=True)
class ChiSquare:
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    observed: Integers
    expected: Floats
    chi_square: float
    df: int
    p: float
    cramers_v: float
    fisher_p: float | None  # the exact test, for a 2 by 2 table
    cautions: tuple[Caution, ...]


def compare_groups(scores: ArrayLike, groups: Iterable[object]) -> GroupComparison:
    """One-way ANOVA and, for two groups, Student's and Welch's (1947) two-sided t tests.

    Cohen's d divides the difference by the pooled SD. Groups are sorted by their labels as text.
    People with no score, or whose group is None, NaN or blank, are left out.
    """
    values, labels = numbers(scores, "The scores"), as_labels(groups)
    check_lengths(len(values), len(labels))
    known = ~np.isnan(values) & (labels != "")
    values = values[known]
    cautions = sample_cautions(len(values), "have a score and a group")
    names, codes = _levels(labels[known])
    samples = [values[codes == code] for code in range(len(names))]
    flat = np.array([is_constant(sample) for sample in samples])
    if flat.all():
        raise AnalysisError("no_variance", "The scores do not vary within any group.")
    n, means = np.bincount(codes), np.array([sample.mean() for sample in samples])
    squares = np.bincount(codes, (values - means[codes]) ** 2)
    sds = np.sqrt(ratio(squares, n - 1))
    df1, df2 = len(names) - 1, len(values) - len(names)
    test = stats.f_oneway(*samples)
    eta_squared = float(n @ (means - values.mean()) ** 2 / (values.var() * len(values)))
    # Equal means can leave SciPy's F a rounding error below 0, where its p value is NaN.
    f = max(float(test.statistic), 0.0)
    anova = Anova(f, df1, df2, float(stats.f.sf(f, df1, df2)), eta_squared)

    student = welch = cohens_d = None
    if len(names) == 2:
        pooled = math.sqrt(squares.sum() / df2)
        difference = float(means[0] - means[1])
        cohens_d = difference / pooled
        student = _t_test(difference, pooled * math.sqrt((1 / n).sum()), df2)
        if n.min() > 1:
            parts = sds**2 / n
            df = parts.sum() ** 2 / (parts**2 / (n - 1)).sum()
            welch = _t_test(difference, math.sqrt(parts.sum()), df)
    cautions += item_caution("single_person_group", "A group of 1 has no SD", names, n == 1)
    if np.nanmax(sds) > _UNEQUAL_SD * np.nanmin(sds):
        message = "One group's SD is over twice another's; ANOVA and Student's t assume them equal."
        cautions.append(Caution("unequal_variances", message))
    return GroupComparison(names, n, means, sds, anova, student, welch, cohens_d, tuple(cautions))


def chi_square(first: Iterable[object], second: Iterable[object]) -> ChiSquare:
    """Pearson's test that two labels are independent: sum((O - E)^2 / E), uncorrected.

    People for whom either label is None, NaN or blank are left out.
    """
    x, y = as_labels(first), as_labels(second)
    check_lengths(len(x), len(y))
    known = (x != "") & (y != "")
    cautions = sample_cautions(int(known.sum()), "have both labels")
    (rows, row_codes), (columns, column_codes) = _levels(x[known]), _levels(y[known])
    observed = stats.contingency.crosstab(row_codes, column_codes).count.astype(np.intp)
    test = stats.chi2_contingency(observed, correction=False)
    if small := int((test.expected_freq < _SMALL_EXPECTED).sum()):
        message = (
            f"{small} of {observed.size} cells expect fewer than {_SMALL_EXPECTED} people, "
            "so the chi-square p value is rough."
        )
        cautions.append(Caution("small_expected_counts", message))
    if not observed.all():
        cautions.append(Caution("empty_cells", "Some combinations of the labels never occur."))
    return ChiSquare(
        rows=rows,
        columns=columns,
        observed=observed,
        expected=test.expected_freq,
        chi_square=float(test.statistic),
        df=int(test.dof),
        p=float(test.pvalue),
        cramers_v=float(stats.contingency.association(observed)),
        fisher_p=float(stats.fisher_exact(observed).pvalue) if observed.shape == (2, 2) else None,
        cautions=tuple(cautions),
    )


def _t_test(difference: float, se: float, df: float) -> TTest:
    # scipy.stats.ttest_ind warns of lost precision whenever one group is all at the floor.
    lower, upper = stats.t.interval(0.95, df, difference, se)
    t = difference / se
    p = float(2 * stats.t.sf(abs(t), df))
    return TTest(difference, float(lower), float(upper), t, float(df), p)


def _levels(labels: NDArray[np.str_]) -> tuple[tuple[str, ...], Integers]:
    names, codes = np.unique(labels, return_inverse=True)
    if len(names) < 2:
        raise AnalysisError("one_group", "A comparison needs people in at least 2 groups.")
    return tuple(names.tolist()), codes
