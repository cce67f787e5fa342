"""Writes a backup: one checked SQLite file of the whole store, taken while campaigns run.

It only reads the store, and never overwrites a file.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

from bench.errors import InputError, StoreUnavailableError
from bench.store.db import snapshots
from bench.store.db.database import Database
from bench.store.db.outages import cause_of
from bench.store.db.outfiles import replacing


def backup(database: Database, path: Path) -> None:
    """Write one SQLite file that holds the store as it was at a single moment.

    The file has the store's own schema, so the release that wrote the store can use it.
    """
    with replacing(path, database) as draft:
        if path.exists():
            raise InputError(f"{path}: exists already, and a backup never overwrites")
        draft.touch()
        try:
            with database.read_as_stored() as live:
                snapshots.write_snapshot(live, draft)
            with closing(sqlite3.connect(draft)) as copy:
                verdict = copy.execute("PRAGMA quick_check(1)").fetchone()[0]
        except (*snapshots.FAILURES, StoreUnavailableError) as error:
            cause = cause_of(error).removeprefix(f"{database}: ")
            raise InputError(f"{path}: the backup of {database} failed: {cause}") from error
        if verdict != "ok":
            cause = verdict.splitlines()[-1]
            raise InputError(f"{database}: is damaged ({cause}), so no backup was written")
