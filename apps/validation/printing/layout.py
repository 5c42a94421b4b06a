"""Numbers, tables and headings for a terminal."""

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, cast

from apps.core.text import width_of
from apps.validation.report._formats import ABSENT, shown
from apps.validation.report.outputs import Style

_LINE = 100


def with_hyphens(text: str) -> str:
    """In place of the report's minus signs and dashes, which other programs cannot read."""
    return text.replace("\N{MINUS SIGN}", "-").replace(ABSENT, "-")


def number(value: float | None, places: int = 2) -> str:
    return with_hyphens(
        shown(value, "count" if isinstance(value, int) else cast(Style, str(places)))
    )


def precise(value: float | None) -> str:
    return number(value, 3)


def percent(share: float | None) -> str:
    return with_hyphens(shown(share, "share"))


def probability(p: float | None) -> str:
    return with_hyphens(shown(p, "p"))


def interval(block: Mapping[str, Any], show: Callable[[Any], str] = precise) -> str:
    return f"{show(block['lower'])} to {show(block['upper'])}"


def chi_square(value: float, df: int, p: float) -> str:
    return f"chi-square {number(value)}, df {df}, p {probability(p)}"


def heading(title: str, rule: str = "=") -> str:
    return f"{_printable(title)}\n{rule * width_of(title)}"


def paragraph(text: str, label: str = "") -> str:
    """Wrapped, and hanging from its label."""
    indent = " " * len(label)
    return textwrap.fill(_printable(text), _LINE, initial_indent=label, subsequent_indent=indent)


def facts(rows: Mapping[str, str]) -> str:
    widest = max(map(width_of, rows))
    return "\n".join(_printable(f"{name:<{widest}}  {text}") for name, text in rows.items())


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The first column is aligned left and the others right."""
    lines = [[_printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(width_of, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])

    def aligned(row: list[str]) -> str:
        gaps = [" " * (width - width_of(cell)) for cell, width in zip(row, widths, strict=True)]
        rest = (gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True))
        return "  ".join([row[0] + gaps[0], *rest]).rstrip()

    return "\n".join(map(aligned, lines))


def by_item(columns: Mapping[str, tuple[Mapping[str, Any], Callable[[Any], str]]]) -> str:
    """Each column is its values by item, and how to show one."""
    items = next(iter(columns.values()))[0]
    rows = ([item, *(show(values[item]) for values, show in columns.values())] for item in items)
    return table(["Item", *columns], rows)


def _printable(text: str) -> str:
    """Names come from a file, and must not steer the terminal."""
    return "".join(each if each.isprintable() else " " for each in text)
