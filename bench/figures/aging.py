"""Readings against aging hours."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from bench.figures import theme
from bench.figures.theme import Figure, Trace
from bench.settings.phases import Phase

AGING_AXIS = "Aging time (h)"
LOSS = "capacitance_loss_pct"
ESR = "esr_increase_pct"
TITLES = {LOSS: "Capacitance loss (%)", ESR: "ESR rise (%)"}
_LEGEND_CHARACTERS = 200
_NEAR = 0.25  # readings below this share of a limit would be flattened by drawing it


def by_unit(rows: Iterable[Any]) -> dict[str, list[Any]]:
    """Group rows by their `unit`, and keep their order."""
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.unit].append(row)
    return dict(grouped)


def legend_fits(units: Sequence[str]) -> bool:
    """Say whether a legend of these units would leave the plot room.

    Without one, the table's colours and the hover label still name each unit.
    """
    return len(units) * (max(map(len, units), default=0) + 6) <= _LEGEND_CHARACTERS


def limit_line(limit: float, name: str = "limit", colour: str = theme.LIMIT) -> dict[str, Any]:
    """Make a dashed line across a plot, at a limit in percent."""
    return {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": limit,
        "y1": limit,
        "line": {"color": colour, "width": 1.2, "dash": "dash"},
        "label": {
            "text": f" {name} {limit:g} %",
            "textposition": "start",
            "yanchor": "top",
            "font": {"color": colour, "size": 11},
        },
    }


def _layout_with_limit(
    column: str, rows: Iterable[Any], limit: float, shapes: Sequence[Any]
) -> dict[str, Any]:
    """Lay a plot out with its limit. One far above the readings is only named, at the top."""
    peak = max((getattr(row, column) or 0.0 for row in rows), default=0.0)
    annotations = []
    if peak >= _NEAR * limit:
        top = 1.05 * limit
        shapes = [limit_line(limit), *shapes]
    else:
        top = 1.15 * max(1.0, peak)
        corner = {"xref": "paper", "yref": "paper", "x": 0, "y": 1, "showarrow": False}
        font = {"color": theme.LIMIT, "size": 11}
        annotations.append(corner | {"text": f"↑ limit {limit:g} %", "font": font})
    return theme.layout(
        theme.axis(AGING_AXIS, autorangeoptions={"include": [0, 1]}),
        theme.axis(TITLES[column], autorangeoptions={"include": [0, top]}),
        shapes=list(shapes),
        annotations=annotations,
    )


def degradation(
    rows: Sequence[Any], units: Sequence[str], column: str, limit: float, phases: Sequence[Phase]
) -> Figure:
    """Draw each unit's `column`, LOSS or ESR, against its age. A doubtful reading is hollow."""
    grouped = by_unit(rows)
    data = [
        _curve(grouped[unit], column, unit, index)
        for index, unit in enumerate(units)
        if unit in grouped
    ]
    marks = _phase_marks(phases, max(row.aging_h for row in rows))
    layout = _layout_with_limit(column, rows, limit, marks)
    return {"data": data, "layout": layout | {"showlegend": legend_fits(units)}}


def esr_unit(rows: Sequence[Any]) -> tuple[float, str]:
    """Choose the unit for these readings' ESR, and give how many of it make an ohm."""
    highest_ohm = max(row.esr_ohm or 0.0 for row in rows)
    return (1e3, "mΩ") if highest_ohm < 10 else (1.0, "Ω")


def esr_of_unit(rows: Sequence[Any], limit_pct: float) -> Figure:
    """Draw one unit's ESR in ohms, with the limit as that unit's baseline makes it."""
    known = [row for row in rows if row.esr_ohm is not None]
    curve = _curve(known, "esr_ohm", "Measured", 0)
    scale, unit = esr_unit(known)
    curve["y"] = [scale * ohm for ohm in curve["y"]]
    curve["hovertemplate"] = f"%{{y:.4~g}} {unit} at %{{x:.1f}} h"
    shapes = []
    reach = [0.0, 1.1 * max(curve["y"])]
    last = known[-1]
    if last.esr_increase_pct is not None and last.esr_increase_pct > -100:
        limit = scale * last.esr_ohm * (100 + limit_pct) / (100 + last.esr_increase_pct)
        shapes.append(limit_line(limit_pct, "limit, up") | {"y0": limit, "y1": limit})
        reach.append(1.05 * limit)
    x = theme.axis(AGING_AXIS, autorangeoptions={"include": [0, 1]})
    y = theme.axis(f"ESR ({unit})", autorangeoptions={"include": reach})
    return {"data": [curve], "layout": theme.layout(x, y, shapes=shapes, showlegend=False)}


def _curve(rows: Sequence[Any], column: str, unit: str, index: int) -> Trace:
    # A unit that was only weighed leaves no gap in the line, but one that gave no reading does.
    rows = [row for row in rows if getattr(row, column) is not None or row.quality != "good"]
    style = theme.series_style(index)
    if any(row.quality != "good" for row in rows):
        symbol = style["marker"]["symbol"]
        style["marker"]["symbol"] = [
            theme.hollow_unless(row.quality == "good", symbol) for row in rows
        ]
    if len(rows) > 25:
        style["marker"]["size"] = 4
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": theme.label(unit),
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
    """Draw each capture's estimate of `column`, times `scale`, against its age."""
    grouped = by_unit(row for row in estimates if getattr(row, column) is not None)
    data = [
        {
            "type": "scatter",
            "mode": "lines" if len(grouped[unit]) > 20 else "lines+markers",
            "name": theme.label(unit),
            "uid": f"unit{index}",
            "x": [row.aging_h for row in grouped[unit]],
            "y": [scale * getattr(row, column) for row in grouped[unit]],
            "hovertemplate": "%{y:.4~g} at %{x:.1f} h",
            **theme.series_style(index),
        }
        for index, unit in enumerate(units)
        if unit in grouped
    ]
    return {"data": data, "layout": theme.layout(AGING_AXIS, title, showlegend=legend_fits(units))}
