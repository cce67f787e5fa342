"""What every forecast model takes and answers: a `Curve` goes in, and a `Life` comes out."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import accumulate
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats, Indices

Curve = tuple[Floats, Floats]
"""One unit's aging hours and its loss at each, in order of age."""

Outlook = Literal["forecast", "failed", "cannot_say_yet", "beyond_horizon", "no_measurable_aging"]


class Futures(Protocol):
    """What `Paths` holds, which a model may also work out only when it is asked for."""

    @property
    def track_h(self) -> Floats: ...
    @property
    def track_pct(self) -> Floats: ...
    @property
    def ahead_h(self) -> Floats: ...
    @property
    def future_pct(self) -> Floats: ...
    def hours_to(self, threshold: float) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Paths:
    """A unit's filtered past, and equally likely futures from its last reading on."""

    track_h: Floats
    track_pct: Floats
    ahead_h: Floats
    """The hours since the last reading, from 0 to the horizon."""
    future_pct: Floats
    """A row for each future. A model without uncertainty has only one."""

    def hours_to(self, threshold: float) -> Floats:
        """Say when each future first reaches `threshold`: infinite if not before the horizon."""
        after = (self.future_pct >= threshold).argmax(axis=1)
        before = np.maximum(after - 1, 0)
        rows = np.arange(after.size)
        low = self.future_pct[rows, before]
        high = self.future_pct[rows, after]
        share = np.divide(threshold - low, high - low, out=np.zeros(low.size), where=after > 0)
        start_h = self.ahead_h[before]
        hours = start_h + share * (self.ahead_h[after] - start_h)
        return np.where(high >= threshold, hours, np.inf)


@dataclass(frozen=True)
class Life:
    """A unit's remaining useful life. Where `rul_h` is None, `outlook` says why."""

    outlook: Outlook
    rul_h: float | None = None
    """The median, in aging hours from the last reading."""
    state: Mapping[str, float] = field(default_factory=dict)
    """The filter's state and parameters, for the record."""
    draws_h: Floats | None = field(default=None, repr=False, compare=False)
    """Equally likely remaining lives, infinite beyond the horizon. The papers' models have none."""
    paths: Futures | None = field(default=None, repr=False, compare=False)
    """The filtered past and the futures, for plots."""

    def interval(self, level: float = 0.9) -> tuple[float | None, float | None]:
        """The central interval. An end is None when it is unknown or beyond the horizon."""
        if not 0 < level < 1:
            raise ValueError(f"the level of an interval lies between 0 and 1, not {level}")
        if self.draws_h is None:
            return None, None
        low_h = _quantile(self.draws_h, (1 - level) / 2)
        if self.outlook == "no_measurable_aging":
            return low_h, None
        return low_h, _quantile(self.draws_h, (1 + level) / 2)

    def failure_probability(self, within_h: float) -> float | None:
        """The chance of reaching the limit within `within_h` more aging hours."""
        if not 0 <= within_h < math.inf:
            raise ValueError(f"expected a number of hours from 0 up, not {within_h}")
        return None if self.draws_h is None else float(np.mean(self.draws_h <= within_h))


class Estimator(Protocol):
    """A model that has been fitted to a history, and can forecast any number of units."""

    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        """Forecast the remaining life at the last of one unit's readings."""


def life_from_draws(
    draws_h: Floats, state: Mapping[str, float], paths: Futures | None, *, aging: bool = True
) -> Life:
    """Take the median as the forecast. Without measurable `aging` there is only a lower bound."""
    if not draws_h.any():
        return Life("failed", 0.0, state, draws_h, paths)
    if not aging:
        return Life("no_measurable_aging", None, state, draws_h, paths)
    rul_h = _quantile(draws_h, 0.5)
    return Life("beyond_horizon" if rul_h is None else "forecast", rul_h, state, draws_h, paths)


def life_on_one_path(rul_h: float | None, state: Mapping[str, float], paths: Paths) -> Life:
    """Make the answer of a model that has one future, and so no interval."""
    if rul_h is None:
        return Life("beyond_horizon", None, state, None, paths)
    return Life("forecast" if rul_h else "failed", rul_h, state, None, paths)


def first_limit(lives: Mapping[str, Life]) -> tuple[str, Life]:
    """Give the limit with the shortest forecast, and the life until any of the limits.

    The forecast is that limit's own, as its plot shows it. The interval and the chance of failing
    count every limit, as independent.

    The state and the paths are those of the first entry of `lives`. If the shortest forecast has
    no draws, there is no interval.
    """
    leading, life = next(iter(lives.items()))
    if len(lives) == 1:
        return leading, life
    if failed := [name for name, each in lives.items() if each.outlook == "failed"]:
        draws_h = None if life.draws_h is None else np.zeros(1)
        return failed[0], replace(life, outlook="failed", rul_h=0.0, draws_h=draws_h)
    ends_h = {name: each.rul_h for name, each in lives.items() if each.rul_h is not None}
    first = min(ends_h, key=ends_h.__getitem__, default=leading)
    if lives[first].draws_h is None:
        return first, lives[first]
    # Every forecast uses the same random numbers, so the draws are shuffled apart.
    drawn = [each.draws_h for each in lives.values() if each.draws_h is not None]
    soonest_h = np.min([each[_shuffle(n, each.size)] for n, each in enumerate(drawn)], axis=0)
    outlook = lives[first].outlook
    return first, replace(life, outlook=outlook, rul_h=ends_h.get(first), draws_h=soonest_h)


@cache
def _shuffle(seed: int, size: int) -> Indices:
    return np.random.default_rng(seed).permutation(size)


def life_without_paths(loss_pct: Floats, threshold: float) -> Life:
    """Answer for a unit with too few readings for a forecast, which may have failed already."""
    if loss_pct.size and loss_pct[-1] >= threshold:
        return life_from_draws(np.zeros(1), {}, None)
    return Life("cannot_say_yet")


def as_curve(aging_h: ArrayLike, loss_pct: ArrayLike) -> Curve:
    """Copy one unit's readings in order of age, without the missing ones."""
    hours, loss = _copied(aging_h, loss_pct)
    known = np.isfinite(hours) & np.isfinite(loss)
    if np.count_nonzero(known) == known.size and not np.count_nonzero(hours[1:] < hours[:-1]):
        return hours, loss
    order = np.argsort(hours[known], kind="stable")
    return hours[known][order], loss[known][order]


def as_curves(history: Iterable[tuple[ArrayLike, ArrayLike]]) -> list[Curve]:
    """Copy each unit's readings as `as_curve` does, and leave out the units that have none."""
    curves = [_copied(aging_h, loss_pct) for aging_h, loss_pct in history]
    if not _are_tidy(curves):
        curves = [as_curve(*curve) for curve in curves]
    return [curve for curve in curves if curve[0].size]


def _copied(aging_h: ArrayLike, loss_pct: ArrayLike) -> Curve:
    hours = np.array(aging_h, np.float64)
    loss = np.array(loss_pct, np.float64)
    if hours.ndim != 1 or hours.shape != loss.shape:
        raise ValueError("aging hours and losses must be two lists of the same length")
    return hours, loss


def _are_tidy(curves: list[Curve]) -> bool:
    """Whether all are in order and lack no value. One test of all is quicker than one of each."""
    if not curves:
        return True
    hours, loss = map(np.concatenate, zip(*curves, strict=True))
    starts = set(accumulate(each.size for each, _ in curves))
    steps_back = (hours[1:] < hours[:-1]).nonzero()[0] + 1
    is_in_order = starts.issuperset(steps_back.tolist())
    return is_in_order and bool(np.isfinite(hours).all() and np.isfinite(loss).all())


def _quantile(draws_h: Floats, share: float) -> float | None:
    hours = float(np.sort(draws_h)[int(share * draws_h.size)])
    return hours if math.isfinite(hours) else None
