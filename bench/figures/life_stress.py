"""Life against stress: a fitted law with its bounds, and the main effects of a plan."""

from collections.abc import Callable, Mapping, Sequence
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
    model, question = analysis.accelerated, analysis.question
    assert model is not None
    use = {} if stress.law == "ramp" else question.use
    held = held_condition(analysis.stresses, use)
    return law_figure(
        stress,
        held,
        bool(use),
        lambda share, condition: model.as_tested(condition).b_life(share),
        _units(analysis, stress, held),
        question.confidence,
        analysis.sample.time_unit,
    )


def held_condition(stresses: Sequence[life.Stress], use: Mapping[str, float]) -> dict[str, float]:
    return {each.name: use.get(each.name, float(np.min(each.values))) for each in stresses}


def law_figure(
    stress: life.Stress,
    held: dict[str, float],
    in_use: bool,
    b_life: Callable[[float, Mapping[str, float]], life.Estimate],
    units: Sequence[Trace],
    confidence: float,
    time_unit: str,
) -> Figure:
    """On the scale that makes the law straight. Other stresses are held at one value."""
    levels = np.unique(np.append(stress.values, held[stress.name]))
    grid = np.linspace(levels[0], levels[-1], 9)
    b10, low, high = np.array([b_life(10, held | {stress.name: value}) for value in grid]).T
    low, high = np.maximum(low, b10 / 1e3), np.minimum(high, b10 * 1e3)
    x = -stress.covariate(grid)
    b50 = np.array([b_life(50, held | {stress.name: value}).value for value in grid[[0, -1]]])
    line = {"type": "scatter", "mode": "lines", "hovertemplate": "%{y:,.3~r} at %{customdata:.4~g}"}
    traces = [
        theme.band(x, low, high, theme.colour(0), f"{percent(confidence)} bounds of B10"),
        line | {"x": x, "y": b10, "customdata": grid, "name": "B10"},
        line | {"x": x[[0, -1]], "y": b50, "customdata": grid[[0, -1]], "name": "B50"},
        *units,
    ]
    traces[1]["line"] = {"color": theme.colour(0), "width": 2}
    traces[2]["line"] = {"color": theme.MUTED, "dash": "dash"}
    if in_use:
        star = {"symbol": "star", "size": 13, "color": theme.LIMIT}
        at = [-stress.covariate(held[stress.name])]
        traces.append(marks(at, [b_life(10, held).value], "B10 in use", star))
    others = {name: value for name, value in held.items() if name != stress.name}
    carried = f"; lives carried to {describe_condition(others)}" if others else ""
    across = stress_axis(stress, levels, carried)
    heights = np.concatenate([trace["y"] for trace in traces])
    up = log_axis(time_title(time_unit, "Life"), heights)
    return {"data": traces, "layout": theme.layout(across, up)}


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
            traces.append(marks(x[kept], time[kept], name, marker))
    return traces


def marks(x: Any, y: Any, name: str, marker: dict[str, Any]) -> Trace:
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
