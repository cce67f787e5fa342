"""Finds each unit's values in a table: a row a reading, a column a unit, or a row a unit."""

import re
from dataclasses import dataclass, replace

import numpy as np

from bench.files._grid import Grid, cut_in_last_row
from bench.files._numbers import Floats, is_missing, is_number
from bench.files.aging import _names
from bench.files.aging._assemble import Readings, assemble
from bench.files.aging._columns import time_column, unit_column, unit_names, value_columns
from bench.files.aging._names import Meaning
from bench.files.aging._repeats import check_groups, check_one_unit
from bench.files.aging._series import UnitSeries
from bench.files.aging._suffixes import number_and_unit, with_units_in_header
from bench.files.headers import hours_in, key, split_header
from bench.files.limits import MOST_AGING_H, MOST_READINGS
from bench.files.options import ReadOptions
from bench.files.table import (
    HEADER_WITHIN,
    Table,
    as_text,
    header_names,
    is_under_names,
    likely_header,
    table_under,
)

_UNAGED = ("initial", "baseline", "new", "fresh", "unaged", "start")
_AGE_HEADER = re.compile(r"(?:t\s*=?\s*)?(\d+(?:[.,]\d{1,2})?)\s*([^\W\d]*)")


@dataclass(frozen=True)
class _Found:
    table: Table
    options: ReadOptions
    title: Meaning  # what the lines above the header, and the sheet's name, say of the values


def aging_header(grid: Grid, options: ReadOptions) -> int | None:
    """The fullest row that names a column of time, or has ages for names, above numbers."""
    best, most = None, 1
    for index, row in enumerate(grid.rows[:HEADER_WITHIN]):
        filled = sum(cell != "" for cell in row)
        if filled <= most or is_number(row[0]) or is_under_names(grid, index):
            continue
        names, start = header_names(grid, index)
        times = [at for at, name in enumerate(names) if _is_time(name, options)]
        if not times and _names.unit_rank(names[0]) and any(map(_age_in, names[1:])):
            times = list(range(1, len(names)))
        below = (
            each[at] for each in grid.rows[start : start + 3] for at in times if at < len(each)
        )
        if any(is_number(number_and_unit(cell)[0]) for cell in below):
            best, most = index, filled
    return best


def read_layout(
    grid: Grid, header: int | None, options: ReadOptions, only_unit: str, only_h: float | None
) -> list[UnitSeries]:
    if header is None and (header := likely_header(grid)) is None:
        raise grid.error(None, "holds no readings: found no column names with numbers below them")
    table = table_under(with_units_in_header(grid, header), header, options)
    if cut_in_last_row(grid, range(header + 1, len(grid.rows))):
        table.note("its last row looks cut short. Check that the file is whole.")
    if len(table) > MOST_READINGS:
        raise table.error(None, f"has more than the limit of {MOST_READINGS:,} readings")
    found = _Found(table, options, _title(grid, header))
    time, unit = time_column(table, options), unit_column(table, options)
    if time is None and unit is not None and any(map(_age_in, table.names)):
        return assemble(table, _row_per_unit(found, unit), options)
    if time is not None:
        hours = _hours(table, time, options)
    elif only_h is not None and unit is not None and len(set(table.cells(unit))) == len(table):
        hours = np.full(len(table), only_h)
    else:
        cause = f"no column of aging time is among {table.listed()}. Name it with --time-column."
        raise grid.error(header, cause)
    others = [at for at in range(len(table.names)) if at not in (time, unit)]
    capacitance, esr = value_columns(table, options, others)
    owners = {said for at, said in enumerate(_names.meanings(table.names)) if at in others}
    is_wide = sum(bool(each.owner and each.quantity) for each in owners) > 1
    if unit is None and (capacitance is None or (is_wide and not _names_values(options))):
        return assemble(table, _column_per_unit(found, hours, others), options)
    if capacitance is None:
        fix = "Name it with --capacitance-column or --loss-column."
        raise grid.error(header, f"no column of capacitance is among {table.listed()}. {fix}")
    names = [only_unit] * len(table) if unit is None else unit_names(table, found.options, unit)
    if unit is None:
        check_one_unit(table, hours)
    unused = [at for at in others if at not in {each[0] for each in (capacitance, esr) if each}]
    if not options.unit_column:
        check_groups(table, unit, hours, unused)
    if unit is None:
        _tell_left_out(table, [at for at in unused if any(map(is_number, table.cells(at)))])
    rows = np.arange(len(table))
    parts = [
        Readings(names, rows, hours, *_values(found, *each)) for each in (capacitance, esr) if each
    ]
    return assemble(table, parts, options)


def _values(found: _Found, at: int, said: Meaning) -> tuple[Floats, Meaning]:
    table = found.table
    if not said.unit and any(str(cell).endswith("%") for cell in table.cells(at)):
        said = replace(said, unit="%")
    return table.numbers(at, required=False), said


def _column_per_unit(found: _Found, hours: Floats, columns: list[int]) -> list[Readings]:
    table, parts, skipped = found.table, [], []
    check_one_unit(table, hours)
    named = _names.meanings(table.names)
    meanings = _names.paired({at: named[at] for at in columns})
    derived = _names.derived(meanings)
    table.check_spelling([said.owner for said in meanings.values()])
    for at in columns:
        header = table.names[at]
        if all(map(is_missing, table.cells(at))) or (at == 0 and not header):
            continue
        if _names.time_rank(header) > 1 and key(header) == key(table.names[at - 2]):
            raise table.error(
                None, "each unit has its own column of time. Save it as a long table."
            )
        if (
            at in derived
            or _names.is_beside_the_point(header)
            or not any(map(is_number, table.cells(at)))
        ):
            skipped.append(at)
            continue
        said = meanings[at]
        if not said.owner:
            raise table.error(None, f"column {at + 1} has values, but no unit's name above them")
        values, said = _values(found, at, said if said.quantity else _completed(said, found.title))
        parts.append(
            Readings([said.owner] * len(table), np.arange(len(table)), hours, values, said)
        )
    _tell_left_out(table, skipped)
    return parts


def _tell_left_out(table: Table, columns: list[int]) -> None:
    if columns:
        names = ", ".join(repr(table.names[at]) for at in columns)
        table.note(f"left out, as no unit's readings: {names}.")


def _row_per_unit(found: _Found, unit: int) -> list[Readings]:
    table, parts = found.table, []
    names = unit_names(table, found.options, unit)
    for at, header in enumerate(table.names):
        if match := _age_in(header):
            scale = _hours_in(table, header, match[2], found.options)
            hours = np.full(len(table), scale * float(match[1].replace(",", ".")))
            parts.append(
                Readings(names, np.arange(len(table)), hours, *_values(found, at, found.title))
            )
        elif at != unit and any(map(is_number, table.cells(at))):
            raise table.error(None, f"column {header!r} holds numbers, but its name is not an age")
    return parts


def _age_in(header: str) -> re.Match[str] | None:
    match = _AGE_HEADER.fullmatch("0 h" if key(header) in _UNAGED else header)
    return match if match and (not match[2] or hours_in(match[2])) else None


def _is_time(name: str, options: ReadOptions) -> bool:
    if options.time_column:
        return key(options.time_column) in (key(name), key(split_header(name)[0]))
    return _names.time_rank(name) > 0


def _names_values(options: ReadOptions) -> bool:
    return bool(options.capacitance_column or options.loss_column)


def _hours(table: Table, at: int, options: ReadOptions) -> Floats:
    header = table.names[at]
    scale = _hours_in(table, header, _names.time_unit(header), options)
    hours: Floats = np.round(table.numbers(at, required=False).clip(-1e200, 1e200) * scale, 9)
    if (wrong := np.flatnonzero((hours < 0) | (hours > MOST_AGING_H))).size:
        raise table.error(int(wrong[0]), f"the aging time must be 0 to {MOST_AGING_H:,.0f} hours")
    return hours


def _hours_in(table: Table, header: str, unit: str, options: ReadOptions) -> float:
    unit = options.time_unit or unit
    if not unit and not is_number(header):
        table.note(f"{header!r} has no unit, and was read as hours. If not, use --time-unit.")
    if (scale := hours_in(unit or "h")) is None:
        fix = "Use --time-unit with s, min, h, days or weeks."
        raise table.error(None, f"{unit!r} is not a unit of time. {fix}")
    return scale


def _title(grid: Grid, header: int) -> Meaning:
    cells = [as_text(cell) for row in grid.rows[:header] for cell in row if cell != ""]
    said = [_names.meaning(text) for text in (*cells[-20:], grid.sheet or "")]
    named = {(each.quantity, each.form, each.unit) for each in said if each.quantity}
    if len(named) > 1 and {"capacitance", "esr"} <= {each[0] for each in named}:
        raise grid.error(header, "the names span two rows. Use one, such as 'C1 ESR (ohm)'.")
    return Meaning(*max(named, default=("", "", "")), "")


def _completed(said: Meaning, title: Meaning) -> Meaning:
    return Meaning(title.quantity, said.form or title.form, said.unit or title.unit, said.owner)
