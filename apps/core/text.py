import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date

_NAMES_SHOWN = 8


def joined(words: Iterable[object], conjunction: str = "and") -> str:
    """As in “1, 2 and 3”."""
    *first, last = [str(word) for word in words] or [""]
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def some(names: Sequence[object]) -> str:
    """As in “q1, q2 and 9 more”."""
    more = len(names) - _NAMES_SHOWN
    return joined([*names[:_NAMES_SHOWN], *([f"{more:,} more"] if more > 0 else [])])


def counted(number: int, noun: str, plural: str = "") -> str:
    """As in “1 row” or “2,000 rows”."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def long_date(day: date) -> str:
    """As in “1 March 2026”, for staff. A patient's dates are in their own language."""
    return f"{day.day} {day:%B %Y}"


def ranges(numbers: Iterable[int]) -> str:
    """As in “1-7, 9, 11, 12”."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(
        f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs
    )


def one_line(text: str) -> str:
    return " ".join(text.split())


def width_of(text: str) -> int:
    """In Latin letters, of which a Chinese character takes the room of two."""
    return sum(2 if unicodedata.east_asian_width(each) in ("W", "F") else 1 for each in text)
