"""Bringing in a study that is under way."""

from datetime import date

import pytest
from django.utils import timezone

from apps.administrations import drafts
from apps.administrations.states import AlreadyFinished
from apps.administrations.voiding import forms_awaiting, move_response, void_responses
from apps.core.jobs import Progress
from apps.core.spreadsheets.reading import read_table
from apps.corrections.merging import merge_patients
from apps.exchange.api.models import Change
from apps.exchange.imports.choices import Choices
from apps.exchange.imports.services import import_table
from apps.exchange.imports.undoing import undo_import
from apps.studies.earlier_answers import bring_in
from apps.studies.models import Occasion
from apps.studies.pairs import pairs_of
from tests.corrections.steps import BY, link_in
from tests.studies.building import TEXTS, codes_in, draft, form_of, launched, people, utc
from tests.support.factories import respond

pytestmark = pytest.mark.usefixtures("at")


def imported(clinic, *rows):
    """From each row's code, month and day."""
    lines = ["code,date,q1,wording", *(f"{c},2026-{m:02}-{d:02},50,sample" for c, m, d in rows)]
    report = import_table(
        clinic=clinic,
        instrument="vas",
        table=read_table("\n".join(lines).encode(), name="file.csv"),
        choices=Choices(columns={"patient_code": 0, "completed_at": 1, "q1": 2}),
        dry_run=False,
        progress=Progress(),
        **acting(),
    )
    assert report.problems == []


def acting():
    return {"by": BY, "now": timezone.now()}


def bring(study, **options):
    return bring_in(study=study, since=date(2026, 1, 1), **options, **acting())


def intervals(study):
    pairs = pairs_of(study.waves.last()).pairs
    return [(each.test.enrolment.patient.code, each.days, each.in_window) for each in pairs]


def test_a_draft_is_launched_with_its_answers_and_asks_only_for_what_is_missing(at, visit, clinic):
    _, b, c, d = patients = people(clinic, "ABCD")
    imported(clinic, ("A", 1, 5), ("A", 1, 25), ("A", 2, 27), ("B", 2, 14), ("D", 1, 2))
    respond(c, "vas", [5], when=utc(2, 25, 12))
    study = draft(patients)

    preview = visit(f"{study.pk}/bring-in/").press(since="2026-01-03")

    assert "4 responses will join a wave, and 1 will not" in preview.text
    assert "2 emails will go at once" in preview.text
    assert not Occasion.objects.exists()
    preview.press("Confirm and launch")
    assert intervals(study) == [("A", 20, True)]
    assert sorted(email.to[0] for email in at(3, 2, 13)) == sorted([b.email, d.email])
    assert c.email in [email.to[0] for email in at(3, 11, 13)]


def test_in_a_running_study_they_take_the_place_of_blank_forms_and_stop_reminders(at, clinic):
    study = launched(people(clinic, "A"))
    at(3, 2, 12)
    imported(clinic, ("A", 1, 5), ("A", 2, 4))

    assert len(bring(study).left_out) == 1
    assert len(bring(study, leeway=2).joined) == 1
    assert intervals(study) == [("A", 30, False)]
    assert at(3, 9, 12) == []


def test_those_already_retested_take_the_first_places(clinic):
    patients = people(clinic, "ABC")
    imported(clinic, ("A", 2, 20), ("B", 2, 19), ("C", 1, 5), ("C", 1, 25))
    study = draft(patients, selection="first", sample_size=2)

    bring(study)

    assert codes_in(study.waves.last()) == "BC"


def test_a_repeat_is_counted_from_the_first_answers_and_carries_on(clinic):
    patients = people(clinic, "A")
    imported(clinic, ("A", 1, 5), ("A", 2, 7))
    study = draft(patients, "routine", repeat_months=1, last_day=10, reminder_days=[])

    bring(study)

    turns = Occasion.objects.order_by("number")
    assert [(str(t.first_day), bool(t.completed_at)) for t in turns] == [
        ("2026-01-05", True),
        ("2026-02-05", True),
        ("2026-03-05", False),
    ]


def test_nothing_joins_without_consent_and_half_a_pack_is_not_complete(clinic):
    patients = people(clinic, "A")
    imported(clinic, ("A", 1, 5))

    assert "No consent" in bring(draft(patients, texts=TEXTS)).left_out[0].note
    assert "not complete" in bring(draft(patients, instruments=["vas", "fss"])).joined[0].note
    assert bring(draft(patients)).joined == []  # It is in the other study now.


@pytest.fixture
def brought(clinic):
    patients = people(clinic, "AB")
    imported(clinic, ("A", 1, 5), ("A", 1, 25))
    study = draft(patients)
    bring(study)
    return study, *patients


def test_undoing_the_import_takes_back_a_whole_chain_of_waves(at, clinic):
    study = draft(people(clinic, "A"))
    imported(clinic, ("A", 2, 1), ("A", 2, 20))
    after = {"anchor": "completion", "after": study.waves.last(), "first_day": 14}
    third = study.waves.create(name="Third", instruments=["vas"], **after)
    bring(study)
    assert third.occasions.exists()

    plan = undo_import(job=clinic.imports.get(), reason="Wrong file", **acting())

    assert plan.goes[1].startswith("That includes 2 brought into a study.")
    assert [str(turn) for turn in Occasion.objects.all()] == ["Baseline"]
    assert at(3, 6, 12) == []


def test_undoing_the_import_empties_the_waves_and_a_corrected_file_fills_them(at, clinic, brought):
    study, a, _ = brought

    undo_import(job=clinic.imports.get(), reason="Wrong dates", **acting())

    assert intervals(study) == []
    assert a.email not in [email.to[0] for email in at(3, 2, 13)]
    imported(clinic, ("A", 1, 10), ("A", 1, 26))
    bring(study)
    assert intervals(study) == [("A", 16, True)]


def test_a_voided_one_leaves_a_form_that_can_be_answered_and_can_be_restored(clinic, brought):
    study, a, _ = brought
    retest = a.responses.latest("completed_at")

    void_responses(clinic_id=clinic.pk, responses=[retest.pk], reason="Slip", **acting())

    assert intervals(study) == []
    blank = forms_awaiting(a, retest).get()
    assert blank.edition.questionnaire.wording
    move_response(response=retest, to=a, form=blank, reason="It was right", **acting())
    assert intervals(study) == [("A", 20, True)]


def test_one_that_is_moved_completes_the_right_persons_turn(brought):
    study, a, b = brought
    baseline = a.responses.earliest("completed_at")

    move_response(
        response=baseline, to=b, form=forms_awaiting(b, baseline).get(), reason="Slip", **acting()
    )

    done = study.waves.first().occasions.exclude(completed_at=None)
    assert (done.get().enrolment.patient, intervals(study)) == (b, [])


def test_the_rest_of_half_a_pack_is_sent_printed_and_answered(at, visit, clinic, phone):
    [a] = people(clinic, "A")
    imported(clinic, ("A", 2, 27))
    study = draft([a], instruments=["vas", "mfis-5"])
    bring(study)

    printed = visit(f"waves/{study.waves.first().pk}/").press("Print forms", who="all")
    [email] = at(3, 2, 13)
    phone.open(link_in(email)).start().answer(1, 1, 1, 1, 1).finish()

    assert printed.status == 200
    assert study.waves.first().occasions.get().completed_at == utc(3, 2, 13)


def test_the_api_is_told_that_a_response_has_joined(clinic):
    [a] = people(clinic, "A")
    imported(clinic, ("A", 1, 5))
    Change.objects.all().delete()

    bring(draft([a]))

    assert Change.objects.get(kind="response").record_id == a.responses.get().pk


def test_a_form_that_is_begun_is_kept_and_one_that_was_replaced_is_finished(clinic):
    study = launched(patients := people(clinic, "AB"))
    begun, replaced = map(form_of, patients)
    item = begun.edition.definition.items[0]
    drafts.save_answer(form=begun, item=item, value=5)
    imported(clinic, ("A", 3, 2), ("B", 3, 2))

    assert [each.code for each in bring(study).joined] == ["B"]
    with pytest.raises(AlreadyFinished):
        drafts.save_answer(form=replaced, item=item, value=5)


def test_they_survive_a_merge(brought):
    study, a, b = brought

    merge_patients(kept=b, duplicate=a, reason="Twins", **acting())

    assert intervals(study) == [("B", 20, True)]


def test_they_can_be_taken_out_again(visit, brought):
    study, a, _ = brought

    visit(f"participants/{a.enrolments.get().pk}/").press("Take them out", reason="Another study's")

    assert (intervals(study), a.responses.current().count()) == ([], 2)
    assert len(bring(study).joined) == 2


def test_paper_from_before_the_launch_can_be_keyed_once_its_handing_out_is_recorded(visit, patient):
    wave = launched([patient]).waves.first()
    listing = visit(f"waves/{wave.pk}/")
    assert (
        "too early"
        in listing.follow("Key in").press(q1="50", helped="0", filled_on="100226").errors[0]
    )

    listing.press("Record as handed out", who="all", day="2026-02-01")
    listing.follow("Key in").press(q1="50", helped="0", filled_on="100226")

    assert wave.occasions.get().completed_at == utc(2, 10, 12)


def test_the_preview_says_above_its_button_why_answers_are_left_out(visit, clinic):
    study = draft(people(clinic, "A"), texts=TEXTS)
    imported(clinic, ("A", 1, 5), ("A", 1, 25))

    text = visit(f"{study.pk}/bring-in/").press("See what", since="2026-01-01").text

    assert text.index("2 left out: No consent is recorded.") < text.index("Confirm and launch")
