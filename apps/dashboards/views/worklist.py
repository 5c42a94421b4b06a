from dataclasses import dataclass
from typing import cast
from urllib.parse import urlencode

from django.contrib import messages
from django.db.models import prefetch_related_objects
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from apps.accounts import audit
from apps.accounts.access import StaffRequest, staff
from apps.accounts.models import PATIENT_ROLES, Role
from apps.administrations import contact_requests
from apps.core.paging import page_of
from apps.dashboards import alerts, digest
from apps.dashboards.forms import WorklistFilter
from apps.dashboards.worklist import Worklist, backlog_of
from apps.dashboards.worklist_entries import entries_for
from apps.scoring import estimates
from apps.scoring.readings import readings_of, with_scores

_ROWS_IN_OVERVIEW = 4
_MOST_REQUESTS = 50


@dataclass(frozen=True)
class _SectionPatients:
    """Fetches only the slice that a page asks for."""

    listing: Worklist
    section: str

    def __getitem__(self, part: slice) -> list[int]:
        return self.listing.patients_in(self.section, part.start, part.stop - part.start)


def _without_section(request: StaffRequest) -> str:
    """The start of a query string that keeps the filters."""
    kept = {name: value for name, value in request.GET.items() if name not in ("need", "page")}
    return f"?{urlencode(kept)}&" if kept else "?"


def worklist_for(request: StaffRequest, filters: WorklistFilter) -> Worklist:
    instrument = filters.given("instrument") or ""
    return Worklist(request.clinic, timezone.now(), filters.patients(), instrument)


@staff(*PATIENT_ROLES)
def worklist(request: StaffRequest) -> HttpResponse:
    clinic, filters = request.clinic, WorklistFilter(request.GET, member=request.member)
    listing = worklist_for(request, filters)
    sections = listing.sections()
    opened = next((each for each in sections if each.name == request.GET.get("need")), None)
    if opened:
        page = page_of(request, cast("list[int]", _SectionPatients(listing, opened.name)), 20)
        shown = [(opened, page.rows)]
    else:
        page = None
        shown = [(each, each.patients[:_ROWS_IN_OVERVIEW]) for each in sections if each.keys]
    entries = entries_for(listing, [pk for _, patients in shown for pk in patients], filters.names)
    matches = filters.matches[:5]
    requests = contact_requests.waiting(clinic, _MOST_REQUESTS)
    prefetch_related_objects(requests, "patient")
    named = [*entries, *(each.pk for each in matches), *(each.patient_id for each in requests)]
    audit.record_listing(request.user, clinic, named)
    has_digest, has_alert = alerts.emails_wanted(request.member)
    context = {
        "filters": filters,
        "lasting": filters.lasting,
        "query": _without_section(request),
        "requests": requests,
        "most_requests": _MOST_REQUESTS,
        "sections": sections,
        "backlog": backlog_of(clinic),
        "opened": opened,
        "page": page,
        "matches": matches,
        "shown": [(each, [entries[pk] for pk in pks if pk in entries]) for each, pks in shown],
        "offers": estimates.offers_for(clinic, [gap for e in entries.values() if (gap := e.gap)]),
        "has_digest": has_digest,
        "has_alert": has_alert,
    }
    return render(request, "dashboards/worklist.html", context)


@staff(*PATIENT_ROLES)
@require_POST
def set_digest(request: StaffRequest) -> HttpResponse:
    digest.set_digest(member=request.member, is_on="on" in request.POST)
    if "on" in request.POST:
        messages.success(request, "You will get an email each morning when something is waiting.")
    else:
        messages.success(request, "The daily email is off.")
    return redirect("dashboards:worklist", request.clinic.slug)


@staff(Role.CLINICIAN)
@require_POST
def set_alert(request: StaffRequest) -> HttpResponse:
    alerts.set_alert(member=request.member, is_on="on" in request.POST)
    if "on" not in request.POST:
        messages.success(request, "The email about patients who are Worse is off.")
    elif request.clinic.patients.filter(clinician=request.user).exists():
        messages.success(request, "You will get an email when one of your patients is Worse.")
    else:
        messages.warning(
            request,
            "The email is on, but you have no patients yet. Yours are those whose details name "
            "you as their clinician.",
        )
    return redirect("dashboards:worklist", request.clinic.slug)


@staff(*PATIENT_ROLES)
def results(request: StaffRequest) -> HttpResponse:
    responses = request.clinic.responses.current().order_by("-completed_at", "-pk")
    page = page_of(request, with_scores(responses).prefetch_related("patient", "edition"))
    audit.record_listing(request.user, request.clinic, [each.patient_id for each in page.rows])
    rows = [(response, readings_of(response)) for response in page.rows]
    return render(request, "dashboards/results.html", {"page": page, "rows": rows})
