"""Reads a campaign's readings, sweeps and captures from the store. It never writes.

Unless a function says otherwise, it gives only the readings that count, which are those that are
neither superseded nor excluded, in order of characterization.
"""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import sqlalchemy as sa

from bench.quantities.catalog import CAPACITANCE, ESR
from bench.quantities.readings import Origin, Reading, Value
from bench.store import Connection
from bench.store.campaigns import reading_rows
from bench.store.db import schema
from bench.store.measured.raw import StoredCapture, StoredSpectrum

_reading = schema.unit_readings.c
_spectrum = schema.spectra.c
_capture = schema.captures.c
_OPENING_READINGS = 4
_UNREAD_ORIGIN = Origin("sweep")


class StoredReading(NamedTuple):
    """A reading with the id of its row, by which it can be superseded."""

    id: int
    reading: Reading
    is_set_aside: bool


def _readings(campaign_id: int, numbers: Iterable[int] | None = None) -> sa.Select[Any]:
    query = reading_rows.current(campaign_id).order_by(_reading.characterization, _reading.id)
    return query if numbers is None else query.where(_reading.characterization.in_(sorted(numbers)))


def readings(
    connection: Connection, campaign_id: int, numbers: Iterable[int] | None = None
) -> list[Reading]:
    """List the readings of every characterization, or of those in `numbers`."""
    return reading_rows.fetch(connection, _readings(campaign_id, numbers))


def readings_at(connection: Connection, campaign_id: int, aging_h: float) -> list[Reading]:
    """List every unit's readings at exactly this age."""
    return reading_rows.fetch(connection, _readings(campaign_id).where(_reading.aging_h == aging_h))


def ages_read(connection: Connection, campaign_id: int, most: int) -> list[float]:
    """List the latest ages at which any unit was read, latest first."""
    query = reading_rows.current(campaign_id, [_reading.aging_h]).distinct()
    return list(connection.scalars(query.order_by(_reading.aging_h.desc()).limit(most)))


def readings_of(
    connection: Connection, campaign_id: int, unit: str, numbers: Iterable[int] | None = None
) -> list[Reading]:
    """List one unit's readings, of every characterization or of those in `numbers`."""
    return reading_rows.fetch(
        connection, _readings(campaign_id, numbers).where(_reading.unit == unit)
    )


def opening_readings(
    connection: Connection, campaign_id: int, unit: str, also: int | None
) -> list[Reading]:
    """List a unit's first few readings, and then the one in characterization `also`."""
    own = _readings(campaign_id).where(_reading.unit == unit)
    first = reading_rows.fetch(connection, own.limit(_OPENING_READINGS))
    if also is None or any(each.characterization == also for each in first):
        return first
    return first + reading_rows.fetch(connection, own.where(_reading.characterization == also))


def wear(
    connection: Connection,
    campaign_id: int,
    numbers: Iterable[int] | None,
    quantities: Collection[str],
) -> list[Reading]:
    """List the same as `readings`, but sure to hold only the numbers and changes of `quantities`.

    A forecast needs no more, and for the usual two that spares reading any JSON.
    """
    query = _readings(campaign_id, numbers)
    if not set(quantities) <= {CAPACITANCE.name, ESR.name}:
        return reading_rows.fetch(connection, query)
    when = (
        _reading.unit,
        _reading.characterization,
        _reading.aging_h,
        _reading.rest_h,
        _reading.quality,
    )
    sizes = (
        _reading.capacitance_f,
        _reading.capacitance_loss_pct,
        _reading.esr_ohm,
        _reading.esr_increase_pct,
    )
    found = []
    for row in connection.execute(query.with_only_columns(*when, *sizes)).all():
        unit, number, aging_h, rest_h, quality, farads, loss_pct, ohms, rise_pct = row
        change_pct = None if loss_pct is None else 0.0 - loss_pct
        values = {
            CAPACITANCE.name: Value("number", farads, _UNREAD_ORIGIN, change_pct),
            ESR.name: Value("number", ohms, _UNREAD_ORIGIN, rise_pct),
        }
        found.append(Reading(unit, number, aging_h, rest_h, None, quality, None, values))
    return found


def remarkable(connection: Connection, campaign_id: int) -> list[Reading]:
    """List the readings that are not good, or that tell of a defect."""
    has_defect = sa.cast(_reading.detail, sa.Text).contains('"defect"')
    query = _readings(campaign_id).where((_reading.quality != "good") | has_defect)
    return reading_rows.fetch(connection, query)


def set_aside(connection: Connection, campaign_id: int) -> list[Reading]:
    """List the readings that an operator has excluded."""
    query = sa.select(*reading_rows.COLUMNS).where(
        _reading.campaign_id == campaign_id, _reading.set_aside
    )
    return reading_rows.fetch(connection, query.order_by(_reading.characterization, _reading.id))


def on_record(connection: Connection, campaign_id: int) -> list[StoredReading]:
    """List the readings that count and those that were excluded, in order."""
    query = sa.select(*reading_rows.COLUMNS, _reading.id, _reading.set_aside)
    query = query.where(
        _reading.campaign_id == campaign_id, _reading.superseded_at.is_(None) | _reading.set_aside
    )
    rows = connection.execute(query.order_by(_reading.characterization, _reading.id)).all()
    found = []
    for *columns, row_id, is_set_aside in rows:
        found.append(StoredReading(row_id, reading_rows.reading_of(columns), bool(is_set_aside)))
    return found


def around_rests(connection: Connection, campaign_id: int, last: int) -> list[int]:
    """List the numbers of the characterizations on either side of each rest, up to `last`."""
    query = sa.select(
        sa.func.min(_reading.characterization), sa.func.max(_reading.characterization)
    )
    query = query.where(_reading.campaign_id == campaign_id, _reading.characterization <= last)
    return [
        number for ends in connection.execute(query.group_by(_reading.rest_h)) for number in ends
    ]


def sweeps(
    connection: Connection, campaign_id: int, unit: str, *numbers: int
) -> list[StoredSpectrum]:
    """List every attempt at sweeping the unit in these characterizations, in order."""
    query = schema.spectra.select().where(
        _spectrum.campaign_id == campaign_id,
        _spectrum.unit == unit,
        _spectrum.characterization.in_(numbers),
    )
    query = query.order_by(_spectrum.characterization, _spectrum.attempt)
    return [StoredSpectrum.from_row(row) for row in connection.execute(query)]


def capture(connection: Connection, campaign_id: int, number: int) -> StoredCapture:
    """Fetch and unpack the capture with this number, which must exist."""
    query = schema.captures.select().where(
        _capture.campaign_id == campaign_id, _capture.number == number
    )
    return StoredCapture.from_row(connection.execute(query).one())


def count_poor_readings(connection: Connection, campaign_id: int) -> int:
    """Count the readings whose quality is not good."""
    query = reading_rows.current(campaign_id, [sa.func.count()])
    return connection.scalar(query.where(_reading.quality != "good")) or 0
