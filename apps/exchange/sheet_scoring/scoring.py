"""Scores a whole sheet, or none of it. No database is involved."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, repeat

from apps.core.columns import Columns
from apps.core.errors import Refused
from apps.core.spreadsheets.missing import MissingCodes
from apps.core.spreadsheets.problems import quoted
from apps.core.spreadsheets.table import Table, bare
from apps.core.spreadsheets.values import Problems
from apps.core.spreadsheets.writing import text_chunks
from apps.core.text import joined, ranges
from apps.exchange.item_columns import UnclearItems
from apps.exchange.item_layout import ItemLayout, find_items, listed
from apps.exchange.items import AnswerReader
from apps.exchange.score_columns import ScoreColumns
from apps.exchange.sheet_scoring import keys, raw_scores
from apps.instruments.definitions import Definition, item_name
from apps.instruments.wording import Wording
from apps.scoring.rules import ScaleScore, Scorer

_BATCH = 1000
_NAME_THEM = "Give the item columns in order (--items on the command line)"


@dataclass(frozen=True)
class ScoredSheet:
    """The file's own columns, then the score columns."""

    table: Table
    kept: dict[int, str]
    score_header: list[str]
    scores: list[list[str]]
    # Each visit of a wide file has its own score columns, which end with a note.
    visits: int = 1

    def split(self, cells: list[str]) -> tuple[list[str], list[str]]:
        """A row of `scores`, or their header, as its figures and its notes."""
        width = len(cells) // self.visits
        return [x for at, x in enumerate(cells, 1) if at % width], cells[width - 1 :: width]

    def csv(self) -> Iterator[str]:
        rows: Iterable[list[str]] = self.table.rows
        if len(self.kept) < len(self.table.header):
            rows = ([row[index] for index in self.kept] for row in rows)
        header = [*self.kept.values(), *self.score_header]
        return text_chunks(chain([header], map(list.__add__, rows, self.scores)))


def score_sheet(
    table: Table,
    definition: Definition,
    *,
    key: keys.Key | None = None,
    missing_codes: Sequence[str] = (),
    wordings: Iterable[Wording] = (),
    items: Sequence[str] = (),
) -> ScoredSheet:
    """Score the items, or failing those convert raw scores. Warnings are added to the table's.

    `items` names the items' columns, in order, where the file's own names will not do.
    """
    if not definition.scales:
        raise Refused(f"{definition.short_name} has no scale, so there is nothing to score.")
    key, wordings = key or {}, list(wordings)
    definition = keys.keyed(definition, key)
    layout = _layout(table, definition, wordings, items)
    found = {name: at for visit in layout.visits.values() for name, at in visit.items()}
    unkeyed = keys.without_key(definition, key)
    scorable = any(
        scale.id not in unkeyed and all(item.name in found for item in definition.items_of(scale))
        for scale in definition.scales
    )
    problems, columns = Problems(), ScoreColumns([definition])
    raw: dict[str, int] = {}
    scores: dict[str, Iterator[list[str]]] = {}
    if scorable:
        rules = (item.asked_if for item in definition.items if item.asked_if)
        gates = {item_name(clause.item) for rule in rules for clause in rule.clauses}
        for visit, places in layout.visits.items():
            needed = {n: at for n, at in places.items() if n in definition.points or n in gates}
            reader = AnswerReader(
                definition, needed, table, missing_codes=missing_codes, wordings=wordings
            )
            scores[visit] = _from_items(table, definition, reader, unkeyed, problems)
        table.warnings += keys.key_warnings(definition, key) + layout.notes
        table.warnings += _absent_columns(definition, layout)
    elif raw := raw_scores.match_raw_scores(table, definition):
        if found:
            table.warnings.append("The raw scores were converted. The item columns were not used.")
        scores[""] = _from_raw_scores(table, definition, raw, MissingCodes(missing_codes))
    else:
        raise _nothing_to_score(table, definition, found, key)
    cells, *later = map(list, scores.values())
    for more in later:
        cells = list(map(list.__add__, cells, more))
    problems.raise_if_any()
    if not cells:
        table.warnings.append("This file has a header but no rows.")
    table.warnings += dict.fromkeys(scale.caution for scale in definition.scales if scale.caution)
    header = [name + _suffix(visit) for visit in scores for name in columns.header]
    kept = _kept_columns(table, header, layout, replaced=raw.values())
    return ScoredSheet(table, kept, header, cells, visits=len(scores))


def _layout(
    table: Table, definition: Definition, wordings: list[Wording], named: Sequence[str]
) -> ItemLayout:
    try:
        return find_items(table, definition, wordings=wordings, named=named)
    except UnclearItems as doubt:
        example = f", as in “{doubt.example}”" if doubt.example else ""
        raise Refused(f"{doubt} {_NAME_THEM}{example}.") from None


def _suffix(visit: str) -> str:
    return "_" + "_".join(re.findall(r"[^\W_]+", visit.casefold())) if visit else ""


def _from_items(
    table: Table, definition: Definition, reader: AnswerReader, unkeyed: list[str], found: Problems
) -> Iterator[list[str]]:
    scorer, columns = Scorer(definition), ScoreColumns([definition])
    answers = map(reader.read, table.rows, table.row_numbers, repeat(found))
    while batch := list(islice(answers, _BATCH)):
        scores = scorer.score_many(Columns(batch))
        for place, scale in enumerate(definition.scales):
            if scale.id in unkeyed:
                scores[place] = [ScaleScore(scale.id, None, None, 0, "no key given")] * len(batch)
        yield from columns.rows_of_text(scores, len(batch))
    reader.check_coding(found)


def _from_raw_scores(
    table: Table, definition: Definition, raw: dict[str, int], missing: MissingCodes
) -> Iterator[list[str]]:
    problems = Problems()
    rows = list(raw_scores.convert(table, definition, raw, missing, problems))
    problems.raise_if_any()
    return ScoreColumns([definition]).rows_of_text(list(zip(*rows, strict=True)), len(rows))


def _absent_columns(definition: Definition, layout: ItemLayout) -> list[str]:
    return [
        f"There is no column for item {absent}{visit and f' at {visit}'}, so some scales have "
        "no score."
        for visit, items in layout.visits.items()
        if (absent := _without_column(definition, items))
    ]


def _without_column(definition: Definition, items: Collection[str]) -> str:
    needed = (item for scale in definition.scales for item in definition.items_of(scale))
    return ranges({item.number for item in needed if item.name not in items})


def _nothing_to_score(
    table: Table, definition: Definition, items: Collection[str], key: keys.Key
) -> Refused:
    scales = joined(definition.scales_by_id, "or")
    if items and definition.key == "unknown" and not key:
        return Refused(
            f"No key is published for {definition.short_name}. Say which items make each scale "
            f"(--key SCALE=1,2,3), or give raw scores in columns named {scales}."
        )
    fault = f"No column holds an item of {definition.short_name}."
    if items:
        fault = f"No scale is complete: no column holds item {_without_column(definition, items)}."
    return Refused(
        f"{fault} Name items like {definition.items[0].name}, or raw scores {scales}. "
        f"This file's columns are {listed(table.header)}. {_NAME_THEM} if they have other names."
    )


def _kept_columns(
    table: Table, added: list[str], layout: ItemLayout, replaced: Collection[int]
) -> dict[int, str]:
    """Every column stays, under a new name if a score column needs its own."""
    item_at = {
        index: name + _suffix(visit)
        for visit, items in layout.visits.items()
        for name, index in items.items()
    }
    reserved = set(map(bare, added))
    taken = reserved | set(map(bare, table.header))
    kept = {}
    for index, name in enumerate(table.header):
        if bare(name) not in reserved:
            kept[index] = name
        elif index not in replaced:
            kept[index] = item_at.get(index, f"input_{name}")
            while bare(kept[index]) in taken:
                kept[index] = f"input_{kept[index]}"
            taken.add(bare(kept[index]))
            table.warnings.append(f"The file's column {quoted(name)} is kept as {kept[index]}.")
    return kept
