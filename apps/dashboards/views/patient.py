from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from apps.accounts import audit
from apps.accounts.access import StaffRequest, staff
from apps.accounts.models import PATIENT_ROLES, Role
from apps.administrations import contact_requests
from apps.administrations.responses import note_viewed
from apps.core.forms import ids_in
from apps.core.text import counted
from apps.dashboards import events
from apps.dashboards.forms import EventForm, ReviewForm, WorklistFilter
from apps.dashboards.headline import headline
from apps.dashboards.history import gaps_in, histories_and_forms, reviews_of
from apps.dashboards.models import Event
from apps.dashboards.overview import main_trend, notes_on, overview_of
from apps.dashboards.packs import overdue_among, packs_of, studies_of
from apps.dashboards.views.worklist import worklist_for
from apps.instruments import catalogue
from apps.instruments.kinds import Answer
from apps.instruments.wording import Question
from apps.patients.models import Patient
from apps.scoring import estimates, needs
from apps.scoring.readings import readings_of, with_scores


@staff(*PATIENT_ROLES)
def patient_page(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = get_object_or_404(request.clinic.patients.select_related("clinician"), pk=patient_id)
    if request.method != "POST":
        return _patient_page(request, patient)
    form = EventForm(request.POST, instance=Event(patient=patient))
    if form.is_valid():
        events.add_event(event=form.instance, by=request.user)
        return _to_patient(request, patient)
    return _patient_page(request, patient, event_form=form)


def _patient_page(request: StaffRequest, patient: Patient, **forms: object) -> HttpResponse:
    context = _record_of(request, patient)
    histories, sentence, now = context["histories"], context["headline"], timezone.now()
    scored = [history for history in histories if history.trends]
    packs = packs_of(patient, now)
    context |= {
        "rows": overview_of(patient, scored),
        "notes": notes_on(scored),
        "charted": main_trend(scored, sentence and sentence.reading),
        "calibrated": [
            each for history in scored for each in history.trends if each.latest.location
        ],
        "answers": [
            (q.name, label or "Skipped", h.latest) for h in scored for q, label in h.context
        ],
        "is_being_scored": any(history.is_being_scored for history in histories),
        "packs": packs,
        "staff_forms": catalogue.staff_forms(request.clinic),
        "waiting": [each for each in packs if each.awaits_answers],
        "overdue": overdue_among(packs, patient, now),
        "unsent": [each for each in packs if each.holds_unsent_answers and not each.awaits_answers],
        "requests": contact_requests.of_patient(patient.pk),
        "enrolments": studies_of(patient),
    }
    return render(request, "dashboards/patient.html", context | forms)


@staff(*PATIENT_ROLES)
def instrument_page(request: StaffRequest, patient_id: int, instrument: str) -> HttpResponse:
    patient = get_object_or_404(request.clinic.patients, pk=patient_id)
    context = _record_of(request, patient, instrument)
    return render(request, "dashboards/instrument.html", context)


@staff(*PATIENT_ROLES)
def summary(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = get_object_or_404(request.clinic.patients, pk=patient_id)
    return render(request, "dashboards/summary.html", _record_of(request, patient))


@staff(*PATIENT_ROLES)
def letter(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = get_object_or_404(request.clinic.patients, pk=patient_id)
    return render(request, "dashboards/letter.html", _record_of(request, patient))


def _record_of(request: StaffRequest, patient: Patient, instrument: str = "") -> dict[str, Any]:
    audit.record(
        "patient.viewed", by=request.user, clinic_id=request.clinic.pk, patient_id=patient.pk
    )
    happened = events.events_of(patient)
    histories, forms = (
        [each for each in found if instrument in ("", each.edition.instrument)]
        for found in histories_and_forms(patient, happened)
    )
    reviews, unreviewed = reviews_of(patient)
    return {
        "patient": patient,
        "events": happened,
        "histories": histories,
        "unscored_forms": forms,
        # It speaks of the latest occasion, which one instrument may have had no part in.
        "headline": None if instrument else headline(histories, unreviewed),
        "offers": estimates.offers_for(request.clinic, gaps_in(histories, patient.diagnosis)),
        "unreviewed": unreviewed,
        "reviews": reviews,
    }


@staff(Role.CLINICIAN)
def review(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = get_object_or_404(request.clinic.patients, pk=patient_id)
    if request.method != "POST":
        return _patient_page(request, patient)
    form = ReviewForm(request.POST)
    if not form.is_valid():
        return _patient_page(request, patient, review_form=form)
    note = form.cleaned_data["note"]
    number = needs.mark_reviewed(
        patient=patient,
        results=ids_in(request.POST, "result"),
        note=note,
        by=request.user,
        now=timezone.now(),
    )
    if not number:
        messages.warning(
            request,
            f"These results were already reviewed. Your note was not added: {note}"
            if note
            else "These results were already reviewed.",
        )
        return _to_patient(request, patient)
    done = f"{counted(number, 'result')} for {patient} marked as reviewed."
    filters = WorklistFilter(request.GET, member=request.member)
    following = worklist_for(request, filters).next_to_review()
    if following is None:
        messages.success(
            request, f"{done} No other result is waiting{' here' * bool(filters.lasting)}."
        )
        return redirect(
            reverse("dashboards:worklist", args=[request.clinic.slug]) + filters.lasting
        )
    onward = "More have arrived since." if following == patient.pk else "This is the next patient."
    messages.success(request, f"{done} {onward}")
    address = reverse("dashboards:patient", args=[request.clinic.slug, following])
    return redirect(address + filters.lasting)


@staff(*PATIENT_ROLES)
@require_POST
def remove_event(request: StaffRequest, event_id: int) -> HttpResponse:
    event = get_object_or_404(Event, pk=event_id, patient__clinic=request.clinic)
    events.remove_event(event=event, by=request.user)
    return _to_patient(request, event.patient)


@staff(*PATIENT_ROLES)
def response_page(request: StaffRequest, response_id: int) -> HttpResponse:
    response = get_object_or_404(with_scores(request.clinic.responses.all()), pk=response_id)
    note_viewed(response, by=request.user)
    answered = response.edition.questionnaire.answered
    context = {
        "response": response,
        "readings": readings_of(response),
        "answers": [
            (question, label, meaning, _code_of(question, response.answers[question.item.name]))
            for (question, label), (_, meaning) in zip(
                answered(response.answers), answered(response.answers, for_staff=True), strict=True
            )
        ],
    }
    return render(request, "dashboards/response.html", context)


def _code_of(question: Question, value: Answer) -> str:
    """A typed answer has none."""
    return question.kind.as_text(value) if question.choices and value is not None else ""


def _to_patient(request: StaffRequest, patient: Patient) -> HttpResponse:
    return redirect("dashboards:patient", request.clinic.slug, patient.pk)
