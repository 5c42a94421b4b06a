"""Patients' requests for someone to contact them."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from apps.accounts import audit
from apps.accounts.access import StaffRequest, staff
from apps.accounts.models import PATIENT_ROLES
from apps.administrations import contact_requests
from apps.core.forms import refusal_shown_on
from apps.dashboards.forms import ContactNoteForm


@staff(*PATIENT_ROLES)
def contact_request(request: StaffRequest, request_id: int) -> HttpResponse:
    clinic = request.clinic
    asked = get_object_or_404(contact_requests.of_clinic(clinic), pk=request_id)
    form = ContactNoteForm(request.POST or None, initial={"note": asked.note})
    if form.is_valid():
        with refusal_shown_on(form):
            if "reopen" in request.POST:
                contact_requests.reopen(request=asked, by=request.user)
                messages.success(request, "The request is back on the worklist.")
            else:
                note, now = form.cleaned_data["note"], timezone.now()
                contact_requests.close(request=asked, note=note, by=request.user, now=now)
                messages.success(request, "Dealt with. It is kept on the patient's page.")
            return redirect("dashboards:worklist", clinic.slug)
    audit.record(
        "patient.viewed", by=request.user, clinic_id=clinic.pk, patient_id=asked.patient_id
    )
    context = {"asked": asked, "patient": asked.patient, "form": form}
    return render(request, "dashboards/contact_request.html", context)
