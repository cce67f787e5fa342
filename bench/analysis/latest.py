"""Each stored unit's life as of its own last reading, with the whole distribution."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from bench.analysis.forecaster import CAPACITANCE, Forecaster, unswapped
from bench.analysis.lots import Track, stored_history, stored_lot
from bench.settings.study import Study
from bench.store import schema
from prognostics import Life
from prognostics.remaining import first_limit


@dataclass(frozen=True)
class Latest:
    unit: str
    model: str
    aging_h: float
    limit: str
    life: Life
    steady_life: Life
    """If the campaign's first stress were held from now on."""


def latest_lives(connection: sa.Connection, campaign: sa.Row[Any], study: Study) -> list[Latest]:
    found, broken = [], _broken_units(connection, campaign.id)
    for unit, track, forecaster in latest_tracks(connection, campaign.id, study):
        aging_h = float(max(track.readings(CAPACITANCE).aging_h, default=track.aging_h[-1]))
        for model in study.forecast.models:
            limit, life = forecaster.life(track, model)
            steady = forecaster.life(track, model, planned=False)[1]
            if unit in broken:
                limit, life = first_limit({limit: life, broken[unit]: Life("failed", 0.0)})
            steady = life if life.outlook == "failed" else steady
            found.append(Latest(unit, model, aging_h, limit, life, steady))
    return found


def latest_tracks(
    connection: sa.Connection, campaign_id: int, study: Study, units: Collection[str] | None = None
) -> Iterator[tuple[str, Track, Forecaster]]:
    """Each unit, with the lot fitted as it was known at that unit's last reading."""
    lot, history = stored_lot(connection, campaign_id, study), stored_history(connection, study)
    fitted: dict[float, tuple[Forecaster, dict[str, Track]]] = {}
    for unit in (each for each in lot.tracks if units is None or each in units):
        if (number := lot.tracks[unit].number[-1]) not in fitted:
            known = lot.until(number)
            forecaster = Forecaster.for_study(known, history, study)
            newest = {name: t for name, t in known.tracks.items() if t.number[-1] == number}
            fitted[number] = forecaster, unswapped(newest, forecaster.anomalies(newest))
        forecaster, tracks = fitted[number]
        yield unit, tracks[unit], forecaster


def _broken_units(connection: sa.Connection, campaign_id: int) -> dict[str, str]:
    """Those taken out of service as failed, each with the reason: a short leaves no reading."""
    c = schema.units.c
    query = sa.select(c.name, c.reason).where(c.campaign_id == campaign_id, c.status == "failed")
    return {row.name: row.reason for row in connection.execute(query.where(~c.in_service))}
