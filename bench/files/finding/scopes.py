"""An oscilloscope's settings, as names with values, wherever in its table they stand."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise, zip_longest
from typing import NamedTuple

from bench.files.grids.grid import Grid, Row, filled, filled_columns, filled_width
from bench.files.notation.captures import (
    is_axis_name,
    is_sample,
    lone_unit,
    name_and_unit,
    seconds_in,
)
from bench.files.notation.headings import key
from bench.files.notation.numbers import as_text, is_number, to_float
from bench.files.notation.units import scale_of

_INTERVALS = (
    *("timeinterval", "sampleperiod", "samplingperiod", "deltat", "sampleinterval"),
    *("samplinginterval", "increment", "xincrement", "xinc", "tinc", "dt"),
)
_RATES = ("samplerate", "samplingrate", "samplingfrequency")
_LENGTHS = ("recordlength", "points")
_Y_UNITS = ("verticalunits", "verticalunit", "yunits", "yunit")
_X_UNITS = ("horizontalunits", "horizontalunit", "xunits", "xunit")
_KNOWN = frozenset((*_INTERVALS, *_RATES, *_LENGTHS, *_Y_UNITS, *_X_UNITS))
_MAKERS = {"xinc": "Keysight", "tinc": "Rigol", "increment": "Rigol"}
_TIME_BESIDE = 3  # columns from the names of Tektronix's settings to the times
_BESIDE_WITHIN = 40  # rows from the top

_QUANTITY = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([^\d\s]*)")
_CHANNEL = re.compile(r"\b(CH?\d|MATH\d?|Analog|Digital) ?: ?", re.IGNORECASE)
_NAMED_SETTING = re.compile(r"([^:=]{1,40}?) ?[:=] ?(.*)")


@dataclass
class Settings:
    """What an oscilloscope says of its samples."""

    values: dict[str, list[str]] = field(default_factory=dict)
    """By the key of each name, with a value for each channel or one for all."""

    def add(self, rows: Iterable[Sequence[str]]) -> None:
        """Each row is a name and its values, or starts with both: `tInc = 0.01`."""
        for row in rows:
            name = row[0].lstrip("#%! ")
            values = [cell for cell in row[1:] if cell]
            if (named := _NAMED_SETTING.fullmatch(name)) and named[2]:
                name = named[1]
                values.insert(0, named[2])
            name, unit = name_and_unit(name)
            values = [value for value in values if key(value) != key(name)]  # said for each channel
            self.values[key(name)] = _with_unit(values, unit)

    def said(self, names: Sequence[str]) -> list[str]:
        """The values of the first of these settings, without the channels' names among them."""
        values = next((self.values[name] for name in names if name in self.values), [])
        parts = (part.strip() for value in values for part in _CHANNEL.split(value)[::2])
        return [part for part in parts if part]

    @property
    def interval_s(self) -> float | None:
        """The time between samples, if it is stated and is the same for all channels."""
        intervals = {_quantity(text, per_second=False) for text in self.said(_INTERVALS)}
        if not intervals:
            rates = (_quantity(text, per_second=True) for text in self.said(_RATES))
            intervals = {1 / rate if rate else None for rate in rates}
        return intervals.pop() if len(intervals) == 1 else None

    @property
    def samples(self) -> int | None:
        count = to_float("".join(self.said(_LENGTHS)[:1]))
        return int(count) if count and self.interval_s else None

    @property
    def x_unit(self) -> str:
        return "".join(self.said(_X_UNITS)[:1])

    @property
    def y_units(self) -> list[str]:
        return [unit for unit in self.said(_Y_UNITS) if key(unit) not in _Y_UNITS]

    @property
    def is_a_scopes(self) -> bool:
        return bool(self.interval_s or self.said(_Y_UNITS))

    @property
    def instrument(self) -> str:
        makers = [maker for name, maker in _MAKERS.items() if name in self.values]
        if named := self.said(("model", "modelnumber")) or makers:
            return named[0][:60]
        return "oscilloscope" if self.is_a_scopes else "table"

    def channel_names(self, count: int) -> list[str] | None:
        """Those that the settings list or mention, if there are so many."""
        listed = self.said(("source", "channelname"))
        text = " ".join(value for values in self.values.values() for value in values)
        mentioned = list(dict.fromkeys(re.findall(r"\b(CH\d) ?:", text)))
        return next((names for names in (listed, mentioned) if len(names) == count), None)


class Panel(NamedTuple):
    """Settings that stand beside the samples, in the same rows."""

    settings: Settings
    rows: range
    columns: Sequence[int]
    """Those that the settings fill."""
    samples: range
    """The columns that they are about."""


def settings_in(grid: Grid, above_line: int) -> Settings:
    """All those that stand above this line, or beside the samples."""
    settings = Settings()
    above = without_panels(grid)
    settings.add(map(_texts, above.rows[: bisect_left(above.lines, above_line)]))
    for panel in reversed(panels_of(grid)):
        settings.values |= panel.settings.values
    return settings


def panels_of(grid: Grid) -> list[Panel]:
    """Most sheets have none."""
    return _left_of_each_channel(grid) or _beside_the_names(grid)


def without_panels(grid: Grid) -> Grid:
    """With the cells of its panels emptied, so that only a table is left."""
    panels = panels_of(grid)
    if not panels:
        return grid
    rows = list(grid.rows)
    for panel in panels:
        for index in panel.rows:
            rows[index] = ["" if at in panel.columns else c for at, c in enumerate(rows[index])]
    emptied = {grid.lines[i] for panel in panels for i in panel.rows if not filled(rows[i])}
    return replace(grid, rows=rows).without(emptied)


@lru_cache(4096)
def names_a_setting(text: str) -> bool:
    """Whether a cell such as `Sample Interval` or `tInc = 0.01` names one that is known."""
    if text[-1:].isdigit() and text.isalnum():  # a unit's name, of which there may be many
        return False
    name = re.split("[:=]", text[:60])[0]
    return key(name_and_unit(name)[0]) in _KNOWN


def is_worded_setting(row: Row) -> bool:
    """Whether a row with no numbers, which could pass for a header, is a setting."""
    first, *others = _texts(row)
    is_channelwise = any(map(_CHANNEL.match, others)) and not is_axis_name(first)
    return is_channelwise or key(first) in (*_Y_UNITS, *_X_UNITS)


def _left_of_each_channel(grid: Grid) -> list[Panel]:
    """Older Tektronix and Siglent scopes give a channel three columns of settings, then its own."""
    top = grid.rows[:_BESIDE_WITHIN]
    first = next((i for i, row in enumerate(top) if key(as_text(row[0])) == "recordlength"), None)
    late = grid.rows[2 * len(grid.rows) // 3]
    is_apart = len(late) > _TIME_BESIDE + 1 and not any(map(is_sample, late[:_TIME_BESIDE:2]))
    if first is None or not (is_apart and is_number(late[_TIME_BESIDE])):
        return []
    rows = range(first, min(first + _BESIDE_WITHIN, len(grid.rows)))
    edges = [at for at, cell in enumerate(_texts(top[first])) if key(cell) == "recordlength"]
    width = max(filled_width(grid.rows[index]) for index in rows)
    panels = []
    for edge, end in pairwise([*edges, width]):
        time = edge + _TIME_BESIDE
        settings = Settings()
        settings.add(_texts(grid.rows[index][edge:time]) or [""] for index in rows)
        panels.append(Panel(settings, rows, range(edge, time), range(time, end)))
    return panels


def _beside_the_names(grid: Grid) -> list[Panel]:
    """Rigol's stand in the row of names, over empty columns. Their values may stand below them."""
    used = filled_columns(grid.rows[len(grid.rows) // 2])
    samples = range(min(used), max(used) + 1)
    for index, row in enumerate(map(_texts, grid.rows[:_BESIDE_WITHIN])):
        columns = [at for at in range(len(row)) if at not in samples]
        is_names = len(row) >= samples.stop and all(row[at] for at in samples[1:])
        if not is_names or any(is_number(row[at]) for at in samples):
            continue
        if any(names_a_setting(row[at]) for at in columns):
            rows = range(index, min(index + 2, len(grid.rows)))
            by_column = list(zip_longest(*(_texts(grid.rows[i]) for i in rows), fillvalue=""))
            settings = Settings()
            settings.add(by_column[at] for at in columns)
            return [Panel(settings, rows, columns, samples)]
    return []


def _texts(row: Row) -> list[str]:
    return [as_text(cell) for cell in row]


def _with_unit(values: list[str], unit: str) -> list[str]:
    """Joins each number to its unit, which may stand in the name or in the next cell."""
    if len(values) == 2 and is_number(values[0]) and not re.search(r"\d", values[1]):
        unit = values[1] if lone_unit(values[1]) else ""
        values = values[:1]
    return [value + unit if is_number(value) else value for value in values]


def _quantity(text: str, *, per_second: bool) -> float | None:
    """In seconds, or in samples a second."""
    if not (match := _QUANTITY.fullmatch(text.strip("() "))) or not (value := to_float(match[1])):
        return None
    if per_second:
        scale = scale_of(re.sub(r"(?i)(?:sa?/s|sps)$", "Hz", match[2]) or "Hz", "Hz")
    else:
        scale = seconds_in(match[2] or "s")
    return float(f"{value * scale:.12g}") if scale and value > 0 else None
