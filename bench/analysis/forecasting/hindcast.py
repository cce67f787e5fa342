"""Walks through a table of readings, and forecasts at each from what was known by then."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from bench.analysis.forecasting.forecaster import Forecaster, describe, later, unswapped
from bench.analysis.forecasting.tracks import Lot, Track
from bench.analysis.forecasting.trust import Basis
from bench.errors import InputError
from bench.quantities.limits import Limit
from bench.settings.forecasting import Forecasting
from prognostics import Life

_REFIT_GROWTH = 1.02  # of the readings known: fewer new ones than this leave a lot as it was
_FEW_ROUNDS = 200  # with no more characterizations, there is time to fit the lot at each


@dataclass(frozen=True)
class Hindcast:
    """The forecast that one unit would have been given at one of its readings."""

    unit: str
    aging_h: float
    limit: str
    """The name of the limit that comes first."""
    life: Life
    basis: Basis
    notes: tuple[str, ...]


def hindcasts(
    lot: Lot,
    history: Sequence[Lot],
    settings: Forecasting,
    limits: Sequence[Limit],
    progress: Callable[[Sequence[Any], str], Iterable[Any]] = lambda items, _: items,
) -> Iterator[Hindcast]:
    """Forecast in order of age, by the first of the models. Raises InputError if that fails."""
    read_at: dict[float, list[str]] = {}
    for unit, track in lot.tracks.items():
        for number in track.number.tolist():
            read_at.setdefault(number, []).append(unit)
    growth = 1.0 if len(read_at) <= _FEW_ROUNDS else _REFIT_GROWTH
    readings_known = 0
    readings_fitted = 0
    forecaster = None
    for number, units in progress(sorted(read_at.items()), "Forecasting"):
        readings_known += len(units)
        if forecaster is None or readings_known >= growth * readings_fitted:
            forecaster = Forecaster(lot.until(number), history, settings, limits)
            readings_fitted = readings_known
        tracks = {unit: lot.tracks[unit].until(number) for unit in units}
        anomalies = forecaster.anomalies(tracks)
        for unit, track in unswapped(tracks, anomalies).items():
            notes = tuple(describe(each) for each in anomalies if each.unit == unit)
            limit, life = _life_now(forecaster, track, settings.models[0])
            aging_h = float(track.aging_h[-1])
            for why in forecaster.failures.values():
                raise InputError(f"{unit} at {aging_h:g} h: {why}")
            yield Hindcast(unit, aging_h, limit, life, forecaster.basis(track, limit), notes)


def _life_now(forecaster: Forecaster, track: Track, model: str) -> tuple[str, Life]:
    """Forecast at the last reading. If that is not believed, the forecast before grows older."""
    if defect := track.defects.get(float(track.number[-1])):
        return defect, Life("failed", 0.0)
    limit, life = forecaster.life(track, model)
    since_h = float(track.aging_h[-1]) - (forecaster.last_read_h(track) or 0.0)
    return limit, later(life, since_h)
