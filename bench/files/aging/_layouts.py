"""Finds each unit's values in a table: a row a reading, a column a unit, or a row a unit."""

import re
from dataclasses import dataclass, replace

import numpy as np

from bench.files._grid import Grid, cut_in_last_row
from bench.files._numbers import Floats, is_missing, is_number
from bench.files.aging import _names
from bench.files.aging._assemble import Readings, assemble
from bench.files.aging._names import Meaning
from bench.files.aging._repeats import check_groups, check_one_unit
from bench.files.aging._series import UnitSeries
from bench.files.aging._suffixes import number_and_unit, with_units_in_header
from bench.files.headers import hours_in, key, split_header, words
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
    time, unit = _time_column(table, options), _unit_column(table, options)
    if time is None and unit is not None and any(map(_age_in, table.names)):
        return assemble(table, _row_per_unit(found, unit), options)
    if time is not None:
        hours = _hours(table, time, options)
    elif only_h is not None and unit is not None:
        hours = np.full(len(table), only_h)
    else:
        cause = f"no column of aging time is among {table.listed()}. Name it with --time-column."
        raise grid.error(header, cause)
    others = [at for at in range(len(table.names)) if at not in (time, unit)]
    capacitance, esr = _value_columns(found, others)
    owners = {_names.meaning(table.names[at]) for at in others}
    is_wide = sum(bool(each.owner and each.quantity) for each in owners) > 1
    if unit is None and (capacitance is None or (is_wide and not _names_values(options))):
        return assemble(table, _column_per_unit(found, hours, others), options)
    if capacitance is None:
        fix = "Name it with --capacitance-column or --loss-column."
        raise grid.error(header, f"no column of capacitance is among {table.listed()}. {fix}")
    names = [only_unit] * len(table) if unit is None else _unit_names(found, unit)
    if unit is None:
        check_one_unit(table, hours)
    if not options.unit_column:
        values = {each[0] for each in (capacitance, esr) if each}
        check_groups(table, unit, hours, [at for at in others if at not in values])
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
    meanings = _names.paired({at: _names.meaning(table.names[at]) for at in columns})
    table.check_spelling([said.owner for said in meanings.values()])
    for at in columns:
        header = table.names[at]
        if all(map(is_missing, table.cells(at))) or (at == 0 and not header):
            continue
        if _names.time_rank(header) > 1 and key(header) == key(table.names[at - 2]):
            raise table.error(
                None, "each unit has its own column of time. Save it as a long table."
            )
        if _names.is_beside_the_point(header) or not any(map(is_number, table.cells(at))):
            skipped.append(header)
            continue
        said = meanings[at]
        if not said.owner:
            raise table.error(None, f"column {at + 1} has values, but no unit's name above them")
        values, said = _values(found, at, said if said.quantity else _completed(said, found.title))
        parts.append(
            Readings([said.owner] * len(table), np.arange(len(table)), hours, values, said)
        )
    if skipped:
        table.note(f"left out, as no unit's readings: {', '.join(map(repr, skipped))}.")
    return parts


def _row_per_unit(found: _Found, unit: int) -> list[Readings]:
    table, parts = found.table, []
    names = _unit_names(found, unit)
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


def _time_column(table: Table, options: ReadOptions) -> int | None:
    if options.time_column:
        return table.names.index(table.column(options.time_column))
    ranks = [_names.time_rank(name) for name in table.names]
    ranks = [rank and rank * any(map(is_number, table.cells(at))) for at, rank in enumerate(ranks)]
    in_hours = [hours_in(_names.time_unit(name)) == 1 for name in table.names]
    ranks = [rank and 2 * rank + hours for rank, hours in zip(ranks, in_hours, strict=True)]
    return _best(table, ranks, "the aging time", "--time-column")


def _unit_column(table: Table, options: ReadOptions) -> int | None:
    if options.unit_column:
        return _named_unit_columns(table, options.unit_column)[-1]
    ranks = [_names.unit_rank(name) for name in table.names]
    for at in (at for at, rank in enumerate(ranks) if rank):
        cells = {as_text(cell) for cell in table.cells(at)} - {""}
        # "Unit" may be the unit of measurement, and "Cap" the capacitance.
        measured = all(map(is_number, cells)) and any(re.search("[.,]", cell) for cell in cells)
        if not cells or measured or (len(cells) < 3 and all(map(_is_unit_of_value, cells))):
            ranks[at] = 0
    return _best(table, ranks, "the capacitors' names", "--unit-column")


def _named_unit_columns(table: Table, text: str) -> list[int]:
    """`lot+unit` names two, unless one column is called so."""
    names = [text] if table.find(text) else text.split("+")
    return [table.names.index(table.column(name)) for name in names]


def _unit_names(found: _Found, unit: int) -> list[str]:
    table, named = found.table, found.options.unit_column
    parts = [table.texts(at) for at in (_named_unit_columns(table, named) if named else [unit])]
    return [" ".join(each) if all(each) else "" for each in zip(*parts, strict=True)]


def _is_unit_of_value(cell: str) -> bool:
    return len(cell) > 1 and _names.is_value_unit(cell)


def _best(table: Table, ranks: list[int], what: str, flag: str) -> int | None:
    best = [at for at, rank in enumerate(ranks) if rank and rank == max(ranks)]
    for other in best[1:]:
        if table.cells(other) != table.cells(best[0]):
            both = f"{table.names[best[0]]!r} and {table.names[other]!r}"
            raise table.error(None, f"{both} could both be {what}. Choose with {flag}.")
    return best[0] if best else None


def _value_columns(found: _Found, columns: list[int]) -> list[tuple[int, Meaning] | None]:
    """The capacitance and the ESR of a long table. A measured value beats a derived percent."""
    table, options = found.table, found.options
    said = [_names.meaning(name) for name in table.names]
    chosen: list[tuple[int, Meaning] | None] = []
    for quantity, named, flag in (
        ("capacitance", options.capacitance_column or options.loss_column, "--capacitance-column"),
        ("esr", options.esr_column, "--esr-column"),
    ):
        ranks = [0] * len(said)
        for at in (at for at in columns if said[at].quantity == quantity):
            if not said[at].owner and not {"initial", "c0"} & set(words(table.names[at])[:1]):
                has_values = not all(map(is_missing, table.cells(at)))
                ranks[at] = has_values * (1 + (not said[at].form and said[at].unit != "%"))
        what = f"the {quantity}"
        best = table.names.index(table.column(named)) if named else _best(table, ranks, what, flag)
        if best is None:
            chosen.append(None)
            continue
        form = "loss" if named and named == options.loss_column else said[best].form
        unit = said[best].unit or split_header(table.names[best])[1]
        chosen.append((best, Meaning(quantity, form, unit, "")))
    return chosen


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
