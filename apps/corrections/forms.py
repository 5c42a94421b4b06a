from datetime import datetime
from typing import Any

from django import forms
from django.utils.timezone import localtime

from apps.administrations.models import Administration, Response
from apps.administrations.voiding import forms_awaiting
from apps.core.forms import Hinted, ReasonForm
from apps.core.text import counted, long_date
from apps.corrections.strangers import OPT_OUT, Entries
from apps.paper.keying import first_day
from apps.patients.models import Patient

_NO_FORM = "none"


class MoveForm(ReasonForm):
    field_order = ["form"]

    def __init__(self, *args: Any, response: Response, to: Patient, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._waiting: dict[str, Administration] = {}
        choices, fitting = [], []
        own_place = response.administration.void.replacement_id if response.is_voided else None
        for form in forms_awaiting(to, response):
            if pack := form.invitation:
                self._waiting[str(form.pk)] = form
                hint = "It then counts as returned, also in its study."
                label = f"The {form} sent on {_day(pack.opens_at)}"
                choices.append((str(form.pk), Hinted(label, hint)))
                if first_day(pack) <= to.day_of(response.completed_at) <= pack.last_day:
                    fitting.append(str(form.pk))
        self.has_own_place = str(own_place) in self._waiting
        if self.has_own_place:
            fitting = [str(own_place)]
        if choices or "form" in self.data:
            self.fields["form"] = forms.ChoiceField(
                label="Which of their forms do these answers belong to?",
                choices=[*choices, (_NO_FORM, Hinted("None of these", "It joins their history."))],
                initial=fitting[-1] if fitting else _NO_FORM,
                widget=forms.RadioSelect,
                error_messages={"invalid_choice": "That form is no longer waiting. Choose again."},
            )
            self.order_fields(self.field_order)

    @property
    def form_to_fill(self) -> Administration | None:
        return self._waiting.get(self.cleaned_data.get("form", _NO_FORM))


class MergeForm(ReasonForm):
    is_same = forms.BooleanField(
        label="I have checked that these two records are the same person",
        error_messages={"required": "Tick the box if they are the same person."},
    )


class DiscardForm(ReasonForm):
    keys = forms.MultipleChoiceField(
        label="What did someone else enter?",
        widget=forms.CheckboxSelectMultiple,
        error_messages={
            "required": "Tick what to discard.",
            "invalid_choice": "Something here has changed meanwhile. Choose again.",
        },
    )

    field_order = ["keys"]

    def __init__(self, *args: Any, entries: Entries, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choices = [
            (
                key,
                Hinted(f"The {each.edition} sent in on {_day(each.completed_at)}", "It is voided."),
            )
            for key, each in entries.responses.items()
        ]
        for key, form in entries.drafts.items():
            label = f"{counted(len(form.draft), 'unsent answer')} to the {form}"
            choices.append((key, Hinted(label, "The form starts afresh.")))
        for key, enrolment in entries.decisions.items():
            decision = "Declining" if enrolment.has_declined else "Agreeing"
            label = f"{decision} to take part in {enrolment.study}"
            choices.append((key, Hinted(label, "The patient is asked again.")))
        if entries.has_opted_out:
            choices.append((OPT_OUT, Hinted("Asking for no messages", "Messages start again.")))
        self.fields["keys"].choices = choices  # type: ignore[attr-defined]


def _day(moment: datetime) -> str:
    return long_date(localtime(moment))
