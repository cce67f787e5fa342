"""Reads tables of capacitance, ESR and other quantities against aging time. Start at `series_in`.

A layout says what every cell is, and `bench.files.converting.runs` reads them. This package makes
each capacitor's series of that: it finds the baseline and the failures, and checks the values.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.files.aging._assemble import assemble
from bench.files.aging._exported import read_values_export
from bench.files.aging._readings import readings_of
from bench.files.aging._series import UnitSeries
from bench.files.applying.cutting import read_tables
from bench.files.applying.table import Table
from bench.files.converting.runs import read_runs
from bench.files.guessing import settled_layout
from bench.files.layout import Layout, Place
from bench.files.layout.meanings import (
    AGE,
    DETAILS,
    EXPORTED,
    IGNORED,
    MEASURING_TEMPERATURE,
    NAME,
    QUANTITY_NAME,
    REMARK,
    STRESSES,
    SUMMARY,
    TEST_FREQUENCY,
    TIME_OF_DAY,
    UNIT_SYMBOL,
)
from bench.files.layout.tables import TableLayout
from bench.files.notation.numbers import is_missing
from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.quantities.baselines import baseline_of, with_changes
from bench.quantities.catalog import CAPACITANCE
from bench.quantities.readings import Reading, numbered

__all__ = [
    "AgingCurve",
    "AgingTable",
    "Conditions",
    "UnitSeries",
    "read_aging",
    "read_table",
    "readings_of",
    "series_in",
    "table_in",
]

Conditions = dict[str, tuple[str | float, ...]]

_ROLES = {
    NAME: "unit",
    AGE: "time",
    TIME_OF_DAY: "time",
    QUANTITY_NAME: "quantity",
    UNIT_SYMBOL: "unit of measurement",
    TEST_FREQUENCY: "test frequency",
    MEASURING_TEMPERATURE: "measuring temperature",
    **dict.fromkeys(STRESSES, "stress"),
    **{detail: detail.replace("_", " ") for detail in DETAILS},
}
_LEFT_OUT = {IGNORED: "you said", REMARK: "remarks", SUMMARY: "a summary of the other units"}


@dataclass(frozen=True)
class AgingCurve:
    """One unit's readings in order of age. A missing ESR is NaN."""

    unit: str
    aging_h: NDArray[np.float64]
    loss_pct: NDArray[np.float64]
    esr_increase_pct: NDArray[np.float64]


@dataclass(frozen=True)
class AgingTable:
    """A file's readings with their changes, numbered and ordered as an import would store them."""

    readings: list[Reading]
    conditions: dict[str, Conditions]
    """By unit, in the file's order: what its titles, and the table's other columns, hold for it."""
    series: list[UnitSeries] = field(default_factory=list)


def read_table(path: Path, options: ReadOptions | None = None) -> AgingTable:
    """An aging table's readings. It raises InputError unless some are of capacitance."""
    source = Source(path, options)
    return table_in(source, settled_layout(source, "aging"), needs_capacitance=True)


def table_in(source: Source, layout: Layout, needs_capacitance: bool) -> AgingTable:
    """An aging table's readings, by a layout that is settled already."""
    path = source.path
    lot = _series_by(layout, source, None, None)
    by_unit = [with_changes(readings_of(series, path.name)) for series in lot]
    losses = (each.capacitance_loss_pct for own in by_unit for each in own)
    if needs_capacitance and all(loss is None for loss in losses):
        raise InputError(f"{path}: holds no readings of capacitance")
    if min(own[0].aging_h for own in by_unit) == 0:
        for own in by_unit:
            baseline = baseline_of(own, CAPACITANCE.name, None)
            if baseline and (hours := baseline.reading.aging_h):
                late = f"{own[0].unit} has no reading at 0 h, so its loss counts from {hours:g} h."
                source.options.note(f"{path}: {late}")
    return AgingTable(numbered(by_unit), {series.unit: series.conditions for series in lot}, lot)


def read_aging(path: Path, options: ReadOptions | None = None) -> list[AgingCurve]:
    """Each unit's readings that have a capacitance, as they were read and with no judging.

    That suits a replay, in which a stray reading must come again.
    """
    table = read_table(path, options)
    points: dict[str, list[tuple[float | None, ...]]] = {unit: [] for unit in table.conditions}
    for each in table.readings:
        if each.capacitance_loss_pct is not None:
            point = (each.aging_h, each.capacitance_loss_pct, each.esr_increase_pct)
            points[each.unit].append(point)
    return [AgingCurve(unit, *np.array(own, np.float64).T) for unit, own in points.items() if own]


def series_in(
    source: Source, unit: str | None = None, aging_h: float | None = None
) -> list[UnitSeries]:
    """Each capacitor's values as measured. `unit` and `aging_h` serve a table that gives none."""
    return _series_by(settled_layout(source, "aging", aging_h), source, unit, aging_h)


def _series_by(
    layout: Layout, source: Source, unit: str | None, aging_h: float | None
) -> list[UnitSeries]:
    if layout.kind == "lives":
        raise InputError(
            f"{source.path}: is a table of lives, and holds no readings of capacitance. Fit it "
            'with `capbench life fit`. If it does hold readings, add --answer "kind=aging".'
        )
    options = source.options
    tables = read_tables(source.sheets, layout, options)
    if any(meaning.form == EXPORTED for meaning in layout.tables[0].meanings.values()):
        return read_values_export(tables)
    for table, own in zip(tables, layout.tables, strict=True):
        _account_for_columns(table, own)
    units = read_runs(tables, layout, unit, aging_h)
    runs = [run for own in units.values() for run in own]
    if all(run.meaning.holds == "status" for run in runs):
        raise InputError(f"{source.path}: holds no readings of capacitance")
    names_sheets = len(source.sheets) > 1 or bool(options.sheet)
    series = assemble(units, runs[0].section.table, aging_h, names_sheets)
    options.tell(tables[0].account)
    return series


def _account_for_columns(table: Table, own: TableLayout) -> None:
    """All but those of readings, whose roles are known once their values have been looked at."""
    account = table.account
    if not any(meaning.is_reading for meaning in own.meanings.values()):
        start = " ".join(filter(None, table.names))[:24]
        account.leave("no readings", f"the table at {Place(own.sheet, own.header[0])} ({start!r})")
        return
    for at, meaning in own.meanings.items():
        if meaning.holds in _ROLES:
            account.use(_ROLES[meaning.holds], table.label(at))
        elif not meaning.is_reading and not all(map(is_missing, table.cells(at))):
            reason = _LEFT_OUT.get(meaning.holds, "no unit's readings")
            account.leave(reason, f"column {table.label(at)!r}")
