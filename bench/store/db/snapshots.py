"""Writes a whole store, in the schema that it has, to one SQLite file.

It serves backups, the copy that is kept before an upgrade, and the reading of an old store.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, cast

import sqlalchemy as sa

from bench.store.db import engines, revisions

FAILURES = (OSError, sqlite3.Error, sa.exc.DBAPIError)
"""What `write_snapshot` raises when the store cannot be read or the file cannot be written."""

_ROWS_AT_ONCE = 1000
_BLOCKS_AT_ONCE = 20  # a capture may have megabytes


def write_snapshot(source: sa.Connection, target: Path) -> None:
    """Copy all that the connection sees to a new file, which needs no log beside it."""
    # This query also fixes the moment. Without it, SQLite's backup would wait on a lock for ever.
    revision = revisions.of_store(source)
    if source.dialect.name == "sqlite":
        _copy_pages(source, target)
    else:
        _copy_tables(source, target, revision)


def _copy_pages(source: sa.Connection, target: Path) -> None:
    """Copy a SQLite store, with SQLite's own online backup."""
    live = cast(sqlite3.Connection, source.connection.driver_connection)
    with closing(sqlite3.connect(target)) as copy:
        copy.execute("PRAGMA synchronous = OFF")  # a caller that keeps the file flushes it
        live.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")


def _copy_tables(source: sa.Connection, target: Path, revision: str) -> None:
    """Copy a PostgreSQL store, table by table.

    The revisions say what that schema's tables are, since `schema.py` may have moved on.
    """
    with engines.scratch_engine(target).begin() as copy:
        revisions.build(copy, revision)
        tables = sa.MetaData()
        tables.reflect(copy)
        copy.exec_driver_sql("PRAGMA defer_foreign_keys = ON")
        for table in tables.sorted_tables:
            copy.execute(table.delete())  # a revision may have put rows there
            _copy_rows(source, copy, table)


def _copy_rows(source: sa.Connection, copy: sa.Connection, table: sa.Table) -> None:
    """Copy rows with their ids. JSON goes as text, so its null and SQL's NULL stay apart."""
    selected: list[sa.ColumnElement[Any]] = []
    for column in table.c:
        if isinstance(column.type, sa.JSON):
            selected.append(sa.cast(column, sa.Text).label(column.name))
        else:
            selected.append(column)
    columns = (sa.column(each.name, each.type) for each in selected)
    insert = sa.table(table.name, *columns).insert()

    has_blocks = any(isinstance(column.type, sa.LargeBinary) for column in table.c)
    at_once = _BLOCKS_AT_ONCE if has_blocks else _ROWS_AT_ONCE
    query = sa.select(*selected).order_by(*table.primary_key)
    with source.execute(query.execution_options(yield_per=at_once)) as result:
        for rows in result.mappings().partitions():
            copy.execute(insert, [dict(row) for row in rows])
