"""Signs of life from the background processes, kept in the cache that all machines share.

Lag is how long a marker waits in a queue. That means the same with any broker, and it grows
whether the broker, the worker or a backlog is to blame.
"""

from datetime import datetime, timedelta
from typing import cast

from django.core.cache import cache

SECONDS_BETWEEN = 10
SILENCE = timedelta(minutes=1)  # for this long means stopped
QUEUES = ("tasks", "long")


def note_alive(role: str, *, now: datetime) -> None:
    cache.set(f"pulse:seen:{role}", now, None)


def is_recent(seen: datetime | None, *, now: datetime) -> bool:
    return seen is not None and now - seen < SILENCE


def last_seen(role: str) -> datetime | None:
    return cast(datetime | None, cache.get(f"pulse:seen:{role}"))


def claim_marker(queue: str, *, now: datetime) -> bool:
    """Whether to queue a marker: the last one has arrived, or may have been lost."""
    is_new = cache.add(f"pulse:sent:{queue}", now, None)
    if is_new or not cache.get(f"pulse:awaited:{queue}"):
        cache.set(f"pulse:awaited:{queue}", True, SILENCE.total_seconds())
        return True
    return False


def note_arrival(queue: str, *, now: datetime) -> None:
    if sent := cache.get(f"pulse:sent:{queue}"):
        cache.set(f"pulse:lag:{queue}", now - sent, SILENCE.total_seconds())
        cache.delete(f"pulse:sent:{queue}")


def lag(queue: str, *, now: datetime) -> timedelta | None:
    """The wait of the last marker, or of the one under way if longer. None without either."""
    sent, last = cache.get(f"pulse:sent:{queue}"), cache.get(f"pulse:lag:{queue}")
    waits = [wait for wait in (last, sent and now - sent) if wait is not None]
    return max(timedelta(), *waits) if waits else None  # machines' clocks can differ a little
