"""Which column holds the patient's code, and whom a code names."""

import polars
import pyreadstat
import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from apps.accounts.models import Agent
from apps.core.spreadsheets.reading import read_table
from apps.corrections.merging import merge_patients
from apps.exchange.imports.columns import guess
from apps.instruments.library import shipped
from tests.support.factories import ClinicFactory, PatientFactory

VAS = "responses vas"


def code_column(text, clinic=None):
    """The name of the column that is taken as the code, or the doubt."""
    table = read_table(text.encode())
    found = guess(table, shipped("vas").definition, clinic=clinic)
    return found.doubts.get("patient_code") or table.header[found.columns["patient_code"]]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Hospital No,q1\nH1,5", "Hospital No"),
        ("Løpenr.,q1\n12,5", "Løpenr."),
        ("id,q1\n1,5\n2,5", "id"),
        ("id,Hospital No,q1\nK-1,H1,5", "id"),
        ("id,Visit no,q1\n1,1,5\n2,1,5", "id"),
        ("id,submitdate,patient_code,q1\n1,2024-01-01,A,5", "patient_code"),
        ("X,pid,redcap_event_name,q1\n1,A,one,5", "pid"),
        ("Unnamed: 0,rid,q1,vas_complete\n0,A,5,2", "rid"),
        ("...1,record_id,q1,vas_complete\n1,A,5,2", "record_id"),
        ("site,patient_code,q1,survey_complete\nOslo,A,5,1", "patient_code"),
        ("visit_date,study_id,q1,form_complete\n2024-01-01,A,5,1", "study_id"),
        ("redcap_event_name,record_id,q1\none,A,5", "record_id"),
        ("ResponseId,ExternalReference,q1\nR_1,A,5", "ExternalReference"),
        ("PATIENT_CODE,REDCAP_REPEAT_INSTANCE,q1,EXACT_CODE\nA_1--6b,1,5,A#1", "EXACT_CODE"),
        ("Code,q1,Patient code exactly as entered\nA_1,5,A#1", "Patient code exactly as entered"),
    ],
)
def test_the_code_where_there_is_one_reading(text, name):
    assert code_column(text) == name


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("id,submitdate,lastpage,token,q1\n7,2024-01-01,1,A,5", "could be in “token”"),
        ("_id,_uuid,who,q1\n4471,x,A,5", "count of its rows"),
        ("ID,Patient ref,q1\n1,145,5\n2,144,5", "“ID” may only count the rows"),
        ("MRN,Study number,q1\n1234,7,5", "“MRN” or “Study number”"),
        ("site,study_id,q1,form_complete\nOslo,A,5,1", "“site” or “study_id”"),
        ("site,who,q1,form_complete\nOslo,A,5,1\nOslo,B,5,1", "No column holds"),
        (",who,q1\n1,A,5", "No column holds"),
    ],
)
def test_the_code_where_there_are_two(text, doubt):
    assert doubt in code_column(text)


def test_the_clinics_own_codes_are_evidence(clinic):
    for code in ("1", "2", "K-1", "K-2"):
        PatientFactory(clinic=clinic, code=code)

    doubt = code_column("ID,Who are you?,q1\n1,K-2,5\n2,k-1,5", clinic)

    assert "“Who are you?” holds codes of this clinic's patients" in doubt
    assert code_column("ID,Visits,q1\nA,1,5\nB,2,5", clinic) == "ID"


@pytest.mark.parametrize(
    ("stored", "written"), [("144", "144.0"), ("144", "144,00"), ("0042", "'0042"), ("9.0", "9.0")]
)
def test_a_dressed_up_code_finds_its_patient(run, clinic, stored, written):
    patient = PatientFactory(clinic=clinic, code=stored)

    run(VAS, f"code;date;q1\n{written};2024-05-01;5")

    assert clinic.responses.get().patient == patient


def test_codes_with_real_decimals_stay_as_they_are(run):
    assert "2 new patients: 1.0 and 1.1" in run(
        VAS, "code,date,q1\n1.0,2024-05-01,5\n1.1,2024-05-01,5"
    )


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("K310", "there is a K-310"),
        ("k 0310", "there is a K-310"),
        ("4857773456", "there is a 485 777 3456"),
        ("#REF!", "a spreadsheet's error"),
        ("NA", "usually means no code"),
        ("03-Mar", "turned into a date"),
        ("470012000000", "has rounded"),
        ("4,7E+11", "has rounded"),
    ],
)
def test_near_twins_and_damaged_codes(run, clinic, code, message):
    for known in ("K-310", "485 777 3456"):
        PatientFactory(clinic=clinic, code=known)

    with pytest.raises(CommandError, match=message):
        run(VAS, f"code;date;q1\nA;2024-05-01;5\n{code};2024-05-01;5")


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("id,pnr,q1\n1,P-88,5\n2,P-89,5", "could be in “pnr” or “id”"),
        ("id,Folder,q1\n1,470012,5\n2,470388,5", "could be in “Folder” or “id”"),
        ("Id,Enter the number on your letter,q1\n1,301,5\n2,302,5", "may only count the rows"),
        ("id,What is your study ID? (see letter),q1\n1,7,5", "may only count the rows"),
        ("ID,Start,Ende,Wer,q1\n1,2024-03-20 10:00,2024-03-20 10:05,7,5", "count of its rows"),
        ("No.,Initials,q1,form_complete\n1,AB,5,2\n2,CD,5,2", "“No.” may only count the rows"),
        ("S/N,MRN,q1,form_complete\n1,77,5,2\n2,78,5,2", "“S/N” or “MRN”"),
    ],
)
def test_a_count_of_rows_is_doubted_beside_anything_like_a_code(text, doubt):
    assert doubt in code_column(text)


def test_a_numbered_id_stands_beside_columns_that_are_no_codes():
    header = "id,date,age,weight,visit,arm,postcode,email,q1"
    rows = [f"{n},2024-03-2{n} 10:00,5{n},7{n}.5,V{n},A1,L{n}AB,a{n}@example.org,5" for n in (1, 2)]

    assert code_column("\n".join([header, *rows])) == "id"


@pytest.mark.parametrize(
    ("labels", "codes"),
    [({1: "K-310", 2: "2b"}, ["K-310", "2b"]), ({1: "Simulated One", 9: "Lost"}, ["1", "2"])],
)
def test_codes_that_stata_has_encoded(clinic, tmp_path, labels, codes):
    path = str(tmp_path / "encoded.dta")
    frame = polars.DataFrame({"code": [1, 2], "date": ["2024-03-20"] * 2, "q1": [5, 6]})
    pyreadstat.write_dta(frame, path, variable_value_labels={"code": labels})

    call_command("import", *VAS.split(), path, f"--clinic={clinic.slug}")

    assert [each.patient.code for each in clinic.responses.order_by("pk")] == codes


@pytest.mark.parametrize(
    ("above", "below", "row"),
    [
        ("Kode,Navn,Alder\n", "", 2),
        ("(text),(text),(years)\n", "", 2),
        ("", "Mittelwert,,54\n", 5),
        ("", "Number of patients,3,\n", 5),
        ("", "25th percentile,,50\n", 5),
        ("", "END,,\n", 5),
    ],
)
def test_words_above_or_below_the_codes_are_not_patients(run, above, below, row):
    people = "F1,One,54\nF2,Two,61\nF3,Three,47\n"

    with pytest.raises(CommandError, match=f"Row {row}, column code: .* unlike the other codes"):
        run("patients", f"code,name,age\n{above}{people}{below}")


def test_a_person_may_have_a_word_for_a_code(run):
    people = "pilot,One,50\nF2,Two,61\nF3,Three,47\nlate,Four,\nAB,,\n"

    assert "5 patients added" in run("patients", f"code,name,age\n{people}")


def test_a_row_that_spells_out_the_header_is_no_patient(run):
    notes = run("patients", "code,name\nPatient code,Full name\nT1,Simulated One")

    assert "1 patient added" in notes


def merge(duplicate, kept):
    merge_patients(
        kept=kept, duplicate=duplicate, reason="Twice.", by=Agent.COMMAND, now=timezone.now()
    )


@pytest.mark.parametrize("what", ["patients", VAS])
@pytest.mark.parametrize("code", ["007", "7"])
def test_a_merged_duplicate_is_not_made_again(run, clinic, what, code):
    first, second, kept = (PatientFactory(clinic=clinic, code=x) for x in ("007", "B", "K-1"))
    merge(first, second)
    merge(second, kept)

    with pytest.raises(CommandError, match=r"007 was merged into K-1\. Change the code to K-1"):
        run(what, f"code,date,q1\n{code},2024-05-01,5")

    assert list(clinic.patients.all()) == [kept]


def test_a_merged_code_is_free_elsewhere_and_once_added_again(run, clinic):
    merge(*(PatientFactory(clinic=clinic, code=code) for code in "AB"))
    text = "code,date,q1\nA,2024-05-01,5"

    assert "1 new patient: A" in run(VAS, text, into=ClinicFactory())

    again = PatientFactory(clinic=clinic, code="A")
    run(VAS, text)

    assert clinic.responses.get().patient == again


def test_a_named_column_is_not_guessed_from_two_with_that_name(run, clinic):
    text = "who,who,date,q1\nA,B,2024-05-01,5"

    with pytest.raises(CommandError, match="Columns 1 and 2 are both called “who”"):
        run(VAS, text, "--column=patient_code=who")

    run(VAS, text, "--column=patient_code=#2")
    assert clinic.responses.get().patient.code == "B"
