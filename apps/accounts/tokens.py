"""Tokens, which let another system use the JSON API and FHIR for one clinic."""

import secrets
from collections.abc import Iterable
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import Case, F, Q, When
from django.db.models.functions import Greatest
from django.http import HttpRequest
from django.utils import timezone

from apps.accounts import audit, services
from apps.accounts.models import PATIENT_SCOPES, ApiToken, Clinic, Scope, User
from apps.core.errors import Refused
from apps.core.sealing import hash_secret
from apps.core.text import joined, one_line

__all__ = ["ApiToken", "Scope", "TokenRefused", "authenticate", "issue_token", "revoke_token"]

# Lets a secret scanner, or a person, recognise one that has strayed.
_PREFIX = "nf_"
_LONGEST_NAME = 100
_MOST_DAYS = 3650


class TokenRefused(Refused):
    def __init__(self, status: int, code: str, message: str, retry_after: int | None = None):
        super().__init__(message)
        self.status, self.code, self.retry_after = status, code, retry_after

    @property
    def headers(self) -> dict[str, str]:
        if self.retry_after:
            return {"Retry-After": str(self.retry_after)}
        return {"WWW-Authenticate": "Bearer"} if self.status == 401 else {}


@transaction.atomic
def issue_token(
    *,
    clinic: Clinic,
    name: str,
    scopes: Iterable[str],
    by: audit.Actor,
    now: datetime,
    days: int | None = None,
) -> str:
    """A new token's secret, which cannot be read back later. Without `days` it never expires."""
    if days is not None and not 1 <= days <= _MOST_DAYS:
        raise Refused(f"A token can last for 1 to {_MOST_DAYS:,} days.")
    name, wanted = one_line(name), sorted({str(scope) for scope in scopes})
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
        raise Refused(f"Give the token a name of up to {_LONGEST_NAME} ordinary characters.")
    if not wanted or not set(wanted) <= set(Scope.values):
        raise Refused(f"Choose one or more of the scopes {joined(Scope.values)}.")
    services.lock_staff(clinic)
    services.refuse_closed(clinic)
    if isinstance(by, User):
        _check_maker(clinic, by, wanted)
    secret = _PREFIX + secrets.token_hex(24)
    token = clinic.api_tokens.create(
        name=name,
        scopes=wanted,
        token_hash=hash_secret(secret),
        created_by=audit.user_of(by),
        created_at=now,
        expires_at=now + timedelta(days=days) if days else None,
    )
    audit.record(
        "token.issued", by=by, clinic_id=clinic.pk, token=token.pk, scopes=wanted, days=days
    )
    return secret


@transaction.atomic
def revoke_token(*, token: ApiToken, by: audit.Actor, now: datetime) -> None:
    if ApiToken.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=now):
        audit.record("token.revoked", by=by, clinic_id=token.clinic_id, token=token.pk)


def authenticate(request: HttpRequest, scope: Scope | None) -> ApiToken:
    """The request's token, if it has this scope. With no scope named, any token will do.

    Call it outside a transaction, or the token's other requests wait for that to end.
    """
    scheme, _, secret = request.headers.get("Authorization", "").strip().partition(" ")
    if scheme.lower() != "bearer":
        raise TokenRefused(401, "unauthenticated", "Send the header “Authorization: Bearer TOKEN”.")
    usable = ApiToken.objects.select_related("clinic").filter(revoked_at=None)
    token = usable.filter(token_hash=hash_secret(secret.strip())).first()
    if token is None:
        raise TokenRefused(401, "unauthenticated", "This token is unknown or has been revoked.")
    now = timezone.now()
    if token.has_expired(now):
        raise TokenRefused(401, "unauthenticated", "This token has expired. Ask for a new one.")
    _count(token, now)
    if scope and not token.allows(scope):
        audit.record("request.refused", by=token, clinic_id=token.clinic_id, scope=scope.value)
        raise TokenRefused(403, "forbidden", f"This token lacks the scope {scope}.")
    return token


def _count(token: ApiToken, now: datetime) -> None:
    """One UPDATE both checks and counts, so the limit is exact however many processes serve."""
    minute, limit = now.replace(second=0, microsecond=0), settings.API_REQUESTS_PER_MINUTE
    this_minute = Q(last_used_at__gte=minute)
    counted = ApiToken.objects.filter(
        ~this_minute | Q(uses_that_minute__lt=limit), pk=token.pk
    ).update(
        uses_that_minute=Case(When(this_minute, then=F("uses_that_minute") + 1), default=1),
        last_used_at=Greatest("last_used_at", minute),
    )
    if not counted:
        message = f"A token may make {limit} requests a minute."
        raise TokenRefused(429, "rate_limited", message, retry_after=60 - now.second)


def _check_maker(clinic: Clinic, user: User, scopes: list[str]) -> None:
    member = clinic.members.filter(user=user).first()
    if member is None or not member.is_administrator:
        raise Refused("Only an administrator of this clinic can create a token.")
    if not member.sees_patients and set(scopes) & set(PATIENT_SCOPES):
        raise Refused(
            "Your role does not show you patients, so you cannot create a token that reaches "
            "them. Ask an administrator who is also a clinician or coordinator."
        )
