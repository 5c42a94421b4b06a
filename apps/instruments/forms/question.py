"""The builder's forms: one question, and what goes round the questions."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from django import forms

from apps.core.errors import Refused
from apps.core.forms import Hinted, lines
from apps.core.languages import Language
from apps.core.text import one_line
from apps.instruments import branching
from apps.instruments.conditions import Condition
from apps.instruments.definitions import MOST_OPTIONS, Item, Options
from apps.instruments.editing import Draft, Words, first_question
from apps.instruments.files import InstrumentFile
from apps.instruments.intake.building import instrument_id
from apps.instruments.intake.found import parse_options
from apps.instruments.kinds import KINDS, Answer, Mistyped
from apps.instruments.kinds.chosen import Line
from apps.instruments.kinds.typed import written
from apps.instruments.parts import refusing_invalid
from apps.instruments.wording import Question, Questionnaire, Wording

_KEEP = "keep"
_HINTS = {
    "text": "It counts as identifying, so it leaves the clinic only where names may.",
    "choice": "Only this and a line can be added up in a scale.",
}
_LIMITS = {"above": "More than", "at_least": "At least", "below": "Less than", "at_most": "At most"}
_LISTED = [style for style, kind in KINDS.items() if kind.is_ticked or kind.gives_points]
_SCORED = [style for style, kind in KINDS.items() if kind.gives_points]


class _Amount(forms.Field):
    """Read as an answer is, so 0,5 is a half."""

    def to_python(self, value: str | None) -> Answer:
        try:
            return Options(style="number").kind.from_inputs([value or ""])
        except Mistyped as advice:
            raise forms.ValidationError(str(advice)) from None


def _amount(label: str, help_text: str = "") -> _Amount:
    widget = forms.TextInput({"class": "govuk-input--width-4"})
    return _Amount(label=label, help_text=help_text, required=False, widget=widget)


class QuestionForm(forms.Form):
    version = forms.CharField(widget=forms.HiddenInput, required=False)
    topic = forms.CharField(
        label="Short name",
        help_text="Such as “Weight”. Staff see it in tables and reports.",
        max_length=60,
        required=False,
    )
    style = forms.ChoiceField(
        label="Kind of answer",
        choices=[(style, Hinted(k.title, _HINTS.get(style, ""))) for style, k in KINDS.items()],
        widget=forms.RadioSelect,
        error_messages={"required": "Choose a kind of answer."},
    )
    minimum = _amount("Lowest answer")
    maximum = _amount("Highest answer")
    step = _amount("In steps of", "1 for whole numbers, or 0.5 as for EDSS.")
    in_past = forms.BooleanField(label="It cannot be in the future", required=False)
    does_not_apply = forms.BooleanField(label="Also offer “Does not apply”", required=False)
    identifying = forms.BooleanField(
        label="The answer could identify someone, as a date of birth does", required=False
    )
    reversed = forms.BooleanField(label="The lowest option scores highest", required=False)

    def __init__(
        self,
        *args: Any,
        file: InstrumentFile | None = None,
        item: Item | None = None,
        is_used: bool = False,
    ) -> None:
        """Without a `file`, it is a new form's first question."""
        super().__init__(*args)
        self._item, self._file = item, file
        self._languages = [w.language.value for w in file.wordings] if file else [""]
        for language in self._languages:
            self._add_words(language)
        self._gates: dict[str, Question] = {}
        if file:
            self.initial["version"] = file.version
            whole = Questionnaire(definition=file.definition, wording=file.wordings[0])
            self._add_branching(whole)
            if item:
                self._start_from(file, item)
        if is_used:
            self.fields["meaning"] = forms.ChoiceField(
                label="If you changed its words, does it still ask the same thing?",
                choices=[
                    ("same", Hinted("Yes", "Earlier and later answers share a column.")),
                    ("different", Hinted("No", "It gets a new number, and a column of its own.")),
                ],
                widget=forms.RadioSelect,
                required=False,
            )
        each = self._languages
        self.order_fields(
            [
                *("name", "language", "for_staff", *(f"text_{x}" for x in each), "topic", "style"),
                *(f"{part}_{x}" for part in ("options", "unit") for x in each),
            ]
        )

    def rows(self) -> list[tuple[forms.BoundField, str, str]]:
        """Each field, with the control and those of its values that call for it."""
        rows = []
        for field in self:
            part, _, rest = field.name.partition("_")
            setting = "unit" if part == "unit" else field.name
            styles = [style for style, kind in KINDS.items() if setting in kind.settings]
            styles = {"options": _LISTED, "reversed": _SCORED}.get(part, styles)
            if field.name == "identifying":
                styles.remove("text")
            if part == "when":
                rows.append((field, "gate", rest))
            elif part == "limit":
                amounts = [n for n, gate in self._gates.items() if _is_amount(gate)]
                rows.append((field, "gate", " ".join(amounts)))
            else:
                rows.append((field, "style" if styles else "", " ".join(styles)))
        return rows

    def clean(self) -> None:
        names = [f"text_{language}" for language in self._languages]
        if self._item and self._item.name in self._file.definition.points:  # type: ignore[union-attr]
            names += [f"options_{language}" for language in self._languages]
        is_reworded = any(
            one_line(self.cleaned_data.get(name, "")) != one_line(self.initial.get(name, ""))
            for name in names
        )
        if is_reworded and self.cleaned_data.get("meaning") == "":
            self.add_error("meaning", "Say whether it still asks the same thing.")

    def draft(self) -> Draft:
        given, kind = self.cleaned_data, KINDS[self.cleaned_data["style"]]
        first = self._languages[0]
        settings = {
            name: given[f"unit_{first}" if name == "unit" else name] for name in kind.settings
        }
        values, labels = self._options(first)
        with refusing_invalid():
            options = Options(style=kind.style, values=values, labels=labels, **settings)
        words = {}
        for language in self._languages:
            codes, own = self._options(language)
            if codes != values:
                raise Refused("Each language needs the same options, in the same order.")
            unit = (given[f"unit_{language}"] or options.unit) if options.unit else ""
            words[language or given["language"]] = Words(
                one_line(given[f"text_{language}"]), own, unit
            )
        return Draft(
            options,
            words,
            given["topic"],
            self._condition(),
            reversed=given["reversed"] and kind.gives_points,
            is_different=given.get("meaning") == "different",
        )

    def _options(self, language: str) -> tuple[tuple[int, ...], tuple[str, ...]]:
        style, text = self.cleaned_data["style"], self.cleaned_data[f"options_{language}"]
        if style not in _LISTED:
            return (), ()
        if style == Line.style and not text:
            raise Refused("Give the line's two ends as its options, each with its score.")
        if style in _SCORED:
            options = parse_options(text)
            if options.non_answers:
                raise Refused("An option such as “Not applicable” has no score. Take it out.")
            return options.values, options.labels
        labels = tuple(filter(None, map(one_line, text.splitlines())))
        if not 2 <= len(labels) == len(set(labels)) <= MOST_OPTIONS:
            raise Refused(f"Give 2 to {MOST_OPTIONS} different options, one to a line.")
        return tuple(range(len(labels))), labels

    def _condition(self) -> Condition | None:
        given = self.cleaned_data
        if given.get("gate") == _KEEP and self._item:
            return self._item.asked_if
        if (gate := self._gates.get(given.get("gate", ""))) is None:
            return None
        number = gate.item.number
        if gate.kind.is_ticked:
            if not given[f"when_{number}"]:
                raise Refused(f"Tick the answers to question {number} that lead to this one.")
            return Condition(item=number, among=tuple(given[f"when_{number}"]))
        if _is_amount(gate) and given["limit"] is not None:
            return Condition.model_validate(
                {"item": number, given["limit_is"] or "above": given["limit"]}
            )
        return Condition(item=number, answered=True)

    def _add_words(self, language: str) -> None:
        within = f" in {Language(language).label}" if self._languages[1:] else ""
        self.fields[f"text_{language}"] = forms.CharField(
            label=f"Question{within}",
            help_text="Put **two stars** round words that should be bold."
            * (language == self._languages[0]),
            max_length=2000,
            widget=lines(2),
        )
        self.fields[f"options_{language}"] = forms.CharField(
            label=f"Options{within}",
            help_text="One to a line. Scored options and a line's two ends start with their score, "
            "as in “0, Never”.",
            max_length=6000,
            required=False,
            widget=lines(5),
        )
        self.fields[f"unit_{language}"] = forms.CharField(
            label=f"Unit{within}", help_text="Such as “kg”.", max_length=30, required=False
        )

    def _add_branching(self, whole: Questionnaire) -> None:
        earlier = takewhile(lambda question: question.item != self._item, whole.questions)
        self._gates = {str(question.item.number): question for question in earlier}
        if not self._gates:
            return
        choices = [("", "Everyone")]
        if self._item and (rule := self._item.asked_if):
            choices.append((_KEEP, f"As now: only if {branching.in_words(rule, whole)}"))
            self.initial["gate"] = _KEEP
        choices += [(n, f"It depends on {n}. {q.name[:60]}") for n, q in self._gates.items()]
        self.fields["gate"] = forms.ChoiceField(
            label="Who is asked", choices=choices, required=False
        )
        for number, gate in self._gates.items():
            if gate.kind.is_ticked:
                self.fields[f"when_{number}"] = forms.TypedMultipleChoiceField(
                    label=f"Only if question {number} is any of",
                    choices=gate.choices,
                    coerce=int,
                    widget=forms.CheckboxSelectMultiple,
                    required=False,
                )
        self.fields["limit_is"] = forms.ChoiceField(
            label="Only if its answer is", choices=list(_LIMITS.items()), required=False
        )
        self.fields["limit"] = _amount("This number", "Leave it empty for any answer at all.")

    def _start_from(self, file: InstrumentFile, item: Item) -> None:
        options = file.definition.options_of(item)
        self.initial.update(topic=item.topic, style=options.style, reversed=item.reversed)
        for name in options.kind.settings - {"unit"}:
            value = getattr(options, name)
            self.initial[name] = written(value) if isinstance(value, float) else value
        for wording in file.wordings:
            labels: Sequence[str] = wording.labels.get(item.options, ())
            if options.kind.gives_points:
                labels = [f"{v}, {label}" for v, label in zip(options.values, labels, strict=True)]
            language = wording.language.value
            self.initial[f"text_{language}"] = wording.items[item.name]
            self.initial[f"options_{language}"] = "\n".join(labels)
            self.initial[f"unit_{language}"] = wording.units.get(item.options, options.unit)


def _is_amount(gate: Question) -> bool:
    return gate.kind.is_quantity and not gate.kind.is_ticked


class NewForm(QuestionForm):
    name = forms.CharField(
        label="Name of the form", help_text="Such as “Clinic visit”.", max_length=40
    )
    language = forms.ChoiceField(choices=Language.choices)
    for_staff = forms.BooleanField(
        label="Staff fill it in at a visit. It is never sent to the patient.", required=False
    )

    def result(self) -> InstrumentFile:
        given, name = self.cleaned_data, self.cleaned_data["name"]
        fields = {"id": instrument_id(name), "name": name, "short_name": name}
        wording = Wording(language=given["language"], title=name, items={})
        return first_question(fields | {"for_staff": given["for_staff"]}, wording, self.draft())


class OpeningForm(forms.Form):
    """What is read before the first question, in each language."""

    version = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, *args: Any, file: InstrumentFile) -> None:
        super().__init__(*args)
        self.initial["version"] = file.version
        for wording in file.wordings:
            within = f" in {wording.language.label}" if file.wordings[1:] else ""
            self.fields[f"title_{wording.language.value}"] = forms.CharField(
                label=f"Title{within}", initial=wording.title, max_length=200
            )
            self.fields[f"introduction_{wording.language.value}"] = forms.CharField(
                label=f"Introduction{within}",
                initial=wording.introduction,
                max_length=4000,
                required=False,
                widget=lines(3),
            )

    def applied_to(self, file: InstrumentFile) -> InstrumentFile:
        given = self.cleaned_data
        wordings = [
            each.changed(
                title=given[f"title_{each.language.value}"],
                introduction=given[f"introduction_{each.language.value}"].replace("\r\n", "\n"),
            )
            for each in file.wordings
        ]
        return file.changed(wordings=wordings)
