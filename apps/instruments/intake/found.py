"""What was understood from pasted text or a file, before anyone has checked it."""

import re
from dataclasses import dataclass, field

from django.utils.html import strip_tags

from apps.core.errors import Refused
from apps.core.spreadsheets.labels import is_non_answer, non_answer_codes
from apps.instruments.conditions import Condition
from apps.instruments.definitions import MOST_OPTIONS, Options
from apps.instruments.parts import refusing_invalid


@dataclass
class FoundItem:
    number: int
    text: str
    variable: str = ""
    stem: str = ""
    options: Options | None = None
    reversed: bool = False
    scales: list[str] = field(default_factory=list)
    asked_if: Condition | None = None


@dataclass
class Found:
    items: list[FoundItem] = field(default_factory=list)
    # Nothing is dropped in silence: what became no item is listed, and doubts are put in words.
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # The form's own words: before its first item, above every item, and at its foot.
    instruction: str = ""
    lead_in: str = ""
    copyright: str = ""


def parse_options(text: str) -> Options:
    """As “0, Never | 1, Rarely”, or one to a line. Codes that are not numbers count from 0.

    An option such as “Not applicable” has no score, so it is kept only as a code for a skip.
    """
    parts = [part.strip() for part in re.split(r"[|\n]|\\n", text) if part.strip()]
    if len(parts) == 1:
        parts = [part.strip() for part in parts[0].split(";") if part.strip()]
    _check_count(len(parts))
    options = list(map(_code_and_label, parts))
    # Where every code is a number, the numbers give the order.
    is_numbered = all(isinstance(code, int) for code, _ in options)
    places = [int(code) if is_numbered else at for at, (code, _) in enumerate(options)]
    skips = non_answer_codes(
        {at: strip_tags(label) for at, (_, label) in zip(places, options, strict=True)}
    )
    non_answers = tuple(
        str(code) for at, (code, _) in zip(places, options, strict=True) if at in skips
    )
    scored = [each for at, each in zip(places, options, strict=True) if at not in skips]
    _check_count(len(scored))
    labels = tuple(label for _, label in scored)
    with refusing_invalid():
        if all(isinstance(code, int) for code, _ in scored):
            values = tuple(int(code) for code, _ in scored)
            return Options(values=values, labels=labels, non_answers=non_answers)
        return Options(
            values=tuple(range(len(scored))),
            labels=labels,
            synonyms={str(code): value for value, (code, _) in enumerate(scored)},
            non_answers=non_answers,
        )


def _code_and_label(option: str) -> tuple[int | str, str]:
    if numbered := re.fullmatch(r"(-?\d{1,4})(?:\s*[,=:.)]\s*|\s+|$)(.*)", option):
        return int(numbered[1]), numbered[2]
    if coded := re.fullmatch(r"([\w/.-]+)\s*,\s*(.*)", option):
        return coded[1], coded[2]
    if is_non_answer(option):
        return option, option
    raise Refused("Give each option its score, as in “0, Never”.")


def _check_count(options: int) -> None:
    if not 2 <= options <= MOST_OPTIONS:
        raise Refused(
            f"An item needs 2 to {MOST_OPTIONS} options with a score, but this has {options}."
        )
