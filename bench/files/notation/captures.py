"""What a capture's column is, to judge by its name: time, a count of samples, or a channel."""

import re
from collections.abc import Sequence

from bench.files.notation.cells import is_unmarked_number
from bench.files.notation.headings import key, split_header, words
from bench.files.notation.numbers import Cell
from bench.files.notation.units import hours_in, is_unit, scale_of

STAMP = re.compile(
    r"(?P<day>\d{1,4}[-./]\d\d?[-./]\d{1,4}[ T_]+)?"
    r"(?:(?P<h>\d{1,3}):|(?=\d+:\d\d[.,]))(?P<min>\d\d?):(?P<s>\d\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)?(?:Z|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)

_TIME = re.compile(r"^t$|time|zeit|^temps$|^tiempo|^tempo$|^tijd|^czas|^время|時間|时间|^elapsed")
_SECONDS = ("s", "sec", "secs", "second", "seconds", "sek", "sekunden")
_FRACTIONS = {
    "milli": "ms",
    "micro": "us",
    "nano": "ns",
    "m": "ms",
    "u": "us",
    "μ": "us",
    "n": "ns",
}
_COUNTERS = {"sample", "samples", "index", "idx", "point", "points", "n", "nr", "no", "#", "i"}
_COUNTERS |= {"number", "num", "sequence", "seq", "scan", "count", "counter", "row", "record"}
_ABOUT_TIME = {"relative", "rel", "absolute", "abs", "total", "test", "step", "run", "sample", "in"}
_ABOUT_TIME |= {"tag", "tags", "stamp", "axis", "x", "since", "from", "start", "trigger", "of"}
_ABOUT_TIME |= {"ch", "channel", "measurement", "acquisition", "scope", "date", "and", "value"}
_VOLTAGE = re.compile(r"(?i)volt|^ch(annel)? ?\d")
_AXES = ("x", "xaxis", "xvalue", "xvalues")
_NO_UNITS = ("value", "sequence")  # which scopes write in a row of units
_OTHER_UNITS = ("db", "dbv", "dbm", "amp", "amps", "ampere", "amperes", "watt", "w", "ua", "μa")


def name_and_unit(header: str) -> tuple[str, str]:
    """Splits a heading as oscilloscopes write it: `CH1V`, `X(CH1)`, `Time (s)`."""
    if rigols := re.fullmatch(r"X\((CH\d)\)|(CH\d)([VAW])", header):
        return rigols[1] or rigols[2], rigols[3] or ""
    name, unit = split_header(re.sub(r"(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", header))  # or 10³ would be 103
    is_letter = len(unit) == 1 and header[-1] == unit not in "Vs" and header[-2] != "/"
    if (is_letter and not _is_time_word(name)) or re.match(r"(?i)ch(annel)? ?\d", unit):
        return header, ""  # Channel A, or Time Tags (Channel 1)
    return name, unit


def lone_unit(cell: str) -> str | None:
    """The unit that this cell consists of. It is "" for a word that only stands in for one."""
    text = cell.strip("()[] ").removeprefix("in ")
    if text.casefold() in _NO_UNITS:
        return ""
    return text if is_unit(text) or seconds_in(text) or text.casefold() in _OTHER_UNITS else None


def seconds_in(unit: str) -> float | None:
    """The seconds in one `unit`, or None if it is no unit of time."""
    folded = unit.casefold().rstrip(".")
    for prefix, symbol in {"": "s", **_FRACTIONS}.items():
        if folded.startswith(prefix) and folded.removeprefix(prefix) in _SECONDS:
            folded = symbol
    return None if (hours := hours_in(folded)) is None else float(f"{3600 * hours:.12g}")


def time_unit_of(name: str, unit: str) -> str | None:
    """None if this is no column of time, and "" if it is one that names no unit."""
    if unit:
        is_clock = _is_time_word(name) and key(name) != "t" and not is_unit(unit)
        return unit if seconds_in(first_word(unit)) or is_clock else None
    own = [word for word in words(name) if seconds_in(word) and (len(word) > 1 or word == "s")]
    if _is_time_word(name) or (own and words(name)[0] == "t"):
        return "".join(own[-1:])
    return name if len(own) == 1 == len(words(name)) and name.casefold() != "min" else None


def first_word(unit: str) -> str:
    """Of a unit that has a remark after it in its brackets: `(ms, raw)`."""
    return unit.partition(",")[0].partition(";")[0]


def time_column(names: Sequence[str], units: Sequence[str]) -> int | None:
    """The column of time. One with a unit goes first, and a lone T, perhaps a temperature, last."""
    ranks = {}
    for at, name in enumerate(names):
        if (unit := time_unit_of(name, units[at])) is not None:
            ranks[at] = (not seconds_in(unit), name == "T")
    return min(ranks, key=ranks.__getitem__, default=None)


def unknown_words_of_time(name: str) -> list[str]:
    """Those of `Time in hundredths` that may be a unit which is not known."""
    plain = re.sub(r"\(.*", "", name)
    unknown = (word for word in words(plain) if word not in _ABOUT_TIME and not word.isdigit())
    return [word for word in unknown if not (_TIME.search(word) or seconds_in(word))]


def is_voltage(name: str, unit: str) -> bool:
    return bool(scale_of(unit, "V") if unit else _VOLTAGE.search(name))


def is_counter_name(name: str, unit: str = "") -> bool:
    return not is_unit(unit) and name != "I" and bool(name) and _COUNTERS.issuperset(words(name))


def is_x_name(name: str) -> bool:
    return key(name) in _AXES


def is_axis_name(name: str, unit: str = "") -> bool:
    """Whether it names what samples are recorded against: a time, a count or an X."""
    if not unit:
        name, unit = name_and_unit(name)
    return time_unit_of(name, unit) is not None or is_counter_name(name, unit) or is_x_name(name)


def is_sample(cell: Cell) -> bool:
    """A number with any unit, or a time of day."""
    return is_unmarked_number(cell) or is_stamp(cell)


def is_stamp(cell: Cell) -> bool:
    """Whether it is a time of day, with or without its date."""
    return isinstance(cell, str) and ":" in cell and STAMP.fullmatch(cell) is not None


def _is_time_word(name: str) -> bool:
    return key(name) == "t" or any(word != "t" and _TIME.search(word) for word in words(name))
