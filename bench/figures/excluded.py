"""Marks excluded readings on a plot against aging hours, apart from the curves that count."""

from collections.abc import Sequence
from typing import NamedTuple

from bench.figures import theme
from bench.figures.theme import Figure

NAME = "Excluded"
_ON_SCALE = "circle-x-open"
_ABOVE = "arrow-bar-up-open"
_BELOW = "arrow-bar-down-open"
_REACH = 1.0  # how far a mark may stretch the axis, in spans of what else is drawn


class Mark(NamedTuple):
    """The place of one excluded reading."""

    unit: str
    aging_h: float
    value: float
    """As the plot's y axis shows it."""


def with_marks(figure: Figure, marks: Sequence[Mark]) -> tuple[Figure, bool]:
    """Add the marks, and say whether any of them is off the scale.

    A reading is often excluded for being absurd. Drawn where it lies it would flatten every curve,
    so it becomes an arrow at the edge, and its hover label gives the value.
    """
    low, high = _room(figure)
    symbols = [_symbol(mark.value, low, high) for mark in marks]
    trace = {
        "type": "scatter",
        "mode": "markers",
        "name": NAME,
        "uid": "excluded",
        "x": [mark.aging_h for mark in marks],
        "y": [min(max(mark.value, low), high) for mark in marks],
        "customdata": [mark.value for mark in marks],
        "text": [theme.label(mark.unit) for mark in marks],
        "marker": {"color": theme.MUTED, "size": 11, "symbol": symbols, "line": {"width": 1.5}},
        "cliponaxis": False,
        "hovertemplate": "%{text}: %{customdata:.4~g} at %{x:.1f} h",
    }
    is_off_scale = any(symbol != _ON_SCALE for symbol in symbols)
    return figure | {"data": [*figure["data"], trace]}, is_off_scale


def _symbol(value: float, low: float, high: float) -> str:
    if value > high:
        return _ABOVE
    return _BELOW if value < low else _ON_SCALE


def _room(figure: Figure) -> tuple[float, float]:
    """The lowest and the highest place for a mark."""
    axis = figure["layout"]["yaxis"]
    if "range" in axis:
        return axis["range"][0], axis["range"][1]
    drawn = [y for trace in figure["data"] for y in trace["y"] if y is not None]
    drawn += axis.get("autorangeoptions", {}).get("include", [])
    low = min(drawn, default=0.0)
    high = max(drawn, default=0.0)
    span = high - low or abs(high) or 1.0
    return low - _REACH * span, high + _REACH * span
