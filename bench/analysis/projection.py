"""A stored unit's filtered past and forecast fan, for plots."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from bench.settings.study import Study
from bench.store.records import Forecast
from prognostics.exponential import Parameters, hours_to_threshold


@dataclass(frozen=True)
class Projection:
    """Hours are aging hours. The future starts at the last reading, and is empty once failed."""

    model: str
    track_h: tuple[float, ...]
    track_loss_pct: tuple[float, ...]
    future_h: tuple[float, ...]
    median_loss_pct: tuple[float, ...]
    low_loss_pct: tuple[float, ...]
    """With `high_loss_pct`, the 90 % band. Both are empty for a model that gives no interval."""
    high_loss_pct: tuple[float, ...]


def project(
    connection: sa.Connection, campaign: sa.Row[Any], unit: str, model: str | None = None
) -> Projection | None:
    """By the campaign's first model unless one is named. None when nothing can be said."""
    study, c = Study.from_stored(campaign.settings), Forecast.table.c
    model = model or study.forecast.models[0]
    query = Forecast.select(campaign.id).where(c.unit == unit, c.model == model)
    rows = Forecast.fetch(connection, query.order_by(c.characterization))
    if not (rows := [row for row in rows if "alpha" in row.filter_state]):
        return None
    state = rows[-1].filter_state
    alpha, beta, level = state["alpha"], state["beta"], state["loss_pct"]
    limit = study.end_of_life.capacitance_loss_pct
    rul_h = hours_to_threshold(Parameters(alpha, beta), level, limit)
    ahead_h = np.linspace(0, 1.1 * rul_h, 40) if rul_h else np.zeros(0)
    return Projection(
        model,
        tuple(row.aging_h for row in rows),
        tuple(row.filter_state["loss_pct"] for row in rows),
        tuple((rows[-1].aging_h + ahead_h).tolist()),
        tuple(((level - beta) * (1 + alpha) ** ahead_h + beta).tolist()),
        (),
        (),
    )
