"""Which message each invitation is to get next: an email, a text or a letter.

At most one message waits for an invitation. Sending it schedules the next reminder, by the same
channel. If it fails, the patient's next channel takes its place, and at last a letter.
`delivery` sends emails and texts, and `post` has the letters that wait to be printed.
"""

import json
from collections.abc import Container, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from django.db import transaction
from django.db.models import Q, QuerySet

from apps.accounts import audit
from apps.administrations import timing
from apps.administrations.locks import lock_records
from apps.administrations.models import Invitation, Link, Message
from apps.core.bulk import copy_rows
from apps.core.errors import Refused
from apps.core.sealing import unseal

_Channel = Link.Channel
_BETWEEN_MESSAGES = timedelta(days=timing.DAYS_BETWEEN_MESSAGES)
# For each channel: its name in the audit log, and the patient's detail that it cannot do without.
_REQUESTS = {
    _Channel.EMAIL: ("email", "email", "email address"),
    _Channel.SMS: ("text", "phone", "phone number"),
    _Channel.LETTER: ("letter", "code", "code"),
}


@dataclass(frozen=True)
class Letter:
    """The words of an email, or with no subject, of a text."""

    to: str
    subject: str
    body: str


@transaction.atomic
def request(*, invitation: Invitation, channel: str, by: audit.Actor, now: datetime) -> Message:
    """Have the invitation sent now, in place of any message that is waiting."""
    noun, detail, label = _REQUESTS[_Channel(channel)]
    if not getattr(invitation.patient, detail) or invitation.patient.no_contact:
        raise Refused(f"This patient has no {label}, or must not be sent messages.")
    if not invitation.awaits_answers(now):
        raise Refused("The invitation is complete, closed or cancelled.")
    lock_records([invitation.patient_id])
    _drop(invitation.messages.exclude(channel=channel), now)
    waiting = invitation.messages.filter(status=Message.Status.WAITING).select_for_update()
    message = waiting.first() or Message(invitation=invitation, channel=channel)
    if not message.is_being_sent(now):
        message.kind, message.due_at = Message.Kind.REQUESTED, max(now, invitation.opens_at)
        message.requested_at, message.unknowns = now, 0
        if message.due_at > now:
            message.kind = Message.Kind.INVITATION
        message.save()
    audit.record(
        f"{noun}.requested",
        by=by,
        clinic_id=invitation.clinic_id,
        patient_id=invitation.patient_id,
        message=message.pk,
    )
    return message


def request_email(*, invitation: Invitation, by: audit.Actor, now: datetime) -> Message:
    return request(invitation=invitation, channel=_Channel.EMAIL, by=by, now=now)


def schedule_first(openings: Iterable[tuple[int, str, datetime, ZoneInfo]]) -> None:
    """The first message of each new invitation, from its id, channel, opening and time zone."""
    rows = (
        (pk, str(channel), timing.sending_time(at, channel, zone))
        for pk, channel, at, zone in openings
    )
    columns = ["invitation_id", "channel", "due_at"]
    copy_rows(Message, columns, rows, kind=Message.Kind.INVITATION.value)


def resume(invitation: Invitation, *, now: datetime, by_post: bool = False) -> bool:
    """By the best channel: the invitation if no link sent that way works, or else a reminder.

    True if the invitation itself is newly on its way.
    """
    if invitation.for_staff:
        return False
    channel = _Channel.LETTER if by_post else next_channel(invitation)
    _drop(invitation.messages.exclude(channel=channel).exclude(kind=Message.Kind.REQUESTED), now)
    unsent = invitation.messages.exclude(status__in=Message.GONE).exclude(link=None)
    working = invitation.links.filter(channel=channel, revoked_at=None)
    if last := working.exclude(pk__in=unsent.values("link")).order_by("created_at").last():
        remind(invitation, channel, after=last.created_at)
        return False
    due_at = max(now, invitation.opens_at)
    return _schedule(invitation, channel=channel, kind=Message.Kind.INVITATION, due_at=due_at)


def remind(invitation: Invitation, channel: str, *, after: datetime) -> None:
    if due_at := timing.next_reminder(invitation, after=after):
        _schedule(invitation, channel=channel, kind=Message.Kind.REMINDER, due_at=due_at)


def plan_reminders(
    invitations: QuerySet[Invitation], *, by_post: Container[int], now: datetime
) -> None:
    """Their reminder days have changed. One whose day has gone by is not sent late."""
    new, dropped = [], []
    invitations = invitations.filter(for_staff=False)
    for invitation in invitations.select_related("patient__clinic").prefetch_related("messages"):
        messages = [*invitation.messages.all()]
        waiting = next((m for m in messages if m.status == Message.Status.WAITING), None)
        if waiting and (waiting.kind != Message.Kind.REMINDER or waiting.attempts):
            continue  # The next reminder is planned when this one has gone.
        times = [m.settled_at for m in messages if m.status != Message.Status.DROPPED or m.problem]
        last = max(filter(None, [*times, invitation.sent_at]), default=None)
        if last is None:
            continue
        due_at = timing.next_reminder(invitation, after=last)
        if waiting and due_at and max(waiting.due_at, due_at) <= now:
            continue  # It is owed under the old days and the new.
        due_at = timing.next_reminder(invitation, after=max(last, now - _BETWEEN_MESSAGES))
        if waiting and waiting.due_at == due_at:
            continue
        if waiting:
            dropped.append(waiting.pk)
        if due_at:
            channel = waiting.channel if waiting else _best_channel(invitation, messages)
            channel = _Channel.LETTER if invitation.pk in by_post else channel
            kind = Message.Kind.REMINDER
            new.append(Message(invitation=invitation, channel=channel, kind=kind, due_at=due_at))
    _drop(Message.objects.filter(pk__in=dropped, claimed_at=None), now)
    # One that a worker has claimed meanwhile keeps its place.
    Message.objects.bulk_create(new, batch_size=5000, ignore_conflicts=True)


def fall_back(failed: Message, *, now: datetime) -> None:
    """Put the same message in the patient's next channel."""
    if failed.kind == Message.Kind.INVITATION:  # which may have reached them that way before
        resume(failed.invitation, now=now)
        return
    _schedule(
        failed.invitation,
        channel=next_channel(failed.invitation),
        kind=failed.kind,
        due_at=now,
        requested_at=failed.requested_at,
    )


def next_channel(invitation: Invitation) -> str:
    """The first of the patient's whose last message, to the address they have now, did not fail."""
    return _best_channel(invitation, Message.objects.filter(invitation=invitation))


def _best_channel(invitation: Invitation, messages: Iterable[Message]) -> str:
    failed = Message.Status.FAILED
    tried = (m for m in messages if m.status in (failed, *Message.GONE) and not m.is_outdated)
    last = {each.channel: each.status for each in sorted(tried, key=lambda each: each.pk)}
    return next(each for each in invitation.patient.channels if last.get(each) != failed)


def postpone(invitation: Invitation, *, until: datetime) -> None:
    invitation.messages.filter(status=Message.Status.WAITING).update(due_at=until)


def drop_waiting(invitations: QuerySet[Invitation], *, now: datetime) -> None:
    _drop(Message.objects.filter(invitation__in=invitations), now)


def outdate(invitations: QuerySet[Invitation], channel: str, *, now: datetime) -> None:
    """The patient's address for this channel has changed, so its messages went to another."""
    messages = Message.objects.filter(invitation__in=invitations, channel=channel)
    _drop(messages, now)
    messages.update(is_outdated=True)


def due(now: datetime) -> QuerySet[Message]:
    return Message.objects.filter(
        Q(invitation__held=False) | Q(kind=Message.Kind.REQUESTED),
        status=Message.Status.WAITING,
        due_at__lte=now,
    )


def due_messages(now: datetime) -> QuerySet[Message]:
    """The emails and texts. Letters wait for a person."""
    return due(now).exclude(channel=_Channel.LETTER)


def deliver(message_id: int, *, now: datetime) -> bool:
    from apps.administrations import delivery  # which is built on this module

    return delivery.deliver(message_id, now=now)


def kept_copy(message: Message) -> Letter | None:
    copy = unseal(message.sealed_copy)
    return Letter(**json.loads(copy)) if copy else None


def _schedule(invitation: Invitation, **fields: object) -> bool:
    _, is_new = invitation.messages.get_or_create(status=Message.Status.WAITING, defaults=fields)
    return is_new


def _drop(messages: QuerySet[Message], now: datetime) -> None:
    waiting = messages.filter(status=Message.Status.WAITING)
    waiting.update(status=Message.Status.DROPPED, settled_at=now)
