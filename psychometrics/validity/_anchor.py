"""Responsiveness, and the minimal important change (MIC), from people's own rating of change."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from psychometrics._shared import (
    check_lengths,
    complete_pairs,
    is_constant,
    numbers,
    ratio,
    sample_cautions,
)
from psychometrics.data import Floats
from psychometrics.problems import AnalysisError, Caution
from psychometrics.validity._correlation import Correlation, correlate

_WEAK_ANCHOR = 0.3  # Revicki et al. 2008
_FEWEST_IN_A_GROUP = 10
_NEWTON_STEPS, _TOLERANCE = 30, 1e-9
_MOST_LEVELS = 2000


@dataclass(frozen=True)
class Estimate:
    """With its 95% percentile bootstrap interval."""

    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Responsiveness:
    n: int
    mean: float
    sd: float
    # The mean change over its own SD, and over the SD of the first scores.
    srm: float
    effect_size: float


@dataclass(frozen=True)
class ImportantChange:
    """In the units of the change scores, and with their sign."""

    n: int
    changed: int
    predictive: Estimate
    adjusted: Estimate
    anchor_reliability: float
    auc: Estimate
    youden: float
    sensitivity: float
    specificity: float
    # Of the change score with being in the changed group.
    correlation: Correlation
    replications: int
    cautions: tuple[Caution, ...]

    @property
    def is_weak(self) -> bool:
        return abs(self.correlation.r) < _WEAK_ANCHOR


def responsiveness(first: ArrayLike, second: ArrayLike) -> Responsiveness:
    """Changes are second minus first. People missing either score are left out."""
    x, y = complete_pairs(first, second)
    sample_cautions(len(x), "have both scores")
    change = y - x
    mean, sd = float(change.mean()), 0.0 if is_constant(change) else float(change.std(ddof=1))
    srm, effect_size = ratio(mean, [sd, x.std(ddof=1)]).tolist()
    return Responsiveness(len(change), mean, sd, srm, effect_size)


def important_change(
    change: ArrayLike,
    changed: ArrayLike,
    anchor_reliability: float = 0.5,
    seed: int = 0,
    replications: int = 1000,
) -> ImportantChange:
    """`changed` is 1 for people who say that they changed in the way of interest, and else 0.

    The predictive MIC (Terluin et al. 2015) is the change at which a logistic regression gives
    the sample's own odds. It is biased unless half changed, so the adjusted MIC (Terluin et al.
    2022) takes from it (0.8 / reliability - 0.5) x r x SD x the log odds of having changed.
    Youden's is the cut with the best sum of sensitivity and specificity.
    """
    x, y = numbers(change, "The changes"), numbers(changed, "The anchor")
    check_lengths(len(x), len(y))
    x, y = x[~np.isnan(x + y)], y[~np.isnan(x + y)]
    if not np.isin(y, (0, 1)).all() or not 0 < anchor_reliability <= 1 or seed < 0:
        message = "The anchor must be 0 or 1, its reliability above 0 and up to 1, the seed from 0."
        raise AnalysisError("out_of_range", message)
    if min(y.sum(), len(y) - y.sum()) < _FEWEST_IN_A_GROUP:
        message = (
            f"It takes {_FEWEST_IN_A_GROUP} people who changed in this way and "
            f"{_FEWEST_IN_A_GROUP} who did not; there are {y.sum():.0f} and {(1 - y).sum():.0f}."
        )
        raise AnalysisError("too_few_people", message)
    correlation = correlate(x, y)
    if not abs(correlation.r) > _TOLERANCE:
        raise AnalysisError("no_variance", "The changes in score are unrelated to the anchor.")
    # Turned so that those who changed lie higher, and rounded so that equal changes are equal.
    sign = np.sign(correlation.r)
    levels, level = np.unique((sign * x).round(9), return_inverse=True)
    if len(levels) > _MOST_LEVELS:
        raise AnalysisError("too_many_scores", "The changes take too many different values.")
    cells = np.bincount(y.astype(np.intp) * len(levels) + level, minlength=2 * len(levels))
    drawn = np.random.default_rng(seed).multinomial(len(x), cells / len(x), replications)
    counts = np.vstack([cells, drawn]).reshape(-1, 2, len(levels)).astype(np.float64)
    counts = counts[(counts.sum(axis=2) > 0).all(axis=1)]
    others, cases = counts[:, 0], counts[:, 1]

    predictive, bias = _predictive(levels, cases, others)
    if np.isnan(predictive[0]):
        message = "The two groups' changes do not overlap, so no regression can place the MIC."
        raise AnalysisError("no_convergence", message)
    adjusted = predictive - (0.8 / anchor_reliability - 0.5) * bias
    below = others.cumsum(axis=1) - others / 2
    auc = (cases * below).sum(axis=1) / (cases.sum(axis=1) * others.sum(axis=1))
    specificity = others[0].cumsum()[:-1] / others[0].sum()
    sensitivity = 1 - cases[0].cumsum()[:-1] / cases[0].sum()
    best = int((sensitivity + specificity).argmax())

    cautions = []
    if abs(correlation.r) < _WEAK_ANCHOR:
        message = (
            f"The anchor is weak: it correlates {abs(correlation.r):.2f} with the change in "
            f"score, and {_WEAK_ANCHOR} is the least advised. Do not rely on this MIC."
        )
        cautions.append(Caution("weak_anchor", message))
    return ImportantChange(
        n=len(x),
        changed=int(y.sum()),
        predictive=_estimate(sign * predictive),
        adjusted=_estimate(sign * adjusted),
        anchor_reliability=anchor_reliability,
        auc=_estimate(auc),
        youden=float(sign * levels[best : best + 2].mean()),
        sensitivity=float(sensitivity[best]),
        specificity=float(specificity[best]),
        correlation=correlation,
        replications=replications,
        cautions=tuple(cautions),
    )


def _predictive(levels: Floats, cases: Floats, others: Floats) -> tuple[Floats, Floats]:
    """For each sample's counts: the predictive MIC, and r x SD x log odds."""
    size = cases + others
    n = size.sum(axis=1)
    share, mean = cases.sum(axis=1) / n, size @ levels / n
    centred = levels - mean[:, None]
    odds = logit(share)
    intercept, slope = odds.copy(), np.zeros(len(n))
    for _ in range(_NEWTON_STEPS):
        chance = expit(intercept[:, None] + slope[:, None] * centred)
        gap, weight = cases - size * chance, size * chance * (1 - chance)
        a, b, c = ((weight * centred**power).sum(axis=1) for power in range(3))
        first, second = gap.sum(axis=1), (gap * centred).sum(axis=1)
        step = ratio(a * second - b * first, a * c - b * b)
        intercept += ratio(c * first - b * second, a * c - b * b)
        slope += step
        if not (unsettled := abs(step) > _TOLERANCE).any():
            break
    predictive = mean + (odds - intercept) / np.where(unsettled | (slope == 0), np.nan, slope)
    covariance = (cases * centred).sum(axis=1) / (n - 1)
    return predictive, covariance / np.sqrt(share * (1 - share) * n / (n - 1)) * odds


def _estimate(values: Floats) -> Estimate:
    """The first value is the real sample's."""
    lower, upper = np.nanquantile(values, [0.025, 0.975]).tolist()
    return Estimate(float(values[0]), lower, upper)
