"""Items by occasion, shaded by severity, with what moved since last time."""

from collections.abc import Sequence
from dataclasses import dataclass

from apps.administrations.models import Response
from apps.instruments.definitions import Item
from apps.instruments.wording import Question

_SHADES = 4


@dataclass(frozen=True)
class Cell:
    value: int | None
    was_asked: bool
    shade: int = 0
    # An answer that gives no points, in words.
    label: str = ""


@dataclass(frozen=True)
class ItemRow:
    question: Question
    cells: list[Cell]
    # In steps towards worse, so that a reversed item reads like the others.
    worse_by: int | None
    is_scored: bool

    @property
    def steps(self) -> int:
        return abs(self.worse_by or 0)


@dataclass(frozen=True)
class ItemTable:
    rows: list[ItemRow]

    @property
    def moved_most(self) -> list[ItemRow]:
        """Up to three items that moved furthest in the direction of the whole."""
        scored = [row for row in self.rows if row.is_scored]
        direction = sum(row.worse_by or 0 for row in scored)
        moved = [row for row in scored if (row.worse_by or 0) * direction > 0]
        return sorted(moved, key=lambda row: -row.steps)[:3] if len(self.rows) > 1 else []


def item_table(responses: Sequence[Response]) -> ItemTable:
    questionnaire = responses[-1].edition.questionnaire
    definition = questionnaire.definition

    def severity(item: Item, value: int) -> int:
        options = definition.options_of(item)
        # An earlier edition may have had an option that this one lacks.
        points = definition.points[item.name].get(value, value)
        is_worse = definition.higher_is == "worse"
        return points - options.lowest if is_worse else options.highest - points

    rows = []
    for question in questionnaire.questions:
        if not question.kind.gives_points:
            worded = [_in_words(response, question.item.name) for response in responses]
            rows.append(ItemRow(question, worded, None, is_scored=False))
            continue
        item, span = question.item, question.options.highest - question.options.lowest
        values = [response.answers.get(item.name) for response in responses]
        cells = [
            Cell(value, True, round(_SHADES * severity(item, value) / span))
            if value is not None
            else Cell(None, item.name in response.answers)
            for value, response in zip(values, responses, strict=True)
        ]
        before, now = [None, *values][-2:]
        is_pair = before is not None and now is not None
        rows.append(
            ItemRow(
                question,
                cells,
                severity(item, now or 0) - severity(item, before or 0) if is_pair else None,
                is_scored=any(item.number in scale.items for scale in definition.scales),
            )
        )
    return ItemTable(rows)


def _in_words(response: Response, name: str) -> Cell:
    """By the response's own edition."""
    if (value := response.answers.get(name)) is None:
        return Cell(None, name in response.answers)
    questionnaire = response.edition.questionnaire
    question = questionnaire.question(questionnaire.definition.items_by_name[name])
    return Cell(None, True, label=question.staff_label_of(value))
