"""Reads the items of one form from a REDCap data dictionary."""

import html
import re
from collections import Counter

from django.utils.html import strip_tags

from apps.core.errors import Refused
from apps.core.spreadsheets.reading import Table
from apps.core.spreadsheets.values import parse_number
from apps.core.text import joined, one_line
from apps.instruments.conditions import Condition
from apps.instruments.definitions import Options
from apps.instruments.intake.found import Found, FoundItem, parse_options
from apps.instruments.intake.redcap_fields import TYPED, unscored_options
from apps.instruments.intake.redcap_logic import read_logic
from apps.instruments.intake.surroundings import without_copyright
from apps.instruments.intake.trailers import ends_sentence

_COLUMNS = {
    "variable": ("Variable / Field Name", "field_name"),
    "form": ("Form Name",),
    "section": ("Section Header",),
    "type": ("Field Type",),
    "label": ("Field Label",),
    "choices": (
        "Choices, Calculations, OR Slider Labels",
        "Choices OR Calculations",
        "select_choices_or_calculations",
    ),
    "validation": (
        "Text Validation Type OR Show Slider Number",
        "Text Validation Type",
        "text_validation_type_or_show_slider_number",
    ),
    "identifier": ("Identifier?",),
    "lowest": ("Text Validation Min",),
    "highest": ("Text Validation Max",),
    "branching": ("Branching Logic (Show field only if...)", "branching_logic"),
    "matrix": ("Matrix Group Name",),
    "note": ("Field Note",),
    "annotation": ("Field Annotation",),
}
_FIXED = {"yesno": "1, Yes | 0, No", "truefalse": "1, True | 0, False"}
_CHOSEN = {"radio", "dropdown", *_FIXED}
_SUPPORTED = {"slider", *_CHOSEN}
_NEVER_SCORED = {"checkbox", *TYPED}
_RECORD_ID = re.compile(r"(?:^|_)id$|^(?:record|subject|participant|study)", re.IGNORECASE)
# Action tags of fields that the patient never answers.
_NOT_ASKED = re.compile(r"@(?:(?:HIDDEN|READONLY)(?:-SURVEY)?|CALCTEXT)(?![-\w])", re.IGNORECASE)


def is_dictionary(table: Table) -> bool:
    return all(table.find(*_COLUMNS[name]) is not None for name in ("variable", "type", "label"))


def read_dictionary(
    table: Table,
    *,
    form: str = "",
    expected: int | None = None,
    every_kind: bool = False,
    is_scored: bool | None = None,
) -> Found:
    """Without `every_kind`, only the fields that can be scored."""
    places = {name: table.find(*headers) for name, headers in _COLUMNS.items()}
    fields = [
        {name: "" if place is None else row[place] for name, place in places.items()}
        for row in table.rows
    ]
    form = _chosen_form(
        fields, form, expected, _SUPPORTED | (_NEVER_SCORED if every_kind else set())
    )
    found = Found()
    if every_kind:
        _leave_out_record_id(fields, form, found)
    unscored = _unscored([f for f in fields if f["form"] == form], is_scored) if every_kind else ()
    stems: dict[str, str] = {}
    for field in (each for each in fields if each["form"] == form):
        if tag := _NOT_ASKED.search(field["annotation"]):
            found.left_out.append(f"{field['variable']}: it is marked {tag[0]}, so is not asked.")
            continue
        if field["type"].lower() == "descriptive" and _is_kept(_text(field["label"]), found):
            continue
        try:
            item = FoundItem(len(found.items) + 1, _text(field["label"]), field["variable"])
            item.options = _options(field, is_scored=field["variable"] not in unscored)
        except Refused as refusal:
            found.left_out.append(f"{field['variable']}: {refusal}")
            continue
        if field["matrix"]:
            item.stem = stems.setdefault(field["matrix"], _text(field["section"]))
        elif field["section"]:
            found.left_out.append(f"The heading “{_text(field['section'])}”.")
        _place_note(_text(field["note"]), item, found)
        if "minimum" in item.options.kind.settings:
            limits = filter(None, (field["lowest"], field["highest"]))
            unread = (each for each in limits if parse_number(each) is None)
            found.left_out += (f"{item.variable}: its limit, “{each}”." for each in unread)
        item.text = item.text or item.variable
        item.asked_if = _condition(field, found)
        found.items.append(item)
    if others := [name for name in dict.fromkeys(f["form"] for f in fields) if name != form]:
        found.left_out.append(f"The dictionary's other forms: {joined(others)}.")
    return found


def _leave_out_record_id(fields: list[dict[str, str]], form: str, found: Found) -> None:
    """A project's first field is its ID, but one form's own dictionary may have none."""
    first = fields[0]
    if first["type"].lower() == "text" and _RECORD_ID.search(first["variable"]):
        del fields[0]
        if first["form"] == form:
            found.left_out.append(f"{first['variable']}: it is the record's ID.")


def _place_note(note: str, item: FoundItem, found: Found) -> None:
    """A short note under a number is its unit."""
    if item.options and "unit" in item.options.kind.settings and 0 < len(note) <= 20:
        item.options = item.options.changed(unit=note)
    elif note:
        found.left_out.append(f"{item.variable}: its note, “{note}”.")


def _unscored(fields: list[dict[str, str]], is_scored: bool | None) -> set[str]:
    """Unless told: beside typed answers, choices are scored only if several share 3 or more."""
    types = {
        f["variable"]: f["type"].lower() for f in fields if not _NOT_ASKED.search(f["annotation"])
    }
    never = {name for name, kind in types.items() if kind in _NEVER_SCORED}
    chosen = {f["variable"]: f["choices"] for f in fields if types.get(f["variable"]) in _CHOSEN}
    if is_scored or (is_scored is None and not never):
        return never
    uses = Counter(chosen.values())
    rated = {name for name, each in chosen.items() if uses[each] > 1 and each.count("|") > 1}
    return never | (chosen.keys() - rated if is_scored is None else chosen.keys())


def _is_kept(text: str, found: Found) -> bool:
    """Text for the patient to read is the copyright line, or above the items the instruction."""
    if not found.copyright and (notice := without_copyright([text])[1]):
        found.copyright = notice
        return True
    if found.items or not ends_sentence(text) or len(found.instruction + text) > 3900:
        return False
    found.instruction = f"{found.instruction}\n\n{text}".strip()
    return True


def _chosen_form(
    fields: list[dict[str, str]], wanted: str, expected: int | None, types: set[str]
) -> str:
    sizes = Counter(
        field["form"]
        for field in fields
        if field["type"].lower() in types and not _NOT_ASKED.search(field["annotation"])
    )
    if not sizes:
        raise Refused("The dictionary has no radio, dropdown, yes-no or slider field.")
    if wanted:
        fitting = [name for name in sizes if name.lower() == wanted.lower().replace(" ", "_")]
    else:
        fitting = [name for name, size in sizes.items() if len(sizes) == 1 or size == expected]
    if len(fitting) != 1:
        forms = joined((f"{name} ({size})" for name, size in sizes.items()), "or")
        raise Refused(f"Name the REDCap form to use, and choose the file again: {forms}.")
    return fitting[0]


def _options(field: dict[str, str], *, is_scored: bool) -> Options:
    kind = field["type"].lower()
    if not is_scored:
        return unscored_options(field, _FIXED.get(kind, field["choices"]), _text)
    if kind not in _SUPPORTED:
        raise Refused(f"{kind or 'untyped'} fields are not supported.")
    if kind != "slider":
        options = parse_options(_FIXED.get(kind, field["choices"]))
        return options.changed(labels=[_text(label) for label in options.labels])
    ends = field["lowest"] or "0", field["highest"] or "100"
    if not all(re.fullmatch(r"-?\d{1,3}", end) for end in ends) or int(ends[0]) >= int(ends[1]):
        raise Refused("a slider must run upwards between two whole numbers under 1,000.")
    labels = [_text(label) for label in field["choices"].split("|")]
    return Options(
        values=(int(ends[0]), int(ends[1])),
        labels=(labels[0], labels[-1] if len(labels) > 1 else ""),
        style="line",
    )


def _condition(field: dict[str, str], found: Found) -> Condition | None:
    if not field["branching"]:
        return None
    try:
        return read_logic(field["branching"], {each.variable.lower(): each for each in found.items})
    except Refused as refusal:
        found.warnings.append(
            f"{field['variable']} will be asked of everyone: its branching logic, "
            f"{field['branching'][:200]}, {refusal}."
        )
    return None


def _text(markup: str) -> str:
    markup = re.sub(r"</?(?:b|strong)\b[^>]*>", "**", markup[:4000], flags=re.IGNORECASE)
    markup = re.sub(r"<(?:br|/p|/div)\b[^>]*>", " ", markup, flags=re.IGNORECASE)
    return one_line(html.unescape(strip_tags(markup)))
