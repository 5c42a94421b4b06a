import pytest

from apps.accounts.models import Agent
from apps.core.errors import Refused
from apps.instruments import catalogue, services
from tests.support.factories import invite
from tests.support.forms import BACKGROUND, add_background, answer_background

QUESTIONS = "/c/test/instruments/background/questions/"


def definition(clinic, slug="background"):
    return catalogue.definition_of(clinic, slug)


@pytest.fixture
def answered(clinic, patient):
    add_background(clinic)
    return answer_background(patient)


def test_a_form_is_built_and_renumbered_freely_until_it_is_used(desk, clinic):
    page = desk.open("/c/test/instruments/").follow("Build a form")
    page = page.press(
        name="Visit", text_="EDSS", style="number", minimum="0", maximum="10", step="0,5"
    )
    page = page.follow("Add a question").press(
        text_en="Aid?", style="category", options_en="No\nYse"
    )
    page = page.follow("Add a question").press(
        text_en="Which?", style="text", gate="2", when_2=["2"]
    )
    page = page.follow("Change question 2").press(options_en="No\nYes").press("Down, question 1")

    assert [row[0] for row in page.rows()] == [
        "1. Aid?",
        "2. EDSS",
        "3. Which? Only if question 1 is “Yes”",
    ]
    assert page.rows()[1][1] == "A number from 0 up to 10 in steps of 0.5"
    assert (
        "cannot be removed while it is needed by question 3"
        in page.follow("Change question 1").press("Remove").text
    )
    assert "does not come before it" in page.press("Up, question 3").press("Up, question 2").text


def test_options_keep_their_codes_and_no_code_is_used_twice(desk, clinic, answered):
    desk.open(f"{QUESTIONS}1/").press(options_en="In a care home\nAlone")

    options = definition(clinic).options_of(definition(clinic).items[0])
    assert (options.values, options.labels) == ((3, 1), ("In a care home", "Alone"))
    assert "With others" in desk.open(f"/c/test/responses/{answered.pk}/").text


@pytest.mark.parametrize(
    ("change", "numbers"),
    [
        ({"unit_en": "lb"}, [1, 2, 7, 4, 5, 6]),
        ({"style": "text"}, [1, 2, 7, 4, 5, 6]),
        ({"text_en": "What did you weigh at 20?", "meaning": "different"}, [1, 2, 7, 4, 5, 6]),
        ({"text_en": "Your weight?", "meaning": "same", "maximum": "400"}, [1, 2, 3, 4, 5, 6]),
    ],
)
def test_a_question_that_means_something_else_gets_a_new_number(
    desk, clinic, answered, change, numbers
):
    assert desk.open(f"{QUESTIONS}3/").press(**change).errors == []
    assert [item.number for item in definition(clinic).items] == numbers


def test_new_words_need_a_decision_and_a_removed_number_is_never_reused(desk, clinic, answered):
    assert desk.open(f"{QUESTIONS}6/").press(text_en="Your GP?").errors == [
        "Say whether it still asks the same thing."
    ]
    desk.open(f"{QUESTIONS}6/").press("Remove").follow("Add").press(
        text_en="Your GP?", style="text"
    )
    assert [item.number for item in definition(clinic).items] == [1, 2, 3, 4, 5, 7]


def test_an_old_tab_changes_nothing(desk, clinic):
    add_background(clinic)
    old = desk.open(f"{QUESTIONS}5/")
    desk.open(QUESTIONS).press("Down, question 5")

    assert "changed meanwhile" in old.press(topic="Wrong").errors[0]
    assert [item.topic for item in definition(clinic).items[4:]] == ["Comment", "Onset"]


def test_an_uploaded_file_cannot_give_a_code_another_meaning(clinic, answered):
    whole = BACKGROUND.definition
    swapped = whole.options | {"home": whole.options["home"].changed(values=(2, 1))}
    file = BACKGROUND.changed(definition=whole.changed(options=swapped))
    with pytest.raises(Refused, match="Item 1 had another"):
        services.add_instrument(clinic=clinic, file=file, replace=True, by=Agent.COMMAND)


def test_a_live_clinic_sends_about_you_at_once_and_can_change_it(desk, clinic, patient):
    type(clinic).objects.update(kind="live")
    patient.refresh_from_db()
    patient.clinic.refresh_from_db()
    assert invite(patient, "about-you").forms.get().edition.wording_kind == "licensed"
    assert not catalogue.has_licensed_wording(clinic)
    before = catalogue.file_of(clinic, "about-you")

    for number in (5, 7, 14):
        assert desk.open(f"/c/test/instruments/about-you/questions/{number}/").press().errors == []

    assert catalogue.file_of(clinic, "about-you") == before
    assert desk.open("/c/test/instruments/mfis/questions/").url.endswith("/mfis/")


@pytest.mark.usefixtures("answered")
def test_answers_marked_as_identifying_stay_so_when_their_question_goes(desk, clinic):
    page = desk.open(QUESTIONS).follow("Change question 3").press(identifying=True)
    page = page.follow("Change question 3").press("Remove")
    page.follow("Change question 6").press("Remove")

    assert "q3" not in definition(clinic).items_by_name
    assert catalogue.identifying_items(clinic)["background"] == {"q3"}


def test_an_option_that_a_follow_up_needs_is_named_when_it_cannot_change(desk, answered):
    page = desk.open(QUESTIONS).follow("Change question 2").press(options_en="Cane\nFrame\nChair")

    assert "Question 4 depends on the option “Stick”" in page.text


def test_a_line_with_no_ends_says_what_it_needs(desk):
    page = desk.open("/c/test/instruments/").follow("Build a form")

    page = page.press(name="Mood", text_="Today?", style="line")

    assert page.errors == ["Give the line's two ends as its options, each with its score."]
