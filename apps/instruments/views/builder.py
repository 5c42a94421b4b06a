"""Pages that build a form question by question, and change it later."""

from collections.abc import Callable

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render

from apps.accounts.access import StaffRequest, staff
from apps.core.errors import Refused
from apps.core.forms import refusal_shown_on
from apps.instruments import editing, services
from apps.instruments.definitions import Definition, Item, item_name
from apps.instruments.files import InstrumentFile
from apps.instruments.forms.question import NewForm, OpeningForm, QuestionForm
from apps.instruments.views.lookup import MAKERS, file_or_404, has_own_questions, to_instrument
from apps.instruments.wording import Questionnaire

_STEPS = {"up": -1, "down": 1}


@staff(*MAKERS)
def build(request: StaffRequest) -> HttpResponse:
    form = NewForm(request.POST or None)
    if form.is_valid():
        with refusal_shown_on(form):
            file = form.result()
            services.add_instrument(clinic=request.clinic, file=file, by=request.user)
            messages.success(request, "Form created. Add its other questions.")
            return _to_questions(request, file.definition.id)
    return render(request, "instruments/question.html", {"form": form})


@staff(*MAKERS)
def questions(request: StaffRequest, instrument: str) -> HttpResponse:
    file = file_or_404(request, instrument)
    if not has_own_questions(request, file):
        return to_instrument(request, instrument)
    if act := next((name for name in (*_STEPS, "remove") if name in request.POST), None):
        return _rearrange(request, instrument, act)
    form = OpeningForm(request.POST or None, file=file)
    if form.is_valid():
        with refusal_shown_on(form):
            _edit(request, instrument, lambda file, _: form.applied_to(file))
            messages.success(request, "Saved. Forms already sent are unchanged.")
            return _to_questions(request, instrument)
    context = {
        "file": file,
        "definition": file.definition,
        "questionnaire": Questionnaire(definition=file.definition, wording=file.wordings[0]),
        "is_used": bool(services.past_definitions(request.clinic, instrument)),
        "form": form,
    }
    return render(request, "instruments/questions.html", context)


@staff(*MAKERS)
def question(request: StaffRequest, instrument: str, number: int | None = None) -> HttpResponse:
    file = file_or_404(request, instrument)
    if not has_own_questions(request, file):
        return to_instrument(request, instrument)
    item = None if number is None else _item(file, item_name(number))
    past = services.past_definitions(request.clinic, instrument)
    is_used = item is not None and any(item.name in each.items_by_name for each in past)
    form = QuestionForm(request.POST or None, file=file, item=item, is_used=is_used)
    if form.is_valid():
        with refusal_shown_on(form):
            draft = form.draft()
            saved = _edit(
                request,
                instrument,
                lambda now, past: editing.with_question(
                    now, past, draft, item and _item(now, item.name)
                ),
            ).definition
            said = "Question saved."
            if item and item.name not in saved.items_by_name:
                newest = max(each.number for each in saved.items)
                said = f"It is now question {newest}. Earlier answers stay under {item.number}."
            messages.success(request, said)
            return _to_questions(request, instrument)
    context = {"form": form, "definition": file.definition, "item": item, "is_used": is_used}
    return render(request, "instruments/question.html", context)


def _rearrange(request: StaffRequest, instrument: str, act: str) -> HttpResponse:
    def change(file: InstrumentFile, past: list[Definition]) -> InstrumentFile:
        item = _item(file, request.POST[act])
        if act in _STEPS:
            return editing.with_move(file, past, item, _STEPS[act])
        return editing.without_question(file, past, item)

    try:
        _edit(request, instrument, change)
        messages.success(request, "Question moved." if act in _STEPS else "Question removed.")
    except Refused as refusal:
        messages.warning(request, f"Nothing was changed. {refusal}")
    return _to_questions(request, instrument)


def _edit(
    request: StaffRequest,
    instrument: str,
    change: Callable[[InstrumentFile, list[Definition]], InstrumentFile],
) -> InstrumentFile:
    return services.edit_form(
        clinic=request.clinic,
        instrument=instrument,
        version=request.POST.get("version", ""),
        change=change,
        by=request.user,
    )


def _item(file: InstrumentFile, name: str) -> Item:
    if name not in file.definition.items_by_name:
        raise Http404
    return file.definition.items_by_name[name]


def _to_questions(request: StaffRequest, instrument: str) -> HttpResponse:
    return redirect("instruments:questions", request.clinic.slug, instrument)
