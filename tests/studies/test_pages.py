from datetime import timedelta

import pytest
from django.utils import timezone

from apps.administrations import drafts
from apps.paper.keying import key_form
from apps.studies import tasks
from apps.studies.models import Study
from tests.studies.building import TEXTS, draft, form_of, launched, people
from tests.support.factories import PatientFactory, UserFactory, complete


def board(desk, study):
    return desk.open(f"/c/test/studies/{study.pk}/")


def test_the_planner_opens_on_the_papers_example(desk):
    page = desk.open("/c/test/studies/").follow("Plan")

    for said in ("46 completed pairs", "retest to 58", "Invite 116"):
        assert said in page.text
    assert page.press(expected=0.7).errors == ["The ICC that you expect must be above the lowest."]


def test_enrolling_by_filter_by_tick_and_by_code(desk, patient, clinic):
    study = draft([patient])
    for code, centre in zip("ABCD", ["North", "North", "South", "South"], strict=True):
        last = PatientFactory(clinic=clinic, code=code, attributes={"centre": centre})
    PatientFactory(clinic=clinic, attributes={"centre": "North"}, no_contact="died")
    page = board(desk, study).follow("Enrol")

    assert "2 people enrolled" in page.press(attribute="centre: North").press("Enrol all 2").text
    page.press("Enrol those", ticked=[last.pk, PatientFactory().pk, "x"])
    assert page.press("Enrol these", codes="c\nnobody").errors == [
        "No patient has the code nobody."
    ]
    assert "1 person enrolled. 1 already" in page.press("Enrol these", codes="c\r\nA").text
    assert study.enrolments.count() == 5


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"last_day": 3}, "The last day is before the day it opens."),
        ({"reminder_days": "20"}, "The wave closes 14 days after it opens, before a reminder."),
        ({"reminder_days": "3, 4"}, "Leave at least 2 days between messages."),
        ({"selection": "first"}, "Enter how many people get it."),
        (
            {"selection": "rolling", "sample_size": 5},
            "Enter each person's chance of being drawn.",
        ),
        ({"after": ""}, "Choose the earlier wave to count from."),
        ({"anchor": "date"}, "Enter the date to count from."),
    ],
)
def test_an_impossible_wave_is_explained(desk, patient, fields, error):
    assert board(desk, draft([patient])).follow("Change Retest").press(**fields).errors == [error]


def test_the_preview_warns_and_a_failed_launch_changes_nothing(desk, clinic):
    study = draft(
        [PatientFactory(clinic=clinic, language="nb")], texts=TEXTS, selection="lot", sample_size=5
    )

    preview = board(desk, study).follow("Check and launch")

    assert "consent text is not available in Norwegian Bokmål, so 1 person" in preview.text
    assert "needs 5 people to draw from" in preview.press("Launch").text
    assert Study.objects.get().is_draft
    assert not clinic.invitations.exists()


def test_a_live_clinic_cannot_launch_sample_wording(desk, patient, clinic):
    study = draft([patient])
    clinic.kind = "live"
    clinic.save()

    preview = board(desk, study).follow("Check")

    assert "can be launched. An administrator can add the wording" in preview.text
    assert "no licensed wording" in preview.press("Launch").text


def test_a_study_with_no_scale_is_told_why_it_has_no_report(desk, patient):
    study = launched([patient], "single", instruments=["about-you"])

    page = board(desk, study).press("Make a validation report")

    assert "none of this study's forms has one" in page.text
    assert page.errors == []


def test_a_wave_that_has_begun_cannot_be_changed(desk, patient):
    wave = launched([patient]).waves.first()

    assert (
        "has begun"
        in desk.open(f"/c/test/studies/waves/{wave.pk}/edit/").press(last_day=20).errors[0]
    )


def test_a_missed_person_can_be_given_more_time(desk, patient, time_machine, member):
    study = launched([patient])
    time_machine.move_to(timezone.now() + timedelta(days=31))
    desk.client.force_login(member.user)

    page = board(desk, study).follow("1 Overdue").press("Extend", who="all", days=3)

    assert "Extended for 1 of 1" in page.text
    assert board(desk, study).follow("1 Due").rows()[0][0].startswith(patient.code)


def test_someone_who_missed_and_then_withdrew_cannot_be_reopened(
    desk, patient, time_machine, member
):
    study = launched([patient])
    time_machine.move_to(timezone.now() + timedelta(days=31))
    desk.client.force_login(member.user)
    board(desk, study).follow("1 participant").follow(patient.name).press(
        "Stop all", reason="withdrew"
    )

    assert (
        "Extended for 0 of 1"
        in board(desk, study).follow("1 Missed").press("Extend", who="all").text
    )


def test_a_signature_agrees_to_the_text_that_was_printed(desk, patient):
    study = launched([patient], texts=TEXTS)
    board(desk, study).follow("1 Due").press("Print forms", who="all")
    page = board(desk, study).follow("Consent").follow("Change")
    page.press(statement_en="Reworded.", asks_again="no", reason="Clearer").press("Use")

    board(desk, study).follow("1 participant").follow(patient.name).press(
        "Record consent", signed_on="2025-03-02"
    )

    assert patient.consents.get().text.statement == "I agree to take part."


def test_a_baseline_that_arrives_after_its_retest_window_is_accounted_for(desk, patient):
    study = launched([patient], "mfis")
    form = form_of(patient)
    key_form(
        form=form,
        answers={"q1": 5},
        filled_on=timezone.localdate(),
        helped=None,
        by=UserFactory(),
        now=timezone.now() + timedelta(days=12),
    )

    assert ["Window had passed", "1"] in board(desk, study).follow("Participant flow").rows()


def test_a_mis_keyed_change_in_health_can_be_corrected(desk, patient, member):
    study = launched([patient], first_day=0)
    complete(form_of(patient), [5])
    tasks.sweep()
    form, now = form_of(patient), timezone.now()
    drafts.save_change(invitation=form.invitation, change="worse")
    key_form(
        form=form,
        answers={"q1": 5},
        filled_on=patient.day_of(now),
        helped=None,
        by=member.user,
        now=now,
    )

    board(desk, study).follow("1 completed pair").press("About the same")

    assert "Ready for analysis: 1" in board(desk, study).text
    assert "0 more reported a change" in board(desk, study).text
    study.waves.update(asks_change=False)
    assert "reported a change" not in board(desk, study).text


def test_letters_can_be_printed_before_the_retest_opens(desk, patient):
    study = launched([patient], "mfis")
    complete(form_of(patient), [5])

    letters = board(desk, study).follow("1 Scheduled").press("Print letters", who="all")

    assert letters.soup.svg
    assert not patient.invitations.latest("pk").is_open(timezone.now())


def test_paper_consent_and_a_death_are_recorded(desk, patient):
    page = (
        board(desk, launched([patient], texts=TEXTS)).follow("1 participant").follow(patient.name)
    )

    assert "Given on paper, 2 Mar 2025" in page.press("Record consent", signed_on="2025-03-02").text
    assert "Has died" in page.press("Stop all", reason="died").heading
    assert form_of(patient).state == "cancelled"


def test_a_draft_can_be_deleted(desk, patient):
    board(desk, draft([patient], texts=TEXTS)).press("Delete draft")

    assert not Study.objects.exists()


def test_a_list_of_codes_needs_a_line_for_each_and_can_go_by_post(visit, clinic, patient):
    study = draft([patient])
    people(clinic, "AB")
    page = visit(f"{study.pk}/enrol/")

    assert "a line of its own" in page.press("Enrol these", codes="A, B").errors[0]
    page.press("Enrol these", codes="a\nb", by_post="on")

    assert study.enrolments.filter(prefers_post=True).count() == 2


def test_enter_in_a_waves_list_presses_no_button(visit, patient):
    """A browser presses a form's first button, unless that one is disabled."""
    page = visit(f"waves/{launched([patient]).waves.first().pk}/")

    assert page.soup.select_one("form:has([name=days]) button").has_attr("disabled")
