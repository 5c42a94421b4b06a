"""How well a scale's scores repeat."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from psychometrics._shared import LIMITS, complete_pairs, is_constant, ratio
from psychometrics.data import Floats
from psychometrics.problems import AnalysisError, Caution
from psychometrics.retest._icc import Iccs, intraclass
from psychometrics.validity import Correlation, correlate

_Z = 1.96  # exactly, as Bland and Altman and the MFIS study write it
_FEW_CHANGES = 10


@dataclass(frozen=True)
class MeasurementError:
    sem: float
    mdc95: float
    mdc_percent: float
    cautions: tuple[Caution, ...]


@dataclass(frozen=True)
class ErrorEstimate:
    """An SEM and its MDC95, each with a 95% interval from the chi-square distribution."""

    sem: float
    sem_lower: float
    sem_upper: float
    mdc95: float
    mdc95_lower: float
    mdc95_upper: float


@dataclass(frozen=True)
class PairedT:
    t: float
    df: int
    p: float


@dataclass(frozen=True)
class Wilcoxon:
    """`v` sums the ranks of the rises, and `v_negative` those of the falls."""

    v: float
    v_negative: float
    n_nonzero: int
    p: float
    p_no_continuity: float


@dataclass(frozen=True)
class BlandAltman:
    """`lower` and `upper` are the limits of agreement; `means` and `differences` are the plot."""

    bias: float
    sd: float
    lower: float
    upper: float
    bias_lower: float
    bias_upper: float
    share_within: float
    means: Floats
    differences: Floats


@dataclass(frozen=True)
class Agreement:
    n: int
    means: tuple[float, float]
    sds: tuple[float, float]
    medians: tuple[float, float]
    icc: Iccs
    sem: float
    mdc95: float
    mdc_percent: float  # of the mean of both sittings
    mdc_percent_of_retest: float  # of the second sitting's mean, as in Ng et al. 2022
    pearson: Correlation
    spearman: Correlation
    paired_t: PairedT
    wilcoxon: Wilcoxon
    bland_altman: BlandAltman
    cautions: tuple[Caution, ...]

    @property
    def consistency_error(self) -> ErrorEstimate:
        """`sem` and `mdc95`, which take no account of a shift in everyone."""
        return _with_interval(self.sem, self.n - 1)

    @property
    def agreement_error(self) -> ErrorEstimate:
        """Counts a shift as error: SEM^2 is the occasions' variance plus the residual variance.

        De Vet et al. 2006. The interval has Satterthwaite's degrees of freedom.
        """
        noise = self.bland_altman.sd**2
        shift = max(self.bland_altman.bias**2 - noise / self.n, 0)
        df = (self.n - 1) * ratio((noise + shift) ** 2, noise * (noise + 2 * shift))
        return _with_interval(math.sqrt((noise + shift) / 2), float(df))


def _with_interval(sem: float, df: float) -> ErrorEstimate:
    sems = [sem, *(sem * np.sqrt(df / stats.chi2.ppf(LIMITS, df))).tolist()]
    return ErrorEstimate(*sems, *(_Z * math.sqrt(2) * each for each in sems))


def agreement(first: ArrayLike, second: ArrayLike) -> Agreement:
    """Test-retest statistics for two sittings, with people in the same order in both.

    Differences are second minus first. The SEM uses ICC3 and the first sitting's SD. Limits of
    agreement are bias +/- 1.96 SD (Bland and Altman 1986). Wilcoxon's test drops zero differences
    and uses the normal approximation corrected for ties. People missing either score are left out.
    """
    x, y = complete_pairs(first, second)
    iccs = intraclass(np.column_stack([x, y]))
    pearson, spearman = correlate(x, y), correlate(x, y, "spearman")
    sd = math.nan if is_constant(x) else float(x.std(ddof=1))
    error = measurement_error(sd, iccs.icc3.icc, float((x + y).mean() / 2))
    of_retest = measurement_error(sd, iccs.icc3.icc, float(y.mean()))
    wilcoxon = _wilcoxon(y - x)
    paired_t = PairedT(math.nan, len(x) - 1, math.nan)
    if math.isfinite(iccs.icc3.f):
        test = stats.ttest_rel(y, x)
        paired_t = PairedT(float(test.statistic), len(x) - 1, float(test.pvalue))

    by_code: dict[str, Caution] = {}
    for part in (iccs, pearson, spearman, error, of_retest):
        by_code = by_code | {each.code: each for each in part.cautions if each.code not in by_code}
    cautions = list(by_code.values())
    if 0 < wilcoxon.n_nonzero < _FEW_CHANGES:
        message = f"Only {wilcoxon.n_nonzero} changed, so Wilcoxon's p value is rough."
        cautions.append(Caution("few_changes", message))
    return Agreement(
        n=len(x),
        means=(float(x.mean()), float(y.mean())),
        sds=(float(x.std(ddof=1)), float(y.std(ddof=1))),
        medians=(float(np.median(x)), float(np.median(y))),
        icc=iccs,
        sem=error.sem,
        mdc95=error.mdc95,
        mdc_percent=error.mdc_percent,
        mdc_percent_of_retest=of_retest.mdc_percent,
        pearson=pearson,
        spearman=spearman,
        paired_t=paired_t,
        wilcoxon=wilcoxon,
        bland_altman=_bland_altman(x, y),
        cautions=tuple(cautions),
    )


def measurement_error(sd: float, reliability: float, mean: float) -> MeasurementError:
    """SEM = SD sqrt(1 - reliability); MDC95 = 1.96 sqrt(2) SEM; MDC% = 100 MDC95 / mean.

    The formulae are those of Ng et al. 2022. An SD of NaN stands for one that is not known.
    """
    if sd < 0 or not reliability <= 1:
        message = "The SD cannot be negative, and the reliability must be a number up to 1."
        raise AnalysisError("out_of_range", message)
    cautions = []
    if math.isnan(sd):
        cautions.append(Caution("no_sem", "The SEM and MDC need scores that vary at baseline."))
    if not mean > 0:
        cautions.append(Caution("no_mdc_percent", "MDC% needs a mean score above 0."))
    sem = sd * math.sqrt(1 - reliability)
    mdc95 = _Z * math.sqrt(2) * sem
    return MeasurementError(sem, mdc95, float(ratio(100 * mdc95, mean)), tuple(cautions))


def _wilcoxon(differences: Floats) -> Wilcoxon:
    changes = differences[differences != 0]
    if not changes.size:
        return Wilcoxon(0.0, 0.0, 0, math.nan, math.nan)
    ranks = stats.rankdata(np.abs(changes))
    corrected, plain = (
        float(stats.wilcoxon(changes, correction=correction, method="approx").pvalue)
        for correction in (True, False)
    )
    rises, falls = float(ranks[changes > 0].sum()), float(ranks[changes < 0].sum())
    return Wilcoxon(rises, falls, len(changes), corrected, plain)


def _bland_altman(x: Floats, y: Floats) -> BlandAltman:
    differences = y - x
    bias, sd = float(differences.mean()), float(differences.std(ddof=1))
    margin = float(stats.t.ppf(0.975, len(x) - 1)) * sd / math.sqrt(len(x))
    return BlandAltman(
        bias=bias,
        sd=sd,
        lower=bias - _Z * sd,
        upper=bias + _Z * sd,
        bias_lower=bias - margin,
        bias_upper=bias + margin,
        share_within=float((np.abs(differences - bias) <= _Z * sd).mean()),
        means=(x + y) / 2,
        differences=differences,
    )
