"""Forms for a clinic's own instruments, scales and short forms."""

from typing import Any, Self

from django import forms

from apps.core.errors import Refused
from apps.core.forms import Hinted, lines
from apps.core.text import counted, ranges
from apps.instruments import files
from apps.instruments.definitions import Conversion, Definition, Scale
from apps.instruments.forms.fields import (
    ItemNumbersField,
    licence_field,
    method_field,
    recall_field,
)
from apps.instruments.forms.source import SourceForm
from apps.instruments.intake.building import scale_id
from apps.instruments.intake.tables import parse_table
from apps.instruments.parts import refusing_invalid

_TABLE_HELP = (
    "Paste two columns, raw score and interval score, or just the interval scores in order."
)


class NewInstrumentForm(SourceForm):
    name = forms.CharField(label="Short name", help_text="Such as “Draft pool”.", max_length=40)
    options = forms.CharField(
        help_text="For items that bring none of their own. One to a line, such as “0, Never”.",
        required=False,
        max_length=4000,
        widget=lines(5),
    )
    is_scored = forms.NullBooleanField(
        label="Add the choices up?",
        widget=forms.Select(
            choices=[
                ("", "If they look like a rating scale"),
                ("true", "Yes, all of them"),
                ("false", "No, as for someone's background"),
            ]
        ),
    )

    field_order = ["name", "language", "pasted", "file", "redcap_form", "options", "is_scored"]


class CheckInstrumentForm(forms.Form):
    """Carries the instrument as a file, so that nothing is stored until it is confirmed."""

    document = forms.CharField(widget=forms.HiddenInput)
    reversed = ItemNumbersField(
        label="Reversed items",
        help_text="Such as “3, 7”. Their lowest option scores highest.",
        required=False,
    )
    method = method_field()
    higher_is = forms.ChoiceField(
        label="A higher score is",
        choices=[("worse", "Worse"), ("better", "Better")],
        initial="worse",
        widget=forms.RadioSelect,
    )
    recall_days = recall_field(required=False)
    for_staff = forms.BooleanField(label="Staff fill it in at a visit", required=False)
    licence = licence_field()

    def fitted_to(self, definition: Definition) -> Self:
        """Without the questions about scoring, where there is no scale."""
        for name in () if definition.scales else ("reversed", "method", "higher_is"):
            self.fields[name].widget = forms.HiddenInput()
        return self

    def result(self) -> files.InstrumentFile:
        given = self.cleaned_data
        file = files.read(given["document"].encode())
        draft = file.definition
        scored = {item.number for item in draft.items if item.name in draft.points}
        if unknown := set(given["reversed"]) - scored:
            raise Refused(f"There is no item {ranges(unknown)} to reverse.")
        definition = draft.changed(
            items=[item.changed(reversed=item.number in given["reversed"]) for item in draft.items],
            scales=[scale.changed(method=given["method"]) for scale in draft.scales],
            higher_is=given["higher_is"],
            for_staff=given["for_staff"],
            recall={"days": given["recall_days"]} if given["recall_days"] else None,
        )
        return file.changed(definition=definition)


class UploadForm(forms.Form):
    file = forms.FileField(label="Instrument file", help_text="As downloaded from NeuroFatigue.")
    replace = forms.BooleanField(
        label="Replace this clinic's version, if it has the instrument already", required=False
    )
    licence = licence_field()


class ScaleForm(forms.Form):
    name = forms.CharField(max_length=60)
    items = ItemNumbersField(label="Items", help_text="Such as “1-7, 9, 11”.")
    method = method_field()
    table = forms.CharField(
        label="Conversion table", help_text=_TABLE_HELP, required=False, widget=lines(6)
    )
    source = forms.CharField(
        label="Source of the table",
        help_text="Needed with a table. It is shown beside it.",
        required=False,
        max_length=300,
    )

    def result(self, definition: Definition, editing: Scale | None) -> Scale:
        given = self.cleaned_data
        own = editing.id if editing else scale_id(given["name"], definition.scales_by_id)
        if not editing and own in definition.scales_by_id:
            raise Refused(f"{definition.short_name} already has a scale called “{own}”.")
        with refusing_invalid():
            scale = Scale(id=own, name=given["name"], items=given["items"], method=given["method"])
            lowest, highest = definition.with_scale(scale).raw_range(scale)
            if not given["table"]:
                return scale
            if scale.method == "mean" or not given["source"]:
                raise Refused("A conversion table needs a summed scale and a source.")
            values = parse_table(given["table"], int(lowest), int(highest))
            unit = "logits" if values[0] < min(lowest, 0) else "points"
            return scale.changed(
                conversion={"source": given["source"], "values": values, "unit": unit}
            )


class TableForm(forms.Form):
    table = forms.CharField(label="Conversion table", help_text=_TABLE_HELP, widget=lines(14))

    def result(self, definition: Definition, scale: Scale, published: Conversion) -> Scale:
        lowest, highest = definition.raw_range(scale)
        values = parse_table(self.cleaned_data["table"], int(lowest), int(highest))
        with refusing_invalid():
            return scale.changed(conversion=published.changed(values=values))


class ShortFormForm(forms.Form):
    name = forms.CharField(label="Short name", help_text="Such as “NFI Summary”.", max_length=40)
    scales = forms.MultipleChoiceField(
        label="Scales to keep",
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Choose at least one scale."},
    )

    def __init__(self, *args: Any, definition: Definition, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["scales"].choices = [  # type: ignore[attr-defined]
            (scale.id, Hinted(scale.name, counted(len(scale.items), "item")))
            for scale in definition.scales
        ]


def table_text(definition: Definition, scale: Scale) -> str:
    return "\n".join(f"{raw}\t{value}" for raw, value in definition.table_of(scale))
