"""An MDC95 without a retest study, from what an instrument's paper says of its reliability.

SEM = SD sqrt(1 - r), with the SD of the clinic's own first results, and MDC95 = 1.96 sqrt(2) SEM:
the reliable change of Jacobson and Truax 1991. A published standard error in logits needs no SD.
"""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from django.db import transaction
from django.db.models import Count, QuerySet, StdDev

from apps.accounts import audit
from apps.accounts.models import Clinic
from apps.core.errors import Refused
from apps.instruments import catalogue, library
from apps.instruments.definitions import Definition, Scale
from apps.patients.models import Diagnosis
from apps.scoring import published
from apps.scoring.change import Z95, Measure
from apps.scoring.locks import lock_every_history
from apps.scoring.models import Standing, Threshold
from apps.scoring.published import Reliability
from apps.scoring.thresholds import Thresholds, add_threshold

FEWEST_RESULTS = 30
_MDC95_PER_SEM = Z95 * math.sqrt(2)


class Gap(NamedTuple):
    """A scale that has no MDC95 in one population."""

    instrument: str
    scale: str
    key: str
    is_sample: bool
    population: str


@dataclass(frozen=True)
class Offer:
    """An estimate for an instrument's scales, which may yet be waiting for more results."""

    definition: Definition
    population: str
    is_sample: bool
    reliability: Reliability
    # Counted no further than is needed. None where published standard errors make them needless.
    first_results: int | None

    @property
    def is_ready(self) -> bool:
        return self.first_results is None or self.first_results >= FEWEST_RESULTS

    @property
    def title(self) -> str:
        return f"{self.definition.short_name} in {Diagnosis(self.population).label.lower()}"


def mdc95(sd: float, reliability: float) -> float:
    return _MDC95_PER_SEM * sd * math.sqrt(1 - reliability)


def offers_for(clinic: Clinic, gaps: list[Gap]) -> list[Offer]:
    """One for each instrument, population and kind of wording that an estimate could serve."""
    # Most gaps are in instruments such as the VAS, and should cost a page nothing.
    unpublished = set(library.shipped_ids()) - published.reliabilities().keys()
    gaps = [gap for gap in gaps if gap.population and gap.instrument not in unpublished]
    if not gaps:
        return []
    sources, found = _sources(clinic), dict[tuple[str, str, bool], Offer]()
    for gap in gaps:
        whole = (gap.instrument, gap.population, gap.is_sample)
        if gap.instrument not in sources or whole in found:
            continue
        definition, reliability = sources[gap.instrument]
        if gap.scale in reliability.scales and definition.keys.get(gap.scale) == gap.key:
            count = None
            if not _standard_error(definition, definition.scales_by_id[gap.scale], reliability):
                count = len(_first_results(clinic, gap).values_list("patient")[:FEWEST_RESULTS])
            found[whole] = Offer(definition, gap.population, gap.is_sample, reliability, count)
    return list(found.values())


def every_gap(clinic: Clinic) -> list[Gap]:
    """In the paper's own population, and in any other where the clinic has results."""
    sources, thresholds = _sources(clinic), Thresholds(clinic.pk)
    scored = clinic.standings.filter(instrument__in=sources)
    wholes = set(scored.values_list("instrument", "patient__diagnosis", "is_sample").distinct())
    for instrument, (definition, reliability) in sources.items():
        if any(_standard_error(definition, each, reliability) for each in definition.scales):
            wholes.add((instrument, reliability.population, False))
    return [
        gap
        for instrument, population, is_sample in sorted(wholes)
        for gap in _gaps(sources[instrument][0], population, is_sample, thresholds)
    ]


def estimate(clinic: Clinic, instrument: str, population: str, is_sample: bool) -> list[Threshold]:
    """Unsaved, for each scale that lacks an MDC95 and has what an estimate needs."""
    sources = _sources(clinic)
    if instrument not in sources:
        return []
    definition, reliability = sources[instrument]
    gaps = _gaps(definition, population, is_sample, Thresholds(clinic.pk))
    found = (_estimate(clinic, definition, reliability, gap) for gap in gaps)
    return [each for each in found if each]


@transaction.atomic
def adopt_estimate(
    *,
    clinic: Clinic,
    instrument: str,
    population: str,
    is_sample: bool,
    by: audit.Actor,
    now: datetime,
) -> list[Threshold]:
    """The values are frozen: later results do not move them."""
    lock_every_history(clinic.pk)
    found = estimate(clinic, instrument, population, is_sample)
    if not found:
        raise Refused(
            "There was nothing to adopt. Either these scales already have an MDC95, or they lack "
            f"{FEWEST_RESULTS} first results that differ from one another."
        )
    return [add_threshold(threshold=each, by=by, now=now) for each in found]


def _sources(clinic: Clinic) -> dict[str, tuple[Definition, Reliability]]:
    """By instrument. A short form keeps whole scales, so it shares its parent's figures."""
    parents = dict(
        clinic.instruments.exclude(short_form_of="").values_list("slug", "short_form_of")
    )
    return {
        each.id: (each, reliability)
        for each in catalogue.definitions(clinic)
        if (reliability := published.reliabilities().get(parents.get(each.id, each.id)))
    }


def _gaps(
    definition: Definition, population: str, is_sample: bool, thresholds: Thresholds
) -> list[Gap]:
    gaps = []
    for scale in definition.scales:
        scored_as = (definition.id, scale.id, definition.keys[scale.id], is_sample)
        known = thresholds.find(Measure(*scored_as, bool(definition.table_of(scale))), population)
        if not (known and known.bounds_error):
            gaps.append(Gap(*scored_as, population))
    return gaps


def _standard_error(definition: Definition, scale: Scale, reliability: Reliability) -> float | None:
    return reliability.standard_errors.get(scale.id) if definition.table_of(scale) else None


def _first_results(clinic: Clinic, gap: Gap) -> QuerySet[Standing]:
    return clinic.standings.filter(
        instrument=gap.instrument,
        scale=gap.scale,
        key=gap.key,
        is_sample=gap.is_sample,
        patient__diagnosis=gap.population,
    )


def _estimate(
    clinic: Clinic, definition: Definition, reliability: Reliability, gap: Gap
) -> Threshold | None:
    scale, r = definition.scales_by_id[gap.scale], reliability.scales.get(gap.scale)
    if r is None:
        return None
    if error := _standard_error(definition, scale, reliability):
        value = _MDC95_PER_SEM * error
        method = f"the mean standard error of {error} logits ({reliability.source})."
    else:
        spread = _first_results(clinic, gap).aggregate(
            n=Count("*"), sd=StdDev("first", sample=True)
        )
        if spread["n"] < FEWEST_RESULTS:
            return None
        value = mdc95(spread["sd"], r)
        method = (
            f"a {reliability.name} of {r} ({reliability.source}) and the SD of {spread['sd']:.2f} "
            f"in {spread['n']:,} first results here. A narrow sample understates it."
        )
    if not round(value, 2):
        return None
    sentences = [f"From {method}", reliability.caveat]
    if gap.population != reliability.population:
        sentences.append("The paper's patients had another diagnosis.")
    return Threshold(
        clinic=clinic,
        instrument=gap.instrument,
        scale=gap.scale,
        key=gap.key,
        on_interval=bool(definition.table_of(scale)),
        population=gap.population,
        kind=Threshold.Kind.MDC95,
        value=round(value, 2),
        source=" ".join(filter(None, sentences)).rstrip("."),
        only_for_samples=gap.is_sample and not error,
        is_estimate=True,
    )
