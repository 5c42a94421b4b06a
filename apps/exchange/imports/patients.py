"""Patients from a file: one for each code, however many rows it has."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from django.core.exceptions import ValidationError

from apps.accounts import audit
from apps.accounts.models import Clinic
from apps.core.phones import read_phone
from apps.core.postal import read_address
from apps.core.spreadsheets.dates import PartialDate, partial_date
from apps.core.spreadsheets.problems import quoted
from apps.core.text import one_line, some
from apps.exchange.imports import cells
from apps.exchange.imports.columns import ADDRESS_PARTS, PATIENT_FIELDS
from apps.exchange.imports.identity import PARTIAL_DATES, Person, could_be_one_day, earliest, shown
from apps.exchange.imports.ledger import Stored
from apps.exchange.imports.reading import PREVIEW_ROWS, Day, Reading, Row, Unreadable
from apps.exchange.imports.register import Register
from apps.patients import services
from apps.patients.locks import lock_patients
from apps.patients.models import ADDRESSES, ContactBy

_STORED = [
    name
    for name in PATIENT_FIELDS
    if name not in ("code", "first_name", "last_name", *ADDRESS_PARTS)
]
_DATES = ("date_of_birth", "onset_date")
_CODED = ("sex", "diagnosis")
# Registers hold “ring her daughter” in such columns. That is kept as a detail, and stops no file.
_CONTACT = ("contact_by", "phone", "address")
_PREFERRED_FOR = {"phone": ContactBy.SMS, "address": ContactBy.POST}


@dataclass
class _Record:
    code: str
    row_number: int
    values: dict[str, Any] = field(default_factory=dict)
    attributes: dict[str, str] = field(default_factory=dict)


class PatientImport:
    def __init__(self, clinic: Clinic, reading: Reading, *, lock: bool) -> None:
        self._clinic, self._reading = clinic, reading
        self._new: list[dict[str, Any]] = []
        self._edits: dict[int, dict[str, Any]] = {}
        header = reading.table.header
        self._attributes = {at: _detail_name(header, at) for at in reading.choices.attributes}
        records = self._read()
        register = Register(clinic, reading, "code")
        ids = [register.find(record.code, record.row_number) for record in records]
        known = [pk for pk in ids if pk]
        if lock:
            lock_patients(known)
        found = clinic.patients.filter(pk__in=known).values("pk", "code", "attributes", *_STORED)
        self._stored = {each["pk"]: each for each in found}
        reading.report.preview = _preview(records[:PREVIEW_ROWS])
        for record, pk in zip(records, ids, strict=True):
            if pk in self._stored:
                self._compare(record, self._stored[pk])
            else:
                self._check_dates(record, record.values | {"attributes": record.attributes})
                if twin := register.namesake(_person(record.values, record.attributes)):
                    remark = f"{record.code} is added, but has the name and birth date of {twin}"
                    reading.remark(remark, record.row_number)
                self._new.append(
                    {"code": record.code, "attributes": record.attributes} | record.values
                )
        report = reading.report
        report.added, report.changed = len(self._new), len(self._edits)
        report.unchanged = len(records) - report.added - report.changed
        report.patients = register.shown()

    def store(self, *, by: audit.Actor, now: datetime) -> Stored:
        self._reading.progress.report("Storing patients")
        self._edit(self._edits, by, now)
        stored = Stored()
        for pk, values in self._edits.items():
            stored.patients.append((pk, {name: self._stored[pk][name] for name in values}, values))
        added = services.add_patients(clinic_id=self._clinic.pk, records=self._new, by=by)
        stored.add_patients(added, self._new)
        return stored

    def rehearse(self, *, by: audit.Actor, now: datetime) -> None:
        """Find what the new addresses would set off, by storing them. The caller rolls back."""
        self._edit(
            {pk: new for pk, new in self._edits.items() if new.keys() & {*ADDRESSES, "contact_by"}},
            by,
            now,
        )

    def _edit(self, edits: dict[int, dict[str, Any]], by: audit.Actor, now: datetime) -> None:
        report = self._reading.report
        effects = services.edit_patients(
            clinic_id=self._clinic.pk, edits=edits, reason="Changed in a file.", by=by, now=now
        )
        for pk, own in effects.items():
            for effect in own:
                report.effects.setdefault(effect, []).append(self._stored[pk]["code"])
        report.notes += [f"{some(codes)}: {text}" for text, codes in report.effects.items()]

    def _read(self) -> list[_Record]:
        records: dict[str, _Record] = {}
        for row in self._reading.rows():
            values, attributes = list(self._values(row)), list(self._details(row))
            self._add_contact(row, values, attributes)
            with suppress(Unreadable):
                code = cells.read_code(self._reading, row, "code")
                record = records.setdefault(cells.code_key(code), _Record(code, row.number))
                if record.row_number != row.number:
                    self._reading.remark("Joined to an earlier row with the same code", row.number)
                self._merge(row, record, record.values, values)
                self._merge(row, record, record.attributes, attributes)
        for record in records.values():
            self._keep_partial_dates(record)
        return list(records.values())

    def _keep_partial_dates(self, record: _Record) -> None:
        """A date field would have to invent a day, so a year or a month becomes a detail."""
        for name, detail in PARTIAL_DATES.items():
            if isinstance(record.values.get(name), PartialDate):
                record.attributes[detail] = str(record.values.pop(name))
                remark = f"Given only to the year or month, and kept so as the detail “{detail}”"
                self._reading.remark(remark, record.row_number)

    def _merge(
        self, row: Row, record: _Record, into: dict[str, Any], values: list[tuple[str, Any]]
    ) -> None:
        for name, value in values:
            if into.setdefault(name, value) != value:
                message = f"{record.code} is given both {_quoted(into[name])} and {_quoted(value)}."
                self._reading.problem(row.number, name, message)

    def _values(self, row: Row) -> Iterator[tuple[str, Any]]:
        for name in (each for each in _STORED if each not in _CONTACT):
            try:
                if isinstance(value := self._value(row, name), PartialDate):
                    cells.valid(self._reading, row, name, earliest(value))
                    yield name, value
                elif value:
                    yield name, cells.valid(self._reading, row, name, value)
            except Unreadable:
                continue

    def _value(self, row: Row, name: str) -> object:
        reading = self._reading
        if name in _DATES:
            return reading.day(row, name)
        if name in _CODED and _is_number(reading.value(row, name)):
            return cells.meaning_of(reading, row, name)
        if name in cells.MEANINGS:
            return cells.required_meaning(reading, row, name)
        if name == "name":
            return cells.read_name(reading, row)
        return one_line(reading.value(row, name))

    def _add_contact(
        self, row: Row, values: list[tuple[str, Any]], attributes: list[tuple[str, str]]
    ) -> None:
        reading = self._reading
        for name in _CONTACT:
            parts = [name, *ADDRESS_PARTS] if name == "address" else [name]
            if not (text := "\n".join(filter(None, (reading.value(row, part) for part in parts)))):
                continue
            try:
                if value := self._contact(row, name, text):
                    values.append((name, value))
            except ValidationError as error:
                if ("contact_by", _PREFERRED_FOR.get(name)) in values:
                    reading.problem(row.number, name, f"{quoted(text)}: {error.messages[0]}")
                    continue
                detail = self._detail_for(name)
                attributes.append((detail, one_line(", ".join(text.splitlines()))))
                remark = f"{error.messages[0]} It is not used, and is kept as the detail “{detail}”"
                reading.remark(f"{PATIENT_FIELDS[name]}: {remark}", row.number)

    def _contact(self, row: Row, name: str, text: str) -> str:
        if name == "address":
            return read_address(text)
        if name == "phone":
            return read_phone(text, self._reading.value(row, "time_zone"), self._clinic.time_zone)
        if (way := cells.meaning_of(self._reading, row, name)) is None:
            raise ValidationError("This is not email, text or post.")
        return way

    def _detail_for(self, name: str) -> str:
        index = self._reading.choices.columns.get(name)
        return name if index is None else _detail_name(self._reading.table.header, index)

    def _details(self, row: Row) -> Iterator[tuple[str, str]]:
        reading = self._reading
        for index, name in self._attributes.items():
            if text := one_line(reading.unless_missing(row.cells[index])):
                yield name, reading.table.labels.get(index, {}).get(text, text)
        # Studies number these as they please, so a code is kept as it is until someone explains it.
        for name in _CODED:
            text = reading.value(row, name)
            if _is_number(text) and cells.meaning_of(reading, row, name) is None:
                remark = (
                    f"The {name} is a number of unknown meaning, kept as the detail “{name} code”"
                )
                reading.remark(remark, row.number)
                yield f"{name} code", text

    def _compare(self, record: _Record, stored: dict[str, Any]) -> None:
        given = _person(record.values, record.attributes)
        if len(given.differences(_person(stored, stored["attributes"]))) == len(given):
            message = (
                f"Both the name and the birth date differ from those of {record.code}, so this "
                "looks like someone else. Check the code, or correct them on the patient's page."
            )
            self._reading.problem(record.row_number, "code", message)
            return
        self._check_unused(record, stored)
        kept = self._at_one_precision(record, stored)
        changes = self._changes(record, record.values, stored)
        attributes = kept | self._changes(record, record.attributes, kept)
        if attributes != stored["attributes"]:
            changes["attributes"] = attributes
        if changes:
            self._check_dates(record, stored | changes)
            self._edits[stored["pk"]] = changes

    def _check_unused(self, record: _Record, stored: dict[str, Any]) -> None:
        """One that is new and cannot be read may be meant to replace where their links go now."""
        for name in _PREFERRED_FOR:
            detail = self._detail_for(name)
            text = record.attributes.get(detail) if name in self._reading.choices.columns else None
            if text and stored[name] and text != stored["attributes"].get(detail):
                message = (
                    f"{quoted(text)} cannot be used, so messages would still go to "
                    f"{quoted(one_line(stored[name]))}. Correct it, or leave it blank."
                )
                self._reading.problem(record.row_number, name, message)

    def _at_one_precision(self, record: _Record, stored: dict[str, Any]) -> dict[str, str]:
        """Where one has a day and the other a year, the finer wins if they agree.

        The loser leaves the record, or the stored details, which are returned.
        """
        kept = dict(stored["attributes"])
        for name, detail in PARTIAL_DATES.items():
            new, old = _day(name, record.values, record.attributes), _day(name, stored, kept)
            if not (new and old) or (isinstance(new, date) and isinstance(old, date)):
                continue
            difference = f"The file has {shown(new)}, but {record.code} has {shown(old)}."
            if could_be_one_day(new, old):
                wins = len(str(new)) > len(str(old))
            else:
                wins = self._reading.may_replace(record.row_number, name, difference)
            if wins:
                kept.pop(detail, None)
                record.values.setdefault(name, None)
            else:
                record.values.pop(name, None)
                record.attributes.pop(detail, None)
        return kept

    def _changes(self, record: _Record, new: dict[str, Any], old: dict[str, Any]) -> dict[str, Any]:
        """Gaps are filled without asking. A blank cell is not in `new`, so it erases nothing."""
        changes = {}
        for name, value in new.items():
            was = old.get(name)
            if was == value:
                continue
            difference = f"The file has {_quoted(value)}, but {record.code} has {_quoted(was)}."
            if (
                not was
                or value is None
                or self._reading.may_replace(record.row_number, name, difference)
            ):
                changes[name] = value
        return changes

    def _check_dates(self, record: _Record, values: dict[str, Any]) -> None:
        born, onset = (_day(name, values, values["attributes"]) for name in _DATES)
        if (
            born
            and onset
            and earliest(onset) < earliest(born)
            and not could_be_one_day(born, onset)
        ):
            message = "The onset is before the date of birth."
            self._reading.problem(record.row_number, "onset_date", message)


def _detail_name(header: Sequence[str], index: int) -> str:
    """The patient's form edits attributes as lines of “name: value”."""
    return one_line(header[index].replace(":", " ")) or f"column {index + 1}"


def _day(name: str, values: dict[str, Any], attributes: dict[str, str]) -> Day | None:
    rough = attributes.get(PARTIAL_DATES[name])
    return values.get(name) or (partial_date(rough) if rough else None)


def _person(values: dict[str, Any], attributes: dict[str, str]) -> Person:
    return Person(values.get("name", ""), _day("date_of_birth", values, attributes))


def _quoted(value: object) -> str:
    return quoted(str(value))


def _is_number(text: str) -> bool:
    return text.lstrip("-").isdecimal()


def _preview(records: list[_Record]) -> list[list[str]]:
    names = [name for name in _STORED if any(name in record.values for record in records)]
    attributes = list(dict.fromkeys(name for record in records for name in record.attributes))
    rows = [["Code", *(PATIENT_FIELDS[name] for name in names), *attributes]]
    for record in records:
        values = [_shown(name, record.values.get(name, "")) for name in names]
        rows.append([record.code, *values, *(record.attributes.get(n, "") for n in attributes)])
    return rows


def _shown(name: str, value: Any) -> str:
    if value and name in _DATES:
        return f"{value.day} {value:%b %Y}"
    return cells.MEANINGS.get(name, {}).get(value, ", ".join(str(value).splitlines()))
