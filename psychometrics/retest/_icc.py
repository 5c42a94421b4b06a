"""The six intraclass correlations."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from psychometrics._shared import LIMITS, is_constant, numbers, ratio, sample_cautions
from psychometrics.data import Floats
from psychometrics.problems import AnalysisError, Caution


@dataclass(frozen=True)
class Icc:
    """An estimate with its 95% interval, and the F test that it is 0."""

    icc: float
    lower: float
    upper: float
    f: float
    df1: int
    df2: int
    p: float


@dataclass(frozen=True)
class Iccs:
    """1 is one-way, 2 absolute agreement and 3 consistency; k is for the mean of the columns."""

    n: int
    icc1: Icc
    icc2: Icc
    icc3: Icc
    icc1k: Icc
    icc2k: Icc
    icc3k: Icc
    cautions: tuple[Caution, ...]

    def by_name(self) -> dict[str, Icc]:
        single = {"ICC1": self.icc1, "ICC2": self.icc2, "ICC3": self.icc3}
        return single | {"ICC1k": self.icc1k, "ICC2k": self.icc2k, "ICC3k": self.icc3k}


def intraclass(ratings: ArrayLike) -> Iccs:
    """Shrout and Fleiss's (1979) ICCs, from a row a person and a column a sitting or rater.

    They come from the mean squares of a two-way ANOVA. ICC2's interval uses Satterthwaite's
    degrees of freedom (McGraw and Wong 1996), and each k form is the Spearman-Brown step-up of
    its single form. People with any missing rating are left out.
    """
    values = numbers(ratings, "The ratings", dimensions=2)
    values = values[~np.isnan(values).any(axis=1)]
    n, k = values.shape
    if k < 2:
        raise AnalysisError("bad_shape", "An ICC needs at least 2 sittings or raters.")
    cautions = sample_cautions(n, "have every score")
    if all(is_constant(column) for column in values.T):
        raise AnalysisError("no_variance", "Everyone has the same score, so there is no ICC.")

    centred = values - values.mean()
    by_person, by_column = centred.mean(axis=1, keepdims=True), centred.mean(axis=0)

    def mean_square(effect: Floats, df: int) -> float:
        if is_constant(effect, scale=np.abs(values).max()):
            return 0.0
        return float((effect**2).mean() * n * k / df)

    people, columns = mean_square(by_person, n - 1), mean_square(by_column, k - 1)
    error = mean_square(centred - by_person - by_column, (n - 1) * (k - 1))
    within = (columns + (n - 1) * error) / n
    one_way = _from_f(people, within, k, n - 1, n * (k - 1))
    consistency = _from_f(people, error, k, n - 1, (n - 1) * (k - 1))
    single = [one_way, _absolute(consistency, people, columns, error, n, k), consistency]
    forms = single + [_stepped_up(form, k) for form in single]
    icc1, icc2, icc3, icc1k, icc2k, icc3k = forms
    cautions += _cautions(forms, within, error)
    return Iccs(n, icc1, icc2, icc3, icc1k, icc2k, icc3k, tuple(cautions))


def _from_f(people: float, noise: float, k: int, df1: int, df2: int) -> Icc:
    if noise == 0:
        return Icc(1.0, math.nan, math.nan, math.inf, df1, df2, 0.0)
    f = people / noise
    low, high = f / stats.f.ppf(LIMITS, df1, df2) if f else (math.nan, math.nan)
    icc, lower, upper = (float((each - 1) / (each + k - 1)) for each in (f, low, high))
    return Icc(icc, lower, upper, f, df1, df2, float(stats.f.sf(f, df1, df2)))


def _absolute(test: Icc, people: float, columns: float, error: float, n: int, k: int) -> Icc:
    noise = k * columns + (k * n - k - n) * error
    icc = n * (people - error) / (n * people + noise)
    lower = upper = math.nan
    if people and noise:
        a, b = k * icc * columns, (n * (1 - icc) + k * icc * (n - 1)) * error
        df = ratio((a + b) ** 2, a**2 / (k - 1) + b**2 / test.df2)
        scaled = people / stats.f.ppf(LIMITS, n - 1, float(df))
        lower, upper = np.asarray(n * (scaled - error) / (n * scaled + noise))
    return replace(test, icc=icc, lower=float(lower), upper=float(upper))


def _stepped_up(single: Icc, k: int) -> Icc:
    # At or below -1/(k - 1) the formula passes through infinity and comes back above 1.
    values = np.array([single.icc, single.lower, single.upper])
    divisor = 1 + (k - 1) * values
    icc, lower, upper = ratio(k * values, np.where(divisor > 1e-12, divisor, 0)).tolist()
    return replace(single, icc=icc, lower=lower, upper=upper)


def _cautions(forms: list[Icc], within: float, error: float) -> list[Caution]:
    cautions = []
    if within == 0:
        message = (
            "Every score was repeated exactly, so the error cannot be estimated and intervals "
            "and tests of change are not given. Check that the same data were not entered twice."
        )
        cautions.append(Caution("perfect_agreement", message))
    elif error == 0:
        message = (
            "Everyone changed by the same amount, so the error cannot be estimated and some "
            "intervals and tests are not given."
        )
        cautions.append(Caution("constant_difference", message))
    elif any(math.isnan(form.icc + form.lower + form.upper) for form in forms):
        message = "People differ too little for some ICCs or their limits to be worked out."
        cautions.append(Caution("undefined_icc", message))
    if forms[2].icc < 0:
        message = "The ICC is below 0. Check that the rows are paired and scored the same way."
        cautions.append(Caution("negative_icc", message))
    return cautions
