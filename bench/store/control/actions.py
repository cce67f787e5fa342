"""The store's log of what people asked for, from where, and whether it was refused.

A campaign's events tell what happened to it. This log also has what concerns only a bench or a
queue, and what came to nothing. Each entry is written in a transaction of its own.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from datetime import UTC, datetime

import sqlalchemy as sa

from bench.errors import InputError, StoreUnavailableError
from bench.store import Connection
from bench.store.campaigns import origin
from bench.store.db import schema
from bench.store.db.database import Database

log = logging.getLogger("capbench")
_action = schema.actions.c
_LONGEST_TEXT = 500


@dataclass
class Action:
    """One request. `refusal` is the error that it met, or None if it was carried out."""

    at: datetime
    origin: str
    action: str
    campaign: str | None = None
    bench: str | None = None
    refusal: str | None = None


@contextmanager
def logged(
    database: Database, action: str, *, campaign: str | None = None, bench: str | None = None
) -> Iterator[Action]:
    """Record the block as an action, whether it is carried out or refused.

    The block may fill in what it learns, such as the campaign's name.
    """
    entry = Action(datetime.now(UTC), origin.current(), action, campaign, bench)
    try:
        yield entry
    except (InputError, StoreUnavailableError) as error:
        entry.refusal = str(error)
        _record(database, entry)
        raise
    _record(database, entry)


def latest(connection: Connection, count: int, **equal: str) -> list[Action]:
    """List the latest `count` actions, newest first. `equal` may give a `campaign` or a `bench`."""
    query = sa.select(*(_action[each.name] for each in fields(Action)))
    query = query.where(*(_action[column] == _plain(value) for column, value in equal.items()))
    return [
        Action(*row) for row in connection.execute(query.order_by(_action.id.desc()).limit(count))
    ]


def _record(database: Database, entry: Action) -> None:
    """Log the action and store it. An outage must not undo or hide one that made a bench safe."""
    row = dict(vars(entry))
    for key, value in row.items():
        if isinstance(value, str):
            row[key] = _plain(value)
    subject = " ".join(filter(None, (row["action"], row["campaign"], row["bench"])))
    outcome = ": refused" if entry.refusal else ""
    log.info("%s, from %s%s", subject, row["origin"], outcome)
    try:
        with database.write() as connection:
            connection.execute(schema.actions.insert().values(row))
    except StoreUnavailableError as error:
        log.warning("That action is missing from the store's log: %s", error)


def _plain(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text[:_LONGEST_TEXT])
