"""Partial gamma: how two items go together among people who are level on the rest."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from psychometrics._shared import ratio
from psychometrics.data import Floats, Scores, as_item_scores, positions
from psychometrics.problems import AnalysisError

_CELLS_AT_ONCE = 2**15


@dataclass(frozen=True)
class PartialGamma:
    gamma: float
    se: float


def partial_gamma(scores: Scores, first: str, second: str) -> PartialGamma:
    """Davis's (1967) coefficient, within each level of the total without `second`.

    (C - D) / (C + D), over pairs of people ranked alike (C) and oppositely (D) by the two items.
    Under the Rasch model it is 0. People with any missing answer are left out.
    """
    data = as_item_scores(scores).complete()
    if not len(data):
        raise AnalysisError("too_few_people", "Nobody answered every item.")
    values = (data.values - data.values.min(axis=0)).astype(np.intp)
    a, b = positions(data.items, [first, second])
    gamma, se = gammas(values[None, :, a], values[None, :, b], values.sum(axis=1))
    return PartialGamma(float(gamma[0]), float(se[0]))


def gammas(
    first: NDArray[Any], second: NDArray[Any], totals: NDArray[Any]
) -> tuple[Floats, Floats]:
    """With its standard error, for each row of two tables of samples x persons, scored from 0."""
    shape = int(first.max()) + 1, int(totals.max()) + 1, int(second.max()) + 1
    size = max(_CELLS_AT_ONCE // math.prod(shape), 1)
    batches = (slice(start, start + size) for start in range(0, len(first), size))
    gamma, se = np.hstack([_batch(first[at], second[at], totals, shape) for at in batches])
    return gamma, se


def _batch(
    first: NDArray[Any], second: NDArray[Any], totals: NDArray[Any], shape: tuple[int, int, int]
) -> Floats:
    rows, strata, columns = shape
    whole = rows, len(first), strata, columns
    cells = np.ravel_multi_index(
        (first, np.arange(len(first))[:, None], totals - second, second), whole
    )
    counts = (
        np.bincount(cells.ravel(), minlength=math.prod(whole)).reshape(whole).astype(np.float64)
    )
    down, across = (np.sign(np.subtract.outer(range(n), range(n))) * 1.0 for n in (rows, columns))

    def others(by_row: Floats, by_column: Floats) -> Floats:
        weighed = (by_row @ counts.reshape(rows, -1)).reshape(-1, columns) @ by_column.T
        return weighed.reshape(whole)

    def total(values: Floats) -> Floats:
        return np.asarray(np.einsum("asrb,asrb->s", counts, values))

    # For someone in each cell: those who agree with them less those who disagree, and both.
    net, untied = others(down, across), others(abs(down), abs(across))
    pairs = total(untied)
    gamma = ratio(total(net), pairs)
    return np.array(
        [gamma, ratio(2 * np.sqrt(total((net - gamma[:, None, None] * untied) ** 2)), pairs)]
    )
