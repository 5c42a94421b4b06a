"""Items that are scored the other way round from the rest."""

import numpy as np

from psychometrics._shared import ratio
from psychometrics.data import Scores, as_item_scores

# Our own limits: an item that is merely unrelated must not be called reversed.
_WEAKEST, _STANDARD_ERRORS = 0.15, 2.5


def opposed_items(scores: Scores) -> tuple[str, ...]:
    """Items that clearly fall as the others rise, once any others like them are turned round.

    The first principal component divides the items in two, and the smaller side is suspect.
    A missing answer counts as the item's mean.
    """
    data = as_item_scores(scores)
    answered = ~np.isnan(data.values)
    n = answered.sum(axis=0)
    centred = np.where(answered, data.values - ratio(np.nansum(data.values, axis=0), n), 0)
    standard = np.nan_to_num(ratio(centred, np.linalg.norm(centred, axis=0)))
    matrix = standard.T @ standard
    loadings = np.linalg.eigh(matrix).eigenvectors[:, -1]
    signs = np.sign(loadings.round(12))
    signs *= np.sign(signs.sum()) or signs[np.abs(signs).argmax()]
    with_rest = matrix @ signs - signs * matrix.diagonal()
    rest = signs @ matrix @ signs - 2 * signs * with_rest - signs**2 * matrix.diagonal()
    r = ratio(with_rest, np.sqrt(rest.clip(0)))
    clear = r < -np.maximum(_WEAKEST, _STANDARD_ERRORS / np.sqrt(n.clip(1)))
    return tuple(np.array(data.items)[(signs < 0) & clear].tolist())
