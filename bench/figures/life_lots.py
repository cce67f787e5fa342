"""Lots side by side: how a quantity changes in each, and where their units stand at one age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bench.figures import theme
from bench.figures.excluded import Mark, with_marks
from bench.figures.life_axes import wrapped
from bench.figures.theme import Figure, Trace
from bench.life.findings import percent
from bench.life.fits.differing import Series, reached_h, values_at

_MOST_AGES = 80
_LEGEND_CHARACTERS = 200  # more would squash the plot, and the page's table has the colours too
_NEAR = 0.25  # drawing a limit would flatten readings that stay below this share of it
_SCATTER = 0.16  # of a lot's column, to either side


@dataclass(frozen=True)
class LotChanges:
    """One lot's changes in one quantity, in percent."""

    name: str
    units: Mapping[str, Series]
    excluded: Sequence[Mark] = ()


def mean_curves(lots: Sequence[LotChanges], title: str, limit_pct: float | None) -> Figure:
    """Each lot's mean against age, in a band from its lowest unit to its highest.

    Every label is in the legend, where no curve can cover it.
    """
    bands: list[Trace] = []
    means: list[Trace] = []
    singles: list[Trace] = []
    highest = 0.0
    for index, lot in enumerate(lots):
        units = list(lot.units.values())
        ages_h = _ages_h(units)
        if not ages_h:
            continue
        at_ages = [values_at(units, aging_h) for aging_h in ages_h]
        low = [min(values) for values in at_ages]
        high = [max(values) for values in at_ages]
        highest = max(highest, *high)
        band = theme.band(ages_h, low, high, theme.colour(index), "", opacity=0.14)
        bands.append(band | {"legendgroup": str(index), "showlegend": False})
        means.append(_mean(lot.name, index, ages_h, [np.mean(values) for values in at_ages]))
        singles.append(_single_units(lot, index) | {"showlegend": not singles})
    if sum(len(lot.name) + 6 for lot in lots) > _LEGEND_CHARACTERS:
        means = [each | {"showlegend": False} for each in means]
    traces = [*bands, *means, *singles]
    if limit_pct is not None and means:
        end_h = max(each["x"][-1] for each in means)
        traces.append(_limit(limit_pct, end_h, is_near=highest >= _NEAR * limit_pct))
    across = theme.axis("Aging time (h)", rangemode="tozero")
    layout = theme.layout(across, theme.label(title), showlegend=True)
    figure = {"data": traces, "layout": layout}
    marks = [mark for lot in lots for mark in lot.excluded]
    if marks:
        figure, _ = with_marks(figure, marks)
    return figure


def _ages_h(units: Sequence[Series]) -> list[float]:
    """The ages of the unit that was read most often, as far as most of the units got."""
    if not units:
        return []
    hours = max((hours for hours, _ in units), key=len)
    end_h = reached_h(units)
    ages_h = np.unique(np.append(hours[hours < end_h], end_h))
    kept = np.unique(np.linspace(0, ages_h.size - 1, _MOST_AGES).astype(int))
    return [float(each) for each in ages_h[kept]]


def _mean(name: str, index: int, ages_h: Sequence[float], means: Sequence[object]) -> Trace:
    style = theme.series_style(index)
    return {
        "type": "scatter",
        "mode": "lines+markers" if len(ages_h) <= 25 else "lines",
        "name": theme.label(name),
        "legendgroup": str(index),
        "x": ages_h,
        "y": means,
        "line": style["line"] | {"width": 2.4},
        "marker": style["marker"],
        "hovertemplate": "Mean %{y:.3g} % at %{x:,.4~r} h",
    }


def _single_units(lot: LotChanges, index: int) -> Trace:
    """A thin line for each unit, hidden until the reader asks for it in the legend."""
    x: list[float | None] = []
    y: list[float | None] = []
    names: list[str] = []
    for unit, (hours, values) in lot.units.items():
        x += [*hours, None]
        y += [*values, None]
        names += [theme.label(unit)] * (hours.size + 1)
    return {
        "type": "scatter",
        "mode": "lines",
        "name": "Each unit",
        "legendgroup": "units",
        "visible": "legendonly",
        "x": x,
        "y": y,
        "text": names,
        "line": {"color": theme.translucent(theme.colour(index), 0.6), "width": 1},
        "hovertemplate": "%{text}: %{y:.3g} % at %{x:,.4~r} h<extra></extra>",
    }


def _limit(limit_pct: float, end_h: float, *, is_near: bool) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": f"Limit, {limit_pct:g} %",
        "visible": True if is_near else "legendonly",
        "x": [0, end_h],
        "y": [limit_pct, limit_pct],
        "line": {"color": theme.LIMIT, "width": 1.5, "dash": "dot"},
        "hoverinfo": "skip",
    }


def units_at_age(
    lots: Sequence[LotChanges], aging_h: float, title: str, confidence: float
) -> Figure:
    """A column for each lot: its units at one age, and their mean with Student's bounds."""
    traces: list[Trace] = []
    for index, lot in enumerate(lots):
        reached = {unit: values_at([series], aging_h) for unit, series in lot.units.items()}
        values = {unit: found[0] for unit, found in reached.items() if found}
        if not values:
            continue
        offsets = np.linspace(-_SCATTER, _SCATTER, len(values) + 2)[1:-1]
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": theme.label(lot.name),
                "showlegend": False,
                "x": index - _SCATTER + offsets,
                "y": list(values.values()),
                "text": [theme.label(unit) for unit in values],
                "marker": theme.series_style(index)["marker"] | {"size": 7, "opacity": 0.8},
                "hovertemplate": "%{text}: %{y:.3g} %",
            }
        )
        mean = _mean_with_bounds(index + _SCATTER, list(values.values()), confidence)
        traces.append(mean | {"showlegend": len(traces) == 1})
    across = theme.axis(
        "",
        tickvals=list(range(len(lots))),
        ticktext=[wrapped(lot.name) for lot in lots],
        range=[-0.6, len(lots) - 0.4],
        showgrid=False,
    )
    return {"data": traces, "layout": theme.layout(across, theme.label(title), showlegend=True)}


def _mean_with_bounds(x: float, values: Sequence[float], confidence: float) -> Trace:
    half_width = 0.0
    if len(values) > 1:
        student = special.stdtrit(len(values) - 1, (1 + confidence) / 2)
        half_width = student * np.std(values, ddof=1) / np.sqrt(len(values))
    return {
        "type": "scatter",
        "mode": "markers",
        "name": f"Mean, with its {percent(confidence)} bounds",
        "legendgroup": "mean",
        "x": [x],
        "y": [np.mean(values)],
        "error_y": {"array": [half_width], "color": theme.INK, "thickness": 1.5, "width": 6},
        "marker": {"color": theme.INK, "size": 8, "symbol": "diamond"},
        "hovertemplate": "Mean %{y:.3g} %<extra></extra>",
    }
