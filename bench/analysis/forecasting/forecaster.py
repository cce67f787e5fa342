"""Fits a lot once, and then answers for each of its units under each model. It does no I/O."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

import prognostics
from bench.analysis.forecasting import stress
from bench.analysis.forecasting.tracks import Lot, Track
from bench.analysis.forecasting.trust import Basis
from bench.quantities.limits import Limit
from bench.settings.forecasting import Forecasting
from bench.settings.study import Study
from prognostics import Estimator, Life
from prognostics.anomalies import Anomaly, newest_anomalies
from prognostics.models import PUBLISHED
from prognostics.plugins import ModelError
from prognostics.remaining import Curve, first_limit
from prognostics.stress_profile import StressProfile

CAPACITANCE = "capacitance"
"""The key of the limit that the chosen model forecasts. Every other is forecast by `auto`."""


class Forecaster:
    """Forecasts the units of one lot to each end of life, with what earlier lots have shown."""

    def __init__(
        self, lot: Lot, history: Sequence[Lot], settings: Forecasting, limits: Sequence[Limit]
    ) -> None:
        """The first of the `limits` is the capacitance's."""
        self._lot = lot
        self._history = history
        self._settings = settings
        self._names = {limit.key: limit.name for limit in limits}
        self._limits = {limit.key: limit.full_wear for limit in limits}
        self._profiles = {key: self._profiles_for(key) for key in self._limits}
        self._estimators: dict[tuple[str, str], Estimator] = {}
        self.failures: dict[str, str] = {}
        """For each of a lab's own models that has left a unit without a forecast, the reason."""
        self._seen_to_end = {key for key in self._limits if self._was_reached(key)}

    @classmethod
    def for_study(cls, lot: Lot, history: Sequence[Lot], study: Study) -> "Forecaster":
        """Make one with a campaign's own settings and limits."""
        return cls(lot, history, study.forecast, study.life_limits())

    def last_read_h(self, track: Track) -> float | None:
        """Give the age of the last reading that bears on any limit, from which `life` counts."""
        ages_h = (track.readings(key).aging_h for key in self._limits)
        return max((float(each[-1]) for each in ages_h if each.size), default=None)

    def life(self, track: Track, model: str, *, planned: bool = True) -> tuple[str, Life]:
        """Give the name of the limit that comes first, and the life from `last_read_h`.

        Unless `planned`, the hours are those of the reference stress, held from now on. Where a
        lab's own model fails, nothing can be said, and `failures` holds the reason.
        """
        try:
            return self._life(track, model, planned)
        except ModelError as error:
            self.failures.setdefault(model, str(error))
            return self._names[CAPACITANCE], Life("cannot_say_yet")

    def _life(self, track: Track, model: str, planned: bool) -> tuple[str, Life]:
        now_h = self.last_read_h(track) or 0.0
        lives = {}
        for key, full_wear in self._limits.items():
            readings = track.readings(key)
            if key == CAPACITANCE:
                life = self.life_to(key, track, model, planned=planned)
            elif readings.loss.size and readings.loss[-1] >= full_wear:
                life = Life("failed", 0.0)
            elif readings.loss.size and model not in PUBLISHED:
                life = self.life_to(key, track, "auto", planned=planned)
            else:
                continue
            if readings.loss.size:
                life = later(life, now_h - readings.aging_h[-1])
            lives[key] = life
        # A unit may be weighed and never measured, so the lead goes to a limit with a forecast.
        in_order = sorted(lives.items(), key=lambda each: each[1].draws_h is None)
        key, life = first_limit(dict(in_order))
        return self._names[key], life

    def life_to(self, limit: str, track: Track, model: str, *, planned: bool = True) -> Life:
        """Give the life until the limit of this key, from the last reading that bears on it."""
        readings = track.readings(limit)
        estimator = self._estimator(limit, model)
        if model in PUBLISHED:
            return estimator.predict(readings.aging_h, readings.loss)
        profile = self._profiles[limit][0]
        life = estimator.predict(*profile.steady(readings))
        return profile.as_planned(life, readings, self._limits[limit]) if planned else life

    def basis(self, track: Track, limit_name: str) -> Basis:
        """Say what the forecast to the limit of this name rests on."""
        used = {
            key: float(wear[-1]) / self._limits[key]
            for key, name in self._names.items()
            if name == limit_name and (wear := track.readings(key).loss).size
        }
        if not used:
            return Basis(bool(self._history), False, None)
        key = max(used, key=used.__getitem__)
        return Basis(bool(self._history), key in self._seen_to_end, used[key])

    def anomalies(self, tracks: Mapping[str, Track]) -> list[Anomaly]:
        """Say what the last reading of each of these tracks reveals."""
        profile = self._profiles[CAPACITANCE][0]
        curves = {
            unit: profile.steady(track.as_read())
            for unit, track in tracks.items()
            if np.isfinite(track.loss_as_read_pct[-1])
        }
        believed = {unit for unit in curves if np.isfinite(tracks[unit].wear[CAPACITANCE][-1])}
        found = []
        for anomaly in newest_anomalies(curves, self._limits[CAPACITANCE]):
            if anomaly.kind != "step" or anomaly.unit in believed:
                aging_h = profile.aging_h(np.array([anomaly.aging_h])).item()
                found.append(replace(anomaly, aging_h=round(aging_h, 6)))
        return found

    def _was_reached(self, limit: str) -> bool:
        """Whether any unit of this lot or of an earlier one ended its record past the limit."""
        tracks = (track for lot in (self._lot, *self._history) for track in lot.tracks.values())
        records = (track.readings(limit).loss for track in tracks)
        return any(wear.size and wear[-1] >= self._limits[limit] for wear in records)

    def _profiles_for(self, limit: str) -> list[StressProfile]:
        """Give this lot's stress profile, and then each earlier lot's."""
        against = stress.reference(self._lot.phases)

        def profile(lot: Lot, earlier: Sequence[StressProfile] = ()) -> StressProfile:
            stages = stress.stages(lot.phases, against, self._settings)
            return StressProfile(
                stages, [track.readings(limit) for track in lot.tracks.values()], earlier
            )

        earlier = [profile(lot) for lot in self._history]
        return [profile(self._lot, earlier), *earlier]

    def _estimator(self, limit: str, model: str) -> Estimator:
        if (limit, model) not in self._estimators:
            curves = self._curves_to_fit(limit, model)
            parameters = self._settings.parameters(model)
            fitted = prognostics.fit(curves, self._limits[limit], model, **parameters)
            self._estimators[limit, model] = fitted
        return self._estimators[limit, model]

    def _curves_to_fit(self, limit: str, model: str) -> list[Curve]:
        lots = zip([self._lot, *self._history], self._profiles[limit], strict=True)
        own, *of_earlier_lots = (_curves(lot, profile, limit, model) for lot, profile in lots)
        earlier = [curve for curves in of_earlier_lots for curve in curves]
        # The papers fit their parameters to training units alone, where there are any.
        if earlier and model in (*PUBLISHED, "adaptive"):
            return earlier
        return earlier + own


def unswapped(tracks: Mapping[str, Track], anomalies: Collection[Anomaly]) -> dict[str, Track]:
    """Replace each last reading that seems to be another unit's by what its trend expected."""
    mended = dict(tracks)
    for swap in (each for each in anomalies if each.kind == "swap"):
        track = tracks[swap.unit]
        wear = {key: np.append(values[:-1], values[-2]) for key, values in track.wear.items()}
        wear[CAPACITANCE][-1] = track.loss_as_read_pct[-1] - swap.size_pct
        mended[swap.unit] = replace(track, wear=wear)
    return mended


def describe(anomaly: Anomaly) -> str:
    """Put an anomaly into words for the operator."""
    unit = anomaly.unit
    at = f"{anomaly.aging_h:g} h"
    size = f"{anomaly.size_pct:+.1f} points"
    return {
        "jump": f"{unit} is {size} of loss off its trend at {at}. The next reading will tell "
        "a stray from a lasting step",
        "stray": f"{unit}'s reading at {at} was a stray ({size} of loss)",
        "step": f"{unit} took a lasting step of {size} of loss at {at}. Its forecast goes on "
        "from the new level",
        "swap": f"{unit} and {anomaly.other} look swapped at {at}: each is "
        f"{abs(anomaly.size_pct):.1f} points of loss off its trend, in opposite directions. "
        "Check their positions",
    }[anomaly.kind]


def later(life: Life, by_h: float) -> Life:
    """Give the same forecast as it stands after these further hours."""
    if by_h <= 0:
        return life
    rul_h = None if life.rul_h is None else max(float(life.rul_h - by_h), 0.0)
    draws_h = None if life.draws_h is None else np.maximum(life.draws_h - by_h, 0.0)
    return replace(life, rul_h=rul_h, draws_h=draws_h)


def _curves(lot: Lot, profile: StressProfile, limit: str, model: str) -> list[Curve]:
    """Give a lot's curves as the model takes them. The papers know no rest or change of stress."""
    units = [track.readings(limit) for track in lot.tracks.values()]
    if model in PUBLISHED:
        return [(unit.aging_h, unit.loss) for unit in units]
    return [profile.steady(unit) for unit in units]
