"""The coordinator's desk: finding a form by its number, keying again and resolving."""

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from apps.accounts import audit
from apps.accounts.access import StaffRequest, staff
from apps.accounts.models import Role
from apps.administrations.models import Administration, Void
from apps.core.errors import Refused
from apps.core.forms import refusal_shown_on
from apps.core.paging import page_of
from apps.paper import checks, codes
from apps.paper.forms import EntriesForm, NumberForm
from apps.paper.models import Check
from apps.paper.views.keying import about, key_address, record_viewing


@staff(Role.COORDINATOR)
def desk(request: StaffRequest) -> HttpResponse:
    form = NumberForm(request.POST or None)
    if form.is_valid():
        with refusal_shown_on(form, "number"):
            return _find(request, codes.read_form_number(form.cleaned_data["number"]))
    related = ("response__patient", "response__edition", "response__author")
    page = page_of(request, _unsettled(request).select_related(*related).order_by("pk"))
    context = {
        "form": form,
        "page": page,
        "rows": [(each, codes.form_number(each.response.administration_id)) for each in page.rows],
        "checks": checks.summary(request.clinic.invitations.all()),
    }
    audit.record_listing(request.user, request.clinic, [c.response.patient_id for c in page.rows])
    return render(request, "paper/checks.html", context)


@staff(Role.COORDINATOR)
def key_again(request: StaffRequest, check_id: int) -> HttpResponse:
    check = get_object_or_404(Check, pk=check_id, response__clinic=request.clinic)
    slug, now, paper = request.clinic.slug, timezone.now(), check.response.administration
    if check.second is not None:
        return redirect("paper:resolve", slug, check.pk)
    form = EntriesForm(request.POST or None, paper, now)
    if form.is_valid():
        with refusal_shown_on(form):
            checks.key_again(check=check, entries=form.entries, by=request.user, now=now)
            if not check.settled_at:
                return redirect("paper:resolve", slug, check.pk)
            messages.success(request, "The two keyings agree.")
            return redirect("paper:checks", slug)
    context = {"form": form, "is_own": check.response.author == request.user, **about(paper)}
    audit.record_listing(request.user, request.clinic, [check.response.patient_id])
    return render(request, "paper/key_again.html", context)


@staff(Role.COORDINATOR)
def resolve(request: StaffRequest, check_id: int) -> HttpResponse:
    check = get_object_or_404(Check, pk=check_id, response__clinic=request.clinic)
    slug, now, paper = request.clinic.slug, timezone.now(), check.response.administration
    if check.second is None:
        return redirect("paper:key_again", slug, check.pk)
    if check.settled_at:
        messages.warning(request, "That check is already settled.")
        return redirect("paper:checks", slug)
    form = EntriesForm(request.POST or None, paper, now, only=checks.differences(check))
    if form.is_valid():
        with refusal_shown_on(form):
            revision = checks.resolve(check=check, on_paper=form.entries, by=request.user, now=now)
            outcome = "The response was corrected." if revision else "The response was right."
            messages.success(request, f"Check settled. {outcome}")
            return redirect("paper:checks", slug)
    record_viewing(request, check.response)
    first = checks.entries_of(check.response)
    rows = [
        (form[name], box.in_words(first[name]), box.in_words(check.second[name]))
        for name, box in form.boxes.items()
    ]
    return render(request, "paper/resolve.html", {"form": form, "rows": rows, **about(paper)})


def _unsettled(request: StaffRequest) -> QuerySet[Check]:
    return Check.objects.filter(
        response__clinic=request.clinic, response__administration__void=None, settled_at=None
    )


def _find(request: StaffRequest, form_id: int) -> HttpResponse:
    # A sheet that bears a voided form's number belongs to the form that took its place.
    while void := Void.objects.filter(form=form_id).exclude(replacement=None).first():
        form_id = void.replacement_id or 0
    paper = Administration.objects.filter(pk=form_id, invitation__clinic=request.clinic).first()
    if paper is None:
        raise Refused("This clinic has no form with that number.")
    if check := _unsettled(request).filter(response__administration=paper).first():
        return redirect("paper:key_again", request.clinic.slug, check.pk)
    return redirect(key_address(request, paper))
