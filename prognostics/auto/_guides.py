"""Forecasts a unit from its guides: the units that are older, or have reached the limit.

Each guide j gives a remaining life in up to two ways. The unit is at age t with loss y, and has a
gap G still to go.

    by age      how long j took, from age t, to rise by G
    by level    how long j took from the loss y to the limit, times √(t / tⱼ)

Here tⱼ is the age at which the guide had the loss y. The two are joined by a geometric mean, and
the guides by a power mean. Those that are most like the unit, in their loss and in their recent
wear, weigh most. This is forecasting by similarity, as in Wang, Yu, Siegel and Lee, A
Similarity-Based Prognostics Approach for Remaining Useful Life Estimation (PHM 2008).

A unit that is clearly ahead of all its guides, or behind them all, is taken to age faster or
slower throughout, as one from another campaign may.
"""

import math
from typing import NamedTuple

import numpy as np

from prognostics._arrays import Floats, Indices
from prognostics.auto._lot import WIDEST_FACTOR, Lot
from prognostics.auto.constants import Constants

MOST_DISAGREEMENT = 4.0
"""The most that one wild answer counts for, as the square of the log of its ratio to the rest."""

_OLDER = 1.05  # times the unit's age
_OUTLIVED = 2.0  # times the age at which a failed guide had the unit's loss
_RECENT = 0.6  # the share of its age from which a unit's wear counts as recent
_RECENT_WEIGHT = 4.0  # of a difference in recent wear, against one in level
_USUAL_SPEED_GAP = 0.4  # of its log: a smaller lead over all guides is mostly chance
# Two losses are alike within this many times a reading's noise, and this share of the limit.
_ALIKE_NOISES = 3.0
_ALIKE_SHARE = 0.01


class Guidance(NamedTuple):
    """What a unit's guides say of it together."""

    life: float
    """The remaining life, as a share of the lot's span."""
    seen: float
    """The largest share of the unit's way to the limit that a guide has been seen to go."""
    disagreement: float
    """The variance of the log of the guides' answers."""
    guides: float
    """How many guides of equal weight these are worth."""


def guidance(
    lot: Lot, ages: Floats, loss: Floats, gap: float, threshold: float, constants: Constants
) -> Guidance | None:
    """Give what the guides say of a unit with these readings, or None if it has no guide."""
    now = float(ages[-1])
    is_older = lot.end_ages > _OLDER * now
    rows = np.flatnonzero(is_older | (lot.end_losses >= threshold))
    if not rows.size:
        return None
    is_older = is_older[rows]
    alike = math.hypot(_ALIKE_NOISES * lot.noise, _ALIKE_SHARE * threshold)
    level = float(loss[-1])
    has_worn = now > 0 and level > lot.highest_start + alike
    speed = _speed(lot, rows, now, level, alike) if has_worn else 1.0

    since = float(max(min(_RECENT * now, ages[-min(2, ages.size)]), ages[0]))
    earlier, base = lot.losses_at(rows, np.array([[speed * since], [speed * now]]))
    log_lives = np.log(_time_to_rise(lot, rows, speed * now, base, gap))
    seen = np.minimum(np.maximum((lot.end_losses[rows] - base) / gap, 1e-3), 1.0)

    if has_worn:
        reached, ended = lot.ages_at(rows, np.array([[level], [level + gap]]))
        lag = np.minimum(speed * now / (reached + 1e-9), WIDEST_FACTOR)
        by_level = np.log(
            np.maximum(ended - reached, 1e-9) * np.sqrt(np.maximum(lag, 1 / WIDEST_FACTOR))
        )
        log_lives += np.where(is_older, constants.level_share, 1.0) * (by_level - log_lives)
        # One that failed in its run-in says little of a unit that has hovered for long since.
        of_failed = np.minimum(np.maximum(_OUTLIVED * reached / now, 1e-3), 1.0)
        seen = np.where(is_older, seen, of_failed)

    recent_wear = level - np.interp(since, ages, loss)
    in_recent_wear = _RECENT_WEIGHT * (base - earlier - recent_wear) ** 2
    distances = ((base - level) ** 2 + in_recent_wear + alike**2) / threshold**2
    weights = seen * distances ** (-constants.likeness_power / 2)
    weights /= weights.sum()
    power = constants.mean_power
    log_life = -math.log(weights @ np.exp(-power * log_lives)) / power
    disagreement = float(weights @ np.minimum((log_lives - log_life) ** 2, MOST_DISAGREEMENT))
    life = math.exp(log_life) / speed
    return Guidance(life, float(seen.max()), disagreement, float(1 / (weights @ weights)))


def _speed(lot: Lot, rows: Indices, now: float, level: float, alike: float) -> float:
    """How many times faster than even its nearest guide the unit ages; 1 if it is among them."""
    at_least, at_most = lot.ages_at(rows, np.array([[level - alike], [level + alike]]))
    nearest = min(max(now, float(at_least.min())), float(at_most.max()))
    lead = math.log(min(max(nearest / now, 1 / WIDEST_FACTOR), WIDEST_FACTOR))
    return math.exp(lead * lead**4 / (lead**4 + _USUAL_SPEED_GAP**4))


def _time_to_rise(lot: Lot, rows: Indices, start: float, base: Floats, gap: float) -> Floats:
    """How long each guide takes from the age `start`, and its loss `base`, to rise by the gap."""
    before = min(max(int(lot.ages.searchsorted(start, "right")), 1), lot.ages.size - 1) - 1
    times = np.maximum(lot.ages[before:] - start, 0.0)
    excess = lot.curves[rows, before:] - (base + gap)[:, None]
    excess[:, 0] = -gap
    excess[:, -1] = np.maximum(excess[:, -1], 0.0)  # one that never does counts as doing so last
    after = (excess >= 0).argmax(axis=1)
    each = np.arange(rows.size)
    below = excess[each, after - 1]
    share = below / (below - excess[each, after])
    crossing = times[after - 1] + share * (times[after] - times[after - 1])
    return np.asarray(np.maximum(crossing, 1e-9))
