"""The watch's latest look at the stress, for the live trace. Each replaces the last."""

from datetime import datetime

import sqlalchemy as sa

from bench.store import Connection
from bench.store.db import schema
from bench.store.measured.raw import StoredCapture

_c = schema.looks.c
_KEPT = [column.name for column in _c if column.name not in ("id", "campaign_id")]
_WHEN = sa.select(_c.measured_at).where(_c.campaign_id == sa.bindparam("campaign"))


def put(connection: Connection, campaign_id: int, look: StoredCapture) -> None:
    row = {key: value for key, value in look.row().items() if key in _KEPT}
    update = schema.looks.update().where(_c.campaign_id == campaign_id)
    if not connection.execute(update.values(row)).rowcount:
        connection.execute(schema.looks.insert().values(campaign_id=campaign_id, **row))


def taken_at(connection: Connection, campaign_id: int) -> datetime | None:
    """On the PC's clock, also in a simulation."""
    moment: datetime | None = connection.scalar(_WHEN, {"campaign": campaign_id})
    return moment


def latest(connection: Connection, campaign_id: int) -> StoredCapture | None:
    unused = (sa.literal(0).label("number"), sa.literal("").label("instrument"))
    query = sa.select(schema.looks, *unused).where(_c.campaign_id == campaign_id)
    row = connection.execute(query).one_or_none()
    return None if row is None else StoredCapture.from_row(row)
