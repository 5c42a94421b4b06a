"""Writes tables so that a spreadsheet program shows text as text and numbers as numbers."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import chain, islice
from typing import Any

Cell = str | int | float | date | None

# Without it, Excel reads UTF-8 in the machine's legacy code page.
BYTE_ORDER_MARK = "\ufeff"

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n")
_NOT_PLAIN = (*',;"\r\n', *(f"\0{start}" for start in _STARTS_A_FORMULA))
_NEGATIVE_NUMBER = re.compile(r"-([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")


def csv_chunks(rows: Iterable[Sequence[Cell]]) -> Iterator[str]:
    """CSV text, a thousand rows at a time, so that a table of any length can be streamed."""
    remaining = iter(rows)
    while batch := list(islice(remaining, 1000)):
        buffer = io.StringIO()
        csv.writer(buffer).writerows([_as_csv(cell) for cell in row] for row in batch)
        yield buffer.getvalue()


def text_chunks(rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """As `csv_chunks`, for cells that were read from a file, where `-1.25` is a number."""
    remaining = iter(rows)
    while batch := list(islice(remaining, 1000)):
        guarded = {
            cell: f"'{cell}"
            for cell in set(chain.from_iterable(batch))
            if cell.startswith(_STARTS_A_FORMULA) and not _NEGATIVE_NUMBER.fullmatch(cell)
        }
        buffer = io.StringIO()
        csv.writer(buffer).writerows(
            (map(guarded.get, row, row) for row in batch) if guarded else batch
        )
        yield buffer.getvalue()


def csv_field(cell: Cell, delimiter: str = ",") -> str:
    """One cell as `csv_chunks` writes it. Between semicolons, a number has a decimal comma."""
    text = "" if cell is None else str(_as_csv(cell))
    if delimiter == ";" and isinstance(cell, float):
        return text.replace(".", ",")
    if delimiter in text or '"' in text or "\n" in text or "\r" in text:
        return '"' + text.replace('"', '""') + '"'
    return text


def are_plain_text(cells: Iterable[Any]) -> bool:
    """A quick test that every cell is its own CSV field. It says no to some that are."""
    try:
        text = "\0" + "\0".join(cells)
    except TypeError:
        return False
    return not any(map(text.__contains__, _NOT_PLAIN))


def unguarded(cell: str) -> str:
    """The text that was written, without the apostrophe that kept it from being a formula."""
    return cell[1:] if cell.startswith("'") and cell.startswith(_STARTS_A_FORMULA, 1) else cell


def number_text(number: float | None) -> str:
    return "" if number is None else f"{number:.12g}"


def _as_csv(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return f"'{cell}" if cell.startswith(_STARTS_A_FORMULA) else cell
    if isinstance(cell, float):
        return number_text(cell)
    if isinstance(cell, datetime):
        return cell.isoformat(timespec="seconds")
    return cell
