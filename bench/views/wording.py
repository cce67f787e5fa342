"""States, numbers and times in the words that pages use."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from markupsafe import Markup, escape

from bench.local_time import local_time
from bench.rounding import decimals_beside
from bench.settings.unit_details import details_in_settings

TONES = ("alarm", "attention", "good", "idle", "ended")  # the most urgent first
_STATE_TONES = {
    "running": "good",
    "paused": "idle",
    "waiting": "attention",
    "interrupted": "attention",
    **dict.fromkeys(("finished", "stopped", "imported"), "ended"),
}
_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M"}
_RATINGS = {"capacitance_f": "F", "rated_voltage_v": "V"}
_STRESSES = {
    "temperature_c": "°C",
    "humidity_pct": "% RH",
    "voltage_v": "V",
    "high_v": "V",
    "ripple_a": "A",
}
_MOST_LISTED = 12
NOTHING = "–"


def tone(summary: Mapping[str, Any]) -> str:
    """Choose one of `TONES` for a campaign. A state that is not known never shows as healthy."""
    return "alarm" if summary["alarm"] else _STATE_TONES.get(summary["state"], "alarm")


def fixed(
    value: float | None, decimals: int = 1, scale: float = 1.0, limits: Sequence[float] = ()
) -> str:
    """Write a number times `scale`, with more decimals if it would round onto a limit."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if limits:
        decimals = decimals_beside(value * scale, [limit * scale for limit in limits], decimals)
    return f"{value * scale:z,.{decimals}f}"


def significant(
    value: float | None, scale: float = 1.0, digits: int = 4, limits: Sequence[float] = ()
) -> str:
    """Write a number to so many digits, with no exponent and no rounding before the point."""
    if not value or not math.isfinite(value):
        return fixed(value, 0)
    decimals = max(digits - 1 - math.floor(math.log10(abs(value * scale))), 0)
    return fixed(value, decimals, scale, limits)


def hours(value: float | None) -> str:
    """Write hours, with one decimal below 100."""
    return fixed(value, 1 if abs(value or 0) < 100 else 0)


def quantity(value: float | None, unit: str) -> str:
    """Write an amount with an engineer's prefix. Capacitance stays in µF, as on datasheets."""
    if value is None or not math.isfinite(value):
        return NOTHING
    power = min(max(3 * math.floor(math.log10(abs(value or 1)) / 3), -12), 6)
    if unit == "F" and power == -3:
        power = -6 if abs(value) < 0.1 else 0
    rounded = float(f"{value / 10**power:.4g}")
    return f"{rounded:g} {_PREFIXES[power]}{unit}"


def span(time: timedelta) -> str:
    """Write a length of time, such as "45 s", "3 h 20 min" or "9.5 days"."""
    seconds = abs(time.total_seconds())
    if seconds < 90:
        return f"{seconds:.0f} s"
    minutes = round(seconds / 60)
    if minutes < 60:
        return f"{minutes} min"
    if minutes < 48 * 60:
        return f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")
    days = seconds / 86400
    return f"{round(days, 1 if days < 10 else 0):g} days"


def lasting(duration_h: float) -> str:
    """Write a duration as `span` does, or in years if it is longer than two."""
    years = duration_h / 8760
    return f"{years:,.1f} years" if years > 2 else span(timedelta(hours=duration_h))


def parts_of(settings: Mapping[str, Any]) -> str:
    """The part and its lots, from stored settings."""
    part = settings.get("part") or {}
    ratings = [
        quantity(group.get(key) or part[key], unit)
        for group in settings.get("groups") or [{}]
        for key, unit in _RATINGS.items()
        if key in part
    ]
    imported = (details.labels for details in details_in_settings(settings).values())
    origins = [part, *settings.get("groups", ()), *imported]
    names = [each.get(key) for each in origins for key in ("maker", "part_number")]
    lots = [f"lot {each['lot']}" for each in origins if each.get("lot")]
    return _listed([*ratings, *names, *lots])


def stress_of(settings: Mapping[str, Any]) -> str:
    """The temperatures, humidities and voltages of stored settings, such as "125 °C, 10 V"."""
    imported = details_in_settings(settings).values()
    holders = [
        *settings.get("phases", ()),
        *settings.get("groups", ()),
        *(step.levels for details in imported for step in details.stress_history),
    ]
    amounts = [
        f"{holder[key]:g} {unit}"
        for key, unit in _STRESSES.items()
        for holder in holders
        if holder.get(key) is not None
    ]
    return _listed(amounts)


def _listed(texts: Iterable[str | None]) -> str:
    """Each text once, and no more of them than a line of a list has room for."""
    distinct = list(dict.fromkeys(filter(None, texts)))
    if len(distinct) > _MOST_LISTED:
        distinct[_MOST_LISTED:] = ["…"]
    return ", ".join(distinct) or NOTHING


def reached_end_of_life(count: int, units: int) -> str:
    return f"{count} of {plural(units, 'unit')} reached end of life"


def status_words(status: str) -> str:
    """Word a unit's status. It is stored as "failed" at its end of life, which is no verdict."""
    return "end of life" if status == "failed" else status


def moment(at: datetime | None, *, seconds: bool = False) -> Markup:
    """Write a time with its zone. The dashboard's script turns it into the reader's own."""
    if at is None:
        return Markup(NOTHING)
    exact = at.astimezone(UTC).isoformat(timespec="seconds")
    return Markup('<time datetime="{}">{}</time>').format(exact, local_time(at, seconds=seconds))


def with_code(text: str) -> Markup:
    """Sets the commands that a message names as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def sentence(text: str) -> Markup:
    """Begin a message with a capital, and set its commands as code."""
    return with_code(text[:1].upper() + text[1:])


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
