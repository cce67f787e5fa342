"""Tells from its values whether a part on the clip is the unit that was asked for. It is pure.

A unit is expected at its last reading, moved by the median drift that its peers have shown in this
tray. Distances are in the logarithms of C and ESR, each divided by the scatter of that drift. Where
the units are so alike that values cannot tell them apart, nothing is suspected.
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
    """Of the logarithm of one quantity, since the last tray."""

    centre: float
    scatter: float


def are_alike(one: Reading, other: Reading, times: float = 1.0) -> bool:
    """Whether the two differ by no more than so many `times` what two readings of one part do."""
    steps = _steps(one, other)
    shares = [abs(step) / _REPEATABILITY[name] for name, step in steps.items()]
    return max(shares, default=math.inf) <= times


def repeats(
    reading: Reading, before: Mapping[str, Reading], earlier: Sequence[Reading]
) -> str | None:
    """The unit read just before, if this looks like it again and that is surprising.

    It is if the two differed last time. Of new units, it is if neighbours are seldom alike.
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
    """The other unit whose values these are, if they are far from those expected of its own.

    `before` has each unit's last good reading, and `now` the others' readings from this tray.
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
    steps = _steps(last, reading)
    if not steps:
        return math.inf
    misses = ((step - drifts[name].centre) / drifts[name].scatter for name, step in steps.items())
    return math.hypot(*misses)


def _steps(start: Reading, end: Reading) -> dict[str, float]:
    """The logarithm of the ratio, for each of C and ESR that both have."""
    steps = {}
    for name in _REPEATABILITY:
        first = start.number(name) or 0.0
        second = end.number(name) or 0.0
        if first > 0 and second > 0:
            steps[name] = math.log(second / first)
    return steps
