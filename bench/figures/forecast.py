"""One unit's future: the filter's track with its fan, and the forecasts as they were made."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from bench.analysis.forecasting.projection import Projection
from bench.figures import theme
from bench.figures.aging import AGING_AXIS, limit_line
from bench.figures.datasheet import Point
from bench.figures.theme import Figure, Trace

ALPHA = 0.2  # the half-width of the α-λ cone, as a share of the true remaining life
_BLUE = theme.colour(0)


def _line(name: str, x: Any, y: Any, **line: Any) -> Trace:
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": line}


class WearAxis(NamedTuple):
    """How a plot shows the wear towards one end of life: as a percentage, or as the value."""

    title: str
    limit_label: str
    full_wear: float
    shown: Callable[[float], float] = float
    """From a wear to the number on the axis."""


def track(wear: Sequence[Point], projection: Projection | None, axis: WearAxis) -> Figure:
    """Draw the measured `wear`, and the forecast from there to the limit."""
    data = _projected(projection, axis) if projection else []
    symbols = ["circle" if point.sure else "circle-open" for point in wear]
    data.append(
        {
            "type": "scatter",
            "mode": "markers",
            "name": "Measured",
            "x": [point.aging_h for point in wear],
            "y": [axis.shown(point.value) for point in wear],
            "marker": {"color": theme.INK, "size": 6 if len(wear) < 30 else 4, "symbol": symbols},
        }
    )
    # The fan's far edge must not flatten the readings.
    most = max([1.3 * axis.full_wear, *(1.1 * point.value for point in wear)])
    least = min([0.0, *(point.value for point in wear)]) - 0.04 * most
    reach = sorted(map(axis.shown, (least, most)))
    y = theme.axis(theme.label(axis.title), range=reach, hoverformat=".4~g")
    x = theme.axis(AGING_AXIS, hoverformat=".1f", rangemode="nonnegative")
    limit = limit_line(axis.shown(axis.full_wear))
    limit["label"]["text"] = f" limit {theme.label(axis.limit_label)}"
    return {"data": data, "layout": theme.layout(x, y, shapes=[limit], showlegend=True)}


def _projected(projection: Projection, axis: WearAxis) -> list[Trace]:
    def shown(wear: Sequence[float]) -> list[float]:
        return [axis.shown(each) for each in wear]

    future_h = projection.future_h
    data = []
    if projection.low_loss_pct:
        edges = (shown(projection.low_loss_pct), shown(projection.high_loss_pct))
        data.append(theme.band(future_h, *edges, _BLUE, "90 % band"))
    data.append(_line("Filter", projection.track_h, shown(projection.track_loss_pct), color=_BLUE))
    if future_h:
        median = shown(projection.median_loss_pct)
        data.append(_line("Forecast", future_h, median, color=_BLUE, dash="dash"))
    if end := projection.earlier_end:
        name = f"End by {theme.label(end.noun)}"
        style = {"color": theme.LIMIT, "dash": "dot", "width": 1.4}
        data.append(_line(name, [end.aging_h] * 2, shown([0, axis.full_wear]), **style))
    return data


def remaining_life(history: Sequence[Any], life_h: float | None) -> Figure:
    """Draw each forecast at the age at which it was made.

    `life_h` is the age at which the unit's life ended. If it has, the plot also shows the true
    remaining life, in its α-λ cone.
    """
    made = [row for row in history if row.rul_h is not None]
    bounded = [row for row in history if row.rul_h is None and row.rul_low_h]
    data = []
    if life_h is not None:
        made = [row for row in made if row.aging_h <= life_h]
        data += _cone(life_h)
    if made:
        data.append(_forecasts(made))
    if bounded:
        data.append(_lower_bounds(bounded))
    # Early intervals can be many times as long as the life, so they do not set the scale.
    heights = [*(row.rul_h for row in made), *(row.rul_low_h for row in bounded)]
    top = 1.25 * max(life_h or 1.0, *heights, 1.0)
    y = theme.axis("Remaining life (h)", range=[0, top], hoverformat=".1f")
    x = theme.axis(AGING_AXIS, hoverformat=".1f", rangemode="tozero")
    return {"data": data, "layout": theme.layout(x, y, showlegend=True)}


def _cone(life_h: float) -> list[Trace]:
    green = theme.colour(2)
    low = [(1 - ALPHA) * life_h, 0]
    high = [(1 + ALPHA) * life_h, 0]
    return [
        theme.band([0, life_h], low, high, green, "α-λ cone"),
        _line("True", [0, life_h], [life_h, 0], color=green, dash="dash", width=1.4),
    ]


def _forecasts(rows: Sequence[Any]) -> Trace:
    above = [None if row.rul_high_h is None else row.rul_high_h - row.rul_h for row in rows]
    below = [None if row.rul_low_h is None else row.rul_h - row.rul_low_h for row in rows]
    bars = {
        "array": above,
        "arrayminus": below,
        "color": theme.translucent(_BLUE, 0.5),
        "thickness": 1.2,
        "width": 3 if len(rows) < 30 else 0,
    }
    ages_h = [row.aging_h for row in rows]
    curve = _line("Forecast", ages_h, [row.rul_h for row in rows], color=_BLUE, width=1.4)
    return curve | {"mode": "lines+markers", "marker": {"size": 5}, "error_y": bars}


def _lower_bounds(rows: Sequence[Any]) -> Trace:
    at_least = _line("At least", [row.aging_h for row in rows], [row.rul_low_h for row in rows])
    marker = {"symbol": "triangle-up-open", "size": 7, "color": _BLUE}
    return at_least | {"mode": "markers", "marker": marker}
