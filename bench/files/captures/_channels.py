"""A recorded channel, and the checks that every format's channels must pass."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.files.applying.table import Table
from bench.files.notation.numbers import Floats
from bench.files.notation.units import scale_of
from bench.files.options import ReadOptions
from drivers.quantities import parse_quantity

_OVERLOAD = 1e15


@dataclass(frozen=True)
class Channel:
    """Evenly spaced values, in `unit`, which is "" when the file names none."""

    name: str
    unit: str
    interval_s: float
    values: Floats
    group: str = ""  # channels of one group were recorded together
    start_s: float = 0.0  # of its first sample, on a clock that its group shares

    @property
    def volts_per_unit(self) -> float | None:
        """None if the file says that this is no voltage."""
        return scale_of(self.unit or "V", "V")


@dataclass(frozen=True)
class Waveforms:
    """All the channels of one file."""

    channels: list[Channel]
    instrument: str
    flags: tuple[str, ...] = ()
    """Why the recording is incomplete."""
    measured_at: datetime | None = None
    timed: str = "by its settings"
    """What told the time between samples."""


def checked(channel: Channel, path: Path) -> Channel:
    """Gives the channel back, unless its interval or one of its values cannot be."""
    if not 1e-12 <= channel.interval_s <= 1e6:
        raise InputError(f"{path}: channel {channel.name!r} has no sensible time between samples")
    if (wrong := np.flatnonzero(~(abs(channel.values) < _OVERLOAD))).size:
        raise InputError(f"{path}: channel {channel.name!r} has no value at sample {wrong[0] + 1}")
    return channel


def stated_interval_s(options: ReadOptions, path: Path) -> float:
    """The interval that --sample-rate gives. Without that flag, it raises InputError."""
    if options.sample_rate is None:
        raise InputError(f"{path}: does not say how fast it was sampled. Use --sample-rate.")
    try:
        return 1 / parse_quantity(options.sample_rate, "Hz")
    except (ValueError, ZeroDivisionError) as error:
        raise InputError(f"--sample-rate: {error}") from error


def recorded_part(table: Table, at: int, values: Floats) -> tuple[int, Floats]:
    """The rows before a column's first value, and its values. It may have no holes."""
    known = np.flatnonzero(~np.isnan(values))
    first, end = (int(known[0]), known[-1] + 1) if known.size else (0, 0)
    if (wrong := np.flatnonzero(~(abs(values[first:end]) < _OVERLOAD))).size:
        row = first + int(wrong[0])
        what = "has no value" if np.isnan(values[row]) else "is out of the instrument's range"
        raise table.error(row, f"{table.names[at]!r} {what}")
    return first, values[first:end]


def uneven_at(time_s: Floats) -> int | None:
    """The first sample that is out of step by more than rounding explains."""
    steps = np.diff(time_s)
    typical = (time_s[-1] - time_s[0]) / steps.size
    wrong = ~(abs(steps - typical) < 0.55 * typical)
    drift = abs(time_s - time_s[0] - typical * np.arange(time_s.size))
    if wrong.any():
        return int(np.argmax(abs(steps - np.median(steps)))) + 1
    return int(drift.argmax()) if drift.max() > 2 * typical else None


def interval_of(table: Table, time_s: Floats) -> float:
    """The time between samples. It raises InputError unless they are evenly spaced."""
    if np.isnan(time_s).any():
        raise table.error(int(np.isnan(time_s).argmax()), "this sample has no time")
    if time_s.size < 2:
        raise table.error(None, "needs two samples or more")
    with np.errstate(all="ignore"):
        if (row := uneven_at(time_s)) is not None:
            steps = np.diff(time_s)
            changes = np.count_nonzero(abs(np.diff(steps)) > 0.1 * abs(steps.mean()))
            is_rough = changes > 2 + 0.02 * steps.size
            fix = "If the times are only rounded, use --sample-rate."
            if not is_rough and steps.min() != 0:  # a stated rate would hide a gap or a new rate
                fix = "Split the file at this line."
            raise table.error(row, f"the samples are not evenly spaced in time. {fix}")
        return float(f"{(time_s[-1] - time_s[0]) / (time_s.size - 1):.10g}")
