"""Names and writes the files that are made from a store: exports, backups and reports.

Each is written through `replacing`, so it appears whole or not at all, and never takes the place of
a database.
"""

import hashlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bench.errors import InputError
from bench.store.db.database import Database
from drivers._held_files import patiently

_SQLITE_MAGIC = b"SQLite format 3\0"
_SIDE_FILE = re.compile(r"-(wal|shm|journal)$", re.IGNORECASE)
_PLAIN = re.compile(r"(?!(?i:con|prn|aux|nul|com\d|lpt\d)$)[A-Z0-9][A-Z0-9-]{0,39}")


def state_folder(database: Database) -> Path:
    """Name the folder that holds a store's logs, locks and simulated hardware."""
    if database.path:
        return database.path.with_name(f"{database.path.name}.state")
    from platformdirs import user_state_path

    return user_state_path("capbench") / file_stem(str(database))


def file_stem(name: str) -> str:
    """Make a file name that is safe on every system, and ends in a code of the exact name."""
    plain = re.sub(r"[^A-Za-z0-9-]+", "_", name)[:40]
    return f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def safe_stem(name: str) -> str:
    """Make a safe part of a file name, with a code only where the name needs one.

    Only upper-case names stand alone, since Windows takes `c1` and `C1` for one file.
    """
    if _PLAIN.fullmatch(name):
        return name
    return f"{readable_stem(name)}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def readable_stem(name: str) -> str:
    """Reduce a name to letters, digits and hyphens. Two names may give the same stem."""
    return re.sub(r"[^A-Za-z0-9-]+", "_", name)[:40].strip("_-") or "x"


@contextmanager
def replacing(path: Path, database: Database) -> Iterator[Path]:
    """Yield a free name beside `path`, for the block to make a file or a folder there.

    If the block ends well, that becomes `path`. Otherwise it is removed, and `path` stays as it
    was.
    """
    try:
        target = Path(os.path.realpath(path))
        _refuse_unfit(path, target, database)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".capbench-{uuid.uuid4().hex[:12]}.part")
        try:
            yield draft
            _put_in_place(draft, target)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
            for suffix in ("", "-wal", "-shm", "-journal"):
                with suppress(OSError):
                    Path(f"{draft}{suffix}").unlink()
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.{hint}") from error


def _refuse_unfit(path: Path, target: Path, database: Database) -> None:
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise InputError(f"{path}: is a device or a pipe. Name a file.")
    if target.parent == target:
        raise InputError(f"{path}: is the top of a drive. Name a file.")
    if _belongs_to_a_database(target, database):
        raise InputError(f"{path}: belongs to a database, and is never overwritten")
    if target.is_file() and not os.access(target, os.W_OK):
        raise InputError(f"{path}: is read-only")


def _belongs_to_a_database(target: Path, database: Database) -> bool:
    """Say whether the path is that of any SQLite file, or of the log or journal beside one."""
    owner = Path(_SIDE_FILE.sub("", str(target)))
    if not owner.is_file():
        return False
    # Our own goes by identity: closing any handle on it would drop SQLite's POSIX locks.
    if database.path and owner.samefile(database.path):
        return True
    with owner.open("rb") as file:
        return file.read(len(_SQLITE_MAGIC)) == _SQLITE_MAGIC


def _put_in_place(draft: Path, target: Path) -> None:
    if draft.is_file():
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
    elif target.is_dir():
        target.rmdir()  # only if empty; Windows cannot rename onto a folder
    patiently(draft.replace, target)
