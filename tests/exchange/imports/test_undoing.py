from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from apps.administrations.responses import correct_response
from apps.administrations.voiding import move_response, void_responses
from apps.exchange.personal.erasure import erase_patient
from apps.patients.services import edit_patient
from tests.corrections.steps import BY, mfis, mfis_file, noon, totals, waiting
from tests.exchange.api.calling import Caller, token_for
from tests.exchange.imports.test_pages import upload
from tests.support.factories import ClinicFactory, PatientFactory, invite
from tests.support.references import orphans

REPLACE = "--if-changed=replace"


def undo(*options, clinic="test"):
    output = StringIO()
    call_command("import", "undo", f"--clinic={clinic}", *options, stdout=output, stderr=StringIO())
    return output.getvalue()


def codes(clinic):
    return sorted(clinic.patients.values_list("code", flat=True))


def test_a_wrong_file_goes_and_the_same_file_can_come_in_again(clinic, patient, run):
    file = mfis_file((patient.code, noon(1, 5), 20), ("NEW", noon(1, 5), 30))
    said = run("responses mfis", file)
    assert f"import undo --clinic test --import {clinic.imports.get().pk}" in said

    preview = undo("--dry-run")
    assert totals(patient) == [20]
    assert undo() == preview

    assert preview.splitlines() == [
        "Deleted: 1 patient, with their 1 response (NEW).",
        "Voided, and kept on record: 1 response.",
    ]
    assert (codes(clinic), totals(patient), patient.responses.count()) == ([patient.code], [], 1)
    assert (list(patient.standings.all()), orphans()) == ([], [])
    assert "2 responses added" in run("responses mfis", file)


def test_a_replaced_response_goes_back_and_can_be_replaced_again(patient, run):
    mfis(patient, 20, 1, 5)
    file = mfis_file((patient.code, noon(1, 5), 70))
    run("responses mfis", file, REPLACE)

    undo("--reason=Another clinic's file")

    assert [total for total, _ in waiting(patient)] == totals(patient) == [20]
    assert "Another clinic's file" in patient.responses.current().get().reason
    assert "1 changed" in run("responses mfis", file, REPLACE)


def test_details_go_back_unless_edited_since(clinic, run):
    patient = PatientFactory(clinic=clinic, name="First", attributes={"ward": "1", "bed": "2"})
    header = "code,name,sex,dob,ward,centre"
    run("patients", f"{header}\n{patient.code},Second,male,1950-06-21,9,North", REPLACE)
    patient.refresh_from_db()
    patient.sex = "other"
    edit_patient(patient=patient, fields=["sex"], by=BY)

    assert f"Kept: 1 detail edited since ({patient.code})." in undo()

    patient.refresh_from_db()
    assert (patient.name, patient.sex, patient.date_of_birth) == ("First", "other", None)
    assert patient.attributes == {"ward": "1", "bed": "2"}


def test_what_has_been_built_on_is_named_and_kept(clinic, run):
    run("responses mfis", mfis_file(*((code, noon(1, 5), 20) for code in "ABC")))
    invite(clinic.patients.get(code="A"), "vas")
    response = clinic.responses.get(patient__code="B")
    correct_response(
        response=response,
        answers=response.answers,
        helped=True,
        completed_at=response.completed_at,
        reason="Checked",
        by=BY,
        now=timezone.now(),
    )

    said = undo()

    assert "Kept: 2 patients with other forms, studies, events or details since (A and B)." in said
    assert "Kept: 1 response corrected since (B)." in said
    assert codes(clinic) == ["A", "B"]
    assert clinic.responses.current().get().corrects == response


@pytest.mark.parametrize("order", [(2, 1, 0), (0, 2, 1, 0)])
def test_imports_that_build_on_each_other_can_all_be_undone(clinic, run, order):
    run("patients", "code,name\nA,Simulated")
    run("responses mfis", mfis_file(("A", noon(1, 5), 20)))
    run("responses mfis", mfis_file(("A", noon(1, 5), 30)), REPLACE)
    numbers = list(clinic.imports.order_by("pk").values_list("pk", flat=True))

    for place in order:
        undo(f"--import={numbers[place]}")

    assert (codes(clinic), clinic.responses.count()) == ([], 0)


def test_a_detail_that_a_later_import_changed_goes_back_once_that_is_undone(clinic, run):
    patient = PatientFactory(clinic=clinic, name="First")
    for name in ("Second", "Third"):
        run("patients", f"code,name\n{patient.code},{name}", REPLACE)
    earlier, later = (f"--import={job.pk}" for job in clinic.imports.order_by("pk"))

    assert "Kept: 1 detail edited since" in undo(earlier)
    undo(later), undo(earlier)

    assert clinic.patients.get().name == "First"


def move(response, to):
    return move_response(response=response, to=to, reason="Wrong code", by=BY, now=timezone.now())


def test_a_response_that_was_moved_on_is_named_and_kept(clinic, patient, run):
    run("responses mfis", mfis_file(("A", noon(1, 5), 20)))
    move(move(clinic.responses.get(), PatientFactory(clinic=clinic)), patient)

    assert f"Kept: 1 response moved or restored since ({patient.code})." in undo()
    assert totals(patient) == [20]


def test_it_deletes_no_original_from_under_another_patient(clinic, patient, run):
    run("patients", "code\nA")
    moved = move(mfis(patient, 20, 1, 5), clinic.patients.get(code="A"))
    void_responses(
        clinic_id=clinic.pk, responses=[moved.pk], reason="Not theirs", by=BY, now=timezone.now()
    )

    assert "Kept: 1 patient" in undo()
    assert patient.responses.count() == 1


def test_refusals_name_their_cause(clinic, run):
    with pytest.raises(CommandError, match="no import to undo"):
        undo()
    run("patients", "code\nA")
    number = f"--import={clinic.imports.get().pk}"
    with pytest.raises(CommandError, match="no finished import number"):
        undo(number, clinic=ClinicFactory().slug)
    run("patients", "code\nB")
    undo()
    with pytest.raises(CommandError, match="the latest, has already been undone"):
        undo()
    undo(number)
    with pytest.raises(CommandError, match="already been undone"):
        undo(number)
    clinic.imports.update(responses=None)
    with pytest.raises(CommandError, match="kept no record"):
        undo(number)


def test_the_page_says_beforehand_what_will_go(desk, clinic):
    api = Caller(token_for(clinic))
    done = upload(desk, "Import patients", "code\nA\nB").press().press("Import")
    ids = sorted(clinic.patients.values_list("pk", flat=True))

    page = done.follow("Undo this import")
    assert "Deleted: 2 patients (A and B)." in page.text
    assert page.press().errors == ["Give a reason."]
    assert page.press(reason="Wrong file").heading == "Import undone"
    assert "already undone" in page.press(reason="Again, from an old tab").text

    assert codes(clinic) == []
    assert sorted(row["id"] for row in api.rows("patients/deleted")) == ids
    assert clinic.audit_entries.filter(action="import.undone").count() == 1


def test_erasure_removes_what_imports_remember(clinic, run):
    run("patients", "code,name\nA,Simulated")

    erase_patient(patient=clinic.patients.get(), by=BY)

    job = clinic.imports.get()
    assert (job.file_name, job.patients.count()) == ("", 0)


def test_a_year_of_birth_that_a_full_date_replaced_comes_back(clinic, run):
    run("patients", "code,dob\nA,1961")
    run("patients", "code,dob\nA,1961-04-20")

    undo()

    assert clinic.patients.values_list("date_of_birth", "attributes").get() == (
        None,
        {"born": "1961"},
    )
