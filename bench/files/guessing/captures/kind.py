"""Tells a capture's table from an aging table, which also has numbers against time."""

import re

import numpy as np

from bench.files.guessing.captures.draft import CaptureDraft
from bench.files.notation.captures import (
    first_word,
    is_counter_name,
    is_stamp,
    is_voltage,
    seconds_in,
    time_column,
    time_unit_of,
)
from bench.files.notation.numbers import Cell, to_float
from bench.files.notation.units import scale_of

_FEWEST_ROWS = 100  # of a capture that names no units
_FAST_S = 0.2  # between rows


def is_sampled(draft: CaptureDraft) -> bool:
    """Volts against seconds or, with no units to go by, many rows a fraction of a second apart."""
    named = zip(draft.names, draft.units, strict=True)
    columns = [(name, first_word(unit)) for name, unit in named if name]
    if any(scale_of(unit, base) for _, unit in columns for base in ("F", "ohm", "%")):
        return False
    if (draft.settings.interval_s or np.inf) <= 1:
        return True
    time = time_column(draft.names, draft.units)
    if time is None:
        return _is_volts_against_a_count(columns)
    rows = (draft.grid.rows[index] for index in draft.body[:_FEWEST_ROWS])
    times = [row[time] for row in rows if time < len(row)]
    if times and is_stamp(times[0]):
        volts = [is_voltage(*column) for column in columns]
        return any(volts) and (len(times) == _FEWEST_ROWS or all(volts[time + 1 :]))
    return _is_against_seconds(draft, time, times, columns)


def _is_volts_against_a_count(columns: list[tuple[str, str]]) -> bool:
    others = [column for column in columns[1:] if not is_voltage(*column)]
    has_volts = any(is_voltage(*column) for column in columns)
    return has_volts and all(is_counter_name(*column) for column in others)


def _is_against_seconds(
    draft: CaptureDraft, time: int, times: list[Cell], columns: list[tuple[str, str]]
) -> bool:
    unit = time_unit_of(draft.names[time], draft.units[time])
    seconds = seconds_in(first_word(unit or "s")) or np.inf
    are_all_volts = all(_names_volts(*column) for column in columns[1:])
    if seconds > 1:  # a logger's minutes
        return seconds <= 60 and len(columns) > 1 and are_all_volts
    steps = np.diff([to_float(cell) or 0.0 for cell in times[1:]])  # the first may be a count
    is_fast = bool(unit) or bool((steps < _FAST_S).all())
    if any(is_voltage(*column) for column in columns) and (is_fast or are_all_volts):
        return True
    return is_fast and len(times) == _FEWEST_ROWS and bool((steps > 0).all())


def _names_volts(name: str, unit: str) -> bool:
    """Also where words follow the unit, as in `C1 (mV) raw`."""
    units = [unit] if unit else re.findall(r"[(\[]([^()\[\]]*)[)\]]", name)
    return any(scale_of(each, "V") for each in units)
