import logging

from celery import shared_task

from apps.accounts import mail, recovery, self_grants
from apps.accounts.models import Agent, AuditEntry, User
from apps.core.errors import Refused

logger = logging.getLogger(__name__)


@shared_task
def send_reset_link(user_id: int) -> None:
    """If the queue loses this task, someone who gets no email asks again."""
    user = User.objects.filter(pk=user_id, is_active=True).first()
    if user is None or user.is_demo:
        return
    try:
        mail.send_reset_link(user=user, link=recovery.issue_reset_link(user=user, by=Agent.SYSTEM))
    except Refused as refusal:
        logger.warning("No reset link was sent to user %s. %s", user_id, refusal)


@shared_task
def send_self_grant_notice(entry_id: int, user_id: int) -> None:
    """No sweep stands behind this: the same notice waits at their next sign-in."""
    entry, user = AuditEntry.objects.get(pk=entry_id), User.objects.get(pk=user_id)
    if not user.is_demo:
        mail.send_self_grant_notice(user=user, notice=self_grants.describe(entry))
