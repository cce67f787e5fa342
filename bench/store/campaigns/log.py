"""Reads a campaign's event log from the store, newest first and a page at a time."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from bench.store import Connection
from bench.store.db import schema
from bench.store.db.rows import all_as

_event = schema.events.c


@dataclass(frozen=True)
class LoggedEvent:
    """An event as the log shows it. A later one has a higher `id`."""

    id: int
    at: datetime
    aging_h: float
    level: str
    kind: str
    unit: str | None
    message: str
    origin: str | None
    """Where a person acted from, if a person did."""


def events(
    connection: Connection,
    campaign_id: int,
    count: int | None,
    before: int | None = None,
    apart_from: Collection[str] = (),
    **equal: str | None,
) -> list[LoggedEvent]:
    """List at most `count` events, newest first.

    `before` is the id of an event, and keeps only older ones. `equal` may give a `unit`, `kind` or
    `level`. The kinds in `apart_from` are left out, unless they are errors.
    """
    query = sa.select(
        _event.id, _event.at, _event.aging_h, _event.level, _event.kind, _event.unit, _event.message
    )
    query = query.add_columns(_event.detail["origin"].as_string().label("origin"))
    for name, value in equal.items():
        if value is not None:
            query = query.where(_event[name] == value)
    if before is not None:
        query = query.where(_event.id < before)
    if apart_from:
        query = query.where(_event.kind.not_in(apart_from) | (_event.level == "error"))
    query = query.where(_event.campaign_id == campaign_id).order_by(_event.id.desc()).limit(count)
    return all_as(LoggedEvent, connection.execute(query))


def problems(
    connection: Connection, campaign_id: int, count: int, before: int | None
) -> list[LoggedEvent]:
    """List at most `count` warnings and errors, newest first."""
    # Asked for apart, each level comes straight from an index.
    warnings = events(connection, campaign_id, count, before, level="warning")
    errors = events(connection, campaign_id, count, before, level="error")
    return sorted(warnings + errors, key=lambda event: -event.id)[:count]
