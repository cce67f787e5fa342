"""Lets this release read a store of an earlier one, and leave that store as it is.

The store is copied to a temporary SQLite file, and the real revisions upgrade the copy. So
every query is written for the newest schema alone, and a reader sees what an upgrade will give.
"""

import shutil
import tempfile
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from bench.errors import StoreUnavailableError
from bench.store.db import engines, outages, revisions, snapshots

# A running campaign changes its store every few seconds. A copy that was slow to make is used
# for a while all the same, or a dashboard would do nothing but copy.
_SLOW_S = 1.0
_USE_PER_SECOND_OF_MAKING_S = 4.0
_LONGEST_USE_S = 15.0


class UpgradedCopy:
    """An old store at one moment, in the newest schema. Its file goes when nothing refers to it."""

    def __init__(self, source: sa.Connection, store: str) -> None:
        """`store` is the name of the original, for messages."""
        self._store = store
        try:
            folder = tempfile.mkdtemp(prefix="capbench-old-store-")
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            path = Path(folder, "upgraded.db")
            snapshots.write_snapshot(source, path)
            self._engine = engines.scratch_engine(path)
            with self._engine.begin() as connection:
                revisions.migrate(connection, revisions.newest())
        except snapshots.FAILURES as error:
            raise StoreUnavailableError(
                f"{store}: is from an earlier release, so it is read through an upgraded copy in "
                f"the folder for temporary files. Making that failed: {outages.cause_of(error)}"
            ) from error

    @contextmanager
    def connect(self) -> Iterator[sa.Connection]:
        """Open a connection to the copy. Whatever is written on it is rolled back."""
        with outages.connected(self._engine, self._store) as connection:
            yield connection


class LatestCopy:
    """Keeps one upgraded copy of a store for all threads, and renews it when the store changes."""

    def __init__(self, store: str) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._copy: UpgradedCopy | None = None
        self._stamp: object = None
        self._in_use_until_s = 0.0

    def get(self, source: sa.Connection, stamp: object) -> UpgradedCopy:
        """Give the copy, making a new one from `source` if the store has changed.

        `stamp` differs whenever the store does, and is no newer than what `source` sees.
        """
        with self._lock:
            copy = self._copy
            if copy and (stamp == self._stamp or time.monotonic() < self._in_use_until_s):
                return copy
            del copy  # with the next line, this frees its room on the disk
            self._copy = None
            began_s = time.monotonic()
            self._copy = UpgradedCopy(source, self._store)
            self._stamp = stamp
            self._in_use_until_s = time.monotonic() + _use_s(time.monotonic() - began_s)
            return self._copy

    def discard(self) -> None:
        """Let go of the copy. Its file goes as soon as the last reader has finished."""
        self._copy = None


def _use_s(making_s: float) -> float:
    """Say how long a copy that took so long to make is used, even if the store changes."""
    if making_s < _SLOW_S:
        return 0.0
    return min(making_s * _USE_PER_SECOND_OF_MAKING_S, _LONGEST_USE_S)
