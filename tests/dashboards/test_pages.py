from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone

from tests.studies.building import launched
from tests.support.factories import PatientFactory, history, respond, totalling
from tests.support.plain_browser import words

MARCH, JUNE = datetime(2026, 3, 1, 12, tzinfo=UTC), datetime(2026, 6, 1, 23, 30, tzinfo=UTC)


def page_of(desk, patient):
    return desk.open(f"/c/test/patients/{patient.pk}/")


def test_results_are_newest_first_in_the_clinics_time_and_only_its_own(desk, patient):
    respond(patient, "mfis-5", [1] * 5, when=MARCH)
    respond(patient, "vas", [70], when=JUNE, scored=False)
    respond(PatientFactory(), "vas", [10])

    assert [row[1:] for row in desk.open("/c/test/results/").rows()] == [
        ["2 Jun 2026", "VAS Sample wording", "Being scored"],
        ["1 Mar 2026", "MFIS-5 Sample wording", "Total 5"],
    ]


@pytest.mark.parametrize(
    ("diagnosis", "totals", "sentence"),
    [
        (
            "stroke",
            (20, 40),
            "Worse since 1 March 2026: MFIS total rose from 20 to 40, "
            "which is beyond measurement error.",
        ),
        (
            "stroke",
            (20, 20),
            "No real change since 1 March 2026: MFIS total stayed at 20, "
            "which is within measurement error.",
        ),
        (
            "ms",
            (20, 16),
            "Possibly better since 1 March 2026: MFIS total fell from 20 to 16, "
            "which is an important difference, but within measurement error.",
        ),
        (
            "ms",
            (25, 40),
            "Possibly worse since 1 March 2026: MFIS total rose from 25 to 40, which is an "
            "important difference, but within measurement error. "
            "It is now at or above the cut-off.",
        ),
        (
            "ms",
            (10, 31),
            "Worse since 1 March 2026: MFIS total rose from 10 to 31, "
            "which is beyond measurement error, and large enough to matter.",
        ),
        ("ms", (37, 38), "Crossed a cut-off: MFIS total is 38, which is at or above the cut-off."),
        (
            "mnd",
            (20, 60),
            "Since 1 March 2026: MFIS total rose from 20 to 60, "
            "but no threshold is known for judging a change in this population.",
        ),
        ("mnd", (20,), "First result: MFIS total is 20, with nothing to compare yet."),
    ],
)
def test_the_sentence_on_top(desk, clinic, diagnosis, totals, sentence):
    patient = PatientFactory(clinic=clinic, diagnosis=diagnosis)
    for when, total in zip((MARCH, JUNE), totals, strict=False):
        respond(patient, "mfis", totalling(total), when=when)

    assert words(page_of(desk, patient).soup.select_one(".headline")) == sentence


def test_an_unreviewed_worsening_leads_until_it_is_reviewed(desk, patient):
    history(patient, "mfis", *map(totalling, (20, 50, 51)))
    page = page_of(desk, patient)
    assert "rose from 20 to 50" in words(page.soup.select_one(".headline--bad"))

    page.press("Mark 3")

    assert "still worse than baseline" in words(page_of(desk, patient).soup.select_one(".headline"))


def test_good_news_on_one_scale_does_not_hide_another(desk, patient):
    history(patient, "mfis", totalling(40), totalling(20))
    history(patient, "vas", [5], [100])

    assert "But VAS total rose from 5 to 100" in words(
        page_of(desk, patient).soup.select_one(".headline--plain")
    )


def test_the_summaries_lead_with_what_worsened_and_never_reassure_falsely(desk, patient):
    for days, total in ((65, 20), (35, 30), (5, 40)):
        respond(patient, "mfis", totalling(total), when=timezone.now() - timedelta(days=days))
    for instrument in ("vas", "mfis-5", "fss-7"):
        respond(patient, instrument, [1] * 7)
    page = page_of(desk, patient)

    assert "MDC95 of 14.86" in page.follow("Summary for the notes").text
    assert "harder for you than before" in page.follow("Summary for the patient").text


def test_the_chart_spans_the_scale_and_shades_the_error_round_the_previous_score(desk, patient):
    history(patient, "mfis", totalling(42), totalling(84))

    chart = page_of(desk, patient).soup.select_one(".chart")

    bottom, top = (float(line["y1"]) for line in chart.select(".rule"))
    assert [float(point["cy"]) for point in chart.select(".point")] == [(bottom + top) / 2, top]
    assert float(chart.rect["height"]) == pytest.approx((bottom - top) * 2 * 14.86 / 84, abs=0.1)


def test_a_slow_slide_is_shown_outside_the_error_round_the_first_score(desk, patient):
    history(patient, "mfis", totalling(20), totalling(30), totalling(40))

    page = page_of(desk, patient)

    band, (first, _, last) = page.soup.select_one(".chart .band"), page.soup.select(".chart .point")
    assert band["x"] == first["cx"]
    assert float(last["cy"]) < float(band["y"])
    assert "error around the first score" in page.text


def test_a_slide_that_goes_on_is_shown_against_the_last_real_change(desk, patient):
    history(patient, "mfis", *map(totalling, (48, 56, 64, 72, 80)))

    page = page_of(desk, patient)

    band, points = page.soup.select_one(".chart .band"), page.soup.select(".chart .point")
    assert band["x"] == points[2]["cx"]
    assert "MFIS total rose from 64 to 80, which is beyond measurement error" in page.text
    assert "error around the last real change" in page.text
    assert "Last real change," in page.follow("MFIS total").text


def test_a_crowded_chart_labels_the_two_scores_that_the_sentence_compares(desk, patient):
    history(patient, "mfis", *map(totalling, (40, 46, 52, 58, 64, 70, 76)))

    page = page_of(desk, patient)

    assert "MFIS total rose from 58 to 76" in page.text
    assert [each.text for each in page.soup.select(".chart .value")] == ["46", "58", "76"]


def test_skips_help_and_what_moved_are_visible(desk, patient, clinic):
    respond(patient, "nfi-stroke", [1] * 12, when=MARCH)
    respond(patient, "nfi-stroke", [3] + [1] * 6 + [None] + [1] * 4, when=JUNE, helped=True)

    overview = page_of(desk, patient)
    page = overview.follow("NFI-Stroke summary")

    assert "with help" in overview.text
    assert "Physical: no score, item 8 not answered" in overview.text
    assert "Which items make each scale is unconfirmed" in overview.text
    rows = page.rows(".occasions")
    assert rows[0] == ["Summary", "11.05", "12.49", "+1.44"]
    assert rows[3][1:3] == ["At home", "At home, with help"]
    assert (rows[4][1:], rows[11][1:]) == (["1", "3", "2 worse"], ["1", "Skipped", ""])
    assert "Which items make each scale is unconfirmed" in page.text
    assert ["Physical", "No score", "", "Item 8 not answered."] in page.follow("2 Jun 2026").rows()
    assert clinic.audit_entries.filter(action__endswith="viewed").count() == 3


def test_fatigue_before_the_stroke_and_the_direction_of_the_sis_are_shown(desk, patient):
    respond(patient, "fcim", [2] * 18 + [4, 4])
    respond(patient, "sis-16", [1] * 16)

    text = page_of(desk, patient).text

    assert (
        "Fatigue before the stroke: Quite a bit How long that had lasted: More than a year" in text
    )
    assert "manual runs the other way" in text


def test_an_event_is_marked_on_the_chart_until_removed(desk, patient):
    respond(patient, "vas", [10], when=MARCH)

    page = page_of(desk, patient).press("Add event", day="2026-02-20", label="Started <treatment>")

    assert "Started <treatment>, 20 Feb 2026" in page.text
    assert page.soup.select(".chart .event")
    assert not page.press("Remove").soup.select(".chart .event")


def test_a_clinic_adds_and_withdraws_its_own_threshold(desk, patient):
    history(patient, "mfis", totalling(20), totalling(26))
    form = desk.open("/c/test/thresholds/").follow("Add")
    given = {"scale": "mfis total", "population": "stroke", "kind": "mid", "source": "A paper"}
    assert form.press(**given, value=85).errors == ["The whole scale is only 84 wide."]

    listing = form.press(**given, value=6)
    sources = page_of(desk, patient).follow("MFIS total").text
    assert "Local minimal important difference of 6 in stroke (A paper)" in sources
    assert "MDC95 of 14.86 in stroke (Ng 2022" in sources
    assert "Possibly worse since" in page_of(desk, patient).text

    listing.press("Withdraw")
    assert "No real change" in page_of(desk, patient).text


def test_the_patients_summary_is_in_their_language(desk, clinic):
    patient = PatientFactory(clinic=clinic, language="nb")
    history(patient, "mfis", totalling(40), totalling(10))

    text = page_of(desk, patient).follow("Summary for the patient").text

    assert "Poengsummen din var 10, på en skala fra 0 til 84." in text
    assert "lettere enn sist" in text


def test_a_possible_change_is_not_called_about_the_same(desk, clinic):
    patient = PatientFactory(clinic=clinic, diagnosis="ms")
    history(patient, "mfis", totalling(10), totalling(25))
    page = page_of(desk, patient)

    assert "cannot tell us" in page.follow("Summary for the patient").text
    assert "retest was six months later" in page.follow("MFIS total").text


def test_where_they_stand_among_others_with_the_diagnosis_and_their_studies(desk, patient, clinic):
    history(patient, "vas", [99], [70])
    respond(PatientFactory(clinic=clinic, diagnosis="ms"), "vas", [0])
    respond(PatientFactory(), "vas", [0])
    for score in range(10, 100, 10):
        history(PatientFactory(clinic=clinic), "vas", [0], [score])
    assert "Too few others" in page_of(desk, patient).text

    respond(PatientFactory(clinic=clinic), "vas", [100])
    launched([patient])

    text = page_of(desk, patient).text
    assert "Higher than 60% of 10 others" in text
    assert "Studies: Test study, running." in text


def test_a_mistake_in_a_note_or_an_event_keeps_what_was_typed(desk, patient):
    respond(patient, "vas", [10])
    page = page_of(desk, patient)

    assert "x" * 2001 in page.press("Mark", note="x" * 2001).text
    refused = page.press("Add event", day="2999-01-01", label="Relapse")
    assert "in the future" in refused.errors[0]
    assert refused.soup.select_one("details[open] [value=Relapse]")
    assert not page_of(desk, patient).soup.select("[value=Relapse]")
