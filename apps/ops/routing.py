"""Which queue a task that sends goes to."""

from typing import Any

from django.utils import timezone

from apps.ops import pulses

_QUEUES = {
    "apps.accounts.tasks.send_reset_link": "messages",
    "apps.accounts.tasks.send_self_grant_notice": "messages",
    "apps.administrations.tasks.deliver": "messages",
    "apps.administrations.tasks.sweep": "message_sweeps",
    "apps.dashboards.tasks.sweep": "message_sweeps",
    "apps.sending.staff_mail.deliver": "messages",
    "apps.sending.staff_mail.sweep": "message_sweeps",
}


def route_sending(name: str, *_: Any, **__: Any) -> dict[str, str] | None:
    """The sender's. The long worker stands in for it where it is not run, or has stopped."""
    if name not in _QUEUES:
        return None
    needs_stand_in = not _is_alive("sender") and _is_alive("long-worker")
    return {"queue": "long" if needs_stand_in else _QUEUES[name]}


def _is_alive(role: str) -> bool:
    return pulses.is_recent(pulses.last_seen(role), now=timezone.now())
