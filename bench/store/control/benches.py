"""What each service says about its benches, kept in the store for the dashboards of every PC.

A service publishes a `Notice` for each of its bench files, which holds no addresses or passwords.
The last two queries find the campaigns that occupy benches.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import UTC, datetime

import sqlalchemy as sa

from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import CAMPAIGNS, StoredCampaign
from bench.store.db import schema
from bench.store.db.rows import all_as, first_as

_bench = schema.benches.c
_campaign = schema.campaigns.c


@dataclass(frozen=True)
class Notice:
    """One bench as its service describes it. `db/schema.py` explains the fields."""

    site: str
    stem: str
    name: str
    simulated: bool
    limits: dict[str, float]
    instruments: dict[str, str]
    problem: str | None
    trip: str | None


_NOTICES = sa.select(_bench.seen_at, *(_bench[each.name] for each in fields(Notice)))
_OPEN = CAMPAIGNS.where(_campaign.state.not_in(queries.ENDED_STATES))


def publish(connection: Connection, site: str, notices: Iterable[Notice]) -> None:
    """Replace all the notices of one site, which is one service's PC and folder."""
    connection.execute(schema.benches.delete().where(_bench.site == site))
    if rows := [vars(notice) | {"seen_at": datetime.now(UTC)} for notice in notices]:
        connection.execute(schema.benches.insert(), rows)


def published(connection: Connection) -> list[tuple[Notice, datetime]]:
    """List every site's notices, each with the moment when its service last renewed it."""
    rows = connection.execute(_NOTICES.order_by(_bench.site, _bench.stem))
    return [(Notice(*row[1:]), row.seen_at) for row in rows]


def open_campaigns(connection: Connection) -> list[StoredCampaign]:
    """List the campaigns that have not ended, oldest first."""
    return all_as(StoredCampaign, connection.execute(_OPEN.order_by(_campaign.id)))


def last_campaign_on(connection: Connection, bench: str) -> StoredCampaign | None:
    """Find the campaign whose units are mounted on a bench, as far as the store knows."""
    query = CAMPAIGNS.where(_campaign.bench == bench)
    query = query.order_by(_campaign.alive_at.desc().nulls_last()).limit(1)
    return first_as(StoredCampaign, connection.execute(query))
