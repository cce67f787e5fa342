"""A capture as a plain table: a column of time, and a column for each channel."""

from collections.abc import Sequence

import numpy as np

from bench.files._grid import Grid, cut_in_last_row
from bench.files._numbers import is_number, to_float
from bench.files.captures._channels import (
    Channel,
    Waveforms,
    checked,
    column_values,
    interval_of,
    stated_interval_s,
)
from bench.files.headers import hours_in, key, scale_of, split_header
from bench.files.options import ReadOptions
from bench.files.table import choose_sheet, header_names, likely_header, table_under

_TIME = ("time", "t", "x", "xaxis", "seconds", "second", "elapsedtime", "zeit", "temps")
_COUNTERS = ("", "sample", "samples", "index", "point", "n")
_FEWEST_ROWS = 100  # of a capture that names no units


def read_sampled(grids: Sequence[Grid], options: ReadOptions) -> Waveforms:
    grid, header = choose_sheet(grids, likely_header)
    if header is None:
        raise grid.error(None, "found no row of channel names with numbers below it")
    flags = []
    if cut_in_last_row(grid, range(header + 1, len(grid.rows))):
        grid = grid.without_last_row()
        flags.append("the file is cut short in its last row, which was left out")
    table = table_under(grid, header, options)
    named = options.time_column
    time = table.names.index(table.column(named)) if named else _time_column(table.names)
    if time is None or options.sample_rate:
        interval_s = stated_interval_s(options, grid.path)
    else:
        unit = options.time_unit or split_header(table.names[time])[1] or "s"
        if (hours := hours_in(unit)) is None:
            raise table.error(None, f"{unit!r} is not a unit of time. Use --time-unit.")
        interval_s = interval_of(table, table.numbers(time).clip(-1e99, 1e99) * (3600 * hours))
    channels = []
    for at, header_text in enumerate(table.names):
        if at == time or key(header_text) in _COUNTERS or not any(map(is_number, table.cells(at))):
            continue
        name, unit = split_header(header_text)
        if len(unit) == 1 and header_text[-1] == unit != "V":  # Channel A
            name, unit = header_text, ""
        channel = checked(Channel(name, unit, interval_s, column_values(table, at)), grid.path)
        if channel.values.size < len(table):
            flags.append(f"{name!r} is cut short: {channel.values.size} of {len(table)} samples")
        channels.append(channel)
    table.check_spelling([channel.name for channel in channels])
    return Waveforms(channels, "table", tuple(flags))


def is_sampled(grid: Grid) -> bool:
    """Volts against seconds or, with no units to go by, many rows a fraction of a second apart."""
    if (header := likely_header(grid)) is None:
        return False
    names, start = header_names(grid, header)
    if (time := _time_column(names)) is None:
        return all(scale_of(split_header(name)[1], "V") for name in names if name)
    units = [split_header(name)[1] for name in names]
    if (hours_in(units[time] or "s") or 1.0) > 1 / 3600:
        return False
    if any(scale_of(unit, base) for unit in units for base in ("F", "ohm", "%")):
        return False
    if any(scale_of(unit, "V") for unit in units) and units[time]:
        return True
    rows = [row for row in grid.rows[start : start + _FEWEST_ROWS] if time < len(row)]
    steps = np.diff([to_float(row[time]) or 0.0 for row in rows])
    is_fast = bool(units[time]) or (steps < 0.2).all()
    return bool(len(rows) == _FEWEST_ROWS and (steps > 0).all() and is_fast)


def _time_column(names: Sequence[str]) -> int | None:
    return next((at for at, name in enumerate(names) if key(split_header(name)[0]) in _TIME), None)
