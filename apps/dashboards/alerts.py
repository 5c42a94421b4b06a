"""The optional email when one of a clinician's patients is Worse. It names nobody."""

from datetime import datetime

from django.conf import settings
from django.db import connection, transaction
from django.template.loader import render_to_string
from django.urls import reverse

from apps.accounts import audit
from apps.accounts.models import Member
from apps.dashboards.models import Alert
from apps.scoring.models import Need, Result
from apps.sending import staff_mail


@transaction.atomic
def set_alert(*, member: Member, is_on: bool) -> None:
    """Those who are Worse already are on the page where it is turned on, and bring no email."""
    if is_on:
        Alert.objects.get_or_create(member=member, defaults={"announced": _worse(member)})
    else:
        Alert.objects.filter(member=member).delete()
    action = "alert.turned_on" if is_on else "alert.turned_off"
    audit.record(action, by=member.user, clinic_id=member.clinic_id)


def emails_wanted(member: Member) -> tuple[bool, bool]:
    """Whether they get the daily digest, and this alert."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT %(member)s IN (SELECT member_id FROM dashboards_digest), "
            "%(member)s IN (SELECT member_id FROM dashboards_alert)",
            {"member": member.pk},
        )
        has_digest, has_alert = cursor.fetchone()
    return has_digest, has_alert


def queue_due(now: datetime) -> None:
    """One email for each clinician with news. Safe to run twice, even at once."""
    for pk in Alert.objects.values_list("pk", flat=True):
        with transaction.atomic():
            free = Alert.objects.select_for_update(of=["self"], skip_locked=True)
            if alert := free.select_related("member__clinic", "member__user").filter(pk=pk).first():
                _announce(alert, now)


def _announce(alert: Alert, now: datetime) -> None:
    member, worse = alert.member, _worse(alert.member)
    if set(worse) - set(alert.announced) and member.is_clinician and member.user.is_active:
        worklist = reverse("dashboards:worklist", args=[member.clinic.slug])
        link = f"{settings.SITE_URL}{worklist}?mine=on&need=worse"
        body = render_to_string("dashboards/alert.txt", {"link": link})
        subject = f"A result to review at {member.clinic.name}"
        staff_mail.queue(to=member.user.email, subject=subject, body=body, now=now)
    if worse != alert.announced:
        alert.announced = worse
        alert.save(update_fields=["announced"])


def _worse(member: Member) -> list[int]:
    waiting = Result.objects.filter(clinic=member.clinic_id, need=Need.WORSE, reviewed_at=None)
    theirs = waiting.filter(patient__clinician=member.user_id)
    return sorted(theirs.values_list("pk", flat=True))
