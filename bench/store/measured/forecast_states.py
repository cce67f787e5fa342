"""Reads the states that were stored with forecasts, from which a model goes on."""

from typing import Any, NamedTuple

import sqlalchemy as sa

from bench.store.campaigns.queries import last_of_unit
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db.schema import unit_forecasts, units


class ForecastState(NamedTuple):
    """What a model knew of a unit at its latest forecast, and which limit comes first."""

    unit: str
    limited_by: str | None
    filter_state: dict[str, Any]


def latest_forecast_states(
    connection: sa.Connection, campaign: StoredCampaign
) -> list[ForecastState]:
    """List the states of the active units to which the first model gives a remaining life."""
    model = campaign.settings["forecast"]["models"][0]
    forecast = unit_forecasts.c
    query = (
        sa.select(units.c.name, forecast.limited_by, forecast.filter_state)
        .select_from(units)
        .join(unit_forecasts, forecast.id == last_of_unit(forecast.id, model=model))
        .where(units.c.campaign_id == campaign.id, units.c.status == "active")
        .where(forecast.outlook == "forecast")
        .order_by(units.c.id)
    )
    return [ForecastState(*row) for row in connection.execute(query)]


def states_at(
    connection: sa.Connection, campaign_id: int, number: int
) -> list[tuple[str, dict[str, Any]]]:
    """The model and the state of each current forecast of one characterization."""
    forecast = unit_forecasts.c
    query = sa.select(forecast.model, forecast.filter_state).where(
        forecast.campaign_id == campaign_id,
        forecast.characterization == number,
        forecast.superseded_at.is_(None),
    )
    return [(model, state) for model, state in connection.execute(query)]
