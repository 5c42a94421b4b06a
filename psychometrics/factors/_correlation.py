"""Polychoric and Pearson matrices of item scores."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from psychometrics._shared import complete_rows, listed
from psychometrics.data import Floats, ItemScores, Scores, as_item_scores
from psychometrics.factors._bivariate import FAR, Tables, correlations
from psychometrics.problems import AnalysisError, Caution

_MAX_CATEGORIES = 12  # room for a 0 to 10 rating; the work grows with the square of this
_EIGENVALUE_FLOOR = 1e-10  # as in psych::cor.smooth


@dataclass(frozen=True)
class Correlations:
    """`matrix` is positive definite; it differs from `estimated` only if `repaired`."""

    items: tuple[str, ...]
    n: int
    matrix: Floats
    estimated: Floats
    repaired: bool
    thresholds: tuple[Floats, ...]  # between the categories used; none for Pearson correlations
    cautions: tuple[Caution, ...]


def polychoric(scores: Scores) -> Correlations:
    """The correlations of the normal variables supposed to underlie ordinal items.

    Olsson's (1979) two steps: an item's thresholds are the normal quantiles of its cumulative
    proportions, then each pair's correlation maximises the likelihood of its two-way table.
    Empty cells get no continuity correction, and unused categories are passed over.
    People with any missing answer are left out.
    """
    scores = as_item_scores(scores)
    values, cautions = _usable_rows(scores)
    ordinal = Ordinal(values, scores.items)
    tables = ordinal.tables(ordinal.codes)
    estimated = ordinal.matrix(tables, tolerance=1e-12)
    cautions += _table_cautions(ordinal, tables, estimated, scores.items)
    return _result(scores.items, len(values), estimated, ordinal.thresholds, cautions)


def pearson(scores: ItemScores) -> Correlations:
    """Product-moment correlations. People with any missing answer are left out."""
    values, cautions = _usable_rows(scores)
    estimated = np.asarray(np.corrcoef(values, rowvar=False))
    return _result(scores.items, len(values), estimated, (), cautions)


class Ordinal:
    """Items recoded to the categories used, with all that shuffling a column leaves unchanged."""

    def __init__(self, values: Floats, items: tuple[str, ...]) -> None:
        recoded = [np.unique(column, return_inverse=True)[1] for column in values.T]
        self.sizes = np.array([column.max() + 1 for column in recoded])
        if (too_fine := self.sizes > _MAX_CATEGORIES).any():
            raise AnalysisError(
                "too_many_categories",
                f"Polychoric correlations take at most {_MAX_CATEGORIES} categories an item. "
                f"Use Pearson correlations, or leave out: {listed(items, too_fine)}.",
            )
        self.codes = np.column_stack(recoded).astype(np.uint8)
        self.pairs = np.triu_indices(len(items), 1)
        self.thresholds = tuple(
            special.ndtri(np.bincount(column).cumsum()[:-1] / len(values)) for column in recoded
        )
        self._cuts = np.full((len(items), self.sizes.max() - 1), FAR)
        self._weights = np.zeros((len(items), self.sizes.max()))
        for item, cuts in enumerate(self.thresholds):
            self._cuts[item, : len(cuts)] = cuts
            share = np.bincount(recoded[item]) / len(values)
            mean = -np.diff(np.pad(np.exp(-(cuts**2) / 2), 1)) / np.sqrt(2 * np.pi) / share
            self._weights[item, : len(mean)] = mean / (share @ mean**2) / np.sqrt(len(values))

    def tables(self, codes: NDArray[np.uint8]) -> Tables:
        """Every two-way table, by counting shared bits in a mask of people for each category."""
        categories = np.arange(self._weights.shape[1], dtype=np.uint8)
        bits = np.packbits(np.ascontiguousarray(codes.T)[:, None] == categories[:, None], axis=2)
        masks = np.pad(bits, ((0, 0), (0, 0), (0, -bits.shape[2] % 8))).view(np.uint64)
        counts = [
            np.bitwise_count(mask[:, None] & masks[item + 1 :, None]).sum(axis=3, dtype=np.float64)
            for item, mask in enumerate(masks)
        ]
        i, j = self.pairs
        return Tables(np.concatenate(counts), self._cuts[i], self._cuts[j])

    def matrix(self, tables: Tables, tolerance: float) -> Floats:
        i, j = self.pairs
        # One step of Fisher scoring from 0 has a closed form, and lands close.
        start = np.einsum("ta,tab,tb->t", self._weights[i], tables.counts, self._weights[j])
        matrix = np.eye(len(self.sizes))
        matrix[i, j] = matrix[j, i] = correlations(tables, start, tolerance)
        return matrix


def positive_definite(matrix: Floats) -> Floats:
    """The same array if it is sound; else one with raised eigenvalues and a unit diagonal."""
    if np.linalg.eigvalsh(matrix)[0] > _EIGENVALUE_FLOOR:
        return matrix
    eigenvalues, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(np.maximum(eigenvalues, _EIGENVALUE_FLOOR))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return np.asarray(root @ root.T)


def _usable_rows(scores: ItemScores) -> tuple[Floats, list[Caution]]:
    values, cautions = complete_rows(scores)
    if (constant := np.ptp(values, axis=0) == 0).any():
        raise AnalysisError(
            "constant_item",
            "An item on which everyone with complete answers scored the same has no correlations. "
            f"Leave out: {listed(scores.items, constant)}.",
        )
    return values, cautions


def _table_cautions(
    ordinal: Ordinal, tables: Tables, estimated: Floats, items: tuple[str, ...]
) -> list[Caution]:
    i, j = ordinal.pairs
    cautions = []
    gaps = np.count_nonzero(tables.counts, axis=(1, 2)) < ordinal.sizes[i] * ordinal.sizes[j]
    if gaps.any():
        message = (
            f"{gaps.sum()} of {len(gaps)} pairs of items have a combination of answers that "
            "nobody gave. No continuity correction was made."
        )
        cautions.append(Caution("empty_cells", message))
    if (extreme := np.abs(estimated[i, j]) == 1).any():
        pairs = [f"{items[a]} with {items[b]}" for a, b in zip(i, j, strict=True)]
        message = (
            "Empty cells put these correlations at 1 or -1, which may be far from the truth: "
            f"{listed(pairs, extreme)}. Look for a repeated item or a rarely chosen answer."
        )
        cautions.append(Caution("boundary_correlation", message))
    return cautions


def _result(
    items: tuple[str, ...],
    n: int,
    estimated: Floats,
    thresholds: tuple[Floats, ...],
    cautions: list[Caution],
) -> Correlations:
    matrix = positive_definite(estimated)
    if repaired := matrix is not estimated:
        message = (
            "The correlation matrix was not positive definite and was repaired, which moved no "
            f"correlation by more than {np.abs(matrix - estimated).max():.3f}. "
            "Too few people or near-identical items can cause this."
        )
        cautions.append(Caution("not_positive_definite", message))
    return Correlations(items, n, matrix, estimated, repaired, thresholds, tuple(cautions))
