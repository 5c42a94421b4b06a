"""How large differential item functioning is, in each item and in the total."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.special import ndtri

from psychometrics._shared import ratio
from psychometrics.data import Floats
from psychometrics.problems import AnalysisError
from psychometrics.rasch import calibrate, remedies
from psychometrics.rasch.diagnostics._grouping import grouping
from psychometrics.rasch.diagnostics._residuals import Residuals
from psychometrics.rasch.model import item_curves
from psychometrics.rasch.persons import measure

_STEPS, _TOLERANCE = 25, 1e-6
_FEWEST_ANCHORS = 2


@dataclass(frozen=True, eq=False)
class DifSizes:
    """Items x groups, in logits. Positive where a group scores higher than the model expects."""

    groups: tuple[str, ...]
    # NaN for a group that gave only the item's lowest answer, or only its highest.
    shifts: Floats
    ses: Floats


@dataclass(frozen=True)
class DifInTotal:
    """The raw points by which `higher` outscores `lower` at the same level: the widest such gap."""

    higher: str
    lower: str
    gap: float
    gap_lower: float
    gap_upper: float
    # The items pull in opposite ways, and what is left is within chance.
    cancels: bool


def dif_sizes(residuals: Residuals, groups: Iterable[object]) -> DifSizes:
    """Places each item afresh for each group, with the people held still (Winsteps-style)."""
    found = grouping(groups, len(residuals.scores), residuals.rows)
    count, shifts, ses = len(found.names), [], []
    levels, level = np.unique(residuals.measures, return_inverse=True)
    for place, steps in enumerate(residuals.calibration.thresholds):
        people = residuals.answered[:, place] & (found.member_of >= 0)
        cells, size = np.unique(level[people] * count + found.member_of[people], return_counts=True)
        at, member = levels[cells // count], cells % count
        total = np.bincount(found.member_of[people], residuals.observed[people, place], count)
        is_finite = (total > 0) & (total < np.bincount(member, size, count) * len(steps))
        shift, scores = np.zeros(count), np.arange(len(steps) + 1)
        for _ in range(_STEPS):
            chances, _ = item_curves(steps, at + shift[member])
            mean = scores @ chances
            information = np.bincount(member, size * (scores**2 @ chances - mean**2), count)
            step = ratio(total - np.bincount(member, size * mean, count), information, 0)
            shift += step.clip(-1, 1) * is_finite
            if abs(step * is_finite).max() < _TOLERANCE:
                break
        shifts.append(np.where(is_finite, shift, np.nan))
        ses.append(np.sqrt(ratio(1, information * is_finite)))
    return DifSizes(found.names, np.array(shifts), np.array(ses))


def dif_in_total(
    residuals: Residuals, groups: Iterable[object], items: Sequence[str]
) -> DifInTotal:
    """Whether DIF in these items cancels, taking the other items to have none.

    The items are split by group and calibrated again. Each group's expected sum on them is then
    averaged over everyone's measures. The 95% interval is approximate, from the errors of the
    items' locations, and is widened for the number of pairs of groups.
    """
    if len(residuals.items) - len(items) < _FEWEST_ANCHORS:
        message = f"At least {_FEWEST_ANCHORS} items without DIF are needed to compare with."
        raise AnalysisError("too_few_items", message)
    scores, everyone = residuals.scores, np.arange(len(residuals.scores))
    found = grouping(groups, len(scores), everyone)
    labels = [str(place) if place >= 0 else "" for place in found.member_of]
    for item in items:
        scores = remedies.split_item(scores, item, labels)
    split = calibrate(scores)
    measures = measure(split, scores).measures
    measures = measures[~np.isnan(measures)]

    means, variances = np.zeros((2, len(found.names), len(items)))
    for group, item in np.ndindex(means.shape):
        if (name := f"{items[item]}[{group}]") not in split.items:
            message = f"Nobody in the group {found.names[group]} answered {items[item]}."
            raise AnalysisError("empty_item", message)
        place = split.items.index(name)
        chances, _ = item_curves(split.thresholds[place], measures)
        codes = np.array(split.categories[place])
        expected = codes @ chances
        slope = (codes**2 @ chances - expected**2).mean()
        means[group, item] = expected.mean()
        variances[group, item] = (slope * split.location_ses[place]) ** 2
    order = np.argsort(means.sum(axis=1), kind="stable")
    low, high = order[0], order[-1]
    gaps = means[high] - means[low]
    z = ndtri(1 - 0.025 / comb(len(order), 2))
    gap, margin = float(gaps.sum()), float(z * np.sqrt(variances[[low, high]].sum()))
    cancels = bool(gaps.min() < 0 < gaps.max() and gap <= margin)
    return DifInTotal(found.names[high], found.names[low], gap, gap - margin, gap + margin, cancels)
