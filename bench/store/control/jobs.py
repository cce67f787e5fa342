"""Reads and writes the table `jobs`, which says what each service is to run.

A job is a campaign's place in a bench's queue. It is in the store, so a service that starts after a
power cut knows what to continue. Change jobs within `in_turn`.
"""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from typing import Any, Literal

import sqlalchemy as sa

from bench.store import Connection
from bench.store.campaigns.writes import take_turns_to_claim
from bench.store.db import schema
from bench.store.db.database import Database

State = Literal["queued", "mounting", "active", "held"]
_job = schema.jobs.c


def _now() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class Job:
    """A campaign that a service is to run. It lasts until that campaign has ended.

    `db/schema.py` explains the fields.
    """

    name: str
    site: str
    bench: str
    state: State
    note: str | None = None
    settings: dict[str, Any] | None = None
    amends: int | None = None
    attempts: int = 0
    attempt_h: float | None = None
    created_at: datetime = field(default_factory=_now)
    changed_at: datetime = field(default_factory=_now)

    @property
    def has_the_bench(self) -> bool:
        return self.state in ("active", "held")


_SELECT = sa.select(*(_job[each.name] for each in fields(Job))).order_by(_job.id)


@contextmanager
def in_turn(database: Database) -> Iterator[Connection]:
    """Open a transaction during which no other process changes a job or claims a campaign."""
    with database.write() as connection:
        take_turns_to_claim(connection)
        yield connection


def everywhere(connection: Connection) -> list[Job]:
    """List the jobs of every site and bench, oldest first."""
    return [Job(*row) for row in connection.execute(_SELECT)]


def named(connection: Connection, name: str) -> Job | None:
    """Fetch the job for the campaign of this name, or None."""
    name = unicodedata.normalize("NFC", name)
    if not name.isprintable():  # a database may refuse to look
        return None
    row = connection.execute(_SELECT.where(_job.name == name)).one_or_none()
    return None if row is None else Job(*row)


def add(connection: Connection, job: Job) -> None:
    connection.execute(schema.jobs.insert().values(vars(job)))


def change(connection: Connection, name: str, /, **values: Any) -> None:
    """Set any columns of the named job."""
    connection.execute(schema.jobs.update().where(_job.name == name).values(values))


def move(connection: Connection, name: str, state: State, note: str | None = None) -> None:
    """Put the named job in another state, and begin its count of failed starts again."""
    change(connection, name, state=state, note=note, attempts=0, changed_at=_now())


def remove(connection: Connection, name: str) -> None:
    connection.execute(schema.jobs.delete().where(_job.name == name))
