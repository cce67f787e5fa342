"""What the bench is doing now: the waveforms and the chamber."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.figures import theme
from bench.figures.aging import legend_fits
from bench.figures.theme import Figure, Trace
from bench.local_time import local_zone
from bench.store.measured.raw import StoredCapture

_MOST_POINTS = 4000  # in the whole figure


def envelope(volts: NDArray[np.float64], most: int) -> NDArray[np.intp]:
    """The indices of at most `most` samples, among them every stretch's lowest and highest."""
    if volts.size <= most:
        return np.arange(volts.size)
    width = math.ceil(volts.size / (most // 2))
    stretches = np.pad(volts, (0, -volts.size % width), mode="edge").reshape(-1, width)
    starts = np.arange(0, stretches.size, width)
    return np.unique([starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)])


def waveforms(capture: StoredCapture, units: Sequence[str]) -> Figure:
    """Draw the voltages of a capture or a sample: the source's, and those of these units."""
    most = max(_MOST_POINTS // (len(capture.units) + 1), 100)

    def curve(volts: NDArray[np.float64], name: str, uid: str, line: dict[str, Any]) -> Trace:
        kept = envelope(volts, most)
        return {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "uid": uid,
            "x": kept / capture.rate_hz,
            "y": volts[kept].round(4),
            "line": line,
            "hovertemplate": "%{y:.3f} V at %{x:.4g} s",
        }

    data = []
    if capture.source is not None:
        data.append(curve(capture.source.volts, "Source", "source", {"color": "#9aa7b3"}))
    for index, unit in enumerate(units):
        if unit in capture.units:
            line = theme.series_style(index)["line"]
            data.append(curve(capture.units[unit].volts, theme.label(unit), f"unit{index}", line))
    volts = theme.axis("Voltage (V)", rangemode="tozero")  # or DC would be drawn as its noise
    layout = theme.layout("Time (s)", volts, showlegend=legend_fits(units))
    return {"data": data, "layout": layout}


def chamber(rows: Sequence[Any]) -> Figure:
    """Draw the chamber's log, which comes oldest first.

    The whole axis keeps the zone of the last row, or the end of summer time would fold it.
    """
    zone = local_zone(rows[-1].measured_at)
    at = [f"{row.measured_at.astimezone(zone):%Y-%m-%d %H:%M:%S}" for row in rows]

    def curve(name: str, column: str, **line: Any) -> Trace:
        values = [getattr(row, column) for row in rows]
        return {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "x": at,
            "y": values,
            "line": line,
        }

    data = [
        curve("Set point", "setpoint_c", color=theme.MUTED, dash="dash", shape="hv", width=1),
        curve("Measured", "temperature_c", color=theme.PALETTE[5], width=1.8),
    ]
    layout = theme.layout(theme.axis(f"Time ({zone})", type="date"), "Temperature (°C)")
    if any(row.humidity_pct is not None for row in rows):
        data.append(curve("Humidity", "humidity_pct", color=theme.colour(0), dash="dot", width=1))
        data[-1]["yaxis"] = "y2"
        right = {"overlaying": "y", "side": "right", "showgrid": False, "tickmode": "auto"}
        layout["yaxis2"] = theme.axis("Relative humidity (%)", range=[0, 100], **right)
    return {"data": data, "layout": layout}
