"""Converts between a `Reading` and its row in the table `unit_readings`.

The column `measured` holds every value, as an object with an array for each quantity: `[form,
given, change_pct, how, name, place]`, of which the last three are its origin. The columns of the
older views repeat some of those numbers, so that SQL can sort and filter by them. Only `row_of`
fills them.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from bench.quantities.catalog import BUILT_IN
from bench.quantities.readings import Origin, Reading, Value
from bench.store.db.schema import unit_readings

_reading = unit_readings.c
HEAD = (
    _reading.unit,
    _reading.characterization,
    _reading.aging_h,
    _reading.rest_h,
    _reading.measured_at,
    _reading.quality,
    _reading.attempt,
)
COLUMNS = (*HEAD, _reading.measured, _reading.detail)
"""The columns that make up a `Reading`, in the order of its fields."""
_REPEATED = tuple(name for name in BUILT_IN if name in _reading)


def row_of(reading: Reading) -> dict[str, Any]:
    """Give the values of every column of a reading's row."""
    values = reading.values
    row = {
        "unit": reading.unit,
        "characterization": reading.characterization,
        "aging_h": reading.aging_h,
        "rest_h": reading.rest_h,
        "measured_at": reading.measured_at,
        "quality": reading.quality,
        "attempt": reading.attempt,
        "measured": {name: packed(value) for name, value in values.items()},
        "detail": reading.detail,
        "capacitance_loss_pct": reading.capacitance_loss_pct,
        "esr_increase_pct": reading.esr_increase_pct,
        "superseded_at": None,
        "set_aside": None,
    }
    for name in _REPEATED:
        row[name] = values[name].number if name in values else None
    return row


def reading_of(row: Sequence[Any]) -> Reading:
    """Build a reading from a row that begins with `COLUMNS`."""
    unit, number, aging_h, rest_h, measured_at, quality, attempt, measured, detail = row[:9]
    values = {name: unpacked(each) for name, each in measured.items()}
    return Reading(unit, number, aging_h, rest_h, measured_at, quality, attempt, values, detail)


def packed(value: Value) -> list[Any]:
    """Turn a value into the array that is stored as JSON."""
    return [value.form, value.given, value.change_pct, *value.origin]


def unpacked(stored: Sequence[Any]) -> Value:
    """Turn the array that `packed` made back into a value."""
    form, given, change_pct, how, name, place = stored
    return Value(form, given, Origin(how, name, place), change_pct)


def current(campaign_id: int, columns: Iterable[Any] = COLUMNS) -> sa.Select[Any]:
    """Make a query for the campaign's readings that are neither superseded nor excluded."""
    return sa.select(*columns).where(
        _reading.campaign_id == campaign_id, _reading.superseded_at.is_(None)
    )


def holds(rows: sa.FromClause, quantity: str) -> sa.ColumnElement[bool]:
    """Make the condition that a row has a number or a change of this quantity.

    `rows` is the table `unit_readings`, or an alias of it.
    """
    given: sa.ColumnElement[str] = rows.c.measured[quantity, 1].as_string()
    return given.is_not(None)


def fetch(connection: sa.Connection, query: sa.Select[Any]) -> list[Reading]:
    """Run a query that begins with `COLUMNS`, and give its rows as readings."""
    return [reading_of(row) for row in connection.execute(query).all()]
