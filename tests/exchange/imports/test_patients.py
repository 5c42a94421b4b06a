from datetime import date

import pytest
from django.core.management import CommandError
from django.db import connection
from hypothesis import example, given
from hypothesis import strategies as st

from apps.exchange.imports.cells import code_key
from tests.support.factories import PatientFactory

LIST = """Code,Name,E-mail,DOB,Sex,Diagnosis,Language,Centre
007,First Simulated,a@example.org,23/04/1961,F,Multiple sclerosis,zh-HK,North
008,,,,,,,
"""


def test_every_field_arrives_and_a_second_import_adds_nothing(run, clinic):
    assert "2 patients added" in run("patients", LIST)
    assert "0 patients added, 0 changed, 2 already here" in run("patients", LIST)

    fields = (
        "code",
        "name",
        "email",
        "date_of_birth",
        "sex",
        "diagnosis",
        "language",
        "attributes",
    )
    assert list(clinic.patients.order_by("code").values_list(*fields)) == [
        (
            *("007", "First Simulated", "a@example.org", date(1961, 4, 23)),
            *("female", "ms", "zh-hk", {"Centre": "North"}),
        ),
        ("008", "", "", None, "", "", "en", {}),
    ]
    logged = clinic.audit_entries.filter(action="patient.added", agent="command")
    assert {entry.patient_id for entry in logged} == {each.pk for each in clinic.patients.all()}


def test_a_dry_run_stores_nothing(run, clinic):
    assert "23 Apr 1961" in run("patients", LIST, "--dry-run")
    assert not clinic.patients.exists()


def test_all_errors_are_named_and_nothing_is_stored(run, clinic):
    text = (
        "code,email,dob,onset,sex\nA,,,,\nB,nobody,2099-01-01,,x\n,,,,f\nC,,1990-01-01,1980-01-01,"
    )

    with pytest.raises(CommandError) as refusal:
        run("patients", text)

    places = [line.partition(":")[0] for line in str(refusal.value).splitlines()[1:6]]
    assert places == [
        *("Row 3, column email", "Row 3, column dob", "Row 3, column sex"),
        *("Row 4, column code", "Row 5, column onset"),
    ]
    assert not clinic.patients.exists()


def test_day_and_month_are_asked_about(run, clinic):
    with pytest.raises(CommandError, match="--date-order"):
        run("patients", "code,dob\nA,03/04/1961")

    run("patients", "code,dob\nA,03/04/1961", "--date-order=mdy")

    assert clinic.patients.get().date_of_birth == date(1961, 3, 4)


def test_numeric_codes_are_kept_but_never_guessed(run, clinic):
    assert "unknown meaning" in run("patients", "code,sex\nA,1")
    assert clinic.patients.values_list("sex", "attributes").get() == ("", {"sex code": "1"})

    run("patients", "code,sex\nA,1", "--value=sex:1=female")

    assert clinic.patients.get().sex == "female"


@pytest.mark.parametrize(("choice", "name"), [("keep", "Old"), ("replace", "New")])
def test_a_difference_needs_a_decision_and_a_blank_erases_nothing(run, clinic, choice, name):
    PatientFactory(
        clinic=clinic, code="A", name="Old", email="a@example.org", attributes={"x": "1"}
    )
    text = "code,name,email,sex,y\na,New,,male,2"
    with pytest.raises(CommandError, match="The file has “New”, but a has “Old”"):
        run("patients", text)

    run("patients", text, f"--if-changed={choice}")

    stored = clinic.patients.values_list("name", "email", "sex", "attributes").get()
    assert stored == (name, "a@example.org", "male", {"x": "1", "y": "2"})


def test_rows_for_one_code_must_agree(run):
    with pytest.raises(CommandError, match="A is given both “male” and “female”"):
        run("patients", "code,sex\nA,m\nA,f")


@pytest.mark.parametrize("footer", ["Total", "```", "---"])
def test_a_footer_does_not_become_a_patient(run, footer):
    with pytest.raises(CommandError, match=r"Row 3, column code: .* is not a patient's code"):
        run("patients", f"code,edss\nA,4\n{footer},4")


def test_words_are_read_however_they_are_typed(run, clinic):
    run("patients", "code,sex,diagnosis\nA,ＦＥＭＡＬＥ.,M.S.")

    assert clinic.patients.values_list("sex", "diagnosis").get() == ("female", "ms")


def test_lost_zeros_make_no_twin(run, clinic):
    PatientFactory(clinic=clinic, code="007")

    with pytest.raises(CommandError, match="no patient 7, but there is a 007"):
        run("patients", "code\n7")


def test_columns_can_be_named_and_ignored(run, clinic):
    output = run("patients", "nr,id,notes\nA,1,x", "--column=code=nr", "--ignore=notes")

    assert clinic.patients.values_list("code", "attributes").get() == ("A", {})
    assert "2 columns ignored: id and notes" in output


@pytest.mark.django_db
@given(st.text(st.characters(min_codepoint=32, max_codepoint=0x17F), max_size=8))
@example("straße")
def test_codes_are_compared_as_the_database_compares_them(code):
    with connection.cursor() as cursor:
        cursor.execute("SELECT upper(%s)", [code])
        assert cursor.fetchone() == (code_key(code),)


def test_what_clinics_write(run, clinic):
    run(
        "patients",
        "Hospital No,Fornavn,Etternavn,Kjønn,Diagnosis,Language,DOB (dd/mm/yyyy)\n"
        "1,Test,One,Kvinne,CVA,Cantonese,20/04/1961\n"
        "2,Test,Two,mann,RRMS,norsk,unknown\n"
        "3,大文,陳,2 - Female,Motor neurone disease (MND),English,01/01/1900\n"
        "4,,Four,Prefer not to say,ALS,,\n",
    )

    fields = ("name", "sex", "diagnosis", "language", "date_of_birth")
    assert list(clinic.patients.order_by("code").values_list(*fields)) == [
        ("Test One", "female", "stroke", "zh-hk", date(1961, 4, 20)),
        ("Test Two", "male", "ms", "nb", None),
        ("陳大文", "female", "mnd", "en", None),
        ("Four", "", "mnd", "en", None),
    ]
