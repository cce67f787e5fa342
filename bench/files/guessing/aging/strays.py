"""Finds the rows and columns that are no capacitor's, by comparing their values with the lot's."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bench.errors import InputError
from bench.files.applying.cutting import read_tables
from bench.files.applying.table import Table
from bench.files.converting.labels import names_in
from bench.files.converting.runs import Run, Units, level_of, read_runs
from bench.files.guessing.guess import Guess
from bench.files.layout import Layout, Meaning, Place, Row, TableLayout
from bench.files.layout.meanings import NAME, OTHER, SUMMARY, holding
from bench.files.notation.vocabulary import mentions_a_result

_STATISTICS: tuple[Callable[[list[float]], float], ...] = (np.mean, np.median, min, max, sum)
_MOST_ODD_NAMES = 20


def without_strays(
    guess: Guess, tables: list[TableLayout], aging_h: float | None
) -> list[TableLayout]:
    """Among C1 and C2, a name with no number must look like a capacitor to be taken for one."""
    layout = Layout("aging", tuple(tables), guess.marks)
    read = read_tables(guess.grids, layout, guess.options.quiet())
    if all(map(_is_usual, _names(read, layout))):
        return tables
    units: Units = {}
    with suppress(InputError):  # which the real reading raises again
        units = read_runs(read, layout, None, aging_h)
    lot = [run for unit, runs in units.items() if _is_usual(unit) and (run := _capacitance(runs))]
    odd = [unit for unit in units if not _is_usual(unit)]
    if len(units) - len(odd) < 2 or len(odd) >= _MOST_ODD_NAMES:
        return tables
    for unit in odd:
        run = _capacitance(units[unit])
        holds = SUMMARY if _is_calculated(unit, run) else _what_else(run, lot)
        if holds:
            tables = [_without(guess, table, unit, units[unit], holds) for table in tables]
    return tables


def _is_usual(name: str) -> bool:
    return bool(re.search(r"\d", name)) or len(name) < 3


def _is_calculated(name: str, run: Run | None) -> bool:
    """Whether it is a column such as `Linear fit`, whose values alone would pass for a capacitor's.

    Rows with such a name have been left out or asked about already.
    """
    is_a_column = run is not None and run.section.labels.names is None
    return is_a_column and mentions_a_result(name)


def _names(tables: Sequence[Table], layout: Layout) -> set[str]:
    names: set[str] = set()
    for table, own in zip(tables, layout.tables, strict=True):
        names.update(column.meaning.capacitor for column in own.columns)
        if columns := holding(own.meanings, NAME):
            names.update(names_in(table, columns))
    return names


def _without(
    guess: Guess, table: TableLayout, unit: str, runs: list[Run], holds: str
) -> TableLayout:
    place = Place(table.sheet, table.header[0])
    stated = guess.stated.columns(place, [column.heading for column in table.columns])
    columns = tuple(
        replace(column, meaning=Meaning(holds))
        if column.meaning.capacitor == unit and column.at not in stated
        else column
        for column in table.columns
    )
    rows = {row.line: row for row in table.rows}
    for point in (point for run in runs if run.section.labels.names for point in run.points):
        sheet = point.table.place(point.row).sheet
        line = point.table.line(point.row)
        if sheet == table.sheet and table.first_line <= line <= table.last_line:
            summary = Meaning(SUMMARY, capacitor=unit)
            rows.setdefault(line, Row(line, point.table.text(point.row), summary))
    return replace(table, columns=columns, rows=tuple(rows[line] for line in sorted(rows)))


def _what_else(run: Run | None, lot: list[Run]) -> str:
    """OTHER if it is unlike the lot, SUMMARY if it is a statistic or a limit, or else nothing."""
    values = {p.aging_h: p.value for p in run.points if not math.isnan(p.value)} if run else {}
    if not (run and lot and values):
        return ""
    if not run.meaning.holds and not run.meaning.is_derived:
        ratio = level_of(run) / float(np.median([level_of(each) for each in lot]))
        is_far = abs(math.log(ratio)) > 1.4 and values.get(0) != 0
        if is_far or all(each.meaning.holds for each in lot):
            return OTHER
    return SUMMARY if _sums_up(values, lot) else ""


def _sums_up(values: dict[float, float], lot: list[Run]) -> bool:
    by_age: dict[float, list[float]] = {}
    for point in (point for each in lot for point in each.points if not math.isnan(point.value)):
        by_age.setdefault(point.aging_h, []).append(point.value)
    if len(values) < 3 or not values.keys() <= by_age.keys():
        return False
    own = list(values.values())
    margin = 0.005 * (max(own) - min(own))
    for statistic in _STATISTICS:
        if np.allclose(own, [statistic(by_age[hours]) for hours in values], 1e-4, margin):
            return True
    starts = by_age[min(values)]
    return margin == 0 and not 0.9 * min(starts) <= own[0] <= 1.1 * max(starts)  # a limit


def _capacitance(runs: list[Run]) -> Run | None:
    own = (run for run in runs if run.meaning.holds in ("", "capacitance"))
    return max(own, key=lambda run: len(run.points), default=None)
