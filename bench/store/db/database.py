"""Opens a store, and hands out transactions on it.

Opening and reading never change a store. One of an earlier release is read through an
`upgraded_copy`, until the first write upgrades the store itself.

Callers begin with `open_database`, and then work within `Database.read` or `Database.write`.
"""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import sqlalchemy as sa

from bench.errors import InputError, StoreUnavailableError
from bench.store.db import engines, revisions, upgrade
from bench.store.db.outages import connected, first_line, sqlite_code
from bench.store.db.upgraded_copy import LatestCopy

log = logging.getLogger("capbench")
DEFAULT_DB = "capbench.db"
_LOCK_WAIT_S = 5
_READ_ONLY = "is read-only, or its folder is, so nothing can be stored"
_EXPECTED = "the store must be a path, or a URL such as postgresql://user@host/name"
_MEANT_FOR_A_SERVER = re.compile(r"^\s*postgres(ql)?(\+\w+)?:|\bpassword\s*=|:[^/\\]+@", re.I)
_VIEWS = {"readings", "forecasts"}  # in every release, so they tell our stores from others


class Database:
    """A store on SQLite or PostgreSQL. Several threads may share it."""

    def __init__(self, url: sa.URL) -> None:
        self.url = url
        self.path = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        if self.path:
            self._reader = engines.sqlite_reader(self.path, _LOCK_WAIT_S)
            self._writer = engines.sqlite_writer(self.path, _LOCK_WAIT_S)
        else:
            self._writer = engines.postgres_engine(url, _LOCK_WAIT_S)
            self._reader = self._writer
        self._latest_copy = LatestCopy(str(self))
        self._is_writer = False
        """Whether a write has found the newest schema. From then on it is not asked for again."""

    def __str__(self) -> str:
        """Say where the store is, without any password."""
        url = self.url
        bare = sa.URL.create(url.drivername, url.username, None, url.host, url.port, url.database)
        return str(self.path or bare)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def engine(self) -> sa.Engine:
        """The engine that reads. A process that writes anyway keeps its connections open."""
        return self._writer if self._is_writer else self._reader

    def close(self) -> None:
        self._latest_copy.discard()
        self._reader.dispose()
        self._writer.dispose()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """Open a transaction that sees the store at one moment and in the newest schema.

        It holds up no writer.
        """
        if self._is_writer:
            with self.read_as_stored() as connection:
                yield connection
            return
        file_stamp = self.path and engines.file_stamp(self.path)
        with self.read_as_stored() as connection:
            if not self._sees_old_schema(connection):
                self._latest_copy.discard()
                yield connection
                return
            stamp = file_stamp or engines.server_stamp(connection)
            copy = self._latest_copy.get(connection, stamp)
        with copy.connect() as connection:
            yield connection

    @contextmanager
    def read_as_stored(self) -> Iterator[sa.Connection]:
        """Open a transaction that sees the store itself, in whatever schema it has.

        It sees the store as it is at the first query.
        """
        with connected(self.engine, str(self)) as connection:
            if self.path is None:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """Open a transaction that writes, and is on the disk when the block ends.

        An old store is upgraded in the same transaction, so a block that raises leaves it old.
        """
        self._latest_copy.discard()  # it is about to be out of date
        with self._transaction() as connection:
            if self._is_writer or not self._needs_upgrade(connection):
                self._is_writer = True
                yield connection
                return
            with self._upgrading(connection) as report:
                yield connection
        log.warning("%s", report)

    def is_blank(self) -> bool:
        """Say whether the store is missing, or has no tables yet."""
        if self.path and not self.path.exists():
            return True
        with self.read_as_stored() as connection:
            return not sa.inspect(connection).get_table_names()

    def set_up(self) -> None:
        """Give a blank store its tables."""
        with self._transaction() as connection:
            upgrade.set_up(connection, str(self))

    def is_old(self) -> bool:
        """Say whether the store has an earlier release's schema, which a write would upgrade."""
        with self.read_as_stored() as connection:
            return self._sees_old_schema(connection)

    def bring_up_to_date(self) -> None:
        """Upgrade an old store without waiting for its first write."""
        if self.is_old():
            with self.write():
                pass

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        with connected(self._writer, str(self)) as connection:
            connection.execution_options(writing=True)
            with connection.begin():
                yield connection

    def _sees_old_schema(self, connection: sa.Connection) -> bool:
        """Ask for the schema anew, since another process may have upgraded or restored it."""
        revision = revisions.of_store(connection)
        if refusal := revisions.too_new(str(self), revision):
            raise StoreUnavailableError(refusal)
        return revision != revisions.newest()

    def _needs_upgrade(self, connection: sa.Connection) -> bool:
        if not self._sees_old_schema(connection):
            return False
        upgrade.take_turns(connection)
        return self._sees_old_schema(connection)  # another process may have been quicker

    @contextmanager
    def _upgrading(self, connection: sa.Connection) -> Iterator[str]:
        """Upgrade the store for the block, and yield what to say once that is committed."""
        if self.path and engines.is_read_only(self.path):
            raise StoreUnavailableError(f"{self}: {_READ_ONLY}")
        if refusal := upgrade.hindrance(connection, str(self)):
            raise StoreUnavailableError(refusal)
        old = revisions.of_store(connection)
        report = f"{self}: upgraded from schema {old} to {revisions.newest()}."
        kept = None
        if self.path:
            with self.read_as_stored() as unchanged:
                kept = upgrade.keep_copy(unchanged, self.path)
            report += f" The store as it was, for the earlier release, is kept in {kept}"
        try:
            upgrade.upgrade(connection, str(self))
            yield report
        except BaseException:
            if kept:  # the store itself stays as it was
                with suppress(OSError):
                    kept.unlink()
            raise


def locate_database(db: str | os.PathLike[str] | None = None) -> Database:
    """Give the store that `db`, CAPBENCH_DB or the default names, without opening it."""
    return Database(_url(os.fspath(db or os.environ.get("CAPBENCH_DB") or DEFAULT_DB)))


def open_database(db: str | os.PathLike[str] | None = None, *, create: bool = False) -> Database:
    """Open a store of this or of an earlier release, and raise InputError for anything else.

    `create` is for writers: it makes a missing store, and refuses one that cannot be written.
    """
    database = locate_database(db)
    try:
        if database.path:
            _check_file(database.path, create)
        revision = _revision(database, create)
        if revision is None:
            database.set_up()
        elif create and revision != revisions.newest():
            _refuse_if_hindered(database)
    except BaseException:
        database.close()
        raise
    return database


def expanded(path: str | Path) -> Path:
    """Expand a leading ~ in a path, which Windows shells leave to the program."""
    try:
        return Path(path).expanduser()
    except RuntimeError as error:
        raise InputError(f"{path}: cannot be opened: no such home folder") from error


def _refuse_if_hindered(database: Database) -> None:
    """Tell a writer that it could not upgrade the store, before it starts anything."""
    with database.read_as_stored() as connection:
        if refusal := upgrade.hindrance(connection, str(database)):
            raise InputError(refusal)


def _check_file(path: Path, create: bool) -> None:
    """Raise InputError unless the path can be a store. With `create`, make its folder."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file, such as {path / DEFAULT_DB}.")
        if not path.exists():
            if not create:
                raise InputError(f"{path}: no such database. Name one with --db or CAPBENCH_DB.")
            path.parent.mkdir(parents=True, exist_ok=True)
            if not os.access(path.parent, os.W_OK):
                raise InputError(f"{path}: cannot be created, because its folder is read-only")
        elif not path.is_file() or path.stat().st_size == 1:  # SQLite takes one byte for none
            raise InputError(f"{path}: is not a capbench database")
        elif not os.access(path, os.R_OK):
            raise InputError(f"{path}: you have no permission to read it")
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"{path}: cannot be created: a file is in its folder's place") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be opened: {error.strerror}") from error
    if create and engines.is_read_only(path):
        raise InputError(f"{path}: {_READ_ONLY}")


def _revision(database: Database, create: bool) -> str | None:
    """Read the store's schema, or give None if it is empty and may be set up.

    It only reads, so a database that is refused stays untouched.
    """
    if database.path and create and not database.path.exists():
        return None
    try:
        with database.read_as_stored() as connection:
            inspector = sa.inspect(connection)
            names = {*inspector.get_table_names(), *inspector.get_view_names()}
            ours = names >= {"alembic_version", *_VIEWS}
            revision = revisions.of_store(connection) if ours else None
    except StoreUnavailableError as error:
        if (code := sqlite_code(error.__cause__)) == "SQLITE_NOTADB":
            raise InputError(f"{database}: is not a capbench database") from error
        if code.startswith("SQLITE_CORRUPT"):
            raise InputError(str(error)) from error
        raise
    except sa.exc.DatabaseError as error:
        raise InputError(f"{database}: cannot be opened: {first_line(error)}") from error

    if revision is not None:
        if refusal := revisions.too_new(str(database), revision):
            raise InputError(refusal)
    elif names:
        raise InputError(f"{database}: is not a capbench database: it holds other tables")
    elif not create:
        raise InputError(f"{database}: is empty. The first `capbench run` or `import` sets it up.")
    return revision


def _url(target: str) -> sa.URL:
    """Read a path or a URL. The text may hold a password, so no message repeats it."""
    if "://" not in target:
        if _MEANT_FOR_A_SERVER.search(target):
            raise InputError(_EXPECTED)
        return sa.URL.create("sqlite", database=str(expanded(target).absolute()))
    try:
        url = sa.make_url(target.strip())
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(_EXPECTED) from None
    if url.get_backend_name() == "sqlite" and url.database:
        return _url(url.database)
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError(f"{_EXPECTED}, not {url.drivername}://")
    if target.split(":", 2)[-1].count("@") > 1:
        raise InputError("in the store's URL, write an @ within the password as %40")
    return url.set(drivername="postgresql")
