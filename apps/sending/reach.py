"""Settings under which a message or a letter leaves, and is of no use when it arrives."""

from urllib.parse import urlsplit

from django.conf import settings

from config.addresses import is_public, is_public_name, is_this_computer, sender_of


def link_warning() -> str:
    if not (where := _where_links_open()):
        return ""
    return (
        f"Links start with {settings.SITE_URL}, which opens only {where}. Before patients answer "
        "from home, have NEUROFATIGUE_URL set to an address that they can reach."
    )


def sender_warning() -> str:
    sender = sender_of(settings.DEFAULT_FROM_EMAIL)
    if not settings.MAIL_IS_CONFIGURED or (sender and is_public_name(sender.domain)):
        return ""
    return (
        f"Emails come from {settings.DEFAULT_FROM_EMAIL}, which other mail servers will refuse. "
        "Have DEFAULT_FROM_EMAIL set to an address of your organisation."
    )


def warnings(*, by_email: bool = True) -> list[str]:
    return [each for each in (link_warning(), by_email and sender_warning()) if each]


def in_brief(*, by_email: bool = True) -> str:
    """What the warnings mean for patients, without the settings that would mend them."""
    found = []
    if where := _where_links_open():
        found.append(f"Links open only {where}.")
    if by_email and sender_warning():
        found.append("Emails come from an address that other mail servers will refuse.")
    return " ".join(found)


def _where_links_open() -> str:
    """Empty if they open anywhere."""
    host = urlsplit(settings.SITE_URL).hostname or ""
    if is_public(host):
        return ""
    return "on this computer" if is_this_computer(host) else "inside your own network"
