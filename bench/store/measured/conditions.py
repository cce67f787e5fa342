"""Sums up the chamber's stored log: how well each setpoint was held over a whole campaign."""

from dataclasses import dataclass

import sqlalchemy as sa

from bench.store import Connection
from bench.store.db import schema
from bench.store.db.rows import all_as


@dataclass(frozen=True)
class HeldTemperature:
    """How well the chamber held one setpoint, over that many `logs`."""

    setpoint_c: float
    low_c: float
    high_c: float
    mean_c: float
    logs: int
    low_pct: float | None
    high_pct: float | None
    """With `low_pct`, the range of the relative humidity. None if the chamber tells none."""


def while_aging(connection: Connection, campaign_id: int) -> list[HeldTemperature]:
    """Give the range and mean of the temperature at each setpoint, lowest setpoint first.

    The aging clock stands still on a ramp, so only logs between moving hours count.
    """
    log = schema.climate.c
    hours_before = sa.func.lag(log.aging_h).over(order_by=log.id)
    hours_after = sa.func.lead(log.aging_h).over(order_by=log.id)
    is_aging = (hours_before < log.aging_h) & (log.aging_h < hours_after)
    lines = (
        sa.select(log.setpoint_c, log.temperature_c, log.humidity_pct, is_aging.label("is_aging"))
        .where(log.campaign_id == campaign_id)
        .subquery()
        .c
    )
    query = (
        sa.select(
            lines.setpoint_c,
            sa.func.min(lines.temperature_c).label("low_c"),
            sa.func.max(lines.temperature_c).label("high_c"),
            sa.func.avg(lines.temperature_c).label("mean_c"),
            sa.func.count().label("logs"),
            sa.func.min(lines.humidity_pct).label("low_pct"),
            sa.func.max(lines.humidity_pct).label("high_pct"),
        )
        .where(lines.is_aging, lines.setpoint_c.is_not(None))
        .group_by(lines.setpoint_c)
        .order_by(lines.setpoint_c)
    )
    return all_as(HeldTemperature, connection.execute(query))
