"""Copies a live store consistently."""

import sqlite3
from contextlib import closing
from pathlib import Path

from bench.errors import InputError
from bench.store.database import Database, open_database
from bench.store.schema import metadata


def backup(database: Database, path: Path) -> None:
    """Writes one SQLite file that holds the store as it was at a single moment."""
    if path.exists():
        raise InputError(f"{path}: exists already, and a backup never overwrites")
    draft = path.with_name(f"{path.name}.part")
    try:
        draft.unlink(missing_ok=True)
        if database.path:
            _copy_pages(database.path, draft)
        else:
            _copy_rows(database, draft)
        with closing(sqlite3.connect(draft)) as copy:
            copy.execute("PRAGMA journal_mode = DELETE")  # one file, readable on read-only media
            if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
        draft.replace(path)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{path}: the backup failed: {error}") from error
    finally:
        if draft.exists():
            draft.unlink()


def _copy_pages(source: Path, target: Path) -> None:
    with closing(sqlite3.connect(source)) as live, closing(sqlite3.connect(target)) as copy:
        live.backup(copy)


def _copy_rows(database: Database, target: Path) -> None:
    with open_database(target, create=True) as copy, copy.write() as out, database.read() as live:
        live.execution_options(isolation_level="REPEATABLE READ")
        for table in metadata.sorted_tables:
            rows = live.execute(
                table.select().order_by(table.c.id).execution_options(yield_per=200)
            )
            for part in rows.mappings().partitions():
                out.execute(table.insert(), [dict(row) for row in part])
