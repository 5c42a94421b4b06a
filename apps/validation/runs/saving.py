"""Saves a refined scale as a new scale of its instrument."""

import re
from dataclasses import dataclass

from django.db import transaction

from apps.accounts import audit
from apps.core.errors import Refused
from apps.instruments.definitions import Conversion, Definition, Scale
from apps.instruments.intake.building import scale_id
from apps.instruments.parts import refusing_invalid
from apps.instruments.services import lock_instruments, save_scale
from apps.validation.models import Run
from apps.validation.report.outputs import ScaleSummary
from apps.validation.runs.adoption import FEWEST_PEOPLE, current_definition


@dataclass(frozen=True)
class Draft:
    definition: Definition
    scale: Scale
    # Why it has no conversion table, if it has none.
    no_table: str


def draft_of(run: Run, summary: ScaleSummary) -> Draft:
    definition = current_definition(run, summary.id)
    original = definition.scales_by_id[summary.id]
    # A testlet is named q2+q3, and a part of a split item q4[Female].
    names = {n for item in summary.items for n in re.sub(r"\[.*?\](?=\+|$)", "", item).split("+")}
    numbers = tuple(item.number for item in definition.items_of(original) if item.name in names)
    scale = Scale(id=original.id, name=original.name, items=numbers, caution=original.caution)
    obstacle = _why_no_table(summary, definition.raw_range(scale))
    if obstacle or summary.rasch is None:
        return Draft(definition, scale.changed(method=original.method), obstacle)
    with refusing_invalid():
        conversion = Conversion(
            source=f"Local: {run}, from {summary.rasch.people} people in {run.snapshot.study}",
            values=tuple(round(row.interval, 2) for row in summary.rasch.conversion),
        )
    caution = "Its table was found with sample wording." if run.snapshot.is_sample else ""
    scale = scale.changed(conversion=conversion, caution=f"{scale.caution} {caution}".strip())
    return Draft(definition, scale, "")


@transaction.atomic
def save_as_scale(*, run: Run, summary: ScaleSummary, name: str, by: audit.Actor) -> None:
    lock_instruments(run.clinic_id)
    draft = draft_of(run, summary)
    taken = draft.definition.scales_by_id
    own = scale_id(name, taken)
    if own in taken or name.casefold() in (each.name.casefold() for each in taken.values()):
        raise Refused(f"{draft.definition.short_name} already has a scale called “{name}”.")
    with refusing_invalid():
        scale = draft.scale.changed(id=own, name=name)
    save_scale(clinic=run.clinic, instrument=run.snapshot.instrument, scale=scale, by=by)


def _why_no_table(summary: ScaleSummary, raw_range: tuple[float, float]) -> str:
    rasch = summary.rasch
    if rasch is None:
        return "The Rasch model could not be fitted."
    if rasch.people < FEWEST_PEOPLE:
        return f"A table needs at least {FEWEST_PEOPLE} people, and there are {rasch.people}."
    if not rasch.conversion:
        return "A split item gives each group a table of its own, and a scale has only one."
    sums = list(range(int(raw_range[0]), int(raw_range[1]) + 1))
    if not rasch.full_range or [row.raw for row in rasch.conversion] != sums:
        return (
            "A saved scale adds up the answers as they are given. The report's table does not "
            "cover those sums, because categories were collapsed or nobody chose them."
        )
    return ""
