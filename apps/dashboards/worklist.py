"""What needs a clinician's eye, most pressing first. Its cost does not grow with the clinic.

A patient is in one section only. The ORM gives what is waiting and what is late, under the page's
filters. The rest is one hand-written statement, which the ORM took longer to build than to run.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, partial
from typing import Any, NamedTuple, cast

from django.db import connection
from django.db.models import Prefetch, Q, QuerySet
from django.utils.functional import SimpleLazyObject

from apps.accounts.models import Clinic
from apps.administrations.models import Invitation
from apps.administrations.states import UNFINISHED
from apps.instruments.models import Edition
from apps.scoring.findings import lead_of
from apps.scoring.models import Need, Result
from apps.scoring.readings import Reading, compare, current_responses
from apps.scoring.thresholds import Thresholds
from apps.studies.board import OVERDUE_FOR, is_overdue

_MOST_COUNTED = 99
OVERDUE = "overdue"


class Place(NamedTuple):
    """A patient, and the result or invitation that puts them in their section."""

    key: int
    patient_id: int


@dataclass(frozen=True)
class Section:
    name: str
    label: str
    meaning: str
    # Every result or invitation of this kind, wherever its patient is listed.
    rows: QuerySet[Any]
    keys: list[int]
    patients: list[int] = field(default_factory=list)

    @property
    def count(self) -> str:
        number = len(self.keys)
        return f"{_MOST_COUNTED}+" if number > _MOST_COUNTED else str(number or "")


_NEEDS = {need.name.lower(): need for need in Need}
_MEANINGS = {
    "worse": "Worse by more than measurement error.",
    "possibly_worse": "Measurement error is not ruled out, but the change is large enough to "
    "matter, or a subscale moved alone.",
    "cut_off": "Moved into a worse published band, or started in one.",
    "incomplete": "A scale has no score, because an item was skipped or did not apply.",
    OVERDUE: f"Not returned by the last day, for up to {OVERDUE_FOR.days} days after it.",
    "routine": "No worsening was found. Where no threshold is known none could be, "
    "so the largest such changes come first.",
}

_SOURCES = """
WITH asked (instrument, unfinished, clinic) AS NOT MATERIALIZED (
    SELECT %s::text, %s::text[], %s::bigint
),
waiting (key, patient, need, change, at) AS NOT MATERIALIZED ({waiting}),
closed (key, patient, at, clinic_id, may_be_unfinished) AS NOT MATERIALIZED ({closed}),
late AS NOT MATERIALIZED (
    SELECT key, patient, at FROM asked, closed WHERE EXISTS (
        SELECT FROM administrations_administration form
        WHERE invitation_id = key AND state = ANY(unfinished) AND (
            asked.instrument = ''
            OR asked.instrument = (SELECT instrument FROM instruments_edition WHERE id = edition_id)
        )
        OFFSET 0
    )
)
"""
# OFFSET 0 has each row checked as it is reached, so that the work stops at the section's limit.
_HAS_RESULT = """EXISTS (
    SELECT FROM asked, scoring_result other
    WHERE other.patient_id = this.patient AND reviewed_at IS NULL
        AND asked.instrument IN ('', other.instrument) AND ({which}) OFFSET 0
)"""
# It names no clinic, which would have the whole clinic's index read for each patient.
_FIRST_LATE = """(
    SELECT key FROM (SELECT * FROM late WHERE patient = this.patient OFFSET 0) theirs
    ORDER BY at, key LIMIT 1
)"""


def _places_sql(name: str) -> str:
    """Those whom nothing puts in an earlier section, or earlier in this one."""
    above = list(_MEANINGS)[: list(_MEANINGS).index(name)]
    ahead = [f"other.need = {_NEEDS[each].value}" for each in above if each != OVERDUE]
    if name == OVERDUE:
        candidates = "asked, closed WHERE clinic_id = clinic AND may_be_unfinished ORDER BY at, key"
        checks = [f"key IS DISTINCT FROM {_FIRST_LATE}"]
    else:
        candidates = (
            f"waiting WHERE need = {_NEEDS[name].value} ORDER BY change DESC, at DESC, key DESC"
        )
        checks = [f"{_FIRST_LATE} IS NOT NULL"] * (OVERDUE in above)
        ahead.append(
            "other.need = this.need AND (unjudged_change, completed_at, response_id) "
            "> (this.change, this.at, this.key)"
        )
    checks.append(_HAS_RESULT.format(which=" OR ".join(ahead)))
    # The filters and the order come first, so that as few rows as possible are checked.
    return (
        f"ARRAY(SELECT ARRAY[key, patient] FROM (SELECT * FROM {candidates} OFFSET 0) this "  # noqa: S608
        f"WHERE NOT ({' OR '.join(checks)}) OFFSET %s LIMIT %s)"
    )


def _sql_of(rows: QuerySet[Any]) -> tuple[str, Sequence[Any]]:
    """Also for a filter that nobody can pass, such as a search that found no patient."""
    sql, values = rows.query.get_compiler(rows.db, elide_empty=False).as_sql()
    return sql, values


_PLACES = {name: _places_sql(name) for name in _MEANINGS}


@dataclass(frozen=True)
class Worklist:
    clinic: Clinic
    now: datetime
    # A condition on a path that starts at `patient`.
    patients: Q = field(default_factory=Q)
    instrument: str = ""

    def sections(self) -> list[Section]:
        found = self._places(list(_MEANINGS), 0, _MOST_COUNTED + 1)
        return [
            Section(
                name,
                "Overdue" if name == OVERDUE else _NEEDS[name].label,
                meaning,
                cast("QuerySet[Any]", SimpleLazyObject(partial(self._everything_in, name))),
                [each.key for each in places],
                [each.patient_id for each in places],
            )
            for (name, meaning), places in zip(_MEANINGS.items(), found, strict=True)
        ]

    def patients_in(self, section: str, start: int, most: int) -> list[int]:
        return [each.patient_id for each in self._places([section], start, most)[0]]

    def next_to_review(self) -> int | None:
        """The patient with the most pressing result."""
        firsts = (self._everything_in(name).values_list("patient").first() for name in _NEEDS)
        return next((first[0] for first in firsts if first), None)

    def select(self, sql: str, values: Sequence[Any]) -> list[tuple[Any, ...]]:
        """Run a statement that reads from `asked`, `waiting` and `late`."""
        sources, given = self._sources
        with connection.cursor() as cursor:
            cursor.execute(sources + sql, [*given, *values])
            return list(cursor.fetchall())

    def _places(self, names: list[str], start: int, most: int) -> list[list[Place]]:
        columns = ", ".join(_PLACES[name] for name in names)
        (found,) = self.select(f"SELECT {columns}", [start, most] * len(names))
        return [[Place(*pair) for pair in pairs] for pairs in found]

    @cached_property
    def _sources(self) -> tuple[str, list[Any]]:
        columns = ("response_id", "patient_id", "need", "unjudged_change", "completed_at")
        waiting, first = _sql_of(self._waiting().values_list(*columns))
        columns = ("id", "patient_id", "closes_at", "clinic_id", "may_be_unfinished")
        closed_sql, second = _sql_of(self._closed().values_list(*columns))
        asked = [self.instrument, [str(state) for state in UNFINISHED], self.clinic.pk]
        return _SOURCES.format(waiting=waiting, closed=closed_sql), [*asked, *first, *second]

    def _waiting(self) -> QuerySet[Result]:
        results = Result.objects.filter(self.patients, clinic_id=self.clinic.pk, reviewed_at=None)
        return results.filter(instrument=self.instrument) if self.instrument else results

    def _closed(self) -> QuerySet[Invitation]:
        """In any clinic."""
        return Invitation.objects.filter(self.patients, is_overdue(self.now))

    def _everything_in(self, name: str) -> QuerySet[Any]:
        if name != OVERDUE:
            results = self._waiting().filter(need=_NEEDS[name])
            return results.order_by("-unjudged_change", "-completed_at", "-response_id")
        of_instrument = Q(forms__edition__instrument=self.instrument) if self.instrument else Q()
        here = self._closed().filter(clinic_id=self.clinic.pk, may_be_unfinished=True)
        late = here.filter(of_instrument, forms__state__in=UNFINISHED)
        return late.distinct().order_by("closes_at")


@dataclass(frozen=True)
class Row:
    result: Result
    readings: list[Reading]

    @property
    def lead(self) -> Reading:
        """The scale that put it in its section."""
        return lead_of(self.readings)


def rows_for(clinic: Clinic, keys: Sequence[int]) -> dict[int, Row]:
    """These results judged afresh."""
    results = list(Result.objects.filter(pk__in=keys).select_related("patient"))
    patients = [result.patient for result in results]
    wanted = Q(pk__in=[])
    for instrument in {result.instrument for result in results}:
        theirs = [result.patient_id for result in results if result.instrument == instrument]
        wanted |= Q(patient__in=theirs, edition__instrument=instrument)
    readings = compare(
        current_responses(wanted & Q(patient__in=patients)), patients, Thresholds(clinic.pk)
    )
    return {each.pk: Row(each, readings[each.pk]) for each in results if readings.get(each.pk)}


class Backlog(NamedTuple):
    """What the worker has yet to reach."""

    # Among the newest responses.
    unscored: int
    has_stale: bool


def backlog_of(clinic: Clinic) -> Backlog:
    with connection.cursor() as cursor:
        cursor.execute(
            """
            SELECT count(*), EXISTS (SELECT FROM scoring_result WHERE is_stale AND clinic_id = %s)
            FROM (
                SELECT id, edition_id FROM administrations_response WHERE clinic_id = %s
                ORDER BY completed_at DESC, id DESC LIMIT %s
            ) newest
            WHERE NOT EXISTS (SELECT FROM scoring_score WHERE response_id = newest.id OFFSET 0)
                AND (SELECT has_scales FROM instruments_edition WHERE id = edition_id)
            """,
            [clinic.pk, clinic.pk, _MOST_COUNTED],
        )
        return Backlog(*cursor.fetchone())


# Released names, which no page calls now.


def being_scored(clinic: Clinic) -> int:
    return backlog_of(clinic).unscored


def invitations_for(clinic: Clinic, keys: Sequence[int]) -> dict[int, Invitation]:
    editions = Prefetch("forms__edition", Edition.objects.defer("document"))
    return clinic.invitations.select_related("patient").prefetch_related(editions).in_bulk(keys)
