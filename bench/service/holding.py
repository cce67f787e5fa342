"""How a job ends, or comes to wait for a person, and how that person is told.

It writes to the store. To send alerts it takes the bench's lock, but it calls no instrument.
"""

import logging
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from bench.errors import InputError
from bench.rig import locks
from bench.runner.alerts import alert_targets, deliver_once, title_of
from bench.runner.left_on import bench_to_secure
from bench.runner.outbox import Outbox
from bench.settings.bench import Bench
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.records import Alert, Event, Level
from bench.store.campaigns.stored import StoredCampaign
from bench.store.campaigns.writes import add_record, update_campaign
from bench.store.control import jobs
from bench.store.control.jobs import Job
from bench.store.db import outfiles
from bench.store.db.database import Database

log = logging.getLogger("capbench")


def is_over(job: Job, row: StoredCampaign | None) -> bool:
    """Say whether the job's campaign has ended, and is not to be opened again.

    An ended campaign is reopened only if it had ended when that was asked for.
    """
    return row is not None and row.state in queries.ENDED_STATES and row.revision != job.amends


def drop_amendment(connection: Connection, job: Job, row: StoredCampaign, why: str) -> None:
    """Take an amendment off its job, and log why it was not adopted."""
    if jobs.named(connection, job.name) == job:  # or else a newer one has come
        jobs.change(connection, job.name, settings=None, amends=None)
    _add_event(connection, row, "warning", "not_amended", f"The amendment was not adopted: {why}")


def hold(database: Database, bench: Bench | None, name: str, why: str) -> None:
    """Hold a job, and alert the people of `bench`.

    No runner is started for the job, nor for those behind it, until an operator says so.
    """
    message = f"{why.rstrip('.')}. It stands still until an operator restarts it"
    log.error("%s: %s", name, message)
    alert = Alert(datetime.now(UTC), f"interrupted:{name}", "error", f"{name}: {message}")
    with jobs.in_turn(database) as connection:
        jobs.move(connection, name, "held", why)
        row = queries.campaign_named(connection, name)
        if row and stand_still(connection, name, why):
            _add_event(connection, row, "error", "interrupted", message)
        if row and bench:
            add_record(connection, row.id, alert)
    tell(database, bench, None if row else alert)


def stand_still(connection: Connection, name: str, alarm: str | None) -> bool:
    """Mark a campaign that has no runner as interrupted, so that no service takes it up.

    Returns whether it was marked.
    """
    row = queries.campaign_named(connection, name)
    if row is None or row.state in queries.ENDED_STATES or queries.has_live_runner(row):
        return False
    unknown = ("runner", "activity", "prompt", "next_characterization_at", "expected_end_at")
    shown = dict.fromkeys(unknown) | {"state": "interrupted", "alarm": alarm or row.alarm}
    return update_campaign(connection, row.id, shown)


def tell(database: Database | None, bench: Bench | None, alert: Alert | None) -> bool:
    """Send this alert, and those that wait in the store or a file. Say whether all have gone."""
    if bench is None:
        return True
    title = title_of(f"bench {bench.name}", bench.any_simulated)
    state_folder = outfiles.state_folder(database) if database else None
    try:
        with locks.lock_bench(bench, state_folder), Outbox(bench, database) as outbox:
            if alert:
                outbox.post(title, alert)
    except locks.InUseError:  # the outbox is its holder's, so there is one try
        if alert:
            deliver_once(bench, title, alert.message, alert.level)
        return False
    return not outbox.undelivered


def alerting_bench(path: Path, remembered: str | None = None) -> Bench | None:
    """Load the bench to send its alerts. None if it has nobody to tell.

    A mistake elsewhere in its file is no matter.
    """
    with suppress(InputError):
        bench, _ = bench_to_secure(path, remembered)
        if alert_targets(bench):
            return bench
    return None


def _add_event(
    connection: Connection, row: StoredCampaign, level: Level, kind: str, message: str
) -> None:
    add_record(connection, row.id, Event(datetime.now(UTC), row.aging_h, level, kind, message))
