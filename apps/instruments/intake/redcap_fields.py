"""The answers that a REDCap field takes, where they are not scored."""

import re
from collections.abc import Callable, Mapping
from itertools import count

from apps.core.errors import Refused
from apps.core.spreadsheets.values import parse_number
from apps.instruments.definitions import MOST_OPTIONS, Options
from apps.instruments.parts import refusing_invalid

TYPED = {"text", "notes"}
# Dictionaries often leave a date of birth unmarked.
_BIRTH = re.compile(r"birth|born|dob|fød|出生", re.IGNORECASE)
_NUMERIC = re.compile(r"integer|int|float|number(?:_(?P<decimals>\d)dp)?(?:_comma_decimal)?")


def unscored_options(
    field: Mapping[str, str], choices: str, as_text: Callable[[str], str]
) -> Options:
    identifying = field["identifier"].lower() in ("y", "yes", "1")
    with refusing_invalid():
        if field["type"].lower() in TYPED:
            return _typed(field, identifying)
        return _listed(choices, as_text).changed(
            style="several" if field["type"].lower() == "checkbox" else "category",
            identifying=identifying,
        )


def _typed(field: Mapping[str, str], identifying: bool) -> Options:
    validation = field["validation"].lower()
    if re.fullmatch(r"date(_[dmy]{3})?", validation):
        in_past = field["highest"].lower() in ("today", "now")
        is_birth = bool(_BIRTH.search(f"{field['variable']} {field['label']}"))
        return Options(style="date", in_past=in_past, identifying=identifying or is_birth)
    if not (numeric := _NUMERIC.fullmatch(validation)):
        return Options(style="text")
    decimals = "0" if validation.startswith("int") else numeric["decimals"]
    return Options(
        style="number",
        minimum=parse_number(field["lowest"]),
        maximum=parse_number(field["highest"]),
        step=float(f"1e-{decimals}") if decimals else None,
        identifying=identifying,
    )


def _listed(choices: str, as_text: Callable[[str], str]) -> Options:
    """Whole numbers keep their codes. Any other code gets a free number, and is still read."""
    parts = [part.partition(",") for part in re.split(r"[|\n]|\\n", choices) if part.strip()]
    labels = {code.strip(): as_text(label) or code.strip() for code, _, label in parts}
    if not 1 <= len(parts) == len(labels) <= MOST_OPTIONS:
        raise Refused(
            f"It needs up to {MOST_OPTIONS} options, each with its own code, and has {len(parts)}."
        )
    own = {code: int(code) for code in labels if re.fullmatch(r"-?\d{1,3}", code)}
    if any(code not in own and parse_number(code) is not None for code in labels):
        raise Refused("Its codes must be words, or whole numbers under 1,000.")
    free = (number for number in count(1) if number not in own.values())
    others = {code: next(free) for code in labels if code not in own}
    values = tuple((own | others)[code] for code in labels)
    return Options(style="several", values=values, labels=tuple(labels.values()), synonyms=others)
