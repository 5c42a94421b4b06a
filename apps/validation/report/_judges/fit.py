"""Whether items and people follow the model, and whether items share more than the trait."""

import math
import operator
from itertools import compress

import numpy as np

from apps.core.text import some
from apps.validation.report import findings
from apps.validation.report._formats import shown, span, with_span
from apps.validation.report._judges.judgement import (
    Judgement,
    Test,
    against,
    beside,
    diagnosis,
    needed,
)
from apps.validation.report._steps import Version
from psychometrics.data import Flags, Floats
from psychometrics.rasch.diagnostics import SimulatedFit

# Our own limits. Where chance alone goes beyond them, simulation cannot vouch for the scale.
_WIDEST_Q3, _WIDEST_INFIT = 0.4, 1.5
_LEVEL = 0.05
# Our own limit. Under this PSI, the differences between people are mostly error.
_LEAST_PSI = 0.4


def _naming(version: Version, text: str, outside: Flags) -> Judgement:
    failed = some(list(compress(findings.fitted(version).calibration.items, outside)))
    return Judgement(f"{text}; see {failed}", False) if failed else Judgement(text, True)


def _range(values: Floats) -> str:
    return span(needed(float(np.fmin.reduce(values))), np.nanmax(values))


def total_chi_square(version: Version, level: float) -> Judgement:
    trait = needed(diagnosis(version).item_trait)
    return Judgement(f"p {shown(trait.total_p, 'p')}", trait.total_p > level / len(trait.p))


def item_chi_square(version: Version, level: float) -> Judgement:
    p = needed(diagnosis(version).item_trait).p_adjusted
    return _naming(version, f"Smallest p {shown(np.nanmin(p), 'p')}", p <= level)


def fit_residuals(version: Version, most: float) -> Judgement:
    values = diagnosis(version).item_fit.fit_residual
    return _naming(version, _range(values), abs(values) > most)


def infit(version: Version, low: float, high: float) -> Judgement:
    values = diagnosis(version).item_fit.infit
    return _naming(version, _range(values), (values < low) | (values > high))


def _unless_chance(judged: Judgement, version: Version, p: float) -> Judgement:
    scales = len(version.sample.material.scales)
    if judged.met is False and scales > 1 and p * scales > _LEVEL:
        why = f"Among {scales} scales, a finding this weak may be chance."
        return Judgement(judged.value, None, why)
    return judged


def _unless_no_trait(judged: Judgement, version: Version) -> Judgement:
    """Unrelated items fit the model perfectly, as measures of people who do not differ."""
    psi = diagnosis(version).psi
    if judged.met and psi and psi.value < _LEAST_PSI:
        why = f"With a PSI of {shown(psi.value)}, people differ too little for a fault to show."
        return Judgement(judged.value, None, why)
    return judged


def conditional_infit(version: Version) -> Judgement:
    found = findings.simulated(version)
    text = _range(found.infit)
    for fault, flags in (("erratic", found.infit > 1), ("too predictable", found.infit < 1)):
        if items := list(compress(found.items, found.misfits & flags)):
            text += f"; {fault}: {some(items)}"
    judged = Judgement(text, not found.misfits.any())
    if judged.met and (reach := float(np.nanmedian(found.infit_upper))) > _WIDEST_INFIT:
        why = f"In so small a sample chance alone gives up to {shown(reach)}, which hides misfit."
        return Judgement(judged.value, None, why)
    return _unless_chance(_unless_no_trait(judged, version), version, found.infit_p)


def item_residual_sd(version: Version, most: float) -> Judgement:
    return against(diagnosis(version).item_fit.fit_residual_sd, operator.lt, most)


def person_residual_sd(version: Version, most: float) -> Judgement:
    return against(diagnosis(version).person_fit.fit_residual_sd, operator.lt, most)


def person_fit(version: Version, share: float, *_: float) -> Judgement:
    fitted = findings.fitted(version)
    misfits, people = int(fitted.misfitting.sum()), fitted.people
    judged = against(misfits / people, operator.le, share, "share")
    if not judged.met and misfits <= people * share + 1.645 * math.sqrt(people * share):
        return Judgement(judged.value, None, "The limit is missed, but by less than the error.")
    return judged


def _largest(version: Version, matrix: Floats, test: Test, limit: float) -> Judgement:
    items = findings.fitted(version).calibration.items
    upper = np.where(np.triu(np.ones_like(matrix), 1), matrix, np.nan)
    i, j = np.unravel_index(np.nanargmax(upper), upper.shape)
    text = f"Largest {beside(upper[i, j], limit)} ({items[i]}, {items[j]})"
    return Judgement(text, bool(test(upper[i, j], limit)))


def residual_correlations(version: Version, most: float) -> Judgement:
    pairs = needed(diagnosis(version).local_dependence)
    return _largest(version, pairs.standardised, operator.le, most)


def q3(version: Version, most: float) -> Judgement:
    return _largest(version, needed(diagnosis(version).local_dependence).q3, operator.lt, most)


def _unless_blunt(judged: Judgement, found: SimulatedFit) -> Judgement:
    if judged.met and found.q3_cutoff > _WIDEST_Q3:
        why = "In so small a sample chance alone gives patterns large enough to hide a fault."
        return Judgement(judged.value, None, why)
    return judged


def local_dependence(version: Version) -> Judgement:
    found = findings.simulated(version)
    top = (found.dependent or found.pairs)[0]
    text = (
        f"{shown(top.above_mean)} above the mean ({top.first}, {top.second}); the cut-off is "
        f"{shown(found.q3_cutoff)}"
    )
    if len(found.dependent) > 1:
        text += (
            f"; also {some([f'{each.first} with {each.second}' for each in found.dependent[1:]])}"
        )
    if not found.dependent and top.above_mean > found.q3_cutoff:
        return Judgement(text, None, "Partial gamma does not confirm it.")
    judged = _unless_blunt(Judgement(text, not found.dependent), found)
    return _unless_chance(judged, version, found.q3_p)


def dimensionality(version: Version) -> Judgement:
    found = findings.simulated(version)
    text = f"{shown(found.eigenvalue)}; the cut-off is {shown(found.eigenvalue_cutoff)}"
    judged = _unless_blunt(Judgement(text, found.eigenvalue <= found.eigenvalue_cutoff), found)
    return _unless_chance(_unless_no_trait(judged, version), version, found.eigenvalue_p)


def t_tests(version: Version, most: float) -> Judgement:
    test = needed(diagnosis(version).unidimensionality)
    return Judgement(with_span(test.share, test.lower, test.upper, "share"), test.lower <= most)


def variance_explained(version: Version, least: float) -> Judgement:
    parts = needed(diagnosis(version).components)
    return against(parts.variance_explained, operator.gt, least, "share")


def eigenvalue(version: Version, most: float) -> Judgement:
    return against(needed(diagnosis(version).components).eigenvalues[0], operator.lt, most)
