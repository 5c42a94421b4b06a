"""Responses from a file, each known by its patient, its instrument and its time."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

from apps.accounts import audit
from apps.accounts.models import Clinic
from apps.administrations.models import Mode
from apps.administrations.responses import NewResponse, as_recorded, record_responses, revision_of
from apps.core.errors import Refused
from apps.core.text import counted, joined, some
from apps.exchange.imports.cells import code_key
from apps.exchange.imports.ledger import Stored
from apps.exchange.imports.reading import PREVIEW_ROWS, Reading
from apps.exchange.imports.register import Register
from apps.exchange.imports.response_rows import ResponseRow, ResponseRows
from apps.instruments.definitions import Answers
from apps.patients.services import add_patients

_REASON = "Changed in an imported file."


class _Revision(NamedTuple):
    pk: int
    form: int
    edition: int
    answers: Answers


class ResponseImport:
    def __init__(self, clinic: Clinic, instrument: str, reading: Reading, now: datetime) -> None:
        self._clinic, self._reading, self._zone = clinic, reading, clinic.zone
        self._register = Register(clinic, reading, "patient_code")
        self._new_patients: dict[str, dict[str, Any]] = {}
        self._new: list[ResponseRow] = []
        self._corrections: dict[int, ResponseRow] = {}
        rows = list(self._distinct(ResponseRows(clinic, instrument, reading, now)))
        self._load(instrument)
        for row in rows:
            self._place(row)
        report = reading.report
        report.added, report.changed = len(self._new), len(self._corrections)
        report.unchanged = len(rows) - report.added - report.changed
        report.preview = self._preview(rows[:PREVIEW_ROWS])
        report.patients = self._register.shown()
        if codes := [patient["code"] for patient in self._new_patients.values()]:
            report.notes.append(f"{counted(len(codes), 'new patient')}: {some(codes)}.")

    def store(self, *, by: audit.Actor, now: datetime) -> Stored:
        clinic, stored, records = self._clinic, Stored(), list(self._new_patients.values())
        added = add_patients(clinic_id=clinic.pk, records=records, by=by)
        stored.add_patients(added, records)
        ids = self._register.ids | dict(zip(self._new_patients, added, strict=True))
        batch = [
            NewResponse(
                *(ids[code_key(row.code)], row.edition, row.answers),
                *(Mode.IMPORTED, row.helped, row.completed_at),
                by_proxy=row.by_proxy,
            )
            for row in self._new
        ]
        replaced = clinic.responses.select_related("administration").prefetch_related("edition")
        for pk, old in replaced.in_bulk(self._corrections).items():
            row = self._corrections[pk]
            revision = revision_of(
                old,
                answers={**old.answers, **_given(row.answers)},
                helped=old.helped if row.helped is None else row.helped,
                completed_at=old.completed_at,
                reason=_REASON,
            )
            if row.helped is not None:
                revision = revision._replace(by_proxy=row.by_proxy)
            batch.append(revision)
        stored.responses = record_responses(
            clinic_id=clinic.pk, batch=batch, by=by, now=now, progress=self._reading.progress
        )
        return stored

    def _distinct(self, rows: ResponseRows) -> Iterator[ResponseRow]:
        seen: dict[tuple[str, datetime], ResponseRow] = {}
        for row in rows:
            first = seen.setdefault((code_key(row.code), row.completed_at), row)
            if first is row:
                yield row
            elif first.answers == row.answers:
                self._reading.remark("Left out, repeating an earlier row", row.number)
            else:
                message = (
                    f"Row {first.number} has the same patient and time, but other answers. "
                    "Remove one, or give them different times."
                )
                self._reading.problem(row.number, "completed_at", message)

    def _load(self, instrument: str) -> None:
        """Stored revisions by patient and time, oldest first."""
        self._stored: dict[tuple[int, datetime], list[_Revision]] = {}
        # A spreadsheet program may have dropped the seconds, or the whole time of day.
        self._stored_roughly: dict[tuple[int, datetime], list[_Revision]] = {}
        zone = self._zone
        self._editions = self._clinic.editions.filter(instrument=instrument).in_bulk()
        # Each form's latest revision, which may have another time than the one in the file.
        self._current: dict[int, _Revision] = {}
        lists = self._clinic.imports.exclude(undone_at=None).values_list("undone_responses")
        undone = {pk for (ids,) in lists for pk in ids}
        responses = self._clinic.responses.filter(edition__instrument=instrument).order_by("pk")
        # Forms that came with no time of day. Correcting the date gives them one that no file has.
        untimed: set[int] = set()
        fields = ("pk", "administration", "edition", "answers", "patient", "completed_at")
        rows = responses.values_list(*fields, "administration__void")
        for pk, form, edition, answers, patient, at, void in rows.iterator(5000):
            revision, second = _Revision(pk, form, edition, answers), at.replace(microsecond=0)
            if not void:
                self._current[form] = revision
            if pk in undone:
                continue
            self._stored.setdefault((patient, second), []).append(revision)
            minute = second.replace(second=0)
            day = minute.astimezone(zone).replace(hour=0, minute=0, fold=0).astimezone(UTC)
            for rough in (minute, day):
                self._stored_roughly.setdefault((patient, rough), []).append(revision)
            if second == day:
                untimed.add(form)
            elif form in untimed:
                self._stored.setdefault((patient, day), []).append(revision)

    def _place(self, row: ResponseRow) -> None:
        patient = self._register.find(row.code, row.number)
        local = row.completed_at.astimezone(self._zone)
        self._register.check(row.code, row.person, local.date(), row.number)
        if patient is None:
            self._add_patient(row)
            self._new.append(row)
            return
        key = (patient, row.completed_at)
        revisions = self._stored.get(key, [])
        # Earlier revisions count too: an old file must not undo a correction or a voiding.
        alike = revisions or self._stored_roughly.get(key, [])
        if not alike and "completed_time" in self._reading.choices.columns:
            # The same file may have been imported without its column of times.
            midnight = local.replace(hour=0, minute=0, second=0, fold=0).astimezone(UTC)
            alike = self._stored.get((patient, midnight), [])
        if same := [each for each in alike if not _differing(row.answers, each.answers)]:
            if not any(each.form in self._current for each in same):
                self._reading.remark("Left out, having been voided or moved here", row.number)
            return
        forms = [each.form for each in revisions if each.form in self._current]
        if not forms:
            if any(each.form in self._current for each in alike):
                self._reading.remark("Added beside another response of that day", row.number)
            self._new.append(row)
            return
        current = self._current[forms[-1]]
        if not _differing(row.answers, current.answers):
            return
        if other := self._corrections.get(current.pk):
            message = f"Row {other.number} changes the same response, whose date was corrected."
            self._reading.problem(row.number, "completed_at", f"{message} Remove one.")
            return
        items = joined(_differing(row.answers, current.answers))
        difference = f"{row.code} already has a response at this time, which differs in {items}."
        if self._reading.may_replace(row.number, "completed_at", difference):
            self._corrections[current.pk] = row
            self._check_fit(row, current)

    def _check_fit(self, row: ResponseRow, current: _Revision) -> None:
        """A correction keeps its response's edition, which may lack an item or option of today."""
        if current.edition == row.edition.pk:
            return
        definition = self._editions[current.edition].definition
        try:
            kept = as_recorded(definition, {**current.answers, **_given(row.answers)})
        except Refused as refusal:
            fault = str(refusal)
        else:
            lost = _differing(row.answers, kept)
            fault = f"It has no place for {joined(lost)}." if lost else ""
        if fault:
            message = f"{row.code}'s response at this time is to another edition of the form."
            self._reading.problem(row.number, "completed_at", f"{message} {fault}")

    def _add_patient(self, row: ResponseRow) -> None:
        self._reading.report.questions.add("known_patients_only")
        if self._reading.choices.known_patients_only:
            self._reading.problem(row.number, "patient_code", f"There is no patient {row.code}.")
            return
        patient = self._new_patients.setdefault(code_key(row.code), {"code": row.code})
        if row.language:
            patient["language"] = row.language

    def _preview(self, rows: list[ResponseRow]) -> list[list[str]]:
        items = list(rows[0].edition.definition.items_by_name) if rows else []
        preview = [["Patient", "Completed", *items]]
        for row in rows:
            at = row.completed_at.astimezone(self._clinic.zone)
            values = [_as_text(row, name) for name in items]
            preview.append([row.code, f"{at.day} {at:%b %Y, %H:%M}", *values])
        return preview


def _as_text(row: ResponseRow, name: str) -> str:
    if (value := row.answers.get(name)) is None:
        return ""
    definition = row.edition.definition
    return definition.kind_of(definition.items_by_name[name]).as_text(value)


def _given(answers: Answers) -> Answers:
    return {item: value for item, value in answers.items() if value is not None}


def _differing(new: Answers, stored: Answers) -> list[str]:
    """The items to which the file gives another answer. A blank cell erases nothing."""
    return [item for item, value in _given(new).items() if stored.get(item) != value]
