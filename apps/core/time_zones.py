from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from django.core.exceptions import ValidationError


@cache
def _names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime", "Factory"})


def time_zone_choices() -> list[tuple[str, str]]:
    return [(name, name.replace("_", " ")) for name in sorted(_names())]


def is_time_zone(name: str) -> bool:
    return name in _names()


def validate_time_zone(name: str) -> None:
    if not is_time_zone(name):
        raise ValidationError(f"“{name}” is not a time zone. Use a name such as Europe/London.")


def start_of_day(day: date, zone: ZoneInfo) -> datetime:
    return datetime.combine(day, time.min, zone)


def end_of_day(day: date, zone: ZoneInfo) -> datetime:
    """The first instant after this calendar day, however long a clock change made it."""
    return start_of_day(day + timedelta(days=1), zone)


def noon_by(now: datetime, day: date, zone: ZoneInfo) -> datetime:
    """The time given to a date written on paper: noon, but never after now."""
    return min(datetime.combine(day, time(12), zone), now)


def last_day_before(end: datetime, zone: ZoneInfo) -> date:
    """The day that ends at this instant, or holds it."""
    return (end - timedelta(seconds=1)).astimezone(zone).date()
