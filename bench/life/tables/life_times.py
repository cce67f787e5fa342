"""A column of lives as people write them: `1210`, `50 days`, `1000+`, `<24` or `250-500`."""

import re
from dataclasses import dataclass

import numpy as np

from bench.files.applying.table import Table
from bench.files.guessing.lives.words import WEAR
from bench.files.layout.meanings import SURVIVED, UNIT_SYMBOL, Meanings, first_holding
from bench.files.notation.cells import OVERLOAD, UNREAD, Measures
from bench.files.notation.numbers import Cell, as_text
from bench.files.notation.times import clock_hours
from bench.files.notation.units import hours_in
from bench.life.sources.sample import Floats

_BEYOND = re.compile(r"(?:>=?|≥) ?(.+)|(.+?) ?\+( ?[^\W\d]+)?")
_BEFORE = re.compile(r"(?:<=?|≤) ?(.+)")
_BETWEEN = re.compile(r"([\d.,]+) ?(?:[-–]|to) ?([\d.,]+)( ?[^\W\d]+)?")


@dataclass(frozen=True)
class Spans:
    """The two ends of each row's life. They are equal for a plain time, and NaN if it is empty."""

    lower: Floats
    upper: Floats
    unit: str


def read_spans(table: Table, meanings: Meanings, at: int) -> Spans:
    """Read a column of lives. The times stay in the column's own unit."""
    ends = [_ends(cell) for cell in _cells(table, at)]
    beside = first_holding(meanings, UNIT_SYMBOL)
    lower, upper = (
        table.with_units_from(beside, table.measures(at, cells=[each[end] for each in ends]))
        for end in (0, 1)
    )
    unit = table.options.time_unit or meanings[at].unit
    typed = {*lower.suffixes.values(), *upper.suffixes.values()}
    if typed and (not unit or ":" in unit):
        unit = "h" if len(typed) > 1 else min(typed)
    unit = "h" if hours_in(unit) == 1 else unit
    table.account.use("time", table.label(at))
    factor = meanings[at].factor
    first, last = (_in_unit(table, at, each, unit, factor) for each in (lower, upper))
    return Spans(first, last, unit)


def _cells(table: Table, at: int) -> list[Cell]:
    """The column's cells, with a plus for a survivor's mark."""
    cells = table.explained(at)
    for row, (_, means) in table.marked(at).items():
        if means == SURVIVED and cells[row]:
            cells[row] = f"{cells[row]}+"
    return cells


def _ends(cell: Cell) -> tuple[Cell, Cell]:
    """The two ends of the life that one cell gives."""
    if not isinstance(cell, str) or cell.isdigit():
        return cell, cell
    if match := _BEYOND.fullmatch(cell):
        return match[1] or match[2] + (match[3] or ""), "inf"
    if match := _BEFORE.fullmatch(cell):
        return 0.0, match[1]
    if match := _BETWEEN.fullmatch(cell):
        return match[1] + (match[3] or ""), match[2] + (match[3] or "")
    if (hours := clock_hours(cell)) is not None:
        return f"{hours:.9e} h", f"{hours:.9e} h"
    return cell, cell


def _in_unit(table: Table, at: int, found: Measures, unit: str, factor: float) -> Floats:
    def size_of(suffix: str) -> float | None:
        own = hours_in(suffix)
        usual = hours_in(unit)
        if own and usual:
            return own / usual
        return 1.0 if suffix == unit and suffix in WEAR else None

    times = table.converted(at, found, factor, size_of)
    for row, mark in found.marks.items():
        if mark not in (OVERLOAD, UNREAD):
            cell = as_text(table.cell(row, at))
            raise table.error(row, f"column {table.label(at)!r}: {cell!r} is not a time")
        times[row] = np.inf if mark == OVERLOAD else np.nan
    return times
