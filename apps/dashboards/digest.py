"""The optional daily email: counts and a link, and nothing about any patient."""

from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.template.loader import render_to_string
from django.urls import reverse

from apps.accounts import audit
from apps.accounts.models import Member
from apps.administrations import contact_requests
from apps.core.queue import left_for_the_sweep
from apps.dashboards.models import Digest
from apps.dashboards.worklist import Worklist
from apps.sending import staff_mail

_HOUR = 7
# After this its counts are stale, and the next one is not far off.
_LIFETIME = timedelta(hours=12)


@transaction.atomic
def set_digest(*, member: Member, is_on: bool) -> None:
    if is_on:
        Digest.objects.get_or_create(member=member)
    else:
        Digest.objects.filter(member=member).delete()
    action = "digest.turned_on" if is_on else "digest.turned_off"
    audit.record(action, by=member.user, clinic_id=member.clinic_id)


def send_due(now: datetime) -> None:
    if not settings.MAIL_IS_CONFIGURED:
        return
    for digest in Digest.objects.select_related("member__clinic", "member__user"):
        member = digest.member
        local = now.astimezone(member.clinic.zone)
        if local.hour < _HOUR or digest.last_day == local.date():
            continue
        with transaction.atomic(), left_for_the_sweep():
            unsent = Digest.objects.filter(pk=digest.pk).exclude(last_day=local.date())
            is_first = unsent.update(last_day=local.date())
            if is_first and member.sees_patients and member.user.is_active:
                _queue(digest, now)
    staff_mail.send_due(now)


def _queue(digest: Digest, now: datetime) -> None:
    clinic = digest.member.clinic
    counts = [(s.label, s.count) for s in Worklist(clinic, now).sections() if s.count]
    if asked := len(contact_requests.waiting(clinic)):
        counts.insert(0, ("Asked to be contacted", str(asked)))
    if counts:
        link = settings.SITE_URL + reverse("dashboards:worklist", args=[clinic.slug])
        body = render_to_string("mail/staff_digest.txt", {"counts": counts, "link": link})
        to, subject = digest.member.user.email, f"Worklist for {clinic.name}"
        staff_mail.queue(to=to, subject=subject, body=body, now=now, lifetime=_LIFETIME)
