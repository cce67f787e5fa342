"""Life plots: probability paper with bounds, hazard, and life against stress."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bench.figures import theme
from bench.figures.life_axes import log_axis, stress_words, time_title
from bench.figures.life_stress import life_stress_plot
from bench.figures.theme import Figure, Trace
from bench.life.findings import describe_condition, percent
from bench.life.fits.analysis import Analysis
from prognostics import life

_TICKS_PCT = (1e-4, 0.001, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9)
_MOST_POINTS = 400
_MOST_LEVELS = 12
_MOST_BANDS = 4


class _Group(NamedTuple):
    """One line of the plots: a level of stress, or the condition in use, which has no lives."""

    name: str
    lives: life.Lives | None
    fit: life.Fit | None


def life_figures(analysis: Analysis) -> list[tuple[str, Figure]]:
    """Each plot that the data allow, with its heading. There are none without a failure."""
    figures = []
    if analysis.sample.lives.failures and len(groups := _groups(analysis)) <= _MOST_LEVELS:
        figures.append(("Probability plot", _probability_plot(analysis, groups)))
        if curves := [(name, fit.distribution) for name, _, fit in groups if fit]:
            figures.append(("Hazard", hazard_plot(curves, analysis.sample.time_unit)))
    if analysis.accelerated:
        for stress in analysis.stresses:
            heading = f"Life against {stress_words(stress.name)[0]}"
            figures.append((heading, life_stress_plot(analysis, stress)))
    mark = " (simulated)" if analysis.sample.simulated else ""
    return [(heading + mark, figure) for heading, figure in figures]


def hazard_plot(curves: Sequence[tuple[str, life.Distribution]], time_unit: str) -> Figure:
    """Draw each named distribution's rate of failure, on log axes if it spans much."""
    spans = [_span(distribution) for _, distribution in curves]
    wide = len(curves) > 1 or spans[0][-1] > 1000 * spans[0][0]
    traces = []
    heights = []
    for index, ((name, distribution), time) in enumerate(zip(curves, spans, strict=True)):
        heights.append(distribution.hazard(time))
        traces.append(_line(time, heights[-1], name, index))
    x = time_title(time_unit)
    y = f"Hazard (per {theme.label(time_unit) or 'unit of time'})"
    if wide:
        axes = log_axis(x, np.concatenate(spans)), log_axis(y, np.concatenate(heights))
    else:
        axes = theme.axis(x), theme.axis(y, rangemode="tozero", exponentformat="power")
    return {"data": traces, "layout": theme.layout(*axes, showlegend=len(curves) > 1)}


def reliability_plot(curves: Sequence[tuple[str, life.Distribution]], time_unit: str) -> Figure:
    """Draw the share that still works, for each named distribution."""
    time = np.linspace(0, max(float(each.quantile(0.995)) for _, each in curves), 400)
    traces = [
        _line(time, 100 * distribution.reliability(time), name, index)
        for index, (name, distribution) in enumerate(curves)
    ]
    y = theme.axis("Still working (%)", range=[0, 102])
    return {"data": traces, "layout": theme.layout(time_title(time_unit), y)}


def _span(distribution: life.Distribution) -> Any:
    ends = np.array([0.001, 0.995]) * _ever_failing(distribution)
    first, last = np.clip(distribution.quantile(ends), 1e-290, 1e290)
    return np.geomspace(max(first, last * 1e-6), last, 300)


def _ever_failing(distribution: life.Distribution) -> float:
    return float(distribution.cdf(np.inf))


def _groups(analysis: Analysis) -> list[_Group]:
    if not analysis.stresses:
        return [_Group("Fit", analysis.sample.lives, analysis.fit)]
    if analysis.stepped:  # a unit whose stress changed belongs to no one level
        groups = [_Group("As tested", analysis.sample.lives, None)]
    else:
        groups = _levels(analysis)
    if analysis.fit:
        in_use = describe_condition(analysis.question.use)
        groups.append(_Group(f"In use: {in_use}", None, analysis.fit))
    return groups


def _levels(analysis: Analysis) -> list[_Group]:
    """Give each level of stress that has a failure the law's fit, or else one of its own."""
    question = analysis.question
    model = analysis.accelerated
    groups = []
    for level in life.split_levels(analysis.sample.lives, analysis.stresses):
        fit = model.as_tested(level.condition) if model else None
        if model is None:
            with contextlib.suppress(life.NoFitError):
                fit = life.fit(level.lives, question.distribution, **question.settings)
        if level.lives.failures:
            groups.append(_Group(describe_condition(level.condition), level.lives, fit))
    return groups


def _probability_plot(analysis: Analysis, groups: Sequence[_Group]) -> Figure:
    """Draw the failures and the fits on paper that makes the distribution a straight line.

    A share failed F stands at the height Φ⁻¹(F) on normal paper, and ln(−ln(1 − F)) on Weibull's.
    """
    question = analysis.question
    is_gaussian = "normal" in question.distribution
    height = special.ndtri if is_gaussian else _weibull_height
    points = [
        life.plot_points(group.lives, question.plotting_positions) if group.lives else None
        for group in groups
    ]
    lowest, highest = _shares_shown(analysis, [each for each in points if each])
    fractions = special.expit(np.linspace(special.logit(lowest), special.logit(highest), 90))
    traces: list[Trace] = []
    times = [end for each in points if each for end in (each.lower, each.upper)]
    for index, (group, seen) in enumerate(zip(groups, points, strict=True)):
        own = []
        if fit := group.fit:
            fitted = fit.distribution.quantile(fractions)
            times.append(fitted)
            if fit.bounds and (len(groups) <= _MOST_BANDS or seen is None):
                edges, low, high = _bounds_of(fit, fractions)
                times.append(np.clip([low[0], high[-1]], fitted[0] / 10, fitted[-1] * 10))
                own.append(_bounds(low, high, height(edges), index, question.confidence))
            own.append(_line(fitted, height(fractions), group.name, index) | _hover(fractions))
        if seen:
            plain = "Failures, by interval" if (seen.lower < seen.upper).any() else "Failures"
            own.append(_markers(seen, height, group.name if analysis.stresses else plain, index))
        if len(groups) > 1:
            own = [
                each | {"legendgroup": str(index), "showlegend": each is own[-1]} for each in own
            ]
        traces += own
    x = _time_axis(analysis, np.concatenate(times))
    y = _share_axis("normal" if is_gaussian else "Weibull", height, lowest, highest)
    return {"data": traces, "layout": theme.layout(x, y, showlegend=True)}


def _weibull_height(fraction: Any) -> Any:
    return np.log(-np.log1p(-np.asarray(fraction)))


def _shares_shown(analysis: Analysis, points: Sequence[Any]) -> tuple[float, float]:
    """Give the lowest and the highest share on the axis: 1 to 99 %, or as far as the points go."""
    lowest = min(0.01, *(each.fraction.min() / 1.5 for each in points))
    highest = max(0.99, *(each.fraction.max() for each in points))
    if analysis.fit and analysis.fit.name == "limited":
        highest = min(highest, 3 * _ever_failing(analysis.fit.distribution))
    return lowest, highest


def _bounds_of(fit: life.Fit, fractions: Any) -> tuple[Any, Any, Any]:
    """Choose some of the fractions, and give the low and the high bound on the time of each."""
    count = 45 if fit.bounds == "fisher" else 15  # likelihood bounds cost more, and bend less
    edges = fractions[np.linspace(0, fractions.size - 1, count).astype(int)]
    _, low, high = np.array([fit.b_life(100 * each) for each in edges]).T
    return edges, low, high


def _time_axis(analysis: Analysis, times: Any) -> dict[str, Any]:
    title = time_title(analysis.sample.time_unit)
    times = times[np.isfinite(times)]
    if analysis.question.distribution == "normal":
        return theme.axis(title, range=[times.min(), times.max()])
    return log_axis(title, times)


def _share_axis(
    scale: str, height: Callable[[Any], Any], lowest: float, highest: float
) -> dict[str, Any]:
    ticks = [each for each in _TICKS_PCT if lowest <= each / 100 <= highest + 1e-9]
    return theme.axis(
        f"Failed (%), {scale} scale",
        tickvals=height(np.array(ticks) / 100),
        ticktext=[f"{each:g}" for each in ticks],
        range=[height(lowest) - 0.05, height(highest) + 0.05],
    )


def _line(x: Any, y: Any, name: str, index: int) -> Trace:
    style = {"name": theme.label(name), "line": theme.series_style(index)["line"]}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y} | style


def _hover(fractions: Any) -> Trace:
    return {"customdata": 100 * fractions, "hovertemplate": "%{customdata:.3g} % by %{x:,.4~r}"}


def _bounds(low: Any, high: Any, y: Any, index: int, confidence: float) -> Trace:
    """Make the band. Its bounds are on time, so it runs up one side and down the other."""
    x = np.concatenate((np.where(low == 0, 1e-30, low), high[::-1]))
    far = 1e3 * x[np.isfinite(x)].max(initial=1.0)
    band = theme.band([], [], [], theme.colour(index), f"{percent(confidence)} bounds")
    return band | {"x": np.clip(x, -far, far), "y": np.concatenate((y, y[::-1]))}


def _markers(points: Any, height: Any, name: str, index: int) -> Trace:
    count = points.fraction.size
    # Evenly along the axis, so that the tails keep all their points.
    along = np.linspace(height(points.fraction[0]), height(points.fraction[-1]), _MOST_POINTS)
    picked = np.minimum(np.searchsorted(height(points.fraction), along), count - 1)
    kept = np.unique(picked) if count > _MOST_POINTS else np.arange(count)
    trace: Trace = {
        "type": "scatter",
        "mode": "markers",
        "x": points.time[kept],
        "y": height(points.fraction[kept]),
        "name": theme.label(name),
        "marker": theme.series_style(index)["marker"] | {"size": 7},
    }
    if (half := (points.upper - points.lower)[kept] / 2).any():
        # A bar that reached zero would have no end on a log axis.
        bars = {"array": 0.9999 * half, "thickness": 1, "width": 3}
        trace["error_x"] = bars | {"color": theme.colour(index)}
    return trace | _hover(points.fraction[kept])
