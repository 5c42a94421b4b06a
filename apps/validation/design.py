"""What a spreadsheet cannot say of itself: reversed items, subscales, and a rating of change."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from apps.core.errors import Refused
from apps.core.spreadsheets.columns import split_names
from apps.core.spreadsheets.problems import quoted
from apps.core.spreadsheets.values import bare, parse_number
from apps.core.text import one_line
from apps.validation.report.inputs import Material, Scale

if TYPE_CHECKING:
    from apps.validation.dataset import Dataset

_MOST_SCALES, _LONGEST_NAME, _MOST_RATINGS, _LARGEST_RATING = 20, 60, 21, 1000
_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Design:
    """Items are named as typed, and q1..q9 stands for those two and all between."""

    reverse: Sequence[str] = ()
    # Each is such as "Physical=q1,q2,q5".
    scales: Sequence[str] = ()
    # The anchor's value for no change. Higher is better.
    unchanged: int | None = None

    def applied_to(self, material: Material, anchor: "Dataset | None" = None) -> Material:
        """`anchor` is the same rows read again, with the rating of change as their only group."""
        names = [item.name for item in material.items]
        turned = _items(self.reverse, names, "to reverse")
        items = tuple(x.model_copy(update={"reversed": x.name in turned}) for x in material.items)
        material = material.model_copy(update={"items": items, "scales": self._scales(names)})
        if anchor is not None:
            return self._rated(material, anchor)
        if self.unchanged is not None:
            raise Refused("A value for no change needs the column with the rating of change.")
        return material

    def _scales(self, every: list[str]) -> tuple[Scale, ...]:
        """All the items come first as the total, unless that name is given to fewer."""
        found = {"total": Scale(id="total", name="Total", items=tuple(every))}
        for number, (name, typed) in enumerate(_parsed(self.scales).items(), 1):
            # An id is part of an address.
            own = name if re.fullmatch(r"[A-Za-z][\w-]*", name, re.ASCII) else f"{number}-scale"
            own = "total" if name.casefold() == "total" else own
            found[own] = Scale(id=own, name=name, items=_items(typed, every, f"for {quoted(name)}"))
        return tuple(found.values())

    def _rated(self, material: Material, anchor: "Dataset") -> Material:
        """A person's key is their row at the first time, and their second row holds the rating."""
        if len(anchor.occasions) < 2:
            raise Refused("A rating of change needs answers at two times.")
        first, second = map(anchor.at, anchor.occasions)
        ((column, texts),) = second.groups.items()
        name = f"The rating of change, {quoted(column)},"
        if column in anchor.items:
            raise Refused(f"{name} cannot also be an item.")
        values = {text: _whole(text, name) for text in sorted(set(texts.tolist()) - {""})}
        same = self._value_for_no_change(set(values.values()), name)
        ids: list[list[str]] = [
            [] if each.ids is None else each.ids.tolist() for each in (first, second)
        ]
        given = {who: values[text] - same for who, text in zip(ids[1], texts, strict=True) if text}
        people = (
            person.model_copy(update={"later": person.retest, "rating": x, "changed": bool(x)})
            for person, x in ((each, given.get(ids[0][each.key])) for each in material.people)
        )
        note = f"In {column}, {same} is taken as no change and more as better."
        if same in (min(values.values()), max(values.values())):
            note += " It rates change one way only, so the retest may include people who changed."
        return material.model_copy(
            update={
                "people": tuple(people),
                "notes": (*material.notes, note),
                "rating_labels": {value - same: str(value) for value in values.values()},
            }
        )

    def _value_for_no_change(self, values: set[int], name: str) -> int:
        if not 2 <= len(values) <= _MOST_RATINGS:
            raise Refused(
                f"{name} needs 2 to {_MOST_RATINGS} different values at the second time, and has "
                f"{len(values)}."
            )
        low, high = min(values), max(values)
        if self.unchanged is None and not (low < 0 <= high or values == {0, 1}):
            raise Refused(f"{name} runs from {low} to {high}. Say which value means no change.")
        if not low <= (self.unchanged or 0) <= high:
            raise Refused(f"{name} runs from {low} to {high}, so no change must lie within that.")
        return self.unchanged or 0


def _items(typed: Sequence[str], every: list[str], purpose: str) -> tuple[str, ...]:
    def place(name: str) -> int:
        alike = [at for at, each in enumerate(every) if bare(each) == bare(name)]
        if name in every or len(alike) == 1:
            return every.index(name) if name in every else alike[0]
        listing = ", ".join(every[:_NAMES_SHOWN]) + ("…" if every[_NAMES_SHOWN:] else ".")
        raise Refused(f"There is no item {quoted(name)} {purpose}. The items are {listing}")

    found: list[str] = []
    for name in typed:
        start, dots, end = (part.strip() for part in name.partition(".."))
        if name in every or not (start and dots and end):
            found.append(every[place(name)])
        elif run := every[place(start) : place(end) + 1]:
            found += run
        else:
            raise Refused(f"The item {quoted(end)} comes before {quoted(start)}.")
    if twice := [name for name, count in Counter(found).items() if count > 1]:
        raise Refused(f"The item {quoted(twice[0])} is named twice {purpose}.")
    return tuple(found)


def _parsed(texts: Sequence[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text in filter(str.strip, texts):
        name, _, listing = (one_line(part) for part in text.partition("="))
        columns = split_names(listing)
        if not columns or not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
            raise Refused(
                f"Write a subscale as “Physical=q1,q2,q5”, with a name of up to {_LONGEST_NAME} "
                f"characters, and not as {quoted(text.strip())}."
            )
        if name.casefold() in map(str.casefold, found):
            raise Refused(f"There are two subscales called {quoted(name)}.")
        found[name] = columns
    if len(found) > _MOST_SCALES:
        raise Refused(f"There can be at most {_MOST_SCALES} subscales.")
    return found


def _whole(text: str, name: str) -> int:
    number = parse_number(text)
    if number is None or not number.is_integer() or abs(number) > _LARGEST_RATING:
        raise Refused(f"{name} needs small whole numbers, and has {quoted(text)}.")
    return int(number)
