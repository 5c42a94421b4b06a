"""A key says which items make each scale."""

import re
from collections.abc import Mapping, Sequence

from apps.core.errors import Refused
from apps.core.text import joined, ranges
from apps.instruments.definitions import Definition
from apps.instruments.parts import refusing_invalid

_NUMBER_OR_RANGE = re.compile(r"q?(\d{1,3})(?:-q?(\d{1,3}))?")


def parse_numbers(text: str) -> list[int]:
    """Item numbers written as “1-7, 9, 11, 12”."""
    tidy = re.sub(r"\s*(?:[-\u2010-\u2015]|\bto\b)\s*", "-", text.lower())
    numbers: list[int] = []
    for part in re.split(r"(?:[\s,;]|\band\b)+", tidy):
        if not part:
            continue
        found = _NUMBER_OR_RANGE.fullmatch(part)
        if not found or int(found[1]) > int(found[2] or found[1]):
            raise Refused(f"“{part}” is not an item number or a range such as 1-7.")
        numbers += range(int(found[1]), int(found[2] or found[1]) + 1)
        if len(set(numbers)) < len(numbers):
            raise Refused(f"“{part}” repeats an item.")
    return numbers


def with_key(definition: Definition, key: Mapping[str, Sequence[int]]) -> Definition:
    """The definition with other items in these scales, which keep their published lengths."""
    for name, numbers in key.items():
        scale = definition.scales_by_id.get(name)
        if scale is None:
            known = joined(definition.scales_by_id)
            raise Refused(f"{definition.short_name} has no scale “{name}”. Its scales are {known}.")
        if len(numbers) != len(scale.items):
            raise Refused(f"{scale.name} has {len(scale.items)} items, not {len(numbers)}.")
    scales = [s.changed(items=sorted(key.get(s.id, s.items))) for s in definition.scales]
    with refusing_invalid():
        return definition.changed(scales=scales)


def check_no_overlap(definition: Definition, scales: Sequence[str]) -> None:
    """Apart from a summary, a published key puts each item in one scale."""
    owner: dict[int, str] = {}
    for scale in (definition.scales_by_id[name] for name in scales):
        if scale.drawn_from:
            continue
        if shared := [number for number in scale.items if number in owner]:
            raise Refused(
                f"Item {ranges(shared)} cannot be in both {owner[shared[0]]} and {scale.name}."
            )
        owner |= dict.fromkeys(scale.items, scale.name)
