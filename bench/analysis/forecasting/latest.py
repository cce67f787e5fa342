"""Forecasts each stored unit as of its own last reading. It only reads the store."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from bench.analysis.forecasting.cohorts import Forecasters
from bench.analysis.forecasting.forecaster import Forecaster, unswapped
from bench.analysis.forecasting.lots import sampled_numbers, stored_history, stored_lot
from bench.analysis.forecasting.tracks import Track
from bench.analysis.forecasting.trust import Basis
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns.stored import StoredCampaign
from bench.store.measured import excerpts
from prognostics import Life
from prognostics.remaining import first_limit


@dataclass(frozen=True)
class Latest:
    """One unit's life by one model, with its whole distribution."""

    unit: str
    model: str
    aging_h: float
    limit: str
    life: Life
    steady_life: Life
    """The life if the campaign's first stress were held from now on."""
    basis: Basis
    failure: str | None
    """Why a lab's own model could not answer."""


def latest_lives(connection: Connection, campaign: StoredCampaign, study: Study) -> list[Latest]:
    """Forecast every unit that has been read, by each of the campaign's models."""
    found = []
    units = excerpts.stored_units(connection, campaign.id)
    # A short leaves no reading, so only the unit's row tells of it.
    broken = {u.name: u.reason or "" for u in units if u.status == "failed" and not u.in_service}
    for unit, track, forecaster in latest_tracks(connection, campaign, study):
        aging_h = forecaster.last_read_h(track)
        if aging_h is None:
            aging_h = float(track.aging_h[-1])
        for model in study.forecast.models:
            limit, life = forecaster.life(track, model)
            steady = forecaster.life(track, model, planned=False)[1]
            if unit in broken:
                limit, life = first_limit({limit: life, broken[unit]: Life("failed", 0.0)})
            steady = life if life.outlook == "failed" else steady
            basis = forecaster.basis(track, limit)
            failure = forecaster.failures.get(model)
            found.append(Latest(unit, model, aging_h, limit, life, steady, basis, failure))
    return found


def latest_tracks(
    connection: Connection,
    campaign: StoredCampaign,
    study: Study,
    units: Collection[str] | None = None,
) -> Iterator[tuple[str, Track, Forecaster]]:
    """Give each unit, with its cohort fitted as it was known at that unit's last reading."""
    history = stored_history(connection, study)
    # Imported units may each have been read at other hours, and a sample would miss them.
    whole = stored_lot(connection, campaign.id, study) if campaign.state == "imported" else None
    fitted: dict[int, tuple[Forecasters, dict[str, Track]]] = {}
    for row in excerpts.stored_units(connection, campaign.id):
        unit = row.name
        number = row.characterization
        if unit in study.controls.units:
            continue
        if number is None or (units is not None and unit not in units):
            continue
        if number not in fitted:
            if whole is None:
                numbers = sampled_numbers(connection, campaign.id, study, number)
                known = stored_lot(connection, campaign.id, study, numbers)
            else:
                known = whole.until(number)
            forecasters = Forecasters(known, history, study)
            newest = {name: t for name, t in known.tracks.items() if t.number[-1] == number}
            fitted[number] = forecasters, unswapped(newest, forecasters.anomalies(newest))
        forecasters, tracks = fitted[number]
        yield unit, tracks[unit], forecasters.of(unit)
