"""Cells typed with their unit, as in `24 h` and `2200 µF`."""

import re
from dataclasses import replace

from bench.files._grid import Grid
from bench.files._numbers import Cell, is_missing, is_number
from bench.files.aging._names import is_value_unit, unit_rank
from bench.files.headers import hours_in, key, split_header
from bench.files.table import header_names

_QUANTITY = re.compile(r"([-+]?[\d.,]{1,30})\s?([^\W\d_]{1,8})")


def number_and_unit(cell: Cell) -> tuple[Cell, str]:
    """The cell itself and "", unless it is a time, a capacitance or a resistance."""
    match = _QUANTITY.fullmatch(cell) if isinstance(cell, str) else None
    if match and is_number(match[1]) and (hours_in(match[2]) or is_value_unit(match[2])):
        return match[1], match[2]
    return cell, ""


def with_units_in_header(grid: Grid, header: int) -> Grid:
    """Moves each column's one unit up. A cell in any other stays, and is refused as no number."""
    names, start = header_names(grid, header)
    units = {}
    for at, name in enumerate(names):
        cells = (row[at] for row in grid.rows[start : start + 20] if at < len(row))
        unit = number_and_unit(next((cell for cell in cells if not is_missing(cell)), ""))[1]
        if unit and not unit_rank(name) and key(split_header(name)[1]) in ("", key(unit)):
            units[at] = unit
    if not units:
        return grid
    rows = [list(row) for row in grid.rows]
    for at, unit in units.items():
        rows[header][at] = names[at] if split_header(names[at])[1] else f"{names[at]} ({unit})"
        for row in (row for row in rows[start:] if at < len(row)):
            number, own = number_and_unit(row[at])
            row[at] = number if own == unit else row[at]
    return replace(grid, rows=rows)
