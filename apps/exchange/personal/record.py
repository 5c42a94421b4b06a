"""Everything held about one patient, in words that they can read."""

from typing import Any

from django.db.models import F, Q

from apps.accounts import audit
from apps.administrations.models import Administration, Invitation, Response
from apps.instruments.definitions import Answers
from apps.instruments.models import Edition
from apps.patients.models import Patient
from apps.patients.selectors import former_ids
from apps.patients.services import details_of
from apps.studies.models import ContactNote


def personal_record(*, patient: Patient, by: audit.Actor) -> dict[str, Any]:
    audit.record("patient.exported", by=by, clinic_id=patient.clinic_id, patient_id=patient.pk)
    # One that was moved away is someone else's.
    own = patient.responses.filter(administration__void__moved_to=None)
    responses = own.select_related("administration__void").prefetch_related("edition", "scores")
    drafts = patient.administrations.exclude(draft={}).select_related("edition")
    invitations = patient.invitations.prefetch_related("forms__edition", "messages").order_by("pk")
    about = Q(pk__in=[])
    for pk in (patient.pk, *former_ids(patient)):
        about |= Q(patient_id=pk) | Q(details__patients__contains=pk)
    details = details_of(patient)
    del details["clinician_id"]
    return {
        "format": 1,
        "clinic": patient.clinic.name,
        "details": details | {"aids": patient.aids},
        "responses": [_response(each) for each in responses.order_by("completed_at", "pk")],
        "unsent_answers": [_draft(each) for each in drafts],
        "invitations": [_invitation(each) for each in invitations],
        "studies": list(
            patient.enrolments.values("enrolled_at", "withdrawn_at", name=F("study__name"))
        ),
        "consents": list(
            patient.consents.order_by("pk").values(
                "agreed",
                "way",
                "decided_at",
                "typed_name",
                "choices",
                version=F("text__version"),
                information=F("text__information"),
                statement=F("text__statement"),
                clauses=F("text__clauses"),
                optional_clauses=F("text__optional_clauses"),
                information_sheet=F("text__sheet__name"),
            )
        ),
        "applications_by_public_link": list(
            patient.applications.order_by("pk").values(
                "applied_at", "screening", study=F("link__study__name")
            )
        ),
        "requests_for_contact": list(
            patient.contact_requests.order_by("pk").values("asked_at", "closed_at", "note")
        ),
        "contact_notes": list(
            ContactNote.objects.filter(enrolment__patient=patient)
            .order_by("pk")
            .values("at", "text", "follow_up_on", study=F("enrolment__study__name"))
        ),
        "events": list(patient.events.values("day", "label")),
        "reviews": list(
            patient.results.filter(Q(reviewed_at__isnull=False) | ~Q(note="")).values(
                "instrument", "completed_at", "reviewed_at", "note"
            )
        ),
        "corrections": [
            {"what": str(each), "at": each.at, "reason": each.reason, "before": each.original}
            for each in patient.amendments.all()
        ],
        "imported_details": list(patient.imported.order_by("pk").values("before", "after")),
        "access_log": list(
            patient.clinic.audit_entries.filter(about)
            .order_by("pk")
            .values("at", "action", "agent")
        ),
    }


def _response(response: Response) -> dict[str, Any]:
    return {
        "instrument": str(response.edition),
        "wording": response.edition.wording_kind,
        "completed_at": response.completed_at,
        "date_is_estimated": response.is_date_estimated,
        "mode": response.mode,
        "helped": response.helped,
        "by_proxy": response.by_proxy,
        "aids": response.aids,
        "reason_for_correction": response.reason,
        "reason_for_voiding": response.administration.void.reason if response.is_voided else "",
        "answers": _answers(response.edition, response.answers),
        "scores": [score.result._asdict() for score in response.scores.all()],
    }


def _draft(form: Administration) -> dict[str, Any]:
    return {"instrument": str(form), "answers": _answers(form.edition, form.draft)}


def _answers(edition: Edition, answers: Answers) -> list[dict[str, Any]]:
    return [
        {
            "item": q.item.number,
            "question": q.text.replace("**", ""),
            "answer": label or "Skipped",
            "value": answers[q.item.name],
        }
        for q, label in edition.questionnaire.answered(answers)
        if q.item.name in answers
    ]


def _invitation(invitation: Invitation) -> dict[str, Any]:
    return {
        "forms": [str(form) for form in invitation.forms.all()],
        "opens_at": invitation.opens_at,
        "closes_at": invitation.closes_at,
        "change_in_health": invitation.change,
        "emails": [
            {
                "by": each.channel,
                "status": each.status,
                "at": each.settled_at,
                "delivered_at": each.delivered_at,
            }
            for each in invitation.messages.all()
        ],
    }
