"""Checks of fit whose cut-offs come from simulating the fitted model on these very people."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from psychometrics._shared import ratio
from psychometrics.data import Flags, Floats, Integers
from psychometrics.problems import AnalysisError, Caution
from psychometrics.rasch.diagnostics._conditional import GivenTotals
from psychometrics.rasch.diagnostics._dependence import correlations
from psychometrics.rasch.diagnostics._gamma import gammas
from psychometrics.rasch.diagnostics._residuals import NEGLIGIBLE, Residuals

_ALPHA = 0.05
_MOST_PEOPLE, _MOST_ANSWERS = 3000, 40_000
_MOST_CATEGORIES = 30
_PAIRS_SHOWN, _MOST_PAIRS = 6, 15
_FEWEST_FOR_GAMMA = 30
# Floors, without which a large sample would flag departures too small to matter.
_SMALLEST_Q3 = 0.2  # Christensen et al. 2017
_SMALLEST_INFIT, _SMALLEST_EIGENVALUE = 0.1, 0.1  # our own


@dataclass(frozen=True)
class SimulatedPair:
    first: str
    second: str
    q3: float
    # Q3 less the mean of all pairs.
    above_mean: float
    # NaN where too few people answered every item.
    gamma: float
    gamma_se: float
    gamma_cutoff: float
    is_dependent: bool


@dataclass(frozen=True, eq=False)
class SimulatedFit:
    """Each check has about a 5% chance of any alarm, over all the items or pairs, or less."""

    items: tuple[str, ...]
    n: int
    replications: int
    seed: int
    # One entry for each item: conditional infit, and the range that chance allows it.
    infit: Floats
    infit_lower: Floats
    infit_upper: Floats
    misfits: Flags
    mean_q3: float
    # For a pair's Q3 above the mean.
    q3_cutoff: float
    # Those with the largest Q3, largest first.
    pairs: tuple[SimulatedPair, ...]
    # The first of the residuals' correlations, and the items on each side of its component.
    eigenvalue: float
    eigenvalue_cutoff: float
    sides: tuple[tuple[str, ...], tuple[str, ...]]
    # The shares of draws whose worst item, worst pair and eigenvalue are as bad as the real ones.
    infit_p: float
    q3_p: float
    eigenvalue_p: float
    cautions: tuple[Caution, ...]

    @property
    def dependent(self) -> tuple[SimulatedPair, ...]:
        return tuple(pair for pair in self.pairs if pair.is_dependent)


def simulated_fit(residuals: Residuals, seed: int = 0, replications: int = 300) -> SimulatedFit:
    """Draws everyone's answers again given their total, and sets the real ones among the draws.

    Conditional infit is sum((x - E)^2) / sum(V), with E and V given the total (Müller 2020). A
    pair is dependent when its Q3 above the mean (Christensen et al. 2017) and its partial gamma
    both pass their cut-offs. The calibration should be by conditional ML, and is not repeated.
    """
    items, thresholds = residuals.items, residuals.calibration.thresholds
    if len(items) < 3:
        raise AnalysisError("too_few_items", "At least 3 items are needed.")
    if max(map(len, thresholds)) >= _MOST_CATEGORIES:
        message = f"The model is simulated for items of at most {_MOST_CATEGORIES} categories."
        raise AnalysisError("too_many_categories", message)
    if replications < 1 / _ALPHA or seed < 0:
        raise AnalysisError("bad_option", "It takes 20 replications, and a seed of 0 or more.")
    random = np.random.default_rng(seed)
    rows, cautions = _people(residuals, random)
    answered, observed = residuals.answered[rows], residuals.observed[rows].astype(np.uint8)
    totals = observed.sum(axis=1, dtype=np.intp)
    model = GivenTotals(thresholds, answered, totals)
    # The real answers come first, so that one piece of code treats them and the draws alike.
    samples = np.concatenate([observed.T[None], model.draw(replications, random)])

    expected, variance = model.moments()
    information = np.where(variance > NEGLIGIBLE, variance, 0).sum(axis=0)
    infit = ratio([((each.T - expected) ** 2).sum(axis=0) for each in samples], information)
    lower, upper, infit_p = _range(infit)

    fitted = residuals.expected[rows]
    q3 = np.array([correlations(each.T - fitted, answered)[0] for each in samples])
    first, second = np.triu_indices(len(items), 1)
    known = ~np.isnan(q3[0, first, second])
    if not known.any():
        raise AnalysisError("too_few_people", "No two items have enough answers in common.")
    first, second = first[known], second[known]
    by_pair = np.nan_to_num(q3[:, first, second])
    above = by_pair - by_pair.mean(axis=1, keepdims=True)
    cutoff = max(_cutoff(above[1:].max(axis=1)), _SMALLEST_Q3)
    count = min(max(int((above[0] > cutoff).sum()), _PAIRS_SHOWN), _MOST_PAIRS)
    complete = answered.all(axis=1)
    whole, pairs = samples[:, :, complete], []
    for place in np.argsort(-above[0], kind="stable")[:count]:
        i, j, size = first[place], second[place], float(above[0, place])
        gamma, se, limit = _gamma(whole[:, i], whole[:, j], totals[complete], len(first))
        # A comparison with NaN is false, so Q3 decides alone where there is no gamma.
        is_dependent = size > cutoff and not gamma <= limit
        values = float(by_pair[0, place]), size, gamma, se, limit
        pairs.append(SimulatedPair(items[i], items[j], *values, is_dependent))

    matrices = np.nan_to_num(q3)
    matrices[:, *np.diag_indices(len(items))] = 1
    eigenvalues = np.linalg.eigvalsh(matrices)[:, -1]
    return SimulatedFit(
        items=items,
        n=len(rows),
        replications=replications,
        seed=seed,
        infit=infit[0],
        infit_lower=lower,
        infit_upper=upper,
        misfits=(infit[0] < lower) | (infit[0] > upper),
        mean_q3=float(by_pair[0].mean()),
        q3_cutoff=cutoff,
        pairs=tuple(pairs),
        eigenvalue=float(eigenvalues[0]),
        eigenvalue_cutoff=max(
            _cutoff(eigenvalues[1:]), float(np.median(eigenvalues[1:])) + _SMALLEST_EIGENVALUE
        ),
        sides=_sides(items, matrices[0]),
        infit_p=infit_p,
        q3_p=_p(above.max(axis=1)),
        eigenvalue_p=_p(eigenvalues),
        cautions=cautions,
    )


def _people(
    residuals: Residuals, random: np.random.Generator
) -> tuple[Integers, tuple[Caution, ...]]:
    count, most = len(residuals.rows), min(_MOST_PEOPLE, _MOST_ANSWERS // len(residuals.items))
    if count <= most:
        return np.arange(count), ()
    message = f"The checks by simulation use a random {most:,} of the {count:,} people."
    return np.sort(random.choice(count, most, replace=False)), (Caution("subsample", message),)


def _cutoff(simulated: Floats) -> float:
    return float(np.quantile(simulated, 1 - _ALPHA, method="higher"))


def _p(values: Floats) -> float:
    """The first is the real one."""
    return float((values[1:] >= values[0]).mean())


def _range(infit: Floats) -> tuple[Floats, Floats, float]:
    """Limits that hold for every item at once, set on cube roots, which are near normal."""
    roots = np.cbrt(infit)
    centre, spread = roots[1:].mean(axis=0), roots[1:].std(axis=0)
    worst = ratio(np.nan_to_num(abs(roots - centre)), spread, 0).max(axis=1)
    reach = _cutoff(worst[1:]) * spread
    return (
        np.minimum((centre - reach) ** 3, 1 - _SMALLEST_INFIT).clip(0),
        np.maximum((centre + reach) ** 3, 1 + _SMALLEST_INFIT),
        _p(worst),
    )


def _gamma(
    first: NDArray[np.uint8], second: NDArray[np.uint8], totals: Integers, pairs: int
) -> tuple[float, float, float]:
    """The real gamma, its SE, and a cut-off from the draws' mean and SD, adjusted for `pairs`."""
    if len(totals) < _FEWEST_FOR_GAMMA:
        return np.nan, np.nan, np.nan
    gamma, se = gammas(first, second, totals)
    drawn = np.nan_to_num(gamma[1:])
    # On Fisher's scale, or the cut-off of a small sample would pass 1 and never be reached.
    spread = np.arctanh(min(drawn.std(), 0.99))
    limit = np.tanh(drawn.mean() + ndtri(1 - _ALPHA / pairs) * spread)
    return float(gamma[0]), float(se[0]), float(limit)


def _sides(items: tuple[str, ...], matrix: Floats) -> tuple[tuple[str, ...], tuple[str, ...]]:
    loadings = np.linalg.eigh(matrix).eigenvectors[:, -1]
    with_first = (loadings > 0) == (loadings[0] > 0)
    names = np.array(items)
    return tuple(names[with_first].tolist()), tuple(names[~with_first].tolist())
