"""A whole column of times in hours. Only the column can tell a duration from a date."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bench.errors import InputError
from bench.files.applying.table import Table
from bench.files.layout import Answer, Meaning
from bench.files.notation.cells import UNREAD, mark_of, split_suffix
from bench.files.notation.headings import words
from bench.files.notation.numbers import Floats, as_text, is_number
from bench.files.notation.times import ORDERS, clock_hours, duration_hours, is_moment, moment_hours
from bench.files.notation.units import hours_in
from bench.files.notation.vocabulary import is_date

_DAY_NUMBERS = (32874, 55153)  # 1990 to 2050, in a spreadsheet
_UNIX_S = (6.3e8, 4.7e9)  # from 1990, and far enough for LabVIEW, which counts from 1904
_UNIX_ZERO_H = 24 * 25569  # 1970, as a spreadsheet counts
_DURATIONS_UNTIL_H = 24 * 3650  # a "date" before 1910 is a duration in a date's format
_ELAPSED = {"elapsed", "duration", "aging", "ageing", "age", "hours", "dauer", "life", "failure"}


@dataclass(frozen=True)
class Times:
    """A column's times in hours."""

    hours: Floats  # NaN where there is none
    dated: bool = False  # they count from some day long ago, not from the start of the test


def read_times(table: Table, at: int, meaning: Meaning, clock: int | None = None) -> Times:
    """Reads a column of durations or dates.

    `meaning` gives the unit and factor of bare numbers, and column `clock` each date's time of day.
    """
    header = table.names[at]
    cells = table.explained(at)
    texts = {row: c for row, c in enumerate(cells) if isinstance(c, str) and c and not is_number(c)}
    clocks = {row: hours for row, text in texts.items() if (hours := clock_hours(text)) is not None}
    moment_texts = set(filter(is_moment, set(texts.values())))
    if dates := {row: text for row, text in texts.items() if text in moment_texts}:
        times = _dates(table, at, dates, clocks)
    else:
        times = _numbers(table, at, meaning, texts, clocks)
    if times.dated and clock is not None:
        of_day = [clock_hours(cell) or 0.0 for cell in table.cells(clock)]
        times = Times(np.where(times.hours % 24 == 0, times.hours + of_day, times.hours), True)
    if clocks and not dates and _are_times_of_day(header, list(clocks.values())):
        if (order := list(dict.fromkeys(clocks.values()))) != sorted(order):
            cause = f"column {header!r} holds times of day that go back"
            raise table.error(None, f"{cause}. Add a column of dates, or call it `Elapsed`.")
        table.note(f"{header!r} was read as times of one day. If days passed, add their dates.")
        return Times(times.hours, True)
    return times


def moments(table: Table, texts: Sequence[str], what: str) -> list[float]:
    """The dates in the one order of day and month that suits them all."""
    stated = table.options.dates
    if stated not in (None, *ORDERS):
        raise InputError(f"--dates: expected dmy, mdy or ymd, not {stated!r}")
    distinct = list(dict.fromkeys(texts))
    readings = []
    for order in [stated] if stated else ORDERS[:2]:
        hours = {text: found for text in distinct if (found := moment_hours(text, order))}
        if len(hours) == len(distinct) and hours not in readings:
            readings.append(hours)
    if not readings:
        raise table.error(None, f"{what}: no one order of day and month suits all its dates")
    if len(readings) > 1:
        text = next(text for text in distinct if readings[0][text] != readings[1][text])
        cause = f"{what}: the date {text!r} could have the day or the month first"
        answers = (Answer("The day", "dates=dmy"), Answer("The month", "dates=mdy"))
        fix = "Say which with --dates dmy or --dates mdy."
        raise table.unexplained(None, f"{cause}. {fix}", answers)
    return [readings[0][text] for text in texts]


def hours_in_one(table: Table, what: str, unit: str) -> float:
    """The hours in one `unit`, which --time-unit overrules. `what` names the column in a note."""
    unit = table.options.time_unit or unit
    if not unit:
        table.note(f"{what} has no unit, and was read as hours. If not, use --time-unit.")
    if (scale := hours_in(unit or "h")) is None:
        fix = "Use --time-unit with s, min, h, days or weeks."
        answers = (Answer(each.title(), f"time_unit={each}") for each in ("hours", "days"))
        raise table.unexplained(None, f"{unit!r} is not a unit of time. {fix}", answers)
    return scale


def _dates(table: Table, at: int, dates: dict[int, str], clocks: dict[int, float]) -> Times:
    what = f"column {table.names[at]!r}"
    hours = np.full(len(table), np.nan)
    hours[list(dates)] = moments(table, list(dates.values()), what)
    if are_durations := bool(np.nanmax(hours) < _DURATIONS_UNTIL_H):
        hours[list(clocks)] = list(clocks.values())
    for row, cell in enumerate(table.cells(at)):
        if np.isnan(hours[row]) and mark_of(cell) != UNREAD:
            raise table.error(
                row, f"{what}: {as_text(cell)[:40]!r} is not a date, as the others are"
            )
    return Times(hours, not are_durations)


def _numbers(
    table: Table, at: int, meaning: Meaning, texts: dict[int, str], clocks: dict[int, float]
) -> Times:
    header = table.names[at]
    per_minute = 60 if re.search(r"(?<![h:])\bmm?:ss", header, re.IGNORECASE) else 1
    worded = {row: hours / per_minute for row, hours in clocks.items()}
    for row, text in texts.items():
        if not is_number(split_suffix(text)[0]) and (own_h := duration_hours(text)) is not None:
            worded[row] = own_h
    found = table.measures(at, worded)
    for row in (row for row, mark in found.marks.items() if mark != UNREAD):
        raise table.error(row, f"column {header!r}: {table.cells(at)[row]!r} is not a time")
    numbers = found.numbers.clip(-1e200, 1e200)
    unit = meaning.unit
    bare = np.isfinite(numbers)
    bare[list(found.suffixes)] = False
    may_be_dates = bare.any() and not (worded or found.suffixes) and meaning.factor == 1
    if may_be_dates and (dated := _as_dates(table, at, unit, numbers)):
        return dated
    if len(typed := set(found.suffixes.values())) == 1:
        unit = unit or typed.pop()
    bare_h = meaning.factor
    if numbers[bare].any():
        bare_h *= hours_in_one(table, repr(header), "h" if ":" in unit else unit)
    hours = table.converted(at, replace(found, numbers=numbers), bare_h, hours_in)
    hours[list(worded)] = list(worded.values())
    return Times(hours)


def _as_dates(table: Table, at: int, unit: str, numbers: Floats) -> Times | None:
    """Numbers that no test starts at: a spreadsheet's days, Unix time, or 20250303."""
    header = table.names[at]
    low = np.nanmin(numbers)
    high = np.nanmax(numbers)
    stated = table.options.time_unit
    scale = hours_in(stated or unit)
    for per_second in (1, 1e3, 1e6, 1e9):
        if _UNIX_S[0] <= low / per_second and high / per_second <= _UNIX_S[1]:
            return Times(numbers / per_second / 3600 + _UNIX_ZERO_H, True)
    if _DAY_NUMBERS[0] <= low and high <= _DAY_NUMBERS[1]:
        if scale in (None, 24):
            return Times(24 * numbers, True)
        if scale == 1 and not stated:
            cause = f"column {header!r} starts at {low:g}, as a spreadsheet's dates do"
            fix = "Use --time-unit days if they are dates, or --time-unit h if they are hours."
            answers = (Answer("Dates", "time_unit=days"), Answer("Hours", "time_unit=h"))
            raise table.unexplained(None, f"{cause}. {fix}", answers)
    if scale is None and low >= 19900101 and high <= 20991231 and np.isfinite(numbers).all():
        texts = [re.sub(r"(....)(..)", r"\1-\2-", f"{number:.0f}") for number in numbers]
        return Times(np.array(moments(table, texts, f"column {header!r}")), True)
    if is_date(header) and not stated:
        raise table.error(
            None, f"column {header!r} holds no dates. Name another with --time-column."
        )
    return None


def _are_times_of_day(header: str, hours: list[float]) -> bool:
    return min(hours) > 0 and max(hours) < 24 and not _ELAPSED.intersection(words(header))
