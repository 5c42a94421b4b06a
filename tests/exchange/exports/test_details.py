from datetime import UTC, date, datetime

import pyreadstat
import pytest
from django.core.management import CommandError
from django.urls import reverse

from apps.exchange.exports import details, stored
from tests.support.factories import MemberFactory, PatientFactory, respond


@pytest.fixture
def people(clinic):
    for own in (
        {"Centre": "=North, 1", "EDSS": "4.5", "site": "007", "ward": "Secret"},
        {"centre": "South", "EDSS": "0", "note": "call 07700 900123"},
        {},
    ):
        respond(
            PatientFactory(clinic=clinic, name="Secret", attributes=own), "vas", [5], scored=False
        )


def test_chosen_details_come_last_and_alone(people, table, export):
    usual, rows = table("vas"), table("vas", "--detail", "CENTRE", "edss", "--detail=site")

    added = ["detail_centre", "detail_edss", "detail_site"]
    assert list(rows[0]) == [*usual[0], *added]
    assert [[row[name] for name in added] for row in rows] == [
        ["'=North, 1", "4.5", "007"],
        ["South", "0", ""],
        ["", "", ""],
    ]
    assert "Secret" not in str(rows)
    path = export("vas", "--detail", "edss", "site", "--format=sav")
    data, _ = pyreadstat.read_sav(path, output_format="dict")
    assert (data["detail_edss"][0], data["detail_site"][0]) == (4.5, "007")
    with pytest.raises(CommandError, match=r"called “name”\. This clinic has “Centre”, “EDSS”"):
        export("vas", "--detail=name")
    with pytest.raises(CommandError, match="“note” may identify someone: it holds a long number"):
        export("vas", "--detail=note")


@pytest.mark.parametrize(
    ("name", "value", "identifies"),
    [
        ("NHS number", "", True),
        ("Last name", "x", True),
        ("Post code", "x", True),
        ("reference", "943 476 5919", True),
        ("contact", "a@example.org", True),
        ("relapse", "3 March 2024", True),
        ("relapse", "2024-03-03", True),
        ("Centre name", "St Anne's", False),
        ("BMI", "23.456789012", False),
        ("Year of diagnosis", "2019", False),
        ("NHS trust", "North", False),
    ],
)
def test_a_detail_that_looks_identifying_is_known(name, value, identifies):
    assert bool(details._why_identifying(name, {value})) is identifies


def test_a_clinician_chooses_details_on_the_page(clinic, people, client):
    client.force_login(MemberFactory(clinic=clinic, roles=["clinician"]).user)
    address = reverse("exchange:new_export", args=[clinic.slug])
    given = {"instrument": "vas", "format": "csv", "layout": "long"}

    assert b'value="EDSS"' in client.get(address).content
    assert b"may identify" in client.post(address, given | {"details": ["note"]}).content
    client.post(address, given | {"details": ["EDSS"]})
    stored.work(job := clinic.exports.get(), stored.Progress())
    file = bytes(job.chunks.get().data)

    assert file.splitlines()[1].endswith(b",4.5")
    assert clinic.audit_entries.get(action="responses.exported").details["details"] == ["EDSS"]


def test_a_leap_day_birthday_falls_on_1_march_as_on_the_pages(clinic, table):
    patient = PatientFactory(clinic=clinic, date_of_birth=date(1960, 2, 29))
    for day in ((2025, 2, 28), (2025, 3, 1)):
        respond(patient, "vas", [1], when=datetime(*day, 12, tzinfo=UTC), scored=False)

    assert [row["age"] for row in table("vas", "--background")] == ["64", "65"]


def test_age_and_duration_are_those_on_the_day(clinic, table):
    patient = PatientFactory(
        clinic=clinic, date_of_birth=date(1960, 6, 2), onset_date=date(2024, 6, 1)
    )
    for day in ((2024, 5, 31), (2025, 6, 1), (2025, 6, 2), (2025, 12, 1)):
        respond(patient, "vas", [1], when=datetime(*day, 12, tzinfo=UTC), scored=False)

    assert [(row["age"], row["disease_duration"]) for row in table("vas", "--background")] == [
        *(("63", ""), ("64", "1"), ("65", "1"), ("65", "1.5"))
    ]
