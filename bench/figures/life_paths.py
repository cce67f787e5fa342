"""Plots of a life from degradation: the curves, their collapse, life against stress, and in use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from bench.figures import theme
from bench.figures.life_axes import log_axis, stress_words
from bench.figures.life_stress import held_condition, law_figure, marks
from bench.figures.theme import Figure, Trace
from bench.life.findings import describe_condition, percent
from bench.life.paths.degradation import Degradation, Unit, wear_words
from prognostics import life

_MOST_LEVELS, _MOST_UNITS, _MOST_POINTS = 12, 100, 100
_Level = tuple[Mapping[str, float], Sequence[Unit]]


def path_figures(found: Degradation) -> list[tuple[str, Figure]]:
    figures = [("Curves", _curves(found))] if found.units else []
    if fit := found.fit:
        held = held_condition(found.stresses, found.question.use)
        at = f" at {describe_condition(held)}" if held else ""
        figures.append((f"Path shapes{at}", _shapes(found, fit, held)))
        for stress in found.stresses:
            heading = f"Life against {stress_words(stress.name)[0]}"
            figures.append((heading, _life_stress(found, fit, stress)))
        if np.isfinite(fit.b_life(1, held).value):
            figures.append((f"Share failed{at}", _failed(found, fit, held)))
    mark = " (simulated)" if found.curves.simulated else ""
    return [(heading + mark, figure) for heading, figure in figures]


def _levels(found: Degradation) -> Sequence[_Level]:
    return found.levels if len(found.levels) <= _MOST_LEVELS else [({}, found.units)]


def _readings(level: _Level, index: int, hours: Mapping[str, float]) -> Trace:
    """A level's units as one broken line. `hours` stretches each unit's time."""
    condition, units = level
    x: list[Any] = []
    y: list[Any] = []
    names: list[str] = []
    for unit in units[:: 1 + len(units) // _MOST_UNITS]:
        kept = np.unique(np.linspace(0, unit.aging_h.size - 1, _MOST_POINTS).astype(int))
        x += [*(unit.aging_h[kept] * hours.get(unit.name, 1.0)), None]
        y += [*unit.value_pct[kept], None]
        names += [theme.label(unit.name)] * (kept.size + 1)
    marker = theme.series_style(index)["marker"] | {"size": 4}
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "x": x,
        "y": y,
        "text": names,
        "name": theme.label(describe_condition(condition) or "Readings"),
        "legendgroup": str(index),
        "line": {"color": theme.translucent(theme.colour(index), 0.35), "width": 1},
        "marker": marker,
        "hovertemplate": "%{text}: %{y:.3g} % at %{x:,.4~r} h",
    }


def _line(x: Any, y: Any, name: str, **line: Any) -> Trace:
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": line}


def _layout(found: Degradation, traces: list[Trace], end_h: float, title: str) -> Figure:
    limit = found.threshold_pct
    measure = theme.label(wear_words(found.limit))
    values = np.concatenate([unit.value_pct for unit in found.units])
    top = 1.1 * max(limit, min(values.max(), 2.5 * limit))
    traces.append(_line([0, end_h], [limit] * 2, "Limit", color=theme.LIMIT, dash="dot", width=1.5))
    bottom = max(min(values.min(), 0.0), -limit)
    y = theme.axis(f"{measure[0].upper()}{measure[1:]} (%)", range=[bottom, top])
    return {"data": traces, "layout": theme.layout(theme.axis(title, range=[0, end_h]), y)}


def _curves(found: Degradation) -> Figure:
    traces, end_h = [], 1.03 * max(unit.aging_h[-1] for unit in found.units)
    for index, level in enumerate(_levels(found)):
        traces.append(_readings(level, index, {}))
        if found.fit and len(level[0]) == len(found.stresses):
            hours = max(unit.aging_h[-1] for unit in level[1]) * np.linspace(0.01, 1, 80) ** 2
            path = found.fit.typical_path(hours, level[0])
            typical = _line(hours, path, "Typical unit", color=theme.INK, width=2)
            traces.append(typical | {"legendgroup": "typical", "showlegend": not index})
    return _layout(found, traces, end_h, "Aging time (h)")


def _shapes(found: Degradation, fit: life.DegradationFit, held: Mapping[str, float]) -> Figure:
    """If the laws hold, all levels fall on one curve. The likely shapes go on to the limit."""
    hours: dict[str, float] = {}
    for condition, units in found.levels:
        hours |= dict.fromkeys((u.name for u in units), fit.acceleration(condition, held).value)
    traces = [_readings(level, index, hours) for index, level in enumerate(_levels(found))]
    seen_h = max(unit.aging_h[-1] * hours[unit.name] for unit in found.units)
    median_h = fit.b_life(50, held).value
    end_h = (
        min(max(1.03 * seen_h, 1.3 * median_h), 5 * median_h)
        if 0 < median_h < np.inf
        else 3 * seen_h
    )
    ahead = end_h * np.linspace(0.01, 1, 100) ** 2
    likely = [each for each in fit.alternatives if fit.weights[each.path] >= 0.01]
    for each, dash in zip(likely, ("solid", "dash", "dashdot"), strict=False):
        name = f"{each.path}, weight {100 * fit.weights[each.path]:.0f} %"
        colour = theme.INK if dash == "solid" else theme.MUTED
        traces.append(_line(ahead, each.typical_path(ahead, held), name, color=colour, dash=dash))
    return _layout(found, traces, end_h, "Equivalent time (h)" if held else "Aging time (h)")


def _carried(found: Degradation, fit: life.DegradationFit, to: Mapping[str, float]) -> Any:
    """Each unit's own fitted life, with the stresses in `to` changed."""
    factors = {
        tuple(at.values()): fit.acceleration(at, at | dict(to)).value for at, _ in found.levels
    }
    return fit.unit_lives * [factors[tuple(unit.condition.values())] for unit in found.units]


def _life_stress(found: Degradation, fit: life.DegradationFit, stress: life.Stress) -> Figure:
    held = held_condition(found.stresses, found.question.use)
    lives = _carried(found, fit, {name: at for name, at in held.items() if name != stress.name})
    style = {"symbol": "circle-open", "color": theme.colour(5), "size": 7}
    units = marks(-stress.covariate(stress.values), lives, "Units, by their paths", style)
    in_use = bool(found.question.use)
    return law_figure(stress, held, in_use, fit.b_life, [units], found.question.confidence, "h")


def _failed(found: Degradation, fit: life.DegradationFit, held: Mapping[str, float]) -> Figure:
    ticks = np.array([1, 2, 5, 10, 20, 30, 50, 70, 90, 99])
    scores = np.linspace(special.ndtri(0.01), special.ndtri(0.99), 15)
    value, low, high = np.array([fit.b_life(100 * special.ndtr(z), held) for z in scores]).T
    own = np.sort(_carried(found, fit, held))
    ranks = special.ndtri((np.arange(own.size) + 0.7) / (own.size + 0.4))
    shown = np.concatenate((value, own, np.maximum(low, value / 10), np.minimum(high, value * 10)))
    x = log_axis("Time (h)", shown)
    edges = np.clip(np.concatenate((low, high[::-1])), *10.0 ** (np.add(x["range"], [-1, 1])))
    band = theme.band([], [], [], theme.colour(0), f"{percent(found.question.confidence)} bounds")
    style = {"symbol": "circle-open", "color": theme.colour(5), "size": 7}
    hover = {"hovertemplate": "%{x:,.3~r} h"}
    traces = [
        band | {"x": edges, "y": np.concatenate((scores, scores[::-1]))},
        _line(value, scores, "Fit", color=theme.colour(0), width=2) | hover,
        marks(own, ranks, "Units, by their paths", style) | hover,
    ]
    y = theme.axis(
        "Failed (%), normal scale",
        tickvals=special.ndtri(ticks / 100),
        ticktext=[str(each) for each in ticks],
        range=[scores[0] - 0.05, scores[-1] + 0.05],
    )
    return {"data": traces, "layout": theme.layout(x, y)}
