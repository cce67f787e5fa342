"""An oscilloscope's settings, as names with values, wherever in its table they stand."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from bench.files.captures._names import is_axis_name, name_and_unit, seconds_in, unit_in
from bench.files.notation.headings import key
from bench.files.notation.numbers import is_number, to_float
from bench.files.notation.units import scale_of

_INTERVALS = (
    *("timeinterval", "sampleperiod", "samplingperiod", "deltat", "sampleinterval"),
    *("samplinginterval", "increment", "xincrement", "xinc", "tinc", "dt"),
)
_RATES = ("samplerate", "samplingrate", "samplingfrequency")
_LENGTHS = ("recordlength", "points")
_Y_UNITS = ("verticalunits", "verticalunit", "yunits", "yunit")
_X_UNITS = ("horizontalunits", "horizontalunit", "xunits", "xunit")
_MAKERS = {"xinc": "Keysight", "tinc": "Rigol", "increment": "Rigol"}
_QUANTITY = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([^\d\s]*)")
_CHANNEL = re.compile(r"\b(CH?\d|MATH\d?|Analog|Digital) ?: ?", re.IGNORECASE)
_NAMED_SETTING = re.compile(r"([^:=]{1,40}?) ?[:=] ?(.*)")


@dataclass
class Settings:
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


def is_setting(row: Sequence[str]) -> bool:
    """Whether a row with no numbers, which could pass for a heading, is a setting."""
    is_channelwise = any(_CHANNEL.match(cell) for cell in row[1:]) and not is_axis_name(row[0])
    return row[0].endswith(":") or is_channelwise or key(row[0]) in (*_Y_UNITS, *_X_UNITS)


def _with_unit(values: list[str], unit: str) -> list[str]:
    """Joins each number to its unit, which may stand in the name or in the next cell."""
    if len(values) == 2 and is_number(values[0]) and not re.search(r"\d", values[1]):
        unit = values[1] if unit_in(values[1]) else ""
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
