"""Reads uploaded files in a process of its own, so that no file can slow or crash the service.

`run_apart` sends a function and its arguments to a worker, and waits for the result. The worker
has a low priority and a bound on its memory, and is killed if it takes too long. It is kept for a
short while afterwards, since starting one takes a second and a user corrects a sheet step by step.
`worker.py` is the other end.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from bench.errors import InputError
from bench.importing.uploaded.worker import Job
from bench.store.campaigns import origin

MOST_SECONDS = 120.0
MOST_MEMORY_BYTES = 2 * 2**30

_MOST_WORKERS = 2
_MOST_WAITING = 6  # each holds one of the server's threads, of which Make safe needs one too
_KEPT_IDLE_S = 120.0
_START = (
    "import sys; sys.path.insert(0, sys.argv[1]); "
    "from bench.importing.uploaded.worker import main; main()"
)

Result = TypeVar("Result")


def run_apart(
    function: Callable[..., Result], *arguments: Any, most_s: float | None = None
) -> Result:
    """Call a module-level function in another process, and return or raise what it does.

    The arguments and the result must be picklable, and the result should be small. Raises
    InputError if the call needs more than `most_s` seconds, or more memory than is allowed.
    """
    most_s = most_s or MOST_SECONDS
    job = Job(function, arguments, Path.cwd(), origin.current(), most_s)
    with _pool.worker() as worker:
        result, error = worker.do(job)
    if error:
        raise error
    return result  # type: ignore[no-any-return]


class _Worker:
    """One child process, which does one job at a time."""

    def __init__(self) -> None:
        root = Path(__file__).resolve().parents[3]
        # -P: a folder named bench where the operator stands must not be imported.
        command = [sys.executable, "-P", "-c", _START, str(root), str(MOST_MEMORY_BYTES)]
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.BELOW_NORMAL_PRIORITY_CLASS | subprocess.CREATE_NO_WINDOW
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            creationflags=flags,
        )
        self.retirement: threading.Timer | None = None

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def do(self, job: Job) -> tuple[Any, Exception | None]:
        """Have the process do a job, and give its result and the error that it raised."""
        process = self._process
        assert process.stdin and process.stdout
        sent = pickle.dumps(job)
        is_late = threading.Event()

        def give_up() -> None:
            is_late.set()
            process.kill()

        deadline = _after(job.most_s, give_up)
        try:
            process.stdin.write(sent)
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.stop()
            if is_late.is_set():
                return None, _too_slow(job)
            return None, _too_large()
        finally:
            deadline.cancel()
        if isinstance(error, MemoryError):
            self.stop()
            return None, _too_large()
        return result, error

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                if pipe:
                    pipe.close()


class _Pool:
    """Lends workers, a few at a time, and keeps one between jobs."""

    def __init__(self) -> None:
        self._admitted = threading.Semaphore(_MOST_WORKERS + _MOST_WAITING)
        self._working = threading.Semaphore(_MOST_WORKERS)
        self._lock = threading.Lock()
        self._idle: _Worker | None = None

    @contextmanager
    def worker(self) -> Iterator[_Worker]:
        """Lend a worker for the block, waiting for one unless too many callers already do."""
        if not self._admitted.acquire(blocking=False):
            raise InputError("other files are being read just now. Try again in a minute.")
        try:
            with self._working:
                worker = self._take_idle()
                if not (worker and worker.is_alive):
                    worker = _Worker()
                try:
                    yield worker
                except BaseException:
                    worker.stop()
                    raise
                self._keep(worker)
        finally:
            self._admitted.release()

    def stop_idle(self) -> None:
        if worker := self._take_idle():
            worker.stop()

    def _take_idle(self) -> _Worker | None:
        with self._lock:
            worker = self._idle
            self._idle = None
        if worker and worker.retirement:
            worker.retirement.cancel()
        return worker

    def _keep(self, worker: _Worker) -> None:
        with self._lock:
            if worker.is_alive and self._idle is None:
                self._idle = worker
                worker.retirement = _after(_KEPT_IDLE_S, self.stop_idle)
                return
        worker.stop()


def _after(seconds: float, action: Callable[[], None]) -> threading.Timer:
    """Start a timer that does not keep the process alive."""
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    return timer


def _too_slow(job: Job) -> InputError:
    return InputError(
        f"reading took more than the limit of {job.most_s:.0f} s, and was stopped. Send the files "
        "in parts, or use the command line, which has no such limit."
    )


def _too_large() -> InputError:
    return InputError(
        f"reading stopped, most likely at its limit of {MOST_MEMORY_BYTES / 2**30:g} GB of memory. "
        "Send the files in parts, or use the command line, which has no such limit."
    )


_pool = _Pool()
atexit.register(_pool.stop_idle)
