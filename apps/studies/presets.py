"""Starting points for a study. Every value can be changed before launch."""

from django.db import models

from apps.instruments.definitions import Definition
from apps.patients.models import Diagnosis
from apps.studies.models import WAVE_DIAGNOSES, Wave


class Preset(models.TextChoices):
    NFI_RETEST = "nfi", "NFI retest"
    MFIS_RETEST = "mfis", "MFIS retest"
    NFI_STROKE = "nfi-stroke", "NFI-Stroke, as published"
    MFIS_C = "mfis-c", "MFIS-C, as published"
    ROUTINE = "routine", "Routine follow-up"
    SINGLE = "single", "One wave"


DESCRIPTIONS = {
    Preset.NFI_RETEST: "A retest 14 to 28 days after the first answers, as in the NFI papers.",
    Preset.MFIS_RETEST: "A retest on days 7 to 10. Healthy controls answer once.",
    Preset.NFI_STROKE: "The NFI retest for the first 80 to answer, as in Mills 2012.",
    Preset.MFIS_C: "The MFIS retest for 52 people with stroke, drawn by lot, as in Ng 2022.",
    Preset.ROUTINE: "The same forms every 3 months.",
    Preset.SINGLE: "A survey, such as the FCIM study. You can add further waves.",
}
# How the ids of the instruments that a preset is about begin.
_SUBJECTS: dict[str, str] = {
    Preset.NFI_RETEST: "nfi-",
    Preset.NFI_STROKE: "nfi-",
    Preset.MFIS_RETEST: "mfis",
    Preset.MFIS_C: "mfis",
}


def waves_for(preset: str, forms: list[Definition]) -> list[Wave]:
    """A retest repeats only what has a scale, and staff's forms get a wave of their own.

    The preset's own instrument comes before its comparators, as the first is the one reported on.
    """
    forms = sorted(forms, key=lambda each: not each.id.startswith(_SUBJECTS.get(preset, "")))
    asked = [each for each in forms if not each.for_staff] or forms
    first, *retests = waves_of(preset, [each.id for each in asked])
    scored = {each.id for each in asked if each.scales}
    for retest in retests:
        retest.instruments = [i for i in retest.instruments if i in scored] or retest.instruments
    if len(asked) == len(forms):
        return [first, *retests]
    visit = Wave(
        name="Visit",
        instruments=[each.id for each in forms if each.for_staff],
        last_day=first.last_day,
        repeat_months=first.repeat_months,
        diagnoses=[Diagnosis.STROKE] if preset == Preset.MFIS_C else [],
    )
    return [first, *retests, visit]


def waves_of(preset: str, instruments: list[str]) -> list[Wave]:
    first = Wave(name="Baseline", instruments=instruments, last_day=28, reminder_days=[7, 14])
    if preset == Preset.ROUTINE:
        first.name, first.repeat_months = "Follow-up", 3
    if preset in (Preset.ROUTINE, Preset.SINGLE):
        return [first]
    is_nfi = preset in (Preset.NFI_RETEST, Preset.NFI_STROKE)
    days, reminders = ((14, 28), [4, 9]) if is_nfi else ((7, 10), [2])
    retest = Wave(
        name="Retest",
        instruments=instruments,
        anchor=Wave.Anchor.COMPLETION,
        after=first,
        first_day=days[0],
        last_day=days[1],
        reminder_days=reminders,
        asks_change=True,
    )
    if preset == Preset.MFIS_RETEST:
        retest.diagnoses = [each for each in WAVE_DIAGNOSES if each != Diagnosis.CONTROL]
    elif preset == Preset.NFI_STROKE:
        retest.selection, retest.sample_size = Wave.Selection.FIRST, 80
    elif preset == Preset.MFIS_C:
        retest.selection, retest.sample_size = Wave.Selection.LATER_LOT, 52
        retest.diagnoses = [Diagnosis.STROKE]
        # Its comparators were given on the first day only.
        retest.instruments = [each for each in instruments if each == "mfis"] or instruments
    return [first, retest]
