"""How scores are laid out as columns, the same in every file that holds them."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import compress
from operator import attrgetter
from typing import Any

from apps.core.spreadsheets.writing import Cell, number_text
from apps.instruments.definitions import Definition
from apps.scoring.rules import ScaleScore

_ABSENT = "not in this edition"


class ScoreColumns:
    """`<scale>`, `<scale>_interval` where it has a table, and last a `note` on empty cells."""

    def __init__(self, definitions: Iterable[Definition]) -> None:
        self._has_interval: dict[str, bool] = {}
        for definition in definitions:
            for scale in definition.scales:
                had = self._has_interval.get(scale.id, False)
                self._has_interval[scale.id] = had or scale.conversion is not None

    @property
    def header(self) -> list[str]:
        names = []
        for scale, has_interval in self._has_interval.items():
            names += [scale, f"{scale}_interval"] if has_interval else [scale]
        return [*names, "note"]

    def cells(self, scores: Sequence[ScaleScore], *, also: Sequence[str] = ()) -> list[Cell]:
        """Of one form."""
        return [cell for [cell] in self.columns([[score] for score in scores], 1, also=also)]

    def columns(
        self, scores: Sequence[Sequence[ScaleScore]], count: int, *, also: Sequence[str] = ()
    ) -> list[Sequence[Cell]]:
        """For `count` forms of one edition, from what `Scorer.score_many` gives."""
        by_scale = {own[0].scale: own for own in scores}
        columns: list[Sequence[Cell]] = []
        notes = [""] * count
        for scale, has_interval in self._has_interval.items():
            own = by_scale.get(scale) or [ScaleScore(scale, None, None, 0, _ABSENT)] * count
            columns.append([score.raw for score in own])
            if has_interval:
                columns.append([score.interval for score in own])
            for place in compress(range(count), map(attrgetter("note"), own)):
                notes[place] += f"; {scale}: {own[place].note}"
        ending = "".join(f"; {each}" for each in also)
        return [*columns, [(note + ending)[2:] for note in notes]]

    def texts(self, scores: Sequence[ScaleScore]) -> list[str]:
        return list(map(_text, self.cells(scores)))

    def rows_of_text(
        self, scores: Sequence[Sequence[ScaleScore]], count: int
    ) -> Iterator[list[str]]:
        *figures, notes = self.columns(scores, count)
        texts: list[Iterable[Any]] = [*(map(_text, each) for each in figures), notes]
        return map(list, zip(*texts, strict=True))


def scoring_key(definition: Definition) -> str:
    """Equal for editions that score every scale alike. The letter keeps it text in Excel."""
    return "k" + hashlib.sha256(str(sorted(definition.keys.items())).encode()).hexdigest()[:8]


@lru_cache(maxsize=4096)
def _text(cell: Cell) -> str:
    return number_text(cell) if cell is None or isinstance(cell, int | float) else str(cell)
