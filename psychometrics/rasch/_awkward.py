"""Finds what a reader should know about the data behind a calibration."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from psychometrics._shared import listed
from psychometrics.problems import AnalysisError, Caution
from psychometrics.rasch._sample import Ranked, Sample

_SMALL_SAMPLE = 50


def inspect(ranked: Ranked, sample: Sample) -> tuple[Caution, ...]:
    """What is awkward about the sample. Raises if its items cannot share a scale."""
    cautions = [*_links(sample), *_categories(sample), *_reversals(ranked)]
    if (people := sample.scores.shape[1]) < _SMALL_SAMPLE:
        message = (
            f"The calibration rests on {people} people without an extreme total. With fewer "
            f"than {_SMALL_SAMPLE}, it may be very different in another sample."
        )
        cautions.insert(0, Caution("small_sample", message))
    return tuple(cautions)


def _links(sample: Sample) -> Iterator[Caution]:
    if sample.answered.all(axis=0).any():
        return
    answered = sample.answered.astype(np.float32)
    together = answered @ answered.T > 0
    names = np.array(sample.items)
    count, part = connected_components(together, directed=False)
    if count > 1:
        one, other = listed(sample.items, part == 0), listed(sample.items, part != 0)
        raise AnalysisError(
            "disconnected_items",
            f"Nobody without an extreme total answered both one of {one} and one of {other}, "
            "so they cannot be put on one scale.",
        )
    if apart := [f"{a} with {b}" for a, b in names[np.argwhere(np.triu(~together))]]:
        yield Caution(
            "items_never_together",
            f"Some items were never answered together ({listed(apart)}), and are "
            "compared only through other items. That is expected of a split item.",
        )


def _categories(sample: Sample) -> Iterator[Caution]:
    used = [{*codes, *also} for codes, also in zip(sample.categories, sample.merged, strict=True)]
    ranges = [(min(each), max(each)) for each in used]
    # Items may differ in length, so an unused end shows only against what most items share.
    usual = max(set(ranges), key=lambda each: (ranges.count(each), each[1] - each[0]))
    is_shared = 2 * ranges.count(usual) > len(ranges)
    for item, codes, (low, high), merged in zip(
        sample.items, used, ranges, sample.merged, strict=True
    ):
        if len(codes) <= high - low:
            yield Caution(
                "unused_category",
                f"Item {item} has a gap: only {', '.join(map(str, sorted(codes)))} were chosen. "
                "They are scored as consecutive categories. Check that none means 'missing'.",
            )
        elif is_shared and (low, high) != usual and usual[0] <= low and high <= usual[1]:
            yield Caution(
                "unused_category",
                f"Item {item} was answered from {low} to {high}, and most items from {usual[0]} "
                f"to {usual[1]}. It has thresholds only for the categories that were chosen.",
            )
        for code, into in merged.items():
            yield Caution(
                "merged_category",
                f"Only people with an extreme total or a single answer chose {code} on item "
                f"{item}. Its threshold cannot be estimated, so it counts as {into}.",
            )


def _reversals(ranked: Ranked) -> Iterator[Caution]:
    """Items that fall as a person's other answers rise.

    Extreme people count here: leaving them out would itself turn the correlations negative.
    """
    counts = np.array([np.count_nonzero(each) for each in ranked.answered])
    centred = ranked.ranks.astype(np.float32)
    centred -= (centred.sum(axis=1) / counts).astype(np.float32)[:, None]
    centred *= ranked.answered
    products = centred @ centred.T
    # In standard units, so that one long reversed item does not make the others look reversed.
    spread = np.sqrt(products.diagonal())
    products /= np.outer(spread, spread)
    with_rest = products.sum(axis=0) - products.diagonal()
    suspects = []
    # The worst is turned round before the rest are judged, since it drags them down too.
    while with_rest.min() < -1e-5 and (worst := int(with_rest.argmin())) not in suspects:
        suspects.append(worst)
        products[worst] *= -1
        products[:, worst] *= -1
        with_rest = products.sum(axis=0) - products.diagonal()
    for place in sorted(suspects):
        yield Caution(
            "reversed_item",
            f"Item {ranked.items[place]} runs against the other items. Check whether it should "
            "be reverse-scored.",
        )
