"""Where a file keeps an instrument's answers: which columns, at which visits, and how we know."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import islice

from apps.core.errors import Refused
from apps.core.spreadsheets.columns import named_columns
from apps.core.spreadsheets.labels import is_non_answer, number_and_label
from apps.core.spreadsheets.problems import quoted
from apps.core.spreadsheets.table import Table, bare
from apps.core.spreadsheets.values import is_missing, parse_number
from apps.core.spreadsheets.visits import by_visit
from apps.core.text import counted, some
from apps.exchange import item_runs
from apps.exchange.item_columns import (
    UnclearItems,
    is_named_plainly,
    match_items,
    span,
    stray_items,
)
from apps.exchange.unscored_columns import boxes_as_one
from apps.instruments.definitions import Definition
from apps.instruments.wording import Wording

_SAMPLE = 200


@dataclass
class ItemLayout:
    # For each visit in the file's order, each item's column. A long file has the one visit "".
    visits: dict[str, dict[str, int]]
    notes: list[str] = field(default_factory=list)


def find_items(
    table: Table,
    definition: Definition,
    *,
    wordings: Iterable[Wording] = (),
    named: Sequence[str] = (),
) -> ItemLayout:
    """The columns that are `named`, or else the only reasonable ones. Raises `UnclearItems`."""
    if any(options.kind.takes_several for options in definition.options.values()):
        table = boxes_as_one(table)
    if named:
        return _as_named(table, definition, named)
    header, wordings = table.header, list(wordings)
    could_hold = _answer_test(table, definition, wordings)
    if visits := _visits(header, definition, could_hold):
        return ItemLayout(visits, [_about_visits(header, visits)])
    try:
        items = match_items(header, definition, could_hold)
    except UnclearItems:
        if layout := _by_wording(table, definition, wordings):
            return layout
        raise
    is_plain = is_named_plainly(header, definition, items.values())
    is_sure = is_plain and len(items) == len(definition.items)
    if not is_sure and (layout := _by_wording(table, definition, wordings)):
        return layout
    notes = []
    if not is_plain:
        notes.append(f"The items were taken to be {span(header, items.values())}, in order.")
    elif items and (strays := stray_items(header, definition)):
        notes.append(f"Not scored, as {definition.short_name} has no such item: {listed(strays)}.")
    return ItemLayout({"": items}, notes + _other_sets(header, definition, items, could_hold))


def listed(names: Sequence[str]) -> str:
    return some([quoted(name) for name in names])


def _as_named(table: Table, definition: Definition, named: Sequence[str]) -> ItemLayout:
    columns, size = named_columns(table, named), len(definition.items)
    if len(columns) == size:
        return ItemLayout({"": dict(zip(definition.items_by_name, columns, strict=True))})
    groups = by_visit([table.header[index] for index in columns], counted=True)
    if any(len(group) != size for group in groups.values()):
        raise Refused(
            f"{definition.short_name} has {counted(size, 'item')}, but "
            f"{counted(len(columns), 'column is', 'columns are')} named: "
            f"{listed([table.header[index] for index in columns])}."
        )
    visits = {
        visit: {item: columns[at] for item, at in zip(definition.items_by_name, group, strict=True)}
        for visit, group in groups.items()
    }
    return ItemLayout(visits, [_about_visits(table.header, visits)])


def _visits(
    header: Sequence[str], definition: Definition, could_hold: Callable[[int], bool]
) -> dict[str, dict[str, int]]:
    """Sets of item columns whose names differ only in a visit, if there are two or more."""
    for is_counted in (False, True):
        visits, bases = {}, {}
        groups = by_visit(header, counted=is_counted)
        for visit, names in groups.items():
            if 2 * len(names) <= len(definition.items):
                continue
            places = list(names)
            with suppress(UnclearItems):
                found = match_items(
                    list(names.values()),
                    definition,
                    lambda at, of=places: could_hold(of[at]),  # type: ignore[misc]
                )
                if 2 * len(found) > len(definition.items):
                    visits[visit] = {item: places[at] for item, at in found.items()}
                    bases[visit] = {bare(names[index]) for index in visits[visit].values()}
        fullest = max(bases.values(), key=len, default=set())
        # Q1_2 may as well be question 1's second row, and mfis1_2 item 2 at the first visit.
        if is_counted and (
            not all(item_runs.names_instrument(name, definition) for name in fullest)
            or len(visits) == len(definition.items)
        ):
            continue
        visits = {visit: items for visit, items in visits.items() if bases[visit] <= fullest}
        if len(visits) > 1:
            return dict(sorted(visits.items(), key=lambda each: min(each[1].values())))
    return {}


def _by_wording(table: Table, definition: Definition, wordings: list[Wording]) -> ItemLayout | None:
    described = [table.descriptions.get(index, "") for index in range(len(table.header))]
    for texts in (table.header, described):
        if columns := item_runs.by_wording(texts, definition, wordings):
            items = dict(zip(definition.items_by_name, columns, strict=True))
            note = f"The items were found by their wording, in {span(table.header, columns)}."
            return ItemLayout({"": items}, [note])
    return None


def _other_sets(
    header: Sequence[str],
    definition: Definition,
    items: dict[str, int],
    could_hold: Callable[[int], bool],
) -> list[str]:
    """A second set of the same items must not be passed over in silence."""
    own = [bare(header[index]) for index in items.values()]
    return [
        f"Not used, though they look like the items again: {span(header, run.columns)}."
        for run in item_runs.numbered_runs(header, definition)
        if len(own) == len(run.columns)
        and set(run.columns).isdisjoint(items.values())
        and all(map(could_hold, run.columns))
        and (
            item_runs.names_instrument(run.stem, definition)
            or all(name in bare(header[at]) for name, at in zip(own, run.columns, strict=True))
        )
    ]


def _answer_test(
    table: Table, definition: Definition, wordings: list[Wording]
) -> Callable[[int], bool]:
    """Tells a column that could be an item's from one of comments, dates or ages."""
    sets = definition.options.values()
    if not all(each.kind.gives_points for each in sets):
        return lambda column: True
    lowest, highest = min(each.lowest for each in sets), max(each.highest for each in sets)
    words = {bare(label) for each in sets for label in (*each.labels, *each.synonyms)}
    words |= {bare(label) for w in wordings for each in w.labels.values() for label in each}

    def is_answer(text: str) -> bool:
        if (number := parse_number(text)) is not None:
            return lowest - 1 <= number <= highest + 1
        return bare(text) in words or is_non_answer(text) or bool(number_and_label(text))

    @cache
    def could_hold(column: int) -> bool:
        cells = (row[column] for row in islice(table.rows, _SAMPLE))
        answers = [is_answer(text) for text in cells if not is_missing(text)]
        return 3 * sum(answers) >= len(answers)

    return could_hold


def _about_visits(header: Sequence[str], visits: dict[str, dict[str, int]]) -> str:
    spans = [span(header, items.values()) for items in visits.values()]
    return f"Each row has {len(visits)} visits: {'; '.join(spans)}."
