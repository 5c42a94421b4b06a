"""Staff pages for printing, keying in and correcting."""

from datetime import date, datetime

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from apps.accounts import audit
from apps.accounts.access import StaffRequest, staff
from apps.accounts.models import PATIENT_ROLES, Role
from apps.administrations import consents, drafts
from apps.administrations.consent_forms import choices_in
from apps.administrations.models import Administration, Consent, Invitation, Mode, Response
from apps.administrations.responses import note_viewed
from apps.core.forms import refusal_shown_on
from apps.core.text import long_date
from apps.paper import checks, codes, keying, printing
from apps.paper.forms import CorrectionForm, KeyForm
from apps.paper.models import Check
from apps.paper.views.visits import fill_in


@staff(*PATIENT_ROLES)
@require_POST
def print_one(request: StaffRequest, invitation_id: int) -> HttpResponse:
    get_object_or_404(request.clinic.invitations, pk=invitation_id)
    chosen = request.clinic.invitations.filter(pk=invitation_id)
    if "letter" in request.POST or "reminder" in request.POST:
        return printing.print_letters(request, chosen, as_reminders="reminder" in request.POST)
    return printing.print_forms(request, chosen)


@staff(*PATIENT_ROLES)
def key(request: StaffRequest, invitation_id: int) -> HttpResponse:
    return key_page(request, get_object_or_404(request.clinic.invitations, pk=invitation_id))


def key_page(
    request: StaffRequest, invitation: Invitation, *, has_number: bool = True
) -> HttpResponse:
    """It posts back to the request's own address."""
    paper, now = _form_to_key(request, invitation), timezone.now()
    if invitation.for_staff:
        return fill_in(request, invitation.patient, paper.edition.questionnaire, due=paper)
    form = KeyForm(request.POST or None, paper, now)
    keyed = Response.objects.current().filter(
        administration__invitation=invitation, mode=Mode.PAPER
    )
    if last := keyed.order_by("pk").last():
        form.start_from({"filled_on": checks.entries_of(last)["filled_on"]})
    obstacle = keying.obstacle_to(paper)
    if not obstacle and form.is_valid():
        with refusal_shown_on(form):
            return _after_keying(request, invitation, _save(request, invitation, paper, form, now))
    context = {
        "form": form,
        "obstacle": obstacle,
        "standing": paper.responses.order_by("pk").last(),
        **about(paper),
    }
    if not has_number:
        del context["number"]
    audit.record_listing(request.user, request.clinic, [invitation.patient_id])
    return render(request, "paper/key.html", context)


@staff(*PATIENT_ROLES)
def correct(request: StaffRequest, response_id: int) -> HttpResponse:
    now = timezone.now()
    response = get_object_or_404(request.clinic.responses, pk=response_id)
    if response.is_voided and request.method != "POST":
        return redirect("dashboards:response", request.clinic.slug, response.pk)
    latest = response.administration.responses.latest("pk")
    if response != latest and request.method != "POST":
        return redirect("paper:correct", request.clinic.slug, latest.pk)
    form = CorrectionForm(request.POST or None, response.administration, now)
    form.start_from(checks.entries_of(response))
    if form.is_valid():
        with refusal_shown_on(form):
            reason = form.cleaned_data["reason"]
            revision = keying.correct(
                response=response, reason=reason, by=request.user, now=now, **form.given
            )
            messages.success(request, "Corrected. The earlier revision is kept.")
            return redirect("dashboards:response", request.clinic.slug, revision.pk)
    record_viewing(request, response)
    context = {"form": form, "latest": latest, **about(response.administration)}
    return render(request, "paper/correct.html", context)


def about(paper: Administration) -> dict[str, object]:
    return {"paper": paper, "patient": paper.patient, "number": codes.form_number(paper.pk)}


def record_viewing(request: StaffRequest, response: Response) -> None:
    note_viewed(response, by=request.user)


def key_address(request: StaffRequest, paper: Administration) -> str:
    page = reverse("paper:key", args=[request.clinic.slug, paper.invitation_id])
    return f"{page}?part={paper.position}"


def _form_to_key(request: StaffRequest, invitation: Invitation) -> Administration:
    """The page posts back to its own part, so late answers never land in the pack's next form."""
    pack = list(invitation.forms.all())
    if part := request.GET.get("part"):
        pack = [form for form in pack if str(form.position) == part]
    if not pack:
        raise Http404
    return next((form for form in pack if form.is_unfinished), pack[-1])


@transaction.atomic
def _save(
    request: StaffRequest,
    invitation: Invitation,
    paper: Administration,
    form: KeyForm,
    now: datetime,
) -> Response:
    given = form.cleaned_data
    if invitation.consent and "signed_on" in given:
        consents.decide(
            consent=invitation.consent,
            agreed=True,
            way=Consent.Way.PAPER,
            decided_at=keying.moment_of(paper, date.fromisoformat(given["signed_on"]), now),
            signed_text=given.get("signed_text"),
            choices=choices_in(given),
            by=request.user,
            now=now,
        )
    if "change" in given:
        drafts.save_change(invitation=invitation, change=form.change)
    return keying.key_form(
        form=paper, despite_draft="despite_draft" in given, by=request.user, now=now, **form.given
    )


def _after_keying(
    request: StaffRequest, invitation: Invitation, response: Response
) -> HttpResponse:
    patient, slug = response.patient, request.clinic.slug
    day = long_date(patient.day_of(response.completed_at))
    if response.is_date_estimated:
        day += " (estimated)"
    messages.success(request, f"{response.edition} saved for {patient.code}, filled in on {day}.")
    if Check.objects.filter(response=response).exists():
        messages.warning(
            request, "That form was drawn for a check. Keep it for someone else to key."
        )
    if following := next((form for form in invitation.forms.all() if form.is_unfinished), None):
        return redirect(key_address(request, following))
    if request.member.has_role(Role.COORDINATOR):
        return redirect("paper:checks", slug)
    return redirect("administrations:invitation", slug, invitation.pk)
