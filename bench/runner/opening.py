"""The way into a run. However it fails, real instruments are made safe, or the user is told.

It opens the store. After a refused start it takes the bench's lock, switches everything off, and
may send an alert.
"""

import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from bench.errors import InputError, StoreUnavailableError
from bench.rig import locks
from bench.runner import claim, left_on
from bench.runner.alerts import title_of
from bench.runner.outbox import Outbox
from bench.runner.securing import Secured, secure_held
from bench.runner.standby import Standby
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.store.campaigns.records import Alert
from bench.store.db.database import Database, open_database
from drivers.clock import Clock

log = logging.getLogger("capbench")
Where = str | os.PathLike[str] | None
"""A store as `--db` names it. None is the default one."""
_LONGEST_WAIT_S = 60.0
_RETRY_S = 5.0


def open_patiently(
    db: Where, campaign: Campaign, bench: Bench, clock: Clock, interrupt: threading.Event
) -> Database:
    """Open the store, and watch the bench while waiting for it.

    After a power cut the server may be slower to start than this PC.
    """
    if bench.any_simulated:
        return open_database(db, create=True)
    patience_s = min(bench.file.safety.store_patience_s, _LONGEST_WAIT_S)
    give_up_s = clock.monotonic() + patience_s
    is_first_try = True
    with Standby(campaign, bench, clock) as standby:
        while True:
            try:
                return open_database(db, create=True)
            except StoreUnavailableError as error:
                standby.refuse_if_tripped()
                if interrupt.is_set() or clock.monotonic() >= give_up_s:
                    raise
                if is_first_try:
                    log.warning("Waiting up to %.0f s for the store: %s", patience_s, error)
            is_first_try = False
            standby.begin()
            clock.sleep(min(_RETRY_S, patience_s))


@contextmanager
def safe_if_refused(bench_path: Path, db: Where, clock: Clock | None) -> Iterator[None]:
    """Make the bench safe if the block fails, and add to the error how it stands.

    The block must have let go of the bench by the time that it fails.
    """
    try:
        yield
    except BaseException as error:
        text = str(error) or "Interrupted"
        if isinstance(error, StoreUnavailableError):
            text = f"the database is unavailable: {error}"
        state = leave_safe(bench_path, db, clock, f"A restart was refused: {text}")
        if state is None:
            raise
        if not isinstance(error, InputError | StoreUnavailableError):
            log.error(state)
            raise
        raise InputError(f"{text}\n{state}") from error


def leave_safe(
    bench_path: Path, db: Where, clock: Clock | None, why: str, remembered: str | None = None
) -> str | None:
    """Make safe a bench on which no runner can start, and say how it stands.

    Gives None if it is simulated or another runner's. `why` opens the alert that is sent if a
    runner had left it on. `remembered` is an earlier text of its file.
    """
    try:
        bench, problems = left_on.bench_to_secure(bench_path, remembered)
    except InputError:
        return (
            "No instrument was reached, so none was made safe. If a campaign was running there, "
            "its source and its chamber may STILL BE ON."
        )
    if bench.all_simulated and not problems:
        return None
    try:
        with locks.lock_bench(bench):
            _refuse_if_run_from_afar(bench, db)
            secured = secure_held(bench, problems, clock)
            if any(problem in why for problem in secured.problems):
                new = [problem for problem in secured.problems if problem not in why]
                secured = replace(secured, problems=[*new, "those named above were not reached"])
            _tell_once(bench, why, secured)
    except locks.InUseError:
        return None
    except InputError as error:
        return f"The bench was NOT made safe, and may STILL BE ON: {error}"
    return secured.verdict


def _refuse_if_run_from_afar(bench: Bench, db: Where) -> None:
    """Raise InUseError if the store says that another PC is running this bench."""
    try:
        with open_database(db) as database, database.read() as connection:
            claim.refuse_other_runners(connection, None, bench)
    except locks.InUseError:
        raise
    except (InputError, StoreUnavailableError):
        return  # the store cannot say


def _tell_once(bench: Bench, why: str, secured: Secured) -> None:
    """Send an alert if a runner has died here, and note that it was sent.

    It goes only once, since a service may repeat the refused command for days.
    """
    if left_on.is_marked_live(bench) and bench.file.alerts.urls:
        title = title_of(f"bench {bench.name}", bench.any_simulated)
        alert = Alert(datetime.now(UTC), "interrupted", "error", f"{why}\n{secured.verdict}")
        with suppress(InputError, OSError), Outbox(bench, None) as outbox:
            outbox.post(title, alert)
    left_on.mark_seen_to(bench, safe=not secured.problems)
