"""Content validity indices from an expert panel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from psychometrics._shared import numbers
from psychometrics.data import Floats, Integers
from psychometrics.problems import AnalysisError, Caution

_FEWEST_EXPERTS = 3  # Lynn 1986


@dataclass(frozen=True)
class ContentValidity:
    experts: Integers  # how many rated each item
    item_cvi: Floats
    scale_cvi_average: float
    scale_cvi_universal: float
    cautions: tuple[Caution, ...]


def content_validity(ratings: ArrayLike) -> ContentValidity:
    """Indices from relevance ratings of 1 to 4, with a row an expert and a column an item.

    I-CVI is the share of experts giving 3 or 4. S-CVI/Ave is its mean, and S-CVI/UA the share of
    items on which it is 1 (Polit, Beck and Owen 2007). A missing rating is left out of its item.
    """
    values = numbers(ratings, "The ratings", dimensions=2)
    rated = ~np.isnan(values)
    if not np.isin(values[rated], (1, 2, 3, 4)).all():
        raise AnalysisError("out_of_range", "Relevance is rated 1, 2, 3 or 4.")
    experts = rated.sum(axis=0)
    if not (experts.size and experts.all()):
        raise AnalysisError("unrated_item", "Every item needs a rating from at least 1 expert.")
    cautions = []
    if experts.min() < _FEWEST_EXPERTS:
        message = f"An item was rated by fewer than {_FEWEST_EXPERTS} experts."
        cautions.append(Caution("few_experts", message))
    item_cvi = (values >= 3).sum(axis=0) / experts
    average, universal = float(item_cvi.mean()), float((item_cvi == 1).mean())
    return ContentValidity(experts, item_cvi, average, universal, tuple(cautions))
