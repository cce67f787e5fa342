"""Finds campaigns, and sums each up for status displays."""

import unicodedata
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa

from bench.errors import InputError, suggest
from bench.store.runners import is_known_dead
from bench.store.schema import campaigns, events, unit_forecasts, unit_readings, units

# A runner claims these states, and renews `alive_at` every few seconds while it lives.
LIVE_STATES = ("running", "paused", "waiting", "fault", "tripped")
ENDED_STATES = ("finished", "stopped", "imported")
STALE_AFTER = timedelta(seconds=45)

_SUMMARY = (
    "name bench simulated state activity alarm prompt phase aging_h planned_aging_h rest_h "
    "planned_rest_h next_characterization_at expected_end_at heartbeat_at alive_at created_at "
    "software_version"
)


def campaign_named(connection: sa.Connection, name: str) -> sa.Row[Any] | None:
    name = unicodedata.normalize("NFC", name)
    if not name.isprintable():  # no campaign is, and a database may refuse to look
        return None
    return connection.execute(campaigns.select().where(campaigns.c.name == name)).one_or_none()


def find_campaign(connection: sa.Connection, name: str | None) -> sa.Row[Any]:
    """Without a name: the only campaign, or else the only one that has not ended."""
    if name is not None and (row := campaign_named(connection, name)) is not None:
        return row
    rows = all_campaigns(connection)
    names = [row.name for row in rows]
    if name is not None:
        raise InputError(f"no campaign is named {name!r}. {suggest(name, names)}")
    candidates = [row for row in rows if row.state not in ENDED_STATES] or rows
    if len(candidates) != 1:
        raise InputError(f"name a campaign. {suggest('', names)}")
    return candidates[0]


def all_campaigns(connection: sa.Connection) -> list[sa.Row[Any]]:
    return list(connection.execute(campaigns.select().order_by(campaigns.c.id)))


def has_live_runner(campaign: sa.Row[Any]) -> bool:
    alive_at = campaign.alive_at
    fresh = alive_at is not None and abs(datetime.now(UTC) - alive_at) < STALE_AFTER
    return bool(campaign.runner) and fresh and not is_known_dead(campaign.runner)


def summary(campaign: sa.Row[Any]) -> dict[str, Any]:
    """A campaign whose runner has gone silent is `stale`, whatever it last said."""
    result = {name: getattr(campaign, name) for name in _SUMMARY.split()}
    if campaign.state in LIVE_STATES and not has_live_runner(campaign):
        result["state"] = "stale"
        result["alarm"] = "The runner is silent. The bench may still be applying stress."
    return result


def unit_summaries(connection: sa.Connection, campaign: sa.Row[Any]) -> list[dict[str, Any]]:
    """Each unit with its latest reading, and its latest forecast by the first model."""
    model = campaign.settings["forecast"]["models"][0]
    r, f = unit_readings.c, unit_forecasts.c
    query = (
        sa.select(units.c.name.label("unit"), units.c.position, units.c.status, units.c.reason)
        .add_columns(r.aging_h, r.capacitance_f, r.esr_ohm)
        .add_columns(r.capacitance_loss_pct, r.esr_increase_pct, r.quality)
        .add_columns(f.model, f.outlook, f.limited_by, f.rul_h, f.rul_low_h, f.rul_high_h)
        .select_from(units)
        .outerjoin(unit_readings, r.id == _latest_id(unit_readings))
        .outerjoin(unit_forecasts, f.id == _latest_id(unit_forecasts, model=model))
        .where(units.c.campaign_id == campaign.id)
        .order_by(units.c.id)
    )
    return [row._asdict() for row in connection.execute(query)]


def _latest_id(table: sa.Table, **equal: str) -> sa.ScalarSelect[Any]:
    c = table.alias().c
    return (
        sa.select(c.id)
        .where(c.campaign_id == units.c.campaign_id, c.unit == units.c.name)
        .where(c.superseded_at.is_(None), *(c[name] == value for name, value in equal.items()))
        .order_by(c.characterization.desc())
        .limit(1)
        .scalar_subquery()
    )


def check_unit(connection: sa.Connection, campaign: sa.Row[Any], unit: str) -> None:
    query = sa.select(units.c.name).where(units.c.campaign_id == campaign.id)
    names = list(connection.scalars(query.order_by(units.c.id)))
    if unit not in names:
        raise InputError(f"{campaign.name} has no unit {unit!r}. {suggest(unit, names)}")


def history(
    connection: sa.Connection, campaign: sa.Row[Any], unit: str | None = None
) -> list[dict[str, Any]]:
    """Every reading in order, each with the first model's forecast from that moment."""
    r, f = unit_readings.c, unit_forecasts.c
    its_forecast = sa.and_(
        *(f[name] == r[name] for name in ("campaign_id", "unit", "characterization")),
        f.model == campaign.settings["forecast"]["models"][0],
        f.superseded_at.is_(None),
    )
    query = (
        sa.select(r.unit, r.characterization, r.aging_h, r.rest_h, r.capacitance_f, r.esr_ohm)
        .add_columns(r.capacitance_loss_pct, r.esr_increase_pct, r.quality)
        .add_columns(f.rul_h, f.rul_low_h, f.rul_high_h)
        .outerjoin_from(unit_readings, unit_forecasts, its_forecast)
        .where(r.campaign_id == campaign.id, r.superseded_at.is_(None))
        .where(sa.true() if unit is None else r.unit == unit)
    )
    return [row._asdict() for row in connection.execute(query.order_by(r.characterization, r.id))]


def last_events(
    connection: sa.Connection, campaign: sa.Row[Any], count: int, unit: str | None = None
) -> list[dict[str, Any]]:
    """Oldest first."""
    e = events.c
    query = sa.select(e.at, e.aging_h, e.level, e.kind, e.unit, e.message)
    query = query.where(e.campaign_id == campaign.id, sa.true() if unit is None else e.unit == unit)
    return [row._asdict() for row in connection.execute(query.order_by(e.id.desc()).limit(count))][
        ::-1
    ]
