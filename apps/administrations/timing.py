"""When scheduled messages may go. Hours and days are those where the patient lives."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from apps.administrations.models import Invitation, Link

SENDING_STARTS = time(9)
SENDING_ENDS = time(20)
DAYS_BETWEEN_MESSAGES = 2


def civil_time(moment: datetime, zone: ZoneInfo) -> datetime:
    """The moment itself if it is a civil one, or else the next morning."""
    local = moment.astimezone(zone)
    if SENDING_STARTS <= local.time() < SENDING_ENDS:
        return moment
    day = local.date() + timedelta(days=local.time() >= SENDING_ENDS)
    return datetime.combine(day, SENDING_STARTS, zone)


def sending_time(moment: datetime, channel: str, zone: ZoneInfo) -> datetime:
    """A letter can be printed at any hour."""
    return moment if channel == Link.Channel.LETTER else civil_time(moment, zone)


def next_reminder(invitation: Invitation, *, after: datetime) -> datetime | None:
    """The first reminder that would not crowd a message sent at `after`.

    Those that fell due before it are passed over, so downtime never ends in a burst.
    """
    patient = invitation.patient
    opened = patient.day_of(invitation.opens_at)
    earliest = patient.day_of(after) + timedelta(days=DAYS_BETWEEN_MESSAGES)
    days = (opened + timedelta(days=each) for each in sorted(invitation.reminder_days))
    day = next((day for day in days if earliest <= day <= invitation.last_day), None)
    return datetime.combine(day, SENDING_STARTS, patient.zone) if day else None


def reminders_after(invitation: Invitation, moment: datetime) -> Iterator[datetime]:
    """All that follow a message sent then, if each goes on time and no answers come."""
    while due_at := next_reminder(invitation, after=moment):
        yield (moment := due_at)
