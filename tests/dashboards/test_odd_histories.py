from datetime import timedelta

import pytest
from django.db.models import Q
from django.utils import timezone

from apps.accounts.models import Agent, Role
from apps.administrations.responses import correct_response
from apps.administrations.voiding import void_responses
from apps.instruments import library, services
from apps.scoring.readings import current_responses, readings_of, responses_of
from apps.scoring.services import score_responses
from tests.dashboards.test_pages import page_of
from tests.dashboards.test_worklist import WORKLIST, listed
from tests.support.factories import (
    PatientFactory,
    history,
    local_threshold,
    numbered,
    respond,
    totalling,
)
from tests.support.plain_browser import words


def sentence(desk, patient):
    return words(page_of(desk, patient).soup.select_one(".headline"))


def void(response):
    void_responses(
        clinic_id=response.clinic_id,
        responses=[response.pk],
        reason="Wrong person",
        by=Agent.COMMAND,
        now=timezone.now(),
    )


def test_every_page_opens_for_old_skipped_unscored_and_voided_forms(desk, patient):
    respond(patient, "mfis", totalling(20), when=timezone.now() - timedelta(days=90))
    history(patient, "fss", [3] * 9, [None] * 9)
    respond(patient, "fss-7", [3] * 7, scored=False)
    void(respond(patient, "vas", [40]))

    for instrument, expected in {
        "mfis": "20 of 84",
        "fss": "no item answered",
        "fss-7": "still being scored",
        "vas": "no results on that instrument",
    }.items():
        assert expected in desk.open(f"/c/test/patients/{patient.pk}/scores/{instrument}/").text
    for summary in ("Summary for the notes", "Summary for the patient"):
        assert "VAS" not in page_of(desk, patient).follow(summary).text


def test_the_pages_own_query_finds_what_the_orm_does(patient, member):
    _, wrong, mistaken = history(patient, "fss", [1] * 9, [2] * 9, [3] * 9)
    void(mistaken)
    corrected = correct_response(
        response=wrong,
        answers=numbered([None] + [5] * 8),
        helped=None,
        completed_at=wrong.completed_at - timedelta(days=60),
        reason="Slip",
        by=member.user,
        now=timezone.now(),
    )
    score_responses([corrected])
    respond(patient, "nfi-stroke", [1] * 12)
    respond(patient, "vas", [1], scored=False)
    respond(PatientFactory(clinic=patient.clinic), "vas", [1])

    def seen(responses):
        return [(r, r.edition, r.edition.language, readings_of(r)) for r in responses]

    found = responses_of(patient)

    assert (found[0], len(found)) == (corrected, 4)
    assert seen(found) == seen(current_responses(Q(patient=patient)))


def test_with_no_threshold_the_sentence_and_the_table_give_the_largest_change(desk, patient):
    history(patient, "fcim", [2] * 18 + [1], [2] * 6 + [4] * 12 + [1])
    history(patient, "vas", [50], [51])

    assert "FCIM interference rose from 24 to 48" in sentence(desk, patient)
    assert "Interference: No threshold known (+24)" in page_of(desk, patient).text
    assert "FCIM interference 48" in desk.open(WORKLIST).text


def test_a_subscale_that_moves_with_an_unjudged_total_does_not_displace_it(desk, clinic):
    patient = PatientFactory(clinic=clinic, diagnosis="mnd")
    history(patient, "mfis", totalling(10), totalling(70))

    assert "MFIS total 70. No threshold known (+60" in desk.open(WORKLIST).text
    assert "MFIS total rose from 10 to 70" in sentence(desk, patient)


@pytest.mark.parametrize("diagnosis", ["", "mnd"])
def test_a_missing_diagnosis_is_named_as_the_reason_for_no_verdict(desk, clinic, diagnosis):
    patient = PatientFactory(clinic=clinic, diagnosis=diagnosis)
    history(patient, "mfis", totalling(10), totalling(70))

    assert ("belongs to a diagnosis" in page_of(desk, patient).text) == (not diagnosis)


def test_a_row_says_when_its_result_is_not_the_newest(desk, patient):
    history(patient, "mfis", totalling(20), totalling(60))
    respond(patient, "vas", [1])
    assert "Answered again" not in desk.open(WORKLIST).text

    respond(patient, "mfis", totalling(20))

    row = words(desk.open(WORKLIST).soup.select_one(".section--worse .work"))
    assert "MFIS total 60" in row
    assert "Answered again on" in row


@pytest.mark.parametrize("filters", [{"q": "nobody"}, {"mine": "on"}, {"instrument": "vas"}])
def test_filters_that_leave_nobody_do_not_say_that_nothing_is_waiting(desk, patient, filters):
    history(patient, "mfis", totalling(20), totalling(60))

    page = desk.open(WORKLIST).press(**filters)

    assert "Nothing is waiting for review" not in page.text
    assert listed(page.follow("Show the whole worklist")) == {"Worse": [patient.name]}


def test_where_higher_is_better_a_fall_is_worse_on_every_page(desk, patient, clinic):
    vas = library.shipped("vas")
    energy = vas.definition.changed(id="energy", short_name="Energy", higher_is="better")
    services.add_instrument(clinic=clinic, file=vas.changed(definition=energy), by=Agent.COMMAND)
    local_threshold(clinic, "energy", "total", 20)
    history(patient, "energy", [70], [50])

    assert "Energy total 50. ▼ Worse (\N{MINUS SIGN}20 since" in desk.open(WORKLIST).text
    assert sentence(desk, patient).startswith("Worse since")
    assert "harder" in page_of(desk, patient).follow("Summary for the patient").text
    assert "1 worse (100%)" in desk.open("/c/test/cohort/").text


def test_an_administrator_who_sees_no_patients_can_reach_the_thresholds(desk, member):
    member.roles = [Role.ADMINISTRATOR]
    member.save()

    page = desk.open("/c/test/").follow("Settings").follow("Change thresholds")

    assert page.follow("Add a threshold").url == "/c/test/thresholds/add/"


def test_staff_can_read_answers_that_were_given_in_another_language(desk, clinic):
    patient = PatientFactory(clinic=clinic, language="nb")
    respond(patient, "about-you", [1, 4, None, None, 170, None, None])

    page = page_of(desk, patient)

    assert [words(each) for each in page.soup.select(".card dd")][:2] == ["I live alone", "Widowed"]
    assert "Jeg bor alene (I live alone)" in page.follow("About you").text
    occasions = desk.open(f"/c/test/patients/{patient.pk}/scores/about-you/").text
    assert "I live alone" in occasions
