"""Changes to a form's questions. Each takes a file and gives a new one.

Exports and reports line answers up by item number and code. So once a form has an edition, a
number or a code never comes to mean anything else: a different question gets a new number, and
a different option a new code.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from apps.core.errors import Refused
from apps.core.text import joined
from apps.instruments.conditions import Clause, Condition
from apps.instruments.definitions import Definition, Item, Options, item_name
from apps.instruments.files import InstrumentFile
from apps.instruments.parts import refusing_invalid
from apps.instruments.wording import Wording


class Words(NamedTuple):
    """One question in one language."""

    text: str
    labels: tuple[str, ...] = ()
    unit: str = ""


class Draft(NamedTuple):
    """A question as it was typed in. Unscored options have yet to get their codes."""

    options: Options
    # By language.
    words: Mapping[str, Words]
    topic: str = ""
    asked_if: Condition | None = None
    reversed: bool = False
    # Its author says that it no longer asks what it did.
    is_different: bool = False


def is_same_measure(one: Options, other: Options) -> bool:
    """Whether answers to the two can stand in one column."""
    if one.kind.gives_points and other.kind.gives_points:
        return True
    labels = dict(zip(one.values, one.labels, strict=True))
    pairs = zip(other.values, other.labels, strict=True)
    is_alike = (one.style, one.unit) == (other.style, other.unit)
    return is_alike and all(labels.get(code, label) == label for code, label in pairs)


def refuse_new_meanings(definition: Definition, past: Iterable[Definition]) -> None:
    for earlier in past:
        if earlier.for_staff != definition.for_staff:
            raise Refused("Who fills a form in cannot change once it has an edition.")
        for item in definition.items:
            old = earlier.items_by_name.get(item.name)
            if old and not is_same_measure(earlier.options_of(old), definition.options_of(item)):
                raise Refused(
                    f"Item {item.number} had another kind of answer, unit or options in an earlier "
                    "edition, which may have answers. Give it a new number."
                )


def keeping_marks(new: Definition, old: Definition, past: Sequence[Definition]) -> Definition:
    """Answers that only today's mark withholds stay withheld when their question goes."""
    unmarked = {name for each in past for name in each.items_by_name.keys() - each.identifying}
    gone = (old.identifying & unmarked) - new.items_by_name.keys()
    return new.changed(removed_identifying=sorted(gone))


def first_question(
    definition: Mapping[str, object], wording: Wording, draft: Draft
) -> InstrumentFile:
    """A new form, of the definition's other fields and a wording that has no items yet."""
    options = _coded(draft.options, {}, set())
    item = Item(number=1, options="q1", topic=draft.topic, reversed=draft.reversed)
    with refusing_invalid():
        whole = Definition.model_validate(
            {**definition, "items": [item], "options": {"q1": options}}
        )
        return InstrumentFile(definition=whole, wordings=(_worded(wording, item, None, draft),))


def with_question(
    file: InstrumentFile, past: Sequence[Definition], draft: Draft, old: Item | None
) -> InstrumentFile:
    """With the draft in place of `old`, or else at the end. `past` is of the form's editions."""
    definition = file.definition
    number = 1 + max(item.number for each in (definition, *past) for item in each.items)
    options = _coded(draft.options, {}, set())
    if old:
        earlier = [
            d.options_of(d.items_by_name[old.name]) for d in past if old.name in d.items_by_name
        ]
        kept = _following(file, old, draft, earlier)
        if not earlier or (
            not draft.is_different and _continues(kept, earlier, definition.options_of(old))
        ):
            _refuse_needed_options(definition, old, kept)
            number, options = old.number, kept
        else:
            _refuse_needed(definition, old, "become a different question")
    with refusing_invalid():
        item = (old or Item(number=number, options="new")).changed(
            number=number,
            options=_set_for(file, old, number, options, draft),
            topic=draft.topic,
            asked_if=draft.asked_if,
            reversed=draft.reversed,
        )
    items = [item if each is old else each for each in definition.items] + [item] * (old is None)
    wordings = [_worded(wording, item, old, draft) for wording in file.wordings]
    return _assembled(definition, items, {**definition.options, item.options: options}, wordings)


def without_question(file: InstrumentFile, past: Sequence[Definition], old: Item) -> InstrumentFile:
    definition = file.definition
    if len(definition.items) == 1:
        raise Refused("A form needs at least one question.")
    _refuse_needed(definition, old, "be removed")
    return _rearranged(file, past, [item for item in definition.items if item is not old])


def with_move(
    file: InstrumentFile, past: Sequence[Definition], item: Item, step: int
) -> InstrumentFile:
    items = list(file.definition.items)
    place = max(0, items.index(item) + step)
    items.remove(item)
    items.insert(place, item)
    return _rearranged(file, past, items)


def _following(file: InstrumentFile, old: Item, draft: Draft, earlier: list[Options]) -> Options:
    """The draft's options, each of which keeps its code if it kept its words."""
    before, options = file.definition.options_of(old), draft.options
    if before.style != options.style or not options.values:
        return _coded(options, {}, set())
    wording = file.wordings[0]
    shown = dict(zip(wording.labels[old.options], before.values, strict=True))
    if not options.kind.gives_points:
        if not earlier and len(options.labels) == len(shown):
            # Nobody has answered, so a changed line is a correction, and its follow-ups stay.
            lines = zip(options.labels, shown.items(), strict=True)
            shown |= {
                new: c for new, (was, c) in lines if was not in options.labels and new not in shown
            }
        options = _coded(options, shown, {code for each in earlier for code in each.values})
    if earlier:
        # The definition keeps the first words for a code, however its wording is polished.
        first = dict(zip(before.values, before.labels, strict=True))
        pairs = zip(options.values, options.labels, strict=True)
        options = options.changed(labels=[first.get(code, label) for code, label in pairs])
    synonyms = {word: code for word, code in before.synonyms.items() if code in options.allowed}
    return options.changed(synonyms=synonyms, non_answers=before.non_answers)


def _continues(options: Options, earlier: list[Options], before: Options) -> bool:
    if options.kind.gives_points and options.allowed != before.allowed:
        return False
    return all(is_same_measure(each, options) for each in earlier)


def _coded(options: Options, known: Mapping[str, int], used: set[int]) -> Options:
    """An option that is itself a number gets that code, so that no file can be misread."""
    if options.kind.gives_points or not options.values:
        return options
    codes = {label: known[label] for label in options.labels if label in known}
    taken = used | set(codes.values())
    for label in options.labels:
        is_number = label.isascii() and label.isdigit() and len(label) < 4
        if label not in codes and is_number and int(label) not in taken:
            codes[label] = int(label)
            taken.add(int(label))
    free = (code for code in count(1) if code not in taken)
    with refusing_invalid():
        return options.changed(
            values=[codes[x] if x in codes else next(free) for x in options.labels]
        )


def _set_for(
    file: InstrumentFile, old: Item | None, number: int, options: Options, draft: Draft
) -> str:
    """A set of options may be shared, so a changed one is the item's own."""
    if (
        old
        and options == file.definition.options_of(old)
        and all(
            (w.labels.get(old.options, ()), w.units.get(old.options, options.unit))
            == draft.words[w.language][1:]
            for w in file.wordings
        )
    ):
        return old.options
    names = (f"q{number}_{n}" if n else f"q{number}" for n in count())
    return next(name for name in names if name not in file.definition.options)


def _worded(wording: Wording, item: Item, old: Item | None, draft: Draft) -> Wording:
    words, stem = draft.words[wording.language], old and wording.stems.get(old.options)
    return wording.changed(
        items={**wording.items, item.name: words.text},
        labels=wording.labels | ({item.options: words.labels} if words.labels else {}),
        units=wording.units
        | ({item.options: words.unit} if words.unit != draft.options.unit else {}),
        stems=wording.stems | ({item.options: stem} if stem else {}),
    )


def _refuse_needed(definition: Definition, item: Item, fate: str) -> None:
    users = [
        f"question {each.number}"
        for each in definition.items
        if each.asked_if and any(clause.item == item.number for clause in each.asked_if.clauses)
    ]
    users += [f"the scale {s.name}" for s in definition.scales if item.number in s.items]
    if users:
        raise Refused(
            f"Question {item.number} cannot {fate} while it is needed by {joined(users)}. "
            "Change that first."
        )


def _refuse_needed_options(definition: Definition, item: Item, options: Options) -> None:
    before = definition.options_of(item)
    for each in definition.items:
        clauses = each.asked_if.clauses if each.asked_if else ()
        needed = {code for c in clauses if c.item == item.number for code in c.among + c.not_among}
        for code, label in zip(before.values, before.labels, strict=False):
            if code in needed and code not in options.values:
                raise Refused(
                    f"Question {each.number} depends on the option “{label or code}”, so that "
                    "cannot be reworded or removed here. Change that question first, or have an "
                    "administrator mend a typing slip under Wording."
                )


def _rearranged(
    file: InstrumentFile, past: Sequence[Definition], items: list[Item]
) -> InstrumentFile:
    """Until the form has an edition or a scale, its questions are numbered in order."""
    definition, wordings = file.definition, list(file.wordings)
    if not (past or definition.scales):
        new = {item.number: place for place, item in enumerate(items, start=1)}

        def moved(clause: Clause) -> Clause:
            others = (
                {"others": list(map(moved, clause.others))} if isinstance(clause, Condition) else {}
            )
            return clause.changed(item=new[clause.item], **others)

        wordings = [
            w.changed(items={item_name(to): w.items[item_name(n)] for n, to in new.items()})
            for w in wordings
        ]
        items = [
            item.changed(number=new[item.number], asked_if=item.asked_if and moved(item.asked_if))
            for item in items
        ]
    return _assembled(definition, items, definition.options, wordings)


def _assembled(
    definition: Definition,
    items: list[Item],
    options: Mapping[str, Options],
    wordings: list[Wording],
) -> InstrumentFile:
    """Without the options and words that no item uses any more."""
    sets = dict.fromkeys(item.options for item in items)
    with refusing_invalid():
        tidy = [
            wording.changed(
                items={item.name: wording.items[item.name] for item in items},
                **{
                    part: {name: x for name, x in getattr(wording, part).items() if name in sets}
                    for part in ("labels", "units", "stems")
                },
            )
            for wording in wordings
        ]
        whole = definition.changed(items=items, options={name: options[name] for name in sets})
        return InstrumentFile(definition=whole, wordings=tuple(tidy))
