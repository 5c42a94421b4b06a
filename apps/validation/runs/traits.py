"""Turns what is known of people into groups and numbers that single nobody out."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from apps.core.spreadsheets.values import is_missing, parse_number
from apps.core.text import joined, one_line
from apps.validation.report import bands
from apps.validation.report.inputs import Person
from apps.validation.runs.limits import FEWEST_IN_A_GROUP

_MOST_GROUPS = 20
# A number with more values than this is grouped in bands.
_MOST_LEVELS = 5
_CODE_OR_DATE = re.compile(r"\+?\d{5,}|0\d+|\d{1,4}([-/.])\w{1,9}\1\d{2,4}\b.*")


@dataclass
class Traits:
    """Each is by the trait's name, then by the person's key."""

    groups: dict[str, dict[int, str]] = field(default_factory=dict)
    numbers: dict[str, dict[int, float]] = field(default_factory=dict)
    _thinned: list[str] = field(default_factory=list)
    _unused: list[str] = field(default_factory=list)

    def add_text(self, name: str, texts: Mapping[int, str]) -> None:
        """Free text, which may hold numbers, labels, or identifiers that must not be kept."""
        given = {key: one_line(text) for key, text in texts.items() if not is_missing(text)}
        numbers = {key: n for key, text in given.items() if (n := parse_number(text)) is not None}
        codes = sum(bool(_CODE_OR_DATE.fullmatch(text)) for text in given.values())
        are_serial = len({n for n in numbers.values() if n >= 1000 and n.is_integer()}) == len(
            given
        )
        if 2 * codes > len(given) or (
            given and len(numbers) == len(given) and (codes or are_serial)
        ):
            self._unused.append(name)
        elif len(numbers) == len(given):
            self.add_number(name, numbers)
        else:
            self.add_group(name, given)

    def add_number(self, name: str, values: Mapping[int, float]) -> None:
        if len(values) < FEWEST_IN_A_GROUP or len(set(values.values())) < 2:
            return
        self.numbers[name] = dict(values)
        if len(set(values.values())) <= _MOST_LEVELS:
            self.add_group(name, {key: f"{value:g}" for key, value in values.items()})
        else:
            cuts = bands.equal_cuts(values.values(), 3)
            self.add_group(f"{name} band", {key: bands.band(x, cuts) for key, x in values.items()})

    def add_group(self, name: str, labels: Mapping[int, str]) -> None:
        spellings: dict[str, str] = {}
        tidy = {key: spellings.setdefault(x.casefold(), x) for key, x in labels.items() if x}
        sizes = Counter(tidy.values())
        kept = {key: label for key, label in tidy.items() if sizes[label] >= FEWEST_IN_A_GROUP}
        if 2 <= len(set(kept.values())) <= _MOST_GROUPS:
            self.groups[name] = kept
            if len(kept) < len(tidy):
                self._thinned.append(name)
        elif len(sizes) > 1:
            self._unused.append(name)

    def groups_of(self, key: int) -> dict[str, str]:
        return {name: labels[key] for name, labels in self.groups.items() if key in labels}

    def numbers_of(self, key: int) -> dict[str, float]:
        return {name: values[key] for name, values in self.numbers.items() if key in values}

    def given_to(self, people: Iterable[Person]) -> tuple[Person, ...]:
        """In place of the groups and numbers that they had."""
        return tuple(
            p.model_copy(
                update={"groups": self.groups_of(p.key), "numbers": self.numbers_of(p.key)}
            )
            for p in people
        )

    @property
    def notes(self) -> list[str]:
        notes = []
        if self._thinned:
            notes.append(
                f"Groups of fewer than {FEWEST_IN_A_GROUP} people count as unknown, "
                f"in {joined(self._thinned)}."
            )
        if self._unused:
            notes.append(
                f"Not used for groups: {joined(self._unused)}. That needs 2 to {_MOST_GROUPS} "
                f"groups of at least {FEWEST_IN_A_GROUP} people, and no codes or dates."
            )
        return notes
