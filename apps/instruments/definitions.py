"""What an instrument is: its items, options and scales, apart from any wording."""

import hashlib
from collections.abc import Container, Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from apps.core.text import counted, joined
from apps.instruments.conditions import Clause, Condition
from apps.instruments.kinds import KINDS, Answer, Kind
from apps.instruments.parts import (
    LATER_FIELD,
    LATER_NUMBER,
    Identifier,
    Name,
    Part,
    Text,
    require,
    require_distinct,
)
from apps.instruments.parts import refusing_invalid as refusing_invalid  # a released name

# An item's name to its answer. None is a skip; an item that was not asked is absent.
Answers = Mapping[str, Answer]

MOST_OPTIONS = 30
MOST_RECALL_DAYS = 3660

Value = Annotated[int, Field(ge=-1000, le=1000)]

# Exports use these, so no scale may.
_RESERVED_COLUMNS = (
    "patient_code",
    "completed_at",
    "note",
    "wording",
    "language",
    "mode",
    "helped",
)


class Source(Part):
    citation: Text
    doi: Text = ""


class Recall(Part):
    days: Annotated[int, Field(ge=1, le=MOST_RECALL_DAYS)]
    confirmed: bool = True

    def __str__(self) -> str:
        return counted(self.weeks, "week") if self.weeks else counted(self.days, "day")

    @property
    def weeks(self) -> int | None:
        """The period in weeks, where people would say it so."""
        return self.days // 7 if self.days > 7 and self.days % 7 == 0 else None


class Options(Part):
    """The answers that an item takes. Its `kind` has the rules for its style."""

    values: Annotated[tuple[Value, ...], Field(max_length=MOST_OPTIONS)] = ()
    labels: tuple[Text, ...] = ()
    style: str = "choice"
    # Other published labels, for reading spreadsheets.
    synonyms: dict[Name, Value] = {}
    # The codes that its files have for options such as “Not applicable”, which are skips here.
    non_answers: Annotated[tuple[Name, ...], LATER_FIELD] = ()
    unit: Annotated[Text, Field(max_length=30), LATER_FIELD] = ""
    minimum: Annotated[float | None, LATER_NUMBER] = None
    maximum: Annotated[float | None, LATER_NUMBER] = None
    # An answer is a multiple of it, so 1 means whole numbers.
    step: Annotated[float | None, Field(ge=1e-6, le=1e6), LATER_NUMBER] = None
    in_past: Annotated[bool, LATER_FIELD] = False
    does_not_apply: Annotated[bool, LATER_FIELD] = False
    identifying: Annotated[bool, LATER_FIELD] = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(self.style in KINDS, f"the style must be {joined(KINDS, 'or')}")
        for name in sorted({name for kind in KINDS.values() for name in kind.settings}):
            is_unset = getattr(self, name) == Options.model_fields[name].default
            require(is_unset or name in self.kind.settings, f"a {self.style} has no {name}")
        self.kind.check_options()
        require(len(self.labels) == len(self.values), "each option needs one label")
        require_distinct("option value", self.values)
        require(self.allowed >= set(self.synonyms.values()), "a synonym names no option")
        return self

    @cached_property
    def kind(self) -> Kind:
        return KINDS[self.style](self)

    @cached_property
    def lowest(self) -> int:
        return min(self.values)

    @cached_property
    def highest(self) -> int:
        return max(self.values)

    @cached_property
    def allowed(self) -> frozenset[int]:
        """The codes on offer, or every point of a line. A typed answer has none."""
        if self.kind.is_ticked or not self.values:
            return frozenset(self.values)
        return frozenset(range(self.lowest, self.highest + 1))


class Item(Part):
    number: Annotated[int, Field(ge=1, le=999)]
    options: Identifier
    topic: Text = ""
    # Its column in files that predate the instrument, such as a REDCap variable name.
    variable: Text = ""
    reversed: bool = False
    asked_if: Condition | None = None
    within_recall: bool = True

    @cached_property
    def name(self) -> str:
        return item_name(self.number)


class Conversion(Part):
    """An interval score for each raw score, from the lowest up.

    Where only the two ends are published, `values` stays empty until a clinic enters them.
    """

    source: Text
    unit: Literal["points", "logits"] = "points"
    values: tuple[float, ...] = ()
    ends: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(bool(self.values or self.ends), "a conversion table needs values or ends")
        for before, after in pairwise(self.values):
            require(before < after, f"the table must rise, but {after:g} follows {before:g}")
        if self.values and self.ends:
            require(
                (self.values[0], self.values[-1]) == self.ends,
                f"the table must run from {self.ends[0]:g} to {self.ends[1]:g}, "
                f"not {self.values[0]:g} to {self.values[-1]:g}",
            )
        return self

    @property
    def is_entered_by_clinic(self) -> bool:
        return self.ends is not None

    @property
    def range(self) -> tuple[float, float]:
        return self.ends or (self.values[0], self.values[-1])


class Scale(Part):
    id: Identifier
    name: Name
    items: Annotated[tuple[int, ...], Field(min_length=1)]
    method: Literal["sum", "mean"] = "sum"
    conversion: Conversion | None = None
    # The scales that a summary takes its items from.
    drawn_from: tuple[Identifier, ...] = ()
    # Shown beside every score of this scale.
    caution: Text = ""

    @property
    def published_table(self) -> tuple[float, ...] | None:
        """Only the ends of one that a clinic enters, so that entering it makes no new scale."""
        return (self.conversion.ends or self.conversion.values) if self.conversion else None

    @property
    def name_in_sentence(self) -> str:
        return self.name.lower() if self.name[1:].islower() else self.name


class Definition(Part):
    id: Annotated[str, Field(pattern=r"^[a-z0-9]+(-[a-z0-9]+)*$", max_length=50)]
    name: Name
    short_name: Annotated[Name, Field(max_length=40)]
    description: Text = ""
    populations: tuple[Identifier, ...] = ()
    obtain: Text = ""
    sources: tuple[Source, ...] = ()
    recall: Recall | None = None
    # "unconfirmed" is a likely key. "unknown" means that the key fits the sample wording alone.
    key: Literal["confirmed", "unconfirmed", "unknown"] = "confirmed"
    higher_is: Literal["worse", "better"] = "worse"
    notes: tuple[Text, ...] = ()
    options: dict[Identifier, Options]
    items: Annotated[tuple[Item, ...], Field(min_length=1, max_length=300)]
    scales: Annotated[tuple[Scale, ...], Field(max_length=50)] = ()
    # Staff fill it in at a visit, and it never reaches the patient.
    for_staff: Annotated[bool, LATER_FIELD] = False
    # Items that were marked as identifying after they had been answered, and have since gone.
    removed_identifying: Annotated[tuple[Name, ...], LATER_FIELD] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct("item number", (item.number for item in self.items))
        require_distinct("scale", (scale.id for scale in self.scales))
        require_distinct("the column", self._columns())
        earlier: set[int] = set()
        for item in self.items:
            require(item.options in self.options, f"item {item.number} has unknown options")
            self._check_item(item, earlier)
            earlier.add(item.number)
        for scale in self.scales:
            self._check_scale(scale, earlier)
        return self

    def _columns(self) -> Iterator[str]:
        yield from _RESERVED_COLUMNS
        yield from (item.name for item in self.items)
        for scale in self.scales:
            yield from (scale.id, f"{scale.id}_interval")

    def _check_item(self, item: Item, earlier: set[int]) -> None:
        require(
            self.kind_of(item).gives_points or not item.reversed,
            f"item {item.number} has no score, so it cannot be reversed",
        )
        for clause in item.asked_if.clauses if item.asked_if else ():
            require(
                clause.item in earlier,
                f"item {item.number} depends on an item that does not come before it",
            )
            gate = self.options_of(self.item_numbered(clause.item))
            is_comparable = gate.kind.is_quantity or (gate.kind.is_ticked and not clause.limits)
            codes = {*clause.among, *clause.not_among} if gate.kind.is_ticked else set()
            require(
                (is_comparable or not clause.tests_value) and codes <= gate.allowed,
                f"item {item.number} depends on an answer that item {clause.item} cannot have",
            )

    def _check_scale(self, scale: Scale, numbers: set[int]) -> None:
        require_distinct(f"in {scale.name}, item", scale.items)
        unknown = sorted(set(scale.items) - numbers)
        require(not unknown, f"{scale.name} names item {joined(unknown)}, which does not exist")
        unscored = [i.number for i in self.items_of(scale) if not self.kind_of(i).gives_points]
        require(not unscored, f"{scale.name} names item {joined(unscored)}, which has no score")
        if scale.drawn_from:
            pools = [other for other in self.scales if other.id in scale.drawn_from]
            require(
                set(scale.items) <= {number for pool in pools for number in pool.items},
                f"{scale.name} takes its items only from {joined(pool.name for pool in pools)}",
            )
        if scale.conversion:
            require(scale.method == "sum", f"{scale.name} is a mean, so it cannot have a table")
            lowest, highest = self.raw_range(scale)
            require(
                len(scale.conversion.values) in (0, highest - lowest + 1),
                f"{scale.name} runs from {lowest:g} to {highest:g}, so its table needs "
                f"{highest - lowest + 1:g} values, not {len(scale.conversion.values)}",
            )

    @cached_property
    def items_by_name(self) -> dict[str, Item]:
        return {item.name: item for item in self.items}

    @cached_property
    def scales_by_id(self) -> dict[str, Scale]:
        return {scale.id: scale for scale in self.scales}

    def with_scale(self, scale: Scale) -> Self:
        """With this scale in place of the one of the same id, or else added at the end."""
        return self.changed(scales=list({**self.scales_by_id, scale.id: scale}.values()))

    def items_of(self, scale: Scale) -> list[Item]:
        return [self.items_by_name[item_name(number)] for number in scale.items]

    def options_of(self, item: Item) -> Options:
        return self.options[item.options]

    def item_numbered(self, number: int) -> Item:
        return self.items_by_name[item_name(number)]

    def kind_of(self, item: Item) -> Kind:
        return self.options[item.options].kind

    @cached_property
    def points(self) -> dict[str, dict[int, int]]:
        """For each item that gives points, what each answer adds to a raw score."""
        kinds = ((item, self.kind_of(item)) for item in self.items)
        return {i.name: kind.points(reverse=i.reversed) for i, kind in kinds if kind.gives_points}

    @cached_property
    def identifying(self) -> frozenset[str]:
        """The items whose answers leave the clinic only where names may."""
        marked = (item.name for item in self.items if self.kind_of(item).is_identifying)
        return frozenset((*marked, *self.removed_identifying))

    def raw_range(self, scale: Scale) -> tuple[float, float]:
        options = [self.options_of(item) for item in self.items_of(scale)]
        lowest, highest = sum(o.lowest for o in options), sum(o.highest for o in options)
        if scale.method == "mean":
            return lowest / len(options), highest / len(options)
        return lowest, highest

    def table_of(self, scale: Scale) -> list[tuple[int, float]]:
        """Each raw score with its interval score. Empty where there is no table."""
        values = scale.conversion.values if scale.conversion else ()
        return list(enumerate(values, start=int(self.raw_range(scale)[0])))

    def range_of(self, scale: Scale) -> tuple[float, float]:
        """Of the interval score where there is one, or else of the raw score."""
        table = self.table_of(scale)
        return (table[0][1], table[-1][1]) if table else self.raw_range(scale)

    @property
    def scales_with_entered_tables(self) -> list[Scale]:
        return [s for s in self.scales if s.conversion and s.conversion.is_entered_by_clinic]

    @cached_property
    def keys(self) -> dict[str, str]:
        return {scale.id: self.key_of(scale) for scale in self.scales}

    def key_of(self, scale: Scale) -> str:
        """Equal for two editions exactly when the scale scores the same items the same way."""
        items = sorted(self.items_of(scale), key=lambda item: item.number)
        lowest, highest = self.raw_range(scale)
        terms = ",".join(f"{item.number}{'r' if item.reversed else ''}" for item in items)
        rule = f"{scale.method}({terms}) {lowest:g}..{highest:g} {scale.published_table}"
        return hashlib.sha256(rule.encode()).hexdigest()[:16]

    @cached_property
    def has_follow_ups(self) -> bool:
        return any(item.asked_if for item in self.items)

    @cached_property
    def allowed(self) -> dict[str, Container[Answer]]:
        """What each item may hold, a skip included."""
        if len(self.points) < len(self.items):
            return {item.name: self.kind_of(item) for item in self.items}
        return {name: frozenset([*points, None]) for name, points in self.points.items()}

    def asked(self, answers: Answers) -> list[Item]:
        """The items that apply, given the answers that their conditions rest on."""
        return self._applying(answers, hopefully=False)

    def in_prospect(self, answers: Answers) -> list[Item]:
        """The items that apply or still might, so that a count of questions never grows."""
        return self._applying(answers, hopefully=True)

    def _applying(self, answers: Answers, *, hopefully: bool) -> list[Item]:
        if not self.has_follow_ups:
            return list(self.items)
        asked: dict[int, Item] = {}

        def holds(clause: Clause) -> bool:
            gate, is_asked = self.item_numbered(clause.item), clause.item in asked
            if hopefully and is_asked and gate.name not in answers:
                return True
            return clause.holds(self.kind_of(gate), answers.get(gate.name) if is_asked else None)

        for item in self.items:
            rule = item.asked_if
            if rule is None or (any if rule.any_one else all)(map(holds, rule.clauses)):
                asked[item.number] = item
        return list(asked.values())

    @property
    def unconfirmed(self) -> list[str]:
        """What no source at hand settles, in words for staff."""
        doubts = []
        if self.key == "unconfirmed":
            doubts.append("Which items make each scale: the paper does not print the key.")
        if self.key == "unknown":
            doubts.append(
                "Which items make each scale: no key is published. "
                "The one shown fits the sample wording only."
            )
        if self.recall and not self.recall.confirmed:
            doubts.append(f"The recall period of {self.recall}.")
        return doubts

    @property
    def cautions(self) -> list[str]:
        """What must be said wherever its scores are shown."""
        cautions = [f"{scale.name}: {scale.caution}" for scale in self.scales if scale.caution]
        if self.key != "confirmed":
            cautions.insert(0, "Which items make each scale is unconfirmed.")
        return cautions


def item_name(number: int) -> str:
    return f"q{number}"
