"""A column of lives as people write them: `1210`, `50 days`, `1000+`, `<24` or `250-500`."""

import re
from dataclasses import dataclass

import numpy as np

from bench.files.cells import OVERLOAD, UNREAD
from bench.files.headers import hours_in
from bench.files.table import Table, as_text
from bench.files.times import clock_hours
from bench.life.sources.sample import Floats
from bench.life.tables.life_columns import WEAR, unit_of_time

_BEYOND = re.compile(r"(?:>=?|≥) ?(.+)|(.+?) ?\+( ?[^\W\d]+)?")
_BEFORE = re.compile(r"(?:<=?|≤) ?(.+)")
_BETWEEN = re.compile(r"([\d.,]+) ?(?:[-–]|to) ?([\d.,]+)( ?[^\W\d]+)?")


@dataclass(frozen=True)
class Spans:
    """The ends are equal for a plain time, and NaN for an empty cell."""

    lower: Floats
    upper: Floats
    unit: str


def read_spans(table: Table, column: str) -> Spans:
    starts, ends = table.cells(column), table.cells(column)
    for row, cell in enumerate(table.cells(column)):
        if not isinstance(cell, str) or cell.isdigit():
            continue
        if match := _BEYOND.fullmatch(cell):
            starts[row], ends[row] = match[1] or match[2] + (match[3] or ""), "inf"
        elif match := _BEFORE.fullmatch(cell):
            starts[row], ends[row] = 0.0, match[1]
        elif match := _BETWEEN.fullmatch(cell):
            starts[row], ends[row] = (match[end] + (match[3] or "") for end in (1, 2))
        elif (hours := clock_hours(cell)) is not None:
            starts[row] = ends[row] = f"{hours:.9e} h"
    found = [table.measures(column, cells=cells) for cells in (starts, ends)]
    typed = {suffix for each in found for suffix in each.suffixes.values()}
    unit = unit_of_time(table, column, table.options.time_unit)
    if typed and (not unit or ":" in unit):
        unit = "h" if len(typed) > 1 or hours_in(min(typed)) == 1 else min(typed)
    for each in found:
        for row, suffix in each.suffixes.items():
            own, usual = hours_in(suffix), hours_in(unit)
            if not (own and usual) and (suffix != unit or suffix not in WEAR):
                raise table.error(row, f"column {column!r}: {suffix!r} is not its unit of time")
            each.numbers[row] *= (own or 1) / (usual or 1)
        for row, mark in each.marks.items():
            if mark not in (OVERLOAD, UNREAD):
                cell = as_text(table.cells(column)[row])
                raise table.error(row, f"column {column!r}: {cell!r} is not a time")
            each.numbers[row] = np.inf if mark == OVERLOAD else np.nan
    table.account.use("time", column)
    return Spans(found[0].numbers, found[1].numbers, unit)
