"""Axes that the life plots share."""

import math
import textwrap
from typing import Any

import numpy as np

from bench.figures import theme
from prognostics import life

_UNITS = {"c": "°C", "v": "V", "kv": "kV", "hz": "Hz", "a": "A", "g": "g", "pct": "%"}
_SCALES = {"arrhenius": "1/T scale", "power": "log scale", "ramp": "log scale"}
_MOST_TICKS = 12


def time_title(time_unit: str, word: str = "Time") -> str:
    return f"{word} ({theme.label(time_unit)})" if time_unit else word


def log_axis(title: str, values: Any) -> dict[str, Any]:
    """Make a log axis over the values. Its ticks are written out: Plotly's own label 200 as "2"."""
    usable = np.asarray(values)[np.isfinite(values) & (np.asarray(values) > 0)]
    low, high = np.log10([usable.min(), usable.max()]) if usable.size else (0.0, 1.0)
    margin = max(0.03 * (high - low), 0.01)
    low = float(low - margin)
    high = float(high + margin)
    axis = theme.axis(title, type="log", range=[low, high])
    if high - low < 0.9:
        return axis | _even_ticks(10**low, 10**high)
    steps = (1, 2, 5) if high - low < 3.5 else (1,)
    powers = range(math.floor(low), min(math.ceil(high), 307) + 1, 1 + int((high - low) / 9))
    ticks = [step * 10.0**power for power in powers for step in steps]
    labels = [f"{tick:,.0f}" if 1 <= tick < 1e7 else f"{tick:g}" for tick in ticks]
    return axis | {"tickvals": ticks, "ticktext": labels}


def _even_ticks(low: float, high: float) -> dict[str, Any]:
    """At most five round values, for a log axis that spans less than a decade."""
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(each * power for each in (1, 2, 5, 10, 20) if (high - low) / (each * power) < 5)
    ticks = [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return {"tickvals": ticks, "ticktext": [f"{tick:,.10g}" for tick in ticks]}


def stress_words(column: str) -> tuple[str, str]:
    """Split a column's name into its quantity and its unit, if it ends in one that is known."""
    quantity, _, suffix = column.rpartition("_")
    if quantity and suffix in _UNITS:
        return quantity.replace("_", " "), _UNITS[suffix]
    return column, ""


def stress_axis(stress: life.Stress, levels: Any, remark: str = "") -> dict[str, Any]:
    """An axis of minus the law's covariate, with a tick at each of the rising `levels`."""
    quantity, unit = stress_words(stress.name)
    title = f"{quantity[0].upper()}{quantity[1:]} ({unit})" if unit else quantity
    title = ", ".join(filter(None, (title, _SCALES.get(stress.law))))
    ticks = levels if len(levels) <= _MOST_TICKS else np.linspace(levels[0], levels[-1], 9)
    labels = [f"{tick:.4g}" for tick in ticks]
    places = -stress.covariate(ticks)
    return theme.axis(theme.label(title + remark), tickvals=places, ticktext=labels)


def wrapped(name: str, width: int = 18) -> str:
    """A user's name for something, broken into short lines to stand at a tick."""
    return "<br>".join(theme.label(line) for line in textwrap.wrap(name, width, max_lines=3))
