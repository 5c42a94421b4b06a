"""A patient's one row on the worklist: what put them there, and what else of theirs is waiting."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, tzinfo
from html import escape
from typing import NamedTuple
from zoneinfo import ZoneInfo

from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.timezone import get_current_timezone

from apps.core.templatetags.ui import number
from apps.core.time_zones import last_day_before
from apps.dashboards.addresses import addresses
from apps.dashboards.templatetags.verdicts import day, verdict_html
from apps.dashboards.worklist import Worklist, rows_for
from apps.patients.models import Diagnosis
from apps.scoring.change import Verdict
from apps.scoring.estimates import Gap
from apps.scoring.findings import Finding, finding_of
from apps.scoring.models import Need

_DIAGNOSES = {value: label.lower() for value, label in Diagnosis.choices}
_NEEDS = {need.value: need for need in Need}

# Of each instrument only the most pressing result, in the order of the worklist itself.
_ENTRIES = """
SELECT id, code, name, diagnosis, time_zone,
    (SELECT json_agg(json_build_array(response_id, instrument, need, completed_at, finding, last)
        ORDER BY rank, unjudged_change DESC, completed_at DESC, response_id DESC)
    FROM (
        SELECT DISTINCT ON (result.instrument) result.*, rank,
            max(completed_at) OVER (PARTITION BY result.instrument) AS last
        FROM asked, scoring_result result, array_position(%s::int[], need::int) rank
        WHERE patient_id = listed.id AND reviewed_at IS NULL
            AND asked.instrument IN ('', result.instrument)
        ORDER BY result.instrument, rank, unjudged_change DESC, completed_at DESC, response_id DESC
    ) results),
    (SELECT json_agg(json_build_array(key, at, instruments, is_started) ORDER BY at, key)
    FROM asked, late, LATERAL (
        SELECT array_agg(edition.instrument ORDER BY position), bool_or(state = 'started')
        FROM administrations_administration
        JOIN instruments_edition edition ON edition.id = edition_id
        WHERE invitation_id = key AND state = ANY(unfinished)
    ) forms (instruments, is_started)
    WHERE patient = listed.id)
FROM patients_patient listed WHERE id = ANY(%s::bigint[])
"""


class NewResult(NamedTuple):
    instrument: str
    need: Need
    finding: Finding
    completed_at: str
    # Of the newest result that is waiting on this instrument.
    last_completed_at: str

    def __str__(self) -> str:
        name = self.finding.name + " by a proxy" * self.finding.by_proxy
        return name if self.need == Need.ROUTINE else f"{name} ({self.need.label.lower()})"


class LatePack(NamedTuple):
    address: str
    forms: str
    is_started: bool
    last_day: date

    def __str__(self) -> str:
        return f"{self.forms} (overdue, due {day(self.last_day)})"


class Entry(NamedTuple):
    address: str
    name: str
    # Their code and diagnosis.
    details: str
    summary: SafeString
    when: str
    small_print: str
    is_sample: bool = False
    # The threshold that is missing, if the row says that none is known.
    gap: Gap | None = None


def entries_for(
    worklist: Worklist, patients: Sequence[int], names: Mapping[str, str]
) -> dict[int, Entry]:
    """By patient. `names` has each instrument's short name."""
    rows = worklist.select(_ENTRIES, [list(_NEEDS), list(patients)]) if patients else []
    # A result from before findings were stored has none until the sweep reaches it.
    unjudged = [each[0] for row in rows for each in row[5] or () if each[4] is None]
    afresh = rows_for(worklist.clinic, unjudged) if unjudged else {}
    findings = {pk: finding_of(row.lead) for pk, row in afresh.items()}
    clinic, zone, entries = worklist.clinic, get_current_timezone(), {}
    address = addresses("dashboards:patient", clinic.slug)
    invitation = addresses("administrations:invitation", clinic.slug)
    for pk, code, name, diagnosis, time_zone, stored, packs in rows:
        own_zone = ZoneInfo(time_zone or clinic.time_zone)
        results = [
            NewResult(slug, _NEEDS[need], Finding(**found) if found else findings[key], at, last)
            for key, slug, need, at, found, last in stored or ()
            if found or key in findings
        ]
        late = [
            LatePack(
                invitation(key),
                ", ".join(names.get(each, each) for each in instruments),
                is_started,
                last_day_before(datetime.fromisoformat(closes_at), own_zone),
            )
            for key, closes_at, instruments, is_started in packs or ()
        ]
        pressing = [each for each in results if each.need != Need.ROUTINE]
        waiting: list[NewResult | LatePack] = [*pressing, *late, *results[len(pressing) :]]
        if waiting:
            who = (
                address(pk),
                name or code,
                ", ".join(filter(None, [code, _DIAGNOSES.get(diagnosis)])),
            )
            entries[pk] = _entry(who, diagnosis, waiting, zone)
    return entries


def _entry(
    who: tuple[str, str, str], diagnosis: str, waiting: list[NewResult | LatePack], zone: tzinfo
) -> Entry:
    lead, *others = waiting
    also = f"Also: {'; '.join(map(str, others))}." if others else ""
    if isinstance(lead, LatePack):
        summary = format_html(
            '<a href="{}">{}</a> not returned{}',
            lead.address,
            lead.forms,
            ", but started" * lead.is_started,
        )
        return Entry(*who, summary, f"Was due {lead.last_day.day} {lead.last_day:%b}", also)
    found, gap = lead.finding, None
    if found.verdict == Verdict.UNKNOWN:
        gap = Gap(lead.instrument, found.scale, found.key, found.is_sample, diagnosis)
    summary, answered = _summary(found, zone), _day_in(zone, lead.completed_at)
    if lead.last_completed_at != lead.completed_at:
        again = _day_in(zone, lead.last_completed_at)
        summary = format_html("{}<br>Answered again on {}.", summary, again)
    return Entry(*who, summary, answered, f"{found.grounds} {also}", found.is_sample, gap)


def _day_in(zone: tzinfo, moment: str) -> str:
    return day(datetime.fromisoformat(moment).astimezone(zone))


def _summary(found: Finding, zone: tzinfo) -> SafeString:
    name, note = escape(found.name), escape(found.note)
    if found.value is None:
        score, verdict = f"has <strong>no score</strong>: {note}", ""
    else:
        score = f"<strong>{number(found.value)}</strong>{', ' * bool(note)}{note}"
        verdict = "First result"
    if found.verdict:
        since = datetime.fromisoformat(found.since).astimezone(zone)
        verdict = verdict_html(Verdict(found.verdict), found.difference, found.in_logits, since)
    proxy = ' <span class="tag tag--warning">By a proxy</span>' * found.by_proxy
    return SafeString(f"{name} {score}. {verdict}{proxy}")
