"""Reads the part of a campaign's data that a page shows: the newest rows, or a thinned series.

Every query follows an index and has a bound, so a page costs the same however long the campaign.
The busiest queries are built once, at import, with bound parameters. Nothing here writes.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar

import sqlalchemy as sa

from bench.quantities.catalog import Quantity
from bench.quantities.readings import Reading
from bench.store.campaigns import reading_rows
from bench.store.campaigns.queries import last_of_unit, last_reading_of, with_forecast
from bench.store.campaigns.records import Transient
from bench.store.campaigns.stored import StoredUnit
from bench.store.db import schema
from bench.store.db.rows import all_as
from bench.store.measured import measurements
from bench.store.measured.points import ClimatePoint, ReadingPoint, TransientPoint
from bench.store.measured.raw import StoredSpectrum

_NEWEST_READINGS = 6  # a thinned plot still shows each of these
_unit = schema.units.c
_reading = schema.unit_readings.c
_forecast = schema.unit_forecasts.c
_CAMPAIGN = sa.bindparam("campaign", type_=sa.Integer)
Point = TypeVar("Point")


@dataclass(frozen=True)
class Newest:
    """The id or number of a campaign's last row of each kind, or None if it has none."""

    event: int | None
    capture: int | None
    transient: int | None
    climate: int | None


@dataclass(frozen=True)
class CharacterizationSummary:
    """How many current `readings` a characterization has, and how many of them are `poor`."""

    characterization: int
    readings: int
    poor: int
    aging_h: float
    measured_at: datetime | None


def _newest(column: sa.Column[Any]) -> sa.ScalarSelect[Any]:
    of_campaign = column.table.c.campaign_id == _CAMPAIGN
    return sa.select(column).where(of_campaign).order_by(column.desc()).limit(1).scalar_subquery()


_NEWEST: sa.Select[Any] = sa.select(
    _newest(schema.events.c.id).label("event"),
    _newest(schema.captures.c.number).label("capture"),
    _newest(schema.transients.c.capture).label("transient"),
    _newest(schema.climate.c.id).label("climate"),
)
_UNITS = (
    sa.select(_unit.name, _unit.status, _unit.in_service, _unit.ended_aging_h, _unit.reason)
    .add_columns(last_of_unit(_reading.characterization).label("characterization"))
    .add_columns(
        last_of_unit(_reading.id).label("reading"), last_of_unit(_forecast.id).label("forecast")
    )
    .where(_unit.campaign_id == _CAMPAIGN)
    .order_by(_unit.id)
)


def newest(connection: sa.Connection, campaign_id: int) -> Newest:
    """Find where the campaign's events, captures, transients and climate log now end."""
    [found] = all_as(Newest, connection.execute(_NEWEST, {"campaign": campaign_id}))
    return found


def stored_units(connection: sa.Connection, campaign_id: int) -> list[StoredUnit]:
    """List the campaign's units, in the order in which they were added."""
    rows = connection.execute(_UNITS, {"campaign": campaign_id})
    return all_as(StoredUnit, rows)


def _steps() -> sa.CTE:
    """Make a table of the numbers from the parameter `first` to `last`, `stride` apart."""
    first = sa.bindparam("first", type_=sa.Integer)
    last = sa.bindparam("last", type_=sa.Integer)
    stride = sa.bindparam("stride", type_=sa.Integer)
    steps = sa.select(sa.cast(first, sa.Integer).label("at")).cte("steps", recursive=True)
    return steps.union_all(sa.select(steps.c.at + stride).where(steps.c.at + stride <= last))


def _stride(count: int, most: int) -> int:
    """Give the smallest step that leaves at most `most` of `count` points."""
    return max(-(-count // most), 1)


def _thinned_readings(one_unit: bool) -> Any:
    """Build the query behind `readings`.

    It marks every `stride`th characterization and the newest few, and takes each unit's first
    reading from each mark on. Each unit's latest reading is added by its id, from the parameter
    `lasts`.
    """
    newest_few = (
        sa.select(sa.cast(sa.bindparam("last", type_=sa.Integer) - back, sa.Integer))
        for back in range(_NEWEST_READINGS)
    )
    marks = sa.select(_steps().c.at).union_all(*newest_few).subquery()

    probe = schema.unit_readings.alias().c
    # Each unit is probed by itself, since imported units need not share characterizations.
    next_reading = (
        sa.select(probe.id)
        .where(probe.campaign_id == _unit.campaign_id, probe.unit == _unit.name)
        .where(probe.characterization >= marks.c.at, probe.superseded_at.is_(None))
        .order_by(probe.characterization)
        .limit(1)
    )
    ids = sa.select(next_reading.scalar_subquery()).select_from(schema.units.join(marks, sa.true()))
    ids = ids.where(_unit.campaign_id == _CAMPAIGN)
    query: Any = sa.select(
        _reading.unit,
        _reading.characterization,
        _reading.aging_h,
        _reading.capacitance_f,
        _reading.quality,
    )
    query = query.add_columns(_reading.capacitance_loss_pct, _reading.esr_increase_pct)
    if one_unit:
        ids = ids.where(_unit.name == sa.bindparam("unit"))
        query = with_forecast(query.add_columns(_reading.esr_ohm), sa.bindparam("model"))
    lasts = sa.bindparam("lasts", expanding=True, type_=sa.Integer)
    wanted = ids.union_all(sa.select(probe.id).where(probe.id.in_(lasts)))
    return query.where(_reading.id.in_(wanted)).order_by(_reading.characterization, _reading.id)


_READINGS = {one_unit: _thinned_readings(one_unit) for one_unit in (False, True)}


@dataclass(frozen=True)
class Thinned(Generic[Point]):
    """Every `stride`th point of a series."""

    rows: list[Point]
    stride: int  # 1 when nothing was left out


def readings(
    connection: sa.Connection,
    campaign_id: int,
    units: list[StoredUnit],
    most: int | None,
    model: str | None = None,
) -> Thinned[ReadingPoint]:
    """Fetch about `most` readings of each unit, evenly spread, with its first and its last.

    With a `model`, there is one unit, and its forecasts come too.
    """
    last = max((unit.characterization or 0 for unit in units), default=0)
    stride = _stride(last + 1, most) if most else 1
    values = {"campaign": campaign_id, "first": 0, "last": last, "stride": stride}
    lasts = [unit.reading for unit in units if unit.reading is not None]
    one = {"unit": units[0].name, "model": model} if model else {}
    rows = connection.execute(_READINGS[bool(model)], {**values, **one, "lasts": lasts})
    return Thinned(all_as(ReadingPoint, rows), stride)


def latest_readings(
    connection: sa.Connection, campaign_id: int, unit: str, count: int | None
) -> list[Reading]:
    """List a unit's latest `count` readings, newest first."""
    query = reading_rows.current(campaign_id).where(_reading.unit == unit)
    return reading_rows.fetch(
        connection, query.order_by(_reading.characterization.desc()).limit(count)
    )


def latest_of(
    connection: sa.Connection, campaign_id: int, quantity: Quantity
) -> dict[str, Reading]:
    """Fetch each unit's latest reading of this quantity. See `last_reading_of`."""
    ids = sa.select(last_reading_of(quantity)).select_from(schema.units)
    ids = ids.where(_unit.campaign_id == campaign_id)
    found = reading_rows.fetch(
        connection, sa.select(*reading_rows.COLUMNS).where(_reading.id.in_(ids))
    )
    return {reading.unit: reading for reading in found}


def characterizations_with(
    connection: sa.Connection, campaign_id: int, quantity: Quantity
) -> list[int]:
    """List the numbers of the characterizations in which any unit has this quantity."""
    query = reading_rows.current(campaign_id, [_reading.characterization]).distinct()
    query = query.where(reading_rows.holds(schema.unit_readings, quantity.name))
    return list(connection.scalars(query.order_by(_reading.characterization)))


def latest_characterizations(
    connection: sa.Connection, campaign_id: int, first: int
) -> list[CharacterizationSummary]:
    """Sum up each characterization from number `first` on, newest first."""
    is_poor = sa.case((_reading.quality != "good", 1))
    columns = (
        _reading.characterization,
        sa.func.count().label("readings"),
        sa.func.count(is_poor).label("poor"),
        sa.func.min(_reading.aging_h).label("aging_h"),
        sa.func.min(_reading.measured_at).label("measured_at"),
    )
    query = (
        reading_rows.current(campaign_id, columns)
        .where(_reading.characterization >= first)
        .group_by(_reading.characterization)
        .order_by(_reading.characterization.desc())
    )
    return all_as(CharacterizationSummary, connection.execute(query))


def sweeps(
    connection: sa.Connection, campaign_id: int, unit: str, numbers: list[int]
) -> list[tuple[StoredSpectrum, Reading]]:
    """List the unit's reading in each of these characterizations, with the sweep behind it."""
    query = reading_rows.current(campaign_id).where(
        _reading.unit == unit, _reading.characterization.in_(numbers)
    )
    by_sweep = {
        (reading.characterization, reading.attempt): reading
        for reading in reading_rows.fetch(connection, query)
    }
    pairs = []
    for sweep in measurements.sweeps(connection, campaign_id, unit, *numbers):
        if reading := by_sweep.get((sweep.characterization, sweep.attempt)):
            pairs.append((sweep, reading))
    return pairs


def transients(
    connection: sa.Connection, campaign_id: int, last: int, most: int, sources: int = 1
) -> Thinned[TransientPoint]:
    """Fetch the estimates from about `most` captures of each source, spread up to the `last`."""
    transient = Transient.table.c
    stride = _stride(last // sources + 1, most)
    # The sources' captures are numbered in turn, so any run of that many holds one of each.
    firsts = [*range(0, last, stride * sources), last + 1 - sources]
    numbers = [first + offset for first in firsts for offset in range(sources)]
    query = sa.select(
        transient.unit, transient.aging_h, transient.capacitance_f, transient.leakage_a
    )
    query = query.where(transient.campaign_id == campaign_id, transient.capture.in_(numbers))
    return Thinned(
        all_as(TransientPoint, connection.execute(query.order_by(transient.capture))), stride
    )


def _climate_queries() -> tuple[sa.Select[Any], sa.Select[Any]]:
    """Build the query for the chamber's whole log, and that for every `stride`th line of it."""
    log = schema.climate.c
    probe = schema.climate.alias().c
    steps = _steps()
    next_row = sa.select(probe.id).where(probe.campaign_id == _CAMPAIGN, probe.id >= steps.c.at)
    ids = sa.select(next_row.order_by(probe.id).limit(1).scalar_subquery()).select_from(steps)
    query = sa.select(log.id, log.measured_at, log.temperature_c, log.setpoint_c, log.humidity_pct)
    whole = query.where(log.campaign_id == _CAMPAIGN)
    spread = query.where(log.id.in_(ids)).order_by(log.id)
    return whole, spread


_CLIMATE, _SPREAD_CLIMATE = _climate_queries()


def recent_climate(connection: sa.Connection, campaign_id: int, count: int) -> list[ClimatePoint]:
    """List the latest `count` lines of the chamber's log, oldest first."""
    query = _CLIMATE.order_by(schema.climate.c.id.desc()).limit(count)
    return all_as(ClimatePoint, connection.execute(query, {"campaign": campaign_id}))[::-1]


def spread_climate(
    connection: sa.Connection, campaign_id: int, last: int, most: int
) -> list[ClimatePoint]:
    """List about `most` lines of the chamber's log, evenly spread up to the id `last`."""
    values = {"campaign": campaign_id}
    first = connection.execute(_CLIMATE.order_by(schema.climate.c.id).limit(1), values).one().id
    values |= {"first": first, "last": last, "stride": _stride(last - first + 1, most)}
    return all_as(ClimatePoint, connection.execute(_SPREAD_CLIMATE, values))
