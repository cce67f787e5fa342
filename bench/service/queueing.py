"""What an operator may ask of a bench's queue: submit, restart, amend, withdraw and confirm.

Each is logged, changes only the store, and returns a receipt. The supervisor then acts on it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from bench.amending import complete
from bench.errors import InputError, suggest
from bench.service import board, holding, proposals, removed
from bench.service.aftermath import aftermath
from bench.service.board import BenchStatus
from bench.service.lab import Lab
from bench.settings.differences import Settings
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.records import Event
from bench.store.campaigns.stored import StoredCampaign
from bench.store.campaigns.writes import add_record
from bench.store.control import actions, benches, jobs, steering
from bench.store.control.jobs import Job
from bench.store.db.database import Database

_MOST_JOBS = 200  # on one bench


@dataclass(frozen=True)
class Accepted:
    """What has become of a campaign that was submitted."""

    name: str
    state: Literal["starting", "queued", "mounting"]
    message: str


def submit(lab: Lab, text: str, bench: str, mounted: bool | None = None) -> Accepted:
    """Start a new campaign on a free bench, and otherwise queue it.

    A real bench that is free takes the parts as mounted, unless `mounted` denies it or, by default,
    another campaign is unfinished there.
    """
    with actions.logged(lab.database, "submit", bench=bench) as entry:
        campaign = proposals.check(lab, text, bench).accepted()
        name = campaign.name
        entry.campaign = name
        with _deciding(lab) as connection:
            if problems := proposals.name_taken(connection, name):
                raise proposals.RefusedError(problems)
            status = board.bench_at(connection, lab.site, bench)
            if len(status.jobs) >= _MOST_JOBS:
                raise InputError(f"bench: {bench} has {_MOST_JOBS} campaigns waiting, the limit")
            if mounted is None:
                mounted = not status.unfinished
            is_ready = status.free and (status.simulated or mounted)
            state: jobs.State = "active" if is_ready else "queued"
            settings = campaign.model_dump(mode="json")
            jobs.add(connection, Job(name, lab.site, bench, state, settings=settings))
            removed.forget(connection, name)
    if state == "active":
        return Accepted(name, "starting", f"{name} is starting on {bench}.")
    if status.free:
        return Accepted(name, "mounting", f"{name} waits for its parts to be mounted on {bench}.")
    return Accepted(name, "queued", f"{name} is queued on {bench}.{_then(status)}")


def restart(database: Database, name: str, site: str | None = None) -> str:
    """Continue a campaign that is held or stands still, or reopen one that ended early.

    `site` decides if several services have a bench of its bench's name.
    """
    with (
        actions.logged(database, "restart", campaign=name) as entry,
        jobs.in_turn(database) as connection,
    ):
        job = jobs.named(connection, name)
        row = queries.campaign_named(connection, name)
        if job and job.state != "held":
            raise InputError(f"{name} is {'under way' if job.has_the_bench else 'queued'} already")
        if row and row.state == "finished" and not job and _has_had_its_hours(row):
            raise InputError(f"{name} is finished. To take it further, amend it.")
        status = board.bench_of(connection, name, site)
        entry.bench = status.stem
        return _take_up(connection, status, name, job, row)


def amend(lab: Lab, name: str, text: str, shown: Settings | None = None) -> str:
    """Give a campaign new settings. Its runner makes the bench safe, adopts them, and goes on.

    It is refused if the settings that it replaces are no longer those that were `shown`.
    """
    with actions.logged(lab.database, "amend", campaign=name) as entry:
        amendment = proposals.amendment(lab, name, text)
        name = amendment.accepted().name
        if not amendment.changes:
            raise InputError(f"these are {name}'s settings already")
        settings = amendment.accepted().model_dump(mode="json")
        with lab.database.read() as connection:
            follows = aftermath(connection, amendment.accepted())
        with _deciding(lab) as connection:
            status = board.bench_of(connection, name, lab.site)
            entry.bench = status.stem
            job = jobs.named(connection, name)
            row = queries.campaign_named(connection, name)
            standing = (job and job.settings) or (row and row.settings)
            if shown and standing and complete(standing) != shown:
                raise InputError("someone has amended it this very moment. Look it over again.")
            message = f"{name}: the amendment takes effect when it runs."
            if job is None:
                message = _take_up(connection, status, name, None, row)
            elif job.state == "active":
                message = f"{name}: the bench goes safe for a moment, and continues as amended."
            if follows.ends:
                message = f"{name} is amended. {follows.words}"
            jobs.change(connection, name, settings=settings, amends=_revision_amended(job, row))
            removed.forget(connection, name)
            _record(connection, row, "amendment", "An operator asked for an amendment")
    return message


def _revision_amended(job: Job | None, row: StoredCampaign | None) -> int | None:
    """Return the stored revision that an amendment applies to. None if it is only queued."""
    if row:
        return row.revision
    if job and job.state == "active":
        return 0  # a runner that is starting may store the campaign before it sees this
    return None


def withdraw(database: Database, name: str) -> str:
    """Take a campaign out of its queue.

    What it has measured stays, and it can be restarted. Its settings are kept too.
    """
    with (
        actions.logged(database, "remove from the queue", campaign=name) as entry,
        jobs.in_turn(database) as connection,
    ):
        job = _job(connection, name)
        entry.bench = job.bench
        status = board.bench_at(connection, job.site, job.bench)
        if job.state == "active" and (status.online or status.holder):
            raise InputError(f"{name} is under way. Stop it instead.")
        jobs.remove(connection, job.name)
        row = queries.campaign_named(connection, name)
        is_only_here = job.settings is not None and (row is None or job.settings != row.settings)
        if is_only_here:
            removed.keep(connection, job)
        if row and row.runner:
            holding.stand_still(connection, name, "Its runner died. Its bench may still be on.")
    kept = " Its settings are kept, under New campaign in the dashboard." if is_only_here else ""
    return f"{name} is out of the queue of {job.bench}.{kept}"


def confirm(database: Database, name: str | None, at: str | None = None) -> str:
    """Answer a queue's or a runner's request. Without a name there must be only one."""
    with database.read() as connection:
        waiting = [job for job in jobs.everywhere(connection) if not job.has_the_bench]
        asking = [row.name for row in benches.open_campaigns(connection) if row.prompt]
    mounting = [job.name for job in waiting if job.state == "mounting"]
    if name is None and mounting:
        names = [*mounting, *asking]
        if len(names) > 1:
            raise InputError(f"name a campaign. {suggest('', names)}")
        name = mounting[0]
    if name is not None and name in (job.name for job in waiting):
        if at:
            raise InputError(f"{name} has not begun, so no hours depend on a time. Leave it out")
        return confirm_mounted(database, name)
    return steering.send(database, name, "confirm", at=at)


def confirm_mounted(database: Database, name: str) -> str:
    """Take the operator's word that a queued campaign's parts are mounted, so that it starts.

    That is refused until its turn has come, since other parts are on the bench until then.
    """
    with (
        actions.logged(database, "confirm that the parts are mounted", campaign=name) as entry,
        jobs.in_turn(database) as connection,
    ):
        job = _job(connection, name)
        entry.bench = job.bench
        status = board.bench_at(connection, job.site, job.bench)
        if job.has_the_bench:
            raise InputError(f"{name} is not waiting for its parts")
        if status.jobs[0] != job or status.holder or status.trip or status.problem:
            raise InputError(f"{job.bench} is not free for {name} yet, so mount nothing")
        jobs.move(connection, job.name, "active")
    return f"{name} is starting on {job.bench}."


@contextmanager
def _deciding(lab: Lab) -> Iterator[Connection]:
    """Change the queues by the bench files as they are now, and then wake the supervisor."""
    lab.publish()
    with jobs.in_turn(lab.database) as connection:
        yield connection
    lab.changed.set()


def _has_had_its_hours(row: StoredCampaign) -> bool:
    planned_h = (row.planned_aging_h or 0.0) + (row.planned_rest_h or 0.0)
    return row.aging_h + row.rest_h > planned_h - 1e-3


def _job(connection: Connection, name: str) -> Job:
    if (job := jobs.named(connection, name)) is None:
        names = [each.name for each in jobs.everywhere(connection)]
        raise InputError(f"no queue holds {name[:100]!r}. {suggest(name[:100], names)}")
    return job


def _take_up(
    connection: Connection,
    status: BenchStatus,
    name: str,
    job: Job | None,
    row: StoredCampaign | None,
) -> str:
    """Give a campaign its bench again, and return a receipt.

    It goes on at once if its parts are still the ones on the bench, and otherwise through the
    queue.
    """
    if row and queries.has_live_runner(row):
        raise InputError(f"{name} is being run from a terminal. End that with Ctrl-C first.")
    if status.problem:
        raise InputError(status.problem)
    if row:
        name = row.name
    ended = row is not None and row.state in queries.ENDED_STATES
    taken = status.holder or any(each.has_the_bench and each != job for each in status.jobs)
    last = benches.last_campaign_on(connection, status.name)
    in_place = status.simulated or (last is not None and last.name == name and not ended)
    state: jobs.State = "active" if in_place and not taken else "queued"
    if job:
        jobs.move(connection, job.name, state)
    else:
        amends = row.revision if row and ended else None
        jobs.add(connection, Job(name, status.site, status.stem, state, amends=amends))
    _record(connection, row, "restart", "An operator asked for it to continue")
    if state == "active":
        return f"{name} continues on {status.stem}."
    return f"{name} is queued on {status.stem}.{_then(status)}"


def _record(connection: Connection, row: StoredCampaign | None, kind: str, message: str) -> None:
    if row is not None:
        add_record(connection, row.id, Event.of_operator(row.aging_h, kind, message))


def _then(status: BenchStatus) -> str:
    """Return the sentence that says what the operator has to do once the bench is free."""
    return "" if status.simulated else " When its turn comes, mount its parts and confirm."
