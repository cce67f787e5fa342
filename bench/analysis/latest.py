"""Each stored unit's life as of its own last reading, with the whole distribution."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from bench.analysis.forecaster import CAPACITANCE, Forecaster, unswapped
from bench.analysis.lots import Track, sampled_numbers, stored_history, stored_lot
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
    for unit, track, forecaster in latest_tracks(connection, campaign, study):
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
    connection: sa.Connection,
    campaign: sa.Row[Any],
    study: Study,
    units: Collection[str] | None = None,
) -> Iterator[tuple[str, Track, Forecaster]]:
    """Each unit, with the lot fitted as it was known at that unit's last reading."""
    history = stored_history(connection, study)
    # Imported units may each have been read at other hours, and a sample would miss them.
    whole = stored_lot(connection, campaign.id, study) if campaign.state == "imported" else None
    fitted: dict[int, tuple[Forecaster, dict[str, Track]]] = {}
    for unit, number in _last_numbers(connection, campaign.id):
        if units is not None and unit not in units:
            continue
        if number not in fitted:
            if whole is None:
                numbers = sampled_numbers(connection, campaign.id, study, number)
                known = stored_lot(connection, campaign.id, study, numbers)
            else:
                known = whole.until(number)
            forecaster = Forecaster.for_study(known, history, study)
            newest = {name: t for name, t in known.tracks.items() if t.number[-1] == number}
            fitted[number] = forecaster, unswapped(newest, forecaster.anomalies(newest))
        forecaster, tracks = fitted[number]
        yield unit, tracks[unit], forecaster


def _last_numbers(connection: sa.Connection, campaign_id: int) -> list[tuple[str, int]]:
    u, r = schema.units.c, schema.unit_readings.c
    own = (r.campaign_id == u.campaign_id, r.unit == u.name, r.superseded_at.is_(None))
    last = sa.select(r.characterization).where(*own).order_by(r.characterization.desc()).limit(1)
    query = sa.select(u.name, last.scalar_subquery()).where(u.campaign_id == campaign_id)
    rows = connection.execute(query.order_by(u.id))
    return [(unit, number) for unit, number in rows if number is not None]


def _broken_units(connection: sa.Connection, campaign_id: int) -> dict[str, str]:
    """Those taken out of service as failed, each with the reason: a short leaves no reading."""
    c = schema.units.c
    query = sa.select(c.name, c.reason).where(c.campaign_id == campaign_id, c.status == "failed")
    return {row.name: row.reason for row in connection.execute(query.where(~c.in_service))}
