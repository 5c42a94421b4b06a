"""What an export says of each form: its answers, its scores and how it was answered."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import compress, repeat

from apps.core.columns import Columns
from apps.core.spreadsheets.writing import Cell
from apps.exchange.exports import columns, editions
from apps.exchange.exports.columns import Column, Kind, Missing
from apps.exchange.exports.item_cells import ItemCells
from apps.exchange.exports.parts import YES_OR_NO, Cells, Part, as_stored
from apps.exchange.exports.selection import Batch, Selection, Status, records_in
from apps.exchange.score_columns import ScoreColumns, scoring_key
from apps.patients.models import age_of
from apps.scoring.rules import Scorer

_DAYS_IN_A_YEAR = 365.25


class FormCells:
    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        today, definitions = selection.definition, selection.definitions
        self._items = ItemCells(selection)
        self._scores = ScoreColumns([today, *definitions.values()])
        # Scoring is a pure function, and gives what is stored even where the worker is behind.
        self._scorers = {pk: Scorer(each) for pk, each in definitions.items()}
        self._notes = {
            pk: [
                f"{scale}: scored by another key" for scale in editions.keyed_otherwise(each, today)
            ]
            for pk, each in definitions.items()
        }
        self._editions = {
            pk: (editions.name_of(each), scoring_key(definitions[pk]), each.language)
            for pk, each in selection.editions.items()
        }
        scores = columns.of_scores(selection, self._scores)
        self._columns = [columns.COMPLETED, *self._items.columns, *scores, *columns.OF_FORM]

    @property
    def part(self) -> Part:
        selection = self._selection
        reads = ["used_edition", "local_time", "answers", "was_helped", "was_by_proxy"]
        if selection.has_unreturned:
            reads += ["state", "invitation__closes_at"]
        part = Part(self._columns, reads, self._cells)
        if selection.options.background:
            part += _BACKGROUND
        if selection.options.identifiable:
            part += as_stored([columns.REASON], ["reason"])
        return part

    def without_answers(self, among: Sequence[Column], status: Status, why: Missing) -> list[Cell]:
        return [
            why if each.kind is Kind.ITEM else status.value if each is columns.STATUS else None
            for each in among
        ]

    def _cells(self, batch: Batch) -> Cells:
        """Forms are worked out together with those of their edition, or of their status."""
        kinds: Sequence[int | Status] = batch["used_edition"]
        if self._selection.has_unreturned:
            kinds = [
                self._selection.status_of(each) if each["answers"] is None else each["used_edition"]
                for each in records_in(batch)
            ]
        rows: dict[int | Status, Iterator[Sequence[Cell]]] = {}
        for kind in (found := set(kinds)):
            if isinstance(kind, Status):
                rows[kind] = repeat(self.without_answers(self._columns, kind, Missing.NOT_RETURNED))
            elif len(found) == 1:
                return self._returned(kind, batch)
            else:
                is_its = [each == kind for each in kinds]
                own: Batch = {name: list(compress(each, is_its)) for name, each in batch.items()}
                rows[kind] = zip(*self._returned(kind, own), strict=True)
        return list(zip(*(next(rows[kind]) for kind in kinds), strict=True))

    def _returned(self, edition: int, batch: Batch) -> Cells:
        many, times, count = Columns(batch["answers"]), batch["local_time"], len(batch["answers"])
        answered = self._items.of(many, self._selection.definitions[edition])
        scores = self._scorers[edition].score_many(many)
        helped = zip(batch["was_by_proxy"], batch["was_helped"], strict=True)
        offsets = [at.utcoffset() for at in times]
        minutes = {each: int(each.total_seconds() / 60) for each in set(offsets)}
        return [
            times,
            *answered.cells,
            *self._scores.columns(scores, count, also=self._notes[edition]),
            [self._selection.editions[edition].wording_kind] * count,
            [Status.RETURNED.value] * count,
            answered.skipped,
            answered.not_asked,
            *([each] * count for each in self._editions[edition]),
            ["proxy" if by_proxy else YES_OR_NO[by_other] for by_proxy, by_other in helped],
            list(map(minutes.__getitem__, offsets)),
        ]


def _background(batch: Batch) -> Cells:
    revisions = zip(batch["mode"], batch["corrects"], strict=True)
    return [
        batch["mode"],
        [mode and YES_OR_NO[corrects is not None] for mode, corrects in revisions],
        list(map(age_of, batch["patient__date_of_birth"], batch["local_time"])),
        list(map(YES_OR_NO.__getitem__, batch["is_date_estimated"])),
        [None if aids is None else " ".join(aids) for aids in batch["used_aids"]],
    ]


def _years_since(onset: date | None, at: datetime) -> float | None:
    if onset is None or at.date() < onset:
        return None
    return round((at.date() - onset).days / _DAYS_IN_A_YEAR, 1)


_BACKGROUND = Part(
    columns.BACKGROUND,
    ["mode", "corrects", "patient__date_of_birth", "local_time", "is_date_estimated", "used_aids"],
    _background,
)
DURATION = Part(
    [columns.DURATION],
    ["patient__onset_date", "local_time"],
    lambda batch: [list(map(_years_since, batch["patient__onset_date"], batch["local_time"]))],
)
