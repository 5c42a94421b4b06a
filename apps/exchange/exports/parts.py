"""A run of an export's columns, with the way to fill them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from apps.core.spreadsheets.writing import Cell
from apps.exchange.exports.columns import Column
from apps.exchange.exports.selection import Batch

# For each column, its cell for each form of a batch.
Cells = Sequence[Sequence[Cell]]

YES_OR_NO = {True: "yes", False: "no", None: None}


@dataclass(frozen=True)
class Part:
    columns: Sequence[Column] = ()
    # The names that `cells` needs in a batch.
    reads: Sequence[str] = ()
    cells: Callable[[Batch], Cells] = lambda batch: ()

    def __add__(self, other: "Part") -> "Part":
        return Part(
            [*self.columns, *other.columns],
            [*self.reads, *other.reads],
            lambda batch: [*self.cells(batch), *other.cells(batch)],
        )


def as_stored(columns: Sequence[Column], names: Sequence[str]) -> Part:
    return Part(columns, names, lambda batch: [batch[name] for name in names])
