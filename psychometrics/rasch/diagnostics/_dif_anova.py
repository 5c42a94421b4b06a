"""Differential item functioning by a two-way analysis of variance of residuals, RUMM-style."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from psychometrics._shared import listed, ratio
from psychometrics.data import Floats, Integers
from psychometrics.problems import Caution
from psychometrics.rasch.diagnostics._grouping import grouping
from psychometrics.rasch.diagnostics._intervals import (
    IntervalMeans,
    class_intervals,
    interval_means,
)
from psychometrics.rasch.diagnostics._residuals import NEGLIGIBLE, Residuals, bonferroni

_EFFECTS = 3


@dataclass(frozen=True, eq=False)
class Effect:
    """One entry for each item."""

    f: Floats
    df: Integers
    df_within: Integers
    p: Floats
    # Bonferroni, for three effects on every item.
    p_adjusted: Floats


@dataclass(frozen=True, eq=False)
class AnovaDif:
    groups: tuple[str, ...]
    sizes: tuple[int, ...]
    # Of the group.
    uniform: Effect
    # Of the group by class interval.
    non_uniform: Effect
    # Of the class interval, which is misfit and not DIF.
    class_interval: Effect
    # For each item, for each group.
    means: tuple[tuple[IntervalMeans, ...], ...]
    cautions: tuple[Caution, ...]


def dif_anova(
    residuals: Residuals, groups: Iterable[object], intervals: int | None = None
) -> AnovaDif:
    """Fits z ~ class interval * group to each item, with Type II sums of squares.

    `groups` has a label for each row of the scores. People without one are left out.
    """
    found = grouping(groups, len(residuals.scores), residuals.rows)
    tables, means, places = [], [], range(len(found.names))
    cut = class_intervals(residuals, intervals, among=found.member_of >= 0)
    for item, (people, interval) in enumerate(cut):
        group = found.member_of[people]
        tables.append(_sums_of_squares(residuals.standardised[people, item], interval, group))
        members = (group == place for place in places)
        means.append(
            tuple(interval_means(residuals, item, people[m], interval[m]) for m in members)
        )

    squares, freedom = np.transpose(tables, (1, 2, 0))
    df = freedom.astype(np.intp)
    mean_squares = ratio(np.where(squares > NEGLIGIBLE, squares, 0), df)
    f = ratio(mean_squares[:-1], mean_squares[-1])
    p = fdtrc(df[:-1], df[-1], f)
    adjusted = bonferroni(p, _EFFECTS * len(residuals.items))
    uniform, non_uniform, class_interval = (
        Effect(f[each], df[each], df[-1], p[each], adjusted[each]) for each in range(_EFFECTS)
    )
    cautions = list(found.cautions)
    if (undefined := np.isnan(f.sum(axis=0))).any():
        message = (
            f"The ANOVA cannot test every effect for {listed(residuals.items, undefined)}: "
            "too few people from different groups share a class interval."
        )
        cautions.append(Caution("untestable_dif", message))
    return AnovaDif(
        found.names,
        found.sizes,
        uniform,
        non_uniform,
        class_interval,
        tuple(means),
        tuple(cautions),
    )


def _sums_of_squares(z: Floats, interval: Integers, group: Integers) -> Floats:
    """Sums of squares over their df, for group, interaction, interval and within cells."""
    if not len(z):
        return np.zeros((2, _EFFECTS + 1))
    width = group.max() + 1
    cell = interval * width + group
    sizes = np.bincount(cell)
    cell_means, filled = ratio(np.bincount(cell, z), sizes), np.flatnonzero(sizes)
    within = ((z - cell_means[cell]) ** 2).sum(), len(z) - len(filled)

    # Every model is constant within a cell, so it can be fitted to the cells' means.
    weights = np.sqrt(sizes[filled])
    target = cell_means[filled] * weights
    by_interval, by_group = (np.eye(each.max() + 1)[each] for each in np.divmod(filled, width))

    def unexplained(design: Floats) -> Floats:
        weighted = design * weights[:, None]
        solution, _, rank, _ = np.linalg.lstsq(weighted, target, rcond=NEGLIGIBLE)
        return np.array([((target - weighted @ solution) ** 2).sum(), len(filled) - rank])

    both = unexplained(np.hstack([by_interval, by_group]))
    return np.array([unexplained(by_interval) - both, both, unexplained(by_group) - both, within]).T
