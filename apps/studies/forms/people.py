import re
from datetime import date
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils import timezone

from apps.accounts.models import Clinic
from apps.core.forms import DateInput, Hinted, ReasonForm, lines
from apps.core.spreadsheets.codes import code_key
from apps.core.text import joined
from apps.patients.models import NoContact, Patient, validate_past_date
from apps.patients.selectors import with_codes


class CodesForm(forms.Form):
    codes = forms.CharField(
        label="Patient codes",
        help_text="One to a line, as pasted from a spreadsheet column.",
        max_length=1_000_000,
        widget=lines(4),
    )
    by_post = forms.BooleanField(
        label="Reach them by post, even if they have an email address", required=False
    )

    def __init__(self, *args: Any, clinic: Clinic, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._clinic = clinic

    def clean_codes(self) -> QuerySet[Patient]:
        typed = [code.strip() for code in re.split(r"[\r\n\t]+", self.cleaned_data["codes"])]
        wanted = {code_key(code): code for code in typed if code}
        patients = with_codes(self._clinic, typed)
        known = {code_key(code) for code in patients.values_list("code", flat=True)}
        if unknown := [code for key, code in wanted.items() if key not in known]:
            more = f", and {len(unknown) - 10} more" if len(unknown) > 10 else ""
            is_run_on = any(re.search("[,; ]", code) for code in unknown)
            advice = " Put each code on a line of its own." if is_run_on else ""
            raise forms.ValidationError(
                f"No patient has the code {joined(unknown[:10], 'or')}{more}.{advice}"
            )
        return patients


class PaperConsentForm(forms.Form):
    signed_on = forms.DateField(
        label="Date signed", widget=DateInput, validators=[validate_past_date]
    )

    @property
    def day(self) -> date:
        day: date = self.cleaned_data["signed_on"]
        return day


class ConsentDateForm(PaperConsentForm, ReasonForm):
    field_order = ["signed_on"]


class WithdrawForm(forms.Form):
    reason = forms.ChoiceField(
        label="Why?",
        choices=[
            ("withdrew", Hinted("They withdrew from this study", "Its open forms close.")),
            (
                NoContact.OPTED_OUT,
                Hinted("They want no messages at all", "Other studies stop too."),
            ),
            (NoContact.DIED, Hinted("They have died", "Other studies stop too.")),
        ],
        widget=forms.RadioSelect,
        error_messages={"required": "Choose a reason."},
    )


class NoteForm(forms.Form):
    text = forms.CharField(
        label="Note",
        help_text="Such as a call and what was said. Patients can ask to see it.",
        max_length=2000,
        widget=lines(3),
        error_messages={"required": "Write the note."},
    )
    follow_up_on = forms.DateField(label="Contact them again on", required=False, widget=DateInput)

    def clean_follow_up_on(self) -> date | None:
        day: date | None = self.cleaned_data["follow_up_on"]
        if day and (timezone.localdate() - day).days > 1:  # today, somewhere
            raise forms.ValidationError("That day has passed.")
        return day


class HandedOutForm(forms.Form):
    day = forms.DateField(label="Handed out on", widget=DateInput, validators=[validate_past_date])
