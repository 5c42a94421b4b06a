"""Secrets must be useless in a copy of the database: hashed, or sealed if they are shown again."""

import hashlib
from base64 import urlsafe_b64encode

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.utils.crypto import salted_hmac


def hash_secret(secret: str) -> str:
    """For a long random one, which needs no salt."""
    return hashlib.sha256(secret.encode()).hexdigest()


def seal(text: str) -> str:
    return _cipher().encrypt(text.encode()).decode()


def unseal(sealed: str) -> str | None:
    """The text, or None if it was sealed under neither the secret key nor a fallback."""
    try:
        return _cipher().decrypt(sealed).decode()
    except InvalidToken:
        return None


def _cipher() -> MultiFernet:
    keys = (
        salted_hmac("neurofatigue.sealing", "key", secret, algorithm="sha256").digest()
        for secret in (settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS)
    )
    return MultiFernet([Fernet(urlsafe_b64encode(key)) for key in keys])
