"""Finds campaigns among many, at a cost that the ended ones hardly add to."""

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

_c = schema.campaigns.c
_u = schema.units.c
_ENDED = _c.state.in_(queries.ENDED_STATES)
_LISTED = _c.archived_at.is_(None) | _c.state.in_(queries.LIVE_STATES)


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
    query = sa.select(what).where(table.c.campaign_id == _c.id, *only)
    return query.scalar_subquery().label(f"of_{table.name}")


def _statuses_query() -> sa.Select[Any]:
    events, commands, alerts = schema.events, schema.commands, schema.alerts
    newest = sa.select(_c.id).where(_ENDED, _LISTED).order_by(_c.id.desc()).correlate(None)
    signs = (
        _of_each(events, sa.func.max(events.c.id)),
        _of_each(commands, sa.func.count(), commands.c.done_at.is_(None)),
        _of_each(alerts, sa.func.count(), alerts.c.closed_at.is_(None)),
    )
    plain = columns_for(CampaignStatus, schema.campaigns)
    wanted = (~_ENDED & _LISTED) | _c.id.in_(newest.limit(sa.bindparam("ended", type_=sa.Integer)))
    return sa.select(*plain, *signs).where(wanted).order_by(_c.id.desc())


_STATUSES = _statuses_query()
_COUNTS = sa.select(_c.state, sa.func.count(), sa.func.count(_c.archived_at))
_COUNTS = _COUNTS.where(_ENDED | ~_LISTED).group_by(_c.state)
_b = schema.benches.c
_TRIPPED = sa.select(_b.site, _b.stem, _b.name, _b.trip).where(_b.trip.is_not(None)).order_by(_b.id)


def current_statuses(connection: Connection, ended: int) -> list[StatusWithCounts]:
    """Each unfinished campaign and the last `ended` others, newest first, without settings."""
    return all_as(StatusWithCounts, connection.execute(_STATUSES, {"ended": ended}))


def count_ended(connection: Connection) -> Counter[str]:
    """By state, and apart from those as "archived"."""
    counts = Counter[str]()
    for state, number, archived in connection.execute(_COUNTS):
        counts += Counter({state: number - archived, "archived": archived})
    return counts


def tripped_benches(connection: Connection) -> list[TrippedBench]:
    return all_as(TrippedBench, connection.execute(_TRIPPED))


def is_archived(row: CampaignStatus) -> bool:
    """One that is under way again is never hidden."""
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
        now = queries.summary(row)["state"]
        if state not in (None, "", now) or (is_archived(row) and not archived):
            continue
        if _matches(terms, row.settings, units.get(row.id, ()), row.name, row.bench or "", now):
            found.append(row)
    return found


def search_queues(connection: Connection, words: str) -> list[jobs.Job]:
    """Those that have not begun."""
    terms = terms_of(words)
    return [
        job
        for job in jobs.everywhere(connection)
        if job.settings and queries.campaign_named(connection, job.name) is None
        if _matches(
            terms, job.settings, job.settings.get("units", ()), job.name, job.bench, "queued"
        )
    ]


def unused_name(connection: Connection, name: str) -> str:
    """`name`, or else it with the next free number."""
    used = {*connection.scalars(sa.select(_c.name).union(sa.select(schema.jobs.c.name)))}
    stem = re.sub(r"-\d{1,2}$", "", name)[:90]
    numbered = (f"{stem}-{number}" for number in count(2))
    return next(each for each in numbered if each not in used) if name in used else name


def _unit_names(connection: Connection) -> dict[int, list[str]]:
    """By the id of their campaign."""
    names: dict[int, list[str]] = {}
    for campaign_id, name in connection.execute(sa.select(_u.campaign_id, _u.name)):
        names.setdefault(campaign_id, []).append(name)
    return names


def _matches(
    terms: Sequence[Term], settings: Mapping[str, Any], units: Collection[str], *more: str
) -> bool:
    if not terms:
        return True
    campaign = Searchable.of(settings, units, *more)
    return all(term.is_in(campaign) for term in terms)
