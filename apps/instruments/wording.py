"""The sentences that a patient reads, in one language."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from apps.core.languages import Language
from apps.core.text import joined, one_line
from apps.instruments.definitions import Answers, Definition, Item, Options
from apps.instruments.kinds import Answer, Kind
from apps.instruments.parts import LATER_FIELD, Identifier, Name, Part, Text

_FATIGUE = re.compile(
    r"fatig|tired|exhaust|energ[iy]|utmatt|tr[eø]tt|sliten|[疲倦累攰]|精力", re.IGNORECASE
)
_SHORT_INSTRUCTION = 200


class Wording(Part):
    language: Language
    # Sample wording is the project's own: fit for practice, never for measurement.
    sample: bool = False
    title: Name
    introduction: Text = ""
    recall: Text = ""
    # Stems and labels are given for each of the definition's sets of options.
    stems: dict[Identifier, Text] = {}
    labels: dict[Identifier, tuple[Text, ...]] = {}
    units: Annotated[dict[Identifier, Name], LATER_FIELD] = {}
    items: dict[Identifier, Annotated[Text, Field(min_length=1)]]
    # The owner's notice, shown at the foot of the form's pages.
    copyright: Annotated[Text, LATER_FIELD] = ""

    @cached_property
    def is_plainly_about_fatigue(self) -> bool:
        """Whether most item pages say so in their own words."""
        above = [self.recall, *self.stems.values()]
        saying = sum(bool(_FATIGUE.search(text)) for text in self.items.values())
        return any(map(_FATIGUE.search, above)) or 2 * saying > len(self.items)

    @cached_property
    def reminder(self) -> str:
        """For item pages that do not mention fatigue: the form's own words that do."""
        if self.sample or self.is_plainly_about_fatigue:
            return ""
        whole = one_line(self.introduction)
        sentences = re.split(r"(?<=[.?!])\s+|(?<=[。\uff1f])", whole)
        # An instruction usually explains first, and says what to do last.
        texts = [whole] if len(whole) <= _SHORT_INSTRUCTION else sentences[::-1]
        return next(filter(_FATIGUE.search, [*texts, self.title]), "")


@dataclass(frozen=True)
class Question:
    """One item as it is put to a patient."""

    item: Item
    options: Options
    recall: str
    stem: str
    text: str
    choices: list[tuple[int, str]]
    reminder: str = ""
    unit: str = ""
    is_translated: bool = False

    @property
    def kind(self) -> Kind:
        return self.options.kind

    @property
    def name(self) -> str:
        """For staff, where there is little room."""
        return self.item.topic or self.text.replace("**", "")

    def label_of(self, value: Answer) -> str:
        return self.kind.show(value, dict(self.choices), self.unit)

    def staff_label_of(self, value: Answer) -> str:
        """Staff may not read the patient's language, so they get the definition's own labels."""
        if not self.is_translated:
            return self.label_of(value)
        labels = dict(_choices(self.options, self.options.labels))
        return self.kind.show(value, labels, self.options.unit)


class Questionnaire(Part):
    """A definition with the wording that fits it. Imported answers may come with no wording."""

    definition: Definition
    wording: Wording | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.wording is None:
            return self
        odd = self.wording.items.keys() ^ self.definition.items_by_name.keys()
        if odd:
            raise ValueError(f"the wording and the items differ at {joined(sorted(odd))}")
        for name, options in self.definition.options.items():
            if len(self.wording.labels.get(name, ())) != len(options.values):
                raise ValueError(f"the options “{name}” need {len(options.values)} labels")
        return self

    def question(self, item: Item) -> Question:
        options, wording = self.definition.options_of(item), self.wording
        if wording is None:
            text = item.topic or f"Item {item.number}"
            choices = _choices(options, options.labels)
            return Question(item, options, "", "", text, choices, unit=options.unit)
        return Question(
            item=item,
            options=options,
            recall=wording.recall if item.within_recall else "",
            stem=wording.stems.get(item.options, ""),
            text=wording.items[item.name],
            choices=_choices(options, wording.labels.get(item.options, ())),
            reminder=wording.reminder if options.kind.gives_points else "",
            unit=wording.units.get(item.options, options.unit),
            is_translated=wording.language != Language.ENGLISH,
        )

    @property
    def questions(self) -> list[Question]:
        return [self.question(item) for item in self.definition.items]

    def answered(
        self, answers: Answers, *, for_staff: bool = False
    ) -> list[tuple[Question, str | None]]:
        """Each question that was asked, with the label of its answer or None for a skip."""
        asked = [(self.question(i), answers.get(i.name)) for i in self.definition.asked(answers)]
        label = Question.staff_label_of if for_staff else Question.label_of
        return [(q, None if value is None else label(q, value)) for q, value in asked]


def _choices(options: Options, labels: tuple[str, ...]) -> list[tuple[int, str]]:
    pairs = list(zip(options.values, labels, strict=True))
    if all(labels):
        return pairs
    # A rating with words only at some points is read by its numbers.
    return [(value, f"{value} {label}".strip()) for value, label in pairs]
