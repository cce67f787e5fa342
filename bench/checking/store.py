"""Whether the store would take this campaign.

It reads the store and the bench's latch, and asks no instrument. A store that does not exist yet is
not made.
"""

import os
import socket
from collections.abc import Iterator
from pathlib import Path

from bench.errors import InputError, StoreUnavailableError
from bench.preflight.estimate import existing_parent
from bench.preflight.findings import Finding, any_failed
from bench.preflight.review import review
from bench.runner import claim, clearing
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.control import benches, jobs
from bench.store.db.database import Database, open_database
from bench.store.db.runners import host_of


def check_store(
    store: Database, db: str | os.PathLike[str] | None, campaign: Campaign, path: Path, bench: Bench
) -> list[Finding]:
    """Return the store's own findings, and the pre-flight's that need no instrument.

    Raises InputError if another PC is running this bench, which must then be left alone.
    """
    try:
        if _is_new(store):
            clearing.refuse_tripped_bench(None, campaign.name, bench)
            return _together([_judge_new(store)], review(campaign, bench, None, store.path))
        database = open_database(db)
    except (InputError, StoreUnavailableError) as error:
        unread = review(campaign, bench, None, store.path)
        unaffected = (each for each in unread if each.key != "forecast.history")
        return [Finding("access", "store", "failed", str(error)), *unaffected]
    with database, database.read() as connection:
        claim.refuse_other_runners(connection, campaign.name, bench)
        findings = list(_judge(connection, str(store), campaign, path, bench))
        reviewed = review(campaign, bench, connection, store.path)
    try:
        with open_database(db, create=True) as writable:  # refused if a run could not write
            if writable.is_old():
                message = f"{store} is from an earlier release, and the run will upgrade it"
                findings.append(Finding("access", "store", "warning", message))
    except (InputError, StoreUnavailableError) as error:
        findings = [Finding("access", "store", "failed", str(error))]
    return _together(findings, reviewed)


def _together(of_store: list[Finding], reviewed: list[Finding]) -> list[Finding]:
    """Join the store's findings and the pre-flight's.

    The store must not say that a campaign will start, if the pre-flight would refuse it.
    """
    if any_failed(reviewed):
        of_store = [each for each in of_store if each.status != "ok"]
    return [*of_store, *reviewed]


def _is_new(store: Database) -> bool:
    if store.path is None:
        return store.is_blank()
    if os.path.isfile(store.path):  # noqa: PTH113 (it never raises)
        return store.path.stat().st_size == 0
    return not os.path.lexists(store.path)


def _judge_new(store: Database) -> Finding:
    if store.path:
        folder = existing_parent(store.path)
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            message = f"{store} cannot be made in {folder}. Choose another --db"
            return Finding("access", "store", "failed", message)
    return Finding("campaign", "store", "ok", f"it will start in the new store {store}")


def _judge(
    connection: Connection, store: str, campaign: Campaign, path: Path, bench: Bench
) -> Iterator[Finding]:
    """Say what a run would do with the campaign in this store: start, continue or refuse."""
    row = queries.campaign_named(connection, campaign.name)
    yield from _occupants(connection, campaign, bench)
    try:
        clearing.refuse_tripped_bench(connection, campaign.name, bench)
    except InputError as error:
        yield Finding("campaign", "store", "failed", str(error))
    if row is None:
        yield Finding("campaign", "store", "ok", f"it will start in {store}")
        return
    stands = f"it is {row.state} at {row.aging_h:.1f} h in {store}"
    try:
        changes = claim.changes_to_adopt(row, campaign, path, bench, amending=True)
    except InputError as error:
        yield Finding("campaign", "store", "failed", " ".join(str(error).split()))
        return
    if changes:
        message = f"{stands}. These changes need `run --amend`: {'; '.join(changes)}"
        yield Finding("campaign", "store", "warning", message)
    elif row.state in queries.ENDED_STATES:
        yield Finding("campaign", "store", "warning", f"{stands}. A new test needs a new `name`")
    else:
        yield Finding("campaign", "store", "ok", f"{stands}, and will continue")


def _occupants(connection: Connection, campaign: Campaign, bench: Bench) -> Iterator[Finding]:
    """Yield a failure if a campaign is running on this bench from this PC.

    A service keeps a campaign's place between two of its runners, so its active job counts too.
    """
    host = socket.gethostname()
    names = [
        row.name
        for row in benches.open_campaigns(connection)
        if row.bench == bench.name or row.name == campaign.name
        if queries.has_live_runner(row) and host_of(row.runner or "") == host
    ]
    places = {
        (notice.site, notice.stem)
        for notice, _ in benches.published(connection)
        if notice.name == bench.name
    }
    names += (
        job.name
        for job in jobs.everywhere(connection)
        if (job.site, job.bench) in places and host_of(job.site) == host
        if job.state == "active" and job.name != campaign.name
    )
    if names:
        message = f"it is busy: {names[0]} is running. Wait for its end, or queue this campaign"
        yield Finding("state", "bench", "failed", message)
