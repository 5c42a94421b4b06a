import pytest
from django import forms
from django.template.loader import render_to_string
from django.utils.html import strip_tags

from apps.core.templatetags.ui import emphasised, number
from apps.core.text import ranges


def test_only_key_words_become_markup():
    assert emphasised("<i>a</i> **b & c**") == "&lt;i&gt;a&lt;/i&gt; <strong>b &amp; c</strong>"


@pytest.mark.parametrize(
    ("value", "shown"), [(30.0, "30"), (4.7, "4.70"), (-5.96, "−5.96"), (-0.001, "0"), (None, "")]
)
def test_numbers(value, shown):
    assert number(value) == shown


def test_ranges():
    assert ranges([12, 11, 9, 3, 2, 1]) == "1-3, 9, 11, 12"


@pytest.mark.parametrize(
    ("field", "typed", "shown"),
    [
        (forms.CharField(), "", "Dose: This field is required."),
        (forms.CharField(max_length=2), "abc", "Dose: Ensure this value has at most 2 characters"),
        (forms.IntegerField(min_value=1), "0", "Dose: Ensure this value is greater than"),
        (forms.EmailField(), "x", "Dose: Enter a valid email address."),
        (forms.ChoiceField(), "x", "Dose: Select a valid choice."),
        (forms.CharField(error_messages={"required": "Give a dose."}), "", "Give a dose."),
    ],
)
def test_the_summary_names_the_field_of_any_stock_error(field, typed, shown):
    form = type("Form", (forms.Form,), {"dose": field})({"dose": typed})

    summary = strip_tags(render_to_string("forms/errors.html", {"form": form}))

    assert " ".join(summary.split()).startswith(f"There is a problem {shown}")
