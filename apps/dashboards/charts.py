"""The trend chart, as SVG, in well under a millisecond."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from django.utils.timezone import get_current_timezone

from apps.core.templatetags.ui import number
from apps.dashboards.models import Event
from apps.scoring.models import Threshold
from apps.scoring.readings import Reading

_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 312, 24, 158
_EDGE = 340
_DATE_WIDTH, _VALUE_WIDTH = 68, 44
_IMPORTANT = " band--important"
# Events a little outside the results still explain them.
_EVENT_MARGIN = timedelta(days=92)


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    value: float
    is_labelled: bool = False


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class TrendChart:
    marks: list[Mark]
    ticks: list[Mark]
    limits: list[Mark]
    dates: list[tuple[float, date]]
    events: list[tuple[float, int]]
    # An earlier score, give or take the threshold. A latest score outside it has changed.
    band: Box | None
    threshold: Threshold | None
    # The same for the minimal important difference, where the band is measurement error.
    important: Box | None = None
    # Which score the bands are round: the one that the verdict is against.
    centre: str = "previous score"

    @property
    def values(self) -> str:
        return ", ".join(number(mark.value) for mark in self.marks)

    def shapes(self) -> Iterator[str]:
        is_error = self.threshold is not None and self.threshold.bounds_error
        for box, style in (
            (self.band, "" if is_error else _IMPORTANT),
            (self.important, _IMPORTANT),
        ):
            if box:
                size = f'width="{box.width}" height="{box.height}"'
                yield f'<rect class="band{style}" x="{box.x}" y="{box.y}" {size}/>'
        for style, lines in (("rule", self.ticks), ("limit", self.limits)):
            for line in lines:
                yield f'<line class="{style}" x1="42" x2="{_EDGE}" y1="{line.y}" y2="{line.y}"/>'
                yield f'<text class="axis" x="36" y="{line.y}" dy="4">{number(line.value)}</text>'
        for x, label in self.events:
            yield f'<line class="event" x1="{x}" x2="{x}" y1="18" y2="{_BOTTOM}"/>'
            yield f'<circle class="flag" cx="{x}" cy="10" r="8.5"/>'
            yield f'<text x="{x}" y="14">{label}</text>'
        for x, day in self.dates:
            yield f'<text x="{x}" y="176">{day.day} {day:%b %y}</text>'
        points = " ".join(f"{mark.x},{mark.y}" for mark in self.marks)
        yield f'<polyline points="{points}"/>'
        for mark in self.marks:
            radius = 6 if mark is self.marks[-1] else 4.5
            yield f'<circle class="point" cx="{mark.x}" cy="{mark.y}" r="{radius}"/>'
            if mark.is_labelled:
                place = f'x="{mark.x}" y="{mark.y}" dy="-10"'
                yield f'<text class="value" {place}>{number(mark.value)}</text>'


def trend_chart(readings: Sequence[Reading], events: Sequence[Event]) -> TrendChart:
    """Drawn on the scale's whole range, so that a small change looks small."""
    latest = readings[-1]
    lowest, highest = latest.range
    zone = get_current_timezone()
    days = [reading.response.completed_at.astimezone(zone).date() for reading in readings]
    near = [
        (event.day, label)
        for label, event in enumerate(events, start=1)
        if days[0] - _EVENT_MARGIN <= event.day <= days[-1] + _EVENT_MARGIN
    ]
    first, last = min(days + [day for day, _ in near]), max(days + [day for day, _ in near])

    def x(day: date) -> float:
        return round(
            _LEFT + ((day - first) / (last - first) if last > first else 0.5) * (_RIGHT - _LEFT), 1
        )

    def y(value: float) -> float:
        share = (min(max(value, lowest), highest) - lowest) / (highest - lowest)
        return round(_BOTTOM - share * (_BOTTOM - _TOP), 1)

    telling = latest.telling_comparison
    further_back = telling.earlier if telling and telling is not latest.since_previous else None
    previous = max(len(readings) - 2, 0)
    earlier = next((n for n, each in enumerate(readings) if each is further_back), previous)

    def around_earlier(reach: float | None) -> Box | None:
        if reach is None or len(readings) < 2:
            return None
        top, left = y(before + reach), x(days[earlier])
        return Box(left, top, round(_EDGE - left, 1), round(y(before - reach) - top, 1))

    # A calibration judges error on a ruler of its own, which the chart does not show.
    yardstick, before = latest.yardstick, readings[earlier].value or 0
    error = None if yardstick.calibration else yardstick.error_between(before, latest.value or 0)
    matters = around_earlier(yardstick.smallest_important)
    places = [x(day) for day in days]
    labelled = _with_room(places, earlier, _VALUE_WIDTH)
    return TrendChart(
        marks=[
            Mark(places[n], y(r.value or 0), r.value or 0, n in labelled)
            for n, r in enumerate(readings)
        ],
        ticks=[Mark(0, y(value), value) for value in (lowest, highest)],
        limits=[
            Mark(0, y(limit), limit) for limit in (latest.bands.limits if latest.bands else [])
        ],
        dates=[(places[n], days[n]) for n in _with_room(places, earlier, _DATE_WIDTH)],
        events=[(x(day), label) for day, label in near],
        band=around_earlier(error) if error else matters,
        threshold=yardstick.error if error else yardstick.important,
        important=matters if error else None,
        centre={0: "first score", previous: "previous score"}.get(earlier, "last real change"),
    )


def _with_room(places: Sequence[float], earlier: int, width: int) -> list[int]:
    """Which points get a label, latest first. The two that the verdict compares have first call."""
    chosen = [len(places) - 1]
    for n in (earlier, *reversed(range(len(places)))):
        if all(abs(places[n] - places[other]) >= width for other in chosen):
            chosen.append(n)
    return sorted(chosen, reverse=True)


def sparkline(readings: Sequence[Reading]) -> list[str]:
    """Points in a box 100 by 30, spaced by date, on the scale's whole range."""
    lowest, highest = readings[-1].range
    first, last = (each.response.completed_at for each in (readings[0], readings[-1]))
    points = []
    for reading in readings:
        along = (reading.response.completed_at - first) / (last - first) if last > first else 1
        up = ((reading.value or 0) - lowest) / (highest - lowest)
        points.append(f"{100 * along:.1f},{30 - 30 * up:.1f}")
    return points
