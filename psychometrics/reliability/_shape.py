"""The shape of a set of scores, and whether it is normal."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from psychometrics._shared import is_constant, numbers
from psychometrics.problems import AnalysisError

_FEWEST = 5
_MOST_FOR_SHAPIRO = 5000
# Dallal and Wilkinson's formula is fitted up to here.
_LARGEST_P, _LARGEST_N = 0.1, 100


@dataclass(frozen=True)
class Shape:
    n: int
    mean: float
    sd: float
    quartiles: tuple[float, float, float]
    # Both are 0 for a normal distribution, and corrected for bias as in SPSS.
    skewness: float
    kurtosis: float
    ks: float
    # None means above 0.1.
    ks_p: float | None
    # NaN for more than 5,000 people.
    shapiro_w: float
    shapiro_p: float

    @property
    def is_normal(self) -> bool:
        """That the Kolmogorov-Smirnov test does not reject it at 5%."""
        return self.ks_p is None or self.ks_p >= 0.05


def describe_shape(scores: ArrayLike) -> Shape:
    """With the Kolmogorov-Smirnov test as corrected by Lilliefors (1967), and Shapiro-Wilk's.

    The first's p is by Dallal and Wilkinson's (1986) formula. People with no score are left out.
    """
    values = numbers(scores, "The scores")
    values = values[~np.isnan(values)]
    if len(values) < _FEWEST or is_constant(values):
        message = f"A distribution needs {_FEWEST} people, and scores that differ."
        raise AnalysisError("too_few_people", message)
    n, mean, sd = len(values), float(values.mean()), float(values.std(ddof=1))
    standard = (values - mean) / sd
    ks = float(stats.ks_1samp(standard, stats.norm.cdf, method="asymp").statistic)
    w, p = stats.shapiro(standard) if n <= _MOST_FOR_SHAPIRO else (math.nan, math.nan)
    first, median, third = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    return Shape(
        n=n,
        mean=mean,
        sd=sd,
        quartiles=(first, median, third),
        skewness=float(stats.skew(standard, bias=False)),
        kurtosis=float(stats.kurtosis(standard, bias=False)),
        ks=ks,
        ks_p=_lilliefors(ks, n),
        shapiro_w=float(w),
        shapiro_p=float(p),
    )


def _lilliefors(ks: float, n: int) -> float | None:
    if n > _LARGEST_N:
        ks, n = ks * (n / _LARGEST_N) ** 0.49, _LARGEST_N
    scaled = ks * math.sqrt(n + 2.78019)
    p = math.exp(
        -7.01256 * scaled**2 + 2.99587 * scaled - 0.122119 + 0.974598 / math.sqrt(n) + 1.67997 / n
    )
    return p if p <= _LARGEST_P else None
