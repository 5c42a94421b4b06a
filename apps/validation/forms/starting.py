from dataclasses import replace
from typing import TYPE_CHECKING, Any

from django import forms

from apps.core.errors import Refused
from apps.core.forms import Hinted, short_number
from apps.core.spreadsheets.columns import split_names
from apps.core.spreadsheets.limits import MEGABYTE
from apps.core.spreadsheets.options import FileOptionsForm, MissingCodesField, reading_options
from apps.core.spreadsheets.reading import Table, read_table
from apps.core.spreadsheets.uploads import SpreadsheetField
from apps.instruments import catalogue
from apps.patients.models import Diagnosis
from apps.studies.models import Study
from apps.validation.design import Design
from apps.validation.report import Material, Options, bands
from apps.validation.report.bands import Cuts
from apps.validation.runs import limits, sheets
from apps.validation.runs.gathering import Source, sources_of

if TYPE_CHECKING:
    from apps.validation.dataset import Dataset

CRITERIA = {
    "nfi": Hinted("The NFI papers", "Mills 2010 and 2012: fit residuals and chi-square."),
    "fcim": Hinted("The FCIM paper", "Skogestad 2023: infit and person fit."),
}
_RATING_FIELDS = ("anchor", "unchanged", "anchor_reliability")
_RETEST_FIELDS = ("keep_out_of_window", "keep_changed")


class OptionsForm(forms.Form):
    criteria = forms.ChoiceField(
        label="Judge by the criteria of", choices=list(CRITERIA.items()), widget=forms.RadioSelect
    )
    keep_out_of_window = forms.BooleanField(
        label="Keep pairs outside the retest window", required=False
    )
    keep_changed = forms.BooleanField(
        label="Keep people who reported a change in their health", required=False
    )
    estimator = forms.ChoiceField(
        label="Rasch estimator",
        choices=[
            ("", "As in those papers"),
            ("cml", "Conditional maximum likelihood"),
            ("pairwise", "Pairwise"),
            ("jml", "Joint maximum likelihood"),
        ],
        required=False,
    )
    factors = forms.IntegerField(
        label="Number of factors",
        help_text="Leave it empty to let parallel analysis choose.",
        min_value=1,
        max_value=20,
        required=False,
        widget=short_number(),
    )
    rotation = forms.ChoiceField(
        choices=[
            ("oblimin", "Oblimin"),
            ("oblimin_kaiser", "Oblimin with Kaiser normalisation"),
            ("promax", "Promax"),
        ]
    )
    bands = forms.CharField(
        help_text="Such as “Age=44,60”, which gives the upper end of each band but the last, or "
        "“Age=quartiles”. Put “;” between two. Left empty, a number is divided in thirds.",
        max_length=500,
        required=False,
    )
    anchor_reliability = forms.FloatField(
        label="Assumed reliability of the rating of change",
        help_text="Used only for a minimal important change.",
        min_value=0.1,
        max_value=1,
        required=False,
        widget=forms.TextInput({"inputmode": "decimal", "class": "govuk-input--width-4"}),
    )
    seed = forms.IntegerField(
        help_text="It decides the random halves and every simulation.",
        min_value=0,
        max_value=2**31,
        widget=short_number(),
    )

    def __init__(self, *args: Any, start: Options, is_study: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._start, self.initial = start, start.model_dump()
        self.initial["bands"] = bands.as_text(start.bands)
        for name in () if is_study else _RETEST_FIELDS:
            del self.fields[name]

    def clean_bands(self) -> dict[str, Cuts]:
        try:
            return bands.parse(self.cleaned_data["bands"].split(";"))
        except Refused as refusal:
            raise forms.ValidationError(str(refusal)) from None

    def clean_anchor_reliability(self) -> float:
        return float(self.cleaned_data["anchor_reliability"] or self._start.anchor_reliability)

    def options(self) -> Options:
        given = {k: v for k, v in self.cleaned_data.items() if k in Options.model_fields}
        return self._start.model_copy(update=given | {"estimator": given["estimator"] or None})


class StudyForm(OptionsForm):
    source = forms.ChoiceField(label="Instrument and waves", widget=forms.RadioSelect)
    diagnosis = forms.ChoiceField(
        help_text="To adopt a threshold or a calibration, everyone must have the same one.",
        choices=[("", "Everyone"), *Diagnosis.choices],
        required=False,
    )

    field_order = ["source", "diagnosis"]

    def __init__(self, *args: Any, study: Study, **kwargs: Any) -> None:
        super().__init__(*args, start=Options(), is_study=True, **kwargs)
        definitions = {each.id: each for each in catalogue.definitions(study.clinic)}
        # A single item, such as a visual analogue scale, is there to be compared with.
        sources = sorted(sources_of(study), key=lambda s: len(definitions[s.instrument].items) == 1)
        self._sources = {
            f"{s.instrument}:{s.wave.pk}:{s.retest.pk if s.retest else ''}": s for s in sources
        }
        self.fields["source"].choices = [  # type: ignore[attr-defined]
            (key, Hinted(definitions[each.instrument].short_name, each.waves))
            for key, each in self._sources.items()
        ]
        self.initial["source"] = next(iter(self._sources), "")

    def chosen(self) -> Source:
        return self._sources[self.cleaned_data["source"]]


class _ListField(forms.CharField):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=5000, **options)

    def clean(self, value: Any) -> list[str]:
        return split_names(super().clean(value))


class SpreadsheetForm(OptionsForm, FileOptionsForm):
    file = SpreadsheetField(
        help_text="CSV, TSV, Excel, OpenDocument, SPSS or Stata, up to "
        f"{limits.MOST_BYTES // MEGABYTE} MB. One row for each person at each time."
    )
    title = forms.CharField(label="Title of the report", max_length=200)
    items = _ListField(label="Item columns", help_text="Such as “q1, q2, q5” or “q1..q21”.")
    reverse = _ListField(
        label="Reversed items", help_text="Those scored the other way round.", required=False
    )
    scales = forms.CharField(
        label="Subscales",
        help_text="One on each line, such as “Physical=q1..q8, q12”.",
        max_length=5000,
        required=False,
        widget=forms.Textarea({"rows": 2}),
    )
    groups = _ListField(
        label="Columns to compare by", help_text="Such as “sex, centre, age”.", required=False
    )
    id_column = forms.CharField(
        label="ID column", help_text="It pairs the rows, and is not kept.", required=False
    )
    time_column = forms.CharField(help_text="For test-retest.", required=False)
    times = _ListField(
        label="First and second time",
        help_text="Such as “baseline, week 2”. Needed only where their order is unclear.",
        required=False,
    )
    anchor = forms.CharField(
        label="Column with a rating of change",
        help_text="For a minimal important change. Higher must mean better.",
        required=False,
    )
    unchanged = forms.IntegerField(
        label="Its value for no change",
        help_text="Not needed for ratings around 0, or for 0 and 1.",
        required=False,
        widget=short_number(),
    )
    missing_codes = MissingCodesField()

    field_order = [
        *("file", "title", "items", "reverse", "scales", "groups", "bands"),
        *("id_column", "time_column", "times"),
        *("missing_codes", "sheet", "header_row", "encoding"),
    ]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, start=Options(), is_study=False, **kwargs)

    def usual_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in _RATING_FIELDS]

    def rating_fields(self) -> list[forms.BoundField]:
        """Seldom needed, so the page folds them."""
        return [self[name] for name in _RATING_FIELDS]

    def material(self) -> Material:
        given = self.cleaned_data
        if given["file"].size > limits.MOST_BYTES:
            raise Refused(f"The file is larger than {limits.MOST_BYTES // MEGABYTE} MB.")
        table = read_table(given["file"].read(), **reading_options(given))
        layout = sheets.Layout(**{name: given[name] for name in sheets.Layout.__annotations__})
        banded = [name for name in given["bands"] if table.find(name) is not None]
        layout = replace(layout, groups=[*layout.groups, *banded])
        material = sheets.material_of(table, layout, given["title"])
        design = Design(given["reverse"], given["scales"].splitlines(), given["unchanged"])
        return design.applied_to(material, self._anchor(table) if given["anchor"] else None)

    def _anchor(self, table: Table) -> "Dataset":
        # Here, to keep NumPy out of processes that only serve patients.
        from apps.validation.dataset import read_dataset

        given = self.cleaned_data
        same = {
            name: given[name] for name in ("id_column", "time_column", "times", "missing_codes")
        }
        return read_dataset(table, given["items"], group_columns=[given["anchor"]], **same)
