"""Changes a campaign's derived rows in the store, when its readings are corrected or judged anew.

An outdated row is marked as superseded, and never deleted. `analysis/records/revision.py` decides
what to change, and holds the transaction.
"""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from bench.store import Connection
from bench.store.db import schema
from bench.store.db.bulk import MOST_PARAMETERS

_readings = schema.unit_readings
NUMBERED = (
    schema.characterizations.c.number,
    schema.spectra.c.characterization,
    schema.unit_readings.c.characterization,
    schema.unit_forecasts.c.characterization,
    schema.decisions.c.characterization,
)
"""Every column that holds the number of a characterization."""


def renumber(connection: Connection, campaign_id: int, moved: Mapping[int, int]) -> None:
    """Give characterizations, and all that refers to them, other numbers in the same order."""
    if not moved:
        return
    runs = _runs(moved)
    for column in NUMBERED:
        update = sa.update(column.table).where(column.table.c.campaign_id == campaign_id)
        # By way of negative numbers, so that no row ever takes one that another still has.
        for first, last, step in runs:
            connection.execute(
                update.where(column.between(first, last)).values({column: -column - step})
            )
        connection.execute(update.where(column < 0).values({column: -column}))


def supersede_readings(connection: Connection, ids: Sequence[int]) -> None:
    """Mark readings as outdated, including any that an operator had excluded."""
    since = sa.func.coalesce(_readings.c.superseded_at, _now())
    _update_readings(connection, ids, superseded_at=since, set_aside=None)


def set_aside(connection: Connection, ids: Sequence[int]) -> None:
    """Mark rows as excluded by an operator."""
    _update_readings(connection, ids, superseded_at=_now(), set_aside=True)


def supersede_forecasts(connection: Connection, campaign_id: int, first: int = 0) -> None:
    """Mark the forecasts as outdated, from characterization `first` on."""
    forecast = schema.unit_forecasts.c
    outdated = (
        forecast.campaign_id == campaign_id,
        forecast.superseded_at.is_(None),
        forecast.characterization >= first,
    )
    connection.execute(schema.unit_forecasts.update().where(*outdated).values(superseded_at=_now()))


def was_measured(connection: Connection, campaign_id: int, unit: str) -> bool:
    """Say whether any measurement of the unit is stored, even one that no longer counts."""
    measured = (schema.unit_readings, schema.spectra, schema.transients)
    has_rows = (
        sa.exists().where(table.c.campaign_id == campaign_id, table.c.unit == unit)
        for table in measured
    )
    return bool(connection.scalar(sa.select(sa.or_(*has_rows))))


def last_reading_id(connection: Connection, campaign_id: int) -> int | None:
    """Give the id of the campaign's newest row of readings, which every change raises."""
    query = sa.select(sa.func.max(_readings.c.id)).where(_readings.c.campaign_id == campaign_id)
    found: int | None = connection.scalar(query)
    return found


def _runs(moved: Mapping[int, int]) -> list[tuple[int, int, int]]:
    """Find the stretches of numbers that move by the same step, as (first, last, step)."""
    runs: list[tuple[int, int, int]] = []
    for old, new in sorted(moved.items()):
        if runs and runs[-1][1:] == (old - 1, new - old):
            runs[-1] = (runs[-1][0], old, new - old)
        else:
            runs.append((old, old, new - old))
    return runs


def _update_readings(connection: Connection, ids: Sequence[int], **values: Any) -> None:
    some = _readings.c.id.in_(sa.bindparam("ids", expanding=True))
    update = _readings.update().where(some).values(values)
    for first in range(0, len(ids), MOST_PARAMETERS):
        connection.execute(update, {"ids": ids[first : first + MOST_PARAMETERS]})


def _now() -> sa.BindParameter[datetime]:
    return sa.literal(datetime.now(UTC), schema.UtcDateTime())
