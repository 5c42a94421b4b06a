import math
import re
from collections.abc import Iterator
from copy import copy
from itertools import pairwise
from typing import Any, NamedTuple

from django import forms
from django.contrib.postgres.forms import SimpleArrayField
from django.http import QueryDict
from django.utils import timezone

from apps.administrations.timing import DAYS_BETWEEN_MESSAGES
from apps.core.forms import DateInput, lines, short_number
from apps.core.text import joined
from apps.instruments import catalogue
from apps.patients.models import Sex
from apps.patients.selectors import attribute_names, has_detail
from apps.studies import amendments, lots
from apps.studies.forms.changes import reason_field
from apps.studies.forms.study import pack_field
from apps.studies.models import WAVE_DIAGNOSES, Wave

_NUMBERS = (
    *("first_day", "last_day", "repeat_months", "repeat_times", "sample_size", "chance"),
    *("youngest", "oldest"),
)
_LIMITS = ("diagnoses", "sex", "youngest", "oldest", "details")
# For each field that does not always apply: the one that decides, and its values that need it.
_APPLIES = {
    "after": ("anchor", ["completion"]),
    "on_date": ("anchor", ["date"]),
    "sample_size": ("selection", ["first", "lot", "later_lot", "rolling"]),
    "seed": ("selection", ["lot", "later_lot", "rolling"]),
    "chance": ("selection", ["rolling"]),
}
# Those of them that must then be given.
_NEEDED = {
    "after": "Choose the earlier wave to count from.",
    "on_date": "Enter the date to count from.",
    "sample_size": "Enter how many people get it.",
    "chance": "Enter each person's chance of being drawn.",
}
_MOST_DETAILS = 10


class _DetailsField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return "\n".join(f"{name}: {each}" for name in sorted(value) for each in value[name])

    def clean(self, value: Any) -> dict[str, list[str]]:
        details: dict[str, list[str]] = {}
        for line in filter(str.strip, super().clean(value).splitlines()):
            name, _, text = (part.strip() for part in line.partition(":"))
            if not (name and text):
                raise forms.ValidationError(f"Write “{line.strip()}” as “name: value”.")
            name = next((each for each in details if each.lower() == name.lower()), name)
            details.setdefault(name, []).append(text)
        if len(details) > _MOST_DETAILS:
            raise forms.ValidationError(f"Name at most {_MOST_DETAILS} details.")
        return details


class _PackRow(NamedTuple):
    instrument: str
    name: str
    is_chosen: bool
    place: str
    is_for_staff: bool


class WaveForm(forms.ModelForm):  # type: ignore[type-arg]
    reminder_days = SimpleArrayField(
        forms.IntegerField(min_value=1),
        label="Remind after",
        help_text="Days after it opens, such as “7, 14”.",
        required=False,
        max_length=6,
    )
    diagnoses = forms.MultipleChoiceField(
        label="Diagnosis",
        help_text="Tick none for any.",
        choices=WAVE_DIAGNOSES,
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    sex = forms.ChoiceField(choices=[("", "Any"), *Sex.choices], required=False)
    details = _DetailsField(
        label="Other details",
        help_text="One to a line, as “centre: North”. Repeat a name to allow several values.",
        required=False,
        max_length=2000,
        widget=lines(2),
    )
    reason = reason_field()

    class Meta:
        model = Wave
        fields = (
            *("name", "instruments", "asks_change", "anchor", "after", "on_date"),
            *("first_day", "last_day", "reminder_days"),
            *("repeat_months", "repeat_times", "repeat_until"),
            *("selection", "sample_size", "chance", "seed", *_LIMITS),
        )
        labels = {
            "anchor": "Count the days from",
            "after": "The earlier wave",
            "on_date": "The date",
            "first_day": "Opens on day",
            "last_day": "Last day to answer",
            "repeat_months": "Repeat every so many months",
            "repeat_times": "Times in all, for each person",
            "repeat_until": "Open no turn after",
            "selection": "Who gets it",
            "sample_size": "How many",
            "chance": "Each person's chance, %",
            "youngest": "Age at enrolment, from",
            "oldest": "Age at enrolment, to",
            "asks_change": "Ask whether their health has changed since they last answered",
        }
        help_texts = {
            "first_day": "Day 0 is the day that you count from.",
            "repeat_until": "With neither end, it repeats until the study is finished.",
            "chance": "The lot stops when its places are full.",
            "seed": "Leave it empty and one is chosen and recorded.",
        }
        widgets = {
            "anchor": forms.RadioSelect,
            "selection": forms.RadioSelect,
            "on_date": DateInput,
            "repeat_until": DateInput,
            "seed": forms.NumberInput(attrs={"class": "govuk-input--width-10"}),
            **{name: short_number() for name in _NUMBERS},
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        wave = self.instance
        self.fields["instruments"] = pack_field(wave.study.clinic)
        self._staff_forms = dict(catalogue.staff_forms(wave.study.clinic))
        earlier = wave.study.waves.filter(pk__lt=wave.pk) if wave.pk else wave.study.waves.all()
        self.fields["after"].queryset = earlier  # type: ignore[attr-defined]
        self.fields["repeat_months"].widget.attrs["placeholder"] = " "  # for :placeholder-shown
        for name, message in _NEEDED.items():
            self.fields[name].required = True
            self.fields[name].error_messages["required"] = message
        self.has_begun = bool(wave.pk) and wave.has_begun
        self._stored = copy(wave)
        if wave.study.is_draft:
            del self.fields["reason"]
        if self.has_begun:
            for name in amendments.settled_fields(wave):
                self.fields[name].widget = forms.HiddenInput()

    @property
    def settled(self) -> str:
        return f"{self._stored.when}. {self._stored.who}." if self.has_begun else ""

    @property
    def shows_limit(self) -> bool:
        return any(self[name].value() not in (None, "", []) for name in _LIMITS)

    @property
    def pack_rows(self) -> list[_PackRow]:
        """Those in the pack come first, in its order."""
        names = dict(self.fields["instruments"].choices)  # type: ignore[attr-defined]
        chosen, places = self["instruments"].value() or [], self._places
        return [
            _PackRow(
                each,
                names[each],
                each in chosen,
                self.data.get(f"place_{each}", places.get(each, "")),
                each in self._staff_forms,
            )
            for each in sorted(names, key=lambda each: places.get(each, len(names)))
        ]

    @property
    def _places(self) -> dict[str, int]:
        return {each: place for place, each in enumerate(self._stored.instruments, start=1)}

    def as_posted(self) -> QueryDict:
        """With the seed that was chosen, so that the lot confirmed is the lot that was shown."""
        data = QueryDict(mutable=True)
        data.update(self.data)
        data["seed"] = "" if self.instance.seed is None else str(self.instance.seed)
        return data

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        others = self.instance.study.waves.exclude(pk=self.instance.pk or 0)
        if name != self._stored.name and others.filter(name__iexact=name).exists():
            raise forms.ValidationError("This study already has a wave with that name.")
        return name

    def clean_instruments(self) -> list[str]:
        """A form given the place of another goes past it, the way that it was moved."""
        was, wanted = self._places, {}
        for each in self.cleaned_data["instruments"]:
            typed = self.data.get(f"place_{each}", "").strip()
            if typed and not re.fullmatch("[0-9]{1,3}", typed):
                raise forms.ValidationError(f"“{typed}” is not a place. Use 1, 2, 3 and so on.")
            old = was.get(each, 1000)
            place = int(typed or old)
            wanted[each] = place, (place > old) - (place < old)
        return sorted(wanted, key=wanted.__getitem__)

    def clean_details(self) -> dict[str, list[str]]:
        details: dict[str, list[str]] = self.cleaned_data["details"]
        clinic = self.instance.study.clinic
        known = attribute_names(clinic) if details else []
        for name in details.keys() - self._stored.details.keys():
            if known and not clinic.patients.filter(has_detail(name, None)).exists():
                raise forms.ValidationError(
                    f"No patient has a detail called “{name}”. There are {joined(known[:20])}."
                )
        return details

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        idle = [name for name, (by, values) in _APPLIES.items() if given.get(by) not in values]
        if not given.get("repeat_months"):
            idle += ["repeat_times", "repeat_until"]
        for name in idle:
            self.errors.pop(name, None)
            given[name] = getattr(self._stored, name) if self.has_begun else None
        if any(each in self._staff_forms for each in given.get("instruments", ())):
            self.errors.pop("reminder_days", None)
            given["reminder_days"], given["asks_change"] = [], False
        if "seed" not in idle and given.get("seed") is None:
            given["seed"] = lots.new_seed()
        if given.get("last_day", math.inf) < given.get("first_day", 0):
            self.add_error("last_day", "The last day is before the day it opens.")
        if self.errors:
            return given
        given["reminder_days"] = sorted(given["reminder_days"])
        problems = [*_timing_problems(given), *_selection_problems(given)]
        if not self.has_begun:
            problems += _date_problems(given)
        for field, problem in problems:
            self.add_error(None if self[field].is_hidden else field, problem)
        return given


def _date_problems(given: dict[str, Any]) -> Iterator[tuple[str, str]]:
    today = timezone.localdate()
    if given["anchor"] == Wave.Anchor.DATE:
        if abs((today - given["on_date"]).days) > 3650:
            yield "on_date", "The date must be within 10 years of today."
        elif (today - given["on_date"]).days > given["last_day"] and not given["repeat_months"]:
            yield "on_date", "Counted from this date, the wave has already closed."
    if given["repeat_until"] and given["repeat_until"] < today:
        yield "repeat_until", "That day has passed, so the wave would never open."


def _timing_problems(given: dict[str, Any]) -> Iterator[tuple[str, str]]:
    length = given["last_day"] - given["first_day"]
    if given["repeat_until"] and abs((timezone.localdate() - given["repeat_until"]).days) > 18250:
        yield "repeat_until", "The end must be within 50 years of today."
    if any(day > length for day in given["reminder_days"]):
        yield "reminder_days", f"The wave closes {length} days after it opens, before a reminder."
    days = [0, *given["reminder_days"]]
    if any(b - a < DAYS_BETWEEN_MESSAGES for a, b in pairwise(days)):
        yield "reminder_days", f"Leave at least {DAYS_BETWEEN_MESSAGES} days between messages."
    if given["repeat_months"] and length >= 28 * given["repeat_months"]:
        yield "repeat_months", "It would open again before it has closed."


def _selection_problems(given: dict[str, Any]) -> Iterator[tuple[str, str]]:
    selection = given["selection"]
    if given["oldest"] is not None and given["oldest"] < (given["youngest"] or 0):
        yield "oldest", "The oldest age is below the youngest."
    needs_earlier = selection in (Wave.Selection.FIRST, Wave.Selection.LATER_LOT)
    if needs_earlier and given["anchor"] != Wave.Anchor.COMPLETION:
        yield "selection", "That choice needs a wave that is counted from an earlier one."
