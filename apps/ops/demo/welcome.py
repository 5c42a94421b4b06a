import sys
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from apps.accounts import services as accounts
from apps.accounts.models import DEMO_EMAIL, Agent, Clinic, User
from apps.administrations import invitations, links
from apps.administrations.models import Link
from apps.core.files import private_output
from apps.core.queue import left_for_the_sweep
from apps.ops.demo.clinicians import keep_notes
from apps.ops.demo.patients import populate
from apps.ops.demo.reports import queue_report
from apps.ops.demo.studies import run_studies
from apps.scoring.services import score_responses

_SLUG = "demo"
_FORM_TO_TRY = "nfi-stroke"


@dataclass(frozen=True)
class Welcome:
    email: str
    password: str | None
    patient_link: str | None


@transaction.atomic
def prepare() -> Welcome | None:
    """Create the practice clinic if it is missing, and give the ways into it.

    None if its name or its sign-in already belongs to something else, or has been closed.
    """
    clinic = Clinic.objects.filter(slug=_SLUG).first()
    user = User.objects.filter(email=DEMO_EMAIL).first()
    if clinic is None and user is None:
        return _create()
    if clinic is None or user is None or not clinic.is_practice:
        return None
    if clinic.closed_at or not user.is_active:
        return None
    return Welcome(user.email, _first_password(user), _link_to_try(clinic))


def _create() -> Welcome:
    sys.stderr.write("Creating the practice clinic...\n")
    password = accounts.generate_password()
    user = accounts.create_user(email=DEMO_EMAIL, password=password, name="Demo user")
    clinic = Clinic(
        slug=_SLUG,
        name="Practice Fatigue Clinic",
        kind=Clinic.Kind.PRACTICE,
        time_zone="Europe/London",
        # From the range that Ofcom keeps for fiction.
        contact_phone="01632 960123",
        contact_email="clinic@example.org",
    )
    accounts.create_clinic(clinic=clinic, founder=user, by=Agent.SYSTEM)
    with left_for_the_sweep():
        courses = populate(clinic, now=timezone.now())
        finished = run_studies(clinic, courses, now=timezone.now())
    score_responses(clinic.responses.prefetch_related("edition"))
    keep_notes(clinic, user, now=timezone.now())
    queue_report(finished, now=timezone.now())
    with private_output(_password_file()) as file:
        file.write(password.encode())
    return Welcome(user.email, password, _link_to_try(clinic))


def _first_password(user: User) -> str | None:
    """The generated password, for as long as it is the one in use."""
    if not _password_file().exists():
        return None
    password = _password_file().read_text()
    return password if user.check_password(password) else None


def _link_to_try(clinic: Clinic) -> str | None:
    patient = clinic.patients.filter(code="DEMO-001").first()
    if patient is None:
        return None
    now = timezone.now()
    earlier = patient.invitations.filter(forms__edition__instrument=_FORM_TO_TRY)
    invitation = next((each for each in earlier if each.awaits_answers(now)), None)
    if invitation is None:
        invitation = invitations.invite(
            patient=patient, instruments=[_FORM_TO_TRY], by=Agent.SYSTEM, now=now
        )
    token = links.issue_link(
        invitation=invitation, channel=Link.Channel.COPIED, by=Agent.SYSTEM, now=now
    )
    return links.address_of(token)


def _password_file() -> Path:
    return Path(settings.NEUROFATIGUE_HOME) / "demo-password"
