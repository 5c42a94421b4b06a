from collections.abc import Callable

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from apps.accounts.access import StaffRequest, staff
from apps.accounts.models import Role
from apps.core.forms import reporting
from apps.scoring import calibrations
from apps.scoring.models import Threshold
from apps.validation.runs import adoption
from apps.validation.views.lookup import analyst, run_or_404, scale_or_404


@analyst
def offers(request: StaffRequest, run_id: int) -> HttpResponse:
    run = run_or_404(request, run_id, finished=True)
    calibrated = calibrations.in_force(run.clinic_id).filter(report_id=run.pk)
    rows = [
        {
            "scale": scale,
            "threshold": adoption.adopted(run, scale, Threshold.Kind.MDC95),
            "mic": adoption.important_change_of(scale),
            "important": adoption.adopted(run, scale, Threshold.Kind.MID),
            "important_offer": adoption.important_change_offer(run, scale),
            "threshold_offer": adoption.threshold_offer(run, scale),
            "calibration": calibrated.filter(scale=scale.id).first(),
            "calibration_offer": adoption.calibration_offer(run, scale),
        }
        for scale in run.report.scales
    ]
    has_any = any(scale.important_changes for scale in run.report.scales)
    context = {"run": run, "rows": rows, "has_important_changes": has_any}
    return render(request, "validation/adopt.html", context)


def _adopting(adopt: Callable[..., None], success: str) -> Callable[..., HttpResponseBase]:
    @staff(Role.ADMINISTRATOR)
    @require_POST
    def view(request: StaffRequest, run_id: int, scale: str) -> HttpResponse:
        run = run_or_404(request, run_id, finished=True)
        summary = scale_or_404(run, scale)
        with reporting(request, success):
            adopt(run=run, scale=summary, by=request.user, now=timezone.now())
        return redirect("validation:adopt", request.clinic.slug, run.pk)

    return view


adopt_threshold = _adopting(
    adoption.adopt_threshold, "Threshold adopted. Verdicts use it from now on."
)
adopt_important_change = _adopting(
    adoption.adopt_important_change,
    "Minimal important change adopted. Verdicts use it from now on.",
)
adopt_calibration = _adopting(
    adoption.adopt_calibration, "Calibration adopted. Verdicts use its measures from now on."
)
