"""Reads a capture's table as its layout describes it: a column for each channel."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bench.files.account import Account
from bench.files.applying.instruments import (
    column_label,
    leave_others,
    rows_of_values,
    with_bare_numbers,
)
from bench.files.applying.table import Table
from bench.files.captures._channels import Channel, Waveforms, checked, recorded_part
from bench.files.captures._names import (
    CHANNEL,
    COUNTER,
    SETTING,
    TIME,
    is_stamp,
    name_and_unit,
    seconds_in,
)
from bench.files.captures._settings import Settings
from bench.files.captures._timing import Axis, Timing, timing_of
from bench.files.grids.grid import Grid, cut_in_last_row
from bench.files.layout import Layout, Meaning
from bench.files.layout.meanings import holding
from bench.files.notation.numbers import Floats, is_missing
from bench.files.notation.units import PREFIXES, scale_of
from bench.files.source import Source


class CaptureTable(NamedTuple):
    """A capture's sheet, with its layout and the instrument's settings."""

    grid: Grid
    layout: Layout
    settings: Settings


def read_table(found: CaptureTable, source: Source, account: Account) -> Waveforms:
    """Reads each channel, and tells `account` what was left out."""
    (described,) = found.layout.tables
    meanings = described.meanings
    names = [column.heading for column in described.columns]
    grid, body = rows_of_values(found.grid, described)
    flags = _cut_short(grid, body, found.settings)
    sampled = _without_blank_ends(grid, body, holding(meanings, CHANNEL))
    numeric = numeric_columns(grid, sampled, meanings)
    bare, typed = with_bare_numbers(grid, sampled, numeric, found.layout.marks)
    table = Table(bare, names, sampled, source.options)
    numbers = {at: _numbers(table, at, meanings[at], typed[at].units) for at in numeric}
    timings = _timings(table, meanings, numbers, found.settings)
    channels = []
    for at in holding(meanings, CHANNEL):
        # Where each channel has a column of time, it is the nearest one to the left.
        timing = timings[max((axis for axis in timings if axis < at), default=min(timings))]
        skipped, values = recorded_part(table, at, numbers[at])
        name = meanings[at].capacitor or name_and_unit(names[at])[0] or f"column {at + 1}"
        start_s = timing.start_s + skipped * timing.interval_s
        channel = Channel(name, meanings[at].unit, timing.interval_s, values, start_s=start_s)
        channels.append(checked(channel, grid.path))
        if skipped + values.size < len(table) and len(timings) == 1:
            flags.append(f"{name!r} is cut short: {values.size} of {len(table)} samples")
    table.check_spelling([channel.name for channel in channels])
    for note in found.layout.notes:
        source.options.note(f"{grid.path}: {note}")
    header = [grid.lines.index(line) for line in described.header]
    leave_others(account, source.grids, grid, [*header, *body], _unused(table, meanings))
    if len(sampled) < len(body):
        account.leave("blank", grid.places(i for i in body if not sampled[0] <= i <= sampled[-1]))
    why = timings[min(timings)].why
    return Waveforms(channels, found.settings.instrument, tuple(flags), None, why)


def numeric_columns(grid: Grid, body: Sequence[int], meanings: Mapping[int, Meaning]) -> list[int]:
    """The channels, and the columns that they are recorded against unless those are clocks."""
    first = grid.rows[body[0]]
    used = holding(meanings, CHANNEL, TIME, COUNTER)
    return [at for at in used if at >= len(first) or not is_stamp(first[at])]


def typed_scale(typed: str, meaning: Meaning) -> float | None:
    """The unit that is typed in a cell, in that of its column. A prefix alone will do: 12m."""
    if typed == meaning.unit:
        return 1.0
    if meaning.holds != CHANNEL:
        sizes = [(seconds_in(typed) or PREFIXES.get(typed), seconds_in(meaning.unit or "s"))]
    else:
        sizes = [
            (scale_of(typed, base) or PREFIXES.get(typed), scale_of(meaning.unit or "V", base))
            for base in ("V", "A")
        ]
    return next((own / columns for own, columns in sizes if own and columns), None)


def _cut_short(grid: Grid, body: list[int], settings: Settings) -> list[str]:
    """Says how the file is cut, if it is. A row that is cut is taken out of `body`."""
    if cut_in_last_row(grid, body):
        body.pop()
        return ["the file is cut short in its last row, which was left out"]
    if settings.samples and len(body) < settings.samples:
        return [f"the file is cut short: it holds {len(body)} of {settings.samples} samples"]
    return []


def _without_blank_ends(grid: Grid, body: list[int], channels: Sequence[int]) -> list[int]:
    """A Keysight scope gives the times of some rows before and after its samples."""

    def has_sample(position: int) -> bool:
        row = grid.rows[body[position]]
        return any(not is_missing(row[at]) for at in channels if at < len(row))

    first = next(filter(has_sample, range(len(body))), 0)
    last = next(filter(has_sample, reversed(range(len(body)))), len(body) - 1)
    return body[first : last + 1]


def _numbers(table: Table, at: int, meaning: Meaning, typed: Mapping[int, str]) -> Floats:
    """In the unit of the column's meaning."""
    values = meaning.factor * table.numbers(at, required=False)
    for row, unit in typed.items():
        values[row] *= typed_scale(unit, meaning) or float("nan")
    return values


def _timings(
    table: Table, meanings: Mapping[int, Meaning], numbers: Mapping[int, Floats], settings: Settings
) -> dict[int, Timing]:
    """By the column of each axis. A table with none has one timing, left of every column."""
    timings = {}
    for at in holding(meanings, TIME) or holding(meanings, COUNTER):
        name = name_and_unit(table.names[at])[0] or f"column {at + 1}"
        timings[at] = timing_of(table, settings, Axis(at, name, meanings[at], numbers.get(at)))
    return timings or {-1: timing_of(table, settings, None)}


def _unused(table: Table, meanings: Mapping[int, Meaning]) -> list[str]:
    others = meanings.keys() - set(holding(meanings, CHANNEL, TIME, COUNTER, SETTING))
    return [column_label(table.names, at) for at in sorted(others) if any(table.cells(at))]
