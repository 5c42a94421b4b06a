from datetime import date, datetime
from typing import Annotated, Any

from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from ninja import Header, Query, Router
from pydantic import BaseModel, BeforeValidator, Field

from apps.accounts import audit
from apps.accounts.models import Scope
from apps.core.languages import Language
from apps.exchange.api.access import ApiRequest, operation
from apps.exchange.api.bodies import ONE_LINE, Code, Input
from apps.exchange.api.idempotency import Retry, create_once
from apps.exchange.api.models import Change
from apps.exchange.api.paging import Page, Paging, page_of
from apps.patients import models, services
from apps.patients.selectors import with_codes

router = Router(tags=["Patients"])

# The database says “unknown” with empty text, and the API with null.
_BLANKABLE = (
    "name",
    "email",
    "phone",
    "address",
    "contact_by",
    "sex",
    "diagnosis",
    "time_zone",
    "no_contact",
)


def _day(value: object) -> object:
    return date.fromisoformat(value) if isinstance(value, str) else value


_Day = Annotated[date, BeforeValidator(_day)]
_Line = Annotated[str, Field(max_length=254, pattern=ONE_LINE)]
# The patient's page shows attributes as lines of “name: value”.
_AttributeName = Annotated[str, Field(max_length=100, pattern=r"^[^\x00-\x1f\x7f:]+$")]
_AttributeValue = Annotated[str, Field(min_length=1, max_length=1000, pattern=ONE_LINE)]


class _Details(Input):
    name: _Line | None = None
    email: _Line | None = None
    phone: _Line | None = Field(None, description="Without a +, of the time zone's country.")
    address: Annotated[str, Field(max_length=500)] | None = Field(
        None, description="Postal, in up to 6 lines or divided by commas."
    )
    contact_by: Annotated[models.ContactBy, Field(strict=False)] | None = Field(
        None, description="The way that studies try first."
    )
    via_carer: bool = Field(False, description="The email, phone and address are a carer's.")
    date_of_birth: _Day | None = None
    sex: Annotated[models.Sex, Field(strict=False)] | None = None
    diagnosis: Annotated[models.Diagnosis, Field(strict=False)] | None = None
    onset_date: _Day | None = None
    language: Language = Field(Language.ENGLISH, strict=False)
    time_zone: _Line | None = Field(None, description="An IANA name. Null is the clinic's.")
    no_contact: Annotated[models.NoContact, Field(strict=False)] | None = Field(
        None, description="Either reason stops every message."
    )
    attributes: dict[_AttributeName, _AttributeValue] = Field(
        {}, max_length=100, description="Named text to group by. It is replaced as a whole."
    )


class NewPatient(_Details):
    code: Code


def _without_defaults(schema: dict[str, Any]) -> None:
    for field in schema["properties"].values():
        field.pop("default", None)


class PatientChanges(_Details):
    model_config = {"json_schema_extra": _without_defaults}

    code: Code = ""


class PatientReference(BaseModel):
    id: int
    code: str


class Patient(PatientReference):
    name: str | None
    email: str | None
    phone: str | None
    address: str | None
    contact_by: models.ContactBy | None
    via_carer: bool
    date_of_birth: date | None
    sex: models.Sex | None
    diagnosis: models.Diagnosis | None
    onset_date: date | None
    language: Language
    time_zone: str | None
    no_contact: models.NoContact | None
    attributes: dict[str, str]
    created_at: datetime


class _Filters(Paging):
    code: Code | None = Field(None, description="The whole code, in either case.")


class PatientPage(Page[Patient]):
    pass


@operation(router, "GET", "/patients", Scope.READ_PATIENTS, PatientPage)
def list_patients(request: ApiRequest, filters: Query[_Filters]) -> dict[str, Any]:
    clinic = request.auth.clinic
    patients = clinic.patients.all() if filters.code is None else with_codes(clinic, [filters.code])
    return page_of(
        request, filters, patients, _present, kind=Change.Kind.PATIENT, patient_field="id"
    )


@operation(router, "POST", "/patients", Scope.WRITE_PATIENTS, PatientReference, 201)
def create_patient(request: ApiRequest, body: NewPatient, retry: Header[Retry]) -> HttpResponse:
    def create() -> PatientReference:
        patient = models.Patient(clinic=request.auth.clinic, **_as_stored(body))
        with timezone.override(request.auth.clinic.zone):
            services.add_patient(patient=patient, by=request.auth)
        return PatientReference(id=patient.pk, code=patient.code)

    return create_once(request, retry.key, body, create)


@operation(router, "GET", "/patients/{int:patient_id}", Scope.READ_PATIENTS, Patient)
def get_patient(request: ApiRequest, patient_id: int) -> Patient:
    patient = get_object_or_404(request.auth.clinic.patients, pk=patient_id)
    audit.record(
        "patient.viewed", by=request.auth, clinic_id=patient.clinic_id, patient_id=patient.pk
    )
    return _present(patient)


@operation(router, "PATCH", "/patients/{int:patient_id}", Scope.WRITE_PATIENTS, PatientReference)
def edit_patient(request: ApiRequest, patient_id: int, body: PatientChanges) -> PatientReference:
    """Changes the fields that you send, and no others. Null empties a field."""
    clinic = request.auth.clinic
    with transaction.atomic(), timezone.override(clinic.zone):
        patient = get_object_or_404(clinic.patients.select_for_update(no_key=True), pk=patient_id)
        changes = {k: v for k, v in _as_stored(body).items() if v != getattr(patient, k)}
        for name, value in changes.items():
            setattr(patient, name, value)
        services.edit_patient(patient=patient, fields=changes, by=request.auth)
    return PatientReference(id=patient.pk, code=patient.code)


def _as_stored(body: _Details) -> dict[str, Any]:
    sent = body.model_dump(exclude_unset=True)
    return sent | {name: sent[name] or "" for name in _BLANKABLE if name in sent}


def _present(patient: models.Patient) -> Patient:
    stored = {name: getattr(patient, name) for name in Patient.model_fields}
    return Patient.model_validate(stored | {name: stored[name] or None for name in _BLANKABLE})
