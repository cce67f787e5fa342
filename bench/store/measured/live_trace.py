"""Keeps the watch's latest sample of the voltages in the store, for the dashboard's live trace.

A campaign has one such row, and each sample replaces the last. It has the form of a capture, but is
no raw data. The table is named `looks`.
"""

from datetime import datetime

import sqlalchemy as sa

from bench.store import Connection
from bench.store.db import schema
from bench.store.measured.raw import StoredCapture

_columns = schema.looks.c
_KEPT = [column.name for column in _columns if column.name not in ("id", "campaign_id")]
_WHEN = sa.select(_columns.measured_at).where(_columns.campaign_id == sa.bindparam("campaign"))


def put(connection: Connection, campaign_id: int, sample: StoredCapture) -> None:
    """Store a sample in place of the campaign's last one."""
    row = {key: value for key, value in sample.row().items() if key in _KEPT}
    update = schema.looks.update().where(_columns.campaign_id == campaign_id)
    if not connection.execute(update.values(row)).rowcount:
        connection.execute(schema.looks.insert().values(campaign_id=campaign_id, **row))


def taken_at(connection: Connection, campaign_id: int) -> datetime | None:
    """Say when the stored sample was taken, by the PC's clock even in a simulation."""
    moment: datetime | None = connection.scalar(_WHEN, {"campaign": campaign_id})
    return moment


def latest(connection: Connection, campaign_id: int) -> StoredCapture | None:
    """Fetch the stored sample, or None if the campaign has none."""
    unused = (sa.literal(0).label("number"), sa.literal("").label("instrument"))
    query = sa.select(schema.looks, *unused).where(_columns.campaign_id == campaign_id)
    row = connection.execute(query).one_or_none()
    return None if row is None else StoredCapture.from_row(row)
