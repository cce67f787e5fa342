"""Opens a store: finds it, checks its version, upgrades it, and hands out transactions."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from bench.errors import InputError, StoreUnavailableError
from bench.store.schema import REVISIONS

DEFAULT_DB = "capbench.db"
_LOCK_WAIT_S = 5


class Database:
    def __init__(self, url: sa.URL) -> None:
        self.url = url
        self.path = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self.engine = _sqlite_engine(url) if self.path else _postgres_engine(url)

    def __str__(self) -> str:
        """Where it is, without any password."""
        return str(self.path or self.url.set(query={}).render_as_string(hide_password=True))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with self._translated_errors(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """One transaction, on disk when the block ends."""
        with self.read() as connection, connection.execution_options(writing=True).begin():
            yield connection

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
        except (sa.exc.OperationalError, sa.exc.InterfaceError) as error:
            cause = str(error.orig).strip().partition("\n")[0]
            raise StoreUnavailableError(f"{self}: {cause}") from error


def open_database(db: str | os.PathLike[str] | None = None, *, create: bool = False) -> Database:
    database = Database(_url(os.fspath(db or os.environ.get("CAPBENCH_DB") or DEFAULT_DB)))
    path = database.path
    try:
        if path and not path.exists():
            if not create:
                raise InputError(f"{path}: no such database. Name one with --db or CAPBENCH_DB.")
            path.parent.mkdir(parents=True, exist_ok=True)
        if _revision(database, create) != REVISIONS[-1]:
            from bench.store.upgrade import upgrade

            upgrade(database)
    except BaseException:
        database.close()
        raise
    return database


def _revision(database: Database, create: bool) -> str | None:
    """Only reads, so a database that is refused stays untouched."""
    try:
        with database.read() as connection:
            tables = sa.inspect(connection).get_table_names()
            query = sa.text("SELECT version_num FROM alembic_version")
            revision: str | None = connection.scalar(query) if "alembic_version" in tables else None
    except sa.exc.DatabaseError as error:
        raise InputError(f"{database}: is not a capbench database ({error.orig})") from error
    if revision is None and (tables or not create):
        raise InputError(f"{database}: is not a capbench database")
    if revision is not None and revision not in REVISIONS:
        raise InputError(
            f"{database}: was written by a newer release of capbench (schema {revision}; this "
            f"one knows up to {REVISIONS[-1]}). Upgrade capbench. The database is untouched."
        )
    return revision


def _url(target: str) -> sa.URL:
    if "://" not in target:
        return sa.URL.create("sqlite", database=str(Path(target).expanduser().absolute()))
    try:
        url = sa.make_url(target)
    except (sa.exc.ArgumentError, ValueError):
        # The text may hold a password, so it is not repeated.
        raise InputError("--db: expected a path or postgresql://user@host/name") from None
    if url.get_backend_name() == "sqlite" and url.database:
        return _url(url.database)
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError(f"--db: expected a path or a postgresql:// URL, not {url.drivername}://")
    return url.set(drivername="postgresql+psycopg")


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    # The sqlite3 module's own transactions leave out DDL and reads, so we begin them ourselves.
    arguments = {"timeout": _LOCK_WAIT_S, "isolation_level": None}
    engine = sa.create_engine(url, connect_args=arguments, json_serializer=_to_json)

    @sa.event.listens_for(engine, "connect")
    def make_durable(connection: Any, _record: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")

    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        if connection.get_execution_options().get("writing"):
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.exec_driver_sql("BEGIN")

    return engine


def _postgres_engine(url: sa.URL) -> sa.Engine:
    # A silent network must not hold up the watch on the bench for long.
    limits = {"connect_timeout": "5", "tcp_user_timeout": "10000", "keepalives_idle": "5"}
    try:
        return sa.create_engine(
            url.set(query={**limits, **url.query}), pool_pre_ping=True, json_serializer=_to_json
        )
    except ImportError as error:
        raise InputError("PostgreSQL needs capbench's `postgres` extra (psycopg)") from error


def _to_json(value: object) -> str:
    try:
        return json.dumps(value, allow_nan=False)
    except ValueError:
        return json.dumps(_finite(value))


def _finite(value: object) -> object:
    """JSON has no NaN or infinity, and PostgreSQL holds us to that."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
