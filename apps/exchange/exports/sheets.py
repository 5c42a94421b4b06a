"""CSV and Excel."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import IO, Any

import orjson

from apps.core.columns import looked_up
from apps.core.errors import Refused
from apps.core.spreadsheets.workbook_writing import Sheet, write_workbook
from apps.core.spreadsheets.writing import Cell, are_plain_text, csv_chunks, csv_field
from apps.exchange.exports import codebook
from apps.exchange.exports.columns import Kind, Missing
from apps.exchange.exports.layout import Dataset

_MOST_IN_EXCEL = 1_048_575  # below the header
_MOST_REMEMBERED = 1000


def write_rows(rows: Iterable[Sequence[Cell]], stream: IO[bytes]) -> None:
    for chunk in csv_chunks(rows):
        stream.write(chunk.encode())


def write_csv(dataset: Dataset, stream: IO[bytes]) -> None:
    _write_data(dataset, stream, ",")


def write_semicolon_csv(dataset: Dataset, stream: IO[bytes]) -> None:
    """What Excel expects wherever a comma is the decimal mark."""
    _write_data(dataset, stream, ";")


def _write_data(dataset: Dataset, stream: IO[bytes], delimiter: str) -> None:
    """Column by column, since a column has few values and each need be put into text only once."""
    stream.write(f"{delimiter.join(column.name for column in dataset.columns)}\r\n".encode())
    writers = [
        _moment_fields if column.kind is Kind.MOMENT else _Fields(delimiter).of
        for column in dataset.columns
    ]
    for block in dataset.by_column():
        fields = [write(cells) for write, cells in zip(writers, block, strict=True)]
        lines = map(delimiter.join, zip(*fields, strict=True))
        stream.write("\r\n".join([*lines, ""]).encode())


class _Fields(dict[Cell, str]):
    """A column's cells as CSV fields, worked out when first met."""

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter

    def of(self, cells: Sequence[Any]) -> Sequence[str]:
        if type(cells[0]) is str and are_plain_text(set(cells)):
            return cells
        return looked_up(self, cells)

    def __missing__(self, cell: Cell) -> str:
        if type(cell) is Missing:
            return ""  # not kept, as it equals a number
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        self[cell] = text = csv_field(cell, self._delimiter)
        return text


def _moment_fields(cells: Sequence[Any]) -> Sequence[str]:
    """Never remembered: the two 01:30s of the night when clocks go back compare as equal."""
    # orjson writes ISO 8601 five times as fast, but drops the seconds that old offsets could have.
    moments = [at.isoformat() if at and at.year < 1973 else at or "" for at in cells]
    fields: list[str] = orjson.loads(orjson.dumps(moments))
    return fields


def write_codebook(dataset: Dataset, stream: IO[bytes]) -> None:
    write_rows(codebook.rows(dataset), stream)


def write_xlsx(dataset: Dataset, stream: IO[bytes]) -> None:
    if dataset.count > _MOST_IN_EXCEL:
        raise Refused(
            f"This is {dataset.count:,} rows, and an Excel sheet holds {_MOST_IN_EXCEL:,}. "
            "Use CSV, or export a shorter period."
        )
    widths = [max(len(c.name) + 2, 19 if c.kind is Kind.MOMENT else 0) for c in dataset.columns]
    data = chain([dataset.header], dataset.with_blanks())
    sheets = [
        Sheet("Data", data, widths, has_header=True),
        Sheet("Codebook", codebook.rows(dataset), (22, 12, 14, 70, 60, 60), has_header=True),
    ]
    write_workbook(stream, sheets)
