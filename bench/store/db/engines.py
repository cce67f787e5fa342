"""Connects to SQLite and PostgreSQL so that both are durable, and neither waits for long.

Each public function that ends in `_engine`, `_reader` or `_writer` makes a SQLAlchemy engine for
`database.py`. "The log" is SQLite's write-ahead log: the `-wal` file beside a store, which holds
the newest commits until they are merged into the store's own file.
"""

import json
import math
import os
import sqlite3
import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import sqlalchemy as sa

from bench.errors import missing_extra

_KEPT_LOG_BYTES = 16 << 20
_DURABLE = (
    "synchronous = FULL",
    "fullfsync = ON",  # macOS
    f"journal_size_limit = {_KEPT_LOG_BYTES}",
)
# A silent network must not hold up the watch on the bench for long.
_CONNECTION_OPTIONS = {
    "connect_timeout": "5",
    "tcp_user_timeout": "10000",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "application_name": "capbench",
}
# The keep-alives free the locks of a bench PC that lost power within a transaction.
_SESSION = """
SET lock_timeout = '{lock_wait_s}s';
SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
SET TIME ZONE 'UTC'; SET DateStyle = ISO; SET extra_float_digits = 3;
SELECT set_config('synchronous_commit', 'on', false)
WHERE current_setting('synchronous_commit') = 'off'
"""


def is_read_only(path: Path) -> bool:
    """Say whether an existing store cannot be written.

    SQLite needs the folder too, for the files that it keeps beside a database.
    """
    path = Path(os.path.realpath(path))
    writable = os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
    return os.access(path, os.F_OK) and not writable


def file_stamp(path: Path) -> object:
    """Give a value that changes whenever a SQLite store's contents may have."""
    return _stamp(path), _log_stamp(path)


def server_stamp(connection: sa.Connection) -> object:
    """Give a value that changes whenever what a transaction on PostgreSQL sees may have."""
    return connection.exec_driver_sql("SELECT txid_current_snapshot()::text").scalar()


def _stamp(path: Path) -> tuple[int, int, int] | None:
    """Give a file's inode, size and time of change, or None if it is missing or empty."""
    try:
        status = path.stat()
    except OSError:
        return None
    if status.st_size == 0:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _log_stamp(path: Path) -> tuple[int, int, int] | None:
    """Stamp the log. It holds something while a writer has the store open, or has crashed."""
    return _stamp(_beside(path, "-wal"))


def _beside(path: Path, suffix: str) -> Path:
    return Path(os.path.realpath(path) + suffix)


def sqlite_writer(path: Path, lock_wait_s: float) -> sa.Engine:
    """Make an engine that keeps its connections open, and makes each commit durable."""
    if is_read_only(path):
        return sqlite_reader(path, lock_wait_s)  # SQLite then refuses each write
    # A statement of many rows keeps a journal of its own, which is slow in a file.
    connect = partial(_connect, path, lock_wait_s, *_DURABLE, "temp_store = MEMORY")
    return _sqlite_engine(connect, lock_wait_s, poolclass=sa.QueuePool, max_overflow=-1)


def sqlite_reader(path: Path, lock_wait_s: float) -> sa.Engine:
    """Make an engine that holds the file only while it reads, and leaves no trace."""
    return _sqlite_engine(lambda: _connect_to_read(path, lock_wait_s), lock_wait_s)


def scratch_engine(path: Path) -> sa.Engine:
    """Make an engine for a file that no other process uses, and that a power cut may take."""
    return _sqlite_engine(lambda: _connect(path, 0.0, "synchronous = OFF"), 0.0)


def _sqlite_engine(
    connect: Callable[[], sqlite3.Connection],
    lock_wait_s: float,
    poolclass: type[sa.Pool] = sa.NullPool,
    **pool: int,
) -> sa.Engine:
    engine = sa.create_engine(
        "sqlite://", creator=connect, json_serializer=to_json, poolclass=poolclass, **pool
    )
    sa.event.listen(engine, "begin", lambda connection: _begin(connection, lock_wait_s))
    return engine


class _Connection(sqlite3.Connection):
    """A connection that can leave something to be done once it has let go of the file."""

    after_closing: Callable[[], None] | None = None

    def close(self) -> None:
        super().close()
        if self.after_closing:
            self.after_closing()


def _connect(path_or_uri: Path | str, lock_wait_s: float, *pragmas: str) -> _Connection:
    connection = sqlite3.connect(
        path_or_uri,
        timeout=lock_wait_s,
        isolation_level=None,  # the module's own transactions leave out DDL and reads
        check_same_thread=False,
        factory=_Connection,
        uri=isinstance(path_or_uri, str),
    )
    try:
        for pragma in ("foreign_keys = ON", *pragmas):
            connection.execute(f"PRAGMA {pragma}")
    except BaseException:
        connection.close()
        raise
    return connection


def _connect_to_read(path: Path, lock_wait_s: float) -> sqlite3.Connection:
    """Open the file in whichever way leaves no trace.

    SQLite makes a log beside a store while it is open. The last connection to close merges the log
    into the store and removes it, unless that connection is read-only.
    """
    if is_read_only(path):
        return _connect_on_read_only_media(path, lock_wait_s)
    log = _log_stamp(path)
    if log is None:
        return _connect_at_rest(path, lock_wait_s)

    def finish_for_the_writer() -> None:
        """A writer that closed during the reading was not the last, and so left its log."""
        if _log_stamp(path) != log:
            uri = file_uri(path, "mode=rw")
            with suppress(sqlite3.Error), closing(_connect(uri, 0.0, *_DURABLE)) as last:
                last.execute("PRAGMA schema_version")

    connection = _connect(file_uri(path, "mode=ro"), lock_wait_s)
    connection.after_closing = finish_for_the_writer
    return connection


def _connect_at_rest(path: Path, lock_wait_s: float) -> sqlite3.Connection:
    """Open a store that has no log. It is opened to write, so that closing tidies up."""
    try:
        return _connect(file_uri(path, "mode=rw"), lock_wait_s, *_DURABLE)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname != "SQLITE_IOERR_SHMSIZE":
            raise
    # The disk has no room for the log's index, so no writer can start either.
    return _connect(file_uri(path, "mode=ro&immutable=1"), lock_wait_s)


def _connect_on_read_only_media(path: Path, lock_wait_s: float) -> sqlite3.Connection:
    if _beside(path, "-wal").exists() and _beside(path, "-shm").exists():
        return _connect(file_uri(path, "mode=ro"), lock_wait_s)  # another account may be writing
    if _log_stamp(path) is None:
        # Unless it is told that the file is at rest, SQLite wants to make a log beside it.
        return _connect(file_uri(path, "mode=ro&immutable=1"), lock_wait_s)
    # A log that was copied without its index. SQLite builds one in memory if it needs no locks.
    without_locks = "win32-none" if sys.platform == "win32" else "unix-none"
    uri = file_uri(path, f"mode=ro&vfs={without_locks}")
    return _connect(uri, lock_wait_s, "locking_mode = EXCLUSIVE")


def file_uri(path: Path, mode: str) -> str:
    """Write the URI by which SQLite opens a file. `mode` is its query, such as "mode=ro"."""
    rooted = path.as_posix()
    if not rooted.startswith("/"):  # it begins with a Windows drive
        rooted = f"/{rooted}"
    return f"file://{quote(os.fsencode(rooted), safe='/:')}?{mode}"


def _begin(connection: sa.Connection, lock_wait_s: float) -> None:
    """Begin a SQLite transaction. One that will write takes the lock at once."""
    options = connection.get_execution_options()
    if options.get("writing") and not connection.info.get("uses_log"):
        _use_log(connection, lock_wait_s)
        connection.info["uses_log"] = True
    if options.get("writing") or options.get("rehearsing"):
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.exec_driver_sql("BEGIN")


def _use_log(connection: sa.Connection, lock_wait_s: float) -> None:
    """Turn the log on, and try again while locked.

    When two processes change the mode at once, SQLite fails one of them without waiting.
    """
    deadline = time.monotonic() + lock_wait_s
    while True:
        try:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL").close()
            return
        except sa.exc.OperationalError as error:
            if "locked" not in str(error.orig) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def postgres_engine(url: sa.URL, lock_wait_s: float) -> sa.Engine:
    """Make an engine whose commits are durable, and which gives up on a silent server."""
    query = {**_CONNECTION_OPTIONS, **url.query, "client_encoding": "utf8"}
    try:
        engine = sa.create_engine(
            url.set(drivername="postgresql+psycopg", query=query),
            pool_pre_ping=True,
            json_serializer=to_json,
        )
    except ImportError as error:
        raise missing_extra("PostgreSQL", "postgres") from error

    @sa.event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, arguments: Any, options: Any) -> Any:
        from bench.store.db.deadline import ImpatientConnection

        return ImpatientConnection.connect(*arguments, **options)

    @sa.event.listens_for(engine, "connect")
    def set_up(connection: Any, _record: object) -> None:
        connection.execute(_SESSION.format(lock_wait_s=lock_wait_s))
        connection.commit()

    return engine


def to_json(value: object) -> str:
    """Write a value as strict JSON, with null in place of NaN and infinity."""
    try:
        return json.dumps(value, allow_nan=False)
    except ValueError:
        return json.dumps(_finite(value))


def _finite(value: object) -> object:
    """Replace each NaN and infinity with None. JSON has neither, and PostgreSQL refuses them."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
