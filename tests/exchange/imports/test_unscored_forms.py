from datetime import UTC, datetime

import pytest
from django.core.management import CommandError

from apps.accounts.models import Agent
from apps.administrations.models import Response
from apps.administrations.responses import NewResponse, record_responses
from apps.instruments.definitions import Options
from apps.instruments.editions import freeze, questionnaire_of
from tests.support.factories import PatientFactory
from tests.support.forms import ANSWERS, BACKGROUND, SECRET, add_background


@pytest.fixture(autouse=True)
def _background(clinic):
    add_background(clinic)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("q1,q2,q3,q4,q5,q6", f"2,1;3,72.5,2019-03-04,n/a,{SECRET}"),
        (
            "Q1,Q2,Q3,Q4,Q5,Q6",
            f'with others,"Chair, Stick","72,5 kg",4 Mar 2019,Not applicable,\'{SECRET}',
        ),
        (
            "q1,aids___1,aids___2,aids___3,q3,q4,q5,q6,does_not_apply",
            f"2.0,1,0,1,7.25E+01,2019-03-04,,{SECRET},q5",
        ),
    ],
)
def test_a_file_gives_the_same_answers_however_it_is_written(run, header, row):
    text = f"patient_code,completed_at,{header}\nA,2024-01-31,{row}\n"
    run("responses background", text)
    run("responses background", text)
    assert Response.objects.get().answers == ANSWERS


def test_redcaps_row_for_a_form_never_opened_is_left_out(run):
    run(
        "responses background",
        "patient_code,completed_at,q1,q2___1,q2___2\nA,2024-01-31,,0,0\nB,2024-01-31,,0,1\n",
    )
    assert Response.objects.get().answers["q2"] == [2]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("3,1,70,", "neither an option's label nor its code: 1, 2"),
        ("1,1,700,", "from 20 to 300"),
        ("1,1,70,03/04/2019", "could be 3 April"),
    ],
)
def test_a_doubtful_cell_stops_the_import(run, row, problem):
    with pytest.raises(CommandError, match=problem):
        run("responses background", f"patient_code,completed_at,q1,q2,q3,q4\nA,2024-01-31,{row}\n")
    assert not Response.objects.exists()


@pytest.mark.parametrize(
    ("column", "cell", "stored"),
    [("x", "Missing", "Missing"), ("x", "-", "-"), ("x", "NA", None), ("scoring_key", "NA", "NA")],
)
def test_free_text_is_kept_unless_a_program_wrote_it_for_a_blank(run, column, cell, stored):
    text = f"patient_code,completed_at,q1,q6,{column}\nA,2024-01-31,1,{cell},k\n"
    run("responses background", text)
    assert Response.objects.get().answers["q6"] == stored


def test_a_comma_before_three_digits_is_a_decimal_mark_only_in_our_own_export(run):
    text = "patient_code;completed_at;q1;q3;{}\nA;2024-01-31;1;72,500;k\n"
    with pytest.raises(CommandError, match="without a comma"):
        run("responses background", text.format("x"))
    run("responses background", text.format("scoring_key"))
    assert Response.objects.get().answers["q3"] == 72.5


def test_a_short_year_is_in_the_past_only_where_the_answer_must_be(run, clinic):
    text = "patient_code,completed_at,q2,q4\nA,2024-01-31,1,25/03/79\n"
    run("responses background", text)
    assert Response.objects.get().answers["q4"] == "1979-03-25"

    options = BACKGROUND.definition.options
    add_background(clinic, id="plans", options=options | {"day": Options(style="date")})
    with pytest.raises(CommandError, match="either century"):
        run("responses plans", text)


def test_the_preview_shows_every_box_that_is_read_and_calls_none_ignored(run):
    text = "patient_code,completed_at,q1,q2___1,q2___3,does_not_apply\nA,2024-01-31,2,1,1,\n"
    said = run("responses background", text, "--dry-run")
    assert "\t1;3\t" in said
    assert "ignored" not in said


def test_a_question_named_like_a_patients_detail_keeps_its_column(run, clinic):
    *others, last = BACKGROUND.definition.items
    add_background(clinic, id="intake", items=[*others, last.changed(variable="first_name")])
    run("responses intake", "patient_code,completed_at,aids,first_name\nA,2024-01-31,1,Ada\n")
    assert Response.objects.get().answers["q6"] == "Ada"


@pytest.mark.parametrize(
    ("column", "cell", "problem"), [("q6", "Tired", "has no place for q6"), ("q1", "2", "item 1")]
)
def test_a_correction_must_fit_the_edition_that_was_answered(run, clinic, column, cell, problem):
    today = BACKGROUND.definition
    alone = today.options["home"].changed(values=[1, 3])
    options = {name: each for name, each in today.options.items() if name != "words"}
    earlier = today.changed(items=today.items[:5], options=options | {"home": alone})
    edition = freeze(clinic, questionnaire_of(earlier, None))
    at = datetime(2024, 1, 31, tzinfo=UTC)
    old = NewResponse(PatientFactory(clinic=clinic, code="A").pk, edition, {}, "imported", None, at)
    record_responses(clinic_id=clinic.pk, batch=[old], by=Agent.COMMAND, now=at)
    text = f"patient_code,completed_at,{column}\nA,2024-01-31,{cell}\n"

    with pytest.raises(CommandError, match=f"Row 2.*another edition.*{problem}"):
        run("responses background", text, "--if-changed=replace", "--dry-run")
    assert "0 changed" in run("responses background", text, "--if-changed=keep")
