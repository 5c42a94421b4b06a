"""What every part of an instrument file is made of, and how its faults are put into words."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Self

from django.utils.text import capfirst
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from apps.core.errors import Refused

Identifier = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$", max_length=40)]
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00]*$")]
Text = Annotated[str, Field(max_length=4000, pattern=r"^[^\x00]*$")]

# Left out of documents while it is empty, so that editions from before it keep their fingerprints.
LATER_FIELD = Field(exclude_if=lambda value: not value)
LATER_NUMBER = Field(exclude_if=lambda value: value is None)


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def changed(self, **fields: object) -> Self:
        """A copy with these fields replaced, checked afresh."""
        return self.model_validate({**self.model_dump(), **fields})


@contextmanager
def refusing_invalid() -> Iterator[None]:
    """Turn Pydantic's findings into sentences for the user that name the place."""
    try:
        yield
    except ValidationError as error:
        sentences = []
        for problem in error.errors()[:5]:
            message = problem["msg"].removeprefix("Value error, ")
            place = " > ".join(str(p + 1 if isinstance(p, int) else p) for p in problem["loc"])
            sentences.append(f"At {place}: {message}." if place else f"{capfirst(message)}.")
        raise Refused(" ".join(sentences)) from None


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def require_distinct(kind: str, values: Iterable[object]) -> None:
    seen = set()
    for value in values:
        require(value not in seen, f"{kind} {value} appears twice")
        seen.add(value)
