"""What is printed for staff to type: answer codes, form numbers and dates."""

import re
import unicodedata
from datetime import date
from string import ascii_lowercase
from typing import Any

from apps.administrations.models import Change
from apps.core.errors import Refused
from apps.instruments.definitions import Options

# A numeric keypad has one or the other, depending on the country.
BLANKS = (".", ",")
# After a date, in what is typed and in what is kept of it: the form had none.
ESTIMATED = "?"
# The key for “Does not apply”.
INAPPLICABLE = "/"
PROXY = "proxy"
HELPED = {"0": False, "1": True, "2": PROXY}
CHANGES = {"0": Change.SAME, "1": Change.BETTER, "2": Change.WORSE}

_DATES = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<day>\d\d)(?P<month>\d\d)(?P<year>\d\d|(?:19|20)\d\d)",
        r"(?P<day>\d\d?)[ ./,-]+(?P<month>\d\d?)[ ./,-]+(?P<year>\d\d|\d{4})",
        r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)",
    )
]


def as_typed(text: str) -> str:
    """Without case or outer spaces, and with an input method's full-width digits made plain."""
    return unicodedata.normalize("NFKC", text).strip().lower()


def codes_of(options: Options) -> dict[str, int]:
    """What to type for each value. Every box gets one key; a line takes its number."""
    if not options.kind.is_ticked:
        return {str(value): value for value in sorted(options.allowed)}
    if options.lowest >= 0 and options.highest <= 9:
        return {str(value): value for value in options.values}
    return dict(zip(ascii_lowercase + "1234", options.values, strict=False))


def form_number(form_id: int) -> str:
    """With check digits (modulo 97), so that a slip cannot open another patient's form."""
    return f"{form_id}-{98 - form_id * 100 % 97:02}"


def read_form_number(text: str) -> int:
    digits = re.sub(r"[ -]", "", as_typed(text))
    if not re.fullmatch(r"[0-9]{3,18}", digits) or int(digits) % 97 != 1:
        raise Refused("That is not a form number. Check it against the top of the page.")
    return int(digits[:-2])


def read_date(text: str) -> date:
    """Day, month and year, in the order of the printed boxes; or an ISO date."""
    for pattern in _DATES:
        if found := pattern.fullmatch(as_typed(text)):
            year = int(found["year"]) + (2000 if len(found["year"]) == 2 else 0)
            try:
                return date(year, int(found["month"]), int(found["day"]))
            except ValueError:
                raise Refused("There is no such date. Type the day, then the month.") from None
    raise Refused("Type the day, month and year, such as 030226 for 3 February 2026.")


def as_arguments(entries: dict[str, Any]) -> dict[str, Any]:
    """All that is typed from one form, as the keyword arguments of keying and correcting."""
    answers = dict(entries)
    day, helped = answers.pop("filled_on"), answers.pop("helped")
    return {
        "answers": answers,
        "filled_on": date.fromisoformat(day.removesuffix(ESTIMATED)),
        "is_date_estimated": day.endswith(ESTIMATED),
        "helped": None if helped is None else bool(helped),
        "by_proxy": helped == PROXY,
    }
