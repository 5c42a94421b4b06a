import csv
import json
import zipfile
from datetime import UTC, date, datetime
from io import BytesIO, StringIO, TextIOWrapper

import pyreadstat
import pytest
from django.core.management import CommandError, call_command
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from apps.core.spreadsheets.writing import csv_chunks
from apps.exchange.exports import redcap, selection, sheets
from apps.exchange.exports.columns import Column
from apps.exchange.exports.layout import Dataset
from tests.support.factories import ClinicFactory, PatientFactory, invite, respond

# The second 01:30 of the night when London's clocks went back.
REPEATED_HOUR = datetime(2025, 10, 26, 1, 30, 7, tzinfo=UTC)
SUMMER = datetime(2025, 6, 1, 9, 0, 59, tzinfo=UTC)


@pytest.fixture
def fcim(clinic):
    """Item 20 not asked; items 1 and 20 skipped; every item skipped; and a form never returned."""
    first = PatientFactory(clinic=clinic, code="007", sex="male", date_of_birth=date(1960, 6, 2))
    second = PatientFactory(clinic=clinic, code="=1")
    respond(first, "fcim", [2] * 18 + [1], when=SUMMER)
    respond(second, "fcim", [None] + [3] * 17 + [2, None], when=REPEATED_HOUR)
    respond(first, "fcim", [None] * 19, when=datetime(2025, 11, 1, tzinfo=UTC))
    invite(second, "fcim", now=datetime(2025, 12, 1, tzinfo=UTC))


def stored(clinic):
    return [
        (
            *(each.patient.code, each.completed_at, each.answers, each.helped),
            each.edition.wording_kind,
            sorted(score.result for score in each.scores.all()),
        )
        for each in clinic.responses.order_by("completed_at")
    ]


@pytest.mark.parametrize("kind", ["csv", "csv-semicolon", "xlsx", "sav", "redcap"])
def test_an_export_imports_into_an_empty_clinic_elsewhere(clinic, fcim, export, kind):
    path = export("fcim", f"--format={kind}", "--unreturned", "--background")
    if kind == "redcap":
        with zipfile.ZipFile(path) as archive:
            path = archive.extract("fcim-records.csv", path.parent)
    empty, said = ClinicFactory(time_zone="Asia/Hong_Kong"), StringIO()

    call_command("import", "responses", "fcim", path, clinic=empty.slug, stdout=said, stderr=said)

    assert len(stored(empty)) == 3
    assert stored(empty) == stored(clinic)
    assert "another key" not in said.getvalue()


def test_csv_says_why_each_cell_is_empty(fcim, table):
    rows = table("fcim", "--unreturned", "--background")

    assert [(r["q20"], r["form_status"], r["skipped"][:6], r["not_asked"]) for r in rows] == [
        ("", "returned", "", "q20"),
        ("", "returned", "q1 q20", ""),
        ("", "returned", "q1 q2 ", "q20"),
        ("", "not_returned", "", ""),
    ]
    assert [row["age"] for row in rows] == ["64", "", "65", ""]
    assert len(table("fcim")) == 3


def test_semicolons_come_with_decimal_commas_in_numbers_alone(clinic, table):
    respond(PatientFactory(clinic=clinic, code="1.5;Ø"), "nfi-stroke", [1] * 12)

    [row] = table("nfi-stroke", "--format=csv-semicolon", delimiter=";")

    assert (row["patient_code"], row["summary_interval"]) == ("1.5;Ø", "11,05")


def test_spss_has_labels_and_declared_missing_codes(fcim, export):
    path = export("fcim", "--format=sav", "--unreturned", "--background")

    data, about = pyreadstat.read_sav(path, user_missing=True, output_format="dict")

    assert list(data["patient_code"]) == ["007", "=1", "007", "=1"]
    assert list(data["q20"]) == [-9992, -9991, -9992, -9993]
    assert data["characteristics"][0] == 12
    assert sorted(each["lo"] for each in about.missing_ranges["q20"]) == [-9993, -9992, -9991]
    assert about.variable_value_labels["q1"][2] == "A little bit"
    assert about.variable_value_labels["sex"][data["sex"][0]] == "Male"
    assert about.column_names_to_labels["q1"].startswith("[Sample wording] 1. ")


def test_excel_has_text_numbers_and_a_codebook(fcim, export):
    with export("fcim", "--format=xlsx").open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
        data, codebook = (book.get_sheet_by_name(n).to_python() for n in ("Data", "Codebook"))

    assert [row[:3:2] for row in data[1:3]] == [["007", 2], ["=1", ""]]
    assert str(data[1][1]) == "2025-06-01 10:00:59"
    assert [row[0] for row in codebook[1 : len(data[0]) + 1]] == data[0]
    assert codebook[3][4].startswith("1 = Not at all; 2 = A little bit")


def test_more_rows_than_excel_holds_are_refused(fcim, export, monkeypatch):
    monkeypatch.setattr(sheets, "_MOST_IN_EXCEL", 2)
    with pytest.raises(CommandError, match="3 rows, and an Excel sheet holds 2"):
        export("fcim", "--format=xlsx")


def test_winsteps_data_lie_where_the_control_lines_say(fcim, export):
    control, data = (
        export("fcim", "--format=winsteps", "--unreturned").read_text().split("END LABELS\n")
    )

    assert {"NI = 20", "XWIDE = 1", "NAME1 = 22", 'CODES = "12345"'} <= set(control.splitlines())
    assert len(control.split("&END\n")[1].splitlines()) == 20
    first, second, _, last = data.splitlines()
    assert first == "2" * 18 + "1N male   stroke  sample   2025-06-01 007"
    assert (second[:20], last[:20]) == ("S" + "3" * 17 + "2S", "R" * 20)


def test_redcap_records_fit_their_dictionary(fcim, export):
    with zipfile.ZipFile(export("fcim", "--format=redcap")) as archive:
        fields, records = (
            list(csv.DictReader(StringIO(archive.read(name).decode("utf-8-sig"))))
            for name in ("fcim-dictionary.csv", "fcim-records.csv")
        )

    by_name = {field["Variable / Field Name"]: field for field in fields}
    redcaps_own = {"redcap_repeat_instrument", "redcap_repeat_instance", "fcim_complete"}
    assert records[0].keys() - redcaps_own == by_name.keys()
    assert by_name["q20"]["Branching Logic (Show field only if...)"] == "[q19] > 1"
    assert [record["redcap_repeat_instance"] for record in records] == ["1", "2", "1"]
    for name, field in by_name.items():
        if choices := field["Choices, Calculations, OR Slider Labels"]:
            codes = {choice.split(",")[0] for choice in choices.split(" | ")}
            assert {record[name] for record in records} <= {"", *codes}


def test_redcap_gets_a_name_that_it_takes_and_the_exact_code_beside_it(fcim, export):
    with zipfile.ZipFile(export("fcim", "--format=redcap")) as archive:
        text = archive.read("fcim-records.csv").decode("utf-8-sig")

    # The digits are those of `printf =1 | sha256sum`. A change would split records in REDCap.
    assert {(r["patient_code"], r["exact_code"]) for r in csv.DictReader(StringIO(text))} == {
        ("007", "007"),
        ("_1--8dcf605b0a98", "'=1"),
    }


@given(st.sets(st.text("aB1 _-#'&+=@ø", min_size=1, max_size=64)))
def test_redcap_names_are_legal_and_never_shared(codes):
    codes |= set(map(redcap.record_name, codes))
    names = list(map(redcap.record_name, codes))

    assert len(set(names)) == len(codes)
    for name in names:
        assert not set(name) & set("#'&+\t")
        assert name == name.strip()
        assert name[0] not in "=-@"
        assert len(name) <= 100


CELLS = st.none() | st.integers(-9, 9) | st.floats(0, 9) | st.text('a ,;"=+-@\t\r\n', max_size=3)


@given(st.lists(st.tuples(CELLS, st.text('a,"=\n', max_size=2), st.dates()), min_size=1))
def test_the_quick_csv_is_that_of_the_csv_module(rows):
    block, written = list(zip(*rows, strict=True)), BytesIO()
    dataset = Dataset(None, [Column(name, "") for name in "abc"], len(rows), None, iter([block]))

    sheets.write_csv(dataset, written)

    assert written.getvalue().decode() == "".join(csv_chunks(["abc", *rows]))


def test_the_size_of_a_batch_changes_nothing(fcim, export, monkeypatch):
    requests = [("fcim", "--unreturned", "--background", f"--layout={x}") for x in ("long", "wide")]
    whole = [export(*each).read_bytes() for each in requests]

    for size in (1, 3):
        monkeypatch.setattr(selection, "_BATCH", size)
        assert [export(*each).read_bytes() for each in requests] == whole


def test_fhir_holds_the_chosen_responses(fcim, export):
    bundle = json.loads(export("fcim", "--format=fhir", "--sex=male").read_bytes())

    kinds = [entry["resource"]["resourceType"] for entry in bundle["entry"]]
    assert kinds.count("QuestionnaireResponse") == 2


@pytest.mark.parametrize("kind", ["sav", "xlsx", "winsteps", "codebook"])
def test_no_responses_still_make_a_file(export, kind):
    assert export("vas", f"--format={kind}").stat().st_size > 100


def test_an_archive_can_be_piped(fcim):
    pipe = TextIOWrapper(BytesIO())

    call_command(
        "export", "fcim", "--clinic=test", "--format=redcap", stdout=pipe, stderr=StringIO()
    )

    assert zipfile.ZipFile(pipe.buffer).namelist() == ["fcim-dictionary.csv", "fcim-records.csv"]


def test_a_time_keeps_the_seconds_of_an_old_offset(clinic, export):
    """Liberia's clocks were 44 minutes 30 seconds behind UTC until 1972."""
    clinic.time_zone = "Africa/Monrovia"
    clinic.save()
    for year in (1971, 1973):
        respond(
            PatientFactory(clinic=clinic), "vas", [5], when=datetime(year, 6, 1, 12, tzinfo=UTC)
        )

    text = export("vas").read_text()

    assert ",1971-06-01T11:15:30-00:44:30," in text
    assert ",1973-06-01T12:00:00+00:00," in text
