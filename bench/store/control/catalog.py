"""Lists and searches the campaigns of a store, both started and queued. It only reads.

The overview asks for `current_statuses` and `count_ended` every few seconds, so those cost hardly
more in a store with thousands of ended campaigns.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import sqlalchemy as sa

from bench.errors import InputError, suggest
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import CampaignStatus, StoredCampaign
from bench.store.control import jobs
from bench.store.control.search_terms import Searchable, Term, terms_of
from bench.store.db import schema
from bench.store.db.rows import all_as, columns_for

STATES = ("queued", *queries.LIVE_STATES, "interrupted", "stale", *queries.ENDED_STATES)

_campaign = schema.campaigns.c
_unit = schema.units.c
_ENDED = _campaign.state.in_(queries.ENDED_STATES)
_LISTED = _campaign.archived_at.is_(None) | _campaign.state.in_(queries.LIVE_STATES)


@dataclass(frozen=True)
class StatusWithCounts(CampaignStatus):
    """A status that also changes whenever the campaign's events, commands or alerts do."""

    last_event: int | None
    waiting_commands: int
    open_alerts: int


@dataclass(frozen=True)
class TrippedBench:
    """A bench that its service reports as tripped. `trip` is the cause."""

    site: str
    stem: str
    name: str
    trip: str


def _of_each(table: sa.Table, what: Any, *only: sa.ColumnElement[bool]) -> sa.Label[Any]:
    """Make a subquery that aggregates each campaign's rows in one table."""
    query = sa.select(what).where(table.c.campaign_id == _campaign.id, *only)
    return query.scalar_subquery().label(f"of_{table.name}")


def _statuses_query() -> sa.Select[Any]:
    events = schema.events
    commands = schema.commands
    alerts = schema.alerts
    counts = (
        _of_each(events, sa.func.max(events.c.id)),
        _of_each(commands, sa.func.count(), commands.c.done_at.is_(None)),
        _of_each(alerts, sa.func.count(), alerts.c.closed_at.is_(None)),
    )
    last_ended = (
        sa.select(_campaign.id)
        .where(_ENDED, _LISTED)
        .order_by(_campaign.id.desc())
        .correlate(None)
        .limit(sa.bindparam("ended", type_=sa.Integer))
    )
    wanted = (~_ENDED & _LISTED) | _campaign.id.in_(last_ended)
    status = columns_for(CampaignStatus, schema.campaigns)
    return sa.select(*status, *counts).where(wanted).order_by(_campaign.id.desc())


_STATUSES = _statuses_query()
_COUNTS = sa.select(_campaign.state, sa.func.count(), sa.func.count(_campaign.archived_at))
_COUNTS = _COUNTS.where(_ENDED | ~_LISTED).group_by(_campaign.state)
_bench = schema.benches.c
_TRIPPED = (
    sa.select(_bench.site, _bench.stem, _bench.name, _bench.trip)
    .where(_bench.trip.is_not(None))
    .order_by(_bench.id)
)


def current_statuses(connection: Connection, ended: int) -> list[StatusWithCounts]:
    """List each unfinished campaign and the last `ended` others, newest first."""
    return all_as(StatusWithCounts, connection.execute(_STATUSES, {"ended": ended}))


def count_ended(connection: Connection) -> Counter[str]:
    """Count the ended campaigns by state. Hidden ones are counted apart, as "archived"."""
    counts = Counter[str]()
    for state, number, archived in connection.execute(_COUNTS):
        counts += Counter({state: number - archived, "archived": archived})
    return counts


def tripped_benches(connection: Connection) -> list[TrippedBench]:
    return all_as(TrippedBench, connection.execute(_TRIPPED))


def is_archived(row: CampaignStatus) -> bool:
    """Say whether lists hide this campaign. One that is under way again is never hidden."""
    return row.archived_at is not None and row.state not in queries.LIVE_STATES


def search(
    connection: Connection, words: str = "", state: str | None = None, *, archived: bool = False
) -> list[StoredCampaign]:
    """List the campaigns that answer to every word, oldest first. See `search_terms`."""
    if state and state not in STATES:
        raise InputError(f"{state!r} is not a state. {suggest(state, STATES)}")
    terms = terms_of(words)
    units = _unit_names(connection) if terms else {}
    found = []
    for row in queries.all_campaigns(connection):
        own_state = queries.summary(row)["state"]
        if state and state != own_state:
            continue
        if is_archived(row) and not archived:
            continue
        texts = (row.name, row.bench or "", own_state)
        if _matches(terms, row.settings, units.get(row.id, ()), *texts):
            found.append(row)
    return found


def search_queues(connection: Connection, words: str) -> list[jobs.Job]:
    """List the queued campaigns that answer to every word, and have not begun."""
    terms = terms_of(words)
    found = []
    for job in jobs.everywhere(connection):
        if not job.settings or queries.campaign_named(connection, job.name) is not None:
            continue
        units = job.settings.get("units", ())
        if _matches(terms, job.settings, units, job.name, job.bench, "queued"):
            found.append(job)
    return found


def unused_name(connection: Connection, name: str) -> str:
    """Give `name` if no campaign or job has it, and else the name with the next free number."""
    names = sa.select(_campaign.name).union(sa.select(schema.jobs.c.name))
    used = set(connection.scalars(names))
    if name not in used:
        return name
    stem = re.sub(r"-\d{1,2}$", "", name)[:90]
    numbered = (f"{stem}-{number}" for number in count(2))
    return next(each for each in numbered if each not in used)


def _unit_names(connection: Connection) -> dict[int, list[str]]:
    """Fetch the names of all units, by the id of their campaign."""
    names: dict[int, list[str]] = {}
    for campaign_id, name in connection.execute(sa.select(_unit.campaign_id, _unit.name)):
        names.setdefault(campaign_id, []).append(name)
    return names


def _matches(
    terms: Sequence[Term], settings: Mapping[str, Any], units: Collection[str], *more: str
) -> bool:
    if not terms:
        return True
    campaign = Searchable.of(settings, units, *more)
    return all(term.is_in(campaign) for term in terms)
