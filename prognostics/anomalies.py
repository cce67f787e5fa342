"""Finds what the newest readings of a lot reveal: jumps, strays, steps and swapped units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from prognostics._arrays import accumulate, gaps, median
from prognostics._screening import Screened, screen, screen_once
from prognostics.remaining import Curve

_MIRROR = 0.25  # two jumps mirror each other when their sum is under this share of either
_RECENT = 30  # readings


@dataclass(frozen=True)
class Anomaly:
    """A reading that is far off its unit's trend."""

    kind: Literal["jump", "stray", "step", "swap"]
    """A jump is in the newest reading; the next one shows it to be a stray or a step."""
    unit: str
    aging_h: float
    size_pct: float
    """How far off it is, in points of loss."""
    other: str | None = None
    """The unit that it seems to have changed places with. Each of the two gets an anomaly."""


def newest_anomalies(curves: Mapping[str, Curve], threshold: float) -> list[Anomaly]:
    """Find only what the last readings add, so that a call after each reports nothing twice."""
    screened = {
        unit: screen(curve, threshold)
        for unit, curve in curves.items()
        if curve[0].size > 1 and curve[0][-1] > curve[0][-2]
    }
    jumps = [
        Anomaly("jump", unit, float(each.hours[-1]), float(each.surprise[-1]))
        for unit, each in screened.items()
        if each.unconfirmed
    ]
    earlier = dict(_strays_against_lot(screened, threshold))
    for unit, each in screened.items():
        if settled := _settled(unit, each):
            earlier[unit] = settled
    return [*with_swaps(jumps), *earlier.values()]


def with_swaps(anomalies: Sequence[Anomaly]) -> list[Anomaly]:
    """Give the same anomalies, in which two jumps that mirror each other have become a swap."""
    jumps = {each.unit: each.size_pct for each in anomalies if each.kind == "jump"}
    partner = dict(_mirrored(jumps))
    return [
        replace(each, kind="swap", other=partner[each.unit])
        if each.kind == "jump" and each.unit in partner
        else each
        for each in anomalies
    ]


def _strays_against_lot(
    screened: Mapping[str, Screened], threshold: float
) -> Iterator[tuple[str, Anomaly]]:
    """Find the strays that are hidden by ups and downs which all units share, as the room's."""
    read_together: dict[bytes, list[str]] = {}
    for unit, each in screened.items():
        read_together.setdefault(each.hours[-_RECENT:].tobytes(), []).append(unit)
    for units in (each for each in read_together.values() if len(each) >= 3):
        hours = screened[units[0]].hours[-_RECENT:]
        losses = np.array([screened[unit].loss[-_RECENT:] for unit in units])
        losses -= accumulate(np.array([median(each) for each in gaps(losses.T)]))
        for unit, loss in zip(units, losses, strict=True):
            if loss.size < 3 or (loss[-1] - loss[-2]) * (loss[-2] - loss[-3]) >= 0:
                continue  # only a reading that turns back can be a stray
            own = screen_once(hours, loss, threshold)
            # A unit that only missed a move of the others is no stray.
            if own.stray[-2] and screened[unit].surprise[-2] / own.surprise[-2] > 0.5:
                yield unit, Anomaly("stray", unit, float(hours[-2]), float(own.surprise[-2]))


def _mirrored(jumps: Mapping[str, float]) -> Iterator[tuple[str, str]]:
    """Pair each jump up with a jump down of its size, and give each pair both ways round."""
    downs = [unit for unit, size in jumps.items() if size < 0]
    for up in (unit for unit, size in jumps.items() if size > 0):
        mismatch = {down: abs(jumps[up] + jumps[down]) for down in downs}
        down = min(mismatch, key=mismatch.__getitem__, default=None)
        if down is not None and mismatch[down] < _MIRROR * jumps[up]:
            downs.remove(down)
            yield from ((up, down), (down, up))


def _settled(unit: str, screened: Screened) -> Anomaly | None:
    """Say whether the last reading has shown the one before to be a stray or a step."""
    if screened.stray[-2]:
        return Anomaly("stray", unit, float(screened.hours[-2]), float(screened.surprise[-2]))
    if not screened.step[-2]:
        return None
    first = -2
    while screened.step[first - 1]:
        first -= 1
    size = float(screened.surprise[first:-1].sum())
    return Anomaly("step", unit, float(screened.hours[first]), size)
