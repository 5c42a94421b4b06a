"""Checks a table, and stores all of it or none. Pages and commands both come through here."""

from collections import Counter
from datetime import datetime
from typing import Any

from django.db import IntegrityError, transaction
from django.utils import timezone

from apps.accounts import audit
from apps.accounts.models import Clinic
from apps.core.bulk import check_references
from apps.core.database import lock_name
from apps.core.errors import Refused
from apps.core.jobs import Progress
from apps.core.spreadsheets.reading import Table
from apps.core.text import some
from apps.exchange.imports import ledger
from apps.exchange.imports.choices import Choices, Report
from apps.exchange.imports.patients import PatientImport
from apps.exchange.imports.reading import Reading
from apps.exchange.imports.responses import ResponseImport
from apps.exchange.models import Import


@transaction.atomic
def import_table(
    *,
    clinic: Clinic,
    instrument: str | None,
    table: Table,
    choices: Choices,
    dry_run: bool,
    by: audit.Actor,
    now: datetime,
    progress: Progress,
    job: Import | None = None,
    file_name: str = "",
) -> Report:
    """Import responses to the instrument, or with none, patients.

    Nothing is stored in a dry run, or if the report has problems. What is stored is noted in
    `job`, or else in a new import, so that it can be undone.
    """
    _check_columns(table, choices, "patient_code" if instrument else "code")
    if not dry_run:
        wait_for_turn(clinic)
    reading = Reading(table, choices, progress, noun="response" if instrument else "patient")
    with timezone.override(clinic.zone):
        plan = (
            ResponseImport(clinic, instrument, reading, now)
            if instrument
            else PatientImport(clinic, reading, lock=not dry_run)
        )
    report = reading.finish()
    if dry_run or report.problems:
        if isinstance(plan, PatientImport) and not report.problems:
            plan.rehearse(by=by, now=now)
        transaction.set_rollback(True)  # checking may also have made an edition
        return report
    job = job or Import(
        clinic=clinic,
        author=audit.user_of(by),
        kind=Import.Kind.RESPONSES if instrument else Import.Kind.PATIENTS,
        instrument=instrument or "",
        file_name=file_name[:255],
        state=Import.State.DONE,
        created_at=now,
    )
    try:
        stored = plan.store(by=by, now=now)
        progress.report("Finishing")
        ledger.keep(job, stored, summary=report.summary(done=True))
        check_references()
    except IntegrityError:
        raise Refused(
            "Someone changed one of these records during the import, so nothing was imported. "
            "Try again."
        ) from None
    report.number = job.pk
    details: dict[str, Any] = {"added": report.added, "changed": report.changed}
    if instrument:
        details["instrument"] = instrument
    audit.record(f"{report.noun}s.imported", by=by, clinic_id=clinic.pk, **details)
    return report


def _check_columns(table: Table, choices: Choices, code: str) -> None:
    if code not in choices.columns:
        raise Refused(
            f"No column holds the patient's code. Name it “{code}”, or say which it is. "
            f"The columns are {some(table.header)}."
        )
    used = [*choices.columns.values(), *choices.attributes]
    for index, uses in Counter(used).items():
        if uses > 1:
            raise Refused(f"The column “{table.header[index]}” is matched twice.")


def wait_for_turn(clinic: Clinic) -> None:
    """A clinic's imports go one at a time, so that each sees what the one before it added."""
    lock_name(f"imports of clinic {clinic.pk}")
