"""The one place where an item's stored answer becomes cells."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import compress, count
from typing import Any, NamedTuple

from apps.core.columns import Columns
from apps.core.spreadsheets.writing import Cell
from apps.exchange.exports import columns, editions
from apps.exchange.exports.columns import Column, Kind, Missing
from apps.exchange.exports.parts import Cells
from apps.exchange.exports.selection import Selection
from apps.instruments.definitions import Definition
from apps.instruments.kinds import Answer


class Answered(NamedTuple):
    cells: Cells
    # For each form, the names of such items.
    skipped: list[str]
    not_asked: list[str]


class ItemCells:
    def __init__(self, selection: Selection) -> None:
        self._names = list(editions.questions_of(selection))
        self.columns = list(columns.of_items(selection))
        self._unscored: dict[str, list[Column]] = {}
        for column in self.columns:
            if column.question and not column.question.kind.gives_points:
                self._unscored.setdefault(column.question.item.name, []).append(column)
        definitions = (selection.definition, *selection.definitions.values())
        self._lists_inapplicable = any(
            options.does_not_apply for each in definitions for options in each.options.values()
        )
        self.columns += [columns.INAPPLICABLE] * self._lists_inapplicable

    def of(self, many: Columns, definition: Definition) -> Answered:
        """Of forms that all have this definition."""
        skipped, not_asked, inapplicable = ([""] * len(many.rows) for _ in range(3))
        cells: list[Sequence[Any]] = []
        for name in self._names:
            stored = list(many[name])
            for place in _blanks(stored):
                was_asked = name in many.rows[place]
                stored[place] = Missing.SKIPPED if was_asked else Missing.NOT_ASKED
                listed = skipped if was_asked else not_asked
                listed[place] = f"{listed[place]} {name}".lstrip()
            if name not in self._unscored:
                cells.append(stored)
                continue
            cells += (_unscored_cells(each, definition, stored) for each in self._unscored[name])
            if item := definition.items_by_name.get(name):
                for place in compress(
                    count(), map(definition.kind_of(item).is_inapplicable, stored)
                ):
                    inapplicable[place] = f"{inapplicable[place]} {name}".lstrip()
        return Answered(cells + [inapplicable] * self._lists_inapplicable, skipped, not_asked)


def _unscored_cells(column: Column, definition: Definition, stored: list[Answer]) -> list[Cell]:
    """Only a column of codes holds a `Missing`, since an amount could equal one."""
    is_coded = column.kind is Kind.ITEM
    item = column.question and definition.items_by_name.get(column.question.item.name)
    if not item or (
        column.box is not None and column.box not in definition.options_of(item).allowed
    ):
        return [Missing.NOT_ASKED if is_coded else None] * len(stored)
    kind = definition.kind_of(item)

    def cell(value: Answer) -> Cell:
        if type(value) is Missing:
            return value if is_coded else None
        if column.box is not None:
            return int(column.box in kind.numbers_in(value))
        return None if kind.is_inapplicable(value) else kind.as_cell(value)

    return list(map(cell, stored))


def _blanks(values: list[Answer]) -> Iterator[int]:
    place = -1
    with suppress(ValueError):
        while True:
            yield (place := values.index(None, place + 1))
