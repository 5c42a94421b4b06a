"""From a stranger's address to a participant.

Nothing that a visitor sees may depend on who is a patient already. So whoever joins gets a new
record, and an address that must not be written to is passed over in silence.
"""

import secrets
from collections.abc import Mapping
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext

from apps.accounts import audit
from apps.accounts.models import Agent
from apps.administrations import consents, links, notices
from apps.administrations.models import Consent, ConsentText, Invitation, Link
from apps.core.errors import Refused
from apps.patients.selectors import with_codes
from apps.patients.services import add_patients
from apps.recruitment.models import DAYS_TO_CONFIRM, Application, PublicLink
from apps.recruitment.public_links import readable_code
from apps.sending import staff_mail
from apps.studies import enrolments, opening
from apps.studies.models import Enrolment

# To one address, from all of a clinic's links, in the days that an application lasts.
MOST_EMAILS = 3
# A couple may share an address.
MOST_JOINS_PER_ADDRESS = 2


class Closed(Refused):
    """The link takes nobody just now."""


class Lapsed(Refused):
    """The application can no longer be used."""


class TextChanged(Refused):
    """The consent text is no longer the one that they read."""


def note_screened_out(link: PublicLink) -> None:
    PublicLink.objects.filter(pk=link.pk).update(screened_out=F("screened_out") + 1)


def apply(*, link: PublicLink, email: str, language: str, now: datetime) -> Application:
    """For someone who has passed the screening. It reads no patient, so its time tells nothing."""
    asked = link.questions_in(language)
    return link.applications.create(
        email=email,
        language=language,
        screening=[{"question": each["text"], "answer": each["needs"]} for each in asked],
        applied_at=now,
    )


@transaction.atomic
def send_confirmation(application_id: int, *, now: datetime) -> None:
    """Email the link that confirms the address, or else forget it. Safe to run twice."""
    unsent = Application.objects.filter(pk=application_id, token_hash=None)
    application = unsent.select_related("link__study__clinic").first()
    if application is None:
        return
    link, email, language = application.link, application.email, application.language
    clinic = link.study.clinic
    _lock(link)
    sent = Application.objects.waiting(now).filter(link__study__clinic=clinic, email__iexact=email)
    if link.obstacle or _is_barred(link, email) or sent.count() >= MOST_EMAILS:
        unsent.delete()
        return
    token = secrets.token_hex(20)
    if not unsent.update(token_hash=links.hash_token(token)):
        return
    context = {
        "clinic": clinic,
        "link": settings.SITE_URL + reverse("public_link:join", args=[token]),
        "days": DAYS_TO_CONFIRM,
        "privacy": notices.address_of(clinic, notices.Kind.PRIVACY, language),
    }
    with translation.override(language):
        staff_mail.queue(
            to=email,
            subject=gettext("Confirm your email address for %(clinic)s") % {"clinic": clinic.name},
            body=render_to_string("mail/confirm_address.txt", context).strip(),
            now=now,
            lifetime=timedelta(days=1),
        )


def find(token: str, now: datetime) -> Application | None:
    recent = Application.objects.recent(now).select_related("link__study__clinic")
    return recent.filter(token_hash=links.hash_token(token)).first()


@transaction.atomic
def join(
    *,
    application: Application,
    text: ConsentText,
    name: str,
    choices: Mapping[str, bool],
    now: datetime,
) -> Enrolment | None:
    """Add, enrol and record the consent of a new patient. None if that was done already."""
    link = application.link
    _lock(link)  # which makes the cap exact. Nobody else can be waiting for the new patient.
    stored = link.applications.recent(now).filter(pk=application.pk).first()
    if stored and stored.patient_id:
        return None
    if link.obstacle:
        raise Closed(link.obstacle)
    if stored is None or _is_barred(link, stored.email):
        raise Lapsed
    study, by = link.study, Agent.PATIENT
    details = {
        "code": _new_code(link),
        "name": name,
        "email": stored.email,
        "language": stored.language,
        "diagnosis": link.diagnosis,
        "is_self_registered": True,
    }
    [pk] = add_patients(clinic_id=study.clinic_id, records=[details], by=by)
    enrolments.enrol(study=study, patients=study.clinic.patients.filter(pk=pk), by=by, now=now)
    enrolment = study.enrolments.get(patient=pk)
    if enrolment.consent is None or enrolment.consent.text_id != text.pk:
        raise TextChanged
    consents.decide(
        consent=enrolment.consent,
        agreed=True,
        way=Consent.Way.ONLINE,
        decided_at=now,
        choices=choices,
        typed_name=name,
        by=by,
        now=now,
    )
    link.applications.filter(pk=stored.pk).update(patient=pk, email="")
    _forget(link, stored.email)
    PublicLink.objects.filter(pk=link.pk).update(joined=F("joined") + 1)
    audit.record(
        "participant.joined", by=by, clinic_id=study.clinic_id, patient_id=pk, study=study.pk
    )
    return enrolment


@transaction.atomic
def first_link(*, enrolment: Enrolment, now: datetime) -> str:
    """The address of the forms that are open to someone who has just joined, if any are."""
    due = enrolment.occasions.filter(opens_at__lte=now).values_list("pk", flat=True)
    try:
        opening.open_early(enrolment.study, list(due), now=now)
    except Refused:  # the sweep tries again, and reports it
        return ""
    packs = Invitation.objects.filter(occasion__enrolment=enrolment, for_staff=False)
    pack = packs.order_by("pk").first()
    if pack is None:
        return ""
    token = links.issue_link(invitation=pack, channel=Link.Channel.COPIED, by=Agent.SYSTEM, now=now)
    return reverse("answering:welcome", args=[token])


@transaction.atomic
def decline(*, application: Application) -> None:
    link = application.link
    _lock(link)
    if link.applications.filter(pk=application.pk, patient=None).exists():
        _forget(link, application.email)
        PublicLink.objects.filter(pk=link.pk).update(declined=F("declined") + 1)


def prune(now: datetime) -> None:
    Application.objects.lapsed(now).delete()


def _lock(link: PublicLink) -> None:
    link.study.lock()
    link.refresh_from_db(fields=["is_on", "cap", "joined", "diagnosis"])


def _is_barred(link: PublicLink, email: str) -> bool:
    stopped = link.study.clinic.patients.filter(email__iexact=email).exclude(no_contact="")
    joins = link.applications.filter(patient__email__iexact=email)
    return stopped.exists() or joins.count() >= MOST_JOINS_PER_ADDRESS


def _forget(link: PublicLink, email: str) -> None:
    link.applications.filter(patient=None, email__iexact=email).delete()


def _new_code(link: PublicLink) -> str:
    """Random, since a serial number would tell them how many came before."""
    while with_codes(link.study.clinic, [code := f"WEB-{readable_code(6).upper()}"]):
        pass
    return code
