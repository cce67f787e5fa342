"""Defines the store's tables, as they are in the newest schema.

Rows refer to each other by campaign and natural keys (a unit's name, a characterization's number),
so a batch can be written without reading anything back.

The tables may change between releases, each time with a revision in `migrations/`. The revisions
also define the SQL views, which are promised to keep their columns.
"""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy import JSON, Boolean, Column, Double, Integer, LargeBinary, Table, Text

# Oldest first. Listing them here spares every command the import of Alembic.
REVISIONS = ("0001", "0002", "0003", "0004")

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(referred_table_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
    }
)


class UtcDateTime(sa.TypeDecorator[datetime]):
    """A moment that is stored as UTC and read back as UTC, since SQLite keeps no zone."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> datetime | None:
        moment: datetime | None = value
        if moment is None:
            return None
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _of_campaign(name: str, *items: sa.schema.SchemaItem) -> Table:
    """Define a table whose rows each have an id, and belong to a campaign."""
    campaign = Column("campaign_id", Integer, sa.ForeignKey("campaigns.id"), nullable=False)
    return Table(name, metadata, Column("id", Integer, primary_key=True), campaign, *items)


def _of_unit(name: str, *items: sa.schema.SchemaItem) -> Table:
    """Define a table whose rows each belong to one unit of a campaign."""
    unit = sa.ForeignKeyConstraint(["campaign_id", "unit"], ["units.campaign_id", "units.name"])
    return _of_campaign(name, _required("unit", Text), unit, *items)


campaigns = Table(
    "campaigns",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("uid", Text, nullable=False, unique=True),
    Column("name", Text, nullable=False, unique=True),
    Column("bench", Text),  # None for imported data
    _required("simulated", Boolean),
    _required("settings", JSON),
    Column("bench_settings", JSON),
    Column("instruments", JSON),  # role: identity
    _required("software_version", Text),
    _required("created_at", UtcDateTime),
    # The plan's progress. Each commit of the engine raises the revision by one.
    Column("progress", JSON),
    _required("revision", Integer),
    Column("runner", Text),  # "host:process:token" of the process that may write progress
    # A summary of the progress, for status displays.
    _required("state", Text),
    Column("activity", Text),
    Column("alarm", Text),
    Column("prompt", Text),
    Column("phase", Integer),  # counts from 1
    _required("aging_h", Double),
    _required("rest_h", Double),
    Column("planned_aging_h", Double),
    Column("planned_rest_h", Double),
    Column("next_characterization_at", UtcDateTime),
    Column("expected_end_at", UtcDateTime),
    Column("heartbeat_at", UtcDateTime),  # on the bench's clock, which may be simulated
    Column("alive_at", UtcDateTime),  # the same moment on the PC's clock
    Column("archived_at", UtcDateTime),
)

units = _of_campaign(
    "units",
    _required("name", Text),
    Column("position", Integer),
    _required("status", Text),  # active, failed or retired
    _required("in_service", Boolean),  # still stressed and measured
    Column("reason", Text),
    Column("ended_aging_h", Double),  # when the failure was seen, or the unit was retired
    sa.UniqueConstraint("campaign_id", "name"),
)

characterizations = _of_campaign(
    "characterizations",
    _required("number", Integer),  # 0 is the baseline
    _required("aging_h", Double),
    _required("rest_h", Double),
    Column("phase", Integer),
    _required("reason", Text),
    _required("late_s", Double),
    Column("started_at", UtcDateTime),
    sa.UniqueConstraint("campaign_id", "number"),
)

spectra = _of_unit(
    "spectra",
    _required("characterization", Integer),
    _required("attempt", Integer),  # counts from 1
    _required("aging_h", Double),
    _required("rest_h", Double),
    Column("measured_at", UtcDateTime),
    _required("instrument", Text),
    _required("settings", JSON),
    _required("flags", JSON),
    _required("block", LargeBinary),
    sa.UniqueConstraint("campaign_id", "unit", "characterization", "attempt"),
    sa.Index("ix_spectra_in_order", "campaign_id", "id"),
)

captures = _of_campaign(
    "captures",
    _required("number", Integer),
    _required("aging_h", Double),
    Column("measured_at", UtcDateTime),
    _required("instrument", Text),
    _required("settings", JSON),
    _required("rate_hz", Double),
    _required("samples", Integer),
    _required("channels", JSON),  # [{unit, step_v, clipped}]; the source's unit is null
    _required("block", LargeBinary),
    sa.UniqueConstraint("campaign_id", "number"),
    sa.Index("ix_captures_in_order", "campaign_id", "id"),
)

looks = _of_campaign(  # the watch's latest sample, for the live trace; each replaces the last
    "looks",
    _required("aging_h", Double),
    _required("measured_at", UtcDateTime),
    _required("rate_hz", Double),
    _required("channels", JSON),
    _required("block", LargeBinary),
    sa.UniqueConstraint("campaign_id"),
)

unit_readings = _of_unit(
    "unit_readings",
    _required("characterization", Integer),
    Column("attempt", Integer),  # of the spectrum used; None when there is none
    _required("aging_h", Double),
    _required("rest_h", Double),
    Column("measured_at", UtcDateTime),
    Column("capacitance_f", Double),
    Column("esr_ohm", Double),
    Column("capacitance_loss_pct", Double),
    Column("esr_increase_pct", Double),
    _required("quality", Text),
    _required("detail", JSON),
    Column("superseded_at", UtcDateTime),  # set when recomputed; the views show the rest
    Column("set_aside", Boolean),  # superseded by nothing: an operator has excluded it
    Column("capacitance_120hz_f", Double),
    Column("tan_delta_120hz", Double),
    Column("esr_100khz_ohm", Double),
    Column("leakage_a", Double),
    Column("temperature_c", Double),  # of the part when it was read; None if unknown
    Column("capacitance_100hz_f", Double),
    Column("tan_delta_100hz", Double),
    Column("measured", JSON),  # every value; the columns above repeat some. See reading_rows.py
    sa.Index("ix_unit_readings", "campaign_id", "unit", "characterization"),
    sa.Index("ix_unit_readings_by_number", "campaign_id", "characterization"),
    sa.Index("ix_unit_readings_in_order", "campaign_id", "id"),
)

unit_forecasts = _of_unit(
    "unit_forecasts",
    _required("characterization", Integer),
    _required("aging_h", Double),
    _required("model", Text),
    Column("rul_h", Double),
    Column("rul_low_h", Double),
    Column("rul_high_h", Double),
    Column("limited_by", Text),  # capacitance, esr, or another quantity's name
    _required("outlook", Text),  # one of prognostics.remaining.Outlook
    _required("filter_state", JSON),
    Column("superseded_at", UtcDateTime),
    sa.Index("ix_unit_forecasts", "campaign_id", "unit", "characterization"),
    sa.Index("ix_unit_forecasts_in_order", "campaign_id", "id"),
)

transients = _of_unit(
    "transients",
    _required("capture", Integer),
    _required("aging_h", Double),
    Column("time_constant_s", Double),
    Column("capacitance_f", Double),
    Column("leakage_a", Double),
    _required("quality", Text),  # good, doubtful or no_fit
    sa.UniqueConstraint("campaign_id", "capture", "unit"),
    sa.Index("ix_transients_in_order", "campaign_id", "id"),
)

climate = _of_campaign(
    "climate",
    _required("measured_at", UtcDateTime),
    _required("aging_h", Double),
    _required("temperature_c", Double),
    Column("setpoint_c", Double),
    Column("humidity_pct", Double),
    sa.Index("ix_climate", "campaign_id", "id"),
)

events = _of_campaign(
    "events",
    _required("at", UtcDateTime),
    _required("aging_h", Double),
    _required("level", Text),  # info, warning or error
    _required("kind", Text),
    Column("unit", Text),
    _required("message", Text),
    _required("detail", JSON),
    sa.Index("ix_events", "campaign_id", "id"),
    sa.Index("ix_events_by_unit", "campaign_id", "unit", "id"),
    sa.Index("ix_events_by_level", "campaign_id", "level", "id"),
)

commands = _of_campaign(
    "commands",
    _required("issued_at", UtcDateTime),
    _required("name", Text),
    Column("argument", Text),
    Column("done_at", UtcDateTime),
    Column("origin", Text),
    sa.Index("ix_commands", "campaign_id", "done_at"),
)

alerts = _of_campaign(
    "alerts",
    _required("raised_at", UtcDateTime),
    _required("key", Text),  # equal for repeats of one cause
    _required("level", Text),
    _required("message", Text),
    Column("closed_at", UtcDateTime),
    Column("outcome", Text),  # sent or duplicate
    sa.Index("ix_alerts", "campaign_id", "closed_at"),
)

decisions = _of_unit(
    "decisions",
    _required("kind", Text),  # exclude, baseline, retire, isolate or reinstate
    Column("characterization", Integer),  # of the reading that it is about
    _required("aging_h", Double),
    _required("why", Text),
    Column("undone_at", UtcDateTime),
    sa.Index("ix_decisions", "campaign_id", "id"),
)

corrections = _of_unit(
    "corrections",
    _required("aging_h", Double),
    _required("subject", Text),  # a quantity's name, defect, read_on or read_by
    _required("old", JSON),  # a value as in `unit_readings.measured`, or a text
    _required("new", JSON),  # the same, or null if it was taken away
    _required("at", UtcDateTime),
    _required("who", Text),
    _required("why", Text),
    sa.Index("ix_corrections", "campaign_id", "id"),
)

source_files = _of_campaign(
    "source_files",
    _required("path", Text),
    _required("sha256", Text),
    _required("imported_at", UtcDateTime),
    _required("detail", JSON),
    sa.Index("ix_source_files", "campaign_id", "sha256"),
)

# The service's tables. A site is one service's PC and folder, and a bench is its file's stem there.

benches = Table(
    "benches",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("site", Text),
    _required("stem", Text),
    _required("name", Text),
    _required("simulated", Boolean),  # wholly
    _required("limits", JSON),  # positions, max_voltage_v and max_temperature_c
    _required("instruments", JSON),  # role: driver
    Column("problem", Text),  # why the file cannot be used
    Column("trip", Text),
    _required("seen_at", UtcDateTime),
    sa.UniqueConstraint("site", "stem"),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),  # the campaign's, which may not exist yet
    _required("site", Text),
    _required("bench", Text),
    _required("state", Text),  # queued, mounting, active or held
    Column("note", Text),
    Column("settings", JSON(none_as_null=True)),  # until a runner has adopted them
    Column("amends", Integer),  # the revision of the campaign that they were meant to change
    _required("attempts", Integer),  # starts in a row that came to nothing
    Column("attempt_h", Double),  # the campaign's hours at the latest of them
    _required("created_at", UtcDateTime),
    _required("changed_at", UtcDateTime),  # of the state
)

actions = Table(
    "actions",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("at", UtcDateTime),
    _required("origin", Text),
    _required("action", Text),
    Column("campaign", Text),
    Column("bench", Text),
    Column("refusal", Text),
)

# What users save under a name. See `store/documents.py`.

documents = Table(
    "documents",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("kind", Text),
    _required("name", Text),
    _required("content", JSON),
    _required("saved_at", UtcDateTime),
    _required("saved_by", Text),
    sa.UniqueConstraint("kind", "name"),
)

document_files = Table(
    "document_files",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("document_id", Integer, sa.ForeignKey("documents.id"), nullable=False),
    _required("name", Text),
    _required("content", LargeBinary),
    sa.UniqueConstraint("document_id", "name"),
)


def tables_of_a_campaign() -> list[Table]:
    """List the tables whose rows belong to a campaign, each after those it refers to."""
    return [table for table in metadata.sorted_tables if "campaign_id" in table.c]
