"""A patient's scores in order, each compared with the previous one and with baseline."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import OuterRef, Q, QuerySet
from django.db.models.functions import JSONArray

from apps.administrations.models import Response
from apps.instruments.definitions import Definition, Scale
from apps.instruments.models import Edition
from apps.patients.models import Patient
from apps.scoring import published
from apps.scoring.calibrations import Location, locate
from apps.scoring.change import SUBSCALE_ALONE, Z95, Measure, Verdict, Yardstick, judge, reaches
from apps.scoring.models import Score, Threshold
from apps.scoring.rules import ScaleScore
from apps.scoring.thresholds import Thresholds

_DOUBTED = {Verdict.WORSE: Verdict.POSSIBLY_WORSE, Verdict.BETTER: Verdict.POSSIBLY_BETTER}
# `Response.objects.current()` in SQL, for a response called `own`.
IS_CURRENT = """NOT EXISTS (SELECT FROM administrations_response WHERE corrects_id = own.id)
    AND NOT EXISTS (SELECT FROM administrations_void WHERE form_id = own.administration_id)"""
# In the model's order, as `from_db` needs them.
_EDITION_FIELDS = ("id", "clinic_id", "instrument", "language", "wording_kind", "fingerprint")
_OF_ONE_PATIENT = f"""
SELECT own.*,
    (SELECT json_build_array({", ".join(_EDITION_FIELDS)})
        FROM instruments_edition WHERE id = edition_id) AS edition_row,
    (SELECT coalesce(json_agg(json_build_array({", ".join(ScaleScore._fields)})), '[]')
        FROM scoring_score WHERE response_id = own.id) AS score_rows
FROM administrations_response own
WHERE patient_id = %s AND {IS_CURRENT}
ORDER BY completed_at, id
"""  # noqa: S608


@dataclass(frozen=True)
class Comparison:
    earlier: "Reading"
    # Of the scores, or of the calibration's measures where a score is missing.
    difference: float
    threshold: Threshold | None
    verdict: Verdict
    in_logits: bool = False
    # The change as a multiple of its 95% limit of error. None where error is unknown.
    times_error: float | None = None
    # None where no important difference is known.
    matters: bool | None = None
    # A subscale beyond its own error, which the main scale does not bear out.
    stands_alone: bool = False
    # A subscale that is worse or better only because the main scale does bear it out.
    follows_main: bool = False

    @property
    def reason(self) -> str:
        """What the change is, to follow “which is”. Empty where nothing judges it."""
        if self.stands_alone:
            return "beyond its own error, but short of the stricter limit for a subscale alone"
        if self.times_error is None:
            return {
                True: "an important difference, though measurement error is not known",
                False: "less than an important difference",
                None: "",
            }[self.matters]
        if not reaches(self.times_error, 1):
            return "an important difference, but " * bool(self.matters) + "within measurement error"
        return {
            True: "beyond measurement error, and large enough to matter",
            False: "beyond measurement error, but less than an important difference",
            None: "beyond measurement error",
        }[self.matters]


@dataclass
class Reading:
    """One scale of one response. Its value is the interval score where there is one."""

    response: Response
    scale: Scale
    score: ScaleScore
    # The MDC95, or else the minimal important difference.
    threshold: Threshold | None = None
    bands: published.Bands | None = None
    since_previous: Comparison | None = None
    since_baseline: Comparison | None = None
    yardstick: Yardstick = field(default_factory=Yardstick)
    # Under the yardstick's calibration.
    location: Location | None = None
    # With the latest result that was Worse or Better, while they stay worse than baseline.
    since_last_change: Comparison | None = None

    @property
    def name(self) -> str:
        return scale_name(self.response.edition.definition, self.scale)

    @property
    def value(self) -> float | None:
        return self.score.value

    @property
    def on_interval(self) -> bool:
        return self.score.interval is not None

    @cached_property
    def measure(self) -> Measure:
        edition = self.response.edition
        key = edition.definition.keys[self.scale.id]
        return Measure(edition.instrument, self.scale.id, key, edition.is_sample, self.on_interval)

    @property
    def raw_range(self) -> tuple[float, float]:
        return self.response.edition.definition.raw_range(self.scale)

    @property
    def range(self) -> tuple[float, float]:
        conversion = self.scale.conversion
        return conversion.range if conversion and self.on_interval else self.raw_range

    @property
    def band(self) -> str:
        return self.bands.name(self.value) if self.bands and self.value is not None else ""

    @property
    def worsening(self) -> Comparison | None:
        """Since last time, or a slow slide that has only now become real, or has gone on."""
        again = self.since_last_change
        has_gone_on = again and again.verdict == Verdict.WORSE and not again.follows_main
        return self._newly(Verdict.WORSE) or (again if has_gone_on else None)

    @property
    def continued_slide(self) -> Comparison | None:
        """The worsening, if only the comparison with the last real change shows it."""
        return self.since_last_change if self.worsening is self.since_last_change else None

    @property
    def is_worse_than_baseline(self) -> bool:
        return self.since_baseline is not None and self.since_baseline.verdict == Verdict.WORSE

    @property
    def has_improved(self) -> bool:
        return self.since_previous is not None and self.since_previous.verdict == Verdict.BETTER

    @property
    def possible_worsening(self) -> Comparison | None:
        return self._newly(Verdict.POSSIBLY_WORSE)

    def _newly(self, verdict: Verdict) -> Comparison | None:
        previous, baseline = self.since_previous, self.since_baseline
        if previous is None or previous.verdict == verdict:
            return previous
        if baseline is None or baseline.verdict != verdict or baseline.follows_main:
            return None
        before = previous.earlier.since_baseline
        return None if before and before.verdict in (verdict, Verdict.WORSE) else baseline

    @property
    def telling_comparison(self) -> Comparison | None:
        """The one to show where there is room for only one."""
        return self.worsening or self.possible_worsening or self.since_previous

    @property
    def previous_score(self) -> float | None:
        """Looking past occasions that have only a calibration's measure."""
        comparison = self.since_previous
        while comparison and comparison.earlier.value is None:
            comparison = comparison.earlier.since_previous
        return comparison.earlier.value if comparison else None

    @property
    def crossed_a_cut_off(self) -> bool:
        """Into a worse band. A first result above the lowest band counts."""
        if self.bands is None or self.value is None:
            return False
        before = self.previous_score
        return self.bands.level(self.value) > (0 if before is None else self.bands.level(before))


def scale_name(definition: Definition, scale: Scale) -> str:
    """Such as “MFIS total”, but “FSS-7” for the FSS's scale of that name."""
    if scale.name.startswith(definition.short_name):
        return scale.name
    if definition.short_name.endswith(f" {scale.name_in_sentence}"):
        return definition.short_name
    return f"{definition.short_name} {scale.name_in_sentence}"


def with_scores(responses: QuerySet[Response]) -> QuerySet[Response]:
    """For `readings_of`. Scores come as plain rows, since a page may need a thousand of them."""
    scores = Score.objects.filter(response=OuterRef("pk")).values(
        row=JSONArray(*ScaleScore._fields)
    )
    return responses.annotate(score_rows=ArraySubquery(scores))


def readings_of(response: Response) -> list[Reading]:
    """In the instrument's order, compared with nothing. Empty until it has been scored."""
    scores = {row[0]: ScaleScore(*row) for row in response.score_rows}  # type: ignore[attr-defined]
    scales = response.edition.definition.scales
    return [Reading(response, scale, scores[scale.id]) for scale in scales if scale.id in scores]


def current_responses(which: Q) -> list[Response]:
    """Oldest first, with editions and scores, in one query."""
    responses = with_scores(Response.objects.current().filter(which)).select_related("edition")
    light = responses.defer("edition__document", "edition__created_at")
    return list(light.order_by("completed_at", "pk"))


def responses_of(patient: Patient) -> list[Response]:
    """As `current_responses`, which takes longer to build than to run for one patient."""
    responses = list(Response.objects.raw(_OF_ONE_PATIENT, [patient.pk]))
    editions: dict[int, Edition] = {}
    for each in responses:
        if each.edition_id not in editions:
            row = each.edition_row  # type: ignore[attr-defined]
            editions[each.edition_id] = Edition.from_db(patient._state.db, _EDITION_FIELDS, row)
        each.edition = editions[each.edition_id]
    return responses


def compare(
    responses: Iterable[Response], patients: Iterable[Patient], thresholds: Thresholds
) -> dict[int, list[Reading]]:
    """Each response's readings, by its id. An occasion with nothing to judge is looked past.

    A proxy's answers are compared only with a proxy's, and the patient's own with their own.
    """
    diagnosis = {patient.pk: patient.diagnosis for patient in patients}
    series: dict[tuple[object, ...], list[Reading]] = defaultdict(list)
    found = {}
    for response in responses:
        population = diagnosis[response.patient_id]
        readings = found[response.pk] = readings_of(response)
        for reading in readings:
            _equip(reading, population, thresholds)
            if reading.value is None and reading.location is None:
                continue
            if earlier := series[response.patient_id, response.by_proxy, *reading.measure[:4]]:
                reading.since_previous = _comparison(earlier[-1], reading)
                reading.since_baseline = _comparison(earlier[0], reading)
            earlier.append(reading)
        previous = _allowing_for_many([each.since_previous for each in readings])
        baseline = _allowing_for_many([each.since_baseline for each in readings])
        for reading, *comparisons in zip(readings, previous, baseline, strict=True):
            reading.since_previous, reading.since_baseline = comparisons
        _follow_slides(readings)
    return found


def _follow_slides(readings: Sequence[Reading]) -> None:
    marks = [_last_change(each) for each in readings]
    if not any(marks):
        return
    comparisons = [
        _comparison(mark, each) if mark else each.since_baseline
        for mark, each in zip(marks, readings, strict=True)
    ]
    for mark, each, found in zip(marks, readings, _allowing_for_many(comparisons), strict=True):
        each.since_last_change = found if mark else None


def _last_change(reading: Reading) -> Reading | None:
    """None unless both this one and the one before are worse than baseline."""
    if not (reading.is_worse_than_baseline and reading.since_previous):
        return None
    before = reading.since_previous.earlier
    if not before.is_worse_than_baseline:
        return None
    if before.worsening or before.has_improved or before.since_last_change is None:
        return before
    return before.since_last_change.earlier


def _equip(reading: Reading, population: str, thresholds: Thresholds) -> None:
    measure = reading.measure
    reading.yardstick = yardstick = thresholds.yardstick(measure, population, reading.scale)
    if yardstick.calibration:
        reading.location = locate(reading.response, yardstick.calibration)
    if reading.value is not None:
        reading.threshold = yardstick.error or yardstick.important
        reading.bands = published.bands_for(measure.instrument, measure.scale, population)


def _comparison(earlier: Reading, later: Reading) -> Comparison:
    """Error comes from a calibration's two standard errors if there is one, or else the MDC95."""
    yardstick, before, after = later.yardstick, earlier.value, later.value
    difference = limit = matters = None
    if before is not None and after is not None:
        difference, limit = after - before, yardstick.error_between(before, after)
        matters = reaches(difference, yardstick.smallest_important)
    moved, threshold = difference or 0, later.threshold
    if (first := earlier.location) and (second := later.location):
        moved, limit = second.logit - first.logit, Z95 * math.hypot(first.error, second.error)
        threshold = None if matters is None else yardstick.important
    beyond_error = reaches(moved, limit)
    shown = moved if difference is None else difference
    verdict = judge(
        moved if beyond_error else shown,
        beyond_error=beyond_error,
        matters=matters,
        higher_is=later.response.edition.definition.higher_is,
    )
    times_error = limit and abs(moved) / limit
    return Comparison(earlier, shown, threshold, verdict, difference is None, times_error, matters)


def _allowing_for_many(comparisons: Sequence[Comparison | None]) -> Sequence[Comparison | None]:
    """One for each scale, the main scale's first. A subscale that moves alone must move further."""
    if sum(each is not None and each.times_error is not None for each in comparisons) < 2:
        return comparisons
    main, *others = comparisons

    def checked(each: Comparison | None) -> Comparison | None:
        if each is None or each.verdict not in _DOUBTED:
            return each
        if reaches(each.times_error or 0, SUBSCALE_ALONE):
            return each
        if main and main.verdict == each.verdict:
            return replace(each, follows_main=True)
        return replace(each, verdict=_DOUBTED[each.verdict], stands_alone=True)

    return [main, *map(checked, others)]
