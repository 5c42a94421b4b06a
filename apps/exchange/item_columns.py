"""Which of a file's columns holds which item."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from apps.core.errors import Refused
from apps.core.spreadsheets.columns import as_named
from apps.core.spreadsheets.problems import quoted
from apps.core.spreadsheets.table import bare
from apps.exchange.item_runs import Run, grids, names_another, names_instrument, numbered_runs
from apps.instruments import library
from apps.instruments.definitions import Definition, item_name

_GAP = r"[-_.#\s]*"
# The number may be followed by the item's words, as survey tools write: “Q1. I feel…”.
_NUMBER = rf"(?:(?:q|question|item){_GAP})?(?P<number>\d{{1,3}})(?:[.:)]|[.:)]\s*[^\W\d].*)?"


class _Claim(NamedTuple):
    number: int
    column: int
    # What stands before the number. A file's items usually share it.
    prefix: str


class UnclearItems(Refused):
    """There is more than one reasonable reading, so a person must name the items' columns."""

    def __init__(self, doubt: str, example: str = "") -> None:
        super().__init__(doubt)
        # One of the readings, as it would be typed.
        self.example = example


def match_items(
    header: Sequence[str],
    definition: Definition,
    could_hold_answers: Callable[[int], bool] = lambda column: True,
) -> dict[str, int]:
    """Each item that has a column, with that column's index, in the instrument's order."""
    claims = _as_in_parent(_claims(header, definition), definition)
    runs = _other_runs(header, definition, claims, could_hold_answers)
    is_most = 2 * len({claim.number for claim in claims}) > len(definition.items)
    is_marked = runs and (runs[0].is_qualtrics_matrix or names_instrument(runs[0].stem, definition))
    if runs and (_is_whole(claims, definition) or (is_most and not is_marked)):
        runs.append(Run("", tuple(claim.column for claim in claims)))
    if len(runs) > 1:
        first, second = (span(header, run.columns) for run in runs[:2])
        raise UnclearItems(
            f"The items of {definition.short_name} could be {first}, or {second}.",
            as_named(header, runs[0].columns),
        )
    if runs:
        _refuse_doubtful_run(runs[0], header, definition)
        return dict(zip(definition.items_by_name, runs[0].columns, strict=True))
    _refuse_another_numbering(claims, header, definition, could_hold_answers)
    return _by_claims(claims, header, definition)


def is_named_plainly(header: Sequence[str], definition: Definition, columns: Iterable[int]) -> bool:
    """Whether these columns are called what their items are, so that nothing was inferred."""
    claims = _claims(header, definition)
    is_renumbered = _as_in_parent(claims, definition) != claims
    return not is_renumbered and {claim.column for claim in claims}.issuperset(columns)


def _by_claims(
    claims: list[_Claim], header: Sequence[str], definition: Definition
) -> dict[str, int]:
    columns: dict[str, int] = {}
    for item in definition.items:
        found = [claim.column for claim in claims if claim.number == item.number]
        if len(found) > 1:
            first, second = (f"{index + 1} ({quoted(header[index])})" for index in found[:2])
            raise UnclearItems(f"Columns {first} and {second} could both be item {item.number}.")
        if found:
            columns[item.name] = found[0]
    return columns


def _is_whole(claims: list[_Claim], definition: Definition) -> bool:
    return {claim.number for claim in claims} >= {item.number for item in definition.items}


def _as_in_parent(claims: list[_Claim], definition: Definition) -> list[_Claim]:
    """A short form's columns often keep the numbers that its items have in the long form."""
    own = [item.number for item in definition.items]
    renumbered = dict(zip(library.numbers_in_parent(definition.id), own, strict=False))
    numbers = {claim.number for claim in claims}
    if not numbers <= renumbered.keys() or numbers <= set(own):
        return claims
    return [claim._replace(number=renumbered[claim.number]) for claim in claims]


def _other_runs(
    header: Sequence[str],
    definition: Definition,
    claims: list[_Claim],
    could_hold_answers: Callable[[int], bool],
) -> list[Run]:
    """The likeliest runs of columns, apart from those that are plainly named as items."""

    def is_plausible(run: Run) -> bool:
        return 2 * sum(map(could_hold_answers, run.columns)) > len(run.columns)

    claimed = {claim.column for claim in claims}
    runs = [run for run in numbered_runs(header, definition) if claimed.isdisjoint(run.columns)]
    named = [run for run in runs if names_instrument(run.stem, definition)]
    if _is_whole(claims, definition):
        # Q1 to Q5 of a survey may be its opening questions, with the instrument further on.
        is_survey = all(claim.prefix in ("q", "", "question") for claim in claims) and not any(
            header[claim.column] == item_name(claim.number) for claim in claims
        )
        rivals = named or [run for run in runs if run.is_qualtrics_matrix]
        return list(filter(is_plausible, rivals)) if is_survey else []
    if not runs:
        runs = [run for run in grids(header, definition) if is_plausible(run)]
        named = [run for run in runs if names_instrument(run.stem, definition)]
    if any(names_instrument(claim.prefix, definition) for claim in claims):
        runs = named
    own = [run for run in named or runs if not names_another(run.stem, definition)]
    if likely := list(filter(is_plausible, own)):
        return likely
    # Taking one of these leads to a message that says what is wrong with it.
    return [] if claims else named or list(filter(is_plausible, runs))[:1]


def _refuse_doubtful_run(run: Run, header: Sequence[str], definition: Definition) -> None:
    named = span(header, run.columns)
    if names_another(run.stem, definition):
        doubt = f"The columns {named} seem to hold another instrument than {definition.short_name}."
    elif run.is_qualtrics_matrix and list(run.columns) != sorted(run.columns):
        # Qualtrics numbers a matrix's rows as they were typed, and keeps that when they are moved.
        doubt = f"The columns {named} are not in the order of their numbers."
    else:
        return
    raise UnclearItems(doubt, as_named(header, sorted(run.columns)))


def span(header: Sequence[str], columns: Iterable[int]) -> str:
    first, *later = (quoted(header[index]) for index in columns)
    return f"{first} to {later[-1]}" if later else first


def stray_items(header: Sequence[str], definition: Definition) -> list[str]:
    """The columns that are named like items but numbered as none is."""
    return [
        header[claim.column]
        for claim in _as_in_parent(_claims(header, definition), definition)
        if item_name(claim.number) not in definition.items_by_name
    ]


def _claims(header: Sequence[str], definition: Definition) -> list[_Claim]:
    names = [unicodedata.normalize("NFKC", name).casefold().strip() for name in header]
    variables = {item.variable.casefold(): item.number for item in definition.items}
    variables.pop("", None)
    if "scoring_key" in names:  # our own export, where “sex” or “aids” is not the item of that name
        variables.clear()
    by_variable = [_Claim(variables[n], i, "") for i, n in enumerate(names) if n in variables]
    if len({claim.number for claim in by_variable}) == len(definition.items):
        return by_variable
    if len(definition.items) == 1:
        own = [index for index, name in enumerate(names) if bare(name) == bare(definition.id)]
        by_variable += [_Claim(definition.items[0].number, index, "") for index in own]

    full_name = "|".join(_spelt_any_way(name) for name in (definition.id, definition.short_name))
    # “nfi_1” will do for NFI-MS, unless there is an “nfi_ms_1”.
    claims = _numbered(names, f"(?:{full_name}){_GAP}") or _numbered(
        names, re.escape(definition.id.split("-")[0]) + _GAP
    )
    named = {claim.column for claim in claims}
    claims = _without_scores(claims + _numbered(names, ""), names, definition)
    by_name = [claim for claim in claims if claim.column in named]
    others = [claim for claim in claims if claim.column not in named]
    if _is_whole(by_name, definition) and not _is_whole(others, definition):
        claims = by_name  # the rest are a survey's other questions
    # A variable may itself look like another item's name, as q2 does for item 1. Our own
    # exports name every item by number.
    if set(names) >= definition.items_by_name.keys():
        numbered = {claim.column for claim in claims}
        return claims + [claim for claim in by_variable if claim.column not in numbered]
    taken = {claim.column for claim in by_variable}
    return by_variable + [claim for claim in claims if claim.column not in taken]


def _spelt_any_way(name: str) -> str:
    return _GAP.join(re.findall(r"[^\W\d_]+|\d+", name.casefold())) or re.escape(name)


def _numbered(names: list[str], prefix: str) -> list[_Claim]:
    pattern = re.compile(prefix + _NUMBER, re.DOTALL)
    return [
        _Claim(int(match["number"]), index, bare(name[: match.start("number")]))
        for index, name in enumerate(names)
        if (match := pattern.fullmatch(name))
    ]


def _without_scores(claims: list[_Claim], names: list[str], definition: Definition) -> list[_Claim]:
    """“fss_7” is a score, unless it stands between “fss_6” and “fss_8”, or is the only item 7."""
    scales = {bare(scale.id) for scale in definition.scales}
    sure = [claim for claim in claims if bare(names[claim.column]) not in scales]
    numbers, prefixes = {claim.number for claim in sure}, {claim.prefix for claim in sure}
    doubtful = set(claims) - set(sure)
    kept = [
        c
        for c in doubtful
        if (c.prefix in prefixes and c.number not in numbers)
        or all(_Claim(c.number + step, c.column + step, c.prefix) in sure for step in (-1, 1))
    ]
    return sorted(sure + kept, key=lambda claim: claim.column)


def _refuse_another_numbering(
    claims: list[_Claim],
    header: Sequence[str],
    definition: Definition,
    could_hold_answers: Callable[[int], bool],
) -> None:
    """Items 1-5 of a long form are not its five-item short form, though the names would fit.

    Nor need Q1 to Q9 of ten be the nine items: a survey's first question may be its consent.
    """
    numbers = {item.number for item in definition.items}
    first, last = min(numbers), max(numbers)
    for prefix in sorted({claim.prefix for claim in claims if claim.number in numbers}):
        at = {claim.number: claim.column for claim in claims if claim.prefix == prefix}
        is_one_more = (
            last + 1 in at
            and not names_instrument(prefix, definition)
            and could_hold_answers(at[last + 1])
        )
        if is_one_more or {last + 1, last + 2} <= at.keys() or (0 in at and last not in at):
            likely = library.numbers_in_parent(definition.id)
            if not likely or not at.keys() >= set(likely):
                likely = tuple(sorted(at)[-len(numbers) :])
            raise UnclearItems(
                f"The columns run from {span(header, [at[min(at)], at[max(at)]])}, but "
                f"{definition.short_name} has items {first} to {last}. Which "
                f"{len(numbers)} of them are its items?",
                as_named(header, [at[n] for n in likely]) if len(likely) == len(numbers) else "",
            )
