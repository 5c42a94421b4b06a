"""How the installation is doing, for the status page and the metrics."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Count, Min

from apps.accounts.models import Clinic
from apps.administrations import mail
from apps.administrations.models import Message
from apps.ops import backups, pulses, roles
from apps.scoring.services import unscored_since_check

_FAILURES_COUNT_FOR = timedelta(days=7)


@dataclass(frozen=True)
class Status:
    now: datetime
    last_seen: dict[str, datetime | None]  # by role
    lag: dict[str, timedelta | None]  # by queue
    unscored: int
    longest_unscored: timedelta
    mail_due: int
    mail_to_retry: int
    mail_failed: int
    last_backup_at: datetime | None

    def is_alive(self, role: str) -> bool:
        return pulses.is_recent(self.last_seen[role], now=self.now)


def read(*, clinic: Clinic | None, now: datetime) -> Status:
    """Responses and mail are counted for the clinic, or with None for all clinics together."""
    responses, messages, due = unscored_since_check(), Message.objects.all(), mail.due_messages(now)
    if clinic:
        responses = responses.filter(clinic=clinic)
        messages = messages.filter(invitation__clinic=clinic)
        due = due.filter(invitation__clinic=clinic)
    unscored = responses.aggregate(count=Count("pk"), since=Min("recorded_at", default=now))
    return Status(
        now=now,
        last_seen={role: pulses.last_seen(role) for role in roles.BACKGROUND},
        lag={queue: pulses.lag(queue, now=now) for queue in pulses.QUEUES},
        unscored=unscored["count"],
        longest_unscored=now - unscored["since"],
        mail_due=due.filter(problem="").count(),
        mail_to_retry=messages.filter(status=Message.Status.WAITING).exclude(problem="").count(),
        mail_failed=messages.filter(
            status=Message.Status.FAILED, settled_at__gt=now - _FAILURES_COUNT_FOR
        ).count(),
        last_backup_at=backups.last_backup_at(),
    )
