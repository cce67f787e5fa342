"""How every bench on every PC stands: who holds it, what is queued, and whether it has tripped.

It only reads the store. A *site* is one service: its PC and its folder.
"""

import socket
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

from bench.errors import InputError
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.control import jobs, trips
from bench.store.control.benches import Notice, open_campaigns, published
from bench.store.control.jobs import Job
from bench.store.db.runners import STALE_AFTER, host_of

_FORGOTTEN_AFTER = timedelta(days=30)
_LONG_AGO = datetime.min.replace(tzinfo=UTC)


@dataclass(frozen=True)
class BenchStatus(Notice):
    """What a service has published of a bench, with what the store says of its campaigns."""

    online: bool
    """Whether its service has been heard lately."""
    holder: StoredCampaign | None
    """The campaign whose runner lives, be that the service's or a terminal's."""
    jobs: list[Job]
    """Its queue, in the order in which the jobs get the bench."""
    idle_campaigns: list[StoredCampaign]
    """The campaigns that began here and have not ended, with neither a runner nor a job."""

    @property
    def pc(self) -> str:
        return host_of(self.site)

    @property
    def unfinished(self) -> list[str]:
        return [row.name for row in self.idle_campaigns]

    @property
    def free(self) -> bool:
        return not (self.problem or self.trip or self.holder or self.jobs)


def benches(connection: Connection, site: str | None = None) -> list[BenchStatus]:
    """List the benches of one site, or of all. One that is long silent and idle is left out."""
    all_jobs = sorted(jobs.everywhere(connection), key=lambda job: not job.has_the_bench)
    notices = {(each.site, each.stem): (each, seen_at) for each, seen_at in published(connection)}
    for job in all_jobs:
        problem = f"benches/{job.bench}.toml is missing"
        missing = Notice(job.site, job.bench, job.bench, False, {}, {}, problem, None)
        notices.setdefault((job.site, job.bench), (missing, _LONG_AGO))
    campaigns = open_campaigns(connection)
    statuses = []
    for notice, seen_at in notices.values():
        if site not in (None, notice.site):
            continue
        status = _status(_as_tripped(connection, notice), seen_at, all_jobs, campaigns)
        if status.jobs or datetime.now(UTC) - seen_at < _FORGOTTEN_AFTER:
            statuses.append(status)
    return statuses


def bench_at(connection: Connection, site: str, stem: str) -> BenchStatus:
    """Return the bench with this file's stem at this site, or raise InputError."""
    for status in benches(connection, site):
        if status.stem == stem:
            return status
    raise InputError(f"{site} has no bench {stem!r}")


def bench_of(connection: Connection, campaign: str, site: str | None) -> BenchStatus:
    """Find the bench of a stored or queued campaign. Among namesakes, `site` or this PC wins."""
    if job := jobs.named(connection, campaign):
        return bench_at(connection, job.site, job.bench)
    row = queries.find_campaign(connection, campaign)
    if row.bench is None:
        raise InputError(f"{row.name} holds imported data, and runs on no bench")
    found = [status for status in benches(connection) if status.name == row.bench]
    found = [each for each in found if each.site == site] or found
    found = [each for each in found if each.pc == socket.gethostname()] or found
    if len(found) != 1:
        who = "several services have" if found else "no service has"
        raise InputError(f"{row.name} ran on bench {row.bench!r}, and {who} a bench of that name")
    return found[0]


def summary(status: BenchStatus) -> dict[str, Any]:
    """Describe a bench as plain values, for JSON."""
    facts = ("name", "pc", "online", "simulated", "problem", "trip")
    return {
        "bench": status.stem,
        **{fact: getattr(status, fact) for fact in facts},
        "running": status.holder.name if status.holder else None,
        "queue": [{"name": job.name, "state": job.state, "note": job.note} for job in status.jobs],
    }


def _as_tripped(connection: Connection, notice: Notice) -> Notice:
    """Add a simulated bench's trip from the store, since it has no latch to be published."""
    if notice.simulated:
        tripped = trips.tripped_on_simulated(connection, notice.name)
        if tripped and _ran_on(notice, tripped):
            return replace(notice, trip=trips.trip_of(tripped))
    return notice


def _status(
    notice: Notice, seen_at: datetime, all_jobs: list[Job], campaigns: list[StoredCampaign]
) -> BenchStatus:
    own = [job for job in all_jobs if (job.site, job.bench) == (notice.site, notice.stem)]
    own_names = {job.name for job in own}
    with_a_job = {job.name for job in all_jobs}
    here = [
        row
        for row in campaigns
        if row.name in own_names or (row.name not in with_a_job and _ran_on(notice, row))
    ]
    holder = next(filter(queries.has_live_runner, here), None)
    present = {job.name for job in own if job.has_the_bench}
    causes = (trips.trip_of(row) for row in here if row is holder or row.name in present)
    trip = notice.trip or next(filter(None, causes), None)
    return BenchStatus(
        **vars(replace(notice, trip=trip)),
        online=abs(datetime.now(UTC) - seen_at) < STALE_AFTER,
        holder=holder,
        jobs=own,
        idle_campaigns=[row for row in here if row is not holder and row.name not in own_names],
    )


def _ran_on(notice: Notice, row: StoredCampaign) -> bool:
    """Say whether a campaign ran on this bench.

    A real bench's name is the same bench from any PC. Each PC's simulated ones are its own.
    """
    elsewhere = row.runner and host_of(row.runner) != host_of(notice.site)
    return row.bench == notice.name and not (notice.simulated and elsewhere)
