"""The field for one settings key, the same in the editor and in the set-up of a test by hand."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bench.quantities.catalog import BUILT_IN
from bench.quantities.parsing import parse_ratio, parse_value
from bench.settings import bare_numbers, keys, unit_ranges
from bench.settings.mistakes import Problem
from bench.settings.serial_numbers import serials_in
from bench.views.editor import words
from bench.views.forms import Field, Form, say_amount
from drivers.quantities import parse_quantity

_SERIALS_SHOWN = 4


def field_for(key: str, texts: Mapping[str, str], **more: Any) -> Field:
    """Make a key's field, in a form that holds these `texts`. The settings judge its text."""
    unit = bare_numbers.unit_of(key)
    field = Field(
        key,
        words.label(key) + words.qualifier(key),
        say=lambda text: understood(key, text, texts),
        unit=unit.in_forms if unit else "",
        hint=words.hint(key),
        place=words.place(key),
    )
    return replace(field, **more)


def understood(key: str, text: str, texts: Mapping[str, str]) -> str:
    """What the settings make of this key's text, in words; empty if there is nothing to say."""
    with suppress(ValueError):  # the settings will name the mistake
        name = key.rpartition(".")[2]
        if name == "units":
            return _units(key, text, texts)
        if key == "serial_numbers":
            return _serials(text, texts)
        if name == "quantity":
            return BUILT_IN[text].full_label if text in BUILT_IN else ""
        if name == "tan_delta":
            return f"{parse_ratio(text):g}"
        if name in ("above", "below"):
            quantity = BUILT_IN.get(texts.get(f"{keys.parent_of(key)}.quantity", "").strip())
            return quantity.amount(parse_value(quantity, text)) if quantity else ""
        if unit := bare_numbers.unit_of(key):
            pieces = text.split(",") if name in ("at_h", "frequencies_hz") else [text]
            typed = (bare_numbers.from_form(key, piece) for piece in pieces if piece.strip())
            numbers = (parse_quantity(each, unit.stored) for each in typed)
            return ", ".join(_amount(number, unit) for number in numbers)
    return ""


def report(form: Form, beside: str, problem: Problem) -> None:
    """Puts a problem of the settings into the form, in the form's words."""
    if problem.doubt:
        form.question(beside, words.in_words(problem.doubt, problem.key), problem.key)
    else:
        place = "" if beside in form.fields else words.place(beside or problem.key)
        form.refuse(beside, words.in_words(problem.message, problem.key), place)


def _amount(number: float, unit: bare_numbers.Unit) -> str:
    if unit.in_forms == "min" and number >= 60:
        return f"{number / 60:.10g} min"
    return say_amount(number, unit.stored)


def _units(key: str, text: str, texts: Mapping[str, str]) -> str:
    if "\n" in text:  # the editor gives a line to each name if one holds a comma
        return unit_ranges.in_short([name for name in text.splitlines() if name.strip()])
    if key == "units":
        names = unit_ranges.names_in(text)
    else:
        names = unit_ranges.listed_in(text, _all_units(texts))
    return unit_ranges.in_short(names) if names else ""


def _serials(text: str, texts: Mapping[str, str]) -> str:
    units = _all_units(texts)
    serials = serials_in(text, units)
    pairs = [f"{unit} is {serial}" for unit, serial in serials.items()]
    if len(pairs) > _SERIALS_SHOWN:
        pairs = [*pairs[: _SERIALS_SHOWN - 1], "…", pairs[-1]]
    without = [unit for unit in units if unit not in serials]
    if len(without) == 1:
        return f"{', '.join(pairs)}. {without[0]} has none"
    return ", ".join(pairs) + (f". {len(without)} units have none" if without else "")


def _all_units(texts: Mapping[str, str]) -> list[str]:
    try:
        return unit_ranges.names_in(texts.get("units", ""))
    except ValueError:
        return []
