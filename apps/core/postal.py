"""Postal addresses, which are stored as lines that fit an envelope's window."""

import math
import re
from itertools import pairwise

from django.core.exceptions import ValidationError

from apps.core.text import one_line, width_of

_MOST_LINES = 6
_LINE_WIDTH = 40
# Flat 1, 12 is not Flat 11, 2. The gap in a British postcode is often left out, and means nothing.
_BETWEEN_NUMBERS = re.compile(r"(?<=\d)\W+(?=\d)(?!\d[a-z]{2}\b)")


def read_address(text: str) -> str:
    """An address as typed. One that is all on a line is divided at its commas."""
    lines = _tidied(text.splitlines())
    if len(lines) == 1:
        lines = _tidied(re.split(r"[,\uff0c]", lines[0]))
        if lines and lines[0].isdecimal():  # a house's number
            lines[:2] = [", ".join(lines[:2])]
    while len(lines) > _MOST_LINES:
        pairs = [f"{first}, {second}" for first, second in pairwise(lines)]
        at = pairs.index(min(pairs, key=len))
        lines[at : at + 2] = [pairs[at]]
    if not all(line.isprintable() for line in lines):
        raise ValidationError("This must be ordinary text.")
    if sum(math.ceil(width_of(line) / _LINE_WIDTH) for line in lines) > _MOST_LINES:
        raise ValidationError(
            f"This will not fit an envelope's window, which takes {_MOST_LINES} lines "
            f"of {_LINE_WIDTH} characters."
        )
    return "\n".join(lines)


def is_same_address(one: str, other: str) -> bool:
    """Apart from capitals and punctuation."""
    return _bare(one) == _bare(other)


def _bare(address: str) -> list[str]:
    return [re.sub(r"\W", "", part) for part in _BETWEEN_NUMBERS.split(address.casefold())]


def _tidied(lines: list[str]) -> list[str]:
    return [line for each in lines if (line := one_line(each).strip(", "))]
