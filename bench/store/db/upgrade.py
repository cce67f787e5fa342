"""Changes a store's schema: sets up an empty store, and upgrades one of an earlier release.

`Database.write` calls the steps in this order: `take_turns`, `hindrance`, `keep_copy`, `upgrade`.
Apart from the store, the only file that is written is the copy that is kept beside it.
"""

import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from bench.errors import InputError, StoreUnavailableError
from bench.store.db import outages, revisions, snapshots
from bench.store.db.runners import host_of, is_alive
from bench.store.db.schema import campaigns

_SCHEMA_LOCK = 0x63617062  # any number, the same in every process


def set_up(connection: sa.Connection, store: str) -> None:
    """Create the tables, within a transaction that writes. `store` is its name, for messages."""
    if connection.dialect.name == "postgresql":
        _require_utf8(connection, store)
    take_turns(connection)
    if not sa.inspect(connection).get_table_names():  # else another process was quicker
        revisions.build(connection, revisions.newest())


def take_turns(connection: sa.Connection) -> None:
    """Wait until no other process is changing the schema, as several benches may try at once."""
    if connection.dialect.name != "postgresql":
        return  # SQLite has one writer at a time anyway
    # Rebuilding a large table takes long, so this connection waits, and is not used again.
    driver: Any = connection.connection.driver_connection
    driver.longest_silence_s = math.inf
    connection.detach()
    connection.execute(sa.text("SET LOCAL lock_timeout = '60s'"))
    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_SCHEMA_LOCK)))


def hindrance(connection: sa.Connection, store: str) -> str | None:
    """Say why an old store cannot be upgraded now, or give None if nothing stands in the way.

    A runner of the earlier release would go on writing to tables that it does not know.
    """
    in_every_schema = sa.select(campaigns.c.name, campaigns.c.runner, campaigns.c.alive_at)
    running = [
        f"{row.name} (on {host_of(row.runner)})"
        for row in connection.execute(in_every_schema)
        if is_alive(row.runner, row.alive_at)
    ]
    if not running:
        return None
    return (
        f"{store}: needs an upgrade before this release can write to it, but an older capbench "
        f"is running {', '.join(running)}. Interrupt that with Ctrl-C or stop its service, and "
        "continue it with this release. Until then the store can be read, and is unchanged."
    )


def upgrade(connection: sa.Connection, store: str) -> None:
    """Take the store to the newest schema, within a transaction that writes."""
    try:
        revisions.migrate(connection, revisions.newest())
    except sa.exc.DBAPIError as error:
        cause = outages.outage(error) or outages.first_line(error)
        raise StoreUnavailableError(
            f"{store}: could not be upgraded, and is unchanged: {cause}"
        ) from error


def keep_copy(source: sa.Connection, path: Path) -> Path:
    """Put a copy of the SQLite store at `path` beside it, and return the copy's path."""
    kept = _unused_name(path, revisions.of_store(source))
    with _appearing_whole(kept, path) as draft:
        snapshots.write_snapshot(source, draft)
    return kept


def _unused_name(path: Path, revision: str) -> Path:
    """Name the copy. One from an earlier upgrade stays: it may hold what the store lacks."""
    stem = f"{path.stem}-schema-{revision}"
    kept = path.with_name(f"{stem}{path.suffix}")
    numbers = count(2)
    while os.path.lexists(kept):
        kept = path.with_name(f"{stem}-{next(numbers)}{path.suffix}")
    return kept


@contextmanager
def _appearing_whole(kept: Path, store: Path) -> Iterator[Path]:
    """Yield a draft's path, and then flush the draft to the disk under the name `kept`."""
    from drivers._held_files import patiently  # `drivers` loads numpy, which no reader needs

    draft = kept.with_name(f".{kept.name}.part")
    try:
        _remove(draft)  # left by a power cut
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):  # not every file system has modes
            shutil.copymode(store, draft)
        patiently(draft.replace, kept)
    except snapshots.FAILURES as error:
        raise StoreUnavailableError(
            f"{store}: needs an upgrade, and is unchanged, because the copy that is kept first "
            f"could not be written to {kept}: {outages.cause_of(error)}"
        ) from error
    finally:
        _remove(draft)


def _remove(draft: Path) -> None:
    for suffix in ("", "-journal", "-wal", "-shm"):
        with suppress(OSError):
            Path(f"{draft}{suffix}").unlink()


def _require_utf8(connection: sa.Connection, store: str) -> None:
    """Refuse any other encoding, in which the first Ω in an event would end a campaign."""
    encoding = connection.scalar(sa.text("SHOW server_encoding"))
    if encoding != "UTF8":
        raise InputError(
            f"{store}: has the encoding {encoding}. Create it with "
            "`createdb --encoding UTF8 --template template0`."
        )
