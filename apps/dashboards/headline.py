"""The one sentence at the top of a patient's page."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from django.utils.timezone import localtime

from apps.core.templatetags.ui import number
from apps.core.text import long_date
from apps.dashboards.history import History
from apps.scoring.change import Verdict
from apps.scoring.findings import lead_of, need_of_scale, unjudged_change
from apps.scoring.models import Need
from apps.scoring.readings import Comparison, Reading


@dataclass(frozen=True)
class Headline:
    tone: str
    lead: str
    detail: str
    # The scale that it is about.
    reading: Reading | None = None


def headline(histories: Sequence[History], unreviewed: Collection[int]) -> Headline | None:
    if not histories:
        return None
    recent = [history for history in histories if history.is_recent]
    if any(not history.readings[history.latest.pk] for history in recent):
        return Headline("plain", "A new result is being scored.", "It will appear here by itself.")
    readings = [reading for history in recent for reading in history.readings[history.latest.pk]]
    lead = min(readings, key=_urgency)
    if need_of_scale(lead) == Need.ROUTINE and not _is_judged(lead):
        leads = (lead_of(history.readings[history.latest.pk]) for history in recent)
        lead = max([lead, *leads], key=unjudged_change)
    every = histories[0].readings
    unseen = (reading for pk in sorted(unreviewed) for reading in every.get(pk, []))
    worrying = (each for each in unseen if each.worsening or each.possible_worsening)
    if (earlier := min(worrying, key=_urgency, default=None)) and _urgency(earlier) < _urgency(
        lead
    ):
        answered = long_date(localtime(earlier.response.completed_at))
        return _with(_about(earlier), f"That was on {answered}, and is not yet reviewed.")
    found = _about(lead)
    if need_of_scale(lead) != Need.ROUTINE or not _is_judged(lead):
        return found
    # Good news on one scale must not speak for the whole patient.
    if lead.is_worse_than_baseline:
        found = _with(replace(found, tone="warning"), "It is still worse than baseline.")
    unjudged = [
        r for r in readings if r.response != lead.response and not _is_judged(r) and _slide(r) > 0
    ]
    if (other := max(unjudged, key=_slide, default=None)) and other.since_previous:
        moved = f"{other.name} {_movement(other, other.since_previous)}"
        tone = "plain" if found.tone == "good" else found.tone
        found = _with(replace(found, tone=tone), f"But {moved}, with no threshold to judge it by.")
    return found


def _is_judged(reading: Reading) -> bool:
    return reading.since_previous is not None and reading.since_previous.verdict != Verdict.UNKNOWN


def _with(found: Headline, sentence: str) -> Headline:
    return replace(found, detail=f"{found.detail} {sentence}")


def _slide(reading: Reading) -> float:
    """How far it moved the worse way, as a share of its range."""
    if reading.since_previous is None:
        return 0
    lowest, highest = reading.range
    share = reading.since_previous.difference / (highest - lowest)
    return share if reading.response.edition.definition.higher_is == "worse" else -share


def _urgency(reading: Reading) -> int:
    previous = reading.since_previous
    verdict = previous.verdict if previous and not previous.stands_alone else None
    order = [
        bool(reading.worsening),
        bool(reading.possible_worsening),
        reading.crossed_a_cut_off,
        reading.value is None,
        verdict == Verdict.BETTER,
        verdict == Verdict.POSSIBLY_BETTER,
        verdict in (Verdict.WITHIN_ERROR, Verdict.UNIMPORTANT),
        previous is not None,
        True,
    ]
    return order.index(True)


def _about(reading: Reading) -> Headline:
    found = _about_the_score(reading)
    if not reading.response.by_proxy:
        return found
    return _with(found, "A proxy gave these answers, so they are not compared with the patient's.")


def _about_the_score(reading: Reading) -> Headline:
    name, need, comparison = reading.name, need_of_scale(reading), reading.telling_comparison
    score = f"{name} is {number(reading.value)}"
    if need == Need.INCOMPLETE:
        detail = f"{name} has no score, with {reading.score.note}."
        if comparison:
            detail += f" It {_change(reading, comparison)}."
        return Headline("warning", "Incomplete:", detail, reading)
    if need == Need.CUT_OFF:
        lead = "Crossed a cut-off:" if comparison else "First result:"
        return Headline("warning", lead, f"{score}, which is {reading.band}.", reading)
    if comparison is None:
        return Headline("plain", "First result:", f"{score}, with nothing to compare yet.", reading)
    tone, lead = {
        Verdict.WORSE: ("bad", "Worse since"),
        Verdict.BETTER: ("good", "Better since"),
        Verdict.POSSIBLY_WORSE: ("warning", "Possibly worse since"),
        Verdict.POSSIBLY_BETTER: ("plain", "Possibly better since"),
        Verdict.WITHIN_ERROR: ("plain", "No real change since"),
        Verdict.UNIMPORTANT: ("plain", "No important change since"),
        Verdict.UNKNOWN: ("plain", "Since"),
    }[comparison.verdict]
    detail = f"{name} {_change(reading, comparison)}."
    if reading.crossed_a_cut_off:
        detail += f" It is now {reading.band}."
    since = long_date(localtime(comparison.earlier.response.completed_at))
    return Headline(tone, f"{lead} {since}:", detail, reading)


def _change(reading: Reading, comparison: Comparison) -> str:
    meaning = f"which is {comparison.reason}"
    if not comparison.reason:
        meaning = "but no threshold is known for judging a change in this population"
    elif comparison.threshold and comparison.threshold.is_estimate:
        meaning += " (by an estimated threshold)"
    return f"{_movement(reading, comparison)}, {meaning}"


def _movement(reading: Reading, comparison: Comparison) -> str:
    before, now, unit = number(comparison.earlier.value), number(reading.value), ""
    if comparison.in_logits and comparison.earlier.location and reading.location:
        before, now = number(comparison.earlier.location.logit), number(reading.location.logit)
        unit = " logits on this clinic\N{RIGHT SINGLE QUOTATION MARK}s calibration"
    if before == now:
        return f"stayed at {now}{unit}"
    return f"{'rose' if comparison.difference > 0 else 'fell'} from {before} to {now}{unit}"
