"""Works out a stored unit's filtered past and its forecast's fan, for plots. It only reads."""

from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.forecasting.forecaster import CAPACITANCE, Forecaster
from bench.analysis.forecasting.latest import latest_tracks
from bench.analysis.forecasting.tracks import Floats, Track
from bench.quantities.limits import Limit
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns.stored import StoredCampaign
from prognostics import Life
from prognostics.models import PUBLISHED
from prognostics.plugins import ModelError
from prognostics.remaining import Futures

_POINTS = 60
_FARTHEST = 3.0  # times the remaining life, where the interval reaches farther


@dataclass(frozen=True)
class EarlierEnd:
    """The age at which another quantity is forecast to end the life first, and that quantity."""

    aging_h: float
    noun: str


@dataclass(frozen=True)
class Projection:
    """A unit's way to one end of life. The "loss" is that limit's `wear`.

    Hours are aging hours. The future starts at the last reading, and is empty once failed.
    """

    model: str
    track_h: tuple[float, ...]
    track_loss_pct: tuple[float, ...]
    future_h: tuple[float, ...]
    median_loss_pct: tuple[float, ...]
    low_loss_pct: tuple[float, ...]
    """With `high_loss_pct`, the 90 % band. Both are empty for a model that gives no interval."""
    high_loss_pct: tuple[float, ...]
    earlier_end: EarlierEnd | None = None


def projections(
    connection: Connection, campaign: StoredCampaign, unit: str, model: str | None = None
) -> dict[str, Projection]:
    """Project a unit to each limit, by its key. A limit of which nothing can be said is left out.

    The model is the campaign's first, unless one is named.
    """
    study = Study.from_stored(campaign.settings)
    model = model or study.forecast.models[0]
    if not (found := list(latest_tracks(connection, campaign, study, [unit]))):
        return {}
    _, track, forecaster = found[0]
    limits = study.life_limits()
    first, soonest = forecaster.life(track, model)
    end = None
    if soonest.rul_h:
        noun = next(limit.quantity.noun for limit in limits if limit.name == first)
        end = EarlierEnd((forecaster.last_read_h(track) or 0.0) + soonest.rul_h, noun)
    made = {}
    # The published models know only capacitance, and `auto` forecasts every other limit.
    projected = limits[:1] if model in PUBLISHED else limits
    for limit in projected:
        own_model = model if limit.key == CAPACITANCE else "auto"
        if projection := _projection(forecaster, track, limit, own_model):
            earlier_end = None if limit.name == first else end
            made[limit.key] = replace(projection, earlier_end=earlier_end)
    return made


def _projection(
    forecaster: Forecaster, track: Track, end_of_life: Limit, model: str
) -> Projection | None:
    ages_h = track.readings(end_of_life.key).aging_h
    if not ages_h.size:
        return None
    try:
        life = forecaster.life_to(end_of_life.key, track, model)
    except ModelError:  # the event log tells of it, and the readings are plotted all the same
        return None
    if (paths := life.paths) is None:
        return None
    now_h = float(ages_h[-1])
    ahead_h = _hours_ahead(life, paths, now_h)
    limit = end_of_life.full_wear
    futures = np.array([np.interp(ahead_h, paths.ahead_h, each) for each in paths.future_pct])
    # A future that has failed stays failed, so the median crosses the limit at the forecast.
    np.maximum(futures, limit, out=futures, where=ahead_h >= paths.hours_to(limit)[:, None])
    # A fan that runs away would squash the readings, and no part loses more than everything.
    quantiles = np.quantile(futures, [0.05, 0.5, 0.95], axis=0, method="lower")
    is_loss = end_of_life.basis == "change" and not end_of_life.is_ceiling
    most = min(2 * limit, 100) if is_loss else 2 * limit
    low, median, high = map(_floats, np.minimum(quantiles, most))
    has_band = life.draws_h is not None
    return Projection(
        model,
        track_h=_floats(paths.track_h),
        track_loss_pct=_floats(paths.track_pct),
        future_h=_floats(now_h + ahead_h),
        median_loss_pct=median,
        low_loss_pct=low if has_band else (),
        high_loss_pct=high if has_band else (),
    )


def _hours_ahead(life: Life, paths: Futures, now_h: float) -> Floats:
    """Choose the hours from now at which the fan is drawn. The forecast is one of them."""
    if life.rul_h == 0:
        return np.zeros(0)
    low_h, high_h = life.interval(0.9)
    if life.rul_h is None:
        reach_h = max(now_h, 1.1 * (low_h or 0))
    elif life.draws_h is None:
        reach_h = 1.1 * life.rul_h
    else:
        reach_h = min(_FARTHEST * life.rul_h, 1.1 * (high_h or np.inf))
    return np.union1d(np.linspace(0, min(reach_h, paths.ahead_h[-1]), _POINTS), [life.rul_h or 0])


def _floats(values: Floats) -> tuple[float, ...]:
    return tuple(values.tolist())
