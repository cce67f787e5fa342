"""Tells from its values whether a part on the clip is the unit that was asked for. It is pure.

A unit is expected at its last reading, moved by the drift that its peers have shown in this tray.
For each of C and ESR, a unit's step is s = ln(value now / value last time), and

    drift      m = the median of the peers' steps
    scatter    σ = 1.48 · median |s − m|, which for normal scatter is its standard deviation
    distance   d = √Σ ((s − m) / σ)², summed over the two quantities

σ is never less than the repeatability of one part, nor than a quarter of the drift. A reading is
suspected if it is far from its own unit (d > 5) and near another (d < 1.5), or repeats one that was
just taken. Where units are so alike that values cannot tell them apart, nothing is suspected.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from bench.quantities.catalog import CAPACITANCE, ESR
from bench.quantities.readings import Reading

_REPEATABILITY = {CAPACITANCE.name: 0.004, ESR.name: 0.04}  # of one part that is clipped on again
_UNKNOWN_DRIFT = {CAPACITANCE.name: 0.03, ESR.name: 0.3}
_FEWEST_PEERS = 3
_SCATTER_OF_DRIFT = 0.25  # the least, as a share of the drift itself
_MAD_TO_SIGMA = 1.48
_FAR = 5.0  # in scatters
_NEAR = 1.5
_MOST_TWINS = 1
_CLEARLY_APART = 3.0  # in repeatabilities


@dataclass(frozen=True)
class _Drift:
    """How the logarithm of one quantity has moved since the last tray."""

    centre: float
    scatter: float


def are_alike(one: Reading, other: Reading, times: float = 1.0) -> bool:
    """Say whether two readings differ by no more than so many `times` the repeatability."""
    steps = _steps(one, other)
    shares = [abs(step) / _REPEATABILITY[name] for name, step in steps.items()]
    return max(shares, default=math.inf) <= times


def repeats(
    reading: Reading, before: Mapping[str, Reading], earlier: Sequence[Reading]
) -> str | None:
    """Name the unit that was read just before, if this reading seems to be of it again.

    `before` has each unit's last good reading, and `earlier` this tray's readings so far. Alike
    readings are suspect only if the two units differed last time or, for new units, if neighbours
    are seldom alike.
    """
    if not (earlier and are_alike(reading, earlier[-1])):
        return None
    previous = earlier[-1].unit
    if reading.unit in before and previous in before:
        is_usual = are_alike(before[reading.unit], before[previous], _CLEARLY_APART)
    else:
        is_usual = sum(are_alike(one, other) for one, other in pairwise(earlier)) > _MOST_TWINS
    return None if is_usual else previous


def fits_better(
    reading: Reading,
    before: Mapping[str, Reading],
    now: Mapping[str, Reading],
    peers: Collection[str],
) -> str | None:
    """Name the other unit whose values these are, if they are far from those of its own.

    `before` has each unit's last good reading, and `now` the others' readings from this tray.
    `peers` are the units that should have drifted as this one has.
    """
    if reading.unit not in before:
        return None
    shown = [_steps(before[unit], now[unit]) for unit in peers if unit in before and unit in now]
    drifts = {
        name: _drift(name, [steps[name] for steps in shown if name in steps])
        for name in _REPEATABILITY
    }
    distances = {unit: _distance(last, reading, drifts) for unit, last in before.items()}
    if not _FAR < distances[reading.unit] < math.inf:
        return None
    for unit in reversed(list(now)):
        if are_alike(reading, now[unit]):
            return unit
    best = min(distances, key=distances.__getitem__)
    return best if distances[best] < _NEAR else None


def _drift(name: str, steps: Sequence[float]) -> _Drift:
    if len(steps) < _FEWEST_PEERS:
        return _Drift(median(steps or [0.0]), _UNKNOWN_DRIFT[name])
    centre = median(steps)
    seen = _MAD_TO_SIGMA * median(abs(step - centre) for step in steps)
    return _Drift(centre, max(seen, _REPEATABILITY[name], _SCATTER_OF_DRIFT * abs(centre)))


def _distance(last: Reading, reading: Reading, drifts: Mapping[str, _Drift]) -> float:
    """Measure how far a reading is from where a unit's last one should have drifted, in σ."""
    steps = _steps(last, reading)
    if not steps:
        return math.inf
    misses = ((step - drifts[name].centre) / drifts[name].scatter for name, step in steps.items())
    return math.hypot(*misses)


def _steps(start: Reading, end: Reading) -> dict[str, float]:
    """Give ln(end / start), for each of C and ESR that both readings have."""
    steps = {}
    for name in _REPEATABILITY:
        first = start.number(name) or 0.0
        second = end.number(name) or 0.0
        if first > 0 and second > 0:
            steps[name] = math.log(second / first)
    return steps
