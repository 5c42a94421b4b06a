"""Work on whole columns of values, with the loops left to C."""

from collections.abc import Mapping, Sequence
from itertools import repeat
from operator import itemgetter
from typing import Any, TypeVar

_Value = TypeVar("_Value")


def looked_up(
    table: Mapping[Any, _Value] | Sequence[_Value], keys: Sequence[Any]
) -> Sequence[_Value]:
    return itemgetter(*keys)(table) if len(keys) > 1 else [table[key] for key in keys]


class Columns(dict[str, Sequence[Any]]):
    """The rows' values by name, gathered when first asked for. None where a row lacks the name."""

    def __init__(self, rows: Sequence[Any]) -> None:
        self.rows = rows

    def __missing__(self, name: str) -> Sequence[Any]:
        return self.setdefault(name, list(map(dict.get, self.rows, repeat(name))))
