"""Life against stress: a fitted law with its bounds, and the main effects of a plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bench.figures import theme
from bench.figures.life_axes import log_axis, stress_words, time_title
from bench.figures.theme import Figure, Trace
from bench.life.analysis import Analysis
from bench.life.findings import describe_condition, percent
from prognostics import life

_MOST_POINTS = 1000
_MOST_TICKS = 12
_SCALES = {"arrhenius": "1/T scale", "power": "log scale", "ramp": "log scale"}


def life_stress_plot(analysis: Analysis, stress: life.Stress) -> Figure:
    """On the scale that makes the law straight. Other stresses are held at one value."""
    use = {} if stress.law == "ramp" else analysis.question.use
    held = {s.name: use.get(s.name, float(np.min(s.values))) for s in analysis.stresses}
    levels = np.unique(np.append(stress.values, held[stress.name]))
    grid = np.linspace(levels[0], levels[-1], 9)
    traces = [*_law(analysis, stress, held, grid), *_units(analysis, stress, held)]
    if use and analysis.fit:
        b10 = analysis.fit.distribution.b_life(10)
        star = {"symbol": "star", "size": 13, "color": theme.LIMIT}
        traces.append(_points([-stress.covariate(use[stress.name])], [b10], "B10 in use", star))
    others = {name: value for name, value in held.items() if name != stress.name}
    quantity, unit = stress_words(stress.name)
    title = f"{quantity[0].upper()}{quantity[1:]} ({unit})" if unit else quantity
    title = ", ".join(filter(None, (title, _SCALES.get(stress.law))))
    title += f"; lives carried to {describe_condition(others)}" if others else ""
    ticks = levels if levels.size <= _MOST_TICKS else grid
    across = theme.axis(
        theme.label(title), tickvals=-stress.covariate(ticks), ticktext=[f"{t:.4g}" for t in ticks]
    )
    heights = np.concatenate([trace["y"] for trace in traces])
    up = log_axis(time_title(analysis.sample.time_unit, "Life"), heights)
    return {"data": traces, "layout": theme.layout(across, up)}


def _law(analysis: Analysis, stress: life.Stress, held: dict[str, float], grid: Any) -> list[Trace]:
    assert analysis.accelerated is not None
    fits = [analysis.accelerated.as_tested(held | {stress.name: value}) for value in grid]
    b10, low, high = np.array([fit.b_life(10) for fit in fits]).T
    b50 = np.array([fit.distribution.b_life(50) for fit in fits])
    low, high = np.maximum(low, b10 / 1e3), np.minimum(high, b10 * 1e3)
    x, name = -stress.covariate(grid), f"{percent(analysis.question.confidence)} bounds of B10"
    line = {"type": "scatter", "mode": "lines", "x": x, "customdata": grid}
    line["hovertemplate"] = "%{y:,.3~r} at %{customdata:.4~g}"
    return [
        theme.band(x, low, high, theme.colour(0), name),
        line | {"y": b10, "name": "B10", "line": {"color": theme.colour(0), "width": 2}},
        line | {"y": b50, "name": "B50", "line": {"color": theme.MUTED, "dash": "dash"}},
    ]


def _units(analysis: Analysis, stress: life.Stress, held: dict[str, float]) -> list[Trace]:
    lives, model = analysis.sample.lives, analysis.accelerated
    assert model is not None
    shift: Any = sum(
        model.constants[s.name].value * (s.covariate(held[s.name]) - s.covariate(s.values))
        for s in analysis.stresses
        if s is not stress
    )
    time = np.where(lives.failed, (lives.lower + lives.upper) / 2, lives.lower) * np.exp(shift)
    x, traces = -stress.covariate(stress.values), []
    for name, rows, symbol, colour in (
        ("Failed", lives.failed, "circle", theme.colour(5)),
        ("Still working", ~lives.failed & (time > 0), "triangle-up-open", theme.colour(2)),
    ):
        if (kept := np.flatnonzero(rows)[:: 1 + rows.sum() // _MOST_POINTS]).size:
            marker = {"symbol": symbol, "color": colour, "size": 7, "opacity": 0.8}
            traces.append(_points(x[kept], time[kept], name, marker))
    return traces


def _points(x: Any, y: Any, name: str, marker: dict[str, Any]) -> Trace:
    style = {"name": name, "marker": marker, "hoverinfo": "y+name"}
    return {"type": "scatter", "mode": "markers", "x": x, "y": y} | style


def main_effects_plot(effects: Sequence[life.MainEffect], time_unit: str) -> Figure:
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
