from typing import Any

from django import forms

from apps.core.spreadsheets.codes import code_key
from apps.core.text import counted
from apps.exchange.personal.retention import MOST_AT_ONCE
from apps.patients.models import Patient

_SHORT_NUMBER = forms.TextInput({"inputmode": "numeric", "class": "govuk-input--width-10"})


class EraseForm(forms.Form):
    code = forms.CharField(label="To confirm, type the patient's code")

    def __init__(self, *args: Any, patient: Patient, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._patient = patient

    def clean_code(self) -> None:
        if code_key(self.cleaned_data["code"]) != code_key(self._patient.code):
            raise forms.ValidationError("That is not this patient's code. Nothing was erased.")


class PeriodForm(forms.Form):
    years = forms.IntegerField(
        label="Years to keep a record after its last activity",
        help_text="Take this from your organisation's policy. Leave it empty to keep every record.",
        required=False,
        min_value=1,
        max_value=100,
        widget=_SHORT_NUMBER,
    )


class ExpiredForm(forms.Form):
    """The page draws the tick boxes, which are named `patients`, in its own table."""

    count = forms.IntegerField(
        label="To confirm, type how many patients are to be erased", widget=_SHORT_NUMBER
    )

    def clean(self) -> dict[str, Any]:
        ticked = forms.IntegerField(min_value=1, max_value=2**63 - 1)
        chosen = {ticked.clean(each) for each in self.data.getlist("patients")}  # type: ignore[attr-defined]
        self.cleaned_data["patients"] = chosen
        if not 0 < len(chosen) <= MOST_AT_ONCE:
            raise forms.ValidationError(f"Tick from 1 to {MOST_AT_ONCE} patients.")
        if self.cleaned_data.get("count", len(chosen)) != len(chosen):
            self.add_error(
                "count", f"You have ticked {counted(len(chosen), 'patient')}. Nothing was erased."
            )
        return self.cleaned_data
