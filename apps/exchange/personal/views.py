from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.http import content_disposition_header

from apps.accounts import audit
from apps.accounts.access import StaffRequest, staff
from apps.accounts.models import PATIENT_ROLES, Role
from apps.accounts.services import set_retention
from apps.core.forms import reporting
from apps.core.paging import page_of
from apps.core.text import counted
from apps.exchange.exports.services import may_identify
from apps.exchange.personal import retention
from apps.exchange.personal.erasure import erase_patient
from apps.exchange.personal.forms import EraseForm, ExpiredForm, PeriodForm
from apps.exchange.personal.record import personal_record


@staff(*PATIENT_ROLES)
def personal_data(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = get_object_or_404(request.clinic.patients, pk=patient_id)
    is_allowed = may_identify(request.member)
    form = EraseForm(request.POST or None, patient=patient)
    if request.POST and not is_allowed:
        raise PermissionDenied
    if kind := request.POST.get("download"):
        return _download(request, personal_record(patient=patient, by=request.user), kind)
    if form.is_valid():
        erase_patient(patient=patient, by=request.user)
        messages.success(request, f"Erased. The audit log records it as patient {patient_id}.")
        return redirect("patients:list", request.clinic.slug)
    audit.record_listing(request.user, request.clinic, [patient.pk])
    context = {"patient": patient, "form": form, "is_allowed": is_allowed}
    return render(request, "exchange/personal.html", context)


@staff(Role.ADMINISTRATOR)
def retention_period(request: StaffRequest) -> HttpResponse:
    """Shows only a count, since an administrator alone may not see patients."""
    clinic, now = request.clinic, timezone.now()
    posted = request.POST if request.method == "POST" else None
    form = PeriodForm(posted, initial={"years": clinic.retention_years})
    if form.is_valid():
        set_retention(clinic=clinic, years=form.cleaned_data["years"], by=request.user)
        messages.success(request, "The period is saved. Nothing has been erased.")
        return redirect("exchange:retention", clinic.slug)
    context = {
        "form": form,
        "count": retention.expired(clinic, now).count(),
        "cutoff": retention.cutoff(clinic, now),
        "may_erase": may_identify(request.member),
    }
    return render(request, "exchange/retention.html", context)


@staff(Role.ADMINISTRATOR)
def erase_expired(request: StaffRequest) -> HttpResponse:
    if not may_identify(request.member):
        raise PermissionDenied
    clinic, now = request.clinic, timezone.now()
    form = ExpiredForm(request.POST or None)
    if form.is_valid():
        chosen = form.cleaned_data["patients"]
        with reporting(request, f"{counted(len(chosen), 'patient')} erased."):
            retention.erase_expired(clinic=clinic, patients=chosen, by=request.user, now=now)
        return redirect("exchange:retention", clinic.slug)
    page = page_of(request, retention.preview(clinic, now), retention.MOST_AT_ONCE)
    if not page.rows:
        return redirect("exchange:retention", clinic.slug)
    audit.record_listing(request.user, clinic, [patient.pk for patient in page.rows])
    context = {
        "form": form,
        "page": page,
        "ticked": form.cleaned_data.get("patients", []) if form.is_bound else None,
        "count": retention.expired(clinic, now).count(),
        "cutoff": retention.cutoff(clinic, now),
    }
    return render(request, "exchange/erase_expired.html", context)


def _download(request: StaffRequest, record: dict[str, Any], kind: str) -> HttpResponse:
    response: HttpResponse
    if kind == "json":
        response = JsonResponse(record, json_dumps_params={"indent": 2, "ensure_ascii": False})
    else:
        kind = "html"
        response = render(request, "exchange/personal_record.html", {"record": _outline(record)})
    response["Content-Disposition"] = (
        content_disposition_header(True, f"personal-data.{kind}") or ""
    )
    return response


def _outline(value: object) -> dict[str, object]:
    """Tells a template which parts are lists, which are named fields and which are values."""
    if isinstance(value, dict):
        return {
            "fields": [(name.replace("_", " "), _outline(each)) for name, each in value.items()]
        }
    if isinstance(value, list):
        return {"entries": [_outline(each) for each in value]}
    return {"value": value}
