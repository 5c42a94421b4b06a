"""The shape of each scale's scores, and of the measures that they are compared with."""

import math

import numpy as np

from apps.validation.report._formats import with_aside, with_span
from apps.validation.report._parts import Draft, series, table
from apps.validation.report._sample import Sample
from apps.validation.report._steps import Version
from apps.validation.report.outputs import Figure, Panel, Section
from psychometrics.data import Floats
from psychometrics.reliability import Shape, describe_shape

_MOST_BARS, _MOST_PANELS = 12, 24

# A name, its scores, and the lowest and highest possible where they are known.
_Measure = tuple[str, Floats, tuple[float, float] | None]


def describe(sample: Sample, versions: list[Version]) -> Section:
    draft, ranges = Draft("distributions", "Distributions"), sample.material.comparator_ranges
    measures: list[_Measure] = [(v.scale.name, v.best(v.first), v.best_range) for v in versions]
    measures += [(name, values, ranges.get(name)) for name, values in sample.comparators.items()]
    measures += [
        (name, values, None)
        for name, values in sample.numbers.items()
        if len(np.unique(values[~np.isnan(values)])) > 2
    ]
    rows, panels, counts = [], [], list[list[object]]()
    for name, everyone, ends in measures:
        with draft.attempt(name):
            values = everyone[~np.isnan(everyone)]
            at_ends = [float(np.isclose(values, end).mean()) for end in ends or () if len(values)]
            rows.append([name, *_cells(describe_shape(values)), *at_ends])
            edges = _edges(values)
            heights = np.histogram(values, edges)[0]
            bars = series("bars", "", edges, [*heights, 0])
            panels.append(Panel(title=name, series=(bars,)))
            counts += [[name, *bar] for bar in zip(edges, edges[1:], heights, strict=False)]
    draft.tables.append(
        table(
            "Distributions on the first occasion, and tests of normality",
            {
                "Measure": "text",
                "n": "count",
                "Mean (SD)": "2",
                "Median (quartiles)": "2",
                "Skewness": "2",
                "Kurtosis": "2",
                "K-S D": "3",
                "K-S p": "p",
                "Shapiro-Wilk p": "p",
                "Floor": "share",
                "Ceiling": "share",
            },
            rows,
            "Skewness and kurtosis are 0 for a normal distribution. A p under 0.05 suggests that "
            "it is not normal; K-S is the Kolmogorov-Smirnov test with Lilliefors's correction. "
            "Scores that take few values fail both tests in a large sample. Floor and ceiling are "
            "given where the possible range is known. Interval scores are used where they exist.",
        )
    )
    draft.figures.append(
        Figure(
            name="distributions",
            kind="histograms",
            title="Histograms of the scales and other measures",
            note="A tall bar at either end is a floor or ceiling effect.",
            x_label="Score",
            y_label="People",
            panels=tuple(panels[:_MOST_PANELS]),
            table=table(
                "Bars", {"Measure": "text", "From": "2", "Up to": "2", "People": "count"}, counts
            ),
        )
    )
    return draft.finish()


def _cells(found: Shape) -> list[object]:
    first, median, third = found.quartiles
    return [
        found.n,
        with_aside(found.mean, found.sd, "1", "1"),
        with_span(median, first, third, "1"),
        found.skewness,
        found.kurtosis,
        found.ks,
        ">0.1" if found.ks_p is None else found.ks_p,
        found.shapiro_p,
    ]


def _edges(values: Floats) -> Floats:
    """Every bar of whole numbers takes equally many of them, or some would be tall for that."""
    if (values != values.round()).any():
        return np.histogram_bin_edges(values, _MOST_BARS)
    count = np.ptp(values) + 1
    width = math.ceil(count / _MOST_BARS)
    return np.asarray(values.min() - 0.5 + width * np.arange(math.ceil(count / width) + 1))
