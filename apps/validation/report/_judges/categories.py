"""How the answer options work."""

import math
from collections.abc import Callable

import numpy as np

from apps.core.text import some
from apps.validation.report import findings
from apps.validation.report._judges.judgement import ENOUGH_PEOPLE, Judgement, diagnosis
from apps.validation.report._steps import Version
from psychometrics.problems import AnalysisError
from psychometrics.rasch.diagnostics import ItemCategories


def _every(version: Version, passes: Callable[[ItemCategories], object]) -> Judgement:
    failed = [each.item for each in diagnosis(version).categories if not passes(each)]
    return (
        Judgement(f"Not in {some(failed)}", False) if failed else Judgement("In every item", True)
    )


def _of_thresholds(version: Version, low: float, high: float) -> Judgement:
    """Whether each threshold is from `low` to `high` above the one before."""
    calibration = findings.fitted(version).calibration
    if max(map(len, calibration.thresholds)) < 2:
        raise AnalysisError("dichotomous", "Items with two answers have only one threshold.")
    ses = dict(zip(calibration.items, calibration.threshold_ses, strict=True))

    def within(item: ItemCategories, z: float) -> bool:
        margin = z * np.hypot(ses[item.item][1:], ses[item.item][:-1])
        return bool(((low - margin <= item.advances) & (item.advances <= high + margin)).all())

    found = _every(version, lambda item: within(item, 0))
    if not found.met and _every(version, lambda item: within(item, 1.96)).met:
        return Judgement(found.value, None, "The limit is missed, but by less than the error.")
    is_small = findings.fitted(version).people < ENOUGH_PEOPLE
    if found.met and is_small and not _every(version, lambda item: within(item, -1.96)).met:
        return Judgement(found.value, None, "The limit is met, but by less than the error.")
    return found


def thresholds(version: Version) -> Judgement:
    return _of_thresholds(version, 0, math.inf)


def threshold_steps(version: Version, low: float, high: float) -> Judgement:
    return _of_thresholds(version, low, high)


def category_counts(version: Version, fewest: float) -> Judgement:
    codes = version.codes()
    return _every(
        version, lambda c: len(c.codes) == len(codes[c.item]) and c.counts.min() >= fewest
    )


def _of_categories(version: Version, passes: Callable[[ItemCategories], object]) -> Judgement:
    found = _every(version, passes)
    if not found.met and _every(version, lambda item: passes(item) or not item.enough_answers).met:
        return Judgement(found.value, None, "These have a rare answer, so it may be chance.")
    return found


def category_order(version: Version) -> Judgement:
    return _of_categories(version, lambda item: item.measures_rise)


def category_outfit(version: Version, most: float) -> Judgement:
    return _of_categories(version, lambda item: (item.outfit < most).all())
