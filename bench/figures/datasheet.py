"""A datasheet quantity against aging hours, with its limits."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bench.figures import theme
from bench.figures.aging import AGING_AXIS, legend_fits, limit_line
from bench.figures.theme import Figure


class Point(NamedTuple):
    """One value of a curve. One that is not `sure` gets a hollow marker."""

    aging_h: float
    value: float
    sure: bool


def against_age(
    curves: Mapping[str, Sequence[Point]],
    title: str,
    limits: Sequence[tuple[float, str]],
    *,
    from_zero: bool = True,
) -> Figure:
    """Draw a curve for each unit, with each limit as a value and its label.

    A unit without points gets an empty curve, so that every other keeps its colour.
    """
    data = []
    for index, (unit, points) in enumerate(curves.items()):
        style = theme.series_style(index)
        symbol = style["marker"]["symbol"]
        style["marker"]["symbol"] = [theme.hollow_unless(point.sure, symbol) for point in points]
        data.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": theme.label(unit),
                "uid": f"unit{index}",
                "x": [point.aging_h for point in points],
                "y": [point.value for point in points],
                "hovertemplate": "%{y:.4~g} at %{x:.1f} h",
                **style,
            }
        )
    lines = [limit_line(value) for value, _ in limits]
    for line, (value, words) in zip(lines, limits, strict=True):
        line["label"] |= {
            "text": f" {theme.label(words)}",
            "yanchor": "top" if value > 0 else "bottom",
        }
    bounds = [value for value, _ in limits]
    values = [point.value for points in curves.values() for point in points]
    reach = [*bounds, *values]
    if from_zero:
        reach.append(0.0)
    margin = 0.08 * (max(reach, default=0.0) - min(reach, default=0.0))  # room for a limit's label
    included = [bound + side * margin for bound in bounds for side in (-1, 1)]
    shown = {"include": [0, *included] if from_zero else included}
    layout = theme.layout(
        theme.axis(AGING_AXIS, autorangeoptions={"include": [0, 1]}),
        theme.axis(theme.label(title), autorangeoptions=shown),
        shapes=lines,
        showlegend=legend_fits(list(curves)),
    )
    return {"data": data, "layout": layout}
