"""Plots of a life from degradation: the curves towards each limit, and the lives that they give.

Start with `path_figures`. The plots of lives are drawn in `life_groups`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bench.figures import life_groups, theme
from bench.figures.life_axes import stress_words
from bench.figures.life_groups import Groups
from bench.figures.theme import Figure, Trace
from bench.life.findings import describe_condition, percent
from bench.life.paths.degradation import Degradation, Unit
from bench.life.paths.lifetime import Lifetime
from bench.life.sources.facts import describe_use
from bench.life.sources.sample import Floats
from bench.quantities.limits import Limit
from prognostics import life

_MOST_HISTORIES = 12
_MOST_UNITS = 100
_MOST_POINTS = 100


@dataclass(frozen=True)
class Captioned:
    """A figure with its heading, and a note on how to read it."""

    heading: str
    figure: Figure
    note: str = ""
    path: Degradation | None = None
    """The fit whose readings it draws at their own ages, if it does."""


def path_figures(lifetime: Lifetime) -> list[Captioned]:
    """Every plot of one lifetime. If it pools groups that differ, those are drawn apart."""
    if groups := life_groups.longest_first(lifetime.apart):
        figures = list(life_figures_of(groups))
        for name, own in groups.items():
            figures += (replace(each, heading=f"{name}: {each.heading}") for each in curves_of(own))
    else:
        figures = [*curves_of(lifetime), *_shapes_of(lifetime), *life_figures_of({"": lifetime})]
    mark = " (simulated)" if lifetime.curves.simulated else ""
    return [replace(each, heading=each.heading + mark) for each in figures]


def curves_of(lifetime: Lifetime) -> Iterator[Captioned]:
    """Draw the readings towards each limit."""
    for path in lifetime.paths:
        if not path.units:
            continue
        note = "A thin line for each unit."
        if path.fit:
            note += f" The bold lines are the typical unit, on the {path.fit.path} path."
        yield Captioned(wear_heading(path.limit), _curves(path), note, path)


def life_figures_of(groups: Groups) -> Iterator[Captioned]:
    """Life against each stress that has a law, and the share failed over time."""
    first = next(iter(groups.values()))
    bounds = f"Bands are {percent(first.question.confidence)} bounds."
    for law in first.question.laws:
        if figure := life_groups.life_against_stress(groups, law):
            note = f"Lines are B10, and open markers single units' lives by their paths. {bounds}"
            if law.name == "arrhenius":
                note = f"The Arrhenius plot: a steeper line is a higher activation energy. {note}"
            if len(first.question.laws) > 1:
                note += " Other stresses are held at the condition for which the life is given."
            if first.question.mission:
                note += " A star stands at the steady level that equals the mission."
            yield Captioned(f"Life against {stress_words(law.column)[0]}", figure, note)
    if figure := life_groups.share_failed(groups):
        note = f"By whichever limit comes first. Open markers are single units. {bounds}"
        yield Captioned(f"Share failed{where_words(first)}", figure, note)


def where_words(lifetime: Lifetime) -> str:
    """For a heading: " at 55 °C", " on the mission", or nothing for lives as they were tested."""
    if lifetime.question.mission:
        return " on the mission"
    words = describe_use(lifetime.condition)
    return words and f" at {words}"


def wear_heading(limit: Limit) -> str:
    """Name the wear towards a limit, such as "ESR rise" or "Progress to leakage above 50 µA"."""
    if limit.basis != "change":
        return f"Progress to {limit.describe()}"
    noun = limit.quantity.noun
    if limit.quantity.label[0].isupper():
        noun = noun[0].upper() + noun[1:]
    return f"{noun} {'rise' if limit.is_ceiling else 'loss'}"


def _by_history(path: Degradation) -> dict[life.StressProfile | None, list[Unit]]:
    """The units that had the same stresses, mildest first. Too many kinds go under None."""
    found: dict[life.StressProfile | None, list[Unit]] = {}
    for unit in sorted(path.units, key=_levels_of):
        found.setdefault(unit.profile, []).append(unit)
    return found if len(found) <= _MOST_HISTORIES else {None: path.units}


def _levels_of(unit: Unit) -> list[list[float]]:
    return [list(step.values()) for step in unit.profile.steps]


def _history_words(history: life.StressProfile | None) -> str:
    steps = [describe_condition(step) for step in history.steps] if history else []
    if len(steps) > 3:
        return f"{steps[0]} to {steps[-1]}, in {len(steps)} steps"
    return ", then ".join(steps) or "Readings"


def _readings(name: str, index: int, units: Sequence[tuple[Unit, Floats]]) -> Trace:
    """These units as one broken line. Each comes with the hours at which to draw its readings."""
    x: list[Any] = []
    y: list[Any] = []
    names: list[str] = []
    for unit, hours in units[:: 1 + len(units) // _MOST_UNITS]:
        kept = np.unique(np.linspace(0, hours.size - 1, _MOST_POINTS).astype(int))
        x += [*hours[kept], None]
        y += [*unit.value_pct[kept], None]
        names += [theme.label(unit.name)] * (kept.size + 1)
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "x": x,
        "y": y,
        "text": names,
        "name": theme.label(name),
        "legendgroup": str(index),
        "line": {"color": theme.translucent(theme.colour(index), 0.35), "width": 1},
        "marker": theme.series_style(index)["marker"] | {"size": 4},
        "hovertemplate": "%{text}: %{y:.3g} % at %{x:,.4~r} h",
    }


def _line(x: Any, y: Any, name: str, **line: Any) -> Trace:
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": line}


def _with_limit(path: Degradation, traces: list[Trace], end_h: float, title: str) -> Figure:
    limit = path.threshold_pct
    values = np.concatenate([unit.value_pct for unit in path.units])
    top = 1.1 * max(limit, min(values.max(), 2.5 * limit))
    bottom = max(min(values.min(), 0.0), -limit)
    dotted = _line([0, end_h], [limit, limit], "Limit", color=theme.LIMIT, dash="dot", width=1.5)
    up = theme.axis(f"{theme.label(wear_heading(path.limit))} (%)", range=[bottom, top])
    layout = theme.layout(theme.axis(title, range=[0, end_h]), up)
    return {"data": [*traces, dotted], "layout": layout}


def _curves(path: Degradation) -> Figure:
    readings = []
    typical = []
    for index, (history, units) in enumerate(_by_history(path).items()):
        at_their_ages = [(unit, unit.aging_h) for unit in units]
        readings.append(_readings(_history_words(history), index, at_their_ages))
        if path.fit and history:
            hours = max(unit.aging_h[-1] for unit in units) * np.linspace(0.01, 1, 80) ** 2
            level = history.steps[0]
            wear = path.fit.typical_path(path.fit.equivalent_time(hours, history, level), level)
            line = _line(hours, wear, "Typical unit", color=theme.INK, width=2)
            typical.append(line | {"legendgroup": str(index), "showlegend": False})
    end_h = 1.03 * max(unit.aging_h[-1] for unit in path.units)
    return _with_limit(path, [*readings, *typical], end_h, "Aging time (h)")


def _shapes_of(lifetime: Lifetime) -> Iterator[Captioned]:
    """Draw the readings in equivalent time, with the likely shapes carried on to the limit."""
    path = lifetime.leading
    condition = lifetime.condition
    if (fit := path.fit) is None:
        return
    traces = []
    seen_h = 0.0
    for index, (history, units) in enumerate(_by_history(path).items()):
        carried = [(unit, path.equivalent_h(unit, condition)) for unit in units]
        seen_h = max(seen_h, *(hours[-1] for _, hours in carried))
        traces.append(_readings(_history_words(history), index, carried))
    median_h = fit.b_life(50, condition).value
    end_h = 3 * seen_h
    if 0 < median_h < np.inf:
        end_h = min(max(1.03 * seen_h, 1.3 * median_h), 5 * median_h)
    ahead = end_h * np.linspace(0.01, 1, 100) ** 2
    likely = [each for each in fit.alternatives if fit.weights[each.path] >= 0.01]
    for each, dash in zip(likely, ("solid", "dash", "dashdot"), strict=False):
        name = f"{each.path}, weight {100 * fit.weights[each.path]:.0f} %"
        colour = theme.INK if dash == "solid" else theme.MUTED
        wear = each.typical_path(ahead, condition)
        traces.append(_line(ahead, wear, name, color=colour, dash=dash))
    title = "Equivalent time (h)" if condition else "Aging time (h)"
    note = "The likely shapes of the path, carried on to the limit."
    if condition:
        note += " If the laws hold, all levels fall on one curve."
    figure = _with_limit(path, traces, end_h, title)
    yield Captioned(f"Path shapes{where_words(lifetime)}", figure, note)
