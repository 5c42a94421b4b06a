from itertools import count

from django.conf import settings
from django.utils.text import slugify

from apps.accounts.models import DEMO_EMAIL, Clinic, Member, Role, User
from apps.core.errors import Refused
from apps.core.text import joined
from apps.core.time_zones import is_time_zone


def clinic_named(slug: str) -> Clinic:
    """For commands, which run with the rights of whoever can reach the database."""
    try:
        return Clinic.objects.get(slug__iexact=slug)
    except Clinic.DoesNotExist:
        known = joined(Clinic.objects.order_by("slug").values_list("slug", flat=True))
        hint = f"The clinics are: {known}." if known else "None has been created yet."
        raise Refused(f"There is no clinic “{slug}”. {hint}") from None


def user_named(email: str) -> User:
    try:
        return User.objects.get(email=email.strip().lower())
    except User.DoesNotExist:
        raise Refused(f"No account has the email address “{email}”.") from None


def free_slug(name: str) -> str:
    """A short name that no clinic has, as close to this name as an address allows."""
    # slugify() would drop these letters, which are not accented forms of others.
    latin = name.lower().replace("æ", "ae").replace("ø", "o")
    stem = slugify(latin)[:40].strip("-_") or "clinic"
    similar = Clinic.objects.filter(slug__istartswith=stem).values_list("slug", flat=True)
    taken = {slug.lower() for slug in similar}
    candidates = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(slug for slug in candidates if slug not in taken)


def nobody_can_sign_in() -> bool:
    users = User.objects.filter(is_active=True)
    return not (users if settings.DEMO_CAN_SIGN_IN else users.exclude(email=DEMO_EMAIL)).exists()


def administrator_warnings() -> list[str]:
    """For commands: what to do about each open clinic that has no administrator."""
    led = Member.objects.filter(roles__contains=[Role.ADMINISTRATOR]).values("clinic")
    return [
        f"{clinic} has no administrator. "
        f"Run: neurofatigue add_administrator EMAIL --clinic {clinic.slug}"
        for clinic in Clinic.objects.filter(closed_at=None).exclude(pk__in=led).order_by("slug")
    ]


def machine_time_zone() -> str:
    """UTC if the machine's zone has no name that a clinic could use."""
    name: str = settings.MACHINE_TIME_ZONE
    return name if is_time_zone(name) else "UTC"
