"""Reads a unit's readings from the newest back, and only as far as the caller needs them.

A unit's life and health are decided by its last few readings, however long its campaign. So the
first query fetches a few, and each further one several times as many.
"""

from collections.abc import Iterator

import sqlalchemy as sa

from bench.quantities.readings import Reading
from bench.store.campaigns import reading_rows
from bench.store.db.schema import unit_readings

_FIRST_PAGE = 3
_GROWTH = 8
_LARGEST_NUMBER = 2**31 - 1
_LARGEST_AGE_H = 1e300

_reading = unit_readings.c
_PAGE = (
    sa.select(*reading_rows.COLUMNS)
    .where(_reading.campaign_id == sa.bindparam("campaign"), _reading.unit == sa.bindparam("unit"))
    .where(_reading.superseded_at.is_(None), _reading.aging_h <= sa.bindparam("until_h"))
    .where(_reading.characterization < sa.bindparam("before"))
    .order_by(_reading.characterization.desc())
    .limit(sa.bindparam("count", type_=sa.Integer))
)


def newest_first(
    connection: sa.Connection, campaign_id: int, unit: str, until_h: float = _LARGEST_AGE_H
) -> Iterator[Reading]:
    """Yield the unit's readings that count, from the age `until_h` back."""
    whose = {"campaign": campaign_id, "unit": unit, "until_h": min(until_h, _LARGEST_AGE_H)}
    before = _LARGEST_NUMBER
    count = _FIRST_PAGE
    while True:
        rows = connection.execute(_PAGE, whose | {"before": before, "count": count}).all()
        yield from map(reading_rows.reading_of, rows)
        if len(rows) < count:
            return
        before = rows[-1].characterization
        count *= _GROWTH
