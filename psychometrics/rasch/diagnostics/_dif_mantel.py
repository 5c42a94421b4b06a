"""Uniform differential item functioning by Mantel's test, as in the FCIM paper."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from psychometrics._shared import listed, ratio
from psychometrics.data import Floats, Integers
from psychometrics.problems import Caution
from psychometrics.rasch.diagnostics._grouping import grouping
from psychometrics.rasch.diagnostics._residuals import NEGLIGIBLE, Residuals, bonferroni


@dataclass(frozen=True, eq=False)
class MantelDif:
    """One entry for each item."""

    groups: tuple[str, ...]
    sizes: tuple[int, ...]
    chi_square: Floats
    df: Integers
    p: Floats
    # Bonferroni, for the number of items.
    p_adjusted: Floats
    # Items x the groups after the first. Positive where a group scores higher than the first.
    log_odds_ratios: Floats
    cautions: tuple[Caution, ...]


def dif_mantel(residuals: Residuals, groups: Iterable[object]) -> MantelDif:
    """Compares the groups' mean scores on each item among people with the same total.

    Someone who skipped items is matched on the total expected of them on all the items. There is
    no continuity correction. The size is Liu and Agresti's cumulative log odds ratio.
    """
    found = grouping(groups, len(residuals.scores), residuals.rows)
    strata = np.rint(residuals.expected_totals).astype(np.intp)
    tests, sizes = [], []
    for item, codes in enumerate(residuals.calibration.categories):
        people = residuals.answered[:, item] & (found.member_of >= 0)
        scores = residuals.observed[people, item].astype(np.intp)
        counts = np.zeros((strata.max() + 1, len(found.names), len(codes)))
        np.add.at(counts, (strata[people], found.member_of[people], scores), 1)
        tests.append(_mantel(counts))
        sizes.append([_log_odds(counts[:, g], counts[:, 0]) for g in range(1, len(found.names))])

    chi_square, df = (np.array(each) for each in zip(*tests, strict=True))
    cautions = list(found.cautions)
    if (undefined := np.isnan(sizes).any(axis=1) | (df == 0)).any():
        message = (
            f"Mantel's test or its odds ratio is undefined for {listed(residuals.items, undefined)}"
            ": too few people from different groups have the same total."
        )
        cautions.append(Caution("untestable_dif", message))
    p = chdtrc(df, chi_square)
    return MantelDif(
        groups=found.names,
        sizes=found.sizes,
        chi_square=chi_square,
        df=df,
        p=p,
        p_adjusted=bonferroni(p, len(p)),
        log_odds_ratios=np.array(sizes),
        cautions=tuple(cautions),
    )


def _mantel(counts: Floats) -> tuple[float, int]:
    """The chi-square and its df, from counts by stratum, group and score."""
    counts = counts[counts.sum(axis=(1, 2)) > 1]
    scores = np.arange(counts.shape[2])
    sizes, sums = counts.sum(axis=2), counts @ scores
    n, total, squares = sizes.sum(axis=1), sums.sum(axis=1), counts.sum(axis=1) @ scores**2
    gaps = sums.sum(axis=0) - (total / n) @ sizes
    spread = (n * squares - total**2) / (n**2 * (n - 1))
    covariance = np.diag((spread * n) @ sizes) - (sizes.T * spread) @ sizes
    values, vectors = np.linalg.eigh(covariance)
    if not (kept := values > NEGLIGIBLE * max(values[-1], 1)).any():
        return np.nan, 0
    return float(((gaps @ vectors[:, kept]) ** 2 / values[kept]).sum()), int(kept.sum())


def _log_odds(group: Floats, reference: Floats) -> float:
    """Both are counts by stratum and score."""
    running = [each.cumsum(axis=1) for each in (group, reference)]
    low, reference_low = (each[:, :-1] for each in running)
    high, reference_high = (each[:, -1:] - each[:, :-1] for each in running)
    n = (group + reference).sum(axis=1, keepdims=True)
    higher, lower = (
        ratio(each, n, 0).sum() for each in (high * reference_low, low * reference_high)
    )
    return float(np.log(higher / lower)) if higher and lower else np.nan
