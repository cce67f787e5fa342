"""What the pages read. Every query follows an index and has a bound, however long the campaign."""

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
_units, _r, _f = schema.units.c, schema.unit_readings.c, schema.unit_forecasts.c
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
    mine = column.table.c.campaign_id == _CAMPAIGN
    return sa.select(column).where(mine).order_by(column.desc()).limit(1).scalar_subquery()


_NEWEST: sa.Select[Any] = sa.select(
    _newest(schema.events.c.id).label("event"),
    _newest(schema.captures.c.number).label("capture"),
    _newest(schema.transients.c.capture).label("transient"),
    _newest(schema.climate.c.id).label("climate"),
)
_UNITS = (
    sa.select(_units.name, _units.status, _units.in_service, _units.ended_aging_h, _units.reason)
    .add_columns(last_of_unit(_r.characterization).label("characterization"))
    .add_columns(last_of_unit(_r.id).label("reading"), last_of_unit(_f.id).label("forecast"))
    .where(_units.campaign_id == _CAMPAIGN)
    .order_by(_units.id)
)


def newest(connection: sa.Connection, campaign_id: int) -> Newest:
    [found] = all_as(Newest, connection.execute(_NEWEST, {"campaign": campaign_id}))
    return found


def stored_units(connection: sa.Connection, campaign_id: int) -> list[StoredUnit]:
    """The campaign's units, in the order in which they were added."""
    rows = connection.execute(_UNITS, {"campaign": campaign_id})
    return all_as(StoredUnit, rows)


def _steps() -> sa.CTE:
    """The numbers from `first` to `last`, `stride` apart."""
    first, last, stride = (sa.bindparam(n, type_=sa.Integer) for n in ("first", "last", "stride"))
    steps = sa.select(sa.cast(first, sa.Integer).label("at")).cte("steps", recursive=True)
    return steps.union_all(sa.select(steps.c.at + stride).where(steps.c.at + stride <= last))


def _stride(count: int, most: int) -> int:
    return max(-(-count // most), 1)


def _thinned_readings(one_unit: bool) -> Any:
    steps, probe = _steps(), schema.unit_readings.alias().c
    tail = sa.select(steps.c.at).union_all(
        *(
            sa.select(sa.cast(sa.bindparam("last", type_=sa.Integer) - back, sa.Integer))
            for back in range(_NEWEST_READINGS)
        )
    )
    marks = tail.subquery()
    # Each unit is probed by itself, since imported units need not share characterizations.
    next_reading = (
        sa.select(probe.id)
        .where(probe.campaign_id == _units.campaign_id, probe.unit == _units.name)
        .where(probe.characterization >= marks.c.at, probe.superseded_at.is_(None))
        .order_by(probe.characterization)
        .limit(1)
    )
    ids = sa.select(next_reading.scalar_subquery()).select_from(schema.units.join(marks, sa.true()))
    ids = ids.where(_units.campaign_id == _CAMPAIGN)
    query: Any = sa.select(_r.unit, _r.characterization, _r.aging_h, _r.capacitance_f, _r.quality)
    query = query.add_columns(_r.capacitance_loss_pct, _r.esr_increase_pct)
    if one_unit:
        ids = ids.where(_units.name == sa.bindparam("unit"))
        query = with_forecast(query.add_columns(_r.esr_ohm), sa.bindparam("model"))
    lasts = sa.bindparam("lasts", expanding=True, type_=sa.Integer)
    wanted = ids.union_all(sa.select(probe.id).where(probe.id.in_(lasts)))
    return query.where(_r.id.in_(wanted)).order_by(_r.characterization, _r.id)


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
    """About `most` readings of each unit, evenly spread, with its first and its last.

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
    """Newest first."""
    query = reading_rows.current(campaign_id).where(_r.unit == unit)
    return reading_rows.fetch(connection, query.order_by(_r.characterization.desc()).limit(count))


def latest_of(
    connection: sa.Connection, campaign_id: int, quantity: Quantity
) -> dict[str, Reading]:
    """By unit, its latest reading of this quantity. See `last_reading_of`."""
    ids = sa.select(last_reading_of(quantity)).select_from(schema.units)
    ids = ids.where(_units.campaign_id == campaign_id)
    found = reading_rows.fetch(connection, sa.select(*reading_rows.COLUMNS).where(_r.id.in_(ids)))
    return {reading.unit: reading for reading in found}


def characterizations_with(
    connection: sa.Connection, campaign_id: int, quantity: Quantity
) -> list[int]:
    """The numbers of those in which any unit has this quantity, in order."""
    query = reading_rows.current(campaign_id, [_r.characterization]).distinct()
    query = query.where(reading_rows.holds(schema.unit_readings, quantity.name))
    return list(connection.scalars(query.order_by(_r.characterization)))


def latest_characterizations(
    connection: sa.Connection, campaign_id: int, first: int
) -> list[CharacterizationSummary]:
    """From number `first` on, newest first."""
    count, least = sa.func.count, sa.func.min
    query = (
        sa.select(_r.characterization, count().label("readings"))
        .add_columns(count(sa.case((_r.quality != "good", 1))).label("poor"))
        .add_columns(least(_r.aging_h).label("aging_h"), least(_r.measured_at).label("measured_at"))
        .where(_r.campaign_id == campaign_id, _r.superseded_at.is_(None))
        .where(_r.characterization >= first)
    )
    query = query.group_by(_r.characterization).order_by(_r.characterization.desc())
    return all_as(CharacterizationSummary, connection.execute(query))


def sweeps(
    connection: sa.Connection, campaign_id: int, unit: str, numbers: list[int]
) -> list[tuple[StoredSpectrum, Reading]]:
    """The sweep behind the unit's reading in each of these characterizations."""
    query = reading_rows.current(campaign_id).where(
        _r.unit == unit, _r.characterization.in_(numbers)
    )
    used = {(r.characterization, r.attempt): r for r in reading_rows.fetch(connection, query)}
    found = measurements.sweeps(connection, campaign_id, unit, *numbers)
    return [(s, reading) for s in found if (reading := used.get((s.characterization, s.attempt)))]


def transients(
    connection: sa.Connection, campaign_id: int, last: int, most: int, sources: int = 1
) -> Thinned[TransientPoint]:
    """The estimates from about `most` captures of each source, evenly spread, up to the `last`."""
    t = Transient.table.c
    stride = _stride(last // sources + 1, most)
    # The sources' captures are numbered in turn, so any run of that many holds one of each.
    firsts = [*range(0, last, stride * sources), last + 1 - sources]
    numbers = [first + offset for first in firsts for offset in range(sources)]
    query = sa.select(t.unit, t.aging_h, t.capacitance_f, t.leakage_a)
    query = query.where(t.campaign_id == campaign_id, t.capture.in_(numbers))
    return Thinned(all_as(TransientPoint, connection.execute(query.order_by(t.capture))), stride)


def _climate() -> tuple[sa.Select[Any], sa.Select[Any]]:
    c, probe, steps = schema.climate.c, schema.climate.alias().c, _steps()
    next_row = sa.select(probe.id).where(probe.campaign_id == _CAMPAIGN, probe.id >= steps.c.at)
    ids = sa.select(next_row.order_by(probe.id).limit(1).scalar_subquery()).select_from(steps)
    query = sa.select(c.id, c.measured_at, c.temperature_c, c.setpoint_c, c.humidity_pct)
    return query.where(c.campaign_id == _CAMPAIGN), query.where(c.id.in_(ids)).order_by(c.id)


_CLIMATE, _SPREAD_CLIMATE = _climate()


def recent_climate(connection: sa.Connection, campaign_id: int, count: int) -> list[ClimatePoint]:
    """Oldest first."""
    query = _CLIMATE.order_by(schema.climate.c.id.desc()).limit(count)
    return all_as(ClimatePoint, connection.execute(query, {"campaign": campaign_id}))[::-1]


def spread_climate(
    connection: sa.Connection, campaign_id: int, last: int, most: int
) -> list[ClimatePoint]:
    values = {"campaign": campaign_id}
    first = connection.execute(_CLIMATE.order_by(schema.climate.c.id).limit(1), values).one().id
    values |= {"first": first, "last": last, "stride": _stride(last - first + 1, most)}
    return all_as(ClimatePoint, connection.execute(_SPREAD_CLIMATE, values))
