"""Codes in a database with locale C, whose UPPER leaves “å” as it is."""

from importlib import import_module

import psycopg
import pytest
from django.core.exceptions import ValidationError
from django.db import connection

from apps.accounts.models import Agent
from apps.core.errors import Refused
from apps.patients.selectors import patient_with_code, search, with_codes
from apps.patients.services import add_patient, edit_patient
from tests.exchange.fhir.reading import Reader
from tests.exchange.imports.test_pages import upload
from tests.support.factories import PatientFactory

migration = import_module("apps.patients.migrations.0005_codes_in_any_locale")
ADD = "INSERT INTO patients_patient (clinic_id, code) VALUES (%s, %s)"


@pytest.fixture
def connect(db):
    """To a real database with locale C, which held twins when it was upgraded."""
    given = connection.get_connection_params() | {"autocommit": True}

    def connect():
        return psycopg.connect(**given | {"dbname": "locale_c"})

    with psycopg.connect(**given) as server:
        server.execute(
            "CREATE DATABASE locale_c TEMPLATE template0 LOCALE_PROVIDER libc LOCALE 'C'"
        )
        try:
            with connect() as old:
                old.execute(
                    "CREATE TABLE patients_patient (id bigserial, clinic_id bigint, code varchar);"
                    "CREATE UNIQUE INDEX ON patients_patient (clinic_id, upper(code));"
                    "INSERT INTO patients_patient (clinic_id, code) VALUES (1, 'ø-9'), (1, 'Ø-9')"
                )
                old.execute(migration.WHERE_NEEDED)
            yield connect
        finally:
            server.execute("DROP DATABASE locale_c WITH (FORCE)")


def test_new_twins_are_refused_and_old_ones_kept(connect):
    with connect() as database, connect() as other:
        for first, twin in [("Å-1", "å-1"), ("æb", "ÆB"), ("Жé", "жÉ")]:
            database.execute(ADD, [1, first])
            database.execute(ADD, [2, twin])
            with pytest.raises(psycopg.errors.UniqueViolation):
                database.execute(ADD, [1, twin])
        with pytest.raises(psycopg.errors.UniqueViolation):
            database.execute("UPDATE patients_patient SET code = 'å-1' WHERE code = 'æb'")
        database.execute("UPDATE patients_patient SET code = 'Æb' WHERE code = 'æb'")
        assert database.execute("UPDATE patients_patient SET code = code").rowcount == 8

        other.execute("SET lock_timeout = 50")
        with database.transaction():
            database.execute(ADD, [1, "É-2"])
            with pytest.raises(psycopg.errors.LockNotAvailable):
                other.execute(ADD, [1, "é-2"])


@pytest.fixture
def twins(clinic):
    """Makes the tests' own database behave as that one does."""
    with connection.cursor() as cursor:
        cursor.execute("DROP INDEX one_patient_per_code")
        made = [PatientFactory(clinic=clinic, code=code) for code in ("å-1", "Å-1")]
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED")
        cursor.execute(migration.GUARD)
    return made


def test_staff_are_told_and_can_part_old_twins(clinic, twins):
    twins[0].code = "å-2"
    edit_patient(patient=twins[0], fields=["code"], by=Agent.COMMAND)

    with pytest.raises(ValidationError, match="Another patient already has this code"):
        add_patient(patient=PatientFactory.build(clinic=clinic, code="Å-2"), by=Agent.COMMAND)


def test_an_import_does_not_choose_between_old_twins(desk, twins):
    page = upload(desk, "Import responses", "code,date,q1\nå-1,2024-06-01,5", instrument="vas")

    assert "Two patients have the code å-1, in different case" in page.press().text


@pytest.fixture
def locale_c(db):
    """Until the test ends, UPPER and LOWER fold only A to Z."""
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL search_path = public, pg_catalog")
        for name in ("upper", "lower"):
            cursor.execute(
                f"CREATE FUNCTION public.{name}(text) RETURNS text LANGUAGE sql "
                f'AS $$ SELECT pg_catalog.{name}($1 COLLATE "C") COLLATE "default" $$'
            )
        cursor.execute("SELECT upper('aå')")
        assert cursor.fetchone() == ("Aå",)


def test_a_code_is_found_in_either_case(clinic, locale_c):
    patient = PatientFactory(clinic=clinic, code="å-1b")
    PatientFactory(clinic=clinic, code="ø-1b")
    token = Reader(clinic, ["results:read", "patients:read"])

    assert patient_with_code(clinic, " Å-1B") == patient
    assert list(with_codes(clinic, ["Å-1b", "Å-2"])) == [patient]
    assert list(search(clinic, "Å-1")) == [patient]
    [entry] = token.get("Patient?identifier=%C3%85-1B")["entry"]
    assert entry["resource"]["id"] == str(patient.pk)


def test_of_old_twins_only_the_one_that_was_named_is_found(clinic, twins, locale_c):
    assert [patient_with_code(clinic, code) for code in ("å-1", "Å-1")] == twins
    assert list(with_codes(clinic, ["Å-1"])) == twins[1:]

    with connection.cursor() as cursor:
        cursor.execute(
            "SET CONSTRAINTS ALL IMMEDIATE; DROP TRIGGER refuse_twin_code ON patients_patient"
        )
    for code in ("øæ", "ØÆ"):
        PatientFactory(clinic=clinic, code=code)
    with pytest.raises(Refused, match="has no patient"):
        patient_with_code(clinic, "Øæ")
