"""Reads back what `capbench export` has written as the table of all values.

Nothing is guessed here, since the columns and the quantities have the names that capbench gave.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bench.files.account import Account, counted, some
from bench.files.aging._series import UnitSeries
from bench.files.applying.table import Table
from bench.files.guessing.exports import OF_VALUES, export_name
from bench.files.limits import MOST_AGING_H, MOST_UNITS
from bench.files.notation.cells import OVERLOAD, mark_of
from bench.files.notation.numbers import Floats
from bench.quantities.catalog import CAPACITANCE, ESR

_LONGEST_DEFECT = 100
_GUARD = re.compile(r"^'(?=[=+\-@])")  # in a CSV file, before what could be run as a formula


class _Entry(NamedTuple):
    """One row: a quantity's value, or a defect if it names no quantity."""

    number: float
    change_pct: float
    remark: str
    place: str


_NOTHING = _Entry(math.nan, math.nan, "", "")
_Reading = dict[str, _Entry]
"""By the name of the quantity."""
_Unit = dict[tuple[float, float], _Reading]
"""By the age and the number of the characterization."""


def read_values_export(tables: Sequence[Table]) -> list[UnitSeries]:
    """A quantity that the campaign does not declare is left out, and the user is told."""
    first = tables[0]
    options = first.options
    units: dict[str, _Unit] = {}
    unknown: dict[str, None] = {}
    for table in tables:
        for row, (unit, when, quantity, entry) in enumerate(_entries(table)):
            if quantity and quantity not in options.quantities:
                unknown[quantity] = None
                continue
            reading = units.setdefault(unit, {}).setdefault(when, {})
            if quantity in reading:
                raise table.error(row, f"{unit} has {quantity or 'a defect'} twice in one reading")
            reading[quantity] = entry
    if not units:
        raise first.error(None, "holds no readings")
    if len(units) > MOST_UNITS:
        raise first.error(None, f"holds more than {MOST_UNITS:,} units")
    for quantity in unknown:
        options.note(
            f"{first.path}: left out {quantity[:60]!r}, which is not built in. To import it, "
            "declare it under [[quantities]] and give that file as --settings."
        )
    series = [_series(unit, readings) for unit, readings in units.items()]
    options.tell(_account(first, series))
    return series


def _entries(table: Table) -> Iterator[tuple[str, tuple[float, float], str, _Entry]]:
    """Each row's unit, its key in `_Unit`, its quantity, and what it holds."""
    at = list(map(export_name, table.names)).index
    units = [_GUARD.sub("", name) for name in table.texts(at("unit"))]
    ages_h = table.numbers(at("aging_h")).tolist()
    characterizations = table.numbers(at("characterization")).tolist()
    quantities = table.texts(at("quantity"))
    numbers = table.numbers(at("value"), required=False).tolist()
    changes_pct = table.numbers(at("change_pct"), required=False).tolist()
    remarks = table.texts(at("remark"))
    for row, unit in enumerate(units):
        if not unit:
            raise table.error(row, "names no unit")
        if not 0 <= ages_h[row] <= MOST_AGING_H:
            raise table.error(row, f"the aging time must be 0 to {MOST_AGING_H:,.0f} hours")
        is_defect = 0 < len(remarks[row]) <= _LONGEST_DEFECT and math.isnan(numbers[row])
        if not (quantities[row] or is_defect):
            raise table.error(row, "names no quantity")
        place = f"row {table.line(row)}"
        entry = _Entry(numbers[row], changes_pct[row], remarks[row], place)
        yield unit, (ages_h[row], characterizations[row]), quantities[row], entry


def _series(unit: str, by_age: _Unit) -> UnitSeries:
    """A capacitance or an ESR of which only the change is known is given as that change."""
    in_order = sorted(by_age)
    readings = [by_age[when] for when in in_order]
    names = dict.fromkeys(name for reading in readings for name in reading if name)
    columns = {
        name: [reading.get(name, _NOTHING) for reading in readings]
        for name in (CAPACITANCE.name, ESR.name, *names)
    }
    numbers = {name: np.array([each.number for each in own]) for name, own in columns.items()}
    series = UnitSeries(
        unit,
        np.array([hours for hours, _ in in_order]),
        numbers.pop(CAPACITANCE.name),
        "farads",
        numbers.pop(ESR.name),
        "ohms",
        numbers,
        defects={at: reading[""].remark for at, reading in enumerate(readings) if "" in reading},
        places={name: [each.place for each in own] for name, own in columns.items()},
        overloads={name: _overloaded(own) for name, own in columns.items()},
    )
    if np.isnan(series.capacitance).all():
        loss_pct = -_changes_pct(columns[CAPACITANCE.name])
        series = replace(series, capacitance=loss_pct, capacitance_kind="loss")
    if np.isnan(series.esr).all():
        series = replace(series, esr=_changes_pct(columns[ESR.name]), esr_kind="increase")
    return series


def _changes_pct(entries: Sequence[_Entry]) -> Floats:
    return np.array([each.change_pct for each in entries])


def _overloaded(entries: Sequence[_Entry]) -> list[int]:
    return [
        at for at, each in enumerate(entries) if each.remark and mark_of(each.remark) == OVERLOAD
    ]


def _account(table: Table, series: Sequence[UnitSeries]) -> Account:
    account = Account(table.path)
    count = counted(sum(each.aging_h.size for each in series), "reading")
    units = f"{counted(len(series), 'unit')} ({some(each.unit for each in series)})"
    account.holds = f"{count} of {units}, as capbench exported them"
    for name in table.names:
        if export_name(name) in OF_VALUES:
            account.use(name, name)
        else:
            account.leave("no unit's readings", f"column {name!r}")
    return account
