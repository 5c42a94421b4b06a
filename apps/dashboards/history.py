"""A patient's results, grouped so that only like is shown beside like."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from django.db import connection
from django.utils.timezone import now

from apps.administrations.models import Response
from apps.dashboards.charts import TrendChart, sparkline, trend_chart
from apps.dashboards.item_table import ItemTable, item_table
from apps.dashboards.models import Event
from apps.instruments.models import Edition
from apps.instruments.wording import Question
from apps.patients.models import Patient
from apps.scoring.calibrations import LocalMeasure, local_measure
from apps.scoring.change import Verdict
from apps.scoring.estimates import Gap
from apps.scoring.findings import lead_of, need_of_scale
from apps.scoring.models import LocalCalibration, Threshold
from apps.scoring.needs import need_of
from apps.scoring.readings import Comparison, Reading, compare, responses_of
from apps.scoring.thresholds import Thresholds

_OCCASIONS_IN_TABLES = 8
# Forms further apart than this are not one occasion, so the older does not speak for today.
_ONE_OCCASION = timedelta(days=30)
_ESTIMATED = "from published reliability, not from a retest here"
_RESULTS = """
SELECT response_id, reviewed_at, name, email, note FROM scoring_result
LEFT JOIN accounts_user reviewer ON reviewer.id = reviewed_by_id WHERE patient_id = %s
"""


@dataclass(frozen=True)
class Trend:
    """One scale under one key."""

    readings: list[Reading]
    events: list[Event]
    calibrations: list[LocalCalibration]

    @cached_property
    def local_measure(self) -> LocalMeasure | None:
        return local_measure(self.latest, self.calibrations)

    @property
    def latest(self) -> Reading:
        return self.readings[-1]

    @cached_property
    def chart(self) -> TrendChart | None:
        return trend_chart(self._scored, self.events) if self._scored else None

    @cached_property
    def sparkline(self) -> list[str]:
        return sparkline(self._scored) if len(self._scored) > 1 else []

    @cached_property
    def _scored(self) -> list[Reading]:
        return [reading for reading in self.readings if reading.value is not None]

    @property
    def comparisons(self) -> list[tuple[str, Comparison]]:
        latest = self.latest
        found = {
            "Previous": latest.since_previous,
            "Last real change": latest.continued_slide,
            "Baseline": latest.since_baseline,
        }
        return [(label, comparison) for label, comparison in found.items() if comparison]

    @property
    def shaped_error(self) -> float | None:
        """The MDC95 between the last two scores, where the conversion table shapes it."""
        before, latest = self.latest.previous_score, self.latest
        if before is None or latest.value is None or not latest.yardstick.table:
            return None
        return latest.yardstick.error_between(before, latest.value)

    @property
    def thresholds(self) -> list[Threshold]:
        """Those that judge it. A calibration's standard errors take the place of an MDC95."""
        error, important, _, calibration = (self._scored or self.readings)[-1].yardstick
        return [each for each in (None if calibration else error, important) if each]


@dataclass(frozen=True, eq=False)
class History:
    """One instrument with one kind of wording, oldest first."""

    responses: list[Response]
    readings: dict[int, list[Reading]]
    events: list[Event]
    calibrations: list[LocalCalibration]

    is_recent: bool

    @property
    def has_worsened(self) -> bool:
        return any(reading.worsening for reading in self.readings[self.latest.pk])

    @property
    def may_have_worsened(self) -> bool:
        return any(reading.possible_worsening for reading in self.readings[self.latest.pk])

    @property
    def is_steady(self) -> bool:
        """Whether “about the same” can honestly be said."""
        comparison = self.trends[0].latest.since_previous
        same = (Verdict.WITHIN_ERROR, Verdict.UNIMPORTANT)
        return comparison is not None and comparison.verdict in same and not self.may_have_worsened

    @property
    def flagged(self) -> list[Reading]:
        """The subscales that want a look, and that the main scale does not already speak for."""
        readings = [trend.latest for trend in self.trends]
        main, lead = need_of_scale(readings[0]).rank, lead_of(readings)
        return [each for each in readings[1:] if each is lead or need_of_scale(each).rank < main]

    @property
    def sources(self) -> dict[str, list[str]]:
        """Each citation once, with the thresholds that come from it."""
        found = defaultdict(list)
        for trend in self.trends:
            name = trend.latest.scale.name
            if calibration := trend.latest.yardstick.calibration:
                found[f"local {calibration}"].append(f"{name}: standard errors")
            for each in trend.thresholds:
                source = _ESTIMATED if each.is_estimate else each.source
                found[source].append(f"{name}: {each.title}")
        return dict(found)

    @property
    def latest(self) -> Response:
        return self.responses[-1]

    @property
    def edition(self) -> Edition:
        return self.latest.edition

    @property
    def is_being_scored(self) -> bool:
        return any(r.edition.definition.scales and not self.readings[r.pk] for r in self.responses)

    @cached_property
    def trends(self) -> list[Trend]:
        """The scales of the latest scored response. Scores under another key are left out."""
        scored = [own for response in self.responses if (own := self.readings[response.pk])]
        series = defaultdict(list)
        for reading in (each for own in scored for each in own):
            series[reading.measure[:3]].append(reading)
        return [
            Trend(series[latest.measure[:3]], self.events, self.calibrations)
            for latest in (scored[-1] if scored else [])
        ]

    @property
    def has_other_keys(self) -> bool:
        keys = self.edition.definition.keys
        earlier = (pair for r in self.responses for pair in r.edition.definition.keys.items())
        return any(keys.get(scale, key) != key for scale, key in earlier)

    @property
    def recent(self) -> list[Response]:
        return self.responses[-_OCCASIONS_IN_TABLES:]

    @property
    def score_rows(self) -> list[tuple[Trend, list[Reading | None]]]:
        rows = []
        for trend in self.trends:
            by_response = {reading.response.pk: reading for reading in trend.readings}
            rows.append((trend, [by_response.get(response.pk) for response in self.recent]))
        return rows

    @cached_property
    def items(self) -> ItemTable:
        return item_table(self.recent)

    @property
    def context(self) -> list[tuple[Question, str | None]]:
        """The latest answers to items that are in no scale, such as fatigue before a stroke."""
        definition = self.edition.definition
        scored = {number for scale in definition.scales for number in scale.items}
        if len(scored) == len(definition.items):
            return []
        answered = self.edition.questionnaire.answered(self.latest.answers, for_staff=True)
        return [
            (question, label)
            for question, label in answered
            if question.item.number not in scored
            and (question.item.topic or not question.kind.gives_points or not scored)
        ]


def histories_of(patient: Patient, events: list[Event]) -> list[History]:
    """Those of the latest occasion come first, the most pressing at the top."""
    return histories_and_forms(patient, events)[0]


def histories_and_forms(
    patient: Patient, events: list[Event]
) -> tuple[list[History], list[History]]:
    """Their results, and apart from those their answers to forms that have no scale."""
    responses: list[Response] = []
    forms: dict[tuple[str, bool], list[Response]] = defaultdict(list)
    for each in responses_of(patient):
        edition = each.edition
        own = responses if edition.definition.scales else forms[edition.instrument, each.by_proxy]
        own.append(each)
    return _scored(patient, responses, events), [
        History(group, {each.pk: [] for each in group}, events, [], is_recent=False)
        for group in forms.values()
    ]


def _scored(patient: Patient, responses: list[Response], events: list[Event]) -> list[History]:
    thresholds = Thresholds(patient.clinic_id)
    readings = compare(responses, [patient], thresholds)
    groups: dict[tuple[str, bool, bool], list[Response]] = defaultdict(list)
    for response in responses:
        edition = response.edition
        groups[edition.instrument, edition.is_sample, response.by_proxy].append(response)
    calibrations = [
        each for each in thresholds.calibrations if each.population == patient.diagnosis
    ]
    newest = responses[-1].completed_at if responses else now()
    histories = [
        History(
            group, readings, events, calibrations, newest - group[-1].completed_at <= _ONE_OCCASION
        )
        for group in groups.values()
    ]
    histories.sort(key=lambda each: each.latest.completed_at, reverse=True)
    return sorted(
        histories,
        key=lambda each: need_of(readings[each.latest.pk]).rank if each.is_recent else math.inf,
    )


def gaps_in(histories: list[History], population: str) -> list[Gap]:
    """The scales of which a page says that no threshold is known."""
    latest = (trend.latest for history in histories for trend in history.trends)
    return [
        Gap(*each.measure[:4], population)
        for each in latest
        if each.since_previous and each.since_previous.verdict == Verdict.UNKNOWN
    ]


class PastReview(NamedTuple):
    at: datetime
    by: str
    note: str


def reviews_of(patient: Patient) -> tuple[list[PastReview], list[int]]:
    """Newest first, each once however many results it covered; and the results still waiting."""
    with connection.cursor() as cursor:
        cursor.execute(_RESULTS, [patient.pk])
        results = cursor.fetchall()
    reviews, waiting = dict[tuple[datetime, str], PastReview](), []
    for pk, at, name, email, note in results:
        if at is None:
            waiting.append(pk)
        elif (known := reviews.get((at, email))) is None or len(note) > len(known.note):
            reviews[at, email] = PastReview(at, name or email or "", note)
    return sorted(reviews.values(), reverse=True), sorted(waiting)
