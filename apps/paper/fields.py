"""The boxes that staff type a paper form into."""

from collections.abc import Mapping
from datetime import date, datetime

from django import forms
from django.core.exceptions import ValidationError
from django.utils.dateformat import format as format_date

from apps.administrations.models import Administration
from apps.core.errors import Refused
from apps.core.text import joined, long_date
from apps.instruments.kinds import DOES_NOT_APPLY, Answer, Mistyped
from apps.instruments.wording import Question
from apps.paper import codes, keying


class CodeField(forms.Field):
    """A blank has its own key, so that a box missed in haste is never stored as a skip."""

    def __init__(self, label: str, values: Mapping[str, object], meanings: dict[str, str]) -> None:
        self.values, self.meanings = values, meanings
        keys = [*values, *codes.BLANKS]
        attrs = {"data-keys": " ".join(keys), "autocapitalize": "off"}
        super().__init__(label=label, widget=forms.TextInput(attrs))

    def clean(self, value: str | None) -> object:
        typed = codes.as_typed(value or "")
        if typed in codes.BLANKS or not (typed or self.required):
            return None
        if typed not in self.values:
            first, *_, last = (key for key in self.values if key != codes.INAPPLICABLE)
            raise ValidationError(f"This takes {first} to {last}, or a full stop for a blank.")
        return self.values[typed]

    def text_of(self, value: object) -> str:
        return next((code for code, each in self.values.items() if each == value), codes.BLANKS[0])

    def in_words(self, value: object) -> str:
        code = self.text_of(value)
        return "Blank" if value is None else f"{code} {self.meanings.get(code, '')}"


class TypedField(forms.Field):
    """For an answer that takes more than one keystroke."""

    def __init__(self, question: Question) -> None:
        self._question, self._kind = question, question.kind
        self._codes = codes.codes_of(question.options)
        self.meanings = {key: dict(question.choices)[code] for key, code in self._codes.items()}
        what = self._kind.described
        if self._kind.takes_several:
            what = "Every ticked code"
        elif self._kind.is_date:
            what = "Day, month and a 4-digit year"
        other = f", or {codes.INAPPLICABLE} if it does not apply" * question.options.does_not_apply
        super().__init__(
            label=f"Item {question.item.number}",
            help_text=f"{what}{other}, then Enter",
            widget=forms.TextInput({"data-typed": self._kind.style, "spellcheck": "false"}),
        )

    def clean(self, value: str | None) -> Answer:
        typed = codes.as_typed(value or "")
        if typed in codes.BLANKS or not (typed or self.required):
            return None
        if not typed:
            raise ValidationError("This takes the answer, or a full stop for a blank.")
        if typed == codes.INAPPLICABLE and self._question.options.does_not_apply:
            return DOES_NOT_APPLY
        try:
            return self._kind.parse(self._plainly(value or "", typed))
        except (Mistyped, Refused) as advice:
            raise ValidationError(f"{self.label}: {advice}") from None

    def _plainly(self, value: str, typed: str) -> str:
        if self._kind.takes_several:
            keys = [key for key in typed if key not in " ,;"]
            if not set(keys) <= self._codes.keys():
                raise Refused(f"Its codes are {', '.join(self._codes)}.")
            return " ".join(str(self._codes[key]) for key in keys)
        if self._kind.is_date:
            day = codes.read_date(typed)
            if str(day.year) not in (typed[:4], typed[-4:]) or len(typed) < 8:
                raise Refused("Type the year in full, as it could be in either century.")
            return day.isoformat()
        return value

    def text_of(self, value: Answer) -> str:
        if value is None:
            return codes.BLANKS[0]
        if self._kind.is_inapplicable(value):
            return codes.INAPPLICABLE
        if self._kind.takes_several:
            return " ".join(key for key, code in self._codes.items() if code in value)
        if self._kind.is_date:
            return f"{date.fromisoformat(value):%d/%m/%Y}"
        return self._kind.as_text(value)

    def in_words(self, value: Answer) -> str:
        return "Blank" if value is None else self._question.label_of(value)


class DayField(forms.Field):
    def __init__(
        self, label: str, form: Administration, now: datetime, earliest: date | None = None
    ) -> None:
        self._form, self._now, self._earliest = form, now, earliest
        super().__init__(
            label=label,
            help_text="Day, month, year: 030226 is 3 February 2026.",
            widget=forms.TextInput({"data-date": "", "inputmode": "numeric"}),
        )

    def clean(self, value: str | None) -> str:
        try:
            day = codes.read_date(value or "")
            keying.check_day(self._form, day, self._now, earliest=self._earliest)
        except Refused as refusal:
            raise ValidationError(str(refusal)) from None
        return day.isoformat()

    def text_of(self, value: str) -> str:
        return format_date(date.fromisoformat(value), "d/m/Y")

    def in_words(self, value: str) -> str:
        return long_date(date.fromisoformat(value))


class FilledOnField(DayField):
    """A form with no date on it gets an estimate."""

    def __init__(self, form: Administration, now: datetime) -> None:
        super().__init__("Date filled in", form, now)
        self.help_text += (
            " If the form has no date, estimate it from the postmark and add a question mark:"
            " 030226? A full stop alone estimates it as today."
        )

    def clean(self, value: str | None) -> str:
        typed = codes.as_typed(value or "")
        if typed in (*codes.BLANKS, codes.ESTIMATED):
            typed = f"{self._form.patient.day_of(self._now)}{codes.ESTIMATED}"
        return super().clean(typed.removesuffix(codes.ESTIMATED)) + self._mark(typed)

    def text_of(self, value: str) -> str:
        return super().text_of(value.removesuffix(codes.ESTIMATED)) + self._mark(value)

    def in_words(self, value: str) -> str:
        day = super().in_words(value.removesuffix(codes.ESTIMATED))
        return f"{day} (estimated)" if self._mark(value) else day

    @staticmethod
    def _mark(value: str) -> str:
        return codes.ESTIMATED if value.endswith(codes.ESTIMATED) else ""


def item_field(question: Question) -> CodeField | TypedField:
    kind, item = question.kind, question.item
    is_one_value = question.choices and not kind.takes_several
    field = _code_field(question) if is_one_value else TypedField(question)
    if item.asked_if:
        gates = joined(dict.fromkeys(clause.item for clause in item.asked_if.clauses), "or")
        notes = [str(field.help_text), f"Kept only if item {gates} calls for it"]
        field.help_text = ". ".join(filter(None, notes))
    field.required = item.asked_if is None
    return field


def _code_field(question: Question) -> CodeField:
    options, label = question.options, f"Item {question.item.number}"
    values: dict[str, object] = dict(codes.codes_of(options))
    if options.does_not_apply:
        values[codes.INAPPLICABLE] = DOES_NOT_APPLY
    if question.kind.is_ticked:
        return CodeField(label, values, {key: question.label_of(v) for key, v in values.items()})
    field = CodeField(label, values, {})
    field.help_text = "Millimetres from the left end"
    if (options.lowest, options.highest) != (0, 100):
        step = (options.highest - options.lowest) / 100
        field.help_text += f", times {step:g}, plus {options.lowest}, to a whole number"
    field.help_text += ", then Enter"
    field.widget.attrs["data-needs-enter"] = ""
    return field
