"""Invitations to staff.

Whoever invites sees the link, and accounts span clinics. So a link never opens or changes an
account that exists, and an email address never gains a place without the link.
"""

import secrets
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.urls import reverse

from apps.accounts import audit, services
from apps.accounts.models import Clinic, Role, StaffInvitation, User
from apps.core.errors import Refused
from apps.core.sealing import hash_secret

LIFETIME = timedelta(days=7)


@transaction.atomic
def invite(
    *, clinic: Clinic, email: str, roles: list[str], by: User, now: datetime
) -> tuple[StaffInvitation, str]:
    """The invitation and its link, which cannot be read back later. It replaces earlier ones."""
    email = email.strip().lower()
    services.refuse_demo(clinic, email)
    services.lock_staff(clinic)
    if not clinic.members.filter(user=by, roles__contains=[Role.ADMINISTRATOR]).exists():
        raise Refused("You are no longer an administrator of this clinic.")
    if clinic.members.filter(user__email=email).exists():
        raise Refused(f"{email} is already in this clinic. Change their roles instead.")
    for earlier in clinic.staff_invitations.unsettled().filter(email=email):
        revoke(invitation=earlier, by=by, now=now)
    secret = secrets.token_hex(20)
    invitation = clinic.staff_invitations.create(
        email=email,
        roles=roles,
        token_hash=hash_secret(secret),
        invited_by=by,
        expires_at=now + LIFETIME,
    )
    audit.record("staff.invited", by=by, clinic_id=clinic.pk, invitation=invitation.pk, roles=roles)
    return invitation, f"{settings.SITE_URL}{reverse('join', args=[secret])}"


def find(secret: str, now: datetime) -> StaffInvitation | None:
    return StaffInvitation.objects.usable(now).filter(token_hash=hash_secret(secret)).first()


@transaction.atomic
def revoke(*, invitation: StaffInvitation, by: audit.Actor, now: datetime) -> bool:
    """False if it was too late, because the invitation had been used or revoked."""
    if not StaffInvitation.objects.unsettled().filter(pk=invitation.pk).update(revoked_at=now):
        return False
    audit.record(
        "staff.invitation_revoked", by=by, clinic_id=invitation.clinic_id, invitation=invitation.pk
    )
    return True


@transaction.atomic
def accept(*, invitation: StaffInvitation, user: User, now: datetime) -> None:
    """For a user who has signed in."""
    if user.email != invitation.email:
        raise Refused("This invitation is for another email address.")
    services.lock_staff(invitation.clinic)
    if not StaffInvitation.objects.usable(now).filter(pk=invitation.pk).update(accepted_at=now):
        raise Refused("This invitation can no longer be used.")
    audit.record("staff.joined", by=user, clinic_id=invitation.clinic_id, invitation=invitation.pk)
    services.set_roles(clinic=invitation.clinic, user=user, roles=invitation.roles, by=user)


@transaction.atomic
def accept_as_newcomer(
    *, invitation: StaffInvitation, name: str, password: str, now: datetime
) -> User:
    user = services.register(email=invitation.email, name=name, password=password)
    accept(invitation=invitation, user=user, now=now)
    return user
