"""Notices that a runner's store was deleted or replaced, and saves what is left of it.

The runner keeps an `Anchor` on its store, and asks it for any `loss`. After one, `rescue` writes a
new SQLite file in which the campaign goes on. The old store is never changed.
"""

import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from bench.errors import InputError, StoreUnavailableError
from bench.store.campaigns.stored import StoredCampaign
from bench.store.campaigns.writes import Batch
from bench.store.copies.copying import copy_simulated_hardware
from bench.store.db import engines, schema
from bench.store.db.database import Database, open_database

_REVISION = "SELECT revision FROM campaigns WHERE uid = ?"


@dataclass(frozen=True)
class Rescued:
    """The new store in which a campaign goes on."""

    database: Database
    whole: bool
    """Whether it has all the data. If not, it has only the campaign's settings and progress."""


class Anchor:
    """Holds a SQLite file open, which keeps it readable after its name is gone."""

    def __init__(self, database: Database, uid: str) -> None:
        """`uid` is that of the running campaign. On PostgreSQL there is no file to hold."""
        self._database = database
        self._uid = uid
        self._path = database.path
        self._connection: sqlite3.Connection | None = None
        self._merged = -1  # the highest revision seen in the file itself
        self._times_behind = 0
        if self._path:
            self._connection = sqlite3.connect(self._path, check_same_thread=False)
            with suppress(sqlite3.Error):
                self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
                self._connection.execute(_REVISION, [uid]).fetchall()
            self._merged = self._merged_revision(self._path)
            self._files = [self._path, Path(f"{self._path.resolve()}-wal")]
            self._identities = list(map(_identity, self._files))

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def loss(self, *, thorough: bool) -> str | None:
        """Say what has become of the file, or None if it is as it was.

        Comparing its identity finds one that was deleted or replaced. `thorough` also reads it, to
        find one that was written over.
        """
        if self._path is None:
            return None
        for path, identity in zip(self._files, self._identities, strict=True):
            if identity and (now := _identity(path, identity)) != identity:
                return f"{path}: has been {'replaced' if now else 'deleted or moved'}"
        if thorough:
            merged = self._merged_revision(self._path)
            self._times_behind = self._times_behind + 1 if merged < self._merged else 0
            self._merged = max(merged, self._merged)
        if self._times_behind > 1:  # a merge of the log that is under way can spoil one reading
            return f"{self._path}: has been written over"
        return None

    def rescue(
        self, campaign: StoredCampaign, revision: int, positions: Mapping[str, int]
    ) -> Rescued:
        """Save the campaign in a new store, beside the old one or else in the user's state folder.

        `revision` is the last that the runner committed, and `positions` gives each unit's place.
        Raises InputError if no folder takes it.
        """
        from platformdirs import user_state_path

        stem = self._path.stem if self._path else "capbench"
        name = f"rescued-{stem}-{datetime.now(UTC):%Y%m%d-%H%M%S}.db"
        failure: Exception = InputError("there is no folder to save it in")
        folders = [user_state_path("capbench")]
        if self._path:
            folders.insert(0, self._path.parent)
        for folder in folders:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                whole = self._copy_to(folder / name, revision)
                database = open_database(folder / name, create=True)
                if not whole:
                    _start_again(database, campaign, revision, positions)
                copy_simulated_hardware(self._database, campaign.name, database, campaign.name)
                return Rescued(database, whole)
            except (OSError, InputError, StoreUnavailableError) as error:
                failure = error
        raise InputError(f"nothing could be saved: {failure}")

    def _copy_to(self, target: Path, revision: int) -> bool:
        """Copy the held file, and keep the copy only if it is sound and has this revision."""
        if self._connection is None:
            return False
        with suppress(sqlite3.Error), closing(sqlite3.connect(target)) as copy:
            self._connection.backup(copy)
            sound = copy.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)
            if sound and copy.execute(_REVISION, [self._uid]).fetchone() == (revision,):
                return True
        target.unlink(missing_ok=True)
        return False

    def _merged_revision(self, path: Path) -> int:
        """Read the campaign's revision from the file itself, without its log, or give -1.

        It only ever rises, unless another file's contents are put there.
        """
        uri = engines.file_uri(path, "mode=ro&immutable=1")
        with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as alone:
            if row := alone.execute(_REVISION, [self._uid]).fetchone():
                return int(row[0])
        return -1


def _identity(path: Path, unknown: tuple[int, int] | None = None) -> tuple[int, int] | None:
    """Give a file's device and inode, or None if there is no such file.

    A disk that does not answer may come back, so it gives `unknown`.
    """
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError:
        return unknown
    return status.st_dev, status.st_ino


def _start_again(
    database: Database, campaign: StoredCampaign, revision: int, positions: Mapping[str, int]
) -> None:
    """Store the campaign's settings, progress and units, without any of its measurements."""
    head = campaign.row()
    batch = Batch()
    for unit, position in positions.items():
        batch.add_unit(unit, position)
    with database.write() as connection:
        connection.execute(schema.campaigns.insert().values(head | {"revision": revision}))
        batch.apply(connection, campaign.id)
