"""Threshold order, and Linacre's checks on each item's categories."""

from dataclasses import dataclass

import numpy as np

from psychometrics._shared import ratio
from psychometrics.data import Floats, Integers
from psychometrics.problems import Caution
from psychometrics.rasch.diagnostics._residuals import Residuals
from psychometrics.rasch.model import probabilities

# Linacre's guidelines, as Skogestad et al. 2023 give them in their Table 1.
_FEWEST_ANSWERS = 10
_HIGHEST_OUTFIT = 2.0
_SMALLEST_ADVANCE, _LARGEST_ADVANCE = 1.0, 5.0


@dataclass(frozen=True, eq=False)
class ItemCategories:
    item: str
    # One entry for each category, in the data's own codes.
    codes: tuple[int, ...]
    counts: Integers
    mean_measures: Floats
    outfit: Floats
    # From each threshold to the next.
    advances: Floats
    thresholds_ordered: bool
    # Linacre's four checks.
    enough_answers: bool
    measures_rise: bool
    categories_fit: bool
    advances_in_range: bool
    cautions: tuple[Caution, ...]


def category_checks(residuals: Residuals) -> tuple[ItemCategories, ...]:
    """A category's outfit is its answers' sum of z^2 over the sum that the model expects."""
    return tuple(_check(residuals, place) for place in range(len(residuals.items)))


def _check(residuals: Residuals, place: int) -> ItemCategories:
    calibration, given = residuals.calibration, residuals.answered[:, place]
    item, codes = calibration.items[place], calibration.categories[place]
    scores, measures = residuals.observed[given, place].astype(np.intp), residuals.measures[given]
    counts = np.bincount(scores, minlength=len(codes))
    means = ratio(np.bincount(scores, measures, len(codes)), counts)

    distinct, person, people = np.unique(measures, return_index=True, return_counts=True)
    (chances,) = probabilities([calibration.thresholds[place]], distinct)
    expected, variance = (
        each[given, place][person, None] for each in (residuals.expected, residuals.variance)
    )
    modelled = people @ ratio(chances * (np.arange(len(codes)) - expected) ** 2, variance, 0)
    squares = np.bincount(scores, residuals.standardised[given, place] ** 2, len(codes))
    outfit = ratio(squares, modelled * (counts > 0))

    cautions = []
    if np.isnan(outfit).any():
        message = f"Item {item} has a category with too few answers for a mean measure or outfit."
        cautions.append(Caution("empty_category", message))
    # A category that was skipped or merged away had fewest answers of all.
    none_lost = codes[-1] - codes[0] == len(codes) - 1 and not calibration.merged[place]
    advances = np.diff(calibration.thresholds[place])
    in_range = (advances >= _SMALLEST_ADVANCE) & (advances <= _LARGEST_ADVANCE)
    return ItemCategories(
        item=item,
        codes=codes,
        counts=counts,
        mean_measures=means,
        outfit=outfit,
        advances=advances,
        thresholds_ordered=bool((advances > 0).all()),
        enough_answers=none_lost and bool((counts >= _FEWEST_ANSWERS).all()),
        measures_rise=bool((np.diff(means) > 0).all()),
        categories_fit=bool((outfit < _HIGHEST_OUTFIT).all()),
        advances_in_range=bool(in_range.all()),
        cautions=tuple(cautions),
    )
