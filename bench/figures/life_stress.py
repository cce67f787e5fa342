"""Life against stress: a fitted law with its bounds, and the main effects of a plan."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bench.figures import theme
from bench.figures.life_axes import log_axis, stress_axis, time_title
from bench.figures.theme import Figure, Trace
from bench.life.findings import describe_condition, percent
from bench.life.fits.analysis import Analysis
from prognostics import life

_MOST_POINTS = 1000


def life_stress_plot(analysis: Analysis, stress: life.Stress) -> Figure:
    """Draw B10, B50 and the units against one stress, on the scale that makes its law straight.

    Every other stress is held at its level in use, or else at its lowest in the test.
    """
    model = analysis.accelerated
    assert model is not None
    use = {} if stress.law == "ramp" else analysis.question.use
    held = {each.name: use.get(each.name, float(np.min(each.values))) for each in analysis.stresses}

    def b_life(share: float, level: float) -> life.Estimate:
        return model.as_tested(held | {stress.name: level}).b_life(share)

    levels = np.unique(np.append(stress.values, held[stress.name]))
    traces = _law(stress, levels, b_life, analysis.question.confidence)
    traces += _units(analysis, stress, held)
    if use:
        star = {"symbol": "star", "size": 13, "color": theme.LIMIT}
        level = held[stress.name]
        place = -stress.covariate(level)
        traces.append(_marks([place], [b_life(10, level).value], "B10 in use", star))
    others = {name: value for name, value in held.items() if name != stress.name}
    carried = f"; lives carried to {describe_condition(others)}" if others else ""
    across = stress_axis(stress, levels, carried)
    heights = np.concatenate([trace["y"] for trace in traces])
    up = log_axis(time_title(analysis.sample.time_unit, "Life"), heights)
    return {"data": traces, "layout": theme.layout(across, up)}


def _law(
    stress: life.Stress,
    levels: Any,
    b_life: Callable[[float, float], life.Estimate],
    confidence: float,
) -> list[Trace]:
    """Draw B10 with its bounds, and B50. `b_life` takes a percentage and a level."""
    grid = np.linspace(levels[0], levels[-1], 9)
    ends = grid[[0, -1]]
    x = -stress.covariate(grid)
    b10, low, high = np.array([b_life(10, level) for level in grid]).T
    low = np.maximum(low, b10 / 1e3)
    high = np.minimum(high, b10 * 1e3)
    b50 = np.array([b_life(50, level).value for level in ends])
    line = {"type": "scatter", "mode": "lines", "hovertemplate": "%{y:,.3~r} at %{customdata:.4~g}"}
    bold = {"color": theme.colour(0), "width": 2}
    dashed = {"color": theme.MUTED, "dash": "dash"}
    return [
        theme.band(x, low, high, theme.colour(0), f"{percent(confidence)} bounds of B10"),
        line | {"x": x, "y": b10, "customdata": grid, "name": "B10", "line": bold},
        line | {"x": x[[0, -1]], "y": b50, "customdata": ends, "name": "B50", "line": dashed},
    ]


def _units(analysis: Analysis, stress: life.Stress, held: dict[str, float]) -> list[Trace]:
    """Mark each unit's life, carried by the other stresses' laws to their `held` levels."""
    lives = analysis.sample.lives
    model = analysis.accelerated
    assert model is not None
    shift: Any = sum(
        model.constants[other.name].value
        * (other.covariate(held[other.name]) - other.covariate(other.values))
        for other in analysis.stresses
        if other is not stress
    )
    time = np.where(lives.failed, (lives.lower + lives.upper) / 2, lives.lower) * np.exp(shift)
    x = -stress.covariate(stress.values)
    traces = []
    for name, rows, symbol, colour in (
        ("Failed", lives.failed, "circle", theme.colour(5)),
        ("Still working", ~lives.failed & (time > 0), "triangle-up-open", theme.colour(2)),
    ):
        if (kept := np.flatnonzero(rows)[:: 1 + rows.sum() // _MOST_POINTS]).size:
            marker = {"symbol": symbol, "color": colour, "size": 7, "opacity": 0.8}
            traces.append(_marks(x[kept], time[kept], name, marker))
    return traces


def _marks(x: Any, y: Any, name: str, marker: dict[str, Any]) -> Trace:
    style = {"name": name, "marker": marker, "hoverinfo": "y+name"}
    return {"type": "scatter", "mode": "markers", "x": x, "y": y} | style


def main_effects_plot(effects: Sequence[life.MainEffect], time_unit: str) -> Figure:
    """Draw each factor's geometric mean life against its levels."""
    traces = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": theme.label(effect.factor),
            "x": list(range(1, len(effect.levels) + 1)),
            "y": effect.mean_life,
            "customdata": effect.levels,
            "hovertemplate": "%{y:,.3~r} at %{customdata}",
            **theme.series_style(index),
        }
        for index, effect in enumerate(effects)
    ]
    lives = np.concatenate([effect.mean_life for effect in effects])
    up = log_axis(time_title(time_unit, "Geometric mean life"), lives)
    return {"data": traces, "layout": theme.layout(theme.axis("Level, lowest first", dtick=1), up)}
