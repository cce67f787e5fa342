"""The rows of a campaign's tables, as immutable records.

Each class stands for one table, and its fields are that table's columns. A record is stored by
adding it to a `writes.Batch`, and read back with the class methods of `Record`.
"""

from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from typing import Any, ClassVar, Literal, Self

import sqlalchemy as sa

from bench.store.campaigns import origin
from bench.store.db import schema

Level = Literal["info", "warning", "error"]


@dataclass(frozen=True)
class Record:
    """A row of one of a campaign's tables, without its id and its campaign's."""

    table: ClassVar[sa.Table]

    def row(self) -> dict[str, Any]:
        """Give the values to insert, by the name of their column."""
        return dict(vars(self))

    @classmethod
    def select(cls, campaign_id: int) -> sa.Select[Any]:
        """Make a query for the campaign's rows that are neither superseded nor undone."""
        columns = cls.table.c
        query = sa.select(*(columns[each.name] for each in fields(cls)))
        for ended in ("superseded_at", "undone_at"):
            if ended in columns:
                query = query.where(columns[ended].is_(None))
        return query.where(columns.campaign_id == campaign_id)

    @classmethod
    def fetch(cls, connection: sa.Connection, query: sa.Select[Any]) -> list[Self]:
        """Run a query that `select` began, and give its rows as records."""
        return [cls(**row._asdict()) for row in connection.execute(query)]

    @classmethod
    def all_of(cls, connection: sa.Connection, campaign_id: int) -> list[Self]:
        """List the campaign's current records, in the order in which they were stored."""
        return cls.fetch(connection, cls.select(campaign_id).order_by(cls.table.c.id))


@dataclass(frozen=True)
class Forecast(Record):
    """One model's estimate of a unit's remaining life, made after one characterization."""

    table = schema.unit_forecasts

    unit: str
    characterization: int
    aging_h: float
    model: str
    outlook: str
    rul_h: float | None = None
    rul_low_h: float | None = None
    rul_high_h: float | None = None
    limited_by: str | None = None
    filter_state: dict[str, Any] = field(default_factory=dict)
    """What the model needs to go on from here at the next reading."""


@dataclass(frozen=True)
class Transient(Record):
    """What the charge and discharge in one capture say of one unit."""

    table = schema.transients

    unit: str
    capture: int
    aging_h: float
    quality: str
    time_constant_s: float | None = None
    capacitance_f: float | None = None
    leakage_a: float | None = None


@dataclass(frozen=True)
class Event(Record):
    """A line of the campaign's log. `kind` is for programs, and `message` for people."""

    table = schema.events

    at: datetime
    aging_h: float
    level: Level
    kind: str
    message: str
    unit: str | None = None
    detail: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of_operator(
        cls, aging_h: float, kind: str, message: str, unit: str | None = None, **detail: Any
    ) -> Self:
        """Make the event for what a person does now, with where they do it from."""
        detail["origin"] = origin.current()
        return cls(datetime.now(UTC), aging_h, "info", kind, message, unit, detail)

    @classmethod
    def of_kinds(
        cls, connection: sa.Connection, campaign_id: int, kinds: tuple[str, ...]
    ) -> list[Self]:
        """List the campaign's events of these kinds, oldest first."""
        query = cls.select(campaign_id).where(cls.table.c.kind.in_(kinds))
        return cls.fetch(connection, query.order_by(cls.table.c.id))


@dataclass(frozen=True)
class Characterization(Record):
    """One round of measurements. Number 0 is the first."""

    table = schema.characterizations

    number: int
    aging_h: float
    reason: str
    rest_h: float = 0.0
    late_s: float = 0.0
    phase: int | None = None
    started_at: datetime | None = None


@dataclass(frozen=True)
class Climate(Record):
    """A line of the chamber's log."""

    table = schema.climate

    measured_at: datetime
    aging_h: float
    temperature_c: float
    setpoint_c: float | None
    humidity_pct: float | None


@dataclass(frozen=True)
class Alert(Record):
    """A message that is to be sent to people. Repeats of one cause have the same `key`."""

    table = schema.alerts

    raised_at: datetime
    key: str
    level: str
    message: str


@dataclass(frozen=True)
class SourceFile(Record):
    """A file that was imported into the campaign, known again by its checksum."""

    table = schema.source_files

    path: str
    sha256: str
    imported_at: datetime
    detail: dict[str, Any]


@dataclass(frozen=True)
class Decision(Record):
    """A logged judgement about a unit or one of its readings, which can be undone.

    An operator makes all but `isolate`, which the watch makes for a short or an open under stress.
    """

    table = schema.decisions

    unit: str
    kind: Literal["exclude", "baseline", "retire", "isolate", "reinstate"]
    characterization: int | None
    aging_h: float
    why: str
