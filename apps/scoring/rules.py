"""Scoring: a pure function of a definition and answers.

No paper gives a rule for missing answers, and the conversion tables hold only for complete
ones, so a scale with a missing item has no score. Other scales are unaffected.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

from apps.core.columns import Columns, looked_up
from apps.core.text import joined
from apps.instruments.definitions import Answers, Definition, Scale

NO_TABLE = "conversion table not entered"
_ABOVE_ANY_TOTAL = 1 << 32


class ScaleScore(NamedTuple):
    scale: str
    raw: float | None
    interval: float | None
    answered: int
    # Why `raw` or `interval` is absent.
    note: str = ""

    @property
    def value(self) -> float | None:
        """The one to compare: the interval score where there is one, else the raw score."""
        return self.raw if self.interval is None else self.interval


def score(definition: Definition, answers: Answers) -> list[ScaleScore]:
    return Scorer(definition).score(answers)


class Scorer:
    """Works out a definition's key once, for scoring many sets of answers."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._scales = [_ScaleScorer(definition, scale) for scale in definition.scales]

    def score(self, answers: Answers) -> list[ScaleScore]:
        if self._definition.has_follow_ups:
            answers = self._asked(answers)
        return [scale.score(answers) for scale in self._scales]

    def score_many(self, many: Columns) -> list[list[ScaleScore]]:
        """For each scale, the score of each set of answers. Several times as fast as `score`."""
        if self._definition.has_follow_ups:
            many = Columns(list(map(self._asked, many.rows)))
        points: dict[str, Sequence[int]] = {}
        return [scale.score_many(many, points) for scale in self._scales]

    def _asked(self, answers: Answers) -> Answers:
        """An answer to an item that did not apply is no answer."""
        return {item.name: answers.get(item.name) for item in self._definition.asked(answers)}


class _ScaleScorer:
    def __init__(self, definition: Definition, scale: Scale) -> None:
        self._scale = scale
        self._items = definition.items_of(scale)
        self.names = [item.name for item in self._items]
        self._lowest = definition.raw_range(scale)[0]
        self._points: list[dict[int | None, int | None]] = [
            {None: None, **definition.points[name]}  # type: ignore[dict-item]
            for name in self.names
        ]
        self._by_total: dict[int, ScaleScore] = {}

    def score(self, answers: Answers) -> ScaleScore:
        try:
            points = list(map(dict.__getitem__, self._points, map(answers.get, self.names)))
        except KeyError as error:
            raise ValueError(f"{error} is not an option in {self._scale.name}") from None
        if None in points:
            missing = [i.number for i, p in zip(self._items, points, strict=True) if p is None]
            note = f"{'item' if len(missing) == 1 else 'items'} {joined(missing)} not answered"
            if len(missing) == len(points):
                note = "no item answered"
            return ScaleScore(self._scale.id, None, None, len(points) - len(missing), note)
        total = sum(cast(list[int], points))
        if total not in self._by_total:
            self._by_total[total] = self._from_total(total)
        return self._by_total[total]

    def score_many(self, many: Columns, known: dict[str, Sequence[int]]) -> list[ScaleScore]:
        """Adds up item by item, and has `score` judge one set of answers for each sum.

        A missing item counts as a high bit of its own, so equal sums have equal totals and lack
        the same items. `known` shares each item's points between scales.
        """
        for name, points in zip(self.names, self._points, strict=True):
            if name not in known:
                worth: dict[Any, Any] = {**points, None: _ABOVE_ANY_TOTAL << len(known)}
                try:
                    known[name] = looked_up(worth, many[name])
                except KeyError as error:
                    raise ValueError(f"{error} is not an option in {self._scale.name}") from None
        sums = list(map(sum, zip(*map(known.__getitem__, self.names), strict=True)))
        examples = dict(zip(sums, many.rows, strict=True))
        scores = {key: self._by_total.get(key) or self.score(one) for key, one in examples.items()}
        return list(map(scores.__getitem__, sums))

    def _from_total(self, total: int) -> ScaleScore:
        scale, count = self._scale, len(self._items)
        if scale.method == "mean":
            return ScaleScore(scale.id, total / count, None, count)
        if scale.conversion is None:
            return ScaleScore(scale.id, total, None, count)
        if not scale.conversion.values:
            return ScaleScore(scale.id, total, None, count, NO_TABLE)
        return ScaleScore(
            scale.id, total, scale.conversion.values[total - int(self._lowest)], count
        )
