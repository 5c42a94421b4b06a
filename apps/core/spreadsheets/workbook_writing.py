"""Writes xlsx workbooks in which text stays text and numbers stay numbers."""

import math
import re
import tempfile
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from functools import cache
from typing import IO, Any, NamedTuple

import xlsxwriter

from apps.core.errors import Refused
from apps.core.spreadsheets.writing import Cell
from apps.core.text import one_line

# Excel's own limits. Beyond them XlsxWriter drops data without raising.
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT, _LONGEST_NAME = 1_048_576, 16_384, 32_767, 31
_NOT_IN_A_NAME = re.compile(r"[\[\]:*?/\\\x00-\x1f]")


class Styled(NamedTuple):
    value: Cell
    bold: bool = False
    # As in Excel, such as 0.00. It changes what is shown, and not the value.
    number_format: str = ""


class Sheet(NamedTuple):
    name: str
    rows: Iterable[Sequence[Cell | Styled]]
    # Of the first columns, in characters.
    widths: Sequence[float] = ()
    # Keeps the first row in view, in bold.
    has_header: bool = False


def write_workbook(file: IO[bytes], sheets: Iterable[Sheet]) -> None:
    """Holds one row in memory at a time. A datetime is written as its own zone's clock time."""
    with tempfile.TemporaryDirectory() as folder:
        options = {"constant_memory": True, "remove_timezone": True, "use_zip64": True}
        with xlsxwriter.Workbook(file, options | {"tmpdir": folder}) as book:

            @cache
            def style(bold: bool, number_format: str) -> Any:
                wanted = {"bold": bold, "num_format": number_format or "General"}
                return book.add_format(wanted) if bold or number_format else None

            taken: set[str] = {"history"}  # Excel keeps this name for itself
            for sheet in sheets:
                _fill(book.add_worksheet(_free_name(sheet.name, taken)), sheet, style)


def _free_name(wanted: str, taken: set[str]) -> str:
    plain = one_line(_NOT_IN_A_NAME.sub(" ", wanted))
    name = plain = plain[:_LONGEST_NAME].strip("' ") or "Sheet"
    number = 1
    while name.casefold() in taken:
        number += 1
        name = f"{plain[: _LONGEST_NAME - len(str(number)) - 1]} {number}"
    taken.add(name.casefold())
    return name


def _fill(page: Any, sheet: Sheet, style: Callable[[bool, str], Any]) -> None:
    for column, width in enumerate(sheet.widths):
        page.set_column(column, column, width)
    if sheet.has_header:
        page.freeze_panes(1, 0)
    for row, cells in enumerate(sheet.rows):
        if row >= _MOST_ROWS or len(cells) > _MOST_COLUMNS:
            raise Refused(
                f"A sheet holds at most {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns. Use CSV."
            )
        is_header = sheet.has_header and not row
        for column, cell in enumerate(cells):
            value, bold, shown = cell if isinstance(cell, Styled) else (cell, is_header, "")
            if isinstance(value, str):
                _write_text(page, row, column, value, style(bold, ""))
            elif isinstance(value, date):
                usual = "yyyy-mm-dd hh:mm:ss" if isinstance(value, datetime) else "yyyy-mm-dd"
                page.write_datetime(row, column, value, style(bold, shown or usual))
            elif value is not None and math.isfinite(value):
                page.write_number(row, column, value, style(bold, shown))


def _write_text(page: Any, row: int, column: int, text: str, style: Any) -> None:
    if len(text) > _LONGEST_TEXT:
        raise Refused(f"Row {row + 1} has a text of over {_LONGEST_TEXT:,} characters. Use CSV.")
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and write it unescaped.
        page.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [style]))
    elif text:
        page.write_string(row, column, text, style)
