"""Tells a store that is away, full or damaged from a statement that is wrong.

The first is an *outage*, and becomes a StoreUnavailableError: the same work may succeed later, so a
runner keeps its results and tries again. The second is a bug, and is raised as it is.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from bench.errors import StoreLostError, StoreUnavailableError

_GONE = re.compile(
    r"no such table: (campaigns|alembic_version)"
    r'|(relation "(campaigns|alembic_version)"|database ".*") does not exist'
)
# SQLSTATEs beyond OperationalError: a standby server, rights withdrawn, and damaged data.
_SERVER_REFUSALS = ("25006", "42501", "XX001", "XX002")


@contextmanager
def connected(engine: sa.Engine, store: str) -> Iterator[sa.Connection]:
    """Open a connection on which an outage raises StoreUnavailableError, naming the store."""
    try:
        with engine.connect() as connection:
            yield connection
    except sa.exc.TimeoutError as error:
        raise StoreUnavailableError(f"{store}: all connections are busy") from error
    except sa.exc.DBAPIError as error:
        if _GONE.search(first_line(error)):
            raise StoreLostError(f"{store}: {first_line(error)}") from error
        if (cause := outage(error)) is None:
            raise
        raise StoreUnavailableError(f"{store}: {cause}") from error


def first_line(error: sa.exc.StatementError) -> str:
    """Give the database's own words for an error, without the statement and its values."""
    return " ".join(str(error.orig).strip().partition("\n")[0].split())


def cause_of(error: Exception) -> str:
    """Give the shortest true words for a failure of a database or of a file."""
    if isinstance(error, sa.exc.StatementError):
        return first_line(error)
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return str(error)


def outage(error: sa.exc.DBAPIError) -> str | None:
    """Give the cause if the store is at fault, and None if the statement is."""
    if sqlite_code(error).startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return f"is damaged ({first_line(error)}). Keep a copy of it, and restore a backup."
    if (
        isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError)
        or error.connection_invalidated
        or getattr(error.orig, "sqlstate", None) in _SERVER_REFUSALS
    ):
        return first_line(error)
    return None


def sqlite_code(error: BaseException | None) -> str:
    """Give SQLite's name for an error, such as SQLITE_FULL, or "" for any other error."""
    return getattr(getattr(error, "orig", None), "sqlite_errorname", None) or ""
