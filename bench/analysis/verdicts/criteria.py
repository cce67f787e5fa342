"""Judges one unit's readings against the limits of `[acceptance]`. It is pure.

A value is known to lie from `least` to `most`, and its limit runs from `low` to `high`. With the
guard band g, as a share, the outcome is:

    fail         least > high, or most < low
    pass         low + g·|low| ≤ least, and most ≤ high − g·|high|
    incomplete   anything else, or no value at all

So a criterion passes only if the value is surely within its limit, and fails only if it is surely
outside. The margin is the distance from the value to the nearer bound.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from bench.analysis.verdicts.datasheet import SAME_H, Measured, UnitRecord, surest
from bench.quantities.limits import Limit
from bench.quantities.readings import Reading
from bench.rounding import tidy
from bench.settings.study import Stage, Study

Outcome = Literal["pass", "fail", "incomplete"]

INTACT = "intact"
"""The name of the criterion that a short, an open or a vent fails."""


@dataclass(frozen=True)
class Criterion:
    """The outcome of one limit for one unit, before the test or after it.

    `name` is that of its `Limit`, which gives the unit of the numbers. `limit` is the nearer bound
    where there are two, and `margin` is negative outside it.
    """

    name: str
    stage: Stage
    verdict: Outcome = "incomplete"
    value: float | None = None
    limit: float | None = None
    margin: float | None = None
    aging_h: float | None = None
    note: str = ""


def worst(outcomes: Iterable[Outcome]) -> Outcome:
    """Give the worst of some outcomes. Having none is incomplete, and no pass."""
    return min(outcomes, key=("fail", "incomplete", "pass").index, default="incomplete")


def required_h(study: Study) -> float:
    """Give the hours after which the limits hold, or 0 if the settings do not say."""
    return study.measured_as.after_h or study.planned_aging_h


def at_end(readings: Sequence[Reading], aging_h: float, rest_h: float) -> list[Reading]:
    """Pick the readings at the first age that completes the test.

    So aging on beyond that age changes no verdict.
    """
    done = [
        each
        for each in readings
        if each.aging_h >= aging_h - SAME_H and each.rest_h >= rest_h - SAME_H
    ]
    return [each for each in done if each.aging_h <= done[0].aging_h + SAME_H]


def figure(record: UnitRecord, readings: Sequence[Reading], limit: Limit) -> Measured | None:
    """Work out what is held against the limit, from a unit's readings at one age."""
    if limit.basis == "change":
        return surest([record.change_in_test_pct(each, limit.quantity) for each in readings])
    found = surest([record.value(each, limit.quantity) for each in readings])
    if found is None or limit.nominal is None:
        return found
    numbers = (found.value, found.low, found.high)
    value_pct, low_pct, high_pct = (100 * (number / limit.nominal - 1) for number in numbers)
    return Measured(value_pct, low_pct, high_pct, found.doubt)


def bounds(record: UnitRecord, limit: Limit) -> tuple[float, float] | None:
    """Give the lowest and highest `figure` that this unit may have, or None if unknown."""
    if limit.basis != "times initial":
        return limit.low, limit.high
    first = record.initial(limit.quantity)
    if first is None or first.low <= 0 or not first.is_bounded:
        return None
    return limit.low * first.value, limit.high * first.value


class Judge:
    """Holds units against one study's limits."""

    def __init__(self, study: Study) -> None:
        self._before = study.acceptance_limits("initial")
        self._after = study.acceptance_limits("final")
        self._inner_share = 1 - study.measured_as.guard_band_pct / 100

    def initial(self, record: UnitRecord) -> list[Criterion]:
        """Judge a unit's readings from before the test."""
        return [self._criterion(record, record.start, limit, "initial") for limit in self._before]

    def final(self, record: UnitRecord, end: Sequence[Reading]) -> list[Criterion]:
        """Judge a unit's readings at the `end` of the test."""
        return [self._criterion(record, end, limit, "final") for limit in self._after]

    def _criterion(
        self, record: UnitRecord, readings: Sequence[Reading], limit: Limit, stage: Stage
    ) -> Criterion:
        aging_h = readings[-1].aging_h if readings else None
        undecided = Criterion(limit.name, stage, aging_h=aging_h)
        found = figure(record, readings, limit)
        allowed = bounds(record, limit)
        if allowed is None:
            note = "no sure reading at 0 h to set the limit"
            return replace(undecided, value=found.value if found else None, note=note)
        if found is None:
            low, high = allowed
            note = _why_not(record, readings, limit, stage)
            return replace(undecided, limit=low if math.isfinite(low) else high, note=note)
        return self._decided(undecided, found, *allowed)

    def _decided(self, undecided: Criterion, found: Measured, low: float, high: float) -> Criterion:
        """Apply the rule at the top of this module."""
        value, least, most = map(tidy, (found.value, found.low, found.high))
        low, high = map(tidy, (low, high))
        if value - low < high - value:
            result = replace(undecided, value=value, limit=low, margin=tidy(value - low))
        else:
            result = replace(undecided, value=value, limit=high, margin=tidy(high - value))
        if least > high or most < low:
            return replace(result, verdict="fail")
        if not low <= least <= most <= high:
            return replace(result, note=found.doubt)
        if not self._guarded(low, +1) <= least <= most <= self._guarded(high, -1):
            return replace(result, note="within the guard band, so too close to call")
        return replace(result, verdict="pass")

    def _guarded(self, bound: float, inwards: int) -> float:
        """Move a bound inwards by the guard band's share of its own size."""
        if math.isinf(bound):
            return bound
        return tidy(bound + inwards * abs(bound) * (1 - self._inner_share))


def _why_not(record: UnitRecord, readings: Sequence[Reading], limit: Limit, stage: Stage) -> str:
    """Say why a unit has no figure for this limit."""
    if not readings:
        return "no reading at 0 h" if stage == "initial" else "no reading"
    quantity = limit.quantity
    is_read = any(
        record.value(each, quantity) or record.change_pct(each, quantity) for each in readings
    )
    if is_read and limit.basis == "change":
        return f"no {quantity.noun} at 0 h to compare with"
    return record.why_missing(readings[-1], quantity)
