"""A patient's request for someone to contact them, which stands until staff have dealt with it."""

from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet

from apps.accounts import audit
from apps.accounts.models import Agent, Clinic, User
from apps.administrations.models import ContactRequest
from apps.core.errors import Refused
from apps.patients.locks import lock_patients
from apps.patients.models import Patient


def of_clinic(clinic: Clinic) -> QuerySet[ContactRequest]:
    return ContactRequest.objects.filter(patient__clinic=clinic.pk)


def of_patient(patient_id: int) -> list[ContactRequest]:
    """Newest first. On every patient's page, where the ORM took longer to build it than to run."""
    theirs = (
        "SELECT * FROM administrations_contactrequest WHERE patient_id = %s ORDER BY asked_at DESC"
    )
    return list(ContactRequest.objects.raw(theirs, [patient_id]))


def waiting(clinic: Clinic, most: int | None = None) -> list[ContactRequest]:
    """Longest first. Written by hand too, as it is on every worklist."""
    still_open = """
        SELECT request.* FROM administrations_contactrequest request
        JOIN patients_patient patient ON patient.id = patient_id
        WHERE clinic_id = %s AND closed_at IS NULL ORDER BY asked_at LIMIT %s
    """
    return list(ContactRequest.objects.raw(still_open, [clinic.pk, most]))


def is_waiting(patient_id: int) -> bool:
    return ContactRequest.objects.filter(patient=patient_id, closed_at=None).exists()


@transaction.atomic
def ask(*, patient: Patient, now: datetime) -> None:
    """Asking again while one is waiting changes nothing."""
    lock_patients([patient.pk])
    if not is_waiting(patient.pk):
        request = ContactRequest.objects.create(patient=patient, asked_at=now)
        _record("contact.requested", request, Agent.PATIENT)


@transaction.atomic
def close(*, request: ContactRequest, note: str, by: User, now: datetime) -> None:
    lock_patients([request.patient_id])
    still_open = ContactRequest.objects.filter(pk=request.pk, closed_at=None)
    if not still_open.update(closed_at=now, closed_by=by, note=note):
        raise Refused("Someone has dealt with this request meanwhile.")
    _record("contact.dealt_with", request, by)


@transaction.atomic
def reopen(*, request: ContactRequest, by: User) -> None:
    """It keeps its note, and its place by when it was first asked."""
    lock_patients([request.patient_id])
    if is_waiting(request.patient_id):
        raise Refused("This patient already has a request waiting.")
    ContactRequest.objects.filter(pk=request.pk).update(closed_at=None, closed_by=None)
    _record("contact.reopened", request, by)


def _record(action: str, request: ContactRequest, by: audit.Actor) -> None:
    patient = request.patient
    audit.record(
        action, by=by, clinic_id=patient.clinic_id, patient_id=patient.pk, request=request.pk
    )
