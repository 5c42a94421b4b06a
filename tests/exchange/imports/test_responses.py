from datetime import UTC, datetime
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from apps.scoring.services import unscored
from tests.support.concurrency import at_once
from tests.support.factories import ClinicFactory, PatientFactory, respond

MFIS_5 = "responses mfis-5"
HEADER = "patient_code,completed_at,q1,q2,q3,q4,q5\n"
ONE = HEADER + "007,2024-06-01 09:30:15,0,1,2,3,4\n"
REDCAP = """pid,redcap_event_name,mfis_timestamp,q1,q2,q3,q4,q5,mfis_complete
1,enrolment_arm_1,,,,,,,
1,month_1_arm_1,2024-01-10 10:00:00,1,1,1,1,1,2
1,month_2_arm_1,,2,2,2,2,2,2
1,month_3_arm_1,[not completed],3,3,,,,0
"""


def totals(clinic):
    responses = clinic.responses.current().order_by("completed_at")
    return [response.scores.get(scale="total").raw for response in responses]


def test_a_response_is_stored_scored_and_logged_once(run, clinic):
    assert "1 new patient: 007" in run(MFIS_5, ONE)
    assert "0 responses added, 0 changed, 1 already here" in run(MFIS_5, ONE)

    response = clinic.responses.get()
    assert response.answers == {"q1": 0, "q2": 1, "q3": 2, "q4": 3, "q5": 4}
    assert response.completed_at == datetime(2024, 6, 1, 8, 30, 15, tzinfo=UTC)  # London, in summer
    form = response.administration
    assert (response.mode, form.state, form.invitation) == ("imported", "submitted", None)
    assert totals(clinic) == [10]
    assert clinic.audit_entries.get(action="response.recorded").details == {"response": response.pk}


@pytest.mark.parametrize("rounded", ["2024-06-01 09:30", "2024-06-01"])
def test_a_copy_that_lost_its_seconds_or_its_time_adds_nothing(run, rounded):
    run(MFIS_5, ONE)

    assert "1 already here" in run(MFIS_5, f"{HEADER}007,{rounded},0,1,2,3,4")


def test_one_bad_row_stops_them_all(run, clinic):
    text = ONE + "008,2024-06-01,0,99,0,0,0\n009,2099-01-01,0,0,0,0,0"

    with pytest.raises(CommandError, match=r"(?s)Row 3, column q2.*Row 4, .* in the future"):
        run(MFIS_5, text)

    assert not clinic.patients.exists()
    assert not clinic.editions.exists()


def test_a_missing_code_is_a_skip_and_gives_no_score(run, clinic):
    run(MFIS_5, HEADER + "A,2024-06-01,0,99,0,0,0", "--missing=99")

    assert clinic.responses.get().skipped == ["q2"]
    assert totals(clinic) == [None]


def test_a_changed_row_becomes_a_revision_that_the_old_file_cannot_undo(run, clinic):
    run(MFIS_5, ONE)
    changed = ONE.replace(",3,4", ",,0")
    with pytest.raises(CommandError, match="differs in q5"):
        run(MFIS_5, changed)
    run(MFIS_5, changed, "--if-changed=keep")
    assert totals(clinic) == [10]

    run(MFIS_5, changed, "--if-changed=replace")
    run(MFIS_5, ONE, "--if-changed=replace")

    assert totals(clinic) == [6]
    assert clinic.responses.current().get().corrects.answers["q5"] == 4


def test_two_rows_for_one_moment_must_agree(run):
    with pytest.raises(CommandError, match="Row 2 has the same patient and time"):
        run(MFIS_5, ONE + "007,2024-06-01 09:30:15,4,4,4,4,4")


def test_new_codes_can_be_refused(run):
    with pytest.raises(CommandError, match="There is no patient 007"):
        run(MFIS_5, ONE, "--known-patients-only")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--undated=skip"], [5]),
        (["--undated=2024-05-01"], [5, 10, None]),
        (["--undated=2024-05-01", "--complete-only"], [5, 10]),
    ],
)
def test_redcap_events_with_no_date(run, clinic, options, expected):
    with pytest.raises(CommandError, match=r"(?s)Row 4, column mfis_timestamp.*--undated"):
        run(MFIS_5, REDCAP)

    run(MFIS_5, REDCAP, *options)
    run(MFIS_5, REDCAP, *options)

    assert totals(clinic) == expected


def test_help_and_language(run, clinic):
    run("responses vas", "code,date,q1,helped,language\nA,2024-06-01,5,yes,nb")

    assert (clinic.responses.get().helped, clinic.patients.get().language) == (True, "nb")


@pytest.mark.parametrize(
    ("instrument", "values"),
    [("nfi-stroke", [None] + [2] * 11), ("mfis", [3] * 21), ("fcim", [1] * 20), ("vas", [None])],
)
def test_our_own_export_comes_back_the_same(run, clinic, instrument, values):
    def export(source):
        output = StringIO()
        call_command("export", instrument, f"--clinic={source.slug}", stdout=output)
        return output.getvalue()

    respond(PatientFactory(clinic=clinic, code="=007"), instrument, values)
    exported, empty = export(clinic), ClinicFactory()

    run(f"responses {instrument}", exported, into=empty)

    assert not unscored().exists()
    assert export(empty) == exported
    assert empty.patients.get().code == "=007"
    assert "1 already here" in run(f"responses {instrument}", exported)


def test_a_live_clinic_refuses_answers_to_sample_wording(run):
    with pytest.raises(CommandError, match="sample wording"):
        run(
            "responses vas",
            "id,date,q1,wording\nA,2024-06-01,5,sample",
            into=ClinicFactory(kind="live"),
        )


@pytest.mark.django_db(transaction=True)
def test_two_imports_at_once_add_each_response_once(clinic, tmp_path):
    PatientFactory(clinic=clinic, code="007")
    path = tmp_path / "file.csv"
    path.write_text(HEADER + "".join(f"007,{year}-01-01,0,0,0,0,0\n" for year in range(1950, 2020)))

    def run():
        call_command("import", *MFIS_5.split(), str(path), "--clinic=test", stdout=StringIO())

    at_once(run, run, run)

    assert clinic.responses.count() == 70


def test_missing_codes_are_split_as_score_splits_them(run, clinic):
    text = "code,date,q1,q2,q3,q4,q5\nA,2024-05-01,99,-9,left out,DK,0"

    run("responses mfis-5", text, "--missing=99 -9, left out")

    assert clinic.responses.get().skipped == ["q1", "q2", "q3", "q4"]
