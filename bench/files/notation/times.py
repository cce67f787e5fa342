"""Time as people write it: `250 h`, `Day 7`, `Initial`, `250:30`, dates, and dates as numbers."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from bench.files.notation.headings import key
from bench.files.notation.numbers import Cell
from bench.files.notation.units import hours_in
from bench.files.notation.vocabulary import tidied

ORDERS = ("dmy", "mdy", "ymd")

_UNAGED = (
    r"initial(?:ly)?|init\.?|baseline|new|fresh|unaged|start|before(?: (?:test|aging|ageing))?"
    r"|pre(?:[ -]?(?:test|aging|stress))?|as[ -]received|original|virgin|t0|anfang(?:swert)?|neu"
)
_NUMBER = r"(\d{1,3}(?:[, ]\d{3})+(?![\d,])|\d{1,9}(?:[.,]\d{1,4})?)"
_WORD = r"(?<![^\W_]){}(?![^\W_])"
_INITIAL = re.compile(_WORD.format(f"(?:{_UNAGED})"), re.IGNORECASE)
_LEAD = r"(?:(?:after|at|nach|t ?=?)[ _]?|@ ?)?"
_SUFFIXED = re.compile(_WORD.format(rf"{_LEAD}{_NUMBER}[ _-]?([^\W\d_]+)"), re.IGNORECASE)
_PREFIXED = re.compile(
    _WORD.format(rf"(day|week|hour|(?:days|weeks|hours)(?=[ :=])|\(h\))[ _:=]*{_NUMBER}"),
    re.IGNORECASE,
)
_PARTS = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+),? ?", re.IGNORECASE)
_CLOCK = re.compile(
    r"(?:(\d+) ?(?:d|days?),? )?(\d{1,7}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
    r"(?: ?([ap])\.?m\.?| ?h)?",
    re.IGNORECASE,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FIELD = rf"(\d{{1,4}}|(?:{'|'.join(_MONTHS)})[a-z]*)"
_DATE = re.compile(
    rf"(?:[a-z]{{3,9}},? )??{_FIELD}([-/.]|\.? ){_FIELD}(?:\2|,? )(\d{{4}}|\d\d?)"
    r"(?:[ T,_]+(\d.*))?",
    re.IGNORECASE,
)
_ZONE = re.compile(r" ?(?:Z|UTC|GMT|([-+])(\d\d):?(\d\d)?)$")
_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)  # of spreadsheets


def age_in(text: str) -> tuple[float | None, str]:
    """The age that `C after 250 h (µF)` states, in hours, and the rest of the text."""
    stated = [(match, match[1], match[2]) for match in _SUFFIXED.finditer(text)]
    stated += [(match, match[2], match[1].strip("()")) for match in _PREFIXED.finditer(text)]
    for match, number, unit in stated:
        if (scale := hours_in(unit)) and unit not in ("S", "ms", "us", "ns"):
            number = re.sub(r"(?<=[1-9\d])(?<!^0)[, ](?=\d{3}(?!\d))", "", number)
            rest = tidied(text.replace(match[0], " ", 1))
            hours = scale * float(number.replace(",", "."))
            return hours, rest if hours else tidied(_INITIAL.sub(" ", rest))
    return (0.0, tidied(_INITIAL.sub(" ", text))) if _INITIAL.search(text) else (None, text)


@lru_cache(4096)
def duration_hours(text: str) -> float | None:
    """The hours in `Initial`, `Day 7` or `2 d 4 h`; None for other text."""
    parts = _PARTS.findall(text)
    if len(parts) > 1 and not _PARTS.sub("", text):
        scales = [hours_in("min" if unit == "m" else unit) or 0.0 for _, unit in parts]
        if all(scales):
            return sum(float(n) * scale for (n, _), scale in zip(parts, scales, strict=True))
    hours, rest = age_in(text)
    return hours if key(rest) in ("", "value", "reading", "measurement", "final", "end") else None


def clock_hours(cell: Cell) -> float | None:
    """The hours in `250:30`, `9:30:15 pm` or `2 days, 4:00:00`; None for any other cell."""
    if not (match := isinstance(cell, str) and _CLOCK.fullmatch(cell)):
        return None
    hours = int(match[2])
    if match[5]:
        hours = hour_of_day(hours, match[5])
    seconds = float((match[4] or "0").replace(",", "."))
    return 24 * float(match[1] or 0) + hours + int(match[3]) / 60 + seconds / 3600


def hour_of_day(hour: int, half: str) -> int:
    """From 0 to 23, for an hour that is followed by am or pm."""
    return hour % 12 + (12 if half[0] in "pP" else 0)


def is_moment(cell: Cell) -> bool:
    """Whether it is a date, with or without a time of day."""
    return isinstance(cell, str) and any(moment_hours(cell, order) for order in ORDERS)


def moment_hours(text: str, order: str) -> float | None:
    """The hours from a spreadsheet's day zero. `order` settles only what the text leaves open."""
    if not (match := _DATE.fullmatch(text)):
        return None
    fields = [match[1], match[3], match[4]]
    if len(fields[0]) == 4 and fields[0].isdigit():
        order = "ymd"
    elif not (fields[0] + fields[1]).isdigit():
        order = "dmy" if fields[0].isdigit() else "mdy"
    elif match[2] == "." and order == "mdy":
        return None
    day, month, year = (fields[order.index(part)] for part in "dmy")
    time = match[5] or "0:00"
    ahead_h = 0.0
    if zone := _ZONE.search(time):
        time = time[: zone.start()]
        ahead_h = (int(zone[2] or 0) + int(zone[3] or 0) / 60) * (-1 if zone[1] == "-" else 1)
    with suppress(ValueError):
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
        century = 2000 if len(year) == 2 else 0
        date = datetime(century + int(year), number, int(day), tzinfo=UTC)
        if len(year) in (2, 4) and (hours := clock_hours(time)) is not None and hours <= 24:
            # Excel counts a 29 February 1900.
            days = (date - _DAY_ZERO) / timedelta(days=1) - ((date.year, date.month) < (1900, 3))
            return 24 * days + hours - ahead_h
    return None


def local_time(year: int, month: int, day: int, seconds: float) -> datetime | None:
    """The moment in this PC's zone, since instruments write their PC's time with none."""
    try:
        return (datetime(year, month, day) + timedelta(seconds=seconds)).astimezone()  # noqa: DTZ001
    except (ValueError, OverflowError, OSError):
        return None
