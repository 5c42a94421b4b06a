"""Staff pages for sending forms and managing what was sent."""

from datetime import datetime

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from apps.accounts import audit
from apps.accounts.access import StaffRequest, staff
from apps.accounts.models import PATIENT_ROLES
from apps.administrations import information_sheets, invitations, links, mail, tablet, tasks
from apps.administrations.forms import ChannelForm, ExtendForm, SendForm
from apps.administrations.models import Invitation, Link, Message
from apps.core.errors import Refused
from apps.core.forms import reporting
from apps.core.paging import page_of
from apps.core.queue import enqueue
from apps.instruments.editions import NeedsWording

_REQUESTED: dict[str, str] = {
    Link.Channel.EMAIL: "Email requested.",
    Link.Channel.SMS: "Text message requested.",
    Link.Channel.LETTER: "A letter is due. Print it here, or with the others under Letters.",
}


@staff(*PATIENT_ROLES)
def send(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = get_object_or_404(request.clinic.patients, pk=patient_id)
    form, now = SendForm(request.POST or None, patient=patient), timezone.now()
    if form.is_valid():
        given = form.cleaned_data
        channel = given["channel"]
        try:
            with transaction.atomic():
                invitation = invitations.invite(
                    patient=patient,
                    instruments=given["instruments"],
                    days_open=given["days_open"],
                    request_key=given["request_key"],
                    by=request.user,
                    now=now,
                )
                if channel in _REQUESTED and invitation.messages.exists():
                    return _to_invitation(request, invitation)
                return _deliver(request, invitation, channel, now)
        except Refused as refusal:
            if isinstance(refusal, NeedsWording) and request.member.is_administrator:
                messages.warning(request, f"Nothing was sent. {refusal}")
                return redirect("instruments:add_wording", request.clinic.slug, refusal.instrument)
            form.add_error("instruments", str(refusal))
    audit.record_listing(request.user, request.clinic, [patient.pk])
    unclosed = patient.invitations.filter(opens_at__lte=now, closes_at__gt=now).order_by("pk")
    waiting = [
        (each, [part for part in each.forms.all() if part.is_unfinished])
        for each in unclosed.prefetch_related("forms__edition")
        if each.awaits_answers(now)
    ]
    context = {"patient": patient, "form": form, "waiting": waiting}
    return render(request, "administrations/send.html", context)


@staff(*PATIENT_ROLES)
def invitation_detail(request: StaffRequest, invitation_id: int) -> HttpResponse:
    now = timezone.now()
    invitation = get_object_or_404(
        request.clinic.invitations.select_related("patient").prefetch_related("forms__edition"),
        pk=invitation_id,
    )
    form = ChannelForm(request.POST or None, patient=invitation.patient)
    if invitation.awaits_answers(now) and form.is_valid():
        return _deliver(request, invitation, form.cleaned_data["channel"], now)
    context = {
        "invitation": invitation,
        "patient": invitation.patient,
        "awaits_answers": invitation.awaits_answers(now),
        "links": invitation.links.order_by("pk"),
        "emails": invitation.messages.order_by("pk"),
        "form": form,
        "extend_form": ExtendForm(),
    }
    audit.record_listing(request.user, request.clinic, [invitation.patient_id])
    return render(request, "administrations/invitation.html", context)


@staff(*PATIENT_ROLES)
@require_POST
def cancel(request: StaffRequest, invitation_id: int) -> HttpResponse:
    invitation = get_object_or_404(request.clinic.invitations, pk=invitation_id)
    invitations.cancel(invitation=invitation, by=request.user, now=timezone.now())
    messages.success(request, "Invitation cancelled. None of its links works now.")
    return _to_invitation(request, invitation)


@staff(*PATIENT_ROLES)
@require_POST
def extend(request: StaffRequest, invitation_id: int) -> HttpResponse:
    invitation = get_object_or_404(request.clinic.invitations, pk=invitation_id)
    form = ExtendForm(request.POST)
    with reporting(request, "More time given. The links already sent work until then."):
        days = form.cleaned_data["days"] if form.is_valid() else 0
        invitations.extend(invitation=invitation, days=days, by=request.user, now=timezone.now())
    return _to_invitation(request, invitation)


@staff(*PATIENT_ROLES)
@require_POST
def revoke(request: StaffRequest, link_id: int) -> HttpResponse:
    link = get_object_or_404(Link, pk=link_id, invitation__clinic=request.clinic)
    links.revoke_link(link=link, by=request.user, now=timezone.now())
    messages.success(request, "Link revoked. Saved answers are kept for any other link.")
    return _to_invitation(request, link.invitation)


@staff(*PATIENT_ROLES)
def outbox(request: StaffRequest) -> HttpResponse:
    emails = Message.objects.filter(invitation__clinic=request.clinic).exclude(
        channel=Link.Channel.LETTER
    )
    page = page_of(request, emails.select_related("invitation__patient").order_by("-pk"))
    audit.record_listing(request.user, request.clinic, [e.invitation.patient_id for e in page.rows])
    return render(request, "administrations/outbox.html", {"page": page})


@staff(*PATIENT_ROLES)
def kept_email(request: StaffRequest, message_id: int) -> HttpResponse:
    email = get_object_or_404(
        Message, pk=message_id, invitation__clinic=request.clinic, status=Message.Status.KEPT
    )
    audit.record(
        "email.viewed",
        by=request.user,
        clinic_id=request.clinic.pk,
        patient_id=email.invitation.patient_id,
        message=email.pk,
    )
    context = {"email": email, "letter": mail.kept_copy(email)}
    return render(request, "administrations/kept_email.html", context)


def _deliver(
    request: StaffRequest, invitation: Invitation, channel: str, now: datetime
) -> HttpResponse:
    if channel == Link.Channel.TABLET:
        return tablet.hand_over(request, invitation, now)
    if channel in _REQUESTED:
        message = mail.request(invitation=invitation, channel=channel, by=request.user, now=now)
        enqueue(tasks.deliver, message.pk)
        messages.success(request, _REQUESTED[channel])
        return _to_invitation(request, invitation)
    # Shown straight from the POST: a redirect would have to store the token somewhere.
    token = links.issue_link(
        invitation=invitation, channel=Link.Channel.COPIED, by=request.user, now=now
    )
    context = {"invitation": invitation, "address": links.address_of(token)}
    return render(request, "administrations/link.html", context)


def _to_invitation(request: StaffRequest, invitation: Invitation) -> HttpResponse:
    return redirect("administrations:invitation", request.clinic.slug, invitation.pk)


@staff(*PATIENT_ROLES)
def information_sheet(request: StaffRequest, sheet_id: int) -> HttpResponse:
    sheet = get_object_or_404(request.clinic.information_sheets, pk=sheet_id)
    return information_sheets.download(sheet)
