"""Finds where a capture's samples start, and the name and unit of each of their columns.

Oscilloscopes write their settings above the samples, beside them, or at the end of the row of
names. Those are set aside here, and `finding.header` picks the header among the rows that are left.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from bench.files.applying.instruments import uncommented
from bench.files.captures._names import is_axis_name, is_stamp, name_and_unit, seconds_in, unit_in
from bench.files.captures._settings import Settings, is_setting
from bench.files.finding.blocks import HEADER_WITHIN
from bench.files.finding.header import best_header
from bench.files.grids.grid import Grid, Row, filled_width
from bench.files.notation.cells import is_unmarked_number
from bench.files.notation.headings import key, multiplier_in
from bench.files.notation.numbers import Cell, as_text, is_missing, is_number

_MOST_HEADER_ROWS = 4
_TIME_BESIDE = 3  # columns from the names of the settings to the times
_SETTINGS_WITHIN = 40  # rows, where they stand beside the samples

Texts = list[str]


@dataclass
class Top:
    """What stands above and beside a capture's samples. Rows are indexes in the grid."""

    header: list[int]
    start: int
    """The first row of samples."""
    names: Texts
    """It is "" for a column that has none."""
    units: Texts
    settings: Settings = field(default_factory=Settings)
    setting_columns: set[int] = field(default_factory=set)
    headings: Texts = field(default_factory=list)
    """Each name with its unit, and with any multiplier, which `names` and `units` are without."""


def find_top(grid: Grid, stated_header: Sequence[int] = ()) -> Top | None:
    """What stands above the samples; None if there are none, or if nothing tells what they are."""
    firsts = [key(as_text(row[0])) for row in grid.rows[:_SETTINGS_WITHIN]]
    if "recordlength" in firsts and _has_settings_beside(grid.rows):
        return _with_headings(_beside(grid, firsts.index("recordlength")))
    start, columns = _first_sample(grid)
    if not start:
        return None
    start = max(start, max(stated_header, default=0) + 1)
    top = _above(grid, start, columns, stated_header)
    return _with_headings(top) if any(top.names) else None


def _with_headings(top: Top) -> Top:
    for at, (name, unit) in enumerate(zip(top.names, top.units, strict=True)):
        top.headings.append(f"{name} ({unit})" if name and unit else name)
        factor, rest = multiplier_in(top.headings[at])
        if factor != 1:
            top.names[at], top.units[at] = name_and_unit(rest)
    return top


def _first_sample(grid: Grid) -> tuple[int, Sequence[int]]:
    """The first row with values where most of the late rows have them, and those columns."""
    rows = grid.rows
    late = rows[len(rows) // 2 :: len(rows) // 100 + 1]
    shapes = Counter(tuple(at for at, cell in enumerate(row) if is_sample(cell)) for row in late)
    shape = max(shapes, key=lambda each: len(each) * shapes[each])
    for index, row in enumerate(rows[:HEADER_WITHIN] if shape else ()):
        if all(at < len(row) and is_sample(row[at]) for at in shape):
            while index and _is_flawed_sample(grid, index - 1, shape):
                index -= 1
            return index, shape
    return 0, ()


def is_sample(cell: Cell) -> bool:
    return is_unmarked_number(cell) or is_stamp(cell)


def _is_flawed_sample(grid: Grid, index: int, shape: Sequence[int]) -> bool:
    """One with a gap, a slip or a comment sign, which must not pass as names or a setting."""
    row = uncommented(grid.rows[index], grid.delimiter) or grid.rows[index]
    first, *others = (row[at] if at < len(row) else "" for at in shape)
    if is_sample(first):
        return True
    first = as_text(first)
    is_heading = is_axis_name(first) or unit_in(first) is not None or first.endswith(":")
    is_spoilt = is_missing(first) or (len(first) < 16 and re.search(r"(?i)\d|inf|^#", first))
    return bool(index and is_spoilt and not is_heading and any(map(is_number, others)))


def _above(grid: Grid, start: int, columns: Sequence[int], stated_header: Sequence[int]) -> Top:
    """For a table whose settings, if it has any, are above its samples or in its header's rows."""
    rows = [[as_text(cell) for cell in row] for row in grid.rows[:start]]
    middle = grid.rows[min((start + len(grid.rows)) // 2, len(grid.rows) - 1)]
    left = next(at for at, cell in enumerate(middle) if cell != "")  # no samples stand before it
    width = columns[-1] + 1
    over_samples = [[*[""] * left, *row[left:width], *[""] * width][:width] for row in rows]
    header = list(stated_header) or _header(over_samples, set(columns))
    top = Top(header, start, *_names_and_units([over_samples[index] for index in header], width))
    top.settings.add(rows[: min(header, default=start)])
    # Rigol's stand beside the names, with their values in them or below them.
    by_column = list(zip_longest(*(rows[index] for index in header), fillvalue=""))
    top.settings.add(by_column[:left] + by_column[width:])
    if header or top.settings.is_a_scopes:
        _complete(top, has_time=not header and width > 1)
    top.names += [cells[0] for cells in by_column[width:]]
    top.units += [""] * len(by_column[width:])
    return top


def _header(rows: list[Texts], columns: set[int]) -> list[int]:
    """The row of names and the row of units, as far as there are such right above the samples."""
    candidates: list[int] = []
    for index in reversed(range(len(rows))[-_MOST_HEADER_ROWS:]):
        if not (_is_names(rows[index]) or _is_units(rows[index])):
            break
        candidates.insert(0, index)
    units = [index for index in candidates[-2:] if _is_units(rows[index])][-1:]
    if units and units != candidates[-1:] and all(rows[candidates[-1]][at] for at in columns):
        units = []  # a row of names follows it
    above_units = [index for index in candidates if index < min(units, default=len(rows))]
    cells: list[Row] = [[*row] for row in rows]
    found = best_header(cells, [index for index in above_units if any(rows[index])], columns)
    if found is None:
        return units or candidates[-1:]
    names = max(found.rows, key=lambda index: (sum(map(bool, rows[index])), index))
    is_whole = filled_width(cells[names]) > max(columns)
    return [names, *units] if is_whole or not units else units


def _is_names(row: Texts) -> bool:
    """Channels may be known by their numbers, beside a name for the time."""
    return not is_setting(row) and (is_axis_name(row[0]) or not any(map(is_number, row)))


def _is_units(row: Texts) -> bool:
    units = [unit_in(cell) for cell in row if not is_missing(cell)]
    known = len(units) - units.count(None)
    is_named = any(map(is_number, row)) or key("".join(row[:1])) in ("time", "t", "x")
    return (known > len(units) / 2 or not units) and not is_named and not is_setting(row)


def _names_and_units(header: Sequence[Texts], width: int) -> tuple[Texts, Texts]:
    """From a row of names, a row of units, both, or neither."""
    rows = [[*row, *[""] * width][:width] for row in header[-2:]] or [[""] * width]
    has_units_row = _is_units(rows[-1])
    first, *others = rows[0] if has_units_row else rows[-1]
    named = [name_and_unit(cell) for cell in (re.sub(r"^[#%!]\s*(?=\w)", "", first), *others)]
    names = [name for name, _ in named]
    units = [unit for _, unit in named]
    for at, cell in enumerate(rows[-1] if has_units_row else ()):
        unit = unit_in(cell)
        if unit is None and len(rows) > 1 and not is_missing(cell):
            unit = cell.strip("()[] ")
        units[at] = unit or units[at]
        if len(rows) == 1 or (key(names[at]) == "source" and seconds_in(cell)):  # Siglent's
            names[at] = cell
    return names, units


def _has_settings_beside(rows: Sequence[Row]) -> bool:
    """Late rows have nothing in the columns of the settings, or a setting as well as a sample."""
    row = rows[2 * len(rows) // 3]
    is_apart = len(row) > _TIME_BESIDE + 1 and not any(map(is_sample, row[:_TIME_BESIDE:2]))
    return is_apart and is_number(row[_TIME_BESIDE])


def _beside(grid: Grid, first: int) -> Top:
    """Older Tektronix and Siglent scopes: a block of settings, times and values for a channel."""
    rows = [[as_text(cell) for cell in row] for row in grid.rows[first : first + _SETTINGS_WITHIN]]
    width = max(map(filled_width, rows))
    rows = [[*row, *[""] * (width + _TIME_BESIDE - len(row))] for row in rows]
    has_samples = [any(map(is_number, row[_TIME_BESIDE:])) for row in rows]
    header_rows = has_samples.index(True) if any(has_samples) else 0
    start = first + header_rows
    top = Top(list(range(first, start)), start, [""] * width, [""] * width)
    edges = [at for at, cell in enumerate(rows[0]) if key(cell) == "recordlength"]
    for number, (edge, end) in enumerate(zip(edges, [*edges[1:], width], strict=True), 1):
        time = edge + _TIME_BESIDE
        block = [row[time:end] for row in rows]
        size = max(*map(filled_width, block), 1)
        own = Top(top.header, start, *_names_and_units(block[:header_rows], size))
        own.settings.add(row[edge:time] for row in rows)
        _complete(own, has_time=True, first_number=number)
        top.names[time : time + size] = own.names
        top.units[time : time + size] = own.units
        top.setting_columns.update(range(edge, time))
        top.settings.values = own.settings.values | top.settings.values
    return top


def _complete(top: Top, *, has_time: bool, first_number: int = 1) -> None:
    """The settings supply the names and units that the header lacks."""
    if has_time and not top.names[0]:
        top.names[0] = "time"
    channels = [at for at, name in enumerate(top.names) if not is_axis_name(name, top.units[at])]
    names = [top.names[at] for at in channels]
    if all(not name or unit_in(name) is not None for name in names):  # as in Second, Volt, Volt
        _number_channels(top, channels, first_number)
    else:
        channels = [at for at in channels if top.names[at]]
    stated = top.settings.y_units
    if len(stated) == len(channels) or len(set(stated)) == 1:
        for at, unit in zip(channels, stated * len(channels), strict=False):
            top.units[at] = unit  # before the header's: Siglent writes Volt above a current too


def _number_channels(top: Top, channels: Sequence[int], first_number: int) -> None:
    are_distinct = len({top.names[at] for at in channels}) == len(channels)
    if are_distinct and not top.settings.is_a_scopes:
        return
    numbered = [f"CH{first_number + number}" for number in range(len(channels))]
    for at, name in zip(
        channels, top.settings.channel_names(len(channels)) or numbered, strict=True
    ):
        top.names[at] = name
