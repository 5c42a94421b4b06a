"""Whether a correlation matrix is worth factoring."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from psychometrics._shared import ratio
from psychometrics.data import Floats, Scores, as_item_scores
from psychometrics.factors._correlation import Correlations, pearson, positive_definite
from psychometrics.problems import AnalysisError, Caution

# Our own limit on the smallest eigenvalue. Below it, the inverse is mostly sampling error.
_NEARLY_SINGULAR = 0.05


@dataclass(frozen=True)
class SamplingAdequacy:
    overall: float
    per_item: Floats
    cautions: tuple[Caution, ...] = ()


@dataclass(frozen=True)
class Sphericity:
    chi_square: float
    df: int
    p: float
    cautions: tuple[Caution, ...] = ()


@dataclass(frozen=True)
class Factorability:
    """The KMO of two matrices. Each is None where its matrix cannot be inverted."""

    n: int
    items: int
    given: float | None
    pearson: float | None
    # Of the matrix given, whose KMO then says little: it falls as the items share more.
    nearly_singular: bool

    @property
    def kmo(self) -> float | None:
        """The one to go by."""
        return self.pearson if self.nearly_singular else self.given


def factorability(scores: Scores, correlations: Correlations) -> Factorability:
    """Sets the KMO of these correlations, usually polychoric, beside that of Pearson's."""
    n, items = correlations.n, len(correlations.items)
    given, plain = (
        None if each.repaired or n <= items else kmo(each.matrix).overall
        for each in (correlations, pearson(as_item_scores(scores)))
    )
    smallest = np.linalg.eigvalsh(correlations.matrix)[0]
    return Factorability(n, items, given, plain, bool(smallest < _NEARLY_SINGULAR))


def kmo(matrix: ArrayLike) -> SamplingAdequacy:
    """The Kaiser-Meyer-Olkin measure (Kaiser and Rice 1974) of a complete correlation matrix.

    sum(r^2) / (sum(r^2) + sum(q^2)) off the diagonal, where q are the partial correlations.
    """
    checked = _checked(matrix)
    inverse = np.linalg.inv(checked)
    off_diagonal = 1 - np.eye(len(checked))
    plain = (checked**2 * off_diagonal).sum(axis=0)
    partial = (inverse**2 / np.outer(inverse.diagonal(), inverse.diagonal()) * off_diagonal).sum(0)
    cautions = []
    if (plain == 0).any():
        message = "An item that correlates with no other has no KMO value."
        cautions.append(Caution("uncorrelated_item", message))
    overall = float(ratio(plain.sum(), plain.sum() + partial.sum()))
    return SamplingAdequacy(overall, ratio(plain, plain + partial), tuple(cautions))


def bartlett(matrix: ArrayLike, n: int) -> Sphericity:
    """Bartlett's (1950) test that p items are uncorrelated, among n people with complete answers.

    chi-square = -(n - 1 - (2p + 5)/6) ln det R, on p(p - 1)/2 degrees of freedom. It assumes
    Pearson correlations; on polychoric ones it is a convention that rejects too readily.
    """
    checked = _checked(matrix)
    items = len(checked)
    if n <= items:
        raise AnalysisError("too_few_people", "Bartlett's test needs more people than items.")
    chi_square = float(-(n - 1 - (2 * items + 5) / 6) * np.linalg.slogdet(checked).logabsdet)
    df = items * (items - 1) // 2
    return Sphericity(chi_square, df, float(stats.chi2.sf(chi_square, df)))


def _checked(matrix: ArrayLike) -> Floats:
    array = np.asarray(matrix, dtype=np.float64)
    square = array.ndim == 2 and array.shape[0] == array.shape[1] > 1
    if not (square and np.allclose(array, array.T) and np.allclose(array.diagonal(), 1)):
        raise AnalysisError(
            "not_correlations", "A correlation matrix is symmetric and complete, with diagonal 1."
        )
    if positive_definite(array) is not array:
        raise AnalysisError(
            "not_positive_definite", "The correlation matrix is not positive definite."
        )
    return array
