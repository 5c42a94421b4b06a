"""Changing a running study: the preview, and that what happens is what it showed."""

import pytest
from django.utils import timezone

from apps.accounts.models import Agent
from apps.administrations.models import Message
from apps.studies import enrolments, protocol
from apps.studies.models import Wave
from tests.studies.building import act, codes_in, enrol, form_of, launched, people, utc
from tests.support.factories import complete

pytestmark = pytest.mark.usefixtures("at")


def change(visit, wave, **fields):
    return visit(f"waves/{wave.pk}/edit/").press("See who", **fields)


def add(visit, study, **fields):
    given = {"name": "Extra", "instruments": "vas"} | fields
    return visit(f"{study.pk}/waves/add/").press("See who", **given)


def test_a_new_wave_sends_nothing_until_confirmed_and_then_what_was_shown(at, visit, clinic):
    study = launched(
        people(clinic, "AB") + people(clinic, "C", email=""), "single", reminder_days=[]
    )
    at(3, 2, 12)

    preview = add(visit, study, reminder_days="3, 6", reason="Amendment 1")

    assert "2 emails will go at once" in preview.text
    assert "1 letter will be ready to print" in preview.text
    assert "email at once Reminder by email on 5 Mar Reminder by email on 8 Mar" in preview.text
    assert (at(3, 2, 12, 5), study.waves.count()) == ([], 1)
    assert "Wave added" in preview.press("Confirm and send").text
    assert "already has a wave with that name" in preview.press("Confirm").errors[0]
    assert [len(at(3, day, 13)) for day in range(2, 10)] == [2, 0, 0, 2, 0, 0, 2, 0]
    assert "Reminders: After 3 and 6 days.Reason: Amendment 1" in visit(f"{study.pk}/history/").text


def test_a_wave_that_reaches_nobody_says_so_and_why(at, visit, clinic):
    study = launched(people(clinic, "AB"), "single")
    at(4, 20)

    text = add(visit, study).text

    assert "This reaches nobody now" in text
    assert "Its window has already closed: 2 people." in text


def test_a_preview_that_is_out_of_date_is_shown_again(visit, clinic):
    study = launched(people(clinic, "A"), "single")
    preview = add(visit, study)
    enrol(study, people(clinic, "B"))

    again = preview.press("Confirm")

    assert "Something has changed" in again.text
    assert "2 emails will go" in again.text
    assert study.waves.count() == 1
    assert again.press("Go back").soup.select_one("[name=name]")["value"] == "Extra"


def test_the_lot_of_a_new_wave_is_the_one_that_was_shown(visit, clinic):
    study = launched(people(clinic, "ABCDEFGH"), "single")
    preview = add(visit, study, selection="lot", sample_size=3)

    preview.press("Confirm")

    assert ", ".join(codes_in(study.waves.last())) == preview.rows()[0][0]


def test_a_new_reminder_reaches_forms_that_are_out_and_one_that_is_past_is_not_sent(
    at, visit, clinic
):
    a, b, _ = patients = people(clinic, "ABC")
    study = launched(patients, "single", reminder_days=[])
    at(3, 2, 12)
    complete(form_of(a), [5])
    enrolments.withdraw(enrolment=b.enrolments.get(), by=Agent.COMMAND, now=timezone.now())
    at(3, 10, 12)

    preview = change(visit, study.waves.get(), reminder_days="3, 10, 20")
    preview.press("Confirm")

    [(who, _, plan, _)] = preview.rows()
    assert who == "C"
    assert plan.endswith("2026 Reminder by email on 12 Mar Reminder by email on 22 Mar")
    assert [day for day in (10, 11, 12, 13) if at(3, day, 13)] == [12]
    change(visit, study.waves.get(), reminder_days="").press("Confirm")
    assert at(3, 22, 13) == []


def test_a_reminder_for_today_is_said_to_go_at_once_unless_the_study_is_paused(at, visit, patient):
    study = launched([patient], "single")
    at(3, 2, 12)
    at(3, 5, 12)

    assert "1 email will go at once" in change(visit, study.waves.get(), reminder_days="3").text
    act(protocol.pause, study)
    assert (
        "nothing goes until you resume" in change(visit, study.waves.get(), reminder_days="3").text
    )


def test_raising_n_takes_the_next_in_order_and_it_cannot_fall_below_those_given(at, visit, clinic):
    patients = people(clinic, "ABC")
    retest = launched(patients, selection="first", sample_size=1).waves.last()
    for hour, patient in enumerate(reversed(patients), start=13):
        complete(form_of(patient), [5], when=utc(3, 2, hour))
    at(3, 16, 12)

    change(visit, retest, sample_size=2).press("Confirm and send")

    assert codes_in(retest) == "BC"
    assert "fewer than the 2 places" in change(visit, retest, sample_size=1).errors[0]


def test_raising_a_lot_keeps_those_drawn_and_takes_the_next_by_hash(visit, clinic):
    wave = launched(
        people(clinic, "ABCDE"), "single", selection="lot", sample_size=2, seed=7
    ).waves.get()
    assert codes_in(wave) == "AC"  # by sha256sum of 7:A to 7:E

    change(visit, wave, sample_size=3).press("Confirm")

    assert codes_in(wave) == "ABC"


def test_a_repeat_can_be_ended_and_extended(at, visit, patient):
    wave = launched([patient], "routine", reminder_days=[]).waves.get()
    at(3, 2, 12)

    change(visit, wave, repeat_until="2026-06-01").press("Confirm")
    assert wave.occasions.count() == 1
    preview = change(visit, wave, repeat_until="", repeat_times=3)
    assert "Invitation by email on 2 Jun Then 1 more turn" in preview.text
    assert preview.press("Download").response.getvalue().rstrip().endswith(b"2026-06-02,,1")
    preview.press("Confirm")

    assert [len(at(month, 2, 12)) for month in (6, 9, 12)] == [1, 1, 0]


def test_a_pack_is_reordered_only_for_those_who_have_not_got_it(at, visit, patient):
    wave = launched([patient], "routine", instruments=["vas", "mfis-5", "fss"]).waves.get()

    change(visit, wave, place_fss="1").press("Confirm")
    at(6, 2, 12)

    assert [
        [form.edition.instrument for form in each.forms.all()]
        for each in patient.invitations.order_by("pk")
    ] == [["vas", "mfis-5", "fss"], ["fss", "vas", "mfis-5"]]
    assert "not removed" in change(visit, wave, instruments="vas").errors[0]
    assert "are settled" in change(visit, wave, first_day=1).errors[0]


def test_a_later_last_day_opens_a_closed_turn_again(at, visit, patient):
    wave = launched([patient], "single").waves.get()
    at(3, 2, 12)
    at(4, 2, 12)

    change(visit, wave, last_day=40, reminder_days="35").press("Confirm")

    assert str(patient.invitations.get().last_day) == "2026-04-11"
    assert Message.objects.get(status="waiting").due_at == utc(4, 6, 8)


def test_deleting_a_wave_shows_who_loses_it(visit, patient):
    study = launched([patient])
    complete(form_of(patient), [5])

    preview = visit(f"waves/{study.waves.last().pk}/edit/").press("Delete")

    assert preview.rows()[0][:3] == [patient.code, "Retest", "Nothing"]
    assert Wave.objects.count() == 2
    preview.press("Confirm")
    assert (Wave.objects.count(), study.changes.last().what) == (1, "Retest was deleted.")


def test_the_history_has_every_kind_of_change(visit, patient):
    study = launched([patient], "single")
    visit(f"{study.pk}/edit/").press(target_pairs=50)
    visit(f"waves/{study.waves.get().pk}/words/").press("Save", subject="Our questions")
    act(protocol.pause, study)

    assert [each.what.splitlines()[0] for each in study.changes.all()] == [
        "The study was launched.",
        "Baseline was added.",
        "Pairs wanted: 50 (was: No target).",
        "Baseline: reworded “Invitation email” in English.",
        "The study was paused.",
    ]


def test_several_mistakes_at_once_are_each_put_in_plain_words(visit, patient):
    page = add(visit, launched([patient]), selection="rolling", first_day=40, details="North")

    assert [error.rpartition(": ")[2][:12] for error in page.errors] == [
        "The last day",
        "Enter how ma",
        "Enter each p",
        "value”.",
    ]


def test_a_mistake_in_a_field_that_no_longer_applies_is_ignored(visit, patient):
    study = launched([patient], "single")

    add(visit, study, on_date="never", sample_size=0, repeat_times=2).press("Confirm")

    added = study.waves.get(name="Extra")
    assert (added.on_date, added.sample_size, added.repeat_times) == (None, None, None)
