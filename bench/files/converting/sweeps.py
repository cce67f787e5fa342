"""Divides a file's points into sweeps, and flags one that stops early."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.files.account import Account, ranges
from bench.files.limits import MOST_SWEEPS, check_limit
from bench.files.notation.numbers import Floats

Complexes = NDArray[np.complex128]
Indexes = NDArray[np.intp]

OVERLOAD = 1e30  # meters write 9.9e37 and the like for a point that is out of range

_ROUNDING = 0.03  # of a frequency by an instrument, as a logarithm
_PLAUSIBLE = (1e-30, 1e30)
_MOST_PLANS = 500
_SPIKE = 100  # times both neighbours


@dataclass(frozen=True)
class Sweep:
    """One sweep's points, in the file's order. Im Z is negative for a capacitor."""

    frequency_hz: Floats
    impedance_ohm: Complexes
    instrument: str
    flags: tuple[str, ...] = ()
    """Why the sweep may be incomplete."""
    notes: tuple[str, ...] = ()
    """What was assumed or corrected in reading it."""
    measured_at: datetime | None = None
    unit: str | None = None
    aging_h: float | None = None


@dataclass
class Recording:
    """A file's rows, and what its header says of them. A frequency of 0 or NaN is no point."""

    frequency_hz: Floats
    impedance_ohm: Complexes
    instrument: str
    flags: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    planned_hz: list[tuple[float, float]] = field(default_factory=list)  # first and last
    started_at: datetime | None = None
    labels: list[tuple[str | None, float | None]] | None = None  # each row's unit and age
    places: Sequence[int] = ()  # each row's number in the file, or 0
    place_word: str = "line"
    account: Account = field(default_factory=lambda: Account(Path()))

    def where(self, rows: NDArray[np.bool_] | Indexes) -> str:
        numbers = np.asarray(self.places or range(1, self.frequency_hz.size + 1))[rows]
        return ranges(numbers[numbers > 0].tolist(), self.place_word) if numbers.any() else ""


def into_sweeps(recording: Recording, path: Path) -> list[Sweep]:
    hz = recording.frequency_hz
    ohm = recording.impedance_ohm
    if not hz.size:
        raise InputError(f"{path}: holds no spectrum: it has no data rows")
    parts = sweep_indexes(recording)
    if not parts:
        raise InputError(f"{path}: holds no spectrum: no row has a frequency and an impedance")
    check_limit(path, len(parts), MOST_SWEEPS, "sweeps")
    kept = np.concatenate(parts)
    sizes = np.concatenate([hz[kept], abs(ohm[kept][ohm[kept] != 0])])
    if not _PLAUSIBLE[0] < sizes.min() <= sizes.max() < _PLAUSIBLE[1]:
        raise InputError(f"{path}: is damaged: no instrument gives such frequencies or impedances")
    notes = [*recording.notes, *_odd_rows(recording, parts)]
    sweeps = []
    for number, part in enumerate(parts):
        plans = recording.planned_hz[:_MOST_PLANS] or _plan_of(
            hz[parts[0]], number == len(parts) - 1
        )
        flags = [*_stopped_early(hz[part], plans), *(recording.flags if part is parts[-1] else ())]
        label = recording.labels[part[0]] if recording.labels else (None, None)
        about = (recording.instrument, tuple(flags), tuple(notes), recording.started_at)
        sweeps.append(Sweep(hz[part], ohm[part], *about, *label))
    return sweeps


def _odd_rows(recording: Recording, parts: list[Indexes]) -> Iterator[str]:
    hz = recording.frequency_hz
    ohm = recording.impedance_ohm
    if where := recording.where(np.isnan(hz)):
        yield f"left out, for want of a frequency: {where}"
    if where := recording.where((hz > 0) & np.isnan(ohm)):
        yield f"left out, as blank or out of range: {where}"
    spikes = []
    for part in parts:
        sizes = abs(ohm[part].real), abs(ohm[part])
        high = [size[1:-1] > _SPIKE * np.maximum(size[:-2], size[2:]) for size in sizes]
        spikes.append(part[1:-1][high[0] | high[1]])
    if where := recording.where(np.concatenate(spikes)):
        yield f"over {_SPIKE} times the points on both sides, so perhaps in another unit: {where}"


def sweep_indexes(recording: Recording) -> list[Indexes]:
    """A sweep ends at a row of zero frequency, at a new label, or where the frequency turns."""
    hz = recording.frequency_hz
    labels = recording.labels
    rows = np.flatnonzero((hz > 0) & ~np.isnan(recording.impedance_ohm))
    if not rows.size:
        return []
    breaks = np.diff(np.cumsum(hz == 0)[rows]) > 0
    if labels:
        breaks |= [labels[a] != labels[b] for a, b in pairwise(rows)]
    # One sweep beyond the limit is enough to refuse the file.
    runs = np.split(rows, np.flatnonzero(breaks)[:MOST_SWEEPS] + 1)
    parts = (part for run in runs for part in np.split(run, _turns(hz[run])[:MOST_SWEEPS]))
    return list(islice(parts, MOST_SWEEPS + 1))


def _turns(hz: Floats) -> list[int]:
    turns: list[int] = []
    steps = np.sign(np.diff(hz)).tolist()
    direction = 0.0
    for index, step in enumerate(steps, 1):
        if step * direction < 0:
            # A sweep that retraces the last one starts by repeating its end frequency.
            retraces = steps[index - 2] == 0 and steps[index : index + 1] == [step]
            turns.append(index - retraces)
            direction = step if retraces else 0.0
        elif step:
            direction = step
    shuffled = len(turns) > 1 and hz.size < 4 * len(turns) and np.unique(hz).size == hz.size
    return [] if shuffled else turns


def _plan_of(first_sweep_hz: Floats, is_last: bool) -> list[tuple[float, float]]:
    """With no header to say so, a last sweep that starts like the first should end like it."""
    return [(first_sweep_hz[0], first_sweep_hz[-1])] if is_last else []


def _stopped_early(hz: Floats, plans: list[tuple[float, float]]) -> list[str]:
    step = abs(math.log(hz[-1] / hz[-2])) if hz.size > 1 else 0.0
    mine = [(a, b) for a, b in plans if b > 0 and a > 0 and abs(math.log(hz[0] / a)) < _ROUNDING]
    # A grid of so many points a decade may stop up to one step short of the last frequency.
    left = [math.log(b / hz[-1]) * (1 if b > a else -1) for a, b in mine]
    if not left or min(left) <= max(0.9 * step, _ROUNDING):
        return []
    return [f"it stops at {hz[-1]:.4g} Hz, short of {mine[0][1]:.4g} Hz"]
