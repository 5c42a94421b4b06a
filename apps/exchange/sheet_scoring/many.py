"""A released name for what `Scorer` now does."""

from collections.abc import Collection

from apps.instruments.definitions import Answers, Definition, Scale
from apps.scoring.rules import ScaleScore, Scorer


class RememberingScorer:
    def __init__(self, definition: Definition, scale: Scale, present: Collection[str]) -> None:
        self._scorer = Scorer(definition.changed(scales=[scale.changed(drawn_from=())]))

    def score(self, answers: Answers) -> ScaleScore:
        return self._scorer.score(answers)[0]
