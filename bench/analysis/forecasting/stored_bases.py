"""Finds what each unit's latest stored forecast rests on, for the pages, `status` and reports."""

from collections.abc import Mapping
from typing import Any

from bench.analysis.forecasting.trust import Basis
from bench.store import Connection
from bench.store.campaigns.stored import StoredCampaign
from bench.store.measured.forecast_states import latest_forecast_states


def stored_bases(connection: Connection, campaign: StoredCampaign) -> dict[str, Basis]:
    """Read the basis of each active unit that has a remaining life by the first model."""
    return {
        row.unit: _basis(row.filter_state, row.limited_by, campaign.settings)
        for row in latest_forecast_states(connection, campaign)
    }


def _basis(state: Mapping[str, Any], limited_by: str | None, settings: Mapping[str, Any]) -> Basis:
    if "limit_used" in state:
        return Basis(state["has_history"], state["has_seen_end"], state["limit_used"])
    # Earlier releases stored no basis, but their settings and their filter's state give most of it.
    has_history = bool(settings["forecast"].get("history"))
    limit_used = None
    if limited_by == "capacitance" and "loss_pct" in state:
        limit_used = state["loss_pct"] / settings["end_of_life"]["capacitance_loss_pct"]
    return Basis(has_history, has_history, limit_used)
