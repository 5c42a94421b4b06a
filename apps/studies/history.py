"""The dated history of a study's protocol, from its launch."""

from datetime import datetime

from apps.accounts import audit
from apps.core.text import joined
from apps.studies.models import Study, Wave


def note_change(
    *, study: Study, what: str, reason: str = "", by: audit.Actor, now: datetime
) -> None:
    """Add a line, in the transaction that makes the change. `what` must name no participant.

    A draft has no history, since nothing in it has reached anyone.
    """
    if not study.is_draft:
        study.changes.create(what=what, reason=reason.strip(), author=audit.user_of(by), at=now)


def note_wave(
    *, wave: Wave, before: dict[str, str] | None, reason: str = "", by: audit.Actor, now: datetime
) -> None:
    """Set out a new wave, or how one differs from the terms that it had `before`."""
    terms = terms_of(wave)
    if before is None:
        lines = [f"{name}: {text}." for name, text in terms.items() if name != "Name"]
    else:
        lines = differences(before, terms)
    if lines:
        what = "\n".join([f"{wave} was {'changed' if before else 'added'}.", *lines])
        note_change(study=wave.study, what=what, reason=reason, by=by, now=now)


def differences(before: dict[str, str], after: dict[str, str]) -> list[str]:
    return [
        f"{name}: {text} (was: {before[name]})."
        for name, text in after.items()
        if text != before[name]
    ]


def details_of(study: Study) -> dict[str, str]:
    return {
        "The study's name": study.name,
        "Pairs wanted": str(study.target_pairs or "No target"),
        "Paper forms keyed twice": f"{study.check_share}%",
    }


def terms_of(wave: Wave) -> dict[str, str]:
    return {
        "Name": wave.name,
        "Forms": joined(wave.pack),
        "Asks whether health has changed": "Yes" if wave.asks_change else "No",
        "When": wave.when,
        "Who": wave.who,
        "Only for": wave.limit or "No limit",
        "Reminders": wave.reminders,
    }
