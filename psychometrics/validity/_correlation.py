"""Correlations with their intervals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from numpy.typing import ArrayLike
from scipy import stats

from psychometrics._shared import (
    FEWEST_PEOPLE,
    check_choice,
    complete_pairs,
    is_constant,
    sample_cautions,
)
from psychometrics.problems import Caution

Method = Literal["pearson", "spearman"]


@dataclass(frozen=True)
class Correlation:
    method: Method
    n: int
    r: float
    lower: float
    upper: float
    p: float
    cautions: tuple[Caution, ...]


def correlate(first: ArrayLike, second: ArrayLike, method: Method = "pearson") -> Correlation:
    """A correlation with a two-sided t test and a 95% interval on Fisher's z.

    The variance of z is 1/(n - 3) for Pearson's r, and (1 + r^2/2)/(n - 3) for Spearman's
    (Bonett and Wright 2000), which uses mid-ranks. People missing either score are left out.
    """
    check_choice("method", method, get_args(Method))
    x, y = complete_pairs(first, second)
    n = len(x)

    def undefined(code: str, message: str) -> Correlation:
        nan = math.nan
        return Correlation(method, n, nan, nan, nan, nan, (Caution(code, message),))

    if n < FEWEST_PEOPLE:
        message = f"A correlation needs {FEWEST_PEOPLE} people with both scores; there are {n}."
        return undefined("too_few_people", message)
    if is_constant(x) or is_constant(y):
        return undefined(
            "no_variance", "One set of scores does not vary, so it has no correlation."
        )
    cautions = sample_cautions(n, "have both scores")
    test = stats.pearsonr(x, y) if method == "pearson" else stats.spearmanr(x, y)
    r = float(test.statistic)
    lower, upper = -1.0, 1.0
    if abs(r) > 1 - 1e-14:
        lower = upper = math.nan
        cautions.append(Caution("perfect_correlation", "A perfect correlation has no interval."))
    elif n > 3:
        variance = (1 if method == "pearson" else 1 + r**2 / 2) / (n - 3)
        lower, upper = map(math.tanh, stats.norm.interval(0.95, math.atanh(r), math.sqrt(variance)))
    return Correlation(method, n, r, lower, upper, float(test.pvalue), tuple(cautions))


def comparator_correlations(
    scores: ArrayLike, comparators: Mapping[str, ArrayLike], method: Method = "spearman"
) -> dict[str, Correlation]:
    """`correlate` with each named comparator, using everyone who has that pair of scores."""
    return {name: correlate(scores, other, method) for name, other in comparators.items()}
