"""Keeps one runner on each busy bench. It remembers nothing that the next service would need.

It reads and changes the jobs in the store, launches runners, and kills one that hangs. It calls no
instrument itself: even making a bench safe is left to a child process.
"""

import logging
import math
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import psutil

from bench.errors import InputError, StoreUnavailableError
from bench.service import board, dispatch, holding, processes, unattended
from bench.service.board import BenchStatus
from bench.service.lab import Lab
from bench.service.processes import ProcessLock
from bench.settings.bench import Bench
from bench.store.campaigns.records import Alert
from bench.store.control import jobs
from bench.store.control.jobs import Job
from drivers._held_files import patiently
from drivers.registry import MANUAL

log = logging.getLogger("capbench")
_POLL_S = 1.0
_STEADY_S = 600.0  # a runner that has lived this long was not one that keeps dying
_HUNG_S = 600.0  # a runner that has been silent this long is killed
_RESEND_S = 300.0  # between two tries at alerts that are undelivered


@dataclass
class _BenchRecord:
    """What this service has seen of one bench. Times are monotonic."""

    child: "subprocess.Popen[bytes] | None" = None
    """The runner, if this service has started it."""
    task: threading.Thread | None = None
    """Slow work on this bench, such as an alert or making it safe."""
    running_since: float | None = None
    heard_at: float = 0.0
    vacant_since: float = 0.0
    resend_at: float = 0.0

    @property
    def has_task(self) -> bool:
        return self.task is not None and self.task.is_alive()

    @property
    def has_child(self) -> bool:
        """Whether a runner that this service started is alive, even if it holds no lock yet."""
        return self.child is not None and self.child.poll() is None


class Supervisor:
    """Polls every bench each second, and starts, ends or gives up its runner."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._records: dict[str, _BenchRecord] = {}
        self._unattended = unattended.UnattendedBenches(lab)
        self._last_error: str | None = None

    def run(self, done: threading.Event) -> None:
        """Do one round after another, until `done` is set or the stop flag appears."""
        with processes.watching_for_stop(self._lab.folder) as is_told_to_stop:
            while not (done.is_set() or is_told_to_stop()):
                self._lab.changed.clear()
                self.do_round()
                self._lab.changed.wait(_POLL_S)

    def do_round(self) -> None:
        """Move the queues on, and whether that works or not, see that no bench is left on."""
        try:
            self.move_queues()
        except Exception as error:
            self._note_failure(error)
        else:
            if self._last_error:
                log.info("The service works again")
            self._last_error = None
            self._lab.failure = None
        try:
            attended = [stem for stem, record in self._records.items() if record.has_child]
            self._unattended.poll(attended)
        except Exception:
            log.exception("The service could not check for benches that were left on")

    def move_queues(self) -> None:
        """Move the queues on. Raises an error if the store or the folder is not there."""
        lab = self._lab
        lab.publish()
        if lab.benches.is_missing:
            raise InputError(f"{lab.benches.path}: has been deleted or moved")
        with lab.database.read() as connection:
            vacant = [
                status.stem
                for status in board.benches(connection, lab.site)
                if not self._is_occupied(status)
                and (status.jobs or dispatch.abandoned(connection, status))
            ]
        if not vacant:
            return
        with jobs.in_turn(lab.database) as connection:
            statuses = [each for each in board.benches(connection, lab.site) if each.stem in vacant]
            fronts = [(status, dispatch.advance(connection, status)) for status in statuses]
        for status, job in fronts:
            if job:
                self._act(status, job)

    def _is_occupied(self, status: BenchStatus) -> bool:
        """Say whether the bench has a runner or a task, and bring its record up to date."""
        record = self._records.setdefault(status.stem, _BenchRecord())
        now = time.monotonic()
        if record.has_task:
            return True
        if record.child and (code := record.child.poll()) is not None:
            record.child = None
            if code:
                log.warning("The runner on %s has died (exit code %d)", status.stem, code)
        lock = ProcessLock.of_bench(self._lab.folder, status.stem)
        if record.child or ((status.jobs or record.running_since) and lock.is_taken()):
            self._check_runner(status, record, lock, now)
            return True
        if record.running_since:
            record.running_since = None
            record.vacant_since = now
        return False

    def _check_runner(
        self, status: BenchStatus, record: _BenchRecord, lock: ProcessLock, now: float
    ) -> None:
        """Forget the failed starts of a runner that is steady, and kill one that hangs."""
        if status.holder or record.running_since is None:
            record.running_since = record.running_since or now
            record.heard_at = now
        job = status.jobs[0] if status.jobs else None
        if job and job.attempts and record.heard_at - record.running_since > _STEADY_S:
            with jobs.in_turn(self._lab.database) as connection:
                jobs.change(connection, job.name, attempts=0)
        if now - record.heard_at > _HUNG_S and (pid := lock.pid()):
            log.error("The runner on %s hangs, so it is ended", status.stem)
            with suppress(psutil.Error, OSError):
                psutil.Process(pid).kill()

    def _act(self, status: BenchStatus, job: Job) -> None:
        """Do what the first job of a vacant bench needs: a runner, or an alert."""
        record = self._records[status.stem]
        now = time.monotonic()
        if job.state == "active":
            if job.attempts >= len(dispatch.BACK_OFF_S):
                self._begin(status.stem, lambda: self._give_up(status, job))
            elif now - record.vacant_since >= dispatch.BACK_OFF_S[job.attempts]:
                self._start_runner(status, job)
        elif job.state == "mounting" and job not in status.jobs:
            message = f"{status.stem} is free. Mount the parts of {job.name}, and then confirm"
            log.info(message)
            alert = Alert(datetime.now(UTC), f"operator_needed:{job.name}", "info", message)
            self._begin(status.stem, lambda: self._tell(status.stem, alert))
        elif job.state != "queued" and now >= record.resend_at:
            self._begin(status.stem, lambda: self._tell(status.stem, None))

    def _start_runner(self, status: BenchStatus, job: Job) -> None:
        with jobs.in_turn(self._lab.database) as connection:
            dispatch.count_attempt(connection, job)
        log.info("Starting a runner for %s on %s", job.name, status.stem)
        record = self._records[status.stem]
        now = time.monotonic()
        record.running_since = now
        record.heard_at = now
        record.resend_at = now
        speed = self._lab.speed if status.simulated else None
        order = {"db": self._lab.db, "name": job.name, "speed": speed}
        record.child = processes.launch(self._lab.folder, status.stem, order)

    def _give_up(self, status: BenchStatus, job: Job) -> None:
        """Make the bench safe and hold its job, after its runner has died too often."""
        why = f"Its runner died {job.attempts} times in a row"
        if status.simulated and MANUAL not in status.instruments.values():
            verdict = "The bench is safe"
        else:
            verdict = unattended.secure(self._lab, status.stem, f"A restart was given up. {why}.")
        last_words = ProcessLock.of_bench(self._lab.folder, status.stem).log
        why = f"{why}; see {last_words}. {verdict}".strip()
        holding.hold(self._lab.database, self._alerting_bench(status.stem), job.name, why)

    def _alerting_bench(self, stem: str) -> Bench | None:
        file = self._lab.benches.last_known().get(stem)
        return holding.alerting_bench(file.path, file.text) if file else None

    def _tell(self, stem: str, alert: Alert | None) -> None:
        delivered = holding.tell(self._lab.database, self._alerting_bench(stem), alert)
        self._records[stem].resend_at = math.inf if delivered else time.monotonic() + _RESEND_S

    def _begin(self, stem: str, work: Callable[[], object]) -> None:
        """Do slow work on a thread, so that it holds up no other bench. One task at a time."""

        def attempt() -> None:
            try:
                work()
            except (InputError, StoreUnavailableError, OSError) as error:
                log.error("%s: %s", stem, error)

        record = self._records.setdefault(stem, _BenchRecord())
        if not record.has_task:
            record.task = threading.Thread(target=attempt, name="bench task", daemon=True)
            record.task.start()

    def _note_failure(self, error: Exception) -> None:
        """Log a failed round once.

        The dashboard shows the failure only from the second round on, so a passing lock stays
        unseen.
        """
        text = str(error) or type(error).__name__
        if text != self._last_error:
            expected = isinstance(error, InputError | StoreUnavailableError)
            log.error("The service cannot work: %s", text, exc_info=not expected)
        if self._last_error:
            self._lab.failure = text
        self._last_error = text
        for record in self._records.values():  # no runner can be heard, so none counts as hung
            record.heard_at = time.monotonic()


@contextmanager
def supervising(lab: Lab, on_end: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Be this folder's one service, with a supervisor on a thread, while the block runs.

    `on_end` is called if `stop_all` ends it. The runners outlive the block.
    """
    with ProcessLock.of_service(lab.folder).taken() as ours:
        if not ours:
            raise InputError(f"{lab.folder}: another `capbench service` is running here")
        patiently(processes.stop_flag(lab.folder).unlink, missing_ok=True)
        with suppress(StoreUnavailableError):  # after a power cut, the server may be slower
            lab.prepare()
        done = threading.Event()

        def supervise() -> None:
            Supervisor(lab).run(done)
            on_end()

        thread = threading.Thread(target=supervise, name="supervisor", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            lab.changed.set()
            thread.join(30)
