"""The fields that a study's form and a campaign's pages of life share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from bench.life.findings import listed
from bench.life.sources.facts import words_for
from bench.quantities.limits import Limit
from bench.views.forms import Field, amount
from prognostics.life import PATHS

# The unit of each stress, with the least and the most that a level in service may be.
_STRESSES = {
    "temperature_c": ("°C", -100.0, 250.0),
    "voltage_v": ("V", 0.0, 1e4),
    "ripple_a": ("A", 0.0, 1e4),
    "humidity_pct": ("%", 0.0, 100.0),
}


def stress_label(stress: str) -> str:
    """Name a stress, such as "Temperature". A column that is not known keeps its own name."""
    words = words_for(stress)
    return stress if words == stress else words.capitalize()


def stress_field(name: str, stress: str, tested: Sequence[float] = (), **more: Any) -> Field:
    """Asks for a level of this stress. The hint names the levels at which it was `tested`."""
    unit, least, most = _STRESSES.get(stress, ("", -math.inf, math.inf))
    if tested:
        levels = listed([f"{level:g}" for level in tested])
        more["hint"] = f"Tested at {levels} {unit}".rstrip() + "."
    if not unit:
        return Field(name, stress_label(stress), plain_number, **more)
    return bounded(amount(name, stress_label(stress), unit, **more), least, most)


def limit_fields(own: Sequence[Limit]) -> list[Field]:
    """Ask for the two usual ends of life. Left blank, each is as the data's `own` limits say."""
    usual = {limit.name: f"{limit.full_wear:g}" for limit in own}
    loss = amount("loss_pct", "Capacitance loss", "%", placeholder=usual.get("capacitance", ""))
    rise = amount("esr_rise_pct", "ESR rise", "%", placeholder=usual.get("esr", ""))
    return [bounded(loss, 0.01, 99.99), bounded(rise, 0.01, 1e6)]


def path_field() -> Field:
    """Ask for the shape of the curve along which the units wear."""
    choices = {"": "the best fit"} | {name: name for name in PATHS}
    return Field("path", "Shape of the path", choices=choices)


def bounded(field: Field, least: float, most: float) -> Field:
    """The same field of a number, which now refuses one outside this range."""
    read: Callable[[str], float] = field.read

    def read_within(text: str) -> float:
        value = read(text)
        if not least <= value <= most:
            raise ValueError(f"must lie between {least:g} and {most:,.10g} {field.unit}".rstrip())
        return value

    return replace(field, read=read_within)


def plain_number(text: str) -> float:
    """Read a finite number that has no unit. Raises ValueError."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"expected a number such as 0.7, not {text[:40]!r}")
    return value
