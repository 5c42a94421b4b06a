"""What a judge says, and the comparisons that all judges share."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from apps.validation.report import findings
from apps.validation.report._formats import shown, span
from apps.validation.report._steps import Version
from apps.validation.report.outputs import Style
from psychometrics.problems import AnalysisError
from psychometrics.rasch.diagnostics import Diagnosis

ENOUGH_PAIRS = 50  # Terwee et al. 2007
ENOUGH_PEOPLE = 100  # our own limit
_MOST_PLACES = 6

_Part = TypeVar("_Part")
Test = Callable[[float, float], bool]


class Judgement(NamedTuple):
    value: str
    # None for "cannot tell".
    met: bool | None
    # In place of the criterion's own.
    sentence: str = ""


def needed(part: _Part | None) -> _Part:
    if part is None or (isinstance(part, float) and not math.isfinite(part)):
        raise AnalysisError("not_computed", "There are too few items or answers to work it out.")
    return part


def diagnosis(version: Version) -> Diagnosis:
    return findings.fitted(version).diagnosis


def beside(value: float, bound: float) -> str:
    """So that 0.8504 is not shown as 0.85 beside "above 0.85: met"."""
    places = 2
    while value != bound and round(value, places) == bound and places < _MOST_PLACES:
        places += 1
    return shown(value) if places == 2 else f"{value:.{places}f}"


def against(value: float | None, test: Test, bound: float, style: Style = "2") -> Judgement:
    number = needed(value)
    text = beside(number, bound) if style == "2" else shown(number, style)
    return Judgement(text, bool(test(number, bound)))


def unless_imprecise(
    found: Judgement, bound: float, limits: Iterable[float], n: int, enough: int
) -> Judgement:
    lower, upper = limits
    if n < enough and lower <= bound <= upper:
        why = f"With {n} people, its 95% interval ({span(lower, upper)}) takes in the limit."
        return Judgement(found.value, None, why)
    return found
