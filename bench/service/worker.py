"""A runner of the service: it runs one job, and obeys what the store says about that job.

It runs in a child process, and drives the engine as `capbench run` does. So it may touch the
instruments, the store and the bench's files.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from bench.campaign.engine import Engine
from bench.errors import InputError, StoreUnavailableError
from bench.rig import locks
from bench.runner import opening, securing
from bench.runner.start import drive, open_engine
from bench.service import holding
from bench.service.processes import watching_for_stop
from bench.settings.campaign import Campaign
from bench.settings.salvage import salvage_bench
from bench.store import Connection, StatementError
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.control import benches, jobs
from bench.store.control.jobs import Job
from bench.store.db import outfiles
from bench.store.db.database import Database, open_database

_POLL_S = 1.0
_BUSY_RETRY_S = 5.0


def carry_out(folder: Path, stem: str, db: str, name: str, speed: float | None) -> None:
    """Run the job of this name, until it ends or is held, or the service is stopped."""
    path = folder / "benches" / f"{stem}.toml"
    with open_database(db) as database, watching_for_stop(folder) as is_told_to_stop:
        worker = _Worker(is_told_to_stop, path, db, database, name, speed)
        while not is_told_to_stop() and worker.run_once():
            pass


def secure(path: str, remembered: str | None, db: str, why: str) -> str:
    """Make the bench safe, and say how it stands. The text is empty if another runner has it."""
    return opening.leave_safe(Path(path), db, None, why, remembered) or ""


class _Worker:
    """Runs one job's campaign, and runs it again after each amendment."""

    def __init__(
        self,
        is_told_to_stop: Callable[[], bool],
        path: Path,
        db: str,
        database: Database,
        name: str,
        speed: float | None,
    ) -> None:
        self._is_told_to_stop = is_told_to_stop
        self._path = path
        self._db = db
        self._database = database
        self._name = name
        self._speed = speed
        self._cause: str | None = None  # why the engine was interrupted, if not by a signal

    def run_once(self) -> bool:
        """Run the campaign until it ends or is interrupted, and say whether to run it again."""
        with self._database.read() as connection:
            job = jobs.named(connection, self._name)
            row = queries.campaign_named(connection, self._name)
            if job is None or job.state != "active" or holding.is_over(job, row):
                return False
            objection = self._objection(connection, job)
        if objection:
            return self._hold(objection)
        campaign = Campaign.model_validate(job.settings or (row and row.settings))
        amending = job.amends is not None
        opened = open_engine(campaign, self._path, self._db, speed=self._speed, amending=amending)
        with ExitStack() as stack:
            try:
                engine = stack.enter_context(opened)
            except InputError as error:
                return self._refused(job, row, error)
            if engine is None:
                return False
            with self._following(job, engine):
                drive(engine, lambda: self._cause or "Interrupted")
        if not engine.mishaps.problems:
            with jobs.in_turn(self._database) as connection:
                jobs.change(connection, self._name, attempts=0)
        return self._cause is not None and not engine.ended

    def _objection(self, connection: Connection, job: Job) -> str | None:
        """Say what has happened to a real bench since this job was told to run, if anything."""
        try:
            bench, _ = salvage_bench(self._path)
        except InputError:
            return None  # the start is refused, and says why
        if bench.all_simulated:
            return None

        def since(moment: datetime | None) -> bool:
            return moment is not None and job.changed_at < moment < datetime.now(UTC)

        last = benches.last_campaign_on(connection, bench.name)
        if last and last.name != job.name and since(last.alive_at):
            return f"{last.name} has used the bench since, so other parts may be mounted"
        if since(securing.last_asked(bench)):
            return securing.REQUESTED.capitalize()
        return None

    def _refused(self, job: Job, row: StoredCampaign | None, error: InputError) -> bool:
        """Deal with a start that was refused, and say whether to try again."""
        causes = (error, error.__cause__)
        if any(isinstance(each, StoreUnavailableError) for each in causes):
            return False
        if any(isinstance(each, locks.InUseError) for each in causes):
            return self._wait_for_the_bench()
        if row is None or job.settings in (None, row.settings):
            return self._hold(str(error))
        if job.amends is None:
            return self._hold(f"another campaign has taken its name. {error}")
        with jobs.in_turn(self._database) as connection:
            holding.drop_amendment(connection, job, row, str(error))
        return True

    def _wait_for_the_bench(self) -> bool:
        """Wait a moment for another process to free the bench, and say whether to try again.

        A terminal that runs this very campaign has taken it over, Ctrl-C and all, so the job is
        removed.
        """
        try:
            with locks.lock_campaign(self._name, outfiles.state_folder(self._database)):
                pass
        except locks.InUseError:
            with jobs.in_turn(self._database) as connection:
                jobs.remove(connection, self._name)
            return False
        time.sleep(_BUSY_RETRY_S)
        return True

    def _hold(self, why: str) -> bool:
        holding.hold(self._database, holding.alerting_bench(self._path), self._name, why)
        return False

    @contextmanager
    def _following(self, job: Job, engine: Engine) -> Iterator[None]:
        """Interrupt the engine if the job changes or the service stops, while the block runs.

        That is polled from a thread of its own, so that a slow store holds up no bench.
        """
        self._cause = None
        done = threading.Event()

        def follow() -> None:
            while not done.is_set() and self._cause is None:
                with suppress(StoreUnavailableError, StatementError):
                    stopped = self._is_told_to_stop()
                    self._cause = "The service was stopped" if stopped else self._news(job)
                done.wait(0 if self._cause else _POLL_S)
            if self._cause:
                engine.interrupt.set()

        threading.Thread(target=follow, name="job", daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def _news(self, taken: Job) -> str | None:
        """Return the reason to interrupt the engine, if the job has changed since it was `taken`.

        If it has not, the settings that this runner has adopted are struck off it.
        """
        with self._database.read() as connection:
            job = jobs.named(connection, self._name)
        if job is None or job.state != "active":
            return (job and job.note) or "It was taken out of the queue"
        if job.settings is None and job.amends is None:
            return None
        if (job.settings, job.amends) != (taken.settings, taken.amends):
            return "Interrupted to adopt an amendment"
        with jobs.in_turn(self._database) as connection:
            if jobs.named(connection, self._name) == job:
                jobs.change(connection, self._name, settings=None, amends=None)
        return None
