from datetime import date, timedelta

from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from apps.exchange.imports import uploads
from tests.support.factories import PatientFactory


def upload(desk, link, text, **fields):
    file = SimpleUploadedFile("list.csv", text.encode())
    return desk.open("/c/test/files/").follow(link).press(file=file, **fields)


def test_from_upload_through_questions_to_patients(desk, clinic):
    page = upload(desk, "Import patients", "nr,dob,sex,ward\n007,03/04/1961,2,<b>7</b>")
    assert page.rows()[3][2] == "<b>7</b>"
    assert page.press().errors == ["Say which column holds the patient's code."]
    assert page.press(column_0="sex").errors[-1] == "Two columns are matched to “Sex”."

    page = page.press(column_0="code")
    assert "could be 3 April 1961 or 4 March 1961" in page.text
    assert not page.soup.select("[name=confirm]")
    preview = page.press(date_order="dmy", meaning_0="female")
    assert preview.rows() == [["007", "3 Apr 1961", "Female", "<b>7</b>"]]
    assert not clinic.patients.exists()

    assert "1 patient added" in preview.press("Import").text
    assert "1 patient added" in preview.press("Import").text
    assert clinic.patients.get().date_of_birth == date(1961, 4, 3)
    job = clinic.imports.get()
    assert (bytes(job.data), job.survey, job.report) == (b"", {}, {})


def test_a_large_file_goes_through_the_queue(desk, clinic):
    rows = "".join(f"P{number},2024-06-01,5,{'x' * 500}\n" for number in range(300))

    page = upload(desk, "Import responses", f"id,date,q1,note\n{rows}", instrument="vas").press()

    assert "day comes first" not in page.text
    assert "300 responses added" in page.press("Import").text
    assert clinic.responses.filter(scores__raw=5).count() == 300


def test_only_what_was_previewed_can_be_confirmed(desk, clinic):
    columns = upload(desk, "Import patients", "code,name,sex\nA,Simulated,1")
    old = columns.press()
    new = columns.press(column_1="")

    assert "has changed since" in old.press("Import").text
    assert new.press("Import", meaning_0="male").rows() == [["A", "Male"]]
    assert not clinic.patients.exists()


def test_a_difference_that_appears_after_the_preview_stops_the_import(desk, clinic):
    preview = upload(desk, "Import patients", "code,name\nA,New\nB,Other").press()
    PatientFactory(clinic=clinic, code="A", name="Old")

    assert "but A has “Old”" in preview.press("Import").text
    assert clinic.patients.get().name == "Old"


def test_a_very_wide_file_can_be_matched(desk):
    header = ",".join(f"v{number}" for number in range(1100))

    page = upload(desk, "Import patients", f"{header},code\n{'x,' * 1100}A")

    assert "601 more columns will be ignored" in page.text
    assert "1 patient to add" in page.press().text


def test_an_unreadable_file_says_why_and_can_be_deleted(desk, clinic):
    page = upload(desk, "Import patients", "\n\n")

    assert "This file is empty" in page.text
    assert "deleted" in page.press("Cancel").text
    assert not clinic.imports.exists()


def test_an_abandoned_file_is_deleted_after_a_day(desk, clinic):
    upload(desk, "Import patients", "code\nA").press().press("Import")
    upload(desk, "Import patients", "code\nB")

    uploads.forget_abandoned(now=timezone.now() + timedelta(hours=23))
    assert clinic.imports.count() == 2
    uploads.forget_abandoned(now=timezone.now() + timedelta(hours=25))
    assert clinic.imports.get().is_finished


def test_the_page_asks_which_columns_are_the_items(desk):
    text = "id,date,Q1,Q2,Q3,Q4,Q5,Q6\nA,2024-05-01,1,0,1,2,3,4"
    file = SimpleUploadedFile("survey.csv", text.encode())
    page = (
        desk.open("/c/test/files/").follow("Import responses").press(file=file, instrument="mfis-5")
    )

    assert "Which 5 of them are its items?" in page.text
    assert page.press().errors == ["Say which columns hold the items."]
    assert "Name 5 columns" in page.press(items="Q1..Q6").errors[0]
    assert page.press(items="Q2..Q6").rows()[0][2:] == ["0", "1", "2", "3", "4"]


def test_answers_uploaded_as_patients_are_pointed_to_the_other_import(desk):
    answers = "code,date,q1,q2,q3,q4,q5\nA,2024-06-01,0,1,2,3,4"

    page = upload(desk, "Import patients", answers)

    assert page.follow("import them as responses").heading == "Import responses"
    for right_place in (
        upload(desk, "Import responses", answers, instrument="mfis-5"),
        upload(desk, "Import patients", "code,name,ward\nA,Simulated,7"),
    ):
        assert "look like answers" not in right_place.text
