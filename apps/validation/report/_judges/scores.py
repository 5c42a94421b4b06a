"""The sample, its scores, and how precisely the scale tells people apart."""

import operator
from itertools import compress

import numpy as np
from scipy.stats import binomtest, chi2

from apps.core.text import some
from apps.validation.report import findings
from apps.validation.report._formats import shown
from apps.validation.report._judges.judgement import (
    ENOUGH_PEOPLE,
    Judgement,
    Test,
    against,
    beside,
    diagnosis,
    needed,
    unless_imprecise,
)
from apps.validation.report._sample import Sample
from apps.validation.report._steps import Version
from apps.validation.report.findings import if_possible
from psychometrics.data import Floats
from psychometrics.problems import AnalysisError

_PEOPLE_AN_ITEM = 5  # our own limit


def _reliability_limits(value: float, n: int) -> Floats:
    """Rough, from the sampling error of the measures' variance alone."""
    return np.asarray(1 - (1 - value) * chi2.ppf([0.975, 0.025], n - 1) / (n - 1))


def _both_ways(without: float, including: float, test: Test, bound: float) -> Judgement:
    text = f"{beside(without, bound)}; {beside(including, bound)} with extreme scores"
    passes = bool(test(without, bound)), bool(test(including, bound))
    if passes[0] == passes[1]:
        return Judgement(text, passes[0])
    how = "left out" if passes[0] else "counted"
    why = f"It passes only if people with the lowest or highest score are {how}."
    return Judgement(text, False, why)


def sample_size(version: Version, fewest: float) -> Judgement:
    return against(findings.history(version)[-1].people, operator.ge, fewest, "count")


def item_direction(version: Version) -> Judgement:
    if opposed := findings.opposed(version):
        return Judgement(f"See {some(list(opposed))}", False)
    found = findings.consistency(version)
    if doubtful := list(compress(found.items, found.corrected_item_total < 0)):
        why = "These run against the rest, but no more than chance allows."
        return Judgement(f"See {some(doubtful)}", None, why)
    if constant := list(compress(found.items, np.isnan(found.corrected_item_total))):
        return Judgement(
            f"See {some(constant)}", None, "An item that never varies has no direction."
        )
    return Judgement("Every item", True)


def targeting(version: Version, share: float, logits: float) -> Judgement:
    ends, fitted = findings.distribution(version), if_possible(findings.fitted, version)
    text = f"Floor {shown(ends.floor, 'share')}, ceiling {shown(ends.ceiling, 'share')}"
    if aim := fitted.diagnosis.targeting if fitted else None:
        text += f", mean {shown(aim.person_mean)} logits"
    results = [_at_an_end(crowd, ends.n, share) for crowd in (ends.floor, ends.ceiling)]
    for end, result in zip(("lowest", "highest"), results, strict=True):
        if result is False:
            why = f"Too many people have the {end} possible score, and cannot be told apart."
            return Judgement(text, False, why)
    if not aim:
        return Judgement(text, None, "Without a Rasch model, only the two ends can be judged.")
    beyond = abs(aim.person_mean - aim.item_mean) - logits
    is_close = aim.n < ENOUGH_PEOPLE and abs(beyond) < 1.96 * aim.person_sd / aim.n**0.5
    if is_close or (beyond <= 0 and None in results):
        return Judgement(text, None, f"With {aim.n} people, a 95% interval takes in a limit.")
    return Judgement(text, beyond <= 0)


def _at_an_end(crowd: float, n: int, most: float) -> bool | None:
    lower, upper = binomtest(round(crowd * n), n).proportion_ci()
    return None if n < ENOUGH_PEOPLE and lower <= most <= upper else crowd <= most


def alpha(version: Version, least: float) -> Judgement:
    found = findings.consistency(version)
    judged = against(found.alpha, operator.ge, least)
    return unless_imprecise(judged, least, (found.lower, found.upper), found.n, ENOUGH_PEOPLE)


def kmo(sample: Sample, least: float) -> Judgement:
    found = findings.factorability(sample)
    if found.kmo is None and found.n > found.items:
        raise AnalysisError(
            "singular", "An item's answers follow exactly from others', as in a copy."
        )
    judged = against(found.kmo, operator.gt, least)
    if found.items < 3:
        return Judgement(judged.value, None, "With 2 items it is always 0.5.")
    text = f"{judged.value} ({'Pearson' if found.nearly_singular else 'polychoric'} correlations)"
    if not judged.met and found.n < _PEOPLE_AN_ITEM * found.items:
        return Judgement(text, None, "With so few people for each item, it is low by chance.")
    if not judged.met and (found.pearson or 0) > least:
        return Judgement(text, None, f"On Pearson correlations it is {shown(found.pearson)}.")
    return Judgement(text, judged.met)


def psi(version: Version, least: float) -> Judgement:
    found, n = needed(diagnosis(version).psi), findings.fitted(version).people
    # The second uses other measures, so it differs a little even where nobody is extreme.
    including = found.wle_with_extremes if findings.history(version)[-1].extreme else found.value
    judged = _both_ways(found.value, including, operator.gt, least)
    if judged.sentence and (found.wle > least) == (including > least):
        judged = judged._replace(sentence="It is at the limit, and passes only by some formulas.")
    limits = _reliability_limits(min(found.value, including), n)
    return unless_imprecise(judged, least, limits, n, ENOUGH_PEOPLE)


psi_groups = psi


def _of_people(version: Version, name: str, test: Test, least: float) -> Judgement:
    fitted = findings.fitted(version)
    both = needed(fitted.diagnosis.person_separation), needed(fitted.separation_of_all)
    judged = _both_ways(getattr(both[0], name), getattr(both[1], name), test, least)
    limits = _reliability_limits(min(each.reliability for each in both), fitted.people).clip(0)
    if name == "separation":
        limits = np.sqrt(limits / (1 - limits))
    return unless_imprecise(judged, least, limits, fitted.people, ENOUGH_PEOPLE)


def person_separation(version: Version, least: float) -> Judgement:
    return _of_people(version, "separation", operator.gt, least)


def person_reliability(version: Version, least: float) -> Judgement:
    return _of_people(version, "reliability", operator.ge, least)


def item_separation(version: Version, least: float) -> Judgement:
    return against(needed(diagnosis(version).item_separation).separation, operator.gt, least)


def item_reliability(version: Version, least: float) -> Judgement:
    return against(needed(diagnosis(version).item_separation).reliability, operator.gt, least)
