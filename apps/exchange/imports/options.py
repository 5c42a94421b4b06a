"""The command line's way of answering the questions that the pages ask."""

import shlex
from argparse import ArgumentParser, ArgumentTypeError
from datetime import date
from typing import Any

from apps.accounts.models import Clinic
from apps.core.errors import Refused
from apps.core.spreadsheets.columns import column
from apps.core.spreadsheets.missing import split_codes
from apps.core.spreadsheets.options import add_file_options, add_items_option
from apps.core.spreadsheets.reading import Table
from apps.core.text import joined
from apps.core.time_zones import is_time_zone
from apps.exchange.imports import columns
from apps.exchange.imports.cells import BLANK, MEANINGS
from apps.exchange.imports.choices import Choices, IfChanged
from apps.exchange.item_columns import is_named_plainly
from apps.exchange.item_layout import listed
from apps.instruments.definitions import Definition

HINTS = {
    "date_order": "For the order of day and month, use --date-order dmy or --date-order mdy.",
    "swapped_dates": "To swap them back, use --swapped-dates yes. If they are right, use no.",
    "time_zone": "For the zone of the file's times, use --time-zone, as in Europe/London.",
    "identity": "If the codes are right, leave the names or birth dates out with --ignore HEADER.",
    "meanings": "To say what a value means, use --value, as in --value sex:0=female.",
    "if_changed": "Where the file differs from what is stored, use --if-changed keep or replace.",
    "undated": (
        "For rows with no date, use --column completed_at=HEADER, --undated YYYY-MM-DD "
        "or --undated skip."
    ),
}
_PASSED_ON = (
    "date_order",
    "if_changed",
    "undated",
    "complete_only",
    "known_patients_only",
    "swapped_dates",
    "time_zone",
)


def add_for_patients(parser: ArgumentParser) -> None:
    _add_shared(parser)
    _add_list(parser, "--attribute", "HEADER", "Keep a column as an attribute.")


def add_for_responses(parser: ArgumentParser) -> None:
    _add_shared(parser)
    add_items_option(parser)
    parser.add_argument(
        "--time-zone", type=_zone, metavar="NAME", help="Of the file's times, if not the clinic's."
    )
    parser.add_argument(
        "--undated", type=_undated, metavar="DATE|skip", help="For rows that have no date."
    )
    parser.add_argument(
        "--complete-only", action="store_true", help="Leave out forms REDCap marks incomplete."
    )
    parser.add_argument(
        "--known-patients-only", action="store_true", help="Refuse a code that is new."
    )


def choices_from(
    options: dict[str, Any],
    table: Table,
    definition: Definition | None,
    clinic: Clinic | None = None,
) -> Choices:
    """The guess at the columns, as the options change it. They must settle each of its doubts."""
    named = dict(_match(text, table, definition) for text in options["column"])
    kept = {_column(table, header) for header in options.get("attribute", [])}
    ignored = {_column(table, header) for header in options["ignore"]}
    items = options.get("items", [])
    guess = columns.guess(table, definition, clinic=clinic, items=items, ignored=ignored)
    taken = {*named.values(), *kept, *ignored}
    guessed = {field: at for field, at in guess.columns.items() if at not in taken}
    if definition and not named.keys().isdisjoint(definition.items_by_name):
        guess.doubts.pop("items", None)
        # Where a person has begun to name the items, no more are inferred.
        guessed = {
            field: at
            for field, at in guessed.items()
            if "@" not in field
            and (
                field not in definition.items_by_name
                or is_named_plainly(table.header, definition, [at])
            )
        }
        guess.evidence = []
    if doubts := [_asking(field, guess) for field in guess.doubts if field not in named]:
        raise Refused("\n".join([*doubts, f"The columns are {listed(table.header)}."]))
    meanings: dict[str, dict[str, str]] = {}
    for field, value, meaning in map(_meaning, options["value"]):
        meanings.setdefault(field, {})[value] = meaning
    return Choices(
        columns=guessed | named,
        evidence=guess.evidence,
        attributes=sorted(set(guess.attributes) - taken | kept),
        missing=[code for text in options["missing"] for code in split_codes(text)],
        meanings=meanings,
        **{name: options[name] for name in _PASSED_ON if name in options},
    )


def _asking(field: str, guess: Choices) -> str:
    if field == "items":
        advice = f"Name them in order, as in --items {shlex.quote(guess.items_example or 'A,B,C')}."
    else:
        advice = f"Say which column it is with --column {field}=HEADER."
    return f"{guess.doubts[field]} {advice}"


def _add_shared(parser: ArgumentParser) -> None:
    _add_list(parser, "--column", "FIELD=HEADER", "Say which column holds a field or item.")
    _add_list(parser, "--ignore", "HEADER", "Leave a column out.")
    add_file_options(parser)
    _add_list(parser, "--value", "FIELD:VALUE=MEANING", "As in sex:0=female.")
    parser.add_argument("--date-order", choices=["dmy", "mdy"], help="How to read 03/04/2024.")
    parser.add_argument(
        "--swapped-dates",
        choices=["yes", "no"],
        help="Whether a spreadsheet has swapped day and month in some dates, if you are asked.",
    )
    parser.add_argument(
        "--if-changed",
        choices=[each.value for each in IfChanged],
        default=IfChanged.STOP.value,
        help="What to do where the file differs from what is stored (default: %(default)s).",
    )


def _add_list(parser: ArgumentParser, flag: str, metavar: str, description: str) -> None:
    parser.add_argument(flag, action="append", default=[], metavar=metavar, help=description)


def _undated(text: str) -> date | str:
    try:
        return text if text == "skip" else date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError("give a date such as 2024-03-28, or “skip”") from None


def _match(text: str, table: Table, definition: Definition | None) -> tuple[str, int]:
    field, _, header = text.partition("=")
    fields = columns.fields_of(definition, filter(None, [field.partition("@")[2]]))
    if field not in fields or not header:
        raise Refused(f"Write “{text}” as FIELD=HEADER. The fields are {joined(fields)}.")
    return field, column(table, header)


def _column(table: Table, header: str) -> int:
    """The first of that name, which will do for one that is only kept or ignored."""
    return table.header.index(header) if header in table.header else column(table, header)


def _zone(name: str) -> str:
    if not is_time_zone(name):
        raise ArgumentTypeError("give a zone's full name, such as Europe/London")
    return name


def _meaning(text: str) -> tuple[str, str, str]:
    field, _, rest = text.casefold().partition(":")
    value, _, meaning = rest.rpartition("=")
    if field not in MEANINGS or not value:
        raise Refused(f"Write “{text}” as FIELD:VALUE=MEANING, for {joined(MEANINGS, 'or')}.")
    if meaning not in (allowed := [*MEANINGS[field], BLANK]):
        raise Refused(f"In “{text}”, the meaning must be {joined(allowed, 'or')}.")
    return field, value, meaning
