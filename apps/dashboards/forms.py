from functools import cached_property
from html import escape
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.db.models import Q
from django.utils.safestring import SafeString

from apps.accounts.models import Clinic, Member
from apps.core.forms import DateInput, Hinted, lines
from apps.dashboards.models import Event
from apps.instruments import catalogue
from apps.patients import selectors
from apps.patients.models import Diagnosis, Patient
from apps.scoring.models import Threshold
from apps.scoring.readings import scale_name

MOST_MATCHES = 100


class _PatientsFilter(forms.Form):
    diagnosis = forms.ChoiceField(choices=[("", "Any"), *Diagnosis.choices], required=False)
    study = forms.TypedChoiceField(coerce=int, required=False, empty_value=None)

    all_optional = True

    def __init__(self, *args: Any, member: Member, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._member = member
        studies = member.clinic.studies.order_by("-pk").values_list("pk", "name")
        self.fields["study"].choices = [("", "Any"), *studies]  # type: ignore[attr-defined]

    def given(self, name: str) -> Any:
        """A filter with a mistake in it is not applied, and the form says so."""
        self.is_valid()
        return self.cleaned_data.get(name)

    def patients(self) -> Q:
        lookups = {
            "patient__diagnosis": self.given("diagnosis"),
            "patient__enrolments__study": self.given("study"),
        }
        return Q(**{lookup: value for lookup, value in lookups.items() if value})


class WorklistFilter(_PatientsFilter):
    q = forms.CharField(
        label="Name or code",
        required=False,
        max_length=200,
        widget=forms.SearchInput(attrs={"autocomplete": "off"}),
    )
    instrument = forms.ChoiceField(required=False)
    mine = forms.BooleanField(label="My patients", required=False)

    field_order = ["q", "diagnosis", "instrument", "study", "mine"]

    def __init__(self, *args: Any, member: Member, **kwargs: Any) -> None:
        super().__init__(*args, member=member, **kwargs)
        self.names = {each.id: each.short_name for each in catalogue.definitions(member.clinic)}
        self.fields["instrument"].choices = [("", "Any"), *self.names.items()]  # type: ignore[attr-defined]

    def patients(self) -> Q:
        mine = Q(patient__clinician=self._member.user) if self.given("mine") else Q()
        found = Q(patient__in=self.matches[:MOST_MATCHES]) if self.given("q") else Q()
        return super().patients() & mine & found

    @property
    def menus(self) -> list[tuple[str, str, SafeString]]:
        """Each one's name, label and options. Django's widgets took a tenth of the page's time."""
        menus = []
        for name in ("diagnosis", "instrument", "study"):
            chosen, choices = self.given(name), self.fields[name].choices  # type: ignore[attr-defined]
            options = "".join(
                f'<option value="{escape(str(value))}"{" selected" * (value == chosen)}>'
                f"{escape(label)}</option>"
                for value, label in choices
            )
            menus.append((name, name.capitalize(), SafeString(options)))
        return menus

    @property
    def lasting(self) -> str:
        """A query string of the filters that also choose the next patient to review."""
        names = ("diagnosis", "instrument", "study", "mine")
        given = {name: self.data[name] for name in names if self.given(name)}
        return f"?{urlencode(given)}" if given else ""

    @cached_property
    def matches(self) -> list[Patient]:
        """One more than is used, to tell when there are too many."""
        text, patients = self.given("q"), self._member.clinic.patients.all()
        return selectors.first_matches(patients, text, MOST_MATCHES + 1) if text else []

    @property
    def has_too_many(self) -> bool:
        return len(self.matches) > MOST_MATCHES


class CohortFilter(_PatientsFilter):
    scale = forms.ChoiceField(required=False)
    by = forms.ChoiceField(label="Split by", required=False)

    field_order = ["scale", "by", "diagnosis", "study"]

    def __init__(
        self, *args: Any, member: Member, scales: list[tuple[str, str]], **kwargs: Any
    ) -> None:
        super().__init__(*args, member=member, **kwargs)
        attributes = [
            (f"attribute:{name}", name) for name in selectors.attribute_names(member.clinic)
        ]
        fixed = [
            ("diagnosis", "Diagnosis"),
            ("sex", "Sex"),
            ("age", "Age"),
            ("language", "Language"),
        ]
        self.fields["scale"].choices = scales  # type: ignore[attr-defined]
        self.fields["by"].choices = fixed + attributes  # type: ignore[attr-defined]


class ReviewForm(forms.Form):
    note = forms.CharField(label="Review note", required=False, max_length=2000, widget=lines(2))


class ContactNoteForm(forms.Form):
    note = forms.CharField(label="What was done", required=False, max_length=2000, widget=lines(3))


class EventForm(forms.ModelForm):  # type: ignore[type-arg]
    class Meta:
        model = Event
        fields = ("day", "label")
        labels = {"day": "Date", "label": "What happened"}
        widgets = {"day": DateInput}


class EstimateForm(forms.Form):
    instrument = forms.SlugField()
    population = forms.ChoiceField(choices=Diagnosis.choices)
    is_sample = forms.BooleanField(required=False)


class ThresholdForm(forms.Form):
    scale = forms.ChoiceField()
    population = forms.ChoiceField(choices=Diagnosis.choices)
    kind = forms.ChoiceField(
        choices=[
            ("mdc95", Hinted("MDC95", "The smallest change that is beyond measurement error.")),
            (
                "mid",
                Hinted(
                    "Minimal important difference", "The smallest change that matters to patients."
                ),
            ),
        ],
        widget=forms.RadioSelect,
        error_messages={"required": "Choose the kind of threshold."},
    )
    value = forms.FloatField(
        help_text="In the units named beside the scale above.",
        min_value=0.001,
        widget=forms.NumberInput(attrs={"class": "govuk-input--width-5"}),
    )
    source = forms.CharField(
        label="Citation",
        help_text="Shown beside every verdict that rests on it.",
        max_length=300,
        error_messages={"required": "Give the source of the threshold."},
    )

    def __init__(self, *args: Any, clinic: Clinic, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._clinic = clinic
        self._scales = {
            f"{d.id} {s.id}": (d, s) for d in catalogue.definitions(clinic) for s in d.scales
        }
        self.fields["scale"].choices = [  # type: ignore[attr-defined]
            (name, f"{scale_name(d, s)}, {'interval' if d.table_of(s) else 'raw'} score")
            for name, (d, s) in self._scales.items()
        ]

    def clean(self) -> dict[str, Any]:
        if not self.errors:
            definition, scale = self._scales[self.cleaned_data["scale"]]
            lowest, highest = definition.range_of(scale)
            if self.cleaned_data["value"] > highest - lowest:
                self.add_error("value", f"The whole scale is only {highest - lowest:g} wide.")
        return self.cleaned_data

    def threshold(self) -> Threshold:
        definition, scale = self._scales[self.cleaned_data["scale"]]
        return Threshold(
            **self.cleaned_data | {"scale": scale.id},
            clinic=self._clinic,
            instrument=definition.id,
            key=definition.key_of(scale),
            on_interval=bool(definition.table_of(scale)),
        )
