"""The RUMM-style item-trait chi-square."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from psychometrics._shared import listed
from psychometrics.data import Floats, Integers
from psychometrics.problems import AnalysisError, Caution
from psychometrics.rasch.diagnostics._intervals import (
    IntervalMeans,
    class_intervals,
    interval_means,
)
from psychometrics.rasch.diagnostics._residuals import Residuals, bonferroni


@dataclass(frozen=True, eq=False)
class ItemTrait:
    """One entry for each item, then their total."""

    chi_square: Floats
    df: Integers
    p: Floats
    # Bonferroni, for the number of items.
    p_adjusted: Floats
    means: tuple[IntervalMeans, ...]
    total_chi_square: float
    total_df: int
    total_p: float
    cautions: tuple[Caution, ...]


def item_trait(
    residuals: Residuals, intervals: int | None = None, *, sample_size: int | None = None
) -> ItemTrait:
    """Sums (sum(x) - sum(E))^2 / sum(V) over class intervals, on one df fewer than there are.

    By default there is an interval for every 50 people, and from 2 to 10 of them. One with a
    single person is skipped. `sample_size` scales each chi-square to that many people.
    """
    if sample_size is not None and sample_size < 1:
        raise AnalysisError("bad_option", "The sample size must be at least 1.")
    items, people_in_all = residuals.items, len(residuals.rows)
    chi_square, df, means = np.full(len(items), np.nan), np.zeros(len(items), np.intp), []
    for place, (people, interval) in enumerate(class_intervals(residuals, intervals)):
        means.append(interval_means(residuals, place, people, interval))
        kept = np.bincount(interval) > 1
        if kept.sum() > 1:
            gaps = np.bincount(interval, residuals.raw[people, place])[kept]
            variances = np.bincount(interval, residuals.variance[people, place])[kept]
            chi_square[place], df[place] = (gaps**2 / variances).sum(), kept.sum() - 1
    if not df.any():
        message = "People's measures vary too little to form two class intervals."
        raise AnalysisError("too_few_intervals", message)
    chi_square *= (sample_size or people_in_all) / people_in_all

    cautions = []
    if not df.all():
        message = f"No chi-square for {listed(items, df == 0)}: under two class intervals."
        cautions.append(Caution("too_few_intervals", message))
    p, total = chdtrc(df, chi_square), float(np.nansum(chi_square))
    return ItemTrait(
        chi_square=chi_square,
        df=df,
        p=p,
        p_adjusted=bonferroni(p, len(items)),
        means=tuple(means),
        total_chi_square=total,
        total_df=int(df.sum()),
        total_p=float(chdtrc(df.sum(), total)),
        cautions=tuple(cautions),
    )
