"""A wave of forms that staff fill in, which sends nothing."""

import pytest

from tests.studies.building import draft, launched, people


@pytest.fixture(autouse=True)
def staff_forms(visit, desk):
    visit("")
    for name in ("Walk", "Grip"):
        page = desk.open("/c/test/instruments/-/build/")
        page.press(name=name, text_="How much?", style="number", for_staff="on")


def test_todays_work_leads_through_each_form_and_back_to_those_still_due(visit, clinic):
    launched(people(clinic, "AB"), "single", instruments=["walk", "grip"])

    due = visit("").follow("Baseline: fill in for 2 people")
    second = due.follow("Fill in").press("Save", q1="12")
    assert second.heading.startswith("Grip for")
    listing = second.press("Save", q1="30")

    assert "Grip saved for A." in listing.text
    assert [(row[0][0], row[1]) for row in listing.rows()] == [("B", "Staff")]
    answers = clinic.responses.values_list("edition__instrument", "answers")
    assert dict(answers) == {"walk": {"q1": 12}, "grip": {"q1": 30}}


def test_the_launch_preview_gives_it_no_messages_and_no_language(visit, clinic):
    study = draft(people(clinic, "A", language="nb"), "single", instruments=["walk"])

    text = visit(f"{study.pk}/preview/").text

    assert "Baseline: Walk" in text
    assert "messages for" not in text
    assert "another language" not in text


def test_the_reminders_that_its_form_hides_are_not_held_against_it(visit, patient):
    wave = draft([patient], "single").waves.get()

    visit(f"waves/{wave.pk}/edit/").press("Save", instruments="walk", last_day=3)

    wave.refresh_from_db()
    assert (wave.instruments, wave.reminder_days) == (["walk"], [])


def test_missing_consent_is_said_before_anything_is_typed_and_nothing_is_saved(visit, patient):
    texts = {"en": {"information": "About it.", "statement": "I agree."}}
    launched([patient], "single", instruments=["walk"], texts=texts)

    page = visit("").follow("Baseline: fill in for 1 person").follow("Fill in")

    assert "They have not consented to the study" in page.text
    assert "Record their consent" in page.press("Save", q1="12").text
    assert not patient.responses.exists()
