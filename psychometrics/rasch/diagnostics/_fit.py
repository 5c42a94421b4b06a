"""Infit, outfit and the fit residual, of items and of people."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from psychometrics._shared import listed, ratio
from psychometrics.data import Floats, Integers
from psychometrics.problems import Caution
from psychometrics.rasch.diagnostics._residuals import NEGLIGIBLE, Residuals

# Limits in Winsteps' z values, inferred from Ministep 3.75's output. eRm has neither.
_SMALLEST_SQUARED_VARIANCE = 1e-5
_LARGEST_SD = 2**0.5
# Where simulated items that fit begin to be flagged too often: see the methods page.
_PEOPLE_AN_ITEM = 400
_PEOPLE_A_SQUARED_ITEM = 2


@dataclass(frozen=True, eq=False)
class Fit:
    """One entry for each item, or for each person in `Residuals.rows`."""

    # How many answers each entry rests on.
    n: Integers
    infit: Floats
    infit_z: Floats
    outfit: Floats
    outfit_z: Floats
    # RUMM-style. Negative where answers are more predictable than the model expects.
    fit_residual: Floats
    fit_residual_mean: float | None
    fit_residual_sd: float | None
    cautions: tuple[Caution, ...]


def item_fit(residuals: Residuals) -> Fit:
    """Infit is sum((x - E)^2) / sum(V) and outfit the mean of (x - E)^2 / V, over people.

    Their z values are Wilson and Hilferty's cube roots. With Y = sum(z^2) on f degrees of
    freedom, the fit residual is f (ln Y - ln f) / sqrt(sum(M4 / V^2 - 1)). After joint ML
    the z values follow Winsteps, which limits the weight of an all but certain answer.
    """
    fit = _fit(residuals, axis=0)
    return replace(fit, cautions=(*fit.cautions, *_bias_cautions(fit)))


def person_fit(residuals: Residuals) -> Fit:
    """As `item_fit`, summed over the items that each person answered."""
    return _fit(residuals, axis=1)


def _fit(residuals: Residuals, axis: int) -> Fit:
    n = residuals.answered.sum(axis=axis)
    squared_variance = residuals.variance**2
    information = residuals.variance.sum(axis=axis)
    squares = (residuals.standardised**2).sum(axis=axis)
    # The model's standard deviations of the two sums of squares.
    infit_sd = _root((residuals.fourth - squared_variance).sum(axis=axis))
    squares_sd = _root(ratio(residuals.fourth, squared_variance, 0).sum(axis=axis) - n)

    infit, outfit = ratio((residuals.raw**2).sum(axis=axis), information), ratio(squares, n)
    freedom = n * _freedom_of_an_answer(residuals)
    logarithm = np.log(ratio(np.where(squares > NEGLIGIBLE, squares, np.nan), freedom))
    fit_residual = ratio(freedom * logarithm, squares_sd)
    sds = np.array([ratio(infit_sd, information), ratio(squares_sd, n)])
    if residuals.calibration.estimator == "jml":
        kurtosis = residuals.fourth / np.maximum(squared_variance, _SMALLEST_SQUARED_VARIANCE)
        sds[1] = ratio(_root(kurtosis.sum(axis=axis) - n), n)
        sds = np.minimum(sds, _LARGEST_SD)
    infit_z, outfit_z = _cube_root_z(np.array([infit, outfit]), sds)

    cautions = []
    if (undefined := np.isnan(fit_residual + infit_z + outfit_z)).any():
        who = (
            f"{undefined.sum()} of {len(n)} people" if axis else listed(residuals.items, undefined)
        )
        message = (
            f"Some fit statistics cannot be given for {who}: the answers are too few, "
            "or exactly as expected."
        )
        cautions.append(Caution("undefined_fit", message))
    known = fit_residual[~np.isnan(fit_residual)]
    return Fit(
        n=n,
        infit=infit,
        infit_z=infit_z,
        outfit=outfit,
        outfit_z=outfit_z,
        fit_residual=fit_residual,
        fit_residual_mean=float(known.mean()) if len(known) else None,
        fit_residual_sd=float(known.std(ddof=1)) if len(known) > 1 else None,
        cautions=tuple(cautions),
    )


def _bias_cautions(fit: Fit) -> Iterator[Caution]:
    """Each measure is fitted to the answers that it is set against, and a large sample shows it."""
    people, items = int(fit.n.max()), len(fit.n)
    size = f"With {people:,} people and {items} items"
    if people > _PEOPLE_A_SQUARED_ITEM * items**2 and (fit.infit_z < -1.96).any():
        message = f"{size}, items that fit often have a z below -1.96. Go by the mean squares."
        yield Caution("biased_fit_z", message)
    if people > _PEOPLE_AN_ITEM * items:
        message = f"{size}, items that fit can have a fit residual beyond 2.5."
        yield Caution("biased_fit_residual", message)


def _freedom_of_an_answer(residuals: Residuals) -> float:
    """What is left of each answer once the measures and thresholds have been estimated."""
    calibration, answers = residuals.calibration, int(residuals.answered.sum())
    thresholds = sum(map(len, calibration.thresholds))
    estimated = 0 if calibration.estimator == "anchored" else thresholds - 1
    return (answers - len(residuals.rows) - estimated) / answers


def _root(variance: Floats) -> Floats:
    return np.sqrt(np.where(variance > NEGLIGIBLE, variance, 0))


def _cube_root_z(mean_square: Floats, sd: Floats) -> Floats:
    return ratio(3 * (np.cbrt(mean_square) - 1), sd) + sd / 3
