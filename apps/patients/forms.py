from typing import Any

from django import forms
from django.db.models import Q

from apps.accounts.models import Role, User
from apps.core.forms import DateInput, lines
from apps.core.time_zones import time_zone_choices
from apps.patients.models import ADDRESSES, ContactBy, Patient

_IF_CHANGED = "If you change it, links sent to it stop working and open forms go to the new one."
# What choosing nothing means, where Django would show a row of dashes.
_BLANKS = {
    "contact_by": "No preference",
    "sex": "Not recorded",
    "diagnosis": "Not recorded",
    "no_contact": "None: messages can be sent",
}


class AttributesField(forms.CharField):
    """Named values, typed one to a line as “name: value”."""

    widget = lines(3)

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, dict):
            return "\n".join(f"{name}: {text}" for name, text in value.items())
        return value

    def clean(self, value: Any) -> dict[str, str]:
        attributes: dict[str, str] = {}
        for number, line in enumerate(super().clean(value).splitlines(), start=1):
            if not line.strip():
                continue
            name, _, text = (part.strip() for part in line.partition(":"))
            if not name or not text:
                raise forms.ValidationError(f"Write line {number} as “name: value”.")
            if name in attributes:
                raise forms.ValidationError(f"“{name}” is given twice.")
            attributes[name] = text
        return attributes

    def has_changed(self, initial: Any, data: Any) -> bool:
        return bool(self.prepare_value(initial or {}).split() != (data or "").split())


class PatientForm(forms.ModelForm):  # type: ignore[type-arg]
    time_zone = forms.ChoiceField(
        choices=lambda: [("", "Same as the clinic"), *time_zone_choices()], required=False
    )
    attributes = AttributesField(
        label="Other details",
        required=False,
        max_length=4000,
        help_text="One to a line, such as “centre: North” or “EDSS: 4.5”.",
    )

    class Meta:
        model = Patient
        fields = (
            "code",
            "name",
            "email",
            "phone",
            "address",
            "contact_by",
            "via_carer",
            "date_of_birth",
            "sex",
            "diagnosis",
            "onset_date",
            "clinician",
            "language",
            "time_zone",
            "attributes",
            "no_contact",
        )
        labels = {
            "phone": "Mobile number",
            "address": "Postal address",
            "contact_by": "Preferred way of being reached",
            "via_carer": "These contact details are a carer's",
            "no_contact": "Reason to stop all messages",
        }
        help_texts = {
            "code": "A hospital or study number. Exports name patients by this alone.",
            "email": "Needed only to send forms by email.",
            "phone": "For text messages, which a landline is not sent. Start a foreign one with +.",
            "contact_by": "With none, studies try email, then text, then post.",
            "diagnosis": "Without one, a change in their scores cannot be judged.",
        }
        error_messages = {"code": {"required": "Enter a code for the patient."}}
        widgets = {
            "date_of_birth": DateInput,
            "onset_date": DateInput,
            "phone": forms.TelInput,
            "address": lines(5),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        staff = self.instance.clinic.members.filter(roles__contains=[Role.CLINICIAN]).values("user")
        self.fields["clinician"].queryset = User.objects.filter(  # type: ignore[attr-defined]
            Q(pk__in=staff) | Q(pk=self.instance.clinician_id)
        )
        self.fields["clinician"].empty_label = "Nobody"  # type: ignore[attr-defined]
        for name, blank in _BLANKS.items():
            menu: Any = self.fields[name]
            menu.choices = [("", blank), *(each for each in menu.choices if each[0])]
        if not self.instance.pk:
            del self.fields["no_contact"]
        for name in ADDRESSES:
            if self.instance.pk and getattr(self.instance, name):
                self.fields[name].help_text = _IF_CHANGED
        # The page carries what it first showed, so that only what this person changed is saved.
        for field in self.fields.values():
            field.show_hidden_initial = True
        if self.instance.no_contact:
            self.fields["reason"] = forms.CharField(
                label="If you are taking that back, why?", required=False, max_length=500
            )

    def clean(self) -> None:
        super().clean()
        way = self.cleaned_data.get("contact_by")
        needed = {ContactBy.EMAIL.value: "email", ContactBy.SMS.value: "phone"}.get(way or "")
        if needed and self.cleaned_data.get(needed) == "":
            self.add_error(needed, "This is needed for the way that they prefer to be reached.")
