"""Keeps a second process off a bench, and says where a bench's lasting files are.

It creates and locks files, and touches nothing else. The system releases these locks when a process
dies.
"""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from bench.errors import InputError
from bench.rig import hardware
from bench.settings.bench import Bench

_MOST_SHARERS = 256  # of one lock, on Windows


class InUseError(InputError):
    """Another process holds it, here or on another PC, so it must be left alone."""


@dataclass(frozen=True)
class _Lock:
    """One lock to take. `what` is the thing that it guards, in the words of an error."""

    path: Path
    what: str
    shared: bool = False
    """Whether others may hold it too, as long as none of them wants it alone."""


@contextmanager
def lock_bench(bench: Bench, state_folder: Path | None = None) -> Iterator[None]:
    """Hold the bench while the block runs, or raise InUseError.

    Real instruments are locked for the whole PC, and a simulated bench only within one store.
    """
    wanted: list[_Lock] = []
    if not bench.all_simulated:
        wanted = [*_locks_of_every_release(bench), *_locks_by_address(bench)]
    elif state_folder is not None:
        wanted = [_lock_by_name(bench, state_folder)]
    # One unit may serve in two roles, and a process that locks a file twice shuts itself out.
    alone = {lock.path: lock for lock in wanted if not lock.shared}
    once_each = {lock.path: alone.get(lock.path, lock) for lock in wanted}
    with ExitStack() as held:
        for lock in once_each.values():
            held.enter_context(_holding(lock))
        yield


@contextmanager
def lock_campaign(name: str, state_folder: Path) -> Iterator[None]:
    """Hold a campaign of one store while the block runs, or raise InUseError."""
    stem = hardware.file_stem(f"campaign {name}")
    with _holding(_Lock(state_folder / f"{stem}.lock", f"campaign {name!r}")):
        yield


def bench_files(bench: Bench, suffix: str) -> list[Path]:
    """Return a real bench's files with this suffix: its name's first, then its instruments'."""
    stems = [
        hardware.stem_of_name(bench),
        *(each.stems[-1] for each in hardware.hardware_of(bench)),
        *hardware.stems_of_earlier_releases(bench),
    ]
    folder = lasting_folder()
    return [folder / f"{stem}.{suffix}" for stem in dict.fromkeys(stems)]


def overlapping_files(bench: Bench, suffix: str) -> list[Path]:
    """Return the files of other benches that work the whole of a unit of ours, or a part of one."""
    folder = lasting_folder()
    paths: list[Path] = []
    for each in hardware.hardware_of(bench):
        *wholes, own = each.stems
        paths += (folder / f"{whole}.{suffix}" for whole in wholes)
        paths += folder.glob(f"{own}-*.{suffix}")
    return list(dict.fromkeys(paths))


def lasting_folder() -> Path:
    """Return the folder that all accounts share for locks and trips, and that survives a reboot.

    On Linux, /var/tmp is the only such place that an account can write to without being set up.
    What must last there is marked by `keep_from_cleaning`.
    """
    if sys.platform == "win32":
        folder = Path(os.environ.get("PROGRAMDATA", r"C:\ProgramData")) / "capbench"
    else:
        folder = Path("/var/tmp/capbench")
    with suppress(OSError):
        folder.mkdir()
        folder.chmod(0o777)  # not sticky: any operator may clear another's trip
    return folder


def keep_from_cleaning(path: Path) -> None:
    """Set a file's sticky bit, without which systemd deletes it from /var/tmp after 30 days.

    Only the file's owner can, and a system that does not know this use of the bit may refuse it.
    """
    if sys.platform != "win32":
        with suppress(OSError):
            mode = path.lstat().st_mode
            if stat.S_ISREG(mode) and not mode & stat.S_ISVTX:
                path.chmod(stat.S_IMODE(mode) | stat.S_ISVTX)


def _runtime_folders() -> list[Path]:
    """Return where a runner of release 0.1.0 holds its locks."""
    if sys.platform == "win32":
        return []
    else:
        return [Path("/run/lock" if os.access("/run/lock", os.W_OK) else "/var/tmp")]


def _lock_by_name(bench: Bench, folder: Path) -> _Lock:
    return _Lock(folder / f"{hardware.stem_of_name(bench)}.lock", f"bench {bench.name!r}")


def _locks_of_every_release(bench: Bench) -> Iterator[_Lock]:
    """Yield the locks that earlier releases take too: by name, and by instruments' options."""
    for folder in (lasting_folder(), *_runtime_folders()):
        yield _lock_by_name(bench, folder)
        for stem, role in hardware.stems_of_earlier_releases(bench).items():
            yield _Lock(folder / f"{stem}.lock", f"the {role} of bench {bench.name!r}")


def _locks_by_address(bench: Bench) -> Iterator[_Lock]:
    """Yield the locks on the bench's hardware.

    A bench has its part of a unit to itself, and shares the unit with the benches of other parts.
    """
    folder = lasting_folder()
    for each in hardware.hardware_of(bench):
        what = f"the {each.role} of bench {bench.name!r}"
        if each.holds_link:
            yield _Lock(folder / f"{each.stems[0]}.lock", f"the serial port of {what}")
        for stem in each.stems:
            yield _Lock(folder / f"{stem}.lock", what, shared=stem != each.stems[-1])


@contextmanager
def _holding(lock: _Lock) -> Iterator[None]:
    with ExitStack() as held:
        try:
            lock.path.parent.mkdir(parents=True, exist_ok=True)
            _acquire(lock, held)
        except BlockingIOError:
            raise InUseError(f"{lock.what} is in use by another capbench process") from None
        except OSError as error:
            raise InputError(f"{lock.path}: cannot lock {lock.what}: {error.strerror}") from error
        yield


def _acquire(lock: _Lock, held: ExitStack) -> None:
    """Take the lock until `held` closes. Raises BlockingIOError if another process has it."""
    # The file outlives the lock, and may be another account's: only reading it always works.
    with suppress(FileExistsError):
        lock.path.touch(exist_ok=False)
        lock.path.chmod(0o666)
    keep_from_cleaning(lock.path)
    file = os.open(lock.path, os.O_RDONLY | getattr(os, "O_NOFOLLOW", 0))
    held.callback(os.close, file)
    if sys.platform == "win32":
        import msvcrt

        # These locks cannot be shared. A sharer takes one free byte, and anyone else all of them.
        size = 1 if lock.shared else _MOST_SHARERS
        for first in range(0, _MOST_SHARERS, size):
            os.lseek(file, first, os.SEEK_SET)
            with suppress(PermissionError):
                msvcrt.locking(file, msvcrt.LK_NBLCK, size)
                # Closing the file frees it too, but only in time.
                held.callback(msvcrt.locking, file, msvcrt.LK_UNLCK, size)
                return
        raise BlockingIOError
    else:
        import fcntl

        kind = fcntl.LOCK_SH if lock.shared else fcntl.LOCK_EX
        fcntl.flock(file, kind | fcntl.LOCK_NB)
