"""One pass over a file: its cells by field, and what was found wrong or worth saying."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime
from itertools import chain, islice
from operator import itemgetter
from typing import NamedTuple

from django.utils import timezone

from apps.core.jobs import Progress
from apps.core.spreadsheets.codes import in_labels, mended
from apps.core.spreadsheets.date_damage import day_of
from apps.core.spreadsheets.dates import AmbiguousDates, PartialDate, UnknownZone, partial_date
from apps.core.spreadsheets.labels import says_nothing
from apps.core.spreadsheets.missing import MissingCodes
from apps.core.spreadsheets.problems import quoted
from apps.core.spreadsheets.reading import Table
from apps.core.spreadsheets.values import Problems, is_missing
from apps.core.text import counted, joined, some
from apps.exchange.imports.choices import Choices, IfChanged, Report
from apps.exchange.imports.date_columns import DateCell, DateColumn

PREVIEW_ROWS = 10

_NO_DATE = "[not completed]"  # REDCap's timestamp for a survey that was left unfinished
_MOST_REMARKS = 100

Day = date | PartialDate


class Row(NamedTuple):
    number: int
    cells: list[str]


class Reading:
    def __init__(self, table: Table, choices: Choices, progress: Progress, *, noun: str) -> None:
        self.table, self.choices, self.progress = table, choices, progress
        self.report = Report(noun=noun)
        self.problems = Problems()
        # Columns that are read along with a matched one, such as the other boxes of a question.
        self.also_used: set[int] = set()
        self._missing = MissingCodes(choices.missing)
        self._remarks: dict[str, list[int]] = {}
        self._mended: dict[str, dict[str, str]] = {}
        self._date_columns: dict[str, DateColumn | None] = {}
        self._dates: dict[tuple[str, str], DateCell] = {}

    def rows(self) -> Iterator[Row]:
        rows = map(Row, self.table.row_numbers, self.table.rows)
        return self.progress.through("Checking rows", rows, len(self.table.rows))

    def text(self, row: Row, field: str) -> str:
        index = self.choices.columns.get(field)
        return "" if index is None else row.cells[index]

    def value(self, row: Row, field: str) -> str:
        """The cell's text, or nothing if it holds a missing-value code or a word such as NA."""
        text = self.text(row, field)
        return "" if is_missing(text) else self.unless_missing(text)

    def unless_missing(self, text: str) -> str:
        return "" if self.choices.missing and text in self._missing else text

    def column(self, field: str) -> Iterator[str]:
        return map(itemgetter(self.choices.columns[field]), self.table.rows)

    def code(self, row: Row, field: str) -> str:
        """The cell's text, without what a spreadsheet or pandas adds to a code."""
        if field not in self._mended:
            labels = in_labels(self.table.labels.get(self.choices.columns[field], {}))
            self._mended[field] = mended(self.column(field)) | {
                text: code for text, code in labels.items() if text != code
            }
            for text, code in sorted(self._mended[field].items())[:1]:
                self.report.notes.append(f"Codes such as {quoted(text)} are read as {code}.")
        text = self.text(row, field)
        return self._mended[field].get(text, text)

    def date(self, row: Row, field: str) -> date | datetime | None:
        """None for a blank. Raises `Unreadable` once the problem has been reported."""
        text = self.text(row, field)
        if (cell := self._dates.get((field, text))) is None:
            cell = self._dates[field, text] = self._date_cell(row, field, text)
        if cell.remark:
            self.remark(cell.remark, row.number)
        return cell.when

    def day(self, row: Row, field: str) -> Day | None:
        """As `date`, for a birth or an onset, which may be known only to the year or month."""
        text = self.text(row, field)
        if not self._is_blank_date(text) and (rough := partial_date(text)):
            return rough
        when = self.date(row, field)
        return when and day_of(when)

    def _date_cell(self, row: Row, field: str, text: str) -> DateCell:
        if self._is_blank_date(text):
            return DateCell(None)
        kind = field.partition("@")[0]
        if kind not in self._date_columns:
            self._date_columns[kind] = self._date_column(kind, field)
        if (column := self._date_columns[kind]) is None:
            raise Unreadable
        try:
            return column.read(text)
        except ValueError as error:
            if isinstance(error, UnknownZone):
                self.report.questions.add("time_zone")
            raise self.unreadable(row, field, str(error)) from None

    def _is_blank_date(self, text: str) -> bool:
        if text[:1].isdigit():
            return not self.unless_missing(text)
        return text.lower() == _NO_DATE or says_nothing(self.unless_missing(text))

    def _date_column(self, kind: str, field: str) -> DateColumn | None:
        """A wide file's visits are all written alike, so one's dates can settle another's."""
        choices, questions = self.choices, self.report.questions
        fields = [name for name in choices.columns if name.partition("@")[0] == kind]
        texts = Counter(chain.from_iterable(map(self.column, fields)))
        for blank in list(filter(self._is_blank_date, texts)):
            del texts[blank]
        # So that an answer can be changed.
        questions.update(name for name in ("date_order", "time_zone") if getattr(choices, name))
        zone = timezone.get_current_timezone()
        try:
            column = DateColumn(texts, choices, zone, of_answers=kind == "completed_at")
        except AmbiguousDates as ambiguity:
            questions.add("date_order")
            self.problem(None, field, str(ambiguity))
            return None
        if column.swap:
            questions.add("swapped_dates")
        if column.swap and not choices.swapped_dates:
            if column.swap.is_likely:
                self.problem(None, field, f"{column.swap.evidence} Say whether it did.")
            else:
                self.report.notes.append(f"{column.swap.evidence} They are read as they stand.")
        return column

    def unreadable(self, row: Row, field: str, message: str) -> "Unreadable":
        self.problem(row.number, field, message)
        return Unreadable()

    def problem(self, row_number: int | None, field: str, message: str) -> None:
        index = self.choices.columns.get(field)
        self.problems.add(row_number, field if index is None else self.table.header[index], message)

    def remark(self, what: str, row_number: int) -> None:
        """Note something that holds for this row, to be said once for all such rows."""
        self._remarks.setdefault(what, []).append(row_number)

    def may_replace(self, row_number: int, field: str, difference: str) -> bool:
        """Whether the file wins over a stored value. Either way, the person is told."""
        self.report.questions.add("if_changed")
        if self.choices.if_changed is IfChanged.STOP:
            self.problem(row_number, field, difference)
        elif self.choices.if_changed is IfChanged.KEEP:
            self.remark("The file differs, and what is stored is kept", row_number)
        else:
            self.remark("The file replaces what is stored", row_number)
        return self.choices.if_changed is IfChanged.REPLACE

    def finish(self) -> Report:
        report, header = self.report, self.table.header
        codes = [
            at for name, at in self.choices.columns.items() if name in ("code", "patient_code")
        ]
        taken = [
            f"The patient's code is taken from {quoted(header[at] or f'column {at + 1}')}."
            for at in codes
        ]
        report.notes[:0] = [*taken, *self.table.warnings]
        used = {*self.choices.columns.values(), *self.choices.attributes, *self.also_used}
        if kept := [header[index] for index in self.choices.attributes]:
            report.notes.append(f"Kept as other details: {joined(kept)}.")
        if ignored := [n or f"column {i + 1}" for i, n in enumerate(header) if i not in used]:
            report.notes.append(f"{counted(len(ignored), 'column')} ignored: {joined(ignored)}.")
        for what, repeated in islice(self._remarks.items(), _MOST_REMARKS):
            numbers = sorted(set(repeated))
            report.notes.append(f"{what}: {'rows' if numbers[1:] else 'row'} {some(numbers)}.")
        if (more := len(self._remarks) - _MOST_REMARKS) > 0:
            report.notes.append(f"And {counted(more, 'more note')}.")
        report.problems, report.problem_count = list(map(str, self.problems)), self.problems.count
        return report


class Unreadable(Exception):
    """A cell cannot be used, and the report already says why."""


def first_few(things: list[int] | list[str]) -> str:
    """A released name."""
    return some(things)
