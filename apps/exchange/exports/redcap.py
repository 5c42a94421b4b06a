"""A REDCap data dictionary of one repeating form, and the records that fit it."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from html import escape
from itertools import groupby
from operator import itemgetter
from typing import IO

from apps.core.spreadsheets.writing import Cell
from apps.core.text import counted
from apps.exchange.exports import editions
from apps.exchange.exports.columns import Column, Kind, distinct, plain
from apps.exchange.exports.layout import Dataset
from apps.exchange.exports.selection import Selection
from apps.exchange.exports.sheets import write_rows
from apps.instruments.conditions import Clause, Condition
from apps.instruments.definitions import item_name
from apps.instruments.kinds.typed import written
from apps.instruments.wording import Question

_HEADER = {
    "name": "Variable / Field Name",
    "form": "Form Name",
    "section": "Section Header",
    "type": "Field Type",
    "label": "Field Label",
    "choices": "Choices, Calculations, OR Slider Labels",
    "note": "Field Note",
    "validation": "Text Validation Type OR Show Slider Number",
    "lowest": "Text Validation Min",
    "highest": "Text Validation Max",
    "identifier": "Identifier?",
    "branching": "Branching Logic (Show field only if...)",
    "required": "Required Field?",
    "alignment": "Custom Alignment",
    "number": "Question Number (surveys only)",
    "matrix": "Matrix Group Name",
    "ranking": "Matrix Ranking?",
    "annotation": "Field Annotation",
}
_VALIDATION = {
    Kind.ITEM: "integer",
    Kind.NUMBER: "number",
    Kind.DATE: "date_ymd",
    Kind.MOMENT: "datetime_seconds_ymd",
}
_OPERATORS = {"above": ">", "at_least": ">=", "below": "<", "at_most": "<="}
_INCOMPLETE, _COMPLETE = 0, 2
# REDCap's own check, `recordNameValid`, refuses # ' & + and tabs, and its pages trim a name.
# One that starts like a formula would be given an apostrophe.
_REFUSED = re.compile(r"[#'&+\t]|^[-=@\s]|\s$")
# A code that looks like one of our names is renamed too, so that no two can meet.
_RENAMED = re.compile(r"--[0-9a-f]{12}$", re.IGNORECASE)
_EXACT_CODE = Column("exact_code", "Patient code, exactly as entered")


def write_dictionary(dataset: Dataset, stream: IO[bytes]) -> None:
    questions = editions.questions_of(dataset.selection)
    # A checkbox is one field, whose boxes are columns in the records.
    named = (_field(column, questions) | {"form": _form(dataset)} for column in _columns(dataset))
    fields = list({field["name"]: field for field in named}.values())
    fields[1]["section"] = escape(" ".join(editions.cautions(dataset.selection)), quote=False)
    rows = [[field.get(key) for key in _HEADER] for field in fields]
    write_rows([list(_HEADER.values()), *rows], stream)


def write_records(dataset: Dataset, stream: IO[bytes]) -> None:
    """The rows must come patient by patient."""
    form, (key, *names) = _form(dataset), (column.name for column in _columns(dataset))
    keeps_codes = len(names) == len(dataset.columns)

    def rows() -> Iterator[list[Cell]]:
        yield [
            key,
            "redcap_repeat_instrument",
            "redcap_repeat_instance",
            *names,
            f"{form}_complete",
        ]
        for code, own in groupby(dataset.with_blanks(), itemgetter(0)):
            record, exact = record_name(str(code)), [code] * keeps_codes
            for instance, (_, *cells) in enumerate(own, start=1):
                status = _COMPLETE if cells[0] else _INCOMPLETE
                yield [record, form, instance, *map(_written, cells), *exact, status]

    write_rows(rows(), stream)


def record_name(code: str) -> str:
    """The code, if REDCap takes it. Otherwise its allowed characters, and a hash of it all.

    It depends on nothing but the code, so a later export updates the same record.
    """
    if not _REFUSED.search(code) and not _RENAMED.search(code):
        return code
    return f"{_REFUSED.sub('_', code)}--{hashlib.sha256(code.encode()).hexdigest()[:12]}"


def cautions(selection: Selection) -> list[str]:
    if not (count := _renamed(selection)):
        return []
    return [
        f"REDCap would refuse {counted(count, 'code')} as a record's name. Each has another name "
        f"in the file, and the field {_EXACT_CODE.name} holds the patient's own code."
    ]


def _renamed(selection: Selection) -> int:
    codes = selection.patients.values_list("code", flat=True).iterator()
    return sum(record_name(code) != code for code in codes)


def _columns(dataset: Dataset) -> list[Column]:
    return distinct([*dataset.columns, *[_EXACT_CODE] * bool(_renamed(dataset.selection))])


def _written(cell: Cell) -> Cell:
    return f"{cell:%Y-%m-%d %H:%M:%S}" if isinstance(cell, datetime) else cell


def _form(dataset: Dataset) -> str:
    name = dataset.selection.definition.id.replace("-", "_")
    return name if name[0].isalpha() else f"form_{name}"


def _field(column: Column, questions: Mapping[str, Question]) -> dict[str, Cell]:
    field: dict[str, Cell] = {
        "name": column.name,
        "type": "text",
        "label": escape(column.label, quote=False),
        "identifier": "y" if column.identifies else None,
    }
    choices: list[tuple[object, str]] = []
    if column.kind is Kind.CATEGORY:
        choices += column.values.items()
    elif question := column.question:
        field["note"] = escape(plain(f"{question.recall} {question.stem}"), quote=False)
        field["branching"] = _logic(question.item.asked_if, questions)
        if column.box is not None:
            label = f"{question.item.number}. {plain(question.text)}"
            field |= {"name": question.item.name, "label": escape(label, quote=False)}
        if question.kind.is_ticked:
            choices += question.choices
        elif question.kind.gives_points:
            field |= {"lowest": question.options.lowest, "highest": question.options.highest}
        elif column.kind is Kind.TEXT:
            field["type"] = "notes"
    if not choices:
        return field | {"validation": _VALIDATION.get(column.kind)}
    labels = ((value, escape(plain(label), quote=False)) for value, label in choices)
    listed = " | ".join(f"{value}, {label.replace('|', '/')}" for value, label in labels)
    # The space keeps a negative first choice from being guarded as a formula.
    kind = "radio" if column.box is None else "checkbox"
    return field | {"type": kind, "choices": f" {listed}" if listed[0] == "-" else listed}


def _logic(condition: Condition | None, questions: Mapping[str, Question]) -> str | None:
    """None where it rests on an answer that the export leaves out."""
    if not condition or any(item_name(each.item) not in questions for each in condition.clauses):
        return None
    clauses = (" and ".join(_tests(c, questions[item_name(c.item)])) for c in condition.clauses)
    return (" or " if condition.any_one else " and ").join(clauses)


def _tests(clause: Clause, gate: Question) -> Iterator[str]:
    name, has_boxes = gate.item.name, gate.kind.takes_several

    def test(code: float, *, is_so: bool) -> str:
        if has_boxes:
            return f"[{name}({written(code)})] = '{is_so:d}'"
        return f"[{name}] {'=' if is_so else '<>'} '{written(code)}'"

    among, not_among = clause.among, clause.not_among
    if clause.answered is not None and not has_boxes:
        yield f"[{name}] {'<>' if clause.answered else '='} ''"
    elif clause.answered:
        among = among or gate.options.values
    elif clause.answered is not None:
        not_among = gate.options.values
    yield from (f"[{name}] {_OPERATORS[kind]} {written(x)}" for kind, x in clause.limits.items())
    if either := " or ".join(test(code, is_so=True) for code in among):
        yield f"({either})" if among[1:] else either
    yield from (test(code, is_so=False) for code in not_among)
