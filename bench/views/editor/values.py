"""One setting's value: as a person types it, and as TOML holds it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from bench.quantities.catalog import BUILT_IN
from bench.settings.bare_numbers import unit_of
from bench.settings.campaign import Campaign
from bench.views import wording
from bench.views.editor import words
from drivers.quantities import parse_quantity

Table = dict[str, Any]

_PREFIXED = ("V", "A", "F", "Hz", "Ω")


def as_toml(table: Table) -> str:
    import tomlkit

    return tomlkit.dumps(table)


def table_of(settings: Mapping[str, Any]) -> Table:
    """Stored settings as someone would have written them: with units, and without defaults."""
    table = Campaign.model_validate(settings).model_dump(mode="json", exclude_defaults=True)
    return {key: _with_units(key, value) for key, value in table.items()}


def _with_units(name: str, value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_units(key, item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_with_units("", item) for item in value]
    return with_unit(name, value)


def with_unit(name: str, value: Any) -> Any:
    """Write a number with its key's unit, such as "12 V".

    It does so only where the words mean exactly the number, or an untouched setting would change.
    """
    if not isinstance(value, float):
        return value
    if unit := unit_of(name):
        shown = unit.symbol
        text = wording.quantity(value, shown) if shown in _PREFIXED else f"{value:g} {shown}"
        with suppress(ValueError):
            if parse_quantity(text, unit.stored) == value:
                return text
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def typed(text: str, key: str) -> str:
    """A value from a message about this key as a form shows it: a bare number gets its unit."""
    number = number_or_text(text)
    name = key.rpartition(".")[2]
    if name == "quantity" and text in BUILT_IN:
        return BUILT_IN[text].full_label
    if name == "kind":
        return words.CHOICES.get(text, text)
    if text in ("True", "False"):
        return "yes" if text == "True" else "no"
    return str(with_unit(name, float(number))) if isinstance(number, int | float) else text


def number_or_text(text: str) -> int | float | str:
    """Read a plain number. Any other text is left for the settings to read, or to explain."""
    if re.fullmatch(r"[-+]?\d{1,18}", text):
        return int(text)
    if re.fullmatch(r"[-+]?\d{0,18}\.?\d{1,18}([eE][-+]?\d\d?)?", text):
        return float(text)
    return text
