"""Pages that every member of staff can read."""

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.http import content_disposition_header

from apps.accounts.access import StaffRequest, staff
from apps.accounts.models import Role
from apps.core.languages import Language
from apps.core.text import ranges
from apps.instruments import catalogue, fidelity, files
from apps.instruments.definitions import Definition
from apps.instruments.editions import questionnaire_of
from apps.instruments.views.lookup import MAKERS, file_or_404, has_own_questions


@staff(*Role)
def library(request: StaffRequest) -> HttpResponse:
    context = {"files": catalogue.files_of(request.clinic).values()}
    return render(request, "instruments/library.html", context)


@staff(*Role)
def detail(request: StaffRequest, instrument: str) -> HttpResponse:
    file = file_or_404(request, instrument)
    definition = file.definition
    parent = catalogue.parent_of(request.clinic, instrument)
    licensed = {wording.language for wording in file.licensed}
    context = {
        "file": file,
        "parent": parent,
        "can_edit": not parent and request.member.has_role(*MAKERS),
        "has_own_questions": has_own_questions(request, file),
        "languages": [(language, language in licensed) for language in Language],
        "editions": request.clinic.editions.filter(instrument=instrument).order_by("pk"),
        "published": fidelity.published_scales(instrument),
    }
    return render(request, "instruments/detail.html", context | about(definition))


def about(definition: Definition) -> dict[str, object]:
    scales = [
        {
            "scale": scale,
            "items": ranges(scale.items),
            "range": definition.raw_range(scale),
            "table": definition.table_of(scale),
        }
        for scale in definition.scales
    ]
    option_sets = [
        (ranges(item.number for item in definition.items if item.options == name), options)
        for name, options in definition.options.items()
    ]
    reversed_items = ranges(item.number for item in definition.items if item.reversed)
    return {
        "definition": definition,
        "scales": scales,
        "option_sets": option_sets,
        "reversed": reversed_items,
    }


@staff(*Role)
def preview(request: StaffRequest, instrument: str) -> HttpResponse:
    file = file_or_404(request, instrument)
    wording = file.wording_for(request.GET.get("language", Language.ENGLISH))
    context = {"questionnaire": questionnaire_of(file.definition, wording)}
    return render(request, "instruments/preview.html", context)


@staff(*Role)
def download(request: StaffRequest, instrument: str) -> HttpResponse:
    return HttpResponse(
        files.dumps(file_or_404(request, instrument)),
        content_type="application/toml",
        headers={"Content-Disposition": content_disposition_header(True, f"{instrument}.toml")},
    )
