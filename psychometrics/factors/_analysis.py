"""Exploratory factor analysis, as the NFI-MS study did it."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from psychometrics._shared import check_choice
from psychometrics.data import Floats, ItemScores, Scores, as_item_scores
from psychometrics.factors._adequacy import (
    SamplingAdequacy,
    Sphericity,
    bartlett,
    factorability,
    kmo,
)
from psychometrics.factors._correlation import Correlations, pearson, polychoric
from psychometrics.factors._parallel import ParallelAnalysis, against_shuffles
from psychometrics.factors._rotation import Rotation, column_signs, explained, rotate
from psychometrics.problems import AnalysisError, Caution

Correlation = Literal["polychoric", "pearson"]

_ADEQUATE_KMO = 0.6  # Mills et al. 2010
_PEOPLE_PER_ITEM = 5  # Gorsuch's (1983) rule of thumb
_EMPTY_COMPONENT = 1e-6


@dataclass(frozen=True)
class FactorAnalysis:
    """Loadings have a row for each item and a column for each component."""

    items: tuple[str, ...]
    n: int
    factors: int
    rotation: Rotation
    correlations: Correlations
    kmo: SamplingAdequacy | None  # None, with a caution, if no matrix can be inverted
    bartlett: Sphericity | None
    eigenvalues: Floats
    parallel: ParallelAnalysis
    unrotated: Floats
    communalities: Floats
    pattern: Floats
    structure: Floats
    phi: Floats  # correlations between the rotated components
    variance_explained: Floats  # each rotated component's share of the total, from 0 to 1
    cautions: tuple[Caution, ...]


def factor_analysis(
    scores: Scores,
    factors: int | None = None,
    rotation: Rotation = "oblimin",
    seed: int = 0,
    *,
    correlation: Correlation = "polychoric",
    replications: int = 100,
) -> FactorAnalysis:
    """Principal components with an oblique rotation, KMO, Bartlett's test and parallel analysis.

    Loadings are eigenvectors times the roots of their eigenvalues. Without `factors`, parallel
    analysis chooses how many to keep. `oblimin` is direct quartimin (Jennrich and Sampson 1966),
    `oblimin_kaiser` the same with Kaiser's normalisation, and `promax` has power 4.
    People with any missing answer are left out.
    """
    scores = as_item_scores(scores)
    check_choice("rotation", rotation, get_args(Rotation))
    check_choice("correlation", correlation, get_args(Correlation))
    if replications < 1 or seed < 0:
        message = "Parallel analysis needs at least 1 replication, and a seed of 0 or more."
        raise AnalysisError("bad_option", message)
    correlations = polychoric(scores) if correlation == "polychoric" else pearson(scores)
    ascending, vectors = np.linalg.eigh(correlations.matrix)
    eigenvalues, vectors = ascending[::-1], vectors[:, ::-1]
    available = int((eigenvalues > _EMPTY_COMPONENT).sum())
    if factors is not None and not 1 <= factors <= available:
        message = f"These data allow from 1 to {available} factors, not {factors}."
        raise AnalysisError("bad_factor_count", message)

    parallel = against_shuffles(scores.complete().values, correlations, replications, seed)
    kept = factors or max(parallel.suggested, 1)
    unrotated = vectors[:, :kept] * np.sqrt(eigenvalues[:kept])
    unrotated *= column_signs(unrotated)
    pattern, phi = rotate(unrotated, rotation)
    adequacy, sphericity, cautions = _suitability(scores, correlations)
    if kept > parallel.suggested:
        message = f"Parallel analysis supports {parallel.suggested} of the {kept} factors shown."
        cautions.append(Caution("unsupported_factors", message))
    return FactorAnalysis(
        items=scores.items,
        n=correlations.n,
        factors=kept,
        rotation=rotation,
        correlations=correlations,
        kmo=adequacy,
        bartlett=sphericity,
        eigenvalues=eigenvalues,
        parallel=parallel,
        unrotated=unrotated,
        communalities=(unrotated**2).sum(axis=1),
        pattern=pattern,
        structure=pattern @ phi,
        phi=phi,
        variance_explained=explained(pattern, phi) / len(scores.items),
        cautions=(*correlations.cautions, *cautions),
    )


def _suitability(
    scores: ItemScores, correlations: Correlations
) -> tuple[SamplingAdequacy | None, Sphericity | None, list[Caution]]:
    cautions = []
    n, items = correlations.n, len(scores.items)
    if n < _PEOPLE_PER_ITEM * items:
        message = (
            f"{n} people for {items} items is under {_PEOPLE_PER_ITEM} an item, "
            "so the loadings may not hold in another sample."
        )
        cautions.append(Caution("few_people_per_item", message))
    # The inverse and determinant of a repaired matrix reflect the repair, not the data.
    basis = pearson(scores) if correlations.repaired else correlations
    if basis.repaired or n <= items:
        message = (
            "KMO and Bartlett's test cannot be given: an item is determined by the others, "
            "or there are no more people than items."
        )
        return None, None, [*cautions, Caution("singular_matrix", message)]
    if correlations.repaired:
        message = "KMO and Bartlett's test use Pearson correlations, as a repair distorts both."
        cautions.append(Caution("adequacy_from_pearson", message))
    adequacy = kmo(basis.matrix)
    overall, both = adequacy.overall, factorability(scores, basis)
    if basis.thresholds and both.nearly_singular and both.pearson is not None:
        message = (
            f"The polychoric matrix is nearly singular, so its KMO of {overall:.2f} says little. "
            f"Go by that of the Pearson correlations, which is {both.pearson:.2f}."
        )
        cautions.append(Caution("nearly_singular", message))
        overall = both.pearson
    if overall <= _ADEQUATE_KMO:
        message = f"KMO is {overall:.2f}; factor analysis wants more than {_ADEQUATE_KMO}."
        cautions.append(Caution("low_kmo", message))
    return adequacy, bartlett(basis.matrix, n), [*cautions, *adequacy.cautions]
