"""Means, missing answers, floors and ceilings. Shares run from 0 to 1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from psychometrics._shared import item_caution, numbers, ratio, sample_cautions
from psychometrics.data import Floats, Integers, Scores, as_item_scores
from psychometrics.problems import AnalysisError, Caution

_CROWDED_END = 0.15  # Terwee et al. 2007


@dataclass(frozen=True)
class ItemDescriptives:
    """`counts` has a row for each item and a column for each of `categories`, the scores seen."""

    items: tuple[str, ...]
    n: Integers
    missing: Floats
    mean: Floats
    sd: Floats
    median: Floats
    lowest: Floats
    highest: Floats
    floor: Floats
    ceiling: Floats
    categories: Floats
    counts: Integers
    cautions: tuple[Caution, ...]


@dataclass(frozen=True)
class ScaleDescriptives:
    n: int
    missing: float
    mean: float
    sd: float
    quartiles: tuple[float, float, float]
    minimum: float
    maximum: float
    floor: float
    ceiling: float
    cautions: tuple[Caution, ...]


def describe_items(
    scores: Scores, lowest: ArrayLike | None = None, highest: ArrayLike | None = None
) -> ItemDescriptives:
    """Describes each item among the people who answered it. The SD has divisor n - 1.

    Floor and ceiling are the shares at the lowest and highest possible scores, given once or for
    each item. Otherwise the lowest and highest seen on any item stand in, with a caution.
    """
    scores = as_item_scores(scores)
    values, items = scores.values, scores.items
    answered = ~np.isnan(values)
    categories = np.unique(values[answered])
    if not categories.size:
        raise AnalysisError("too_few_people", "There are no answers.")
    low = _limits(categories[0] if lowest is None else lowest, len(items))
    high = _limits(categories[-1] if highest is None else highest, len(items))
    if (outside := ((values < low) | (values > high)).any(axis=0)).any():
        at = outside.argmax()
        message = f"Item {items[at]} has a score outside {low[at]:g} to {high[at]:g}."
        raise AnalysisError("out_of_range", message)

    given = [column[~np.isnan(column)] for column in values.T]
    n = answered.sum(axis=0)
    mean = ratio(np.nansum(values, axis=0), n)
    sd = np.sqrt(ratio(np.nansum((values - mean) ** 2, axis=0), n - 1))
    counts = [np.bincount(categories.searchsorted(x), minlength=len(categories)) for x in given]
    cautions = item_caution("unanswered_item", "Too few answers to describe", items, n < 2)
    cautions += item_caution("constant_item", "Everyone scored the same", items, sd == 0)
    if lowest is None or highest is None:
        message = f"Floor and ceiling take the items to run from {low.min():g} to {high.max():g}."
        cautions.append(Caution("range_assumed", message))
    return ItemDescriptives(
        items=items,
        n=n,
        missing=1 - n / len(values),
        mean=mean,
        sd=sd,
        median=np.array([np.median(x) if x.size else np.nan for x in given]),
        lowest=low,
        highest=high,
        floor=ratio((values == low).sum(axis=0), n),
        ceiling=ratio((values == high).sum(axis=0), n),
        categories=categories,
        counts=np.array(counts),
        cautions=tuple(cautions),
    )


def describe_scale(totals: ArrayLike, lowest: float, highest: float) -> ScaleDescriptives:
    """Describes a scale's scores, given the lowest and highest possible.

    More than 15% of people at either end is a floor or ceiling effect (Terwee et al. 2007).
    Quartiles interpolate linearly, as in R. People with no score count only towards `missing`.
    """
    everyone = numbers(totals, "The scale's scores")
    values = everyone[~np.isnan(everyone)]
    cautions = sample_cautions(len(values), "have a score")
    if not lowest <= values.min() <= values.max() <= highest:
        raise AnalysisError("out_of_range", f"A score lies outside {lowest:g} to {highest:g}.")
    floor, ceiling = float((values == lowest).mean()), float((values == highest).mean())
    for code, end, share in (("floor", "lowest", floor), ("ceiling", "highest", ceiling)):
        if share > _CROWDED_END:
            message = f"{share:.1%} have the {end} possible score, and cannot be told apart."
            cautions.append(Caution(f"{code}_effect", message))
    first, median, third = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    return ScaleDescriptives(
        n=len(values),
        missing=1 - len(values) / len(everyone),
        mean=float(values.mean()),
        sd=float(values.std(ddof=1)),
        quartiles=(first, median, third),
        minimum=float(values.min()),
        maximum=float(values.max()),
        floor=floor,
        ceiling=ceiling,
        cautions=tuple(cautions),
    )


def _limits(given: ArrayLike, items: int) -> Floats:
    limits = numbers(np.atleast_1d(given), "The possible scores")
    if len(limits) not in (1, items) or np.isnan(limits).any():
        raise AnalysisError("wrong_length", "Give one possible score, or one for each item.")
    return np.resize(limits, items)
