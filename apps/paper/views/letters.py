"""Staff pages for the post: the letters that are due, the return address, and a test letter."""

from datetime import datetime
from typing import NamedTuple

from django.contrib import messages
from django.db.models import QuerySet
from django.db.models.functions import Upper
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from apps.accounts import audit
from apps.accounts.access import StaffRequest, staff
from apps.accounts.models import PATIENT_ROLES, Role
from apps.administrations import own_words, post
from apps.administrations.invitations import Series
from apps.administrations.models import Invitation, Message
from apps.administrations.views.words import WordsForm, sample_of, words_page
from apps.core.errors import Refused
from apps.core.forms import ids_in
from apps.core.paging import page_of
from apps.core.text import counted
from apps.paper import printing
from apps.paper.forms import ReturnAddressForm
from apps.paper.return_addresses import return_address_of, set_return_address


class _Row(NamedTuple):
    invitation: Invitation
    is_reminder: bool
    why: str


@staff(*PATIENT_ROLES)
def letters(request: StaffRequest) -> HttpResponse:
    now, is_printed = timezone.now(), "printed" in request.GET
    listed = (post.letters_just_done if is_printed else post.letters_due)(
        request.clinic.invitations.all(), now
    )
    if request.method == "POST":
        try:
            return _act(request, listed.filter(pk__in=ids_in(request.POST, "ticked")), now)
        except Refused as refusal:
            messages.warning(request, str(refusal))
            return redirect(request.get_full_path())
    found = listed.select_related("patient__clinic").prefetch_related("messages", "forms__edition")
    page = page_of(request, found.order_by(Upper("patient__code"), "pk"), printing.MOST_AT_ONCE)
    audit.record_listing(request.user, request.clinic, [each.patient_id for each in page.rows])
    context = {
        "page": page,
        "rows": [_Row(each, post.is_reminder(each, now), _why(each)) for each in page.rows],
        "total": listed.count(),
        "is_printed": is_printed,
        "return_address": return_address_of(request.clinic),
    }
    return render(request, "paper/letters.html", context)


@staff(Role.ADMINISTRATOR, Role.COORDINATOR)
def return_address(request: StaffRequest) -> HttpResponse:
    initial = {"lines": return_address_of(request.clinic)}
    form = ReturnAddressForm(request.POST or None, initial=initial)
    if form.is_valid():
        set_return_address(clinic=request.clinic, by=request.user, **form.cleaned_data)
        messages.success(request, "Return address saved.")
        page = "paper:letters" if request.member.sees_patients else "dashboards:setup"
        return redirect(page, request.clinic.slug)
    return render(request, "paper/return_address.html", {"form": form})


@staff(Role.ADMINISTRATOR, Role.COORDINATOR)
def sample_letter(request: StaffRequest) -> HttpResponse:
    return sample_letter_page(request, Series())


def sample_letter_page(request: StaffRequest, series: Series, **context: object) -> HttpResponse:
    """With the words as they stand in the editor, which is shown again if they have a fault."""
    sample, kind = sample_of(request, series)
    form = WordsForm(request.POST or None, sample=sample, kind=kind)
    if kind not in own_words.LETTERS or not form.is_valid():
        return words_page(request, series, **context)
    is_reminder = kind in own_words.REMINDERS
    return printing.print_sample(request, sample, is_reminder=is_reminder, draft=form.words)


def _act(request: StaffRequest, chosen: QuerySet[Invitation], now: datetime) -> HttpResponse:
    if not chosen.exists():
        raise Refused("Tick at least one person whose letter is still in this list.")
    if "skip" not in request.POST:
        return printing.print_letters(request, chosen, with_forms="with_forms" in request.POST)
    skipped = post.skip_letters(invitations=chosen, by=request.user, now=now)
    advice = "To print one after all, look under “Done in the last day”."
    messages.success(request, f"{counted(skipped, 'letter')} taken off the list. {advice}")
    return redirect(request.get_full_path())


def _why(invitation: Invitation) -> str:
    for message in sorted(invitation.messages.all(), key=lambda each: -each.pk):
        if message.status == Message.Status.FAILED and not message.is_outdated:
            return f"{message.get_channel_display()} failed. {message.problem}"
        if message.status == Message.Status.KEPT:
            return f"{message.get_channel_display()} was only kept in the outbox."
    return ""
