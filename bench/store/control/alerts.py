"""Reads and closes the alerts in the store.

An alert stays open until it is delivered, so one that a crash held up is still sent. Sending is the
runner's business, and nothing here touches the network.
"""

from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sa

from bench.store import Connection
from bench.store.campaigns.records import Alert
from bench.store.db import schema
from bench.store.db.rows import all_as

_alert = schema.alerts.c
_campaign = schema.campaigns.c


@dataclass(frozen=True)
class BenchAlert:
    """An alert, with the `name` of the campaign that raised it."""

    raised_at: datetime
    key: str
    level: str
    message: str
    closed_at: datetime | None
    name: str
    simulated: bool


def undelivered(connection: Connection, campaign_id: int) -> list[Alert]:
    """List the campaign's open alerts, oldest first."""
    query = Alert.select(campaign_id).where(_alert.closed_at.is_(None))
    return Alert.fetch(connection, query.order_by(_alert.id))


def of_bench(connection: Connection, bench: str, sent_since: datetime) -> list[BenchAlert]:
    """List the alerts of a bench's campaigns that are open, or were sent since that moment."""
    wanted = _alert.closed_at.is_(None) | (
        (_alert.outcome == "sent") & (_alert.closed_at > sent_since)
    )
    query = sa.select(_alert.raised_at, _alert.key, _alert.level, _alert.message, _alert.closed_at)
    query = query.add_columns(_campaign.name, _campaign.simulated)
    query = query.join_from(schema.alerts, schema.campaigns)
    query = query.where(_campaign.bench == bench, wanted).order_by(_alert.id)
    return all_as(BenchAlert, connection.execute(query))


def close(connection: Connection, alert: Alert, outcome: str) -> bool:
    """Record what became of an alert. Returns False if the alert has not reached the store."""
    update = schema.alerts.update().where(
        _alert.raised_at == alert.raised_at, _alert.key == alert.key
    )
    closing = update.values(closed_at=datetime.now(UTC), outcome=outcome)
    return bool(connection.execute(closing).rowcount)
