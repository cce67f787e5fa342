"""Finds campaigns, and sums each up for status displays."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from bench.errors import InputError, suggest
from bench.quantities.catalog import CAPACITANCE, ESR, Quantity
from bench.store.campaigns import log, reading_rows
from bench.store.campaigns.stored import CAMPAIGNS, CampaignStatus, StoredCampaign
from bench.store.db.bulk import MOST_PARAMETERS
from bench.store.db.rows import all_as, first_as
from bench.store.db.runners import is_alive
from bench.store.db.schema import (
    campaigns,
    jobs,
    source_files,
    unit_forecasts,
    unit_readings,
    units,
)

# A runner claims these states, and renews `alive_at` every few seconds while it lives.
LIVE_STATES = ("running", "paused", "waiting", "fault", "tripped")
ENDED_STATES = ("finished", "stopped", "imported")

_SUMMARY = (
    "name bench simulated state activity alarm prompt phase aging_h planned_aging_h rest_h "
    "planned_rest_h next_characterization_at expected_end_at heartbeat_at alive_at created_at "
    "software_version"
)


def campaign_named(
    connection: sa.Connection, name: str, *, lock: bool = False
) -> StoredCampaign | None:
    """With `lock`, other writers to this campaign wait until the transaction ends."""
    name = unicodedata.normalize("NFC", name)
    if not name.isprintable():  # no campaign is, and a database may refuse to look
        return None
    query = CAMPAIGNS.where(campaigns.c.name == name)
    if lock:
        query = query.with_for_update()
    return first_as(StoredCampaign, connection.execute(query))


def find_campaign(connection: sa.Connection, name: str | None) -> StoredCampaign:
    """Without a name: the only campaign, or else the only one that has not ended."""
    if name is not None and (row := campaign_named(connection, name)) is not None:
        return row
    rows = all_campaigns(connection)
    names = [row.name for row in rows]
    if name is not None:
        if name.isprintable() and connection.scalar(
            sa.select(jobs.c.id).where(jobs.c.name == name)
        ):
            raise InputError(f"{name} has not begun yet. `capbench queue` shows what it waits for.")
        raise InputError(f"no campaign is named {name!r}. {suggest(name, names)}")
    candidates = [row for row in rows if row.state not in ENDED_STATES] or rows
    if len(candidates) != 1:
        raise InputError(f"name a campaign. {suggest('', names)}")
    return candidates[0]


def all_campaigns(connection: sa.Connection) -> list[StoredCampaign]:
    return all_as(StoredCampaign, connection.execute(CAMPAIGNS.order_by(campaigns.c.id)))


def campaigns_holding(connection: sa.Connection, checksums: Sequence[str]) -> dict[str, str]:
    """By a file's SHA-256, the latest campaign into which it was imported, if any."""
    files = source_files.c
    query = sa.select(files.sha256, campaigns.c.name).join_from(source_files, campaigns)
    found: dict[str, str] = {}
    for first in range(0, len(checksums), MOST_PARAMETERS):
        some = files.sha256.in_(checksums[first : first + MOST_PARAMETERS])
        rows = connection.execute(query.where(some).order_by(files.id))
        found |= {row.sha256: row.name for row in rows}
    return found


def has_live_runner(campaign: CampaignStatus) -> bool:
    return is_alive(campaign.runner, campaign.alive_at)


def summary(campaign: CampaignStatus) -> dict[str, Any]:
    """A campaign whose runner has gone silent is `stale`, whatever it last said."""
    result = {name: getattr(campaign, name) for name in _SUMMARY.split()}
    if campaign.state in LIVE_STATES and not has_live_runner(campaign):
        result["state"] = "stale"
        result["alarm"] = "The runner is silent. The bench may still be applying stress."
    return result


def unit_summaries(connection: sa.Connection, campaign: StoredCampaign) -> list[dict[str, Any]]:
    """Each unit with its latest reading, and its latest forecast by the first model.

    The capacitance and the ESR are the latest that were read, also if it has been weighed since.
    """
    model = campaign.settings["forecast"]["models"][0]
    r = unit_readings.c
    f = unit_forecasts.c
    of_c = unit_readings.alias()
    of_esr = unit_readings.alias()
    query = (
        sa.select(units.c.name.label("unit"), units.c.position, units.c.status, units.c.reason)
        .add_columns(r.aging_h, of_c.c.capacitance_f, of_esr.c.esr_ohm)
        .add_columns(of_c.c.capacitance_loss_pct, of_esr.c.esr_increase_pct, r.quality)
        .add_columns(f.model, f.outlook, f.limited_by, f.rul_h, f.rul_low_h, f.rul_high_h)
        .select_from(units)
        .outerjoin(unit_readings, r.id == last_of_unit(r.id))
        .outerjoin(of_c, of_c.c.id == last_reading_of(CAPACITANCE))
        .outerjoin(of_esr, of_esr.c.id == last_reading_of(ESR))
        .outerjoin(unit_forecasts, f.id == last_of_unit(f.id, model=model))
        .where(units.c.campaign_id == campaign.id)
        .order_by(units.c.id)
    )
    return [row._asdict() for row in connection.execute(query)]


def last_of_unit(column: sa.Column[Any], **equal: str) -> sa.ScalarSelect[Any]:
    """From each unit's latest current reading or forecast."""
    c = column.table.alias().c
    mine = (c.campaign_id == units.c.campaign_id, c.unit == units.c.name, c.superseded_at.is_(None))
    query = sa.select(c[column.name]).where(*mine, *(c[k] == value for k, value in equal.items()))
    return query.order_by(c.characterization.desc(), c.id.desc()).limit(1).scalar_subquery()


def last_reading_of(quantity: Quantity) -> sa.ScalarSelect[Any]:
    """The id of each unit's latest current reading that has this quantity.

    A reading of a shorted or open unit ends the search: what it had before is no longer true.
    """
    rows = unit_readings.alias()
    c = rows.c
    mine = (c.campaign_id == units.c.campaign_id, c.unit == units.c.name, c.superseded_at.is_(None))
    tells = reading_rows.holds(rows, quantity.name) | (c.quality == "not_capacitor")
    query = sa.select(c.id).where(*mine, tells)
    return query.order_by(c.characterization.desc(), c.id.desc()).limit(1).scalar_subquery()


def with_forecast(readings: sa.Select[Any], model: Any) -> sa.Select[Any]:
    r, f = unit_readings.c, unit_forecasts.c
    same = (f[name] == r[name] for name in ("campaign_id", "unit", "characterization"))
    its_own = sa.and_(*same, f.model == model, f.superseded_at.is_(None))
    query = readings.add_columns(f.rul_h, f.rul_low_h, f.rul_high_h)
    return query.outerjoin_from(unit_readings, unit_forecasts, its_own)


def check_unit(connection: sa.Connection, campaign: StoredCampaign, unit: str) -> None:
    query = sa.select(units.c.name).where(units.c.campaign_id == campaign.id)
    names = list(connection.scalars(query.order_by(units.c.id)))
    if unit not in names:
        raise InputError(f"{campaign.name} has no unit {unit!r}. {suggest(unit, names)}")


def history(
    connection: sa.Connection, campaign: StoredCampaign, unit: str | None = None
) -> list[dict[str, Any]]:
    """Every reading in order, each with the first model's forecast from that moment."""
    r = unit_readings.c
    query = (
        sa.select(r.unit, r.characterization, r.aging_h, r.rest_h, r.capacitance_f, r.esr_ohm)
        .add_columns(r.capacitance_loss_pct, r.esr_increase_pct, r.quality, r.temperature_c)
        .add_columns(r.capacitance_120hz_f, r.tan_delta_120hz, r.esr_100khz_ohm, r.leakage_a)
        .add_columns(r.capacitance_100hz_f, r.tan_delta_100hz)
        .where(r.campaign_id == campaign.id, r.superseded_at.is_(None))
        .where(sa.true() if unit is None else r.unit == unit)
    )
    query = with_forecast(query, campaign.settings["forecast"]["models"][0])
    return [row._asdict() for row in connection.execute(query.order_by(r.characterization, r.id))]


def sweep_temperatures(
    connection: sa.Connection, campaign_id: int
) -> tuple[float | None, float | None, int]:
    """The lowest and the highest of any reading, and how many readings have none."""
    r, f = unit_readings.c, sa.func
    query = sa.select(
        f.min(r.temperature_c), f.max(r.temperature_c), f.count() - f.count(r.temperature_c)
    ).where(r.campaign_id == campaign_id, r.superseded_at.is_(None))
    low_c, high_c, unknown = connection.execute(query).one()
    return low_c, high_c, unknown


def last_events(
    connection: sa.Connection, campaign: StoredCampaign, count: int, unit: str | None = None
) -> list[dict[str, Any]]:
    """Oldest first."""
    rows = log.events(connection, campaign.id, count, unit=unit)[::-1]
    return [{key: value for key, value in vars(row).items() if key != "id"} for row in rows]
