"""Launches the service's child processes, finds out whether they live, and tells them to stop.

They find each other by lock files in the folder `service.state`, which the system frees when one
dies. Nothing is signalled, so it works the same on Windows. A runner imports this before anything
slow, so it must not import the store or the drivers.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from bench.errors import InputError

ORDER = "CAPBENCH_ORDER"  # not an argument, where every user of the PC could read a password
_START = "import sys; sys.path.insert(0, sys.argv[1]); from bench.service import child; child.{}()"
VERDICT = "capbench verdict: "  # marks that line among whatever a driver prints
_SECURING_S = 600.0
_NO_VERDICT = "Making the bench safe failed too, so it may STILL BE ON. Switch it off by hand."
_PROBE_S = 1.0  # whoever only tests a lock holds it for much less
_MOST_LOG_BYTES = 1_000_000


class ProcessLock:
    """A lock file that one process holds for its life: the service, or one bench's runner."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @classmethod
    def of_service(cls, folder: Path) -> "ProcessLock":
        return cls(state_of(folder) / "service.lock")

    @classmethod
    def of_bench(cls, folder: Path, stem: str) -> "ProcessLock":
        plain = "".join(each for each in stem if each.isascii() and each.isalnum())[:40]
        return cls(state_of(folder) / f"{plain}-{sha256(stem.encode()).hexdigest()[:6]}.lock")

    @contextmanager
    def taken(self) -> Iterator[bool]:
        """Hold the lock while the block runs. Yields False if another process has it."""
        lock = FileLock(self.path, timeout=_PROBE_S)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
            with suppress(OSError):  # a full disk must not keep a runner from its bench
                self.path.with_suffix(".pid").write_text(str(os.getpid()))
        except Timeout:
            pass
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from error
        try:
            yield lock.is_locked
        finally:
            lock.release()

    def is_taken(self) -> bool:
        """Say whether a process holds the lock."""
        try:
            if self.path.exists():
                with FileLock(self.path, timeout=0):
                    pass
        except Timeout:
            return True
        return False

    def pid(self) -> int | None:
        """Return the id of the process that holds the lock, if one does."""
        with suppress(OSError, ValueError):
            return int(self.path.with_suffix(".pid").read_text()) if self.is_taken() else None
        return None

    @property
    def log(self) -> Path:
        """The file for what a runner says outside its campaign's log, such as its last words."""
        return self.path.with_suffix(".log")


def state_of(folder: Path) -> Path:
    """Return the folder for the service's locks and logs."""
    return folder / "service.state"


def stop_flag(folder: Path) -> Path:
    """Return the file that, while it exists, has the service and its runners end."""
    return state_of(folder) / "stop"


@contextmanager
def watching_for_stop(folder: Path) -> Iterator[Callable[[], bool]]:
    """Yield a test for the stop flag, which also finds it after the folder has been moved.

    For that the folder is held open. Windows cannot do so, but neither will it move one in use.
    """
    flag = stop_flag(folder)
    held = None
    if sys.platform != "win32":
        with suppress(OSError):
            held = os.open(flag.parent, os.O_RDONLY)

    def is_told_to_stop() -> bool:
        if held is not None and os.access(flag.name, os.F_OK, dir_fd=held):
            return True
        return os.access(flag, os.F_OK)  # unlike Path.exists, it bears a disk that has died

    try:
        yield is_told_to_stop
    finally:
        if held is not None:
            os.close(held)


def stop_all(folder: Path, patience_s: float = 600.0) -> None:
    """Stop the service and its runners, and wait for them.

    Each runner makes its bench safe. The next service continues their campaigns.
    """
    if not state_of(folder).is_dir():
        raise InputError(f"{folder}: no service has run here")
    try:
        stop_flag(folder).touch()
    except OSError as error:
        raise InputError(f"{stop_flag(folder)}: cannot be written: {error.strerror}") from error
    give_up_at = time.monotonic() + patience_s
    while left := _held_locks(folder):
        if time.monotonic() > give_up_at:
            raise InputError(f"{', '.join(left)}: still running. Its bench may STILL BE ON.")
        time.sleep(0.1)


def _held_locks(folder: Path) -> list[str]:
    return [path.stem for path in state_of(folder).glob("*.lock") if ProcessLock(path).is_taken()]


def launch(folder: Path, stem: str, order: dict[str, Any]) -> "subprocess.Popen[bytes]":
    """Start a runner. Neither the service's end nor its terminal's Ctrl-C reaches it."""
    command = [*_child_command("main"), str(folder), stem]
    env = os.environ | {ORDER: json.dumps(order)}
    with _log_of(folder, stem) as output:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        return _detached(command, cwd=folder, env=env, **streams)


def secure_apart(folder: Path, stem: str, order: dict[str, Any]) -> str:
    """Make a bench safe, and say how it stands; or nothing, if it is another runner's.

    This takes a process of its own, since a driver that kills runners must not kill the service.
    The order and the answer go through pipes, so neither the folder nor free space is needed.
    """
    cwd = folder if os.path.isdir(folder) else Path(sys.executable).parent  # noqa: PTH112
    try:
        with _log_of(folder, stem) as log:
            streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            child = _detached(_child_command("secure"), cwd=cwd, **streams)
    except OSError:
        return _NO_VERDICT
    try:
        printed, _ = child.communicate(json.dumps(order).encode(), _SECURING_S)
    except subprocess.TimeoutExpired as timeout:
        child.kill()
        child.wait()
        printed = timeout.output or b""
    for line in printed.decode(errors="replace").splitlines():
        if line.startswith(VERDICT):
            return str(json.loads(line.removeprefix(VERDICT)))
    return _NO_VERDICT


def _child_command(function: str) -> list[str]:
    root = Path(__file__).resolve().parents[2]
    # -P: a folder named bench in the lab's folder must not be imported.
    return [sys.executable, "-P", "-c", _START.format(function), str(root)]


def _log_of(folder: Path, stem: str) -> BinaryIO:
    """Open the file for a child's last words. Without a folder or a disk, they are dropped."""
    log = ProcessLock.of_bench(folder, stem).log
    try:
        log.parent.mkdir(exist_ok=True)
        if log.exists() and log.stat().st_size > _MOST_LOG_BYTES:
            return log.open("wb")
        return log.open("ab")
    except OSError:
        return Path(os.devnull).open("ab")


def _detached(command: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a process that outlives this one and its terminal."""
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        with suppress(PermissionError):  # some parents' job objects forbid leaving them
            leaving = flags | subprocess.CREATE_BREAKAWAY_FROM_JOB
            return subprocess.Popen(command, creationflags=leaving, **options)
        return subprocess.Popen(command, creationflags=flags, **options)
    else:
        return subprocess.Popen(command, start_new_session=True, **options)
