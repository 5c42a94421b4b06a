"""Whether the scale works alike for groups of people, and on two occasions."""

import operator

import numpy as np

from apps.core.text import counted, joined, some
from apps.validation.report import findings
from apps.validation.report._formats import span, with_span
from apps.validation.report._judges.judgement import (
    ENOUGH_PAIRS,
    Judgement,
    against,
    unless_imprecise,
)
from apps.validation.report._steps import Version
from psychometrics.problems import AnalysisError
from psychometrics.retest import Agreement

# Our own limits. A shift is trivial under the second, in SDs of the differences, and must be shown
# to be under the third, in SDs of the scores.
_ENOUGH_IN_A_GROUP, _SMALLEST_SHIFT, _LARGE_SHIFT = 50, 0.2, 0.5
_POOR_ICC = 0.5  # Koo and Li 2016


def dif(version: Version, level: float) -> Judgement:
    findings.fitted(version)
    if not (tests := findings.dif_tests(version)):
        raise AnalysisError("no_groups", "There are no two groups or occasions to compare.")
    if names := [f"{item} by {test.group}" for test in tests for item in test.flagged]:
        comparisons = len(tests) * len(version.sample.material.scales)
        if min(np.nanmin(test.p) for test in tests) * comparisons < level:
            return Judgement(some(names), False)
        why = f"Among {comparisons} comparisons, a finding this weak may be chance."
        return Judgement(some(names), None, why)
    small = [test.group for test in tests if sorted(test.anova.sizes)[-2] < _ENOUGH_IN_A_GROUP]
    # That the two occasions agree says nothing of groups of people.
    if small and {test.group for test in tests} <= {*small, findings.TIME_POINT}:
        why = f"Groups of under {_ENOUGH_IN_A_GROUP} people are too small to show DIF."
        return Judgement("Not found", None, why)
    large = joined((test.group for test in tests if test.group not in small), "or")
    text = f"Not found by {large}" + f"; too few to tell by {joined(small, 'or')}" * bool(small)
    return Judgement(text, True, f"No item was found to work differently by {large}.")


def _unless_no_retest(judged: Judgement, version: Version) -> Judgement:
    """Two columns of scores are a retest only if the same, unchanged people answered afresh."""
    if not findings.agreement(version).bland_altman.differences.any():
        why = "Every score was repeated exactly. Check that the data were not entered twice."
        return Judgement(judged.value, None, why)
    ratings = version.sample.material.rating_labels
    if judged.met is False and ratings and not min(ratings) < 0 < max(ratings):
        why = "Change was rated one way only, so these pairs may include people who changed."
        return Judgement(judged.value, None, why)
    return judged


def _of_retest(version: Version, value: float, least: float, *limits: float) -> Judgement:
    judged = _unless_no_retest(against(value, operator.ge, least), version)
    if judged.met is None:
        return judged
    return unless_imprecise(judged, least, limits, findings.agreement(version).n, ENOUGH_PAIRS)


def spearman(version: Version, least: float) -> Judgement:
    rho = findings.agreement(version).spearman
    return _of_retest(version, rho.r, least, rho.lower, rho.upper)


def icc(version: Version, least: float) -> Judgement:
    found = findings.agreement(version).icc.icc3
    return _of_retest(version, found.icc, least, found.lower, found.upper)


def icc_agreement(version: Version, least: float) -> Judgement:
    found = findings.agreement(version).icc.icc2
    judged = _of_retest(version, found.icc, least, found.lower, found.upper)
    # A shift widens this interval however many pairs there are.
    if judged.met and found.lower < _POOR_ICC:
        why = f"Its 95% interval ({span(found.lower, found.upper)}) takes in poor agreement."
        return Judgement(judged.value, None, why)
    return judged


def retest_shift(version: Version) -> Judgement:
    return _unless_no_retest(_shift(findings.agreement(version)), version)


def _shift(found: Agreement) -> Judgement:
    shift = found.bland_altman
    text = with_span(shift.bias, shift.bias_lower, shift.bias_upper)
    is_real = not shift.bias_lower <= 0 <= shift.bias_upper
    if is_real and abs(shift.bias) >= _SMALLEST_SHIFT * shift.sd:
        way = "rose" if shift.bias > 0 else "fell"
        why = f"Scores {way} on retest, so the consistency MDC95 understates the error."
        return Judgement(text, False, why)
    if max(-shift.bias_lower, shift.bias_upper) >= _LARGE_SHIFT * found.sds[0]:
        why = f"With {counted(found.n, 'pair')}, a shift of half an SD cannot be ruled out."
        return Judgement(text, None, why)
    return Judgement(text, True)
