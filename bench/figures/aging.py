"""Readings against aging hours, for one campaign or several."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bench.figures import theme
from bench.figures.theme import Figure, Trace
from bench.settings.phases import Phase

AGING_AXIS = "Aging time (h)"
LOSS, ESR = "capacitance_loss_pct", "esr_increase_pct"
TITLES = {LOSS: "Capacitance loss (%)", ESR: "ESR rise (%)"}
_LONGEST_NAME = 24


def by_unit(rows: Iterable[Any]) -> dict[str, list[Any]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.unit].append(row)
    return dict(grouped)


def legend_name(name: str) -> str:
    """Serial numbers differ at their ends, so a long name loses its middle."""
    half = _LONGEST_NAME // 2
    return theme.label(name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}")


def limit_line(limit: float, name: str = "limit") -> dict[str, Any]:
    return {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": limit,
        "y1": limit,
        "line": {"color": theme.LIMIT, "width": 1.2, "dash": "dash"},
        "label": {
            "text": f" {name} {limit:g} %",
            "textposition": "start",
            "yanchor": "top",
            "font": {"color": theme.LIMIT, "size": 11},
        },
    }


def degradation(
    rows: Sequence[Any], units: Sequence[str], column: str, limit: float, phases: Sequence[Phase]
) -> Figure:
    """`column` is LOSS or ESR. A doubtful reading has a hollow marker."""
    grouped = by_unit(rows)
    data = [
        _curve(grouped[unit], column, unit, index)
        for index, unit in enumerate(units)
        if unit in grouped
    ]
    last_h = max(row.aging_h for row in rows)
    shapes = [limit_line(limit), *_phase_marks(phases, last_h)]
    y = theme.axis(TITLES[column], autorangeoptions={"include": [0, 1.05 * limit]})
    x = theme.axis(AGING_AXIS, autorangeoptions={"include": [0, 1]})
    return {"data": data, "layout": theme.layout(x, y, shapes=shapes, showlegend=True)}


def _curve(rows: Sequence[Any], column: str, unit: str, index: int) -> Trace:
    style = theme.series_style(index)
    if any(row.quality != "good" for row in rows):
        symbol = style["marker"]["symbol"]
        style["marker"]["symbol"] = [symbol + "-open" * (row.quality != "good") for row in rows]
    if len(rows) > 25:
        style["marker"]["size"] = 4
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": legend_name(unit),
        "uid": f"unit{index}",
        "x": [row.aging_h for row in rows],
        "y": [getattr(row, column) for row in rows],
        "hovertemplate": "%{y:.2f} % at %{x:.1f} h",
        **style,
    }


def _phase_marks(phases: Sequence[Phase], last_h: float) -> list[dict[str, Any]]:
    """A line where each phase begins. A rest takes no aging hours, so it shares the next line."""
    starts: dict[float, list[str]] = {}
    start_h = 0.0
    for number, phase in enumerate(phases, 1):
        starts.setdefault(start_h, []).append("rest" if phase.kind == "rest" else f"phase {number}")
        start_h += 0 if phase.kind == "rest" else phase.duration_h
    return [
        {
            "type": "line",
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "x0": hours,
            "x1": hours,
            "layer": "below",
            "line": {"color": theme.MUTED, "width": 1, "dash": "dot"},
            "label": {
                "text": ", ".join(names) + " ",
                "textposition": "end",
                "textangle": -90,
                "xanchor": "left",
                "yanchor": "top",
                "padding": 2,
                "font": {"color": theme.MUTED, "size": 10},
            },
        }
        for hours, names in starts.items()
        if 0 < hours <= last_h
    ]


def between_sweeps(
    estimates: Sequence[Any], units: Sequence[str], column: str, title: str, scale: float
) -> Figure:
    """One estimate a capture, as `column` times `scale`."""
    grouped = by_unit(row for row in estimates if getattr(row, column) is not None)
    data = [
        {
            "type": "scatter",
            "mode": "lines" if len(grouped[unit]) > 20 else "lines+markers",
            "name": legend_name(unit),
            "uid": f"unit{index}",
            "x": [row.aging_h for row in grouped[unit]],
            "y": [scale * getattr(row, column) for row in grouped[unit]],
            "hovertemplate": "%{y:.1f} at %{x:.1f} h",
            **theme.series_style(index),
        }
        for index, unit in enumerate(units)
        if unit in grouped
    ]
    return {"data": data, "layout": theme.layout(AGING_AXIS, title, showlegend=True)}


def comparison(
    campaigns: Mapping[str, Sequence[Any]], column: str, limits: Iterable[float]
) -> Figure:
    """Each campaign's units in one colour."""
    data = []
    for index, (name, rows) in enumerate(campaigns.items()):
        points = [row for own in by_unit(rows).values() for row in (*own, None)]  # None is a gap
        style = theme.series_style(index)
        style["line"]["width"], style["marker"]["size"] = 1, 5
        data.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": theme.label(name),
                "x": [row and row.aging_h for row in points],
                "y": [row and getattr(row, column) for row in points],
                "text": [row and theme.label(row.unit) for row in points],
                "hovertemplate": "%{text}: %{y:.2f} % at %{x:.1f} h",
                **style,
            }
        )
    shapes = [limit_line(limit) for limit in sorted(set(limits))]
    layout = theme.layout(AGING_AXIS, TITLES[column], shapes=shapes, showlegend=True)
    return {"data": data, "layout": layout}
