"""The first step of adding wording or an instrument: where the items come from."""

from collections.abc import Iterable
from typing import Any

from django import forms

from apps.core.errors import Refused
from apps.core.forms import lines
from apps.core.languages import Language
from apps.core.spreadsheets.options import FileOptionsForm, reading_options
from apps.core.spreadsheets.reading import read_table
from apps.core.spreadsheets.uploads import SpreadsheetField
from apps.instruments.intake import pasted, sheets
from apps.instruments.intake.found import Found


class SourceForm(FileOptionsForm):
    language = forms.ChoiceField(choices=Language.choices)
    pasted = forms.CharField(
        label="Paste the items",
        help_text="Straight from the form or paper. Numbers, line breaks, options and figures are "
        "sorted out for you. Put **two stars** round words that should be bold.",
        required=False,
        max_length=pasted.MOST_CHARACTERS,
        widget=lines(12),
    )
    file = SpreadsheetField(
        label="Or choose a file",
        help_text="A spreadsheet with a column called “text”, or a REDCap data dictionary.",
        required=False,
    )
    redcap_form = forms.CharField(
        label="REDCap form name",
        help_text="Only if the dictionary has several forms.",
        required=False,
    )

    all_optional = True

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if not self.errors and bool(given["pasted"]) == bool(given["file"]):
            ending = ", but not both." if given["file"] else "."
            self.add_error("pasted", f"Paste the items or choose a file{ending}")
        return given

    def read(
        self, *, expected: int | None = None, labels: Iterable[str] = (), every_kind: bool = False
    ) -> Found:
        if upload := self.cleaned_data["file"]:
            table = read_table(
                upload.read(), name=upload.name, **reading_options(self.cleaned_data)
            )
            found = sheets.read_sheet(
                table,
                form=self.cleaned_data["redcap_form"],
                expected=expected,
                every_kind=every_kind,
                is_scored=self.cleaned_data.get("is_scored"),
            )
        else:
            found = pasted.read_pasted(
                self.cleaned_data["pasted"], expected=expected, labels=labels
            )
        if not found.items:
            raise Refused("No items were found.")
        return found
