"""Pages that make a clinic's own instruments, scales and short forms."""

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render

from apps.accounts.access import StaffRequest, staff
from apps.accounts.models import Role
from apps.core.forms import refusal_shown_on, reporting
from apps.core.text import ranges
from apps.instruments import catalogue, fidelity, files, services
from apps.instruments.definitions import Definition, Scale
from apps.instruments.forms import own as forms
from apps.instruments.intake.building import build, instrument_id
from apps.instruments.intake.found import parse_options
from apps.instruments.views.library import about
from apps.instruments.views.lookup import MAKERS, file_or_404, to_instrument
from apps.instruments.wording import Questionnaire


@staff(*MAKERS)
def new(request: StaffRequest) -> HttpResponse:
    form = forms.NewInstrumentForm(request.POST or None, request.FILES or None)
    if form.is_valid():
        with refusal_shown_on(form):
            given = form.cleaned_data
            services.refuse_taken(request.clinic, instrument_id(given["name"]))
            options = parse_options(given["options"]) if given["options"] else None
            found = form.read(labels=options.labels if options else (), every_kind=True)
            file = build(
                found,
                name=given["name"],
                language=given["language"],
                usual_options=options,
                is_scored=given["is_scored"] is not False,
            )
            shown = about(file.definition)
            initial = {"document": files.dumps(file), "reversed": shown["reversed"]}
            context = {
                "form": forms.CheckInstrumentForm(initial=initial).fitted_to(file.definition),
                "found": found,
                "questionnaire": Questionnaire(
                    definition=file.definition, wording=file.wordings[0]
                ),
            }
            return render(request, "instruments/check_new.html", context | shown)
    return render(request, "instruments/new.html", {"form": form})


@staff(*MAKERS)
def create(request: StaffRequest) -> HttpResponse:
    if not request.POST:
        return redirect("instruments:new", request.clinic.slug)
    form = forms.CheckInstrumentForm(request.POST)
    if form.is_valid():
        with refusal_shown_on(form):
            file = form.result()
            services.add_instrument(clinic=request.clinic, file=file, by=request.user)
            messages.success(request, "Instrument created. It is ready to send.")
            return to_instrument(request, file.definition.id)
    return render(request, "instruments/check_new.html", {"form": form})


@staff(Role.ADMINISTRATOR)
def upload(request: StaffRequest) -> HttpResponse:
    form = forms.UploadForm(request.POST or None, request.FILES or None)
    if form.is_valid():
        with refusal_shown_on(form, "file"):
            file = files.read(form.cleaned_data["file"].read(files.MOST_BYTES + 1))
            replace = form.cleaned_data["replace"]
            services.add_instrument(
                clinic=request.clinic, file=file, replace=replace, by=request.user
            )
            messages.success(request, "Instrument uploaded. Forms already sent are unchanged.")
            return to_instrument(request, file.definition.id)
    return render(request, "instruments/upload.html", {"form": form})


@staff(*MAKERS)
def scale(request: StaffRequest, instrument: str, scale: str | None = None) -> HttpResponse:
    definition = file_or_404(request, instrument).definition
    editing = _scale_or_404(definition, scale) if scale else None
    if scale in fidelity.published_scales(instrument):
        return to_instrument(request, instrument)
    form = forms.ScaleForm(request.POST or None, initial=_scale_fields(definition, editing))
    if editing and "remove" in request.POST:
        with reporting(request, "Scale removed. Forms already sent keep it."):
            services.remove_scale(
                clinic=request.clinic, instrument=instrument, scale=editing.id, by=request.user
            )
        return to_instrument(request, instrument)
    if form.is_valid():
        with refusal_shown_on(form):
            saved = form.result(definition, editing)
            services.save_scale(
                clinic=request.clinic, instrument=instrument, scale=saved, by=request.user
            )
            messages.success(request, "Scale saved. It applies to forms sent from now on.")
            return to_instrument(request, instrument)
    context = {"definition": definition, "editing": editing, "form": form}
    return render(request, "instruments/scale.html", context)


@staff(Role.ADMINISTRATOR)
def table(request: StaffRequest, instrument: str, scale: str) -> HttpResponse:
    instrument = catalogue.parent_of(request.clinic, instrument) or instrument
    definition = file_or_404(request, instrument).definition
    chosen = _scale_or_404(definition, scale)
    if not (chosen.conversion and chosen.conversion.is_entered_by_clinic):
        return to_instrument(request, instrument)
    initial = {"table": forms.table_text(definition, chosen)}
    form = forms.TableForm(request.POST or None, initial=initial)
    if form.is_valid():
        with refusal_shown_on(form, "table"):
            saved = form.result(definition, chosen, chosen.conversion)
            services.save_scale(
                clinic=request.clinic, instrument=instrument, scale=saved, by=request.user
            )
            messages.success(request, "Table saved. Earlier responses now have its values too.")
            return to_instrument(request, instrument)
    context = {"definition": definition, "scale": chosen, "range": definition.raw_range(chosen)}
    return render(request, "instruments/table.html", context | {"form": form})


@staff(*MAKERS)
def short_form(request: StaffRequest, instrument: str) -> HttpResponse:
    definition = file_or_404(request, instrument).definition
    form = forms.ShortFormForm(request.POST or None, definition=definition)
    if form.is_valid():
        with refusal_shown_on(form):
            slug = instrument_id(form.cleaned_data["name"])
            services.add_short_form(
                clinic=request.clinic,
                parent=instrument,
                slug=slug,
                by=request.user,
                **form.cleaned_data,
            )
            messages.success(request, "Short form created.")
            return to_instrument(request, slug)
    return render(request, "instruments/short_form.html", {"definition": definition, "form": form})


def _scale_or_404(definition: Definition, scale: str) -> Scale:
    if scale not in definition.scales_by_id:
        raise Http404
    return definition.scales_by_id[scale]


def _scale_fields(definition: Definition, scale: Scale | None) -> dict[str, str]:
    if scale is None:
        return {}
    return {
        "name": scale.name,
        "items": ranges(scale.items),
        "method": scale.method,
        "table": forms.table_text(definition, scale),
        "source": scale.conversion.source if scale.conversion else "",
    }
