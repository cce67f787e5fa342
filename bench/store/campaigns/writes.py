"""Writes to a campaign in the store.

A `Batch` collects rows and changes that must be stored together, and `apply` writes them within the
caller's transaction. The functions after it create, update and lock a campaign's own row.
"""

import uuid
import zlib
from collections.abc import Mapping
from dataclasses import fields
from datetime import UTC, datetime
from typing import Any, ClassVar, Protocol

import sqlalchemy as sa

from bench.quantities.readings import Reading
from bench.resources import version
from bench.store.campaigns.queries import campaign_named
from bench.store.campaigns.reading_rows import row_of
from bench.store.campaigns.records import Decision
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db import schema
from bench.store.db.bulk import BulkInsert

_CLAIM_LOCK = 0x63617063  # any number, the same in every process
_MANY_ROWS = 200
_campaign = schema.campaigns.c
_UPDATE = schema.campaigns.update().where(_campaign.id == sa.bindparam("which"))
# SQLAlchemy works out a statement's cache key only once.
_INSERTS = {table: table.insert() for table in schema.metadata.sorted_tables}
_PARENTS_FIRST = {table: rank for rank, table in enumerate(schema.metadata.sorted_tables)}


class Storable(Protocol):
    """Anything that is one row of one of a campaign's tables."""

    table: ClassVar[sa.Table]

    def row(self) -> dict[str, Any]: ...


class Batch:
    """Changes to one campaign. Nothing touches the database before `apply`."""

    def __init__(self) -> None:
        self._rows: dict[sa.Table, list[dict[str, Any]]] = {}
        self._updates: list[tuple[sa.Table, sa.ColumnElement[bool], dict[str, Any]]] = []
        self._unit_updates: list[dict[str, Any]] = []
        self._superseded: list[tuple[str, int]] = []
        self._ready: dict[sa.Table, BulkInsert] = {}

    def __bool__(self) -> bool:
        return bool(self._rows or self._updates or self._unit_updates or self._superseded)

    def add(self, *records: Storable | Reading) -> None:
        """Add a row for each record or reading."""
        for record in records:
            if isinstance(record, Reading):
                self._insert(schema.unit_readings, row_of(record))
            else:
                self._insert(record.table, record.row())

    def add_excluded(self, reading: Reading) -> None:
        """Add a reading that an operator's exclusion covers from the start."""
        aside = {"superseded_at": datetime.now(UTC), "set_aside": True}
        self._insert(schema.unit_readings, row_of(reading) | aside)

    def supersede_reading(self, unit: str, characterization: int) -> None:
        """Mark a stored reading as outdated, before any row of this batch is added."""
        self._superseded.append((unit, characterization))

    def insert(self, table: sa.Table, /, **values: Any) -> None:
        """Add a row by its columns. All rows of one table must name the same columns."""
        self._insert(table, values)

    def update(self, table: sa.Table, where: sa.ColumnElement[bool], /, **values: Any) -> None:
        """Set columns in those of the campaign's rows that meet the condition."""
        self._updates.append((table, where, values))

    def add_unit(self, name: str, position: int | None = None) -> None:
        self.insert(schema.units, name=name, position=position, status="active", in_service=True)

    def update_unit(self, name: str, **values: Any) -> None:
        self.update(schema.units, schema.units.c.name == name, **values)

    def update_units(self, values: Mapping[str, Mapping[str, Any]]) -> None:
        """Set the same columns of several units, each to its own values."""
        self._unit_updates += ({"unit": name, **own} for name, own in values.items())

    def undo(self, decision: Decision) -> None:
        """Mark a stored decision as taken back."""
        stored = schema.decisions.c
        is_this_one = sa.and_(
            stored.unit == decision.unit,
            stored.kind == decision.kind,
            stored.characterization == decision.characterization,
            stored.undone_at.is_(None),
        )
        self.update(schema.decisions, is_this_one, undone_at=datetime.now(UTC))

    def ask_for_review(self, first: int | None) -> None:
        """Ask the runner to judge the readings again, and to forecast from number `first` on."""
        argument = None if first is None else str(first)
        self.insert(schema.commands, argument=argument, issued_at=datetime.now(UTC), name="review")

    def close_command(self, command_id: int) -> None:
        """Mark an operator's command as carried out."""
        self.update(schema.commands, schema.commands.c.id == command_id, done_at=datetime.now(UTC))

    def make_ready(self) -> None:
        """Do beforehand what `apply` would otherwise do while it holds the write lock."""
        for table, rows in self._rows.items():
            if len(rows) > _MANY_ROWS:
                self._ready[table] = BulkInsert(table, rows)

    def apply(self, connection: sa.Connection, campaign_id: int) -> None:
        """Write the changes: first what is superseded, then the new rows, then the updates."""
        self._apply_superseding(connection, campaign_id)
        self._apply_inserts(connection, campaign_id)
        self._apply_updates(connection, campaign_id)

    def _apply_superseding(self, connection: sa.Connection, campaign_id: int) -> None:
        reading = schema.unit_readings.c
        for unit, number in self._superseded:
            outdated = schema.unit_readings.update().where(
                reading.campaign_id == campaign_id,
                reading.unit == unit,
                reading.characterization == number,
                reading.superseded_at.is_(None),
            )
            connection.execute(outdated.values(superseded_at=datetime.now(UTC)))

    def _apply_inserts(self, connection: sa.Connection, campaign_id: int) -> None:
        for table in sorted(self._rows, key=_PARENTS_FIRST.__getitem__):
            if table in self._ready:
                self._ready[table].execute(connection, campaign_id)
            else:
                rows = [{"campaign_id": campaign_id, **row} for row in self._rows[table]]
                connection.execute(_INSERTS[table], rows)

    def _apply_updates(self, connection: sa.Connection, campaign_id: int) -> None:
        if self._unit_updates:
            units = schema.units
            one = (units.c.campaign_id == campaign_id, units.c.name == sa.bindparam("unit"))
            connection.execute(units.update().where(*one), self._unit_updates)
        for table, where, values in self._updates:
            of_campaign = table.c.campaign_id == campaign_id
            connection.execute(table.update().where(of_campaign, where).values(values))

    def _insert(self, table: sa.Table, row: dict[str, Any]) -> None:
        self._rows.setdefault(table, []).append(row)
        self._ready.pop(table, None)


def new_campaign(settings: Mapping[str, Any], *, state: str, **columns: Any) -> StoredCampaign:
    """Make a campaign that is still to be stored, with 0 for its id.

    `settings` is a dumped `Study`, and `columns` gives any other columns of its row.
    """
    row: dict[str, Any] = dict.fromkeys(each.name for each in fields(StoredCampaign))
    row |= {
        "id": 0,
        "uid": uuid.uuid4().hex,
        "name": settings["name"],
        "simulated": False,
        "settings": settings,
        "software_version": version(),
        "created_at": datetime.now(UTC),
        "revision": 0,
        "state": state,
        "aging_h": 0.0,
        "rest_h": 0.0,
    }
    return StoredCampaign(**row | columns)


def insert_campaign(connection: sa.Connection, campaign: StoredCampaign) -> int:
    """Store a `new_campaign`, which has no units yet, and return its id."""
    row = campaign.row()
    del row["id"]
    insert = schema.campaigns.insert().values(row).returning(schema.campaigns.c.id)
    return int(connection.execute(insert).scalar_one())


def create_campaign(
    connection: sa.Connection, settings: Mapping[str, Any], *, state: str, **columns: Any
) -> int:
    """Make a new campaign and store it in one step, and return its id."""
    return insert_campaign(connection, new_campaign(settings, state=state, **columns))


def update_campaign(
    connection: sa.Connection, campaign_id: int, values: Mapping[str, Any], **expected: Any
) -> bool:
    """Set columns of a campaign's row, if the `expected` columns hold those values.

    Returns whether they did. This is how a runner that has been replaced is shut out.
    """
    update = _UPDATE.where(*(_campaign[name] == value for name, value in expected.items()))
    return bool(connection.execute(update, {"which": campaign_id, **values}).rowcount)


def add_record(connection: sa.Connection, campaign_id: int, record: Storable) -> None:
    """Store a single record, where a whole batch is not needed."""
    batch = Batch()
    batch.add(record)
    batch.apply(connection, campaign_id)


def lock_campaign(connection: sa.Connection, name: str) -> StoredCampaign | None:
    """Make others who would change this campaign, or begin it, wait for the transaction's end."""
    if connection.dialect.name == "postgresql":  # a campaign that is still to come has no row
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(zlib.crc32(name.encode()))))
    return campaign_named(connection, name, lock=True)


def take_turns_to_claim(connection: sa.Connection) -> None:
    """Make others who would claim a campaign or change a job wait for the transaction's end."""
    if connection.dialect.name == "postgresql":  # SQLite has one writer at a time anyway
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_CLAIM_LOCK)))
