"""How well the answers to single items repeat."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from psychometrics._shared import (
    FEWEST_PEOPLE,
    check_choice,
    check_lengths,
    complete_pairs,
    listed,
    ratio,
)
from psychometrics.data import Floats, Integers, Scores, as_item_scores
from psychometrics.problems import AnalysisError, Caution
from psychometrics.retest._icc import Iccs, intraclass

Weights = Literal["quadratic", "linear"]

_SUMMARIES = {
    "too_few_people": "Too few people answered both times",
    "no_variance": "Everyone scored the same, so there is no ICC",
    "small_sample": "Few people answered both times, so the results are imprecise",
    "perfect_agreement": "Every answer was repeated exactly, so there are no intervals",
    "constant_difference": "Everyone changed by the same amount, so some intervals are not given",
    "undefined_icc": "People differ too little for some ICCs or their limits to be worked out",
    "negative_icc": "The ICC is below 0",
}


@dataclass(frozen=True)
class ItemAgreement:
    items: tuple[str, ...]
    n: Integers
    icc: tuple[Iccs | None, ...]  # None, with a caution, where an item allows none
    kappa: Floats
    exact: Floats  # the share who gave the same answer twice
    first_mean: Floats
    second_mean: Floats
    cautions: tuple[Caution, ...]


def item_agreement(first: Scores, second: Scores, weights: Weights = "quadratic") -> ItemAgreement:
    """ICCs and Cohen's (1968) weighted kappa for each item, with people in the same order.

    Kappa is 1 - observed disagreement / disagreement expected by chance, where disagreement is
    the squared or absolute distance between scores, so an unused category still counts as a step.
    Each item uses everyone who answered it both times.
    """
    check_choice("weights", weights, get_args(Weights))
    before, after = as_item_scores(first), as_item_scores(second)
    check_lengths(len(before), len(after))
    if set(before.items) != set(after.items):
        raise AnalysisError("different_items", "Both sittings must have the same items.")
    columns = zip(before.values.T, after.select(before.items).values.T, strict=True)
    pairs = [complete_pairs(x, y) for x, y in columns]
    iccs, codes = zip(*(_icc(x, y) for x, y in pairs), strict=True)
    cautions = [
        Caution(code, f"{summary}: {listed(before.items, chosen)}.")
        for code, summary in _SUMMARIES.items()
        if (chosen := np.array([code in each for each in codes])).any()
    ]
    n = np.array([len(x) for x, _ in pairs])
    return ItemAgreement(
        items=before.items,
        n=n,
        icc=iccs,
        kappa=np.array([_kappa(x, y, weights) for x, y in pairs]),
        exact=ratio([(x == y).sum() for x, y in pairs], n),
        first_mean=ratio([x.sum() for x, _ in pairs], n),
        second_mean=ratio([y.sum() for _, y in pairs], n),
        cautions=tuple(cautions),
    )


def _icc(x: Floats, y: Floats) -> tuple[Iccs | None, set[str]]:
    try:
        iccs = intraclass(np.column_stack([x, y]))
    except AnalysisError as error:
        return None, {error.code}
    return iccs, {caution.code for caution in iccs.cautions}


def _kappa(x: Floats, y: Floats, weights: Weights) -> float:
    if len(x) < FEWEST_PEOPLE:
        return math.nan
    power = 2 if weights == "quadratic" else 1
    rows, row_counts = np.unique(x, return_counts=True)
    columns, column_counts = np.unique(y, return_counts=True)
    by_chance = row_counts @ np.abs(rows[:, None] - columns) ** power @ column_counts / len(x)
    return float(1 - ratio((np.abs(x - y) ** power).sum(), by_chance))
