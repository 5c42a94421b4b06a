"""Numbers as a journal prints them."""

import math

from apps.validation.report.outputs import Cell, Style

ABSENT = "\N{EN DASH}"
_SMALLEST_P = 0.001


def shown(value: Cell, style: Style = "2") -> str:
    if isinstance(value, str):
        return value
    if value is None or not math.isfinite(value):
        return ABSENT
    if style == "p" and value < _SMALLEST_P:
        return f"<{_SMALLEST_P}"
    pattern = {"text": "g", "count": "z,.0f", "share": "z.1%", "p": ".3f"}.get(style, f"z.{style}f")
    return format(value, pattern).replace("-", "\N{MINUS SIGN}")


def span(lower: float | None, upper: float | None, style: Style = "2") -> str:
    ends = shown(lower, style), shown(upper, style)
    return ABSENT if ends == (ABSENT, ABSENT) else " to ".join(ends)


def with_span(
    value: float | None, lower: float | None, upper: float | None, style: Style = "2"
) -> str:
    """As in “4.20 (3.10 to 5.30)” or “4.2% (3.1 to 5.3)”."""
    return f"{shown(value, style)} ({span(lower, upper, style).replace('%', '')})"


def with_aside(value: Cell, aside: Cell, style: Style = "2", aside_style: Style = "2") -> str:
    """As in “4.20 (0.31)”."""
    text = shown(value, style)
    return text if text == ABSENT else f"{text} ({shown(aside, aside_style)})"
