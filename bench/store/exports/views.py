"""Reads one campaign's rows from the SQL views, exactly as a SQL client would get them."""

from typing import Any

import sqlalchemy as sa

from bench.store import Connection
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db import schema

UNIT_DETAILS: dict[str, type] = {
    "campaign": str,
    "unit": str,
    "group_name": str,
    "maker": str,
    "part_number": str,
    "lot": str,
    "serial_number": str,
    "status": str,
    "temperature_c": float,
    "voltage_v": float,
}
READING_VALUES: dict[str, type] = {
    "campaign": str,
    "unit": str,
    "aging_h": float,
    "quantity": str,
    "value": float,
    "change_pct": float,
}


def unit_details(connection: Connection, campaign: StoredCampaign) -> list[dict[str, Any]]:
    """Fetch the campaign's rows of `unit_details`, in its order of units."""
    return _rows(connection, campaign, "unit_details", UNIT_DETAILS, then_by=())


def reading_values(connection: Connection, campaign: StoredCampaign) -> list[dict[str, Any]]:
    """Fetch the campaign's rows of `reading_values`, by unit, then quantity, then age."""
    then_by = ("quantity", "aging_h")
    return _rows(connection, campaign, "reading_values", READING_VALUES, then_by)


def _rows(
    connection: Connection,
    campaign: StoredCampaign,
    name: str,
    types: dict[str, type],
    then_by: tuple[str, ...],
) -> list[dict[str, Any]]:
    view = sa.table(name, *map(sa.column, types))
    units = schema.units
    is_its_unit = sa.and_(units.c.campaign_id == campaign.id, units.c.name == view.c.unit)
    query = sa.select(view).join(units, is_its_unit).where(view.c.campaign == campaign.name)
    query = query.order_by(units.c.id, *(view.c[column] for column in then_by))
    return [row._asdict() for row in connection.execute(query)]
