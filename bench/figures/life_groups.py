"""The lives of one group or of several on the same axes. Each counts all of a group's limits.

The groups come as a mapping from name to `Lifetime`. A group's colour is its place there, and one
that has no fit keeps its place and is not drawn.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from bench.figures import theme
from bench.figures.life_axes import log_axis, stress_axis, wrapped
from bench.figures.theme import Figure, Trace
from bench.life.findings import percent
from bench.life.fits.analysis import Law
from bench.life.paths.degradation_wording import b10_of
from bench.life.paths.lifetime import Lifetime
from bench.life.sources.sample import Floats
from prognostics import life
from prognostics.life.first_limit import Condition

Groups = Mapping[str, Lifetime]
_POINTS_ON_A_LAW = 7
_POINTS_ON_A_SHARE = 11
_SHARE_TICKS_PCT = np.array([1, 2, 5, 10, 20, 30, 50, 70, 90, 99])
_WIDEST_BOUNDS = 30.0  # times the estimate, to either side; wider ones would flatten the plot
_MOST_BANDS = 6


def longest_first(groups: Groups) -> dict[str, Lifetime]:
    """Sort the groups by their B10 lives, as the tables list them."""
    return dict(sorted(groups.items(), key=lambda item: -b10_of(item[1])))


def _fitted(groups: Groups) -> Iterator[tuple[int, str, Lifetime]]:
    for index, (name, lifetime) in enumerate(groups.items()):
        if lifetime.model:
            yield index, name, lifetime


def _drawable(estimates: Sequence[life.Estimate]) -> tuple[Floats, Floats, Floats]:
    """The values and their bounds, cut to what a log axis shows. A life without end is NaN."""
    value, low, high = np.array(estimates).T
    value = np.where((value > 0) & (value < np.inf), value, np.nan)
    return value, np.maximum(low, value / _WIDEST_BOUNDS), np.minimum(high, value * _WIDEST_BOUNDS)


def _unit_lives(lifetime: Lifetime, condition: Condition) -> Floats:
    """When each unit's own paths would reach their first limit under this condition."""
    lives = np.full(len(lifetime.curves.units), np.nan)
    for path in lifetime.paths:
        if path.fit:
            rows = [unit.index for unit in path.units]
            lives[rows] = np.fmin(lives[rows], path.fit.unit_lives_at(condition))
    return lives


def _line(x: Any, y: Any, name: str, index: int) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "name": theme.label(name),
        "legendgroup": str(index),
        "line": theme.series_style(index)["line"] | {"width": 2.2},
    }


def _units(x: Any, y: Any, index: int, *, is_named: bool) -> Trace:
    marker = theme.series_style(index)["marker"]
    return {
        "type": "scatter",
        "mode": "markers",
        "x": x,
        "y": y,
        "name": "Units, by their paths",
        "legendgroup": "units" if is_named else str(index),
        "showlegend": is_named,
        "marker": marker | {"symbol": marker["symbol"] + "-open", "opacity": 0.7},
    }


def _band(x: Floats, y: Floats, index: int, confidence: float, *, is_named: bool) -> Trace:
    """The area inside an outline, without those of its corners that are not known."""
    known = np.isfinite(x) & np.isfinite(y)
    band = theme.band([], [], [], theme.colour(index), f"{percent(confidence)} bounds", 0.15)
    group = "bounds" if is_named else str(index)
    return band | {"x": x[known], "y": y[known], "legendgroup": group, "showlegend": is_named}


def _unless_too_many(bands: list[Trace]) -> list[Trace]:
    return bands if len(bands) <= _MOST_BANDS else []


def _there_and_back(there: Floats, back: Floats) -> Floats:
    return np.concatenate((there, back[::-1]))


def ranking(groups: Groups) -> Figure | None:
    """A row for each group, with its B10 in service and the bounds. None if none has a life."""
    traces = []
    lives_h: list[float] = []
    for index, name, lifetime in _fitted(groups):
        [value], [low], [high] = _drawable([lifetime.b_life(10)])
        if np.isnan(value):
            continue
        lives_h += [low, high]
        bars = {"array": [high - value], "arrayminus": [value - low], "thickness": 2, "width": 5}
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": theme.label(name),
                "x": [value],
                "y": [index],
                "error_x": bars | {"color": theme.colour(index)},
                "marker": theme.series_style(index)["marker"] | {"size": 11},
                "hovertemplate": "B10 %{x:,.3~r} h",
            }
        )
    if not traces:
        return None
    rows = theme.axis(
        "",
        tickvals=list(range(len(groups))),
        ticktext=[wrapped(name, 24) for name in groups],
        range=[len(groups) - 0.4, -0.6],
    )
    layout = theme.layout(log_axis("B10 life (h)", lives_h), rows, showlegend=False)
    return {"data": traces, "layout": layout | {"margin": layout["margin"] | {"t": 8}}}


def life_against_stress(groups: Groups, law: Law) -> Figure | None:
    """B10 from the test's levels to service, on the scale that makes the law straight.

    For temperature this is the Arrhenius plot. Every other stress is as it is in service.
    """
    fitted = list(_fitted(groups))
    if not fitted:
        return None
    in_service = _levels_in(fitted[0][2].condition, law.column)
    tested = [level[law.column] for *_, lifetime in fitted for level in lifetime.levels]
    levels = np.unique([*tested, *in_service])
    if levels.size < 2:
        return None
    stress = life.Stress(law.column, law.name, levels, law.assumed)
    grid = np.linspace(levels[0], levels[-1], _POINTS_ON_A_LAW)
    across = -stress.covariate(grid)
    is_alone = len(groups) == 1
    bands = []
    lines = []
    marks = []
    stars: list[tuple[float, float]] = []
    for index, name, lifetime in fitted:
        conditions = [_with_level(lifetime.condition, law.column, level) for level in grid]
        value, low, high = _drawable([lifetime.b_life(10, each) for each in conditions])
        outline = _there_and_back(across, across), _there_and_back(high, low)
        bands.append(_band(*outline, index, lifetime.question.confidence, is_named=is_alone))
        hover = {"customdata": grid, "hovertemplate": "%{y:,.3~r} h at %{customdata:.4~g}"}
        lines.append(_line(across, value, "B10" if is_alone else name, index) | hover)
        if (units := _units_at_their_levels(lifetime, stress)) is not None:
            marks.append(_units(*units, index, is_named=is_alone))
        if lifetime.use:
            stars += _service_point(lifetime, stress, across, value)
    traces = [*_unless_too_many(bands), *lines, *marks, *_stars(stars)]
    up = log_axis("Life (h)", np.concatenate([trace["y"] for trace in traces]))
    return {"data": traces, "layout": theme.layout(stress_axis(stress, levels), up)}


def _levels_in(condition: Condition, stress: str) -> list[float]:
    steps = condition.steps if isinstance(condition, life.StressProfile) else [condition]
    return [step[stress] for step in steps]


def _with_level(condition: Condition, stress: str, level: float) -> Condition:
    """The condition, or every step of the mission, with one stress at this level."""
    if isinstance(condition, life.StressProfile):
        steps = tuple({**step, stress: level} for step in condition.steps)
        return life.StressProfile(condition.hours, steps)
    return {**condition, stress: level}


def _units_at_their_levels(lifetime: Lifetime, stress: life.Stress) -> tuple[Floats, Floats] | None:
    """Each unit's place on the plot. One whose stress changed has no level, and so no place."""
    histories = [each.history.reduced([stress.name]) for each in lifetime.curves.facts]
    levels = np.array([own.steps[0][stress.name] if own.is_steady else np.nan for own in histories])
    lives = np.full(levels.size, np.nan)
    for level in np.unique(levels[~np.isnan(levels)]):
        condition = _with_level(lifetime.condition, stress.name, level)
        lives = np.where(levels == level, _unit_lives(lifetime, condition), lives)
    known = np.isfinite(lives) & (lives > 0)
    return (-stress.covariate(levels[known]), lives[known]) if known.any() else None


def _service_point(
    lifetime: Lifetime, stress: life.Stress, across: Floats, b10_h: Floats
) -> list[tuple[float, float]]:
    """Place the star of the life in service.

    A mission has several levels, and stands at the steady one that would give the same life.
    """
    life_h = lifetime.b_life(10).value
    known = ~np.isnan(b10_h)
    if not (0 < life_h < np.inf and known.any()):
        return []
    level, *others = set(_levels_in(lifetime.condition, stress.name))
    if not others:
        return [(-float(stress.covariate(level)), life_h)]
    rising = np.argsort(b10_h[known])
    place = np.interp(np.log(life_h), np.log(b10_h[known][rising]), across[known][rising])
    return [(float(place), life_h)]


def _stars(points: Sequence[tuple[float, float]]) -> list[Trace]:
    if not points:
        return []
    trace = {
        "type": "scatter",
        "mode": "markers",
        "name": "B10 in use",
        "x": [x for x, _ in points],
        "y": [y for _, y in points],
        "marker": {"symbol": "star", "size": 12, "color": theme.INK},
        "hovertemplate": "%{y:,.3~r} h",
    }
    return [trace]


def share_failed(groups: Groups) -> Figure | None:
    """The share that has failed by each time in service, from 1 to 99 %, on a normal scale."""
    scores = np.linspace(special.ndtri(0.01), special.ndtri(0.99), _POINTS_ON_A_SHARE)
    percents = 100 * special.ndtr(scores)
    is_alone = len(groups) == 1
    bands = []
    lines = []
    marks = []
    for index, name, lifetime in _fitted(groups):
        value, low, high = _drawable([lifetime.b_life(each) for each in percents])
        if np.isnan(value).all():
            continue
        outline = _there_and_back(low, high), _there_and_back(scores, scores)
        bands.append(_band(*outline, index, lifetime.question.confidence, is_named=is_alone))
        hover = {"customdata": percents, "hovertemplate": "%{customdata:.2~g} % by %{x:,.3~r} h"}
        lines.append(_line(value, scores, "Fit" if is_alone else name, index) | hover)
        lives = _unit_lives(lifetime, lifetime.condition)
        lives = np.sort(lives[~np.isnan(lives)])
        # Benard's median ranks: the i-th of n lives stands at (i - 0.3) / (n + 0.4).
        ranks = special.ndtri((np.arange(lives.size) + 0.7) / (lives.size + 0.4))
        hover = {"hovertemplate": "%{x:,.3~r} h"}
        marks.append(_units(lives, ranks, index, is_named=is_alone) | hover)
    if not lines:
        return None
    traces = [*_unless_too_many(bands), *lines, *marks]
    across = log_axis("Time (h)", np.concatenate([trace["x"] for trace in traces]))
    up = theme.axis(
        "Failed (%), normal scale",
        tickvals=special.ndtri(_SHARE_TICKS_PCT / 100),
        ticktext=[str(each) for each in _SHARE_TICKS_PCT],
        range=[scores[0] - 0.05, scores[-1] + 0.05],
    )
    return {"data": traces, "layout": theme.layout(across, up, showlegend=True)}
