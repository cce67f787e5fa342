"""Moves a bench's queue on, by changing the jobs in the store. It starts no process.

Call it within `jobs.in_turn`, and only while the service has no runner on that bench.
"""

import socket
from datetime import UTC, datetime, timedelta

from bench.service import holding
from bench.service.board import BenchStatus
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.control import benches, jobs, steering
from bench.store.control.jobs import Job
from bench.store.db.runners import host_of

BACK_OFF_S = (0.0, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0)
"""The wait before each start in a row that gets nowhere. After the last, the job is given up."""
_HEADWAY_H = 0.25  # a runner that has added this many hours has got somewhere
_LONGEST_ABANDONED = timedelta(days=1)  # after that, a person must say that the parts are mounted


def advance(connection: Connection, status: BenchStatus) -> Job | None:
    """Remove the jobs that are over, move the first one on, and return it as it then stands."""
    waiting = [job for job in status.jobs if not _retired(connection, status, job)]
    if not (waiting and waiting[0].has_the_bench) and (row := abandoned(connection, status)):
        return _adopt(connection, status, row)
    if not waiting:
        return None
    front = waiting[0]
    for job in waiting[1:]:
        if job.state == "mounting":
            jobs.move(connection, job.name, "queued")
    if front.state == "held" and _asked_to_stop(connection, front):
        jobs.move(connection, front.name, "active")
    elif not front.has_the_bench:
        state = _state_at_the_front(status)
        if state != front.state:
            jobs.move(connection, front.name, state)
    elif front.attempts and _hours(connection, front) - (front.attempt_h or 0.0) >= _HEADWAY_H:
        jobs.change(connection, front.name, attempts=0)
    return jobs.named(connection, front.name)


def _state_at_the_front(status: BenchStatus) -> jobs.State:
    """Return the state of a job whose turn has come. Real parts must be mounted first."""
    if status.holder or status.trip or status.problem:
        return "queued"
    return "active" if status.simulated else "mounting"


def count_attempt(connection: Connection, job: Job) -> None:
    """Count a start before it is made, so that a runner that takes the PC down counts too."""
    jobs.change(connection, job.name, attempts=job.attempts + 1, attempt_h=_hours(connection, job))


def abandoned(connection: Connection, status: BenchStatus) -> StoredCampaign | None:
    """Find a campaign whose terminal on this PC died. One ended with Ctrl-C is left alone."""
    if status.holder or status.problem:
        return None
    for row in status.idle_campaigns:
        recorded = row.bench_settings or {}
        drivers = {role: (recorded.get(role) or {}).get("driver") for role in status.instruments}
        if (
            row.state in queries.LIVE_STATES
            and host_of(row.runner or "") == socket.gethostname()
            and drivers == status.instruments
            and (status.simulated or _was_last(connection, row))
        ):
            return row
    return None


def _was_last(connection: Connection, row: StoredCampaign) -> bool:
    last = benches.last_campaign_on(connection, row.bench or "")
    return last is not None and last.id == row.id


def _adopt(connection: Connection, status: BenchStatus, row: StoredCampaign) -> Job:
    """Give an abandoned campaign a job.

    The job dates from the runner's last sign of life, so that what came after it counts.
    """
    alive_at = row.alive_at or row.created_at
    job = Job(row.name, status.site, status.stem, "active", changed_at=alive_at)
    if not status.simulated and datetime.now(UTC) - alive_at > _LONGEST_ABANDONED:
        note = f"Its terminal fell silent on {alive_at:%Y-%m-%d}. Are its parts still mounted?"
        job = Job(row.name, status.site, status.stem, "held", note)
    jobs.add(connection, job)
    return job


def _retired(connection: Connection, status: BenchStatus, job: Job) -> bool:
    """Remove a job whose campaign has ended, or was held and is now run from a terminal.

    Returns whether it was removed.
    """
    if (row := queries.campaign_named(connection, job.name)) is None:
        return False
    taken_over = job.state == "held" and status.holder and status.holder.name == job.name
    ran_since = row.alive_at is not None and row.alive_at > job.changed_at
    if not (holding.is_over(job, row) or (taken_over and ran_since)):
        return False
    if job.settings not in (None, row.settings):
        holding.drop_amendment(connection, job, row, f"the campaign was {row.state} by then")
    jobs.remove(connection, job.name)
    return True


def _asked_to_stop(connection: Connection, job: Job) -> bool:
    """Say whether a `stop` is waiting for this job's campaign.

    Only a runner can end a campaign, and it obeys before it applies any stress.
    """
    row = queries.campaign_named(connection, job.name)
    commands = steering.waiting_commands(connection, row.id) if row else []
    return any(each.name == "stop" and each.issued_at > job.changed_at for each in commands)


def _hours(connection: Connection, job: Job) -> float:
    row = queries.campaign_named(connection, job.name)
    return float(row.aging_h + row.rest_h) if row else 0.0
