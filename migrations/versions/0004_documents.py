"""Named documents with their files, and what imported tables say of units in `unit_details`."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

# `told` is what imported tables said of the unit. It comes before its group and its part.
_UNIT_DETAILS = {
    "sqlite": """
CREATE VIEW unit_details AS
SELECT campaign, unit,
       COALESCE(json_extract(told, '$.labels.group_name'),
                json_extract(own, '$.name')) AS group_name,
       COALESCE(json_extract(told, '$.labels.maker'),
                NULLIF(json_extract(own, '$.maker'), ''),
                NULLIF(json_extract(settings, '$.part.maker'), '')) AS maker,
       COALESCE(json_extract(told, '$.labels.part_number'),
                NULLIF(json_extract(own, '$.part_number'), ''),
                NULLIF(json_extract(settings, '$.part.part_number'), '')) AS part_number,
       COALESCE(json_extract(told, '$.labels.lot'),
                NULLIF(json_extract(own, '$.lot'), ''),
                NULLIF(json_extract(settings, '$.part.lot'), '')) AS lot,
       COALESCE(json_extract(told, '$.labels.serial_number'),
                (SELECT NULLIF(s.value, '') FROM json_each(settings, '$.serial_numbers') s
                 WHERE s.key = unit)) AS serial_number,
       status,
       COALESCE(
           (SELECT json_extract(s.value, '$.levels.temperature_c')
            FROM json_each(told, '$.stress_history') s
            WHERE json_extract(s.value, '$.levels.temperature_c') IS NOT NULL
            ORDER BY s.key LIMIT 1),
           (SELECT json_extract(p.value, '$.temperature_c') FROM json_each(settings, '$.phases') p
            WHERE NOT is_control AND json_extract(p.value, '$.temperature_c') IS NOT NULL
            ORDER BY p.key LIMIT 1)) AS temperature_c,
       COALESCE(
           (SELECT json_extract(s.value, '$.levels.voltage_v')
            FROM json_each(told, '$.stress_history') s
            WHERE json_extract(s.value, '$.levels.voltage_v') IS NOT NULL
            ORDER BY s.key LIMIT 1),
           (SELECT CASE WHEN json_extract(p.value, '$.voltage_v') IS NOT NULL
                   THEN COALESCE(json_extract(own, '$.voltage_v'),
                                 json_extract(p.value, '$.voltage_v'))
                   ELSE COALESCE(json_extract(own, '$.high_v'),
                                 json_extract(p.value, '$.high_v')) END
            FROM json_each(settings, '$.phases') p
            WHERE NOT is_control AND COALESCE(json_extract(p.value, '$.voltage_v'),
                                              json_extract(p.value, '$.high_v')) IS NOT NULL
            ORDER BY p.key LIMIT 1)) AS voltage_v
FROM (SELECT c.name AS campaign, u.name AS unit, u.status, c.settings,
             (SELECT d.value FROM json_each(c.settings, '$.unit_details') d
              WHERE d.key = u.name) AS told,
             (SELECT g.value FROM json_each(c.settings, '$.groups') g,
                                  json_each(g.value, '$.units') m
              WHERE m.value = u.name) AS own,
             EXISTS (SELECT 1 FROM json_each(c.settings, '$.controls.units') k
                     WHERE k.value = u.name) AS is_control
      FROM units u JOIN campaigns c ON c.id = u.campaign_id)
""",
    "postgresql": """
CREATE VIEW unit_details AS
SELECT campaign, unit,
       COALESCE(told -> 'labels' ->> 'group_name', own ->> 'name') AS group_name,
       COALESCE(told -> 'labels' ->> 'maker',
                NULLIF(own ->> 'maker', ''),
                NULLIF(settings -> 'part' ->> 'maker', '')) AS maker,
       COALESCE(told -> 'labels' ->> 'part_number',
                NULLIF(own ->> 'part_number', ''),
                NULLIF(settings -> 'part' ->> 'part_number', '')) AS part_number,
       COALESCE(told -> 'labels' ->> 'lot',
                NULLIF(own ->> 'lot', ''),
                NULLIF(settings -> 'part' ->> 'lot', '')) AS lot,
       COALESCE(told -> 'labels' ->> 'serial_number',
                NULLIF(settings -> 'serial_numbers' ->> unit, '')) AS serial_number,
       status,
       CAST(COALESCE(
           (SELECT s.step -> 'levels' ->> 'temperature_c'
            FROM json_array_elements(told -> 'stress_history') WITH ORDINALITY s (step, number)
            WHERE s.step -> 'levels' ->> 'temperature_c' IS NOT NULL
            ORDER BY s.number LIMIT 1),
           (SELECT p.phase ->> 'temperature_c'
            FROM json_array_elements(settings -> 'phases') WITH ORDINALITY p (phase, number)
            WHERE NOT is_control AND p.phase ->> 'temperature_c' IS NOT NULL
            ORDER BY p.number LIMIT 1)) AS double precision) AS temperature_c,
       CAST(COALESCE(
           (SELECT s.step -> 'levels' ->> 'voltage_v'
            FROM json_array_elements(told -> 'stress_history') WITH ORDINALITY s (step, number)
            WHERE s.step -> 'levels' ->> 'voltage_v' IS NOT NULL
            ORDER BY s.number LIMIT 1),
           (SELECT CASE WHEN p.phase ->> 'voltage_v' IS NOT NULL
                   THEN COALESCE(own ->> 'voltage_v', p.phase ->> 'voltage_v')
                   ELSE COALESCE(own ->> 'high_v', p.phase ->> 'high_v') END
            FROM json_array_elements(settings -> 'phases') WITH ORDINALITY p (phase, number)
            WHERE NOT is_control
              AND COALESCE(p.phase ->> 'voltage_v', p.phase ->> 'high_v') IS NOT NULL
            ORDER BY p.number LIMIT 1)) AS double precision) AS voltage_v
FROM (SELECT c.name AS campaign, u.name AS unit, u.status, c.settings,
             c.settings -> 'unit_details' -> u.name AS told,
             (SELECT g.value FROM json_array_elements(c.settings -> 'groups') g,
                                  json_array_elements_text(g.value -> 'units') m
              WHERE m.value = u.name LIMIT 1) AS own,
             EXISTS (SELECT 1 FROM json_array_elements_text(c.settings -> 'controls' -> 'units') k
                     WHERE k.value = u.name) AS is_control
      FROM units u
      -- PostgreSQL can take nothing out of a document that has a NUL anywhere in it.
      JOIN (SELECT id, name,
                   CAST(replace(CAST(settings AS text), '\\u0000', '\\u0020') AS json) AS settings
            FROM campaigns) c ON c.id = u.campaign_id) each_unit
""",
}


def upgrade() -> None:
    _add_documents()
    connection = op.get_bind()
    connection.exec_driver_sql("DROP VIEW unit_details")
    connection.exec_driver_sql(_UNIT_DETAILS[connection.dialect.name])


def _add_documents() -> None:
    op.create_table(
        "documents",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("content", sa.JSON(), nullable=False),
        sa.Column("saved_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("saved_by", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_documents"),
        sa.UniqueConstraint("kind", "name", name="uq_documents_kind_name"),
    )
    op.create_table(
        "document_files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("document_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_document_files"),
        sa.ForeignKeyConstraint(
            ["document_id"], ["documents.id"], name="fk_document_files_documents"
        ),
        sa.UniqueConstraint("document_id", "name", name="uq_document_files_document_id_name"),
    )
