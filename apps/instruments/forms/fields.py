from typing import Any

from django import forms

from apps.core.errors import Refused
from apps.core.forms import short_number
from apps.instruments import keys
from apps.instruments.definitions import MOST_RECALL_DAYS


class ItemNumbersField(forms.CharField):
    def clean(self, value: Any) -> list[int]:
        try:
            return keys.parse_numbers(super().clean(value))
        except Refused as refusal:
            raise forms.ValidationError(f"{self.label}: {refusal}") from None


def licence_field() -> forms.BooleanField:
    return forms.BooleanField(
        label="This clinic owns this wording, or has a licence or permission to use it",
        error_messages={"required": "Confirm that the clinic may use this wording."},
    )


def recall_field(*, required: bool, help_text: str = "") -> forms.IntegerField:
    return forms.IntegerField(
        label="Recall period in days",
        help_text=help_text,
        required=required,
        min_value=1,
        max_value=MOST_RECALL_DAYS,
        widget=short_number(),
    )


def method_field() -> forms.ChoiceField:
    return forms.ChoiceField(
        label="Score",
        choices=[("sum", "The sum of the items"), ("mean", "The mean of the items")],
        initial="sum",
        widget=forms.RadioSelect,
    )
