"""Lays forms out as rows: long, with one for each form, or wide, with one for each person."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice

from django.db.models import Count, Max

from apps.core.columns import looked_up
from apps.core.errors import Refused
from apps.core.jobs import Progress
from apps.core.spreadsheets.writing import Cell
from apps.exchange.exports import columns, details, study_cells
from apps.exchange.exports.columns import Column, Missing
from apps.exchange.exports.form_cells import DURATION, FormCells
from apps.exchange.exports.parts import Cells, Part, as_stored
from apps.exchange.exports.selection import Batch, Selection, Status
from apps.studies.models import Wave

_CELLS_AT_ONCE = 100_000
_CODE = as_stored([columns.CODE], ["patient__code"])


@dataclass
class Dataset:
    selection: Selection
    columns: list[Column]
    count: int
    # An item with no answer holds a `Missing`. It can be read only once.
    rows: Iterator[list[Cell]]
    # The same cells as whole columns, some rows at a time. Read either this or `rows`.
    blocks: Iterator[Cells] | None = None

    @property
    def header(self) -> list[Cell]:
        return [column.name for column in self.columns]

    def by_column(self) -> Iterator[Cells]:
        return self.blocks or ([[cell] for cell in row] for row in self.rows)

    def with_blanks(self) -> Iterator[list[Cell]]:
        """For formats that cannot declare a missing code, where one would be averaged."""
        for row in self.rows:
            yield [None if type(cell) is Missing else cell for cell in row]


def long(selection: Selection, progress: Progress, *, by_patient: bool = False) -> Dataset:
    waves = study_cells.of_waves(selection) if selection.options.study else Part()
    whole = _CODE + FormCells(selection).part + waves + _of_patient(selection)
    whole = sum(variables(selection), whole)
    blocks = map(whole.cells, selection.batches(whole.reads, progress, by_patient=by_patient))
    return _dataset(selection, whole.columns, selection.count, blocks)


def wide(selection: Selection, progress: Progress) -> Dataset:
    counts = selection.forms.values("patient").annotate(forms=Count("pk"))
    size = counts.aggregate(people=Count("*"), most=Max("forms"))
    cells, slots = FormCells(selection), _slots(selection, size["most"] or 1)
    form, person = cells.part, _CODE + _of_patient(selection)
    of_form, of_person = variables(selection)
    unsent = cells.without_answers(form.columns, Status.NOT_SENT, Missing.NOT_ASKED)
    runs = ((person, form, unsent), (of_person, of_form, [None] * len(of_form.columns)))

    def blocks() -> Iterator[Cells]:
        names = [*(person + form + of_person + of_form).reads]
        names += ["wave", "turn"] if selection.options.study else []
        for batch in _of_whole_patients(selection.batches(names, progress, by_patient=True)):
            # A slot with no form takes the blank at the end of each column.
            filled = [
                (
                    once.cells(batch),
                    [(*c, b) for c, b in zip(each.cells(batch), blank, strict=True)],
                )
                for once, each, blank in runs
            ]
            people = iter(_places(batch, slots))
            while some := list(islice(people, 1 + _CELLS_AT_ONCE // len(named))):
                first, *by_slot = zip(*some, strict=True)
                block: list[Sequence[Cell]] = []
                for own, of_forms in filled:
                    block += (looked_up(column, first) for column in own)
                    block += (looked_up(c, places) for places in by_slot for c in of_forms)
                yield block

    def repeated(once: Sequence[Column]) -> list[Column]:
        return [
            replace(column, name=f"{column.name}_{suffix}", label=f"{title}: {column.label}")
            for suffix, title in slots.values()
            for column in once
        ]

    once, split = columns.distinct([*form.columns, *of_form.columns]), len(form.columns)
    named = [*person.columns, *repeated(once[:split]), *of_person.columns, *repeated(once[split:])]
    return _dataset(selection, named, size["people"], blocks())


def variables(selection: Selection) -> tuple[Part, Part]:
    """Those for analysis, of a form and of a person. They come last, so no other column moves."""
    of_form = DURATION if selection.options.background else Part()
    of_person = details.chosen_details(selection)
    if not selection.options.study:
        return of_form, of_person
    return of_form + study_cells.of_forms(selection), study_cells.of_people(selection) + of_person


def _dataset(
    selection: Selection, named: Sequence[Column], count: int, blocks: Iterator[Cells]
) -> Dataset:
    rows = chain.from_iterable(map(list, zip(*block, strict=True)) for block in blocks)
    return Dataset(selection, columns.distinct(named), count, rows, blocks)


def _of_whole_patients(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Holds each batch's last patient over for the next."""
    held: Batch = {}
    for batch in batches:
        joined = {name: [*held.get(name, ()), *column] for name, column in batch.items()}
        if cut := joined["patient_id"].index(batch["patient_id"][-1]):
            yield {name: column[:cut] for name, column in joined.items()}
        held = {name: column[cut:] for name, column in joined.items()}
    if held:
        yield held


def _places(batch: Batch, slots: Collection[tuple[int, int]]) -> Iterator[list[int]]:
    """For each patient, where in the batch their first form is, then each slot's form, or -1."""
    turns = list(zip(batch["wave"], batch["turn"], strict=True)) if "wave" in batch else None
    patients = batch["patient_id"]
    for _, group in groupby(range(len(patients)), patients.__getitem__):
        own = list(group)
        placed = {turns[p] if turns else (0, n): p for n, p in enumerate(own, start=1)}
        if len(placed) < len(own) or placed.keys() - slots:
            raise Refused("The forms changed during the export. Try again, or export long.")
        yield [own[0], *(placed.get(slot, -1) for slot in slots)]


def _of_patient(selection: Selection) -> Part:
    options = selection.options
    fields = [*columns.OF_PATIENT] if options.background else []
    fields += columns.IDENTIFYING if options.identifiable else ()
    part = as_stored(fields, [f"patient__{column.name}" for column in fields])
    return part + details.every_detail(selection) if options.identifiable else part


def _slots(selection: Selection, most: int) -> dict[tuple[int, int], tuple[str, str]]:
    """Each wave and turn, or else each occasion, with its columns' suffix and its title."""
    if not selection.options.study:
        return {(0, number): (f"t{number}", f"Occasion {number}") for number in range(1, most + 1)}
    last_turns = dict(sorted(selection.forms.values_list("wave", "turn").distinct()))
    slots = {}
    for place, wave in enumerate(Wave.objects.filter(study=selection.options.study), start=1):
        if wave.repeat_months:
            for turn in range(1, last_turns.get(wave.pk, 0) + 1):
                slots[wave.pk, turn] = (f"w{place}_{turn}", f"{wave.name} {turn}")
        elif wave.pk in last_turns or selection.definition.id in wave.instruments:
            slots[wave.pk, 1] = (f"w{place}", wave.name)
    return slots
