"""The time between a table's samples: from its times, its settings or the user, in that order."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bench.errors import InputError
from bench.files.applying.table import Table
from bench.files.captures._channels import interval_of, stated_interval_s, uneven_at
from bench.files.finding.scopes import Settings
from bench.files.layout import Meaning
from bench.files.layout.meanings import COUNTER
from bench.files.notation.captures import STAMP, seconds_in
from bench.files.notation.numbers import Floats
from bench.files.notation.times import hour_of_day
from bench.files.notation.units import is_unit

_DAY_S = 86400
_UNIX = {"ms": 1e12, "us": 1e15, "ns": 1e18}  # times since 1970 show their unit by their size


@dataclass(frozen=True)
class Timing:
    """The time between samples, and in `why` what it was taken from."""

    interval_s: float
    why: str
    start_s: float = 0.0
    is_sure: bool = True


@dataclass(frozen=True)
class Axis:
    """The column that samples are recorded against."""

    at: int
    name: str
    meaning: Meaning
    numbers: Floats | None
    """In the meaning's unit. It is None for a column of times of day."""


def timing_of(table: Table, settings: Settings, axis: Axis | None) -> Timing:
    """By --sample-rate if that is given, and otherwise by the file's times and settings."""
    options = table.options
    if options.sample_rate is None:
        own = _files_own(table, settings, axis)
        if not own.is_sure:
            table.note(
                f"the times have no unit, and were read {own.why}. If not, use --sample-rate."
            )
        return own
    interval_s = stated_interval_s(options, table.path)
    with suppress(InputError):  # it is mostly given because the file does not tell
        own = _files_own(table, settings, axis)
        if own.is_sure and abs(own.interval_s / interval_s - 1) > 0.01:
            table.note(f"--sample-rate overrules the file, which says {1 / own.interval_s:.6g} Hz")
    return Timing(interval_s, "by --sample-rate")


def _files_own(table: Table, settings: Settings, axis: Axis | None) -> Timing:
    x_unit = settings.x_unit or (axis.meaning.unit if axis else "")
    if is_unit(x_unit) and not seconds_in(x_unit):
        raise table.error(None, f"is recorded against {x_unit}, not against time")
    stated_s = settings.interval_s
    if axis is None:
        return Timing(stated_s or stated_interval_s(table.options, table.path), "by its settings")
    if axis.numbers is None:
        why = f"by the clock in {axis.name!r}"
        return _measured(table, clock_s(table, axis.at), stated_s, why)
    numbers = axis.numbers.clip(-1e99, 1e99)
    numbers = numbers[: numbers.size - int(np.isnan(numbers[::-1]).argmin())]  # a shorter channel's
    if axis.meaning.holds == COUNTER:
        return _counted(table, axis.name, numbers, stated_s)
    return _timed(table, axis.name, numbers, axis.meaning.unit, stated_s)


def _counted(table: Table, name: str, counts: Floats, stated_s: float | None) -> Timing:
    if counts.size > 1 and (row := uneven_at(counts)) is not None:
        raise table.error(row, f"samples are missing here: the count in {name!r} jumps")
    if not stated_s:
        cause = f"{name!r} seems to count the samples, not seconds, and nothing tells their rate"
        raise table.error(None, f"{cause}. Use --sample-rate, such as '1 kHz'.")
    return Timing(stated_s, "by its settings")


def _timed(table: Table, name: str, times: Floats, unit: str, stated_s: float | None) -> Timing:
    by_size = (each for each, since in _UNIX.items() if since < times[0] < 4 * since)
    taken = unit or next(by_size, "seconds")
    if (scale := seconds_in(taken)) is None:
        raise table.error(None, f"{unit!r} in {name!r} is not a unit of time. Use --sample-rate.")
    found = _measured(table, times * scale, stated_s, f"by {name!r} in {taken}")
    if not unit and stated_s and abs(found.interval_s / stated_s - 1) > 0.01:
        cause = (
            f"{name!r} has no unit, and in seconds it disagrees with the settings' {stated_s:g} s"
        )
        raise table.error(None, f"{cause}. Use --sample-rate.")
    return replace(found, is_sure=bool(unit or stated_s))


def clock_s(table: Table, at: int) -> Floats:
    """Seconds from the first of these times of day."""
    seconds = []
    days = []
    for row, cell in enumerate(table.cells(at)):
        if not (stamp := STAMP.fullmatch(str(cell))):
            raise table.error(row, f"{str(cell)[:40]!r} is not a time, as those above it are")
        hours = int(stamp["h"] or 0)
        if stamp["half"]:
            hours = hour_of_day(hours, stamp["half"])
        seconds.append(3600 * hours + 60 * int(stamp["min"]) + float(stamp["s"].replace(",", ".")))
        days.append(stamp["day"])
    steps = np.diff(seconds)
    is_new_day = np.array(days[1:]) != np.array(days[:-1]) if days[0] else steps < -_DAY_S / 2
    return np.cumsum([0.0, *(steps + _DAY_S * is_new_day)]).round(9)


def _measured(table: Table, time_s: Floats, stated: float | None, why: str) -> Timing:
    """Times that are too coarse to tell the interval can still bear out the stated one."""
    if stated and time_s.size > 1:
        steps = np.diff(time_s)
        drift = abs(time_s - time_s[0] - stated * np.arange(time_s.size)).max()
        rounding = steps.max() if (steps == 0).any() else 0.6 * stated
        if drift <= rounding:
            return Timing(stated, "by its settings and its times", float(time_s[0]))
    return Timing(interval_of(table, time_s), why, float(time_s[0]))
