"""Closing a clinic. Its records stay, and nothing more reaches it or leaves it."""

from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet

from apps.accounts import audit
from apps.accounts.closing import close_to_staff
from apps.accounts.models import Clinic
from apps.administrations import invitations
from apps.administrations.models import Invitation
from apps.administrations.states import UNFINISHED
from apps.studies import protocol
from apps.studies.models import UNDER_WAY, Study


@transaction.atomic
def close_clinic(*, clinic: Clinic, by: audit.Actor, now: datetime) -> None:
    close_to_staff(clinic=clinic, by=by, now=now)
    for study in studies_under_way(clinic):
        protocol.finish(study=study, by=by, now=now)
    for invitation in unfinished_invitations(clinic):
        invitations.cancel(invitation=invitation, by=by, now=now)


def studies_under_way(clinic: Clinic) -> QuerySet[Study]:
    return clinic.studies.filter(state__in=UNDER_WAY)


def unfinished_invitations(clinic: Clinic) -> QuerySet[Invitation]:
    return Invitation.objects.filter(
        clinic=clinic, cancelled_at=None, forms__state__in=UNFINISHED
    ).distinct()
