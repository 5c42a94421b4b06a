"""The board, and the lists behind its numbers."""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from django.contrib import messages
from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.functions import Upper
from django.http import HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from apps.accounts import audit
from apps.accounts.access import StaffRequest
from apps.administrations import invitations, mail
from apps.administrations.forms import ExtendForm
from apps.administrations.models import Change, Invitation, Link
from apps.administrations.states import State
from apps.core.downloads import csv_download
from apps.core.errors import Refused
from apps.core.forms import ids_in
from apps.core.paging import page_of
from apps.core.text import some
from apps.paper import checks, printing
from apps.paper.views import key_page
from apps.studies import board, late_turns, opening, presenters
from apps.studies.board import Status
from apps.studies.flow import flow_of
from apps.studies.forms.people import HandedOutForm
from apps.studies.models import Occasion, Study, Wave, is_by_post, landlines_in
from apps.studies.pairs import pairs_of
from apps.studies.views.confirming import confirm_change, wants_preview, wants_to_go_back
from apps.studies.views.lookup import (
    coordinator,
    list_download,
    reporting,
    study_or_404,
    ticked,
    wave_or_404,
)

_PAGE = printing.MOST_AT_ONCE
_PRINT_AHEAD = timedelta(days=14)
_PRINTERS: dict[str, Callable[[StaffRequest, QuerySet[Invitation]], HttpResponse]] = {
    "letters": printing.print_letters,
    "reminders": partial(printing.print_letters, as_reminders=True),
    "forms": printing.print_forms,
}
_OUTCOMES = {"extend": "Extended", "sms": "Text requested", "handed_out": "Recorded as handed out"}


@coordinator
def study_page(request: StaffRequest, study_id: int) -> HttpResponse:
    study = study_or_404(request, study_id)
    waves = [
        {
            "summary": summary,
            "wave": summary.wave,
            "pairs": pairs_of(summary.wave) if summary.wave.after_id else None,
        }
        for summary in board.summaries(study, timezone.now())
    ]
    context = {
        "study": study,
        "waves": waves,
        "people": study.enrolments.count(),
        "checks": checks.summary(study.invitations),
    }
    return render(request, "studies/study.html", context)


@coordinator
def flow(request: StaffRequest, study_id: int) -> HttpResponseBase:
    study = study_or_404(request, study_id)
    steps = flow_of(study, timezone.now())
    if "csv" in request.GET:
        rows = [(("", s.label) if s.is_detail else (s.label, "")) + (s.number,) for s in steps]
        return csv_download("participant-flow", [("stage", "outcome", "n"), *rows])
    return render(request, "studies/flow.html", {"study": study, "steps": steps})


@coordinator
def pair_list(request: StaffRequest, wave_id: int) -> HttpResponseBase:
    wave = wave_or_404(request, wave_id)
    if (change := request.POST.get("change")) in Change.values:
        chosen = Invitation.objects.filter(
            occasion__wave=wave, pk__in=ids_in(request.POST, "invitation")
        )
        with reporting(request, "Answer corrected."):
            invitations.correct_change(
                invitation=get_object_or_404(chosen), change=Change(change), by=request.user
            )
        return redirect(request.get_full_path())
    pairs = sorted(
        pairs_of(wave).pairs, key=lambda pair: (pair.in_window, not pair.changed, pair.days)
    )
    if "csv" in request.GET:
        patients = (pair.test.enrolment.patient_id for pair in pairs)
        return list_download(request, "pairs", presenters.pair_rows(pairs), patients)
    page = page_of(request, pairs, 100)
    estimated = request.clinic.responses.current().filter(is_date_estimated=True)
    on_paper = wave.occasions.filter(invitation__forms__responses__mode="paper").values_list(
        "pk", flat=True
    )
    audit.record_listing(
        request.user, request.clinic, [p.test.enrolment.patient_id for p in page.rows]
    )
    return render(
        request,
        "studies/pairs.html",
        {
            "study": wave.study,
            "wave": wave,
            "page": page,
            "changes": Change.choices,
            "on_paper": set(on_paper),
            "estimated": set(estimated.values_list("administration__invitation", flat=True)),
        },
    )


@coordinator
def wave_list(request: StaffRequest, wave_id: int) -> HttpResponseBase:
    wave, now = wave_or_404(request, wave_id), timezone.now()
    shown = request.GET.get("status", "").lower()
    occasions = board.with_status(wave.occasions.all(), now)
    if shown == "mail":
        occasions = board.with_mail_problem(occasions)
    elif shown == "closing":
        occasions = board.closing_soon(occasions, now)
    elif shown in Status.values:
        occasions = occasions.filter(Q(status=shown))
    if request.GET.get("post"):
        occasions = occasions.filter(is_by_post("enrolment__", landlines_in(wave.study)))
    occasions = occasions.order_by(Upper("enrolment__patient__code"), "number")
    if request.method == "POST":
        if request.POST.get("who") == "page":
            occasions = occasions.filter(
                pk__in=[o.pk for o in page_of(request, occasions, _PAGE).rows]
            )
        elif request.POST.get("who") != "all":
            occasions = occasions.filter(pk__in=ticked(request))
        try:
            return _act(request, wave, occasions, now)
        except Refused as refusal:
            messages.warning(request, str(refusal))
            return redirect(request.get_full_path())
    rows = occasions.select_related(
        "invitation", "enrolment__patient__clinic", "enrolment__consent"
    )
    if "csv" in request.GET:
        patients = (turn.enrolment.patient_id for turn in rows)
        return list_download(request, "wave", presenters.turn_rows(rows), patients)
    page = page_of(request, rows, _PAGE)
    audit.record_listing(request.user, request.clinic, [o.enrolment.patient_id for o in page.rows])
    context = {
        "study": wave.study,
        "wave": wave,
        "page": page,
        "total": occasions.count(),
        "shown": shown,
        "statuses": Status.choices,
        "meaning": board.MEANINGS[Status(shown)] if shown in Status.values else "",
        "extend_form": ExtendForm(),
        "handed_out_form": HandedOutForm(),
    }
    return render(request, "studies/wave.html", context)


def _act(
    request: StaffRequest, wave: Wave, occasions: QuerySet[Occasion], now: datetime
) -> HttpResponseBase:
    action = request.POST.get("action", "")
    chosen = list(occasions.values_list("pk", flat=True))
    if not chosen:
        raise Refused("Tick at least one person, or choose everyone in the list.")
    if len(chosen) > _PAGE:
        raise Refused(f"Choose at most {_PAGE} people at a time, by going page by page.")
    packs = Invitation.objects.filter(occasion__in=chosen).order_by(Upper("patient__code"))
    if action in _PRINTERS:
        soon = wave.occasions.filter(pk__in=chosen, opens_at__lte=now + _PRINT_AHEAD)
        opening.open_early(wave.study, list(soon.values_list("pk", flat=True)), now=now)
        if not packs.exists() and not occasions.filter(closes_at__gt=now).exists():
            raise Refused("These windows closed without opening. Extend them first.")
        if not packs.exists():
            raise Refused(
                f"Printing is possible from {_PRINT_AHEAD.days} days before a wave opens."
            )
        return _PRINTERS[action](request, packs)
    act = partial(_act_on_each, wave, occasions, action, _act_on_one(request, action, now))

    def done(outcome: tuple[int, str]) -> HttpResponseBase:
        messages.add_message(request, *outcome)
        return redirect(request.get_full_path())

    if wants_to_go_back(request):
        return redirect(request.get_full_path())
    if action == "extend" and wants_preview(request) and late_turns.never_invited(occasions, now):
        return confirm_change(request, wave.study, act, now=now, heading="Extend", done=done)
    return done(act())


def _act_on_each(
    wave: Wave, occasions: QuerySet[Occasion], action: str, act: Callable[[Occasion], object]
) -> tuple[int, str]:
    """Gives the level of a message, and its words."""
    turns = list(occasions.select_related("enrolment__patient", "invitation"))
    done, invited, reasons = 0, 0, defaultdict(list)
    for turn in turns:
        try:
            invited += act(turn) is True
            done += 1
        except Refused as refusal:
            reasons[str(refusal)].append(turn.enrolment.patient.code)
    said = [f"{_OUTCOMES.get(action, 'Email requested')} for {done} of {len(turns)}."]
    if invited:
        when = (
            "waits for you to resume" if wave.study.state == Study.State.PAUSED else "is on its way"
        )
        said.append(f"{invited} had never been invited, so their invitation {when}.")
    said += [f"{some(codes)}: {reason}" for reason, codes in reasons.items()]
    return messages.WARNING if reasons else messages.SUCCESS, " ".join(said)


def _act_on_one(request: StaffRequest, action: str, now: datetime) -> Callable[[Occasion], object]:
    if action == "extend":
        if not (extension := ExtendForm(request.POST)).is_valid():
            raise Refused(f"Give the days from today, from 1 to {invitations.MOST_DAYS_OPEN}.")
        days = extension.cleaned_data["days"]
        return lambda turn: late_turns.extend(occasion=turn, days=days, by=request.user, now=now)
    if action == "handed_out":
        if not (handing := HandedOutForm(request.POST)).is_valid():
            raise Refused(f"Give the day on which they were handed out. {handing.errors['day'][0]}")
        day = handing.cleaned_data["day"]
        return lambda turn: late_turns.note_handed_out(
            occasion=turn, day=day, by=request.user, now=now
        )

    def send(turn: Occasion) -> None:
        if turn.invitation is None:
            raise Refused(
                "Their window closed without opening. Extend it to invite them."
                if turn.closes_at <= now
                else "Their window has not opened yet."
            )
        channel = Link.Channel.SMS if action == "sms" else Link.Channel.EMAIL
        mail.request(invitation=turn.invitation, channel=channel, by=request.user, now=now)

    return send


@coordinator
def key_turn(request: StaffRequest, occasion_id: int) -> HttpResponse:
    """A turn that never opened gets its forms, and counts as invited, once one is keyed.

    Staff's forms are filled in person after person, so the last of a turn leads back to the list.
    """
    turn = get_object_or_404(Occasion, pk=occasion_id, wave__study__clinic=request.clinic)
    try:
        with transaction.atomic():
            invitation = late_turns.open_for_keying(occasion=turn, now=timezone.now())
            page = key_page(request, invitation, has_number=bool(turn.invitation_id))
            is_keyed = invitation.forms.filter(state=State.SUBMITTED).exists()
            transaction.set_rollback(not is_keyed)
    except Refused as refusal:
        messages.warning(request, str(refusal))
        return redirect("studies:participant", request.clinic.slug, turn.enrolment_id)
    if not is_keyed:
        audit.record_listing(request.user, request.clinic, [invitation.patient_id])
    if invitation.for_staff and isinstance(page, HttpResponseRedirect):
        if invitation.is_unfinished:
            return redirect(request.path)
        listing = reverse("studies:wave", args=[request.clinic.slug, turn.wave_id])
        return redirect(f"{listing}?status={Status.DUE}")
    return page
