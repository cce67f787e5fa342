"""Changes a stored campaign all or nothing, with the long work done before the store is locked.

This is optimistic concurrency. A change is drafted from what one transaction read, and is written
only if a fingerprint of that data is still the same. So running campaigns wait only for the write.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol, TypeVar

from bench.analysis.records.review import Review
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.records import Decision
from bench.store.campaigns.stored import StoredCampaign
from bench.store.campaigns.writes import lock_campaign
from bench.store.measured import excerpts, revising

Result = TypeVar("Result")
_HOPEFUL_TRIES = 3


class Store(Protocol):
    """A database, or a runner's journal."""

    def read(self) -> AbstractContextManager[Connection]: ...

    def write(self) -> AbstractContextManager[Connection]: ...


def revise(store: Store, draft: Callable[[Connection], tuple[Review | None, Result]]) -> Result:
    """Let `draft` work out a change by reading alone, and store it if its campaign is unchanged.

    `draft` returns the review to store, or None if there is nothing to, and its own result. If
    someone else has changed the campaign meanwhile, it is called again. A campaign that never
    holds still for long enough is revised under the lock.
    """
    for _ in range(_HOPEFUL_TRIES):
        with store.read() as connection:
            review, result = draft(connection)
            if review is None:
                return result
            name = review.ledger.campaign.name
            seen = _fingerprint(connection, queries.campaign_named(connection, name))
        review.make_ready()
        with store.write() as connection:
            now = lock_campaign(connection, name)
            if _fingerprint(connection, now) == seen:
                review.store(connection)
                return result
    with store.write() as connection:
        lock_campaign(connection, name)
        review, result = draft(connection)
        if review:
            review.make_ready()
            review.store(connection)
    return result


def _fingerprint(connection: Connection, campaign: StoredCampaign | None) -> list[object]:
    """Collect all that a review rests on. A runner's heartbeat is no part of it."""
    if campaign is None:
        return []
    progress = campaign.progress or {}
    return [
        campaign.uid,
        campaign.settings,
        campaign.runner,
        campaign.state in queries.ENDED_STATES,
        campaign.revision if campaign.state == "imported" else None,
        progress.get("characterizations"),
        progress.get("pending") is None,
        revising.last_reading_id(connection, campaign.id),
        excerpts.stored_units(connection, campaign.id),
        Decision.all_of(connection, campaign.id),
    ]
