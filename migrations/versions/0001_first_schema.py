"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_READINGS = """
CREATE VIEW readings AS
SELECT c.name AS campaign, r.unit, r.aging_h, r.measured_at, r.capacitance_f, r.esr_ohm,
       r.capacitance_loss_pct, r.esr_increase_pct, r.quality
FROM unit_readings r JOIN campaigns c ON c.id = r.campaign_id
WHERE r.superseded_at IS NULL
"""
_FORECASTS = """
CREATE VIEW forecasts AS
SELECT c.name AS campaign, f.unit, f.aging_h, f.model, f.rul_h, f.rul_low_h, f.rul_high_h
FROM unit_forecasts f JOIN campaigns c ON c.id = f.campaign_id
WHERE f.superseded_at IS NULL
"""


def upgrade() -> None:
    op.create_table(
        "campaigns",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("uid", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("bench", sa.Text()),
        sa.Column("simulated", sa.Boolean(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("bench_settings", sa.JSON()),
        sa.Column("instruments", sa.JSON()),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("progress", sa.JSON()),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("runner", sa.Text()),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("activity", sa.Text()),
        sa.Column("alarm", sa.Text()),
        sa.Column("prompt", sa.Text()),
        sa.Column("phase", sa.Integer()),
        sa.Column("aging_h", sa.Double(), nullable=False),
        sa.Column("rest_h", sa.Double(), nullable=False),
        sa.Column("planned_aging_h", sa.Double()),
        sa.Column("planned_rest_h", sa.Double()),
        sa.Column("next_characterization_at", sa.DateTime(timezone=True)),
        sa.Column("expected_end_at", sa.DateTime(timezone=True)),
        sa.Column("heartbeat_at", sa.DateTime(timezone=True)),
        sa.Column("alive_at", sa.DateTime(timezone=True)),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_campaigns")),
        sa.UniqueConstraint("name", name=op.f("uq_campaigns_name")),
        sa.UniqueConstraint("uid", name=op.f("uq_campaigns_uid")),
    )
    op.create_table(
        "alerts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("raised_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("level", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True)),
        sa.Column("outcome", sa.Text()),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("fk_alerts_campaigns")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_alerts")),
    )
    op.create_index("ix_alerts", "alerts", ["campaign_id", "closed_at"], unique=False)
    op.create_table(
        "captures",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("aging_h", sa.Double(), nullable=False),
        sa.Column("measured_at", sa.DateTime(timezone=True)),
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("rate_hz", sa.Double(), nullable=False),
        sa.Column("samples", sa.Integer(), nullable=False),
        sa.Column("channels", sa.JSON(), nullable=False),
        sa.Column("block", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("fk_captures_campaigns")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_captures")),
        sa.UniqueConstraint("campaign_id", "number", name=op.f("uq_captures_campaign_id_number")),
    )
    op.create_table(
        "characterizations",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("aging_h", sa.Double(), nullable=False),
        sa.Column("rest_h", sa.Double(), nullable=False),
        sa.Column("phase", sa.Integer()),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("late_s", sa.Double(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True)),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("fk_characterizations_campaigns")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_characterizations")),
        sa.UniqueConstraint(
            "campaign_id", "number", name=op.f("uq_characterizations_campaign_id_number")
        ),
    )
    op.create_table(
        "climate",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("measured_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("aging_h", sa.Double(), nullable=False),
        sa.Column("temperature_c", sa.Double(), nullable=False),
        sa.Column("setpoint_c", sa.Double()),
        sa.Column("humidity_pct", sa.Double()),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("fk_climate_campaigns")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_climate")),
    )
    op.create_index("ix_climate", "climate", ["campaign_id", "id"], unique=False)
    op.create_table(
        "commands",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("issued_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("argument", sa.Text()),
        sa.Column("done_at", sa.DateTime(timezone=True)),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("fk_commands_campaigns")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_commands")),
    )
    op.create_index("ix_commands", "commands", ["campaign_id", "done_at"], unique=False)
    op.create_table(
        "events",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("aging_h", sa.Double(), nullable=False),
        sa.Column("level", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text()),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("detail", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("fk_events_campaigns")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_events")),
    )
    op.create_index("ix_events", "events", ["campaign_id", "id"], unique=False)
    op.create_table(
        "source_files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("imported_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("detail", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("fk_source_files_campaigns")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_source_files")),
    )
    op.create_index("ix_source_files", "source_files", ["campaign_id", "sha256"], unique=False)
    op.create_table(
        "units",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer()),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("in_service", sa.Boolean(), nullable=False),
        sa.Column("reason", sa.Text()),
        sa.Column("ended_aging_h", sa.Double()),
        sa.ForeignKeyConstraint(["campaign_id"], ["campaigns.id"], name=op.f("fk_units_campaigns")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_units")),
        sa.UniqueConstraint("campaign_id", "name", name=op.f("uq_units_campaign_id_name")),
    )
    op.create_table(
        "spectra",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("characterization", sa.Integer(), nullable=False),
        sa.Column("attempt", sa.Integer(), nullable=False),
        sa.Column("aging_h", sa.Double(), nullable=False),
        sa.Column("rest_h", sa.Double(), nullable=False),
        sa.Column("measured_at", sa.DateTime(timezone=True)),
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("flags", sa.JSON(), nullable=False),
        sa.Column("block", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["campaign_id", "unit"],
            ["units.campaign_id", "units.name"],
            name=op.f("fk_spectra_units"),
        ),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("fk_spectra_campaigns")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_spectra")),
        sa.UniqueConstraint(
            "campaign_id",
            "unit",
            "characterization",
            "attempt",
            name=op.f("uq_spectra_campaign_id_unit_characterization_attempt"),
        ),
    )
    op.create_table(
        "transients",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("capture", sa.Integer(), nullable=False),
        sa.Column("aging_h", sa.Double(), nullable=False),
        sa.Column("time_constant_s", sa.Double()),
        sa.Column("capacitance_f", sa.Double()),
        sa.Column("leakage_a", sa.Double()),
        sa.Column("quality", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["campaign_id", "unit"],
            ["units.campaign_id", "units.name"],
            name=op.f("fk_transients_units"),
        ),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("fk_transients_campaigns")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_transients")),
        sa.UniqueConstraint(
            "campaign_id", "capture", "unit", name=op.f("uq_transients_campaign_id_capture_unit")
        ),
    )
    op.create_table(
        "unit_forecasts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("characterization", sa.Integer(), nullable=False),
        sa.Column("aging_h", sa.Double(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("rul_h", sa.Double()),
        sa.Column("rul_low_h", sa.Double()),
        sa.Column("rul_high_h", sa.Double()),
        sa.Column("limited_by", sa.Text()),
        sa.Column("outlook", sa.Text(), nullable=False),
        sa.Column("filter_state", sa.JSON(), nullable=False),
        sa.Column("superseded_at", sa.DateTime(timezone=True)),
        sa.ForeignKeyConstraint(
            ["campaign_id", "unit"],
            ["units.campaign_id", "units.name"],
            name=op.f("fk_unit_forecasts_units"),
        ),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("fk_unit_forecasts_campaigns")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_unit_forecasts")),
    )
    op.create_index(
        "ix_unit_forecasts",
        "unit_forecasts",
        ["campaign_id", "unit", "characterization"],
        unique=False,
    )
    op.create_table(
        "unit_readings",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("characterization", sa.Integer(), nullable=False),
        sa.Column("attempt", sa.Integer()),
        sa.Column("aging_h", sa.Double(), nullable=False),
        sa.Column("rest_h", sa.Double(), nullable=False),
        sa.Column("measured_at", sa.DateTime(timezone=True)),
        sa.Column("capacitance_f", sa.Double()),
        sa.Column("esr_ohm", sa.Double()),
        sa.Column("capacitance_loss_pct", sa.Double()),
        sa.Column("esr_increase_pct", sa.Double()),
        sa.Column("quality", sa.Text(), nullable=False),
        sa.Column("detail", sa.JSON(), nullable=False),
        sa.Column("superseded_at", sa.DateTime(timezone=True)),
        sa.ForeignKeyConstraint(
            ["campaign_id", "unit"],
            ["units.campaign_id", "units.name"],
            name=op.f("fk_unit_readings_units"),
        ),
        sa.ForeignKeyConstraint(
            ["campaign_id"], ["campaigns.id"], name=op.f("fk_unit_readings_campaigns")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_unit_readings")),
    )
    op.create_index(
        "ix_unit_readings",
        "unit_readings",
        ["campaign_id", "unit", "characterization"],
        unique=False,
    )
    for table in ("spectra", "captures", "unit_readings", "unit_forecasts", "transients"):
        op.create_index(f"ix_{table}_in_order", table, ["campaign_id", "id"])
    op.create_index(
        "ix_unit_readings_by_number", "unit_readings", ["campaign_id", "characterization"]
    )
    op.create_index("ix_events_by_unit", "events", ["campaign_id", "unit", "id"])
    op.create_index("ix_events_by_level", "events", ["campaign_id", "level", "id"])
    op.execute(_READINGS)
    op.execute(_FORECASTS)
