"""Dates and times as files give them."""

from datetime import UTC, date, datetime

import pytest
from django.core.management import CommandError

VAS = "responses vas"


def times(clinic):
    return [f"{r.completed_at:%F %R}" for r in clinic.responses.order_by("pk")]


def test_a_finer_date_replaces_a_year_only_if_it_agrees(run, clinic):
    def stored():
        return clinic.patients.values_list("date_of_birth", "attributes").get()

    run("patients", "code,dob,onset\nA,1961,March 2009")
    assert stored() == (None, {"born": "1961", "onset": "2009-03"})
    with pytest.raises(CommandError, match="has 20 April 1962, but A has 1961"):
        run("patients", "code,dob\nA,1962-04-20")
    with pytest.raises(CommandError, match="before A was born"):
        run(VAS, "code,date,q1\nA,1959-05-01,5")

    run("patients", "code,dob\nA,1961-04-20")

    assert "1 already here" in run("patients", "code,dob,onset\nA,04/1961,2009")
    assert stored() == (date(1961, 4, 20), {"onset": "2009-03"})
    run("patients", "code,dob\nA,1950", "--if-changed=replace")
    assert stored() == (None, {"born": "1950", "onset": "2009-03"})


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("1961,1960", "onset is before"),
        (",2199", "in the future"),
        (",1905-07-01", "the year 2009"),
    ],
)
def test_years_that_cannot_be(run, cells, message):
    with pytest.raises(CommandError, match=message):
        run("patients", f"code,dob,onset\nA,{cells}")


@pytest.mark.parametrize("clock", ["14:15", "2:15 PM", "14.15", "0.59375", "14:15:00"])
def test_date_and_time_apart(run, clinic, clock):
    run(VAS, f"code,Date,Time,q1\nA,2024-01-20,{clock},5")

    assert times(clinic) == ["2024-01-20 14:15"]


def test_a_file_that_was_imported_without_its_times_adds_nothing(run):
    text = "code,date,time,q1\nA,2024-06-20,14:15,5"
    run(VAS, text, "--ignore=time")

    assert "1 already here" in run(VAS, text)


def test_a_column_of_visits_is_not_a_time_of_day(run):
    assert "1 column ignored: time" in run(VAS, "code,date,time,q1\nA,2024-06-20,2,5")


@pytest.mark.parametrize(
    ("zone", "hour"), [("CEST", 12), ("BST", 13), ("HKT", 6), ("Asia/Hong_Kong", 6), ("GMT+8", 6)]
)
def test_a_zones_name(run, clinic, zone, hour):
    run(VAS, f"code,date,q1\nA,2024/06/20 2:15:07 PM {zone},5")

    assert clinic.responses.get().completed_at == datetime(2024, 6, 20, hour, 15, 7, tzinfo=UTC)


def test_an_ambiguous_zone_asks(run, clinic):
    text = "code,date,q1\nA,2024-06-20 14:15 CST,5"
    with pytest.raises(CommandError, match=r"(?s)“CST” does not name one time zone.*--time-zone"):
        run(VAS, text)

    run(VAS, text, "--time-zone=Asia/Shanghai")

    assert times(clinic) == ["2024-06-20 06:15"]


def test_each_visit_of_a_wide_file_has_its_own_date(run, clinic):
    first, second = (",".join(f"mfis{n}{visit}" for n in range(1, 6)) for visit in ("", "_v2"))
    rows = "A,03/01/2024,0,0,0,0,0,20/02/2024,1,1,1,1,1\nB,04/01/2024,2,2,2,2,2,,,,,,"

    notes = run("responses mfis-5", f"id,date,{first},date_v2,{second}\n{rows}")

    assert times(clinic) == ["2024-01-03 00:00", "2024-02-20 00:00", "2024-01-04 00:00"]
    assert "having no answers at v2: row 3" in notes
    with pytest.raises(CommandError, match="answers at v2 have no date"):
        run("responses mfis-5", f"id,date,{first},when,{second}\n{rows}", "--date-order=dmy")
    named = run(
        "responses mfis-5",
        f"id,date,{first},when,{second}\n{rows}",
        "--column=completed_at@v2=when",
    )
    assert "3 already here" in named


def test_more_placeholders_for_no_date(run):
    with pytest.raises(CommandError, match="have no date"):
        run(VAS, "code,date,q1\nA,1969-12-31 19:00:00,5")

    notes = run(VAS, "code,date,q1\nA,2000-01-01,5\nB,2000-01-01,5\nC,2000-01-01,5")

    assert "1 January 2000 is kept, but may be a placeholder" in notes


def test_a_zone_in_full_asks_and_one_before_the_year_is_read(run, clinic):
    text = "code,date,q1\nA,20 March 2024 2:15 PM Eastern Standard Time,5"
    with pytest.raises(CommandError, match="“Eastern Standard Time” does not name one"):
        run(VAS, text)

    run(VAS, text, "--time-zone=America/Panama")
    run(VAS, "code,date,q1\nB,Wed Mar 20 14:15:07 CET 2024,5\nC,Wed Mar 20 14:15:07 UTC 2024,5")

    assert times(clinic) == ["2024-03-20 19:15", "2024-03-20 13:15", "2024-03-20 14:15"]
