"""What an operator may do to one of this PC's benches: make it safe, clear it, test its alerts.

Each action is logged in the store. `make_safe` switches the instruments off, and `clear` deletes
the latch.
"""

import time
from contextlib import suppress

from bench.campaign.progress import load_progress
from bench.errors import InputError, StoreUnavailableError
from bench.rig.latch import Latch
from bench.runner import clearing, securing
from bench.runner.alerts import send_test
from bench.runner.securing import Secured
from bench.service import board, holding
from bench.service.bench_folder import pick
from bench.service.lab import Lab
from bench.store.campaigns import queries
from bench.store.control import actions, jobs, steering, trips

_RUNNER_PATIENCE_S = 20.0


def make_safe(lab: Lab, bench: str) -> Secured:
    """Make a bench safe. A running campaign trips, and one that is about to run is held.

    The instruments come first, so that a store that is away delays nothing. A bench whose file is
    gone or spoilt is made safe as it was last known.
    """
    file = pick(lab.benches.last_known(), bench)
    secured = securing.secure(file.path, remembered=file.text)
    with (
        suppress(InputError, StoreUnavailableError),
        actions.logged(lab.database, "make safe", bench=bench) as entry,
    ):
        lab.publish()
        with jobs.in_turn(lab.database) as connection:
            status = board.bench_at(connection, lab.site, bench)
            if holder := status.holder:
                entry.campaign = holder.name
                if status.simulated:  # it has no latch
                    steering.ask_to_trip(connection, holder, securing.REQUESTED)
            elif status.jobs and status.jobs[0].state == "active":
                name = status.jobs[0].name
                entry.campaign = name
                jobs.move(connection, name, "held", securing.REQUESTED.capitalize())
                holding.stand_still(connection, name, secured.verdict if secured.problems else None)
        if holder and status.simulated:
            return _once_tripped(lab, bench, holder.name)
    return secured


def _once_tripped(lab: Lab, bench: str, campaign: str) -> Secured:
    """Wait for a simulated bench's runner to trip, and say how the bench stands."""
    give_up_at = time.monotonic() + _RUNNER_PATIENCE_S
    while time.monotonic() < give_up_at:
        with lab.database.read() as connection:
            row = queries.find_campaign(connection, campaign)
        trip = (row.progress or {}).get("trip")
        if trip or row.state in queries.ENDED_STATES:
            said = {"runner": f"{campaign} has switched the simulated instruments off"}
            problems = load_progress(row.progress).unconfirmed
            return Secured(row.bench or bench, True, problems, said, trip)
        time.sleep(0.1)
    return Secured(bench, True, [f"the runner of {campaign} has not answered yet"])


def clear(lab: Lab, bench: str) -> str:
    """Clear a bench's trip. Its queue goes on, and so does a tripped campaign with a runner."""
    with actions.logged(lab.database, "clear the trip", bench=bench):
        loaded = lab.file(bench).usable
        lab.publish()
        with lab.database.read() as connection:
            status = board.bench_at(connection, lab.site, bench)
            present = [queries.campaign_named(connection, job.name) for job in status.jobs[:1]]
            rows = [status.holder, *present]
            if status.simulated:
                rows.append(trips.tripped_on_simulated(connection, status.name))
            else:
                rows += status.idle_campaigns
        tripped = {row.name for row in rows if row and trips.trip_of(row)}
        said = [clearing.clear_campaign(lab.database, name) for name in sorted(tripped)]
        if not said or (status.holder is None and Latch.of(loaded).read()):
            said = [clearing.clear_bench(lab.database, loaded)]
        lab.publish()
    lab.changed.set()
    return " ".join(said)


def send_test_alert(lab: Lab, bench: str) -> dict[str, bool]:
    """Send a test alert. Returns whether each address took it, by its key in the bench file."""
    with actions.logged(lab.database, "test alert", bench=bench):
        return send_test(lab.file(bench).usable)
