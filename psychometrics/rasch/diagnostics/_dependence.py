"""Local dependence: what two items share once the trait is taken out."""

from dataclasses import dataclass

import numpy as np

from psychometrics._shared import ratio
from psychometrics.data import Flags, Floats
from psychometrics.problems import AnalysisError, Caution
from psychometrics.rasch.diagnostics._residuals import NEGLIGIBLE, Residuals

_LIMIT = 0.3  # Mills et al. 2010 and Skogestad et al. 2023
_FEWEST_IN_COMMON = 3
# With fewer people than this, a correlation's standard error is over half the limit.
_STABLE_IN_COMMON = 45


@dataclass(frozen=True)
class ItemPair:
    first: str
    second: str
    q3: float
    standardised: float


@dataclass(frozen=True, eq=False)
class LocalDependence:
    """Both matrices are items x items."""

    # Yen's Q3, of raw residuals, as in the FCIM paper.
    q3: Floats
    # Of standardised residuals, RUMM-style.
    standardised: Floats
    # Over all pairs. Near -1 / (items - 1) when the items are independent.
    mean_q3: float
    largest: ItemPair
    limit: float
    # Pairs with either correlation above the limit, the largest Q3 first.
    dependent: tuple[ItemPair, ...]
    cautions: tuple[Caution, ...]


def local_dependence(residuals: Residuals, limit: float = _LIMIT) -> LocalDependence:
    """Pearson correlations of residuals, each over the people who answered both items."""
    items = residuals.items
    if len(items) < 3:
        message = "Two items' residuals always mirror each other. At least 3 are needed."
        raise AnalysisError("too_few_items", message)
    q3, in_common = correlations(residuals.raw, residuals.answered)
    standardised, _ = correlations(residuals.standardised, residuals.answered)
    upper = np.triu_indices(len(items), 1)
    pairs = [
        ItemPair(items[i], items[j], float(q3[i, j]), float(standardised[i, j]))
        for i, j in zip(*upper, strict=True)
        if not np.isnan(q3[i, j] + standardised[i, j])
    ]
    if not pairs:
        raise AnalysisError("too_few_people", "No two items have enough answers in common.")
    pairs.sort(key=lambda pair: -pair.q3)

    cautions = []
    if lost := len(upper[0]) - len(pairs):
        message = (
            f"No residual correlation for {lost} of {len(upper[0])} pairs of items: too few "
            "people answered both, or their residuals do not vary."
        )
        cautions.append(Caution("unpaired_items", message))
    if (in_common[~np.isnan(q3)] < _STABLE_IN_COMMON).any():
        message = (
            f"Some residual correlations rest on under {_STABLE_IN_COMMON} people, "
            "so they can be large by chance."
        )
        cautions.append(Caution("unstable_correlations", message))
    return LocalDependence(
        q3=q3,
        standardised=standardised,
        mean_q3=float(np.mean([pair.q3 for pair in pairs])),
        largest=pairs[0],
        limit=limit,
        dependent=tuple(pair for pair in pairs if max(pair.q3, pair.standardised) > limit),
        cautions=tuple(cautions),
    )


def correlations(values: Floats, answered: Flags) -> tuple[Floats, Floats]:
    """Pairwise correlations of columns that hold 0 where unanswered, and the people in each."""
    present = answered.astype(np.float64)
    n, sums = present.T @ present, values.T @ present
    squares = (values**2).T @ present - ratio(sums**2, n, 0)
    squares[(squares < NEGLIGIBLE) | (n < _FEWEST_IN_COMMON)] = 0
    products = values.T @ values - ratio(sums * sums.T, n, 0)
    return ratio(products, np.sqrt(squares * squares.T)).clip(-1, 1), n
