"""What the model expects of each answer, which every check starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psychometrics._shared import ratio
from psychometrics.data import Flags, Floats, Integers, ItemScores, Scores
from psychometrics.problems import AnalysisError
from psychometrics.rasch.model import Calibration, moments
from psychometrics.rasch.persons import PersonMeasures, measure

# A sum of squares below this is rounding error.
NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class Residuals:
    """The tables have a row for each of `rows` and a column for each item, 0 where unanswered."""

    calibration: Calibration
    scores: ItemScores
    # Maximum likelihood, for every row of `scores`.
    persons: PersonMeasures
    # The people who can misfit: not extreme, and with two answers or more.
    rows: Integers
    answered: Flags
    observed: Floats
    expected: Floats
    variance: Floats
    fourth: Floats
    # The total that each person is expected to reach on all the items.
    expected_totals: Floats

    @property
    def items(self) -> tuple[str, ...]:
        return self.calibration.items

    @cached_property
    def measures(self) -> Floats:
        return self.persons.measures[self.rows]

    @cached_property
    def weighted(self) -> PersonMeasures:
        """Warm's estimates, for every row of `scores`."""
        return measure(self.calibration, self.scores, "wle")

    @cached_property
    def raw(self) -> Floats:
        return self.observed - self.expected

    @cached_property
    def standardised(self) -> Floats:
        return ratio(self.raw, np.sqrt(self.variance), otherwise=0)


def residuals(calibration: Calibration, scores: Scores) -> Residuals:
    """Sets each answer against its expectation at the person's maximum likelihood measure."""
    named = scores if isinstance(scores, ItemScores) else ItemScores(scores, calibration.items)
    persons = measure(calibration, named, "ml")
    rows = np.flatnonzero(~persons.is_extreme & (persons.answered > 1))
    if not len(rows):
        message = "Fit cannot be judged: everyone has an extreme total or under two answers."
        raise AnalysisError("all_extreme", message)
    observed = calibration.scored(named)[rows]
    answered = ~np.isnan(observed)
    model = moments(calibration.thresholds, persons.measures[rows])
    return Residuals(
        calibration=calibration,
        scores=named,
        persons=persons,
        rows=rows,
        answered=answered,
        observed=np.where(answered, observed, 0),
        expected=model.expected * answered,
        variance=model.variance * answered,
        fourth=model.fourth * answered,
        expected_totals=model.expected.sum(axis=1),
    )


def bonferroni(p: Floats, tests: int) -> Floats:
    return np.minimum(p * tests, 1)
