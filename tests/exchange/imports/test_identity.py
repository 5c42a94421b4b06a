"""A file's names and birth dates must fit the patients whose codes it gives."""

from datetime import date

import pytest
from django.core.management import CommandError

from apps.exchange.imports.identity import could_be_one_name
from tests.support.factories import PatientFactory

VAS = "responses vas"


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("date,name", "2024-05-01,Bo Other", "has “Bo Other”, but A has “Åse Simulated”"),
        ("date,Surname", "2024-05-01,Other", "--ignore HEADER"),
        ("date,DOB", "2024-05-01,1961-04-21", "21 April 1961, but A has 20 April 1961"),
        ("date,DOB", "2024-05-01,1962", "has 1962, but A has 20 April 1961"),
        ("date,note", "1959-05-01,x", "1 May 1959 is before A was born"),
    ],
)
def test_a_response_must_fit_its_patient(run, clinic, header, cells, message):
    PatientFactory(clinic=clinic, code="A", name="Åse Simulated", date_of_birth=date(1961, 4, 20))

    with pytest.raises(CommandError, match=message):
        run(VAS, f"code,{header},q1\nA,{cells},5")

    assert "1 response added" in run(VAS, "code,date,name,dob,q1\nA,2024-05-01,A. Simulated,1961,5")


@pytest.mark.parametrize("born", ["03/04/1961", "04/03/1961", "?", "01/01/1900", "457"])
def test_a_birth_date_that_is_only_evidence_asks_no_questions(run, clinic, born):
    PatientFactory(clinic=clinic, code="A", date_of_birth=date(1961, 4, 3))

    assert "1 response added" in run(VAS, f"code,date,dob,q1\nA,2024-05-01,{born},5")


def test_other_rows_settle_the_order_of_a_birth_date_that_is_evidence(run, clinic):
    PatientFactory(clinic=clinic, code="A", date_of_birth=date(1961, 4, 3))

    with pytest.raises(CommandError, match="The file has 4 March 1961, but A has 3 April 1961"):
        run(VAS, "code,date,dob,q1\nA,2024-05-01,04/03/1961,5\nB,2024-05-01,25/03/1950,5")


def test_one_new_code_cannot_be_two_people(run):
    with pytest.raises(CommandError, match="Row 3, column name"):
        run(VAS, "code,date,name,q1\nA,2024-05-01,Simulated One,5\nA,2024-05-02,Simulated Two,5")


@pytest.mark.parametrize(
    ("other", "could"),
    [
        *(
            (x, True)
            for x in ("SIMULATED, Åse", "Aase Simulated", "Mrs A Simulated", "ÅKS", "陳大文")
        ),
        *((x, False) for x in ("Bo Simulated", "Åse Other")),
    ],
)
def test_names_as_people_vary_them(other, could):
    assert could_be_one_name("Åse Kari Simulated", other) is could


def test_another_person_under_a_code_is_never_merged(run, clinic):
    PatientFactory(clinic=clinic, code="A", name="Simulated One", date_of_birth=date(1961, 4, 20))

    with pytest.raises(CommandError, match="looks like someone else"):
        run("patients", "code,name,dob\nA,Simulated Two,1970-01-20", "--if-changed=replace")
    assert "name and birth date of A" in run(
        "patients", "code,name,dob\nB,Simulated One,1961-04-20"
    )
