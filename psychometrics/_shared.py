"""Input checks, small sums and lists of names that the analyses share."""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from psychometrics.data import Flags, Floats, ItemScores
from psychometrics.problems import AnalysisError, Caution

FEWEST_PEOPLE = 3
LIMITS = np.array([0.975, 0.025])  # the F quantiles behind a lower and an upper 95% limit
_SMALL_SAMPLE = 30  # Koo and Li's (2016) least number for a reliability study
_NAMES_SHOWN = 10


def numbers(given: ArrayLike, name: str, dimensions: int = 1) -> Floats:
    """Finite numbers, with NaN for None."""
    try:
        values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise AnalysisError("not_numbers", f"{name} must hold only numbers.") from error
    if values.ndim != dimensions:
        shape = "one column" if dimensions == 1 else "a table"
        raise AnalysisError("bad_shape", f"{name} must be {shape} of numbers.")
    if np.isinf(values).any():
        raise AnalysisError("not_numbers", f"{name} must hold only finite numbers.")
    return values


def as_labels(given: Iterable[object]) -> NDArray[np.str_]:
    """Empty for None, NaN and blank. A column of codes with gaps arrives as floats."""

    def text(label: object) -> str:
        if isinstance(label, float | np.floating):
            return "" if np.isnan(label) else str(label).removesuffix(".0")
        return "" if label is None else str(label).strip()

    return np.array([text(label) for label in given], dtype=np.str_)


def complete_pairs(first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
    x, y = numbers(first, "The first scores"), numbers(second, "The second scores")
    check_lengths(len(x), len(y))
    both = ~np.isnan(x + y)
    return x[both], y[both]


def complete_rows(scores: ItemScores) -> tuple[Floats, list[Caution]]:
    if len(scores.items) < 2:
        raise AnalysisError("too_few_items", "At least 2 items are needed.")
    answered = ~np.isnan(scores.values)
    values = scores.values[answered.all(axis=1)]
    if len(values) < FEWEST_PEOPLE and not answered.all():
        together = answered.T.astype(np.float64) @ answered
        a, b = np.unravel_index(together.argmin(), together.shape)
        if together[a, b] == 0 and together.diagonal().all():
            message = f"Nobody answered both {scores.items[a]} and {scores.items[b]}."
            raise AnalysisError("never_answered_together", message)
    cautions = sample_cautions(len(values), "answered every item")
    if len(values) < len(answered) / 2:
        message = f"Only {len(values)} of {len(answered)} people answered every item and are used."
        cautions.append(Caution("many_incomplete", message))
    return values, cautions


def sample_cautions(n: int, who: str) -> list[Caution]:
    """Refuses a sample too small to analyse, and warns of one too small to rely on."""
    if n < FEWEST_PEOPLE:
        message = f"At least {FEWEST_PEOPLE} people who {who} are needed; there are {n}."
        raise AnalysisError("too_few_people", message)
    if n < _SMALL_SAMPLE:
        return [Caution("small_sample", f"Only {n} people {who}, so the results are imprecise.")]
    return []


def check_lengths(first: int, second: int) -> None:
    if first != second:
        message = f"Both sets need one row for each person, but they have {first} and {second}."
        raise AnalysisError("wrong_length", message)


def check_choice(name: str, given: str, choices: Sequence[str]) -> None:
    if given not in choices:
        raise AnalysisError("bad_option", f"The {name} must be one of: {', '.join(choices)}.")


def is_constant(values: Floats, scale: float | None = None) -> bool:
    """Whether values differ by no more than rounding error in numbers as large as `scale`."""
    return bool(np.ptp(values) <= 1e-11 * (np.abs(values).max() if scale is None else scale))


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Floats:
    """top / bottom wherever the bottom is positive. The caller owes a caution for each NaN."""
    tops, bottoms = np.broadcast_arrays(np.asarray(top, float), np.asarray(bottom, float))
    result: Floats = np.divide(tops, bottoms, out=np.full_like(tops, otherwise), where=bottoms > 0)
    return result


def listed(names: Sequence[str], chosen: Flags | None = None) -> str:
    picked = list(names if chosen is None else compress(names, chosen))
    more = len(picked) - _NAMES_SHOWN
    return ", ".join(picked[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def item_caution(code: str, message: str, items: Sequence[str], chosen: Flags) -> list[Caution]:
    """One caution naming the chosen items, or none if there are none."""
    return [Caution(code, f"{message}: {listed(items, chosen)}.")] if chosen.any() else []
