"""Finds campaigns in the store, and sums each up for status displays. It only reads.

`find_campaign` turns the name that a user gave into a campaign. `summary`, `unit_summaries`,
`history` and `last_events` give plain dictionaries, whose keys are those of the public JSON.
"""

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

_SUMMARY_FIELDS = (
    "name",
    "bench",
    "simulated",
    "state",
    "activity",
    "alarm",
    "prompt",
    "phase",
    "aging_h",
    "planned_aging_h",
    "rest_h",
    "planned_rest_h",
    "next_characterization_at",
    "expected_end_at",
    "heartbeat_at",
    "alive_at",
    "created_at",
    "software_version",
)

_HISTORY_FIELDS = (
    "unit",
    "characterization",
    "aging_h",
    "rest_h",
    "capacitance_f",
    "esr_ohm",
    "capacitance_loss_pct",
    "esr_increase_pct",
    "quality",
    "temperature_c",
    "capacitance_120hz_f",
    "tan_delta_120hz",
    "esr_100khz_ohm",
    "leakage_a",
    "capacitance_100hz_f",
    "tan_delta_100hz",
)


def campaign_named(
    connection: sa.Connection, name: str, *, lock: bool = False
) -> StoredCampaign | None:
    """Fetch the campaign of this name, or None.

    With `lock`, other writers to this campaign wait until the transaction ends.
    """
    name = unicodedata.normalize("NFC", name)
    if not name.isprintable():  # no campaign is, and a database may refuse to look
        return None
    query = CAMPAIGNS.where(campaigns.c.name == name)
    if lock:
        query = query.with_for_update()
    return first_as(StoredCampaign, connection.execute(query))


def find_campaign(connection: sa.Connection, name: str | None) -> StoredCampaign:
    """Fetch the campaign that a user means, or raise InputError with the choices.

    Without a name, that is the only campaign, or else the only one that has not ended.
    """
    if name is None:
        return _only_campaign(connection)
    if (campaign := campaign_named(connection, name)) is not None:
        return campaign
    if name.isprintable() and connection.scalar(sa.select(jobs.c.id).where(jobs.c.name == name)):
        raise InputError(f"{name} has not begun yet. `capbench queue` shows what it waits for.")
    names = [each.name for each in all_campaigns(connection)]
    raise InputError(f"no campaign is named {name!r}. {suggest(name, names)}")


def _only_campaign(connection: sa.Connection) -> StoredCampaign:
    stored = all_campaigns(connection)
    candidates = [each for each in stored if each.state not in ENDED_STATES] or stored
    if len(candidates) != 1:
        names = [each.name for each in stored]
        raise InputError(f"name a campaign. {suggest('', names)}")
    return candidates[0]


def all_campaigns(connection: sa.Connection) -> list[StoredCampaign]:
    """List every campaign with its settings, oldest first."""
    return all_as(StoredCampaign, connection.execute(CAMPAIGNS.order_by(campaigns.c.id)))


def campaigns_holding(connection: sa.Connection, checksums: Sequence[str]) -> dict[str, str]:
    """Map each file's SHA-256 to the latest campaign into which it was imported, if any."""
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
    """Sum up a campaign's state and progress.

    A campaign whose runner has gone silent is `stale`, whatever it last said.
    """
    result = {name: getattr(campaign, name) for name in _SUMMARY_FIELDS}
    if campaign.state in LIVE_STATES and not has_live_runner(campaign):
        result["state"] = "stale"
        result["alarm"] = "The runner is silent. The bench may still be applying stress."
    return result


def unit_summaries(connection: sa.Connection, campaign: StoredCampaign) -> list[dict[str, Any]]:
    """List each unit with its latest reading, and its latest forecast by the first model.

    The capacitance and the ESR are the latest that were read, also if it has been weighed since.
    """
    model = campaign.settings["forecast"]["models"][0]
    reading = unit_readings.c
    forecast = unit_forecasts.c
    of_c = unit_readings.alias()
    of_esr = unit_readings.alias()
    query = (
        sa.select(units.c.name.label("unit"), units.c.position, units.c.status, units.c.reason)
        .add_columns(reading.aging_h, of_c.c.capacitance_f, of_esr.c.esr_ohm)
        .add_columns(of_c.c.capacitance_loss_pct, of_esr.c.esr_increase_pct, reading.quality)
        .add_columns(forecast.model, forecast.outlook, forecast.limited_by)
        .add_columns(forecast.rul_h, forecast.rul_low_h, forecast.rul_high_h)
        .select_from(units)
        .outerjoin(unit_readings, reading.id == last_of_unit(reading.id))
        .outerjoin(of_c, of_c.c.id == last_reading_of(CAPACITANCE))
        .outerjoin(of_esr, of_esr.c.id == last_reading_of(ESR))
        .outerjoin(unit_forecasts, forecast.id == last_of_unit(forecast.id, model=model))
        .where(units.c.campaign_id == campaign.id)
        .order_by(units.c.id)
    )
    return [row._asdict() for row in connection.execute(query)]


def last_of_unit(column: sa.Column[Any], **equal: str) -> sa.ScalarSelect[Any]:
    """Make a subquery for a column of each unit's latest current reading or forecast.

    It is for use within a query on `units`. `equal` narrows the rows, as to one `model`.
    """
    rows = column.table.alias().c
    query = sa.select(rows[column.name])
    query = query.where(*(rows[name] == value for name, value in equal.items()))
    return _latest_of_unit(query, rows)


def last_reading_of(quantity: Quantity) -> sa.ScalarSelect[Any]:
    """Make a subquery for the id of each unit's latest current reading with this quantity.

    A reading of a shorted or open unit ends the search: what it had before is no longer true.
    """
    readings = unit_readings.alias()
    rows = readings.c
    ends_search = reading_rows.holds(readings, quantity.name) | (rows.quality == "not_capacitor")
    return _latest_of_unit(sa.select(rows.id).where(ends_search), rows)


def _latest_of_unit(query: sa.Select[Any], rows: Any) -> sa.ScalarSelect[Any]:
    """Narrow a query on these columns to the latest current row of the outer query's unit."""
    query = query.where(
        rows.campaign_id == units.c.campaign_id,
        rows.unit == units.c.name,
        rows.superseded_at.is_(None),
    )
    return query.order_by(rows.characterization.desc(), rows.id.desc()).limit(1).scalar_subquery()


def with_forecast(readings: sa.Select[Any], model: Any) -> sa.Select[Any]:
    """Add to a query of readings the remaining life that `model` forecast from each."""
    reading = unit_readings.c
    forecast = unit_forecasts.c
    same = (forecast[name] == reading[name] for name in ("campaign_id", "unit", "characterization"))
    its_own = sa.and_(*same, forecast.model == model, forecast.superseded_at.is_(None))
    query = readings.add_columns(forecast.rul_h, forecast.rul_low_h, forecast.rul_high_h)
    return query.outerjoin_from(unit_readings, unit_forecasts, its_own)


def check_unit(connection: sa.Connection, campaign: StoredCampaign, unit: str) -> None:
    """Raise InputError, with the nearest name, unless the campaign has this unit."""
    query = sa.select(units.c.name).where(units.c.campaign_id == campaign.id)
    names = list(connection.scalars(query.order_by(units.c.id)))
    if unit not in names:
        raise InputError(f"{campaign.name} has no unit {unit!r}. {suggest(unit, names)}")


def history(
    connection: sa.Connection, campaign: StoredCampaign, unit: str | None = None
) -> list[dict[str, Any]]:
    """List every reading in order, each with the first model's forecast from that moment."""
    reading = unit_readings.c
    query = reading_rows.current(campaign.id, (reading[name] for name in _HISTORY_FIELDS))
    if unit is not None:
        query = query.where(reading.unit == unit)
    query = with_forecast(query, campaign.settings["forecast"]["models"][0])
    query = query.order_by(reading.characterization, reading.id)
    return [row._asdict() for row in connection.execute(query)]


def sweep_temperatures(
    connection: sa.Connection, campaign_id: int
) -> tuple[float | None, float | None, int]:
    """Give the lowest and highest temperature of any reading, and how many have none."""
    temperature_c = unit_readings.c.temperature_c
    columns = (
        sa.func.min(temperature_c),
        sa.func.max(temperature_c),
        sa.func.count() - sa.func.count(temperature_c),
    )
    query = reading_rows.current(campaign_id).with_only_columns(*columns)
    low_c, high_c, unknown = connection.execute(query).one()
    return low_c, high_c, unknown


def last_events(
    connection: sa.Connection, campaign: StoredCampaign, count: int, unit: str | None = None
) -> list[dict[str, Any]]:
    """List the latest `count` events of the campaign or of one unit, oldest first."""
    rows = log.events(connection, campaign.id, count, unit=unit)[::-1]
    return [{key: value for key, value in vars(row).items() if key != "id"} for row in rows]
