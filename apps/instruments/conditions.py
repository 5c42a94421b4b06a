"""When a follow-up is asked. `branching` puts that into words."""

import operator
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from apps.instruments.kinds import Answer, Kind
from apps.instruments.parts import LATER_FIELD, LATER_NUMBER, Part, require

_COMPARISONS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}


class Clause(Part):
    """What an earlier item's answer must be. Every part that is given must hold."""

    item: int
    above: Annotated[int | float | None, LATER_NUMBER] = None
    at_least: Annotated[int | float | None, LATER_NUMBER] = None
    below: Annotated[int | float | None, LATER_NUMBER] = None
    at_most: Annotated[int | float | None, LATER_NUMBER] = None
    among: Annotated[tuple[int | float, ...], LATER_FIELD] = ()
    # As in REDCap, this also holds where there is no answer.
    not_among: Annotated[tuple[int | float, ...], LATER_FIELD] = ()
    answered: Annotated[bool | None, LATER_NUMBER] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(self.tests_value or self.answered is not None, "a condition needs a test")
        return self

    @cached_property
    def limits(self) -> dict[str, float]:
        return {name: x for name in _COMPARISONS if (x := getattr(self, name)) is not None}

    @property
    def tests_value(self) -> bool:
        return bool(self.limits or self.among or self.not_among)

    def holds(self, kind: Kind, value: Answer) -> bool:
        numbers = kind.numbers_in(value)
        for name, limit in self.limits.items():
            if not (numbers and _COMPARISONS[name](numbers[0], limit)):
                return False
        if self.among and not any(each in self.among for each in numbers):
            return False
        is_barred = any(each in self.not_among for each in numbers)
        return not is_barred and self.answered in (None, value is not None)


class Condition(Clause):
    """One clause, and any others: all must hold, or with `any_one` just one of them."""

    others: Annotated[tuple[Clause, ...], Field(max_length=20), LATER_FIELD] = ()
    any_one: Annotated[bool, LATER_FIELD] = False

    @property
    def clauses(self) -> tuple[Clause, ...]:
        return self, *self.others
