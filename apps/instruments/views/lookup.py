from django.http import Http404, HttpResponse
from django.shortcuts import redirect

from apps.accounts.access import StaffRequest
from apps.accounts.models import Role
from apps.instruments import catalogue, library
from apps.instruments.files import InstrumentFile

MAKERS = (Role.COORDINATOR, Role.ADMINISTRATOR)


def file_or_404(request: StaffRequest, instrument: str) -> InstrumentFile:
    file = catalogue.files_of(request.clinic).get(instrument)
    if file is None:
        raise Http404
    return file


def has_own_questions(request: StaffRequest, file: InstrumentFile) -> bool:
    """Whether the clinic may change them: it is neither published nor a short form."""
    slug = file.definition.id
    is_fixed = slug in library.shipped_ids() or catalogue.parent_of(request.clinic, slug)
    return bool(file.wordings) and not is_fixed


def to_instrument(request: StaffRequest, instrument: str) -> HttpResponse:
    return redirect("instruments:detail", request.clinic.slug, instrument)
