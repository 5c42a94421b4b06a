"""Pages for designing, launching and steering a study."""

from django.db import transaction
from django.db.models import Count
from django.db.models.functions import Upper
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from apps.accounts import audit
from apps.accounts.access import StaffRequest
from apps.administrations.models import OwnWords
from apps.administrations.views.words import words_page
from apps.core.forms import refusal_shown_on
from apps.core.languages import Language
from apps.core.paging import page_of
from apps.instruments import catalogue
from apps.paper.views.letters import sample_letter_page
from apps.studies import history, presets, preview, protocol, series, today
from apps.studies.forms.study import DetailsForm, NewStudyForm, PlannerForm, StudyForm
from apps.studies.models import Study, is_by_post, is_by_text, landlines_in
from apps.studies.views.lookup import coordinator, reporting, study_or_404, to_study, wave_or_404
from apps.studies.views.waves import add_wave, draw, edit_wave  # noqa: F401 (released here)

_MOVES = {
    "launch": (protocol.launch, "Study launched."),
    "pause": (protocol.pause, "Study paused. Nothing is sent until you resume it."),
    "resume": (protocol.resume, "Study resumed."),
    "finish": (protocol.finish, "Study finished. Nothing more will be sent."),
}


@coordinator
def study_list(request: StaffRequest) -> HttpResponse:
    studies = request.clinic.studies.annotate(people=Count("enrolments")).order_by("-pk")
    now = timezone.now()
    tasks = [task for each in studies if not each.is_draft for task in today.tasks_in(each, now)]
    return render(request, "studies/list.html", {"studies": studies, "tasks": tasks})


@coordinator
def new(request: StaffRequest) -> HttpResponse:
    form = NewStudyForm(request.POST or None, clinic=request.clinic)
    if form.is_valid():
        given = form.cleaned_data
        forms = [catalogue.definition_of(request.clinic, each) for each in given["instruments"]]
        study = protocol.create_study(
            study=Study(clinic=request.clinic, name=given["name"]),
            waves=presets.waves_for(given["preset"], forms),
            by=request.user,
            now=timezone.now(),
        )
        return to_study(request, study)
    return render(request, "studies/form.html", {"form": form, "heading": "New study"})


@coordinator
def edit(request: StaffRequest, study_id: int) -> HttpResponse:
    study = study_or_404(request, study_id)
    has_texts = any(name.startswith("statement_") for name in request.POST)
    form = (StudyForm if has_texts else DetailsForm)(request.POST or None, instance=study)
    if form.is_valid():
        with refusal_shown_on(form):
            protocol.edit_study(study=study, by=request.user)
            return to_study(request, study)
    context = {"form": form, "study": study, "heading": "Details"}
    return render(request, "studies/form.html", context)


@coordinator
def words(request: StaffRequest, wave_id: int) -> HttpResponse:
    wave = wave_or_404(request, wave_id)
    if request.method != "POST" or "test" in request.POST:
        return words_page(request, series.series_of(wave), wave=wave)
    own = OwnWords.objects.filter(series=wave.pk).values_list("kind", "language", "subject", "body")
    with transaction.atomic():
        before = set(own.all())
        page = words_page(request, series.series_of(wave), wave=wave)
        for kind, language in {each[:2] for each in before ^ set(own.all())}:
            what = f"{wave}: reworded “{OwnWords.Kind(kind).label}” in {Language(language).label}."
            history.note_change(study=wave.study, what=what, by=request.user, now=timezone.now())
    return page


@coordinator
def sample_letter(request: StaffRequest, wave_id: int) -> HttpResponse:
    wave = wave_or_404(request, wave_id)
    return sample_letter_page(request, series.series_of(wave), wave=wave)


@coordinator
def launch_preview(request: StaffRequest, study_id: int) -> HttpResponse:
    study = study_or_404(request, study_id)
    if not study.is_draft:
        return to_study(request, study)
    people = study.enrolments.active()
    page = page_of(
        request, people.select_related("patient__clinic").order_by(Upper("patient__code"))
    )
    landlines = landlines_in(study)
    by_post = people.filter(is_by_post(landlines=landlines)).count()
    by_text = people.filter(is_by_text(landlines)).count()
    context = {
        "study": study,
        "page": page,
        "plans": preview.plans_for(study, page.rows, timezone.now()),
        "concerns": list(preview.concerns(study)),
        "by_post": by_post,
        "by_email": people.count() - by_post - by_text,
        "by_text": by_text,
        "messaged": [wave for wave in study.waves.all() if not wave.is_for_staff],
        "is_research": series.is_research(study),
    }
    audit.record_listing(request.user, request.clinic, [each.patient_id for each in page.rows])
    return render(request, "studies/preview.html", context)


@coordinator
@require_POST
def move(request: StaffRequest, study_id: int) -> HttpResponse:
    study = study_or_404(request, study_id)
    if "delete" in request.POST:
        with reporting(request, "Draft deleted."):
            protocol.delete_draft(study=study, by=request.user)
        return redirect("studies:list", request.clinic.slug)
    if chosen := _MOVES.get(request.POST.get("move", "")):
        service, success = chosen
        with reporting(request, success):
            service(study=study, by=request.user, now=timezone.now())
    return to_study(request, study)


@coordinator
def planner(request: StaffRequest) -> HttpResponse:
    defaults = {name: field.initial for name, field in PlannerForm.base_fields.items()}
    form = PlannerForm(defaults | request.GET.dict())
    plan = form.plan() if form.is_valid() else None
    return render(request, "studies/planner.html", {"form": form, "plan": plan})
