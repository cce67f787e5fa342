"""The channels of a capture in a text file or a sheet, which has a column for each."""

from collections.abc import Mapping, Sequence

from bench.files.account import Account
from bench.files.applying.cutting import read_tables
from bench.files.applying.table import Table
from bench.files.captures._channels import Channel, Waveforms, checked, recorded_part
from bench.files.captures._timing import Axis, Timing, timing_of
from bench.files.converting.samples import numeric_columns, samples_in
from bench.files.finding.scopes import Settings, settings_in
from bench.files.guessing import settled_layout
from bench.files.layout import Meaning
from bench.files.layout.meanings import (
    CHANNEL,
    COUNTER,
    CUT_SHORT,
    IGNORED,
    OTHER,
    REMARK,
    TIME,
    holding,
)
from bench.files.layout.tables import TableLayout
from bench.files.notation.captures import name_and_unit
from bench.files.notation.numbers import Floats, is_missing
from bench.files.source import Source


def waveforms_in_table(source: Source) -> tuple[Waveforms, Account]:
    """Each channel, by the file's layout, and the account of what was left out."""
    layout = settled_layout(source, "capture")
    (whole,) = read_tables(source.sheets, layout, source.options)
    (described,) = layout.tables
    meanings = described.meanings
    settings = settings_in(whole.grid, min(described.header, default=described.first_line))
    flags = _cut_short(described, len(whole), settings)
    table = _without_blank_ends(whole, holding(meanings, CHANNEL))
    numbers = {at: samples_in(table, at, meanings[at]) for at in numeric_columns(table, meanings)}
    timings = _timings(table, meanings, numbers, settings)
    channels = []
    for at in holding(meanings, CHANNEL):
        # Where each channel has a column of time, it is the nearest one to the left.
        timing = timings[max((axis for axis in timings if axis < at), default=min(timings))]
        skipped, values = recorded_part(table, at, numbers[at])
        name = meanings[at].capacitor or f"column {at + 1}"
        start_s = timing.start_s + skipped * timing.interval_s
        channel = Channel(name, meanings[at].unit, timing.interval_s, values, start_s=start_s)
        channels.append(checked(channel, source.path))
        if skipped + values.size < len(table) and len(timings) == 1:
            flags.append(f"{name!r} is cut short: {values.size} of {len(table)} samples")
    table.check_spelling([channel.name for channel in channels])
    table.leave_columns(holding(meanings, OTHER, IGNORED, REMARK))
    why = timings[min(timings)].why
    return Waveforms(channels, settings.instrument, tuple(flags), None, why), table.account


def _cut_short(described: TableLayout, samples: int, settings: Settings) -> list[str]:
    """Says how the file is cut, if it is."""
    if any(row.meaning.holds == CUT_SHORT for row in described.rows):
        return ["the file is cut short in its last row, which was left out"]
    if settings.samples and samples < settings.samples:
        return [f"the file is cut short: it holds {samples} of {settings.samples} samples"]
    return []


def _without_blank_ends(table: Table, channels: Sequence[int]) -> Table:
    """A Keysight scope gives the times of some rows before and after its samples."""

    def has_sample(row: int) -> bool:
        return not all(is_missing(table.cell(row, at)) for at in channels)

    rows = range(len(table))
    first = next(filter(has_sample, rows), 0)
    last = next(filter(has_sample, reversed(rows)), rows[-1])
    if blank := [*table.body[:first], *table.body[last + 1 :]]:
        table.account.leave("blank", table.grid.places(blank))
    return table.only(rows[first : last + 1])


def _timings(
    table: Table, meanings: Mapping[int, Meaning], numbers: Mapping[int, Floats], settings: Settings
) -> dict[int, Timing]:
    """By the column of each axis. A table with none has one timing, left of every column."""
    timings = {}
    for at in holding(meanings, TIME) or holding(meanings, COUNTER):
        name = name_and_unit(table.names[at])[0] or f"column {at + 1}"
        timings[at] = timing_of(table, settings, Axis(at, name, meanings[at], numbers.get(at)))
    return timings or {-1: timing_of(table, settings, None)}
