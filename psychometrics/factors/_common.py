"""Common-factor analysis by maximum likelihood, with the RMSEA that the NFI-MND study went by."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from psychometrics._shared import item_caution
from psychometrics.data import Floats
from psychometrics.factors._correlation import Correlations
from psychometrics.factors._rotation import Rotation, column_signs, rotate
from psychometrics.problems import AnalysisError, Caution

_SMALLEST_UNIQUENESS = 0.005  # as in R's factanal


@dataclass(frozen=True, eq=False)
class CommonFactors:
    items: tuple[str, ...]
    n: int
    factors: int
    chi_square: float
    df: int
    p: float
    # With its 90% interval, as is the custom.
    rmsea: float
    rmsea_lower: float
    rmsea_upper: float
    uniquenesses: Floats
    unrotated: Floats
    cautions: tuple[Caution, ...]

    def rotated(self, rotation: Rotation) -> tuple[Floats, Floats]:
        """The pattern, and the factors' correlations."""
        return rotate(self.unrotated, rotation)


def common_factors(correlations: Correlations, factors: int) -> CommonFactors:
    """Jöreskog's (1967) method, with Bartlett's correction of the chi-square.

    RMSEA = sqrt((chi-square / df - 1) / (n - 1)). The chi-square assumes Pearson correlations of
    normal scores; on polychoric ones it is too large, and the RMSEA with it.
    """
    matrix, n, items = correlations.matrix, correlations.n, len(correlations.items)
    df = ((items - factors) ** 2 - items - factors) // 2
    if not 1 <= factors < items or df < 1:
        message = f"{items} items are too few to test a model of {factors} common factor"
        raise AnalysisError("bad_factor_count", f"{message}{'s' * (factors != 1)}.")
    if correlations.repaired or n <= items:
        message = (
            "A common-factor model needs correlations that are positive definite, and more "
            "people than items."
        )
        raise AnalysisError("singular_matrix", message)

    def solve(logs: Floats) -> tuple[Floats, Floats]:
        """The eigenvalues that the factors leave unexplained, and the loadings."""
        root = np.exp(logs / 2)
        values, vectors = np.linalg.eigh(matrix / np.outer(root, root))
        values, vectors = values[::-1], vectors[:, ::-1]
        loadings = root[:, None] * vectors[:, :factors] * np.sqrt((values[:factors] - 1).clip(0))
        return np.concatenate([values[:factors].clip(max=1), values[factors:]]), loadings

    def discrepancy(logs: Floats) -> tuple[float, Floats]:
        left, loadings = solve(logs)
        gradient = ((loadings**2).sum(axis=1) - 1) / np.exp(logs) + 1
        return float((left - np.log(left) - 1).sum()), gradient

    floor = math.log(_SMALLEST_UNIQUENESS)
    start = np.log((1 - factors / (2 * items)) / np.linalg.inv(matrix).diagonal()).clip(floor, 0)
    found = optimize.minimize(
        discrepancy,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(floor, 0)] * items,
        options={"ftol": 1e-13, "gtol": 1e-7, "maxiter": 1000},
    )
    if found.status == 1:
        raise AnalysisError("no_convergence", "The common-factor model did not converge.")
    chi_square = max((n - 1 - (2 * items + 5) / 6 - 2 * factors / 3) * float(found.fun), 0)
    loadings = solve(found.x)[1]
    lower, upper = (_noncentrality(chi_square, df, below) for below in (0.95, 0.05))
    rmsea, lower, upper = (
        math.sqrt(max(each, 0) / (df * (n - 1))) for each in (chi_square - df, lower, upper)
    )
    message = "The common factors leave these items almost no variance of their own (Heywood case)"
    return CommonFactors(
        items=correlations.items,
        n=n,
        factors=factors,
        chi_square=chi_square,
        df=df,
        p=float(special.chdtrc(df, chi_square)),
        rmsea=rmsea,
        rmsea_lower=lower,
        rmsea_upper=upper,
        uniquenesses=np.exp(found.x),
        unrotated=loadings * column_signs(loadings),
        cautions=tuple(
            item_caution("heywood_case", message, correlations.items, found.x <= floor + 1e-6)
        ),
    )


def _noncentrality(chi_square: float, df: int, below: float) -> float:
    """That which puts this share of the distribution below the chi-square."""
    if special.chdtr(df, chi_square) <= below:
        return 0.0
    return float(special.chndtrinc(chi_square, df, below))
