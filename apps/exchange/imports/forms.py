import re
from typing import Any

from django import forms

from apps.core.errors import Refused
from apps.core.forms import DateInput, Hinted
from apps.core.spreadsheets.columns import named_columns, split_names
from apps.core.spreadsheets.options import FileOptionsForm, MissingCodesField, reading_options
from apps.core.spreadsheets.table import Table
from apps.core.spreadsheets.uploads import SpreadsheetField
from apps.core.text import counted
from apps.core.time_zones import time_zone_choices
from apps.exchange.imports.cells import BLANK, MEANINGS
from apps.exchange.imports.choices import Choices, IfChanged, Report
from apps.instruments.definitions import Definition

_ATTRIBUTE = "attribute"
# Django refuses a form with a thousand fields, and a whole REDCap project can have more.
_MOST_OFFERED = 500


class UploadForm(FileOptionsForm):
    instrument = forms.ChoiceField(error_messages={"required": "Choose the instrument."})
    file = SpreadsheetField()

    def __init__(self, *args: Any, instruments: list[Definition] | None) -> None:
        super().__init__(*args)
        if instruments is None:
            del self.fields["instrument"]
        else:
            named = [(each.id, each.short_name) for each in instruments]
            self.fields["instrument"].choices = [("", ""), *named]  # type: ignore[attr-defined]

    def choices(self) -> Choices:
        return Choices(**reading_options(self.cleaned_data))


class ColumnsForm(forms.Form):
    """What each of a file's columns holds."""

    items = forms.CharField(label="Item columns, in order", required=False, max_length=5000)
    missing = MissingCodesField()

    def __init__(
        self, data: Any, *, survey: dict[str, Any], fields: dict[str, str], choices: Choices
    ) -> None:
        super().__init__(data, initial={"missing": ", ".join(choices.missing)})
        self._choices, self._labels, self._samples = choices, fields, survey["samples"]
        others = [("", "Ignore")]
        if "code" in fields:
            others.append((_ATTRIBUTE, "Keep as another detail"))
        uses = {index: field for field, index in choices.columns.items()}
        uses |= dict.fromkeys(choices.attributes, _ATTRIBUTE)
        header = self._header = survey["header"]
        self._items = [field for field in fields if re.fullmatch(r"q\d+", field)]
        settled = {*choices.columns, *(["items"] if choices.columns.keys() & self._items else [])}
        self.doubts = [doubt for field, doubt in choices.doubts.items() if field not in settled]
        self.evidence = choices.evidence
        if "items" in settled or not self._items:
            del self.fields["items"]
        else:
            self.fields["items"].help_text = (
                f"Such as “{choices.items_example or 'a, b, c'}”. Two dots make a range, and #7 is "
                "the seventh column. Or choose each item below."
            )
        matched = set(choices.columns.values())
        matched_first = sorted(range(len(header)), key=lambda index: index not in matched)
        self._offered = sorted(matched_first[:_MOST_OFFERED])
        self.not_offered = len(header) - len(self._offered)
        for index in self._offered:
            self.fields[f"column_{index}"] = forms.ChoiceField(
                label=header[index] or f"Column {index + 1}",
                choices=[*others, *fields.items()],
                initial=uses.get(index, ""),
                required=False,
            )

    def holds_misplaced_answers(self) -> bool:
        """Whether a list of patients has columns that are named like a form's items."""
        named = [each for each in self._header if re.fullmatch(r"(?i)(q|item)[ _]?\d+", each)]
        return "code" in self._labels and len(named) > 2

    def columns(self) -> list[tuple[forms.BoundField, list[str]]]:
        return [(self[f"column_{index}"], self._samples[index]) for index in self._offered]

    def clean(self) -> None:
        matched = self._named_items()
        attributes = []
        for index in self._offered:
            column = self[f"column_{index}"]
            use = self.cleaned_data.get(column.name)
            if index in matched.values():
                continue
            if use == _ATTRIBUTE:
                attributes.append(index)
            elif use and matched.setdefault(use, index) != index:
                self.add_error(column.name, f"Two columns are matched to “{self._labels[use]}”.")
        if not matched.keys() & {"code", "patient_code"}:
            self.add_error(None, "Say which column holds the patient's code.")
        if self._items and matched.keys().isdisjoint(self._items) and "items" not in self.errors:
            self.add_error(None, "Say which columns hold the items.")
        self._choices = self._choices.model_copy(
            update={"columns": matched, "attributes": attributes}
        )

    def _named_items(self) -> dict[str, int]:
        names = split_names(self.cleaned_data.get("items", ""))
        try:
            found = named_columns(Table(self._header, [], []), names)
        except Refused as refusal:
            self.add_error("items", str(refusal))
            return {}
        if names and len(found) != len(self._items):
            wanted = counted(len(self._items), "column")
            self.add_error("items", f"Name {wanted}, one for each item, and not {len(found):,}.")
            return {}
        return dict(zip(self._items, found, strict=False))

    def choices(self) -> Choices:
        return self._choices.model_copy(update={"missing": self.cleaned_data["missing"]})


class QuestionsForm(forms.Form):
    """Only the questions that checking this file raised."""

    all_optional = True

    date_order = forms.ChoiceField(
        label="In this file, what is 03/04/2024?",
        choices=[
            ("dmy", "3 April: the day comes first"),
            ("mdy", "4 March: the month comes first"),
        ],
        widget=forms.RadioSelect,
        required=False,
    )
    swapped_dates = forms.ChoiceField(
        label="Has a spreadsheet swapped day and month in some dates?",
        choices=[("yes", "Yes: swap them back"), ("no", "No: they are right as they stand")],
        widget=forms.RadioSelect,
        required=False,
    )
    time_zone = forms.ChoiceField(
        label="Where were this file's times recorded?",
        choices=lambda: [("", "Not sure"), *time_zone_choices()],
        required=False,
    )
    if_changed = forms.ChoiceField(
        label="Where the file differs from what is stored",
        choices=[
            (IfChanged.STOP.value, "Show me the differences"),
            (IfChanged.KEEP.value, "Keep what is stored"),
            (
                IfChanged.REPLACE.value,
                Hinted("Use the file", "Earlier answers are kept. Patients' details are replaced."),
            ),
        ],
        widget=forms.RadioSelect,
        required=False,
    )
    undated = forms.DateField(
        label="Date for rows that have none",
        help_text="It is better to match a column of dates, or add one to the file.",
        widget=DateInput,
        required=False,
    )
    skip_undated = forms.BooleanField(label="Leave out rows that have no date", required=False)
    complete_only = forms.BooleanField(
        label="Leave out forms that REDCap marks incomplete", required=False
    )
    known_patients_only = forms.BooleanField(
        label="Treat a new patient code as a mistake", required=False
    )

    def __init__(self, data: Any, *, report: Report, choices: Choices) -> None:
        skips = choices.undated == "skip"
        undated = {"skip_undated": skips, "undated": None if skips else choices.undated}
        super().__init__(data, initial=choices.model_dump() | undated)
        self._choices = choices
        for name in list(self.fields):
            if name.removeprefix("skip_") not in report.questions:
                del self.fields[name]
        self._values = [(field, text) for field, texts in report.unknown.items() for text in texts]
        for number, (field, text) in enumerate(self._values):
            self.fields[f"meaning_{number}"] = forms.ChoiceField(
                label=f"What does “{text}” mean for {field}?",
                choices=[("", "Not sure"), *MEANINGS[field].items(), (BLANK, "Leave it blank")],
                initial=choices.meanings.get(field, {}).get(text),
                required=False,
            )

    def clean(self) -> None:
        if self.cleaned_data.get("undated") and self.cleaned_data.get("skip_undated"):
            self.add_error("undated", "Give a date or leave those rows out, but not both.")

    def choices(self) -> Choices:
        answers = self._choices.model_dump() | self.cleaned_data
        for number, (field, text) in enumerate(self._values):
            answers["meanings"].setdefault(field, {})[text] = answers[f"meaning_{number}"]
        if answers.get("skip_undated"):
            answers["undated"] = "skip"
        return Choices.model_validate({name: each for name, each in answers.items() if each != ""})
