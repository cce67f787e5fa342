"""Between which two readings a unit's life ended.

Whether it failed, and at which reading, is decided in `bench.analysis.records.judging`
and nowhere else.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, tee

from bench.analysis.forecasting.tracks import believed_wear
from bench.quantities.limits import Limit, share_used
from bench.quantities.readings import Reading

DEFECT = "defect"
"""The cause of a life that no limit ended: a short, an open or the like."""

SAME_AGE_H = 1e-5
_OPEN_LOSS_PCT = 97.0  # no wear takes this much of the capacitance


@dataclass(frozen=True)
class UnitLife:
    """The unit worked at `lower_h` and had failed by `upper_h`, which is infinite if it has not."""

    lower_h: float
    upper_h: float = math.inf
    cause: str = ""
    """The name of the limit that it crossed, or `DEFECT`."""
    crossing_h: float | None = field(default=None, compare=False)
    """On the straight line between the readings on either side, if there is one before."""

    @property
    def seen_h(self) -> float:
        """The age at which it was found failed, or else last seen working."""
        return self.lower_h if self.upper_h == math.inf else self.upper_h

    def interpolated(self) -> "UnitLife":
        """The same life, with the crossing as an exact time if there is one."""
        if self.crossing_h is None:
            return self
        return UnitLife(self.crossing_h, self.crossing_h, self.cause, self.crossing_h)


def life_of(
    failed_h: float | None, newest_first: Iterable[Reading], limits: Sequence[Limit]
) -> UnitLife:
    """A unit's life, from the age at which it was judged failed and its readings until then.

    No more of the readings are taken than are needed.
    """
    if failed_h is None:
        return UnitLife(_last_working_h(newest_first, limits))
    at_failure, earlier = _split(iter(newest_first), failed_h - SAME_AGE_H)
    good = (each for each in reversed(at_failure) if each.quality == "good")
    past = next((each for each in good if share_used(limits, each) >= 1), None)
    if past is None or _reads_open(past, limits):
        return UnitLife(_last_working_h(earlier, limits), failed_h, DEFECT)
    crossed = [limit for limit in limits if limit.share_used(past) >= 1]
    crossings = [
        _crossing(limit, past, own)
        for limit, own in zip(crossed, tee(earlier, len(crossed)), strict=True)
    ]
    return min(crossings, key=lambda life: life.crossing_h or life.upper_h)


def _reads_open(reading: Reading, limits: Sequence[Limit]) -> bool:
    """Whether it shows next to no capacitance, which is how a meter's table gives an open."""
    losses = (limit.wear(reading) for limit in limits if limit.name == "capacitance")
    return any(loss is not None and loss >= _OPEN_LOSS_PCT for loss in losses)


def _split(
    newest_first: Iterator[Reading], from_h: float
) -> tuple[list[Reading], Iterator[Reading]]:
    """The readings from that age on, and those before it."""
    later: list[Reading] = []
    for reading in newest_first:
        if reading.aging_h < from_h:
            return later, chain([reading], newest_first)
        later.append(reading)
    return later, newest_first


def _last_working_h(newest_first: Iterable[Reading], limits: Sequence[Limit]) -> float:
    """The age of the last reading that shows the unit working. A doubtful one may show that."""
    for reading in newest_first:
        is_read = any(wear is not None for wear in believed_wear(reading, limits))
        if is_read and share_used(limits, reading) < 1:
            return reading.aging_h
    return 0.0


def _crossing(limit: Limit, past: Reading, earlier: Iterable[Reading]) -> UnitLife:
    """Between the last reading that showed the unit within this limit, and the one past it."""
    for before in earlier:
        [wear] = believed_wear(before, [limit])
        if wear is None or wear >= limit.full_wear:
            continue
        share = wear / limit.full_wear
        part = (1 - share) / (limit.share_used(past) - share)
        crossing_h = before.aging_h + part * (past.aging_h - before.aging_h)
        return UnitLife(before.aging_h, past.aging_h, limit.name, crossing_h)
    return UnitLife(0.0, past.aging_h, limit.name)
