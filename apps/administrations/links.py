"""A link is the patient's only credential."""

from datetime import datetime

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils.crypto import get_random_string, salted_hmac

from apps.accounts import audit
from apps.accounts.models import Agent
from apps.administrations.models import Invitation, Link
from apps.core.database import run_prepared
from apps.core.errors import Refused
from apps.core.sealing import hash_secret

# 26 of these make 130 random bits. Letters that look like digits are left out, and read as
# those digits, so that a token can be copied from paper.
_ALPHABET = "0123456789abcdefghjkmnpqrstvwxyz"
_LENGTH = 26
# Of the code that is typed from a letter. apps/paper/letter_codes.py says why it is enough.
CODE_LENGTH = 12
_AS_TYPED = str.maketrans("oil", "011", " -")


def hash_token(token: str) -> str:
    return hash_secret(token.lower().translate(_AS_TYPED))


def address_of(token: str, page: str = "welcome") -> str:
    return f"{settings.SITE_URL}{reverse(f'answering:{page}', args=[token])}"


@transaction.atomic
def issue_link(
    *, invitation: Invitation, channel: Link.Channel, by: audit.Actor, now: datetime
) -> str:
    """A new token for the invitation. It cannot be read back later."""
    link, token = prepare_link(invitation, channel, now)
    record_issue(link, by=by)
    return token


def prepare_link(
    invitation: Invitation, channel: str, now: datetime, token: str = ""
) -> tuple[Link, str]:
    """For a message that may not leave. If it does, the caller records the issue."""
    if invitation.for_staff:
        raise Refused("Staff fill in these forms, so they have no link.")
    token = token or get_random_string(_LENGTH, _ALPHABET)
    link = invitation.links.create(token_hash=hash_token(token), channel=channel, created_at=now)
    return link, token


def record_issue(link: Link, *, by: audit.Actor) -> None:
    _record("link.issued", link, by)


@transaction.atomic
def issue_code(*, invitation: Invitation, by: audit.Actor, now: datetime) -> tuple[Link, str]:
    """A letter's link, and the short code from which its token is worked out."""
    code = get_random_string(CODE_LENGTH, _ALPHABET)
    link, _ = prepare_link(invitation, Link.Channel.LETTER, now, token_of_code(code))
    record_issue(link, by=by)
    return link, code


def token_of_code(code: str, secret: str | None = None) -> str:
    """It takes the secret key, so neither a link's page nor a copy of the database tests a code."""
    plain = code.lower().translate(_AS_TYPED)
    digest = salted_hmac("neurofatigue.letter", plain, secret, algorithm="sha256").digest()
    return "".join(_ALPHABET[byte % len(_ALPHABET)] for byte in digest[:_LENGTH])


def tokens_of_code(code: str) -> list[str]:
    """A letter may have been printed before the key was rotated."""
    secrets = (settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS)
    return [token_of_code(code, secret) for secret in secrets]


@transaction.atomic
def try_fact(link: Link, *, is_right: bool) -> bool:
    """Whether a short code may open its link. Tries take turns, so that none goes uncounted."""
    link.refresh_from_db(
        fields=["wrong_facts"], from_queryset=Link.objects.select_for_update(no_key=True)
    )
    if link.is_code_locked or is_right:
        return not link.is_code_locked
    link.wrong_facts += 1
    link.save(update_fields=["wrong_facts"])
    if link.is_code_locked:
        _record("link.code_locked", link, Agent.SYSTEM)
    return False


@transaction.atomic
def revoke_link(*, link: Link, by: audit.Actor, now: datetime) -> None:
    if Link.objects.filter(pk=link.pk, revoked_at=None).update(revoked_at=now):
        _record("link.revoked", link, by)


def note_use(link_id: int) -> None:
    run_prepared("UPDATE administrations_link SET is_used = true WHERE id = %s", [link_id])


def _record(action: str, link: Link, by: audit.Actor) -> None:
    audit.record(
        action,
        by=by,
        clinic_id=link.invitation.clinic_id,
        patient_id=link.invitation.patient_id,
        link=link.pk,
        channel=link.channel,
    )
