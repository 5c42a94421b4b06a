"""Oblique rotations. Each finds the matrix U for which pattern = loadings @ U."""

from typing import Literal

import numpy as np

from psychometrics._shared import ratio
from psychometrics.data import Floats
from psychometrics.problems import AnalysisError

Rotation = Literal["oblimin", "oblimin_kaiser", "promax"]

_MAX_STEPS = 20_000
_PROMAX_POWER = 4


def rotate(loadings: Floats, rotation: Rotation) -> tuple[Floats, Floats]:
    """The pattern and the components' correlations, largest first, each summing above 0."""
    if loadings.shape[1] == 1:
        return loadings, np.eye(1)
    if rotation == "promax":
        transform = _promax(loadings)
    else:
        transform = _quartimin(_unit_rows(loadings) if rotation == "oblimin_kaiser" else loadings)
    pattern = loadings @ transform
    phi = np.linalg.inv(transform.T @ transform).astype(np.float64)
    order = np.argsort(-explained(pattern, phi), kind="stable")
    pattern, phi = pattern[:, order], phi[np.ix_(order, order)]
    sign = column_signs(pattern)
    return pattern * sign, phi * np.outer(sign, sign)


def explained(pattern: Floats, phi: Floats) -> Floats:
    return np.diag(phi @ pattern.T @ pattern)


def column_signs(loadings: Floats) -> Floats:
    return np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)


def _unit_rows(loadings: Floats) -> Floats:
    return np.nan_to_num(ratio(loadings, np.linalg.norm(loadings, axis=1, keepdims=True)))


def _quartimin(loadings: Floats) -> Floats:
    """Jennrich's (2002) gradient projection, from the unrotated axes.

    The criterion has local minima, so a general optimiser could settle on a different solution
    from the one that other software reports.
    """
    axes = np.eye(loadings.shape[1])
    value, gradient = _cross_loading(loadings, axes)
    step = 1.0
    for _ in range(_MAX_STEPS):
        size = np.linalg.norm(gradient)
        if size < 1e-6:
            return np.linalg.inv(axes).T.astype(np.float64)
        for length in step * 2.0 ** np.arange(1, -10, -1):
            trial = axes - length * gradient
            trial /= np.linalg.norm(trial, axis=0)
            trial_value, trial_gradient = _cross_loading(loadings, trial)
            if value - trial_value > length * size**2 / 2:
                break
        axes, value, gradient, step = trial, trial_value, trial_gradient, length
    raise _unsettled()


def _cross_loading(loadings: Floats, axes: Floats) -> tuple[float, Floats]:
    """The quartimin criterion, and its gradient among axes of unit length."""
    inverse = np.linalg.inv(axes)
    pattern = loadings @ inverse.T
    squares = pattern**2
    elsewhere = squares.sum(axis=1, keepdims=True) - squares
    gradient = -inverse.T @ (pattern * elsewhere).T @ pattern
    return float((squares * elsewhere).sum() / 4), gradient - axes * (axes * gradient).sum(axis=0)


def _varimax(loadings: Floats) -> Floats:
    """Kaiser's (1958) planar rotations, each through its best angle, until none moves."""
    count = loadings.shape[1]
    transform = np.eye(count)
    for _ in range(_MAX_STEPS // count):
        largest = 0.0
        for pair in np.transpose(np.triu_indices(count, 1)):
            doubled = (loadings @ transform[:, pair] @ np.array([1, 1j])) ** 2
            moment = ((doubled - doubled.mean()) ** 2).sum()
            angle = np.angle(moment) / 4 if abs(moment) > 1e-12 else 0.0
            cos, sin = np.cos(angle), np.sin(angle)
            transform[:, pair] = transform[:, pair] @ np.array([[cos, -sin], [sin, cos]])
            largest = max(largest, abs(angle))
        if largest < 1e-9:
            return transform
    raise _unsettled()


def _promax(loadings: Floats) -> Floats:
    """Hendrickson and White (1964): fit the varimax loadings to their own signed fourth powers."""
    orthogonal = _varimax(_unit_rows(loadings))
    simple = loadings @ orthogonal
    fit = np.linalg.lstsq(simple, np.sign(simple) * np.abs(simple) ** _PROMAX_POWER)[0]
    return np.asarray(orthogonal @ fit * np.linalg.norm(np.linalg.inv(fit), axis=1))


def _unsettled() -> AnalysisError:
    return AnalysisError("no_convergence", "The rotation did not converge. Ask for fewer factors.")
