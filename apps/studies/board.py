"""Where each person stands in each wave. Worked out from the records, never stored."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import models
from django.db.models import Case, Count, Exists, OuterRef, Q, QuerySet, Subquery, Value, When
from django.db.models.functions import Coalesce

from apps.administrations.models import Administration, Link, Message
from apps.administrations.states import State
from apps.studies.models import Occasion, Study, Wave, has_left


class Status(models.TextChoices):
    SCHEDULED = "scheduled"
    DUE = "due"
    SENT = "sent"
    STARTED = "started"
    COMPLETE = "complete"
    OVERDUE = "overdue"
    MISSED = "missed"
    WITHDRAWN = "withdrawn"


OVERDUE_FOR = timedelta(days=14)
SOON = timedelta(days=2)
_STILL_OPEN = Q(status__in=[Status.DUE, Status.SENT, Status.STARTED])

MEANINGS = {
    Status.SCHEDULED: "Their window has not opened yet.",
    Status.DUE: "Their window is open, but nothing has been emailed, texted or printed.",
    Status.SENT: "Emailed, texted or printed, and not started yet.",
    Status.STARTED: "Some answers are saved.",
    Status.OVERDUE: f"Not complete, and up to {OVERDUE_FOR.days} days past their last day.",
    Status.COMPLETE: "Every form is in.",
    Status.MISSED: "Their window closed before every form was in, and they are no longer chased.",
    Status.WITHDRAWN: "Withdrew, declined, opted out, died or was cancelled before completing.",
}


def is_overdue(now: datetime, path: str = "") -> Q:
    """True of an unfinished invitation, reached by this path, that is late and worth chasing.

    The board and the worklist share this rule.
    """
    rule = {
        "closes_at__lte": now,
        "closes_at__gt": now - OVERDUE_FOR,
        "cancelled_at__isnull": True,
        "held": False,
        "patient__no_contact": "",
    }
    return Q(**{path + lookup: value for lookup, value in rule.items()})


def has_begun() -> Exists:
    begun = Administration.objects.filter(state__in=[State.STARTED, State.SUBMITTED])
    return Exists(begun.filter(invitation=OuterRef("invitation")))


def with_status(occasions: QuerySet[Occasion], now: datetime) -> QuerySet[Occasion]:
    """Adds `status`, `mail_problem` if the latest try has one, and the latest text's `receipt`."""
    tried = Message.objects.filter(invitation=OuterRef("invitation"), attempts__gt=0)
    latest = tried.filter(is_outdated=False).exclude(status=Message.Status.DROPPED).order_by("-pk")
    receipt = Case(
        When(delivered_at__isnull=False, then=Value("delivered")),
        When(status=Message.Status.FAILED, then=Value("not delivered")),
        When(status=Message.Status.SENT, then=Value("sent, with no receipt yet")),
    )
    texts = latest.filter(channel=Link.Channel.SMS).annotate(receipt=receipt)
    rules: list[tuple[Q | Exists, Status]] = [
        (Q(completed_at__isnull=False), Status.COMPLETE),
        (is_overdue(now, "invitation__"), Status.OVERDUE),
        (Q(ends_at__lte=models.F("enrolment__withdrawn_at")), Status.MISSED),
        (has_left("enrolment__") | Q(invitation__cancelled_at__isnull=False), Status.WITHDRAWN),
        (Q(ends_at__lte=now) | Q(passed_over=True), Status.MISSED),
        (Q(opens_at__gt=now), Status.SCHEDULED),
        (has_begun(), Status.STARTED),
        (Q(invitation__sent_at__isnull=False), Status.SENT),
    ]
    return occasions.alias(ends_at=Coalesce("invitation__closes_at", "closes_at")).annotate(
        status=Case(
            *(When(rule, Value(str(status))) for rule, status in rules), default=Value("due")
        ),
        mail_problem=Subquery(latest.values("problem")[:1]),
        receipt=Subquery(texts.values("receipt")[:1]),
    )


def with_mail_problem(occasions: QuerySet[Occasion]) -> QuerySet[Occasion]:
    """Of occasions `with_status`, those where a failed message still matters."""
    return occasions.filter(_STILL_OPEN, Q(mail_problem__gt=""))


def closing_soon(occasions: QuerySet[Occasion], now: datetime) -> QuerySet[Occasion]:
    """Of occasions `with_status`, those that are open and whose last day is today or tomorrow."""
    return occasions.filter(_STILL_OPEN, invitation__closes_at__lte=now + SOON)


@dataclass(frozen=True)
class WaveSummary:
    wave: Wave
    counts: dict[Status, int]
    invited: int
    mail_problems: int

    @property
    def complete(self) -> int:
        return self.counts[Status.COMPLETE]

    @property
    def response_rate(self) -> float | None:
        return 100 * self.complete / self.invited if self.invited else None


def summaries(study: Study, now: datetime) -> list[WaveSummary]:
    found = []
    for wave in study.waves.select_related("after"):
        occasions = with_status(wave.occasions.all(), now)
        counts = dict(occasions.values_list("status").annotate(Count("pk")))  # type: ignore[misc]
        found.append(
            WaveSummary(
                wave=wave,
                counts={status: counts.get(status, 0) for status in Status},
                invited=invited(wave, now).count(),
                mail_problems=with_mail_problem(occasions).count(),
            )
        )
    return found


def invited(wave: Wave, now: datetime) -> QuerySet[Occasion]:
    """The denominator of the response rate: everyone whose forms have been open to them."""
    opened = Q(opens_at__lte=now) | Q(completed_at__isnull=False)
    return wave.occasions.filter(opened, invitation__isnull=False)
