"""Turns found items into a new instrument."""

import re
from collections.abc import Collection
from itertools import pairwise

from django.utils.text import capfirst, slugify

from apps.core.errors import Refused
from apps.core.languages import Language
from apps.core.text import joined, ranges
from apps.instruments.definitions import Definition, Item, Options, Scale, item_name
from apps.instruments.files import InstrumentFile
from apps.instruments.intake.found import Found
from apps.instruments.parts import refusing_invalid
from apps.instruments.wording import Wording


def instrument_id(name: str) -> str:
    slug = slugify(name.replace("_", " "))[:50].strip("-")
    if not slug:
        raise Refused("The short name needs Latin letters or digits, as commands and files use it.")
    return slug


def scale_id(name: str, taken: Collection[str]) -> str:
    """A name fit for a column in any statistics program."""
    own = slugify(name).replace("-", "_")[:30].strip("_")
    if re.match(r"[a-z]", own):
        return own
    return next(f"scale_{n}" for n in range(1, 100) if f"scale_{n}" not in taken)


def build(
    found: Found, *, name: str, language: str, usual_options: Options | None, is_scored: bool = True
) -> InstrumentFile:
    """Items in no named scale make a total. Doubts about the options are added to `found`."""
    if not found.items:
        raise Refused("No items were found.")
    sets: list[tuple[Options, str]] = []
    items = []
    with refusing_invalid():
        for each in found.items:
            options = each.options or usual_options
            if options is None:
                raise Refused(f"Item {each.number} has no options. Enter them below.")
            if not is_scored and options.style == "choice":
                options = options.changed(style="category")
            if (own := (options, each.stem or found.lead_in)) not in sets:
                sets.append(own)
            items.append(
                Item(
                    number=each.number,
                    options=f"set_{sets.index(own) + 1}",
                    variable=each.variable,
                    reversed=each.reversed and is_scored,
                    asked_if=each.asked_if,
                )
            )
        named = {f"set_{place}": pair for place, pair in enumerate(sets, start=1)}
        definition = Definition(
            id=instrument_id(name),
            name=name,
            short_name=name,
            options={key: options for key, (options, _) in named.items()},
            items=tuple(items),
            scales=_scales(found) if is_scored else (),
        )
        wording = Wording(
            language=Language(language),
            title=name,
            introduction=found.instruction,
            copyright=found.copyright,
            stems={key: stem for key, (_, stem) in named.items() if stem},
            labels={key: options.labels for key, (options, _) in named.items()},
            items={item_name(each.number): each.text for each in found.items},
        )
    found.warnings += _doubts(definition)
    return InstrumentFile(definition=definition, wordings=(wording,))


def _scales(found: Found) -> tuple[Scale, ...]:
    members: dict[str, list[int]] = {}
    for item in found.items:
        for name in item.scales:
            members.setdefault(name.casefold(), []).append(item.number)
    scored = [i for i in found.items if i.options is None or i.options.kind.gives_points]
    # A slider among questions about someone's background is no rating scale.
    is_stray = len(scored) == 1 < len(found.items)
    if not members and not is_stray and (total := [i.number for i in scored if not i.asked_if]):
        members["total"] = total
    scales: list[Scale] = []
    for name, numbers in members.items():
        own = scale_id(name, [scale.id for scale in scales])
        scales.append(Scale(id=own, name=capfirst(name), items=tuple(numbers)))
    return tuple(scales)


def _doubts(definition: Definition) -> list[str]:
    doubts = []
    for key, options in definition.options.items():
        if not options.kind.gives_points:
            continue
        items = ranges(item.number for item in definition.items if item.options == key)
        if options.non_answers:
            codes = joined([*(options.synonyms or options.values), *options.non_answers])
            doubts.append(
                f"Items {items} are coded {codes}, of which "
                f"{joined(options.non_answers, 'or')} means no answer. It has no score: "
                "patients can skip instead, and in files it is read as a skip."
            )
        if options.synonyms:
            scores = joined(f"“{label}” {value}" for value, label in enumerate(options.labels))
            doubts.append(
                f"The codes of items {items} are not numbers, so they are scored from 0 in the "
                f"order listed: {scores}. If that is not their order, number them in the file."
            )
        elif len({b - a for a, b in pairwise(sorted(options.values))}) > 1:
            doubts.append(
                f"Items {items} are scored {joined(options.values)}, and every one of these "
                "is added up. If one means “not known”, take it out of the file: patients can skip."
            )
    return doubts
