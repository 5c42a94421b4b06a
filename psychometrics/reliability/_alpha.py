"""Cronbach's alpha and each item's part in it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from psychometrics._shared import LIMITS, complete_rows, is_constant, item_caution, ratio
from psychometrics.data import Floats, Scores, as_item_scores
from psychometrics.problems import AnalysisError, Caution


@dataclass(frozen=True)
class InternalConsistency:
    items: tuple[str, ...]
    n: int
    alpha: float
    lower: float
    upper: float
    standardised_alpha: float
    corrected_item_total: Floats
    alpha_if_deleted: Floats
    cautions: tuple[Caution, ...]


def internal_consistency(scores: Scores) -> InternalConsistency:
    """Cronbach's (1951) alpha, k/(k - 1) (1 - sum of item variances / variance of the total).

    The 95% interval is Feldt's (1965): (1 - true alpha)/(1 - alpha) is F(n - 1, (n - 1)(k - 1)).
    The corrected item-total is an item's Pearson correlation with the sum of the others.
    People with any missing answer are left out. So is a constant item, whose own values are NaN.
    """
    scores = as_item_scores(scores)
    values, cautions = complete_rows(scores)
    varies = np.ptp(values, axis=0) > 0
    values = values[:, varies]
    n, k = values.shape
    total = values.sum(axis=1)
    if k < 2 or is_constant(total):
        raise AnalysisError(
            "no_variance", "Alpha needs at least 2 items that vary, and totals that differ."
        )
    variances = values.var(axis=0)
    rest = (total[:, None] - values).var(axis=0)
    alpha = float(_alpha(k, variances.sum(), total.var()))
    standardised = float(_alpha(k, k, (values / np.sqrt(variances)).sum(axis=1).var()))
    lower, upper = 1 - (1 - alpha) * stats.f.ppf(LIMITS, n - 1, (n - 1) * (k - 1))
    item_total, if_deleted = np.full((2, len(varies)), np.nan)
    item_total[varies] = ratio(total.var() - variances - rest, 2 * np.sqrt(variances * rest))
    if_deleted[varies] = _alpha(k - 1, variances.sum() - variances, rest)

    for code, message, chosen in (
        ("constant_item", "Left out of alpha, as everyone scored the same", ~varies),
        ("reversed_item", "Runs against the other items, and may need reversing", item_total < 0),
        (
            "undefined_if_deleted",
            "No alpha can be worked out from what is left without",
            varies & np.isnan(if_deleted),
        ),
    ):
        cautions += item_caution(code, message, scores.items, chosen)
    if alpha < 0 or not standardised >= 0:
        cautions.append(Caution("negative_alpha", "The items disagree more than they agree."))
    if is_constant(np.ptp(values - values[0], axis=1), scale=1):
        message = "The items are copies of one another, so alpha is 1 whatever they measure."
        cautions.append(Caution("perfect_agreement", message))
    return InternalConsistency(
        items=scores.items,
        n=n,
        alpha=alpha,
        lower=float(lower),
        upper=float(upper),
        standardised_alpha=standardised,
        corrected_item_total=item_total,
        alpha_if_deleted=if_deleted,
        cautions=tuple(cautions),
    )


def _alpha(k: int, item_variance: ArrayLike, total_variance: ArrayLike) -> Floats:
    return ratio(k, k - 1) * (1 - ratio(item_variance, total_variance))
