from collections.abc import Collection
from datetime import datetime
from typing import Any

from django import forms
from django.http import QueryDict

from apps.administrations import consents
from apps.administrations.forms import add_signed_text_field
from apps.administrations.models import Administration, Change
from apps.core.forms import DateInput, lines
from apps.core.postal import read_address
from apps.instruments.kinds import Answer, Mistyped
from apps.instruments.wording import Questionnaire
from apps.paper import codes, keying
from apps.paper.checks import Entries
from apps.paper.fields import CodeField, DayField, FilledOnField, TypedField, item_field


class EntriesForm(forms.Form):
    """Every item, then help and the date, as they are printed. Its cleaned data are `Entries`."""

    def __init__(
        self,
        data: QueryDict | None,
        form: Administration,
        now: datetime,
        only: Collection[str] | None = None,
    ) -> None:
        super().__init__(data)
        boxes: dict[str, CodeField | DayField | TypedField] = {
            question.item.name: item_field(question)
            for question in form.edition.questionnaire.questions
        }
        meanings = {"0": "No", "1": "Yes", "2": "Someone else answered"}
        boxes["helped"] = CodeField("Someone helped", codes.HELPED, meanings)
        boxes["helped"].help_text = "0 no, 1 yes, 2 someone else answered"
        boxes["filled_on"] = FilledOnField(form, now)
        self.boxes = {name: box for name, box in boxes.items() if only is None or name in only}
        if only is not None:
            for box in self.boxes.values():
                box.required = True
        self.fields.update(self.boxes)
        self._definition = form.edition.definition

    def start_from(self, entries: Entries) -> None:
        self.initial = {name: self.boxes[name].text_of(value) for name, value in entries.items()}

    def clean(self) -> None:
        # A follow-up may be left empty only where it did not apply.
        for item in self._definition.asked(self.cleaned_data):
            if item.name in self.cleaned_data and not (self[item.name].data or "").strip():
                self.add_error(item.name, "This applies. Type its code, or a full stop.")

    @property
    def entries(self) -> Entries:
        return {name: self.cleaned_data[name] for name in self.boxes}

    @property
    def given(self) -> dict[str, Any]:
        return codes.as_arguments(self.entries)

    @property
    def item_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name in self._definition.items_by_name]

    @property
    def other_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in self._definition.items_by_name]


class KeyForm(EntriesForm):
    def __init__(self, data: QueryDict | None, form: Administration, now: datetime) -> None:
        super().__init__(data, form, now)
        if keying.asks_change(form):
            self.fields["change"] = CodeField("Health has changed", codes.CHANGES, {})
            self.fields["change"].help_text = "0 the same, 1 better, 2 worse"
            self.order_fields([*self._definition.items_by_name, "change"])
        if (invitation := form.invitation) and invitation.consent and invitation.lacks_consent:
            earliest = consents.earliest_signing_day(invitation.consent, now)
            signed = DayField("Signed consent came back, dated", form, now, earliest)
            signed.help_text = "The date by the signature. Without one, do not key in this form."
            self.fields["signed_on"] = signed
            add_signed_text_field(self, invitation.consent)
        if form.draft and form.is_unfinished:
            self.fields["despite_draft"] = forms.BooleanField(
                label="Use the paper form in place of the answers begun online",
                error_messages={"required": "Tick the box to use the paper form."},
            )

    @property
    def change(self) -> Change:
        return Change(self.cleaned_data["change"] or Change.UNSAID)


class CorrectionForm(EntriesForm):
    def __init__(self, data: QueryDict | None, form: Administration, now: datetime) -> None:
        super().__init__(data, form, now)
        self.fields["reason"] = forms.CharField(
            label="Reason for the correction", max_length=500, widget=lines(2)
        )
        questions = form.edition.questionnaire.questions
        self.legend = [(question, self.boxes[question.item.name]) for question in questions]


class VisitForm(forms.Form):
    """Its questions have the inputs that a patient's have, and are read by the same kinds."""

    day = forms.DateField(label="Date of the visit", widget=DateInput())
    version = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(
        self, data: QueryDict | None, questionnaire: Questionnaire, **initial: Any
    ) -> None:
        super().__init__(data, initial=initial)
        self._questionnaire, self._posted = questionnaire, data or QueryDict()
        self.answers: dict[str, Answer] = {}
        self._advice: dict[str, str] = {}

    def clean(self) -> None:
        definition = self._questionnaire.definition
        if self.cleaned_data["version"] != self.initial["version"]:
            self.data = self._posted.copy()
            self.data["version"] = self.initial["version"]
            self.add_error(None, "The form's questions have just been changed. Check each answer.")
        for item in definition.items:
            try:
                inputs = self._posted.getlist(item.name)
                self.answers[item.name] = definition.kind_of(item).from_inputs(inputs)
            except Mistyped as advice:
                self._advice[item.name] = str(advice)
        asked = definition.asked(self.answers)
        for item in definition.items if not self._advice else ():
            if item not in asked and self.answers[item.name] is not None:
                self._advice[item.name] = (
                    "The other answers rule this out. Clear it, or change them."
                )
        for name, words in self._advice.items():
            self.add_error(None, f"Question {definition.items_by_name[name].number}: {words}")

    def rows(self) -> list[dict[str, object]]:
        return [
            {
                "question": question,
                "typed": self._posted.getlist(question.item.name),
                "advice": self._advice.get(question.item.name),
            }
            for question in self._questionnaire.questions
        ]


class NumberForm(forms.Form):
    number = forms.CharField(
        label="Form number",
        max_length=30,
        widget=forms.TextInput({"autofocus": True, "autocomplete": "off", "inputmode": "numeric"}),
    )


class ReturnAddressForm(forms.Form):
    lines = forms.CharField(
        label="Address",
        help_text="Without the clinic's name. It heads each letter and ends each pack of forms.",
        required=False,
        max_length=500,
        widget=lines(5),
    )

    def clean_lines(self) -> str:
        return read_address(self.cleaned_data["lines"])
