"""The page on which staff fill in a form at a visit."""

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from apps.accounts import audit
from apps.accounts.access import StaffRequest, staff
from apps.accounts.models import PATIENT_ROLES
from apps.administrations.models import Administration
from apps.core.forms import refusal_shown_on
from apps.instruments import catalogue
from apps.instruments.editions import can_send, freeze, questionnaire_of
from apps.instruments.wording import Questionnaire
from apps.paper import visits
from apps.paper.forms import VisitForm
from apps.patients.models import Patient


@staff(*PATIENT_ROLES)
def visit(request: StaffRequest, patient_id: int, instrument: str) -> HttpResponse:
    patient = get_object_or_404(request.clinic.patients, pk=patient_id)
    file = catalogue.files_of(request.clinic).get(instrument)
    if file is None:
        raise Http404
    if not (file.definition.for_staff and can_send(request.clinic, file)):
        return redirect("instruments:detail", request.clinic.slug, instrument)
    due = visits.due_form(patient, instrument, timezone.now())
    if due and request.method != "POST":
        page = reverse("paper:key", args=[request.clinic.slug, due.invitation_id])
        return redirect(f"{page}?part={due.position}")
    questionnaire = questionnaire_of(file.definition, file.wording_for("en"))
    return fill_in(request, patient, questionnaire, version=file.version)


def fill_in(
    request: StaffRequest,
    patient: Patient,
    questionnaire: Questionnaire,
    *,
    due: Administration | None = None,
    version: str = "",
) -> HttpResponse:
    now = timezone.now()
    form = VisitForm(request.POST or None, questionnaire, day=patient.day_of(now), version=version)
    if form.is_valid():
        with refusal_shown_on(form):
            response = visits.record_visit(
                patient=patient,
                edition=due.edition if due else freeze(request.clinic, questionnaire),
                answers=form.answers,
                day=form.cleaned_data["day"],
                form=due,
                by=request.user,
                now=now,
            )
            messages.success(request, f"{response.edition} saved for {patient.code}.")
            if due and due.invitation and due.invitation.is_unfinished:
                return redirect("paper:key", request.clinic.slug, due.invitation_id)
            return redirect("dashboards:response", request.clinic.slug, response.pk)
    audit.record_listing(request.user, request.clinic, [patient.pk])
    context = {"form": form, "patient": patient, "questionnaire": questionnaire, "due": due}
    return render(request, "paper/visit.html", context)
