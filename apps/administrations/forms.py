from collections.abc import Iterator
from typing import Any
from uuid import uuid4

from django import forms

from apps.administrations import consents
from apps.administrations.consent_forms import add_sheet_fields
from apps.administrations.invitations import DEFAULT_DAYS_OPEN, MOST_DAYS_OPEN
from apps.administrations.models import Consent, Link
from apps.core.forms import Hinted, short_number
from apps.core.text import counted, joined
from apps.instruments import catalogue
from apps.instruments.editions import can_send
from apps.instruments.files import InstrumentFile
from apps.patients.models import ContactBy, Patient


def _days_field(label: str, initial: int) -> forms.IntegerField:
    return forms.IntegerField(
        label=label, initial=initial, min_value=1, max_value=MOST_DAYS_OPEN, widget=short_number()
    )


class ExtendForm(forms.Form):
    days = _days_field("Days from today", 7)


def add_signed_text_field(form: forms.Form, consent: Consent) -> None:
    """Ask which consent text was signed, if more than one was printed, and what is ticked."""
    texts = consents.printed_texts(consent)
    if len(texts) > 1:
        form.fields["signed_text"] = forms.TypedChoiceField(
            label="Which text did they sign?",
            help_text="Its number is at the top of the sheet.",
            choices=[
                (
                    text.pk,
                    Hinted(
                        f"#{text.pk}, version {text.version}",
                        f"{text.information} {text.statement}",
                    ),
                )
                for text in texts
            ],
            coerce=int,
            widget=forms.RadioSelect,
            error_messages={"required": "Choose the text that they signed."},
        )
    add_sheet_fields(form, texts)


class ChannelForm(forms.Form):
    channel = forms.ChoiceField(
        label="How should they get it?",
        widget=forms.RadioSelect,
        error_messages={
            "required": "Choose how to send it.",
            "invalid_choice": "That way of sending is not open to this patient.",
        },
    )

    def __init__(self, *args: Any, patient: Patient, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choices = [
            (Link.Channel.COPIED, Hinted("Copy a link", "For their own phone or computer.")),
            (
                Link.Channel.TABLET,
                Hinted(
                    "Hand over this device", "For a shared tablet. You are signed out of it first."
                ),
            ),
        ]
        field = self.fields["channel"]
        if patient.no_contact:
            field.help_text = f"No messages: {patient.get_no_contact_display().lower()}."
        else:
            choices = [*_messages_to(patient), *choices]
            if not patient.email:
                field.help_text = "To send by email, add an address to their details."
            if patient.contact_by:
                field.initial = patient.channels[0]
        self.fields["channel"].choices = choices  # type: ignore[attr-defined]


class SendForm(ChannelForm):
    instruments = forms.MultipleChoiceField(
        label="Which forms?",
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Choose at least one form."},
    )
    other_language = forms.BooleanField(required=False, widget=forms.HiddenInput)
    days_open = _days_field("Days to answer in", DEFAULT_DAYS_OPEN)
    request_key = forms.UUIDField(initial=uuid4, widget=forms.HiddenInput)

    field_order = ["instruments", "other_language", "channel", "days_open"]

    def __init__(self, *args: Any, patient: Patient, **kwargs: Any) -> None:
        super().__init__(*args, patient=patient, **kwargs)
        self._patient = patient
        files = catalogue.files_of(patient.clinic)
        self._files = {slug: f for slug, f in files.items() if not f.definition.for_staff}
        self.fields["instruments"].choices = [  # type: ignore[attr-defined]
            (file.definition.id, Hinted(file.definition.short_name, self._describe(file)))
            for file in sorted(self._files.values(), key=self._relevance)
        ]

    def clean(self) -> dict[str, Any]:
        chosen = [self._files[each] for each in self.cleaned_data.get("instruments", [])]
        lacking = [f.definition.short_name for f in chosen if self._other_language(f)]
        if lacking:
            field = self.fields["other_language"]
            field.widget, field.label = forms.CheckboxInput(), "Send it in another language"
            if not self.cleaned_data["other_language"]:
                language = self._patient.get_language_display()
                self.add_error("other_language", f"{joined(lacking)} has no wording in {language}.")
        return self.cleaned_data

    def _relevance(self, file: InstrumentFile) -> tuple[bool, bool, int]:
        """Those made for this diagnosis first, then the general ones, then the rest."""
        populations = file.definition.populations
        is_ready = can_send(self._patient.clinic, file)
        return not is_ready, self._patient.diagnosis not in populations, len(populations)

    def _other_language(self, file: InstrumentFile) -> str | None:
        wording = file.wording_for(self._patient.language)
        if wording and wording.language != self._patient.language:
            return wording.language.label if can_send(self._patient.clinic, file) else None
        return None

    def _describe(self, file: InstrumentFile) -> str:
        definition = file.definition
        summary = f"{counted(len(definition.items), 'item')}."
        if definition.name != definition.short_name:
            summary = f"{definition.name}, {summary}"
        if not can_send(self._patient.clinic, file):
            return f"{summary} Needs licensed wording first."
        other = self._other_language(file)
        return f"{summary} Would be in {other}, not their language." if other else summary


def _messages_to(patient: Patient) -> Iterator[tuple[Link.Channel, Hinted]]:
    if patient.email:
        yield Link.Channel.EMAIL, Hinted("Email", f"To {patient.email}.")
    if patient.can_be_texted:
        yield Link.Channel.SMS, Hinted("Text message", f"To {patient.phone}.")
    if patient.address or patient.contact_by == ContactBy.POST:
        yield Link.Channel.LETTER, Hinted("Post", "It joins the letters that are due.")
