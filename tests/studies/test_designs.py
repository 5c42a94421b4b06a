"""Limits, late and rolling lots, and turns that never opened."""

from datetime import date

import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from apps.accounts.models import Agent
from apps.patients.services import edit_patients
from apps.studies import enrolments, lots, presets, protocol
from tests.studies.building import codes_in, draft, form_of, launched, people, utc
from tests.support.factories import complete


def answer(patients, when=None):
    for patient in patients:
        complete(form_of(patient), [5], when=when, scored=False)


def test_the_mfis_lot_draws_no_healthy_control(at, visit, clinic):
    patients = people(clinic, "AB") + people(clinic, "CDEF", diagnosis="control")
    retest = launched(patients, "mfis-c", sample_size=2).waves.last()
    answer(patients)

    visit(f"waves/{retest.pk}/draw/").press().press("Confirm")

    retest.refresh_from_db()
    assert (codes_in(retest), retest.drawn_from) == ("AB", 2)


def test_the_presets_follow_their_papers():
    stroke, mfis = (presets.waves_of(each, ["mfis", "vas"])[1] for each in ("nfi-stroke", "mfis-c"))

    assert (stroke.selection, stroke.sample_size, stroke.first_day) == ("first", 80, 14)
    assert (mfis.sample_size, mfis.first_day, mfis.instruments) == (52, 7, ["mfis"])
    assert presets.waves_of("mfis", ["mfis"])[1].limit == "Any diagnosis but “Healthy control”"


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ({"details": {"centre": ["TROMSØ", "oslo"]}}, "AB"),
        ({"details": {"centre": ["Oslo"], "edss": ["4"]}}, ""),
        ({"sex": "female"}, "B"),
        ({"youngest": 50}, "A"),
        ({"oldest": 49}, "B"),
        ({"diagnoses": ["ms", ""]}, "C"),
    ],
)
def test_a_wave_can_be_limited_by_any_detail(at, clinic, limit, expected):
    patients = [
        *people(clinic, "A", attributes={"Centre": "Tromsø"}, date_of_birth=date(1976, 3, 2)),
        *people(
            clinic, "B", attributes={"centre": "Oslo"}, date_of_birth=date(1976, 3, 3), sex="female"
        ),
        *people(clinic, "C", attributes={"EDSS": "4"}, diagnosis=""),
    ]

    assert codes_in(launched(patients, "single", **limit).waves.get()) == expected


def test_a_corrected_diagnosis_takes_someone_into_a_wave_or_out_of_it(at, clinic):
    a, b = patients = people(clinic, "A") + people(clinic, "B", diagnosis="control")
    retest = launched(patients, "mfis").waves.last()
    answer(patients)
    assert codes_in(retest) == "A"

    edits = {a.pk: {"diagnosis": "control"}, b.pk: {"diagnosis": "stroke"}}
    edit_patients(clinic_id=clinic.pk, edits=edits, by=Agent.COMMAND, now=timezone.now())

    assert codes_in(retest) == "B"


def test_a_limit_can_be_typed_and_taken_off_again(visit, clinic):
    study = draft(people(clinic, "A", attributes={"centre": "North"}), "mfis")
    retest = study.waves.last()
    page = visit(f"waves/{retest.pk}/edit/")

    assert (
        "no patient has a detail called “center”"
        in page.press(details="center: N").errors[0].lower()
    )
    assert "Only forcentre: South" in page.press(diagnoses=[], details="centre: South").text
    assert "Retest reaches nobody who is enrolled" in visit(f"{study.pk}/preview/").text


def test_a_late_lot_warns_and_can_leave_out_those_who_are_too_late(at, visit, clinic):
    *early, late = patients = people(clinic, "ABC")
    retest = launched(patients, "mfis-c", sample_size=1, seed=7).waves.last()
    answer(early)
    at(3, 14, 12)
    answer([late])
    page = visit("").follow("Retest: draw the lot. It is already too late for 2 of 3")

    assert "It is too late for 2 of the 3" in page.text
    assert "1 person will be Missed at once" in page.press(in_time_only="all").text
    page.press(in_time_only="open").press("Confirm")
    assert codes_in(retest) == "C"


def test_a_rolling_lot_draws_each_as_they_complete_until_it_is_full(at, clinic):
    patients = people(clinic, "ABCDEFGH")
    retest = launched(patients, selection="rolling", chance=50, sample_size=2, seed=7).waves.last()

    answer(patients)

    assert codes_in(retest) == "AC"  # By sha256sum, only A, C and F begin with 0 to 7.


@given(st.text(max_size=20), st.integers(1, 99), st.integers(0, 10**6))
def test_a_greater_chance_loses_nobody(code, chance, seed):
    assert lots.falls_on(code, chance, seed) <= lots.falls_on(code, chance + 1, seed)
    assert lots.falls_on(code, 100, seed)


@pytest.fixture
def missed(at, clinic):
    """A retest whose windows had closed when two baselines came in."""
    patients = people(clinic, "AB")
    retest = launched(patients, "mfis", selection="later_lot", sample_size=2).waves.last()
    answer(patients)
    at(3, 20, 12)
    protocol.draw_lot(wave=retest, by=Agent.COMMAND, now=timezone.now())
    return retest


def test_a_turn_that_never_opened_can_be_extended_and_a_refusal_gives_its_reason(at, visit, missed):
    b = missed.study.enrolments.get(patient__code="B")
    enrolments.withdraw(enrolment=b, by=Agent.COMMAND, now=timezone.now())
    page = visit(f"waves/{missed.pk}/?status=MISSED")
    assert "A and B: Their window closed without opening" in page.press("Email", who="all").text

    preview = page.press("Extend", who="all", days=3)
    assert "1 email will go at once" in preview.text
    assert preview.press("Go back").heading == "Retest"
    assert at(3, 20, 12, 30) == []
    text = visit(f"waves/{missed.pk}/").press("Extend", who="all", days=3).press("Confirm").text

    assert "Extended for 1 of 2. 1 had never been invited" in text
    assert "B: They have left the study (withdrew)" in text
    assert len(at(3, 20, 13)) == 1
    assert str(missed.occasions.get(enrolment__patient__code="A").last_day) == "2026-03-23"


def test_a_turn_that_never_opened_can_be_keyed_and_nothing_is_sent(at, visit, missed):
    page = visit(f"waves/{missed.pk}/").follow("Key in paper")
    page = page.press(q1="50", helped="0", change="0", filled_on="100327")
    assert "in the future" in page.text
    assert "Form number" not in page.text
    assert not missed.occasions.exclude(invitation=None), "Nobody counts as invited yet."
    assert missed.study.clinic.audit_entries.latest("pk").action == "patients.listed"

    page.press(filled_on="100326")

    assert "already been keyed in" in page.press(filled_on="100326").text
    assert missed.occasions.get(enrolment__patient__code="A").completed_at == utc(3, 10, 12)
    assert at(3, 20, 13) == []


def test_a_program_that_posts_the_released_fields_gets_no_preview(visit, client, clinic):
    patients = people(clinic, "AB")
    study = launched(patients, "mfis", selection="later_lot", sample_size=2)
    answer(patients)
    retest, root = study.waves.last(), "/c/test/studies"
    client.force_login(clinic.members.get().user)
    wave = {"name": "Third", "instruments": "vas", "anchor": "enrolment", "selection": "everyone"}

    client.post(f"{root}/waves/{retest.pk}/draw/")
    client.post(f"{root}/{study.pk}/waves/add/", wave | {"first_day": 5, "last_day": 9})

    third = study.waves.get(name="Third")
    assert (retest.occasions.count(), third.occasions.count()) == (2, 2)
    page = visit(f"waves/{third.pk}/edit/")
    assert page.press("Delete").heading == "Delete Third: check first"
    client.post(f"{root}/waves/{third.pk}/edit/", {"delete": ""})
    assert study.waves.count() == 2


def test_a_new_study_asks_background_once_and_gives_staff_their_own_wave(desk, clinic):
    page = desk.open("/c/test/instruments/-/build/")
    page.press(name="Walk", text_="Seconds", style="number", for_staff="on")

    forms = ["mfis", "about-you", "walk"]
    desk.open("/c/test/studies/new/").press(name="A study", preset="nfi", instruments=forms)

    assert [(wave.name, wave.instruments) for wave in clinic.studies.get().waves.all()] == [
        ("Baseline", ["mfis", "about-you"]),
        ("Retest", ["mfis"]),
        ("Visit", ["walk"]),
    ]


def test_a_presets_own_instrument_comes_before_its_comparators(desk, clinic):
    forms = ["fss", "nfi-ms", "about-you"]

    desk.open("/c/test/studies/new/").press(name="A study", preset="nfi", instruments=forms)

    packs = [wave.pack for wave in clinic.studies.get().waves.all()]
    assert packs == [["NFI-MS", "FSS", "About you"], ["NFI-MS", "FSS"]]
