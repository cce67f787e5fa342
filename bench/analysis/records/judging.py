"""The one rule for which readings can be trusted, and which units have failed. It is pure.

A unit fails at its first good reading past a limit, unless the next good one is clearly back. If
that reading came as a jump, it counts only once the next agrees, or when there will be no next.
Whatever is doubted here is marked on the reading, and `as_read` takes the mark off again.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from bench.quantities.catalog import ESR
from bench.quantities.limits import Limit, nearest, share_used
from bench.quantities.readings import Reading, by_characterization

_JUMP, _CLEARLY_BACK = 0.3, 0.15  # shares of a limit
_CONTACT_ESR_PCT, _CONTACT_LOSS_PCT = 30.0, 5.0  # a bad contact moves the one and not the other
CHECKED = "after a check of the bench"  # a characterization's reason
BENCH = "most units jumped together, which points to the bench"
STRAY = "it was past a limit, and the next reading was back"
UNCONFIRMED = "it jumped past a limit, and the next reading has yet to confirm that"
_REINSTATED = "an operator has put the unit back in service"


@dataclass(frozen=True)
class Failure:
    """When a unit was first seen to have failed, and how."""

    aging_h: float
    reason: str
    characterization: int | None = None
    broken: bool = False
    """Shorted or open, and so of no further use."""
    limit: Limit | None = None
    """The one that was crossed."""


@dataclass
class Judgement:
    """The readings with their doubts marked, and the failures that they show."""

    readings: list[Reading] = field(default_factory=list)
    failures: dict[str, list[Failure]] = field(default_factory=dict)
    """Each unit's crossing of a limit and its defect, as far as it has them."""


def judge(
    readings: Sequence[Reading],
    limits: Sequence[Limit],
    *,
    ended: bool,
    vouched: Collection[int] | None,
    reinstated: Mapping[str, int],
) -> Judgement:
    """`readings` are in order, as read, and have their percent changes.

    In the `vouched` characterizations a person had checked the bench; None says that of all.
    `reinstated` gives the last characterization whose defect an operator has overruled.
    """
    by_unit: dict[str, list[Reading]] = {}
    for reading in readings if vouched is None else _doubting_the_bench(readings, limits, vouched):
        overruled = reading.characterization <= reinstated.get(reading.unit, -1)
        if overruled and reading.detail.get("defect"):
            reading = _doubted(reading, _REINSTATED)
        by_unit.setdefault(reading.unit, []).append(reading)
    judgement = Judgement()
    judged: dict[tuple[str, int], Reading] = {}
    swaps = set().union(*(_recoveries(own, limits) for own in by_unit.values()))
    for unit, own in by_unit.items():
        crossing = _crossing(own, limits, ended and own[-1].characterization not in swaps)
        judgement.failures[unit] = [each for each in (crossing, _breakdown(own)) if each]
        judged |= {(unit, each.characterization): each for each in own}
    judgement.readings = [judged[each.unit, each.characterization] for each in readings]
    return judgement


def limit_reached(reading: Reading, limits: Sequence[Limit]) -> Limit:
    """For a reading that is past one. Of several, it is the first that the settings give."""
    past = (limit for limit in limits if limit.share_used(reading) >= 1)
    return next(past, None) or nearest(limits, reading)


def doubt_of(reading: Reading) -> str | None:
    return reading.detail["problems"][-1] if "as_read" in reading.detail else None


def as_read(reading: Reading) -> Reading:
    if (was := reading.detail.get("as_read")) is None:
        return reading
    detail = {key: value for key, value in reading.detail.items() if key != "as_read"}
    detail |= {"problems": detail["problems"][:-1]} | was["detail"]
    return replace(reading, quality=was["quality"], detail=detail)


def _doubted(reading: Reading, why: str) -> Reading:
    detail = dict(reading.detail)
    hidden = {"defect": detail.pop("defect")} if "defect" in detail else {}
    detail["as_read"] = {"quality": reading.quality, "detail": hidden}
    detail["problems"] = [*detail.get("problems", ()), why]
    quality = "doubtful" if reading.quality == "good" else reading.quality
    return replace(reading, quality=quality, detail=detail)


def _doubting_the_bench(
    readings: Sequence[Reading], limits: Sequence[Limit], vouched: Collection[int]
) -> list[Reading]:
    last_good: dict[str, Reading] = {}
    marked = []
    for number, taken in by_characterization(readings).items():
        odd = {r.unit for r in taken if _like_a_bad_contact(r, last_good.get(r.unit), limits)}
        if 2 * len(odd) <= len(taken) or (len(odd) == 1 and last_good):
            odd = set()
        elif number in vouched:  # but nothing can fail that has never been seen to work
            odd -= set(last_good)
        marked += (now := [_doubted(r, BENCH) if r.unit in odd else r for r in taken])
        last_good |= {each.unit: each for each in now if each.quality == "good"}
    return marked


def _like_a_bad_contact(reading: Reading, before: Reading | None, limits: Sequence[Limit]) -> bool:
    if reading.quality == "not_capacitor":
        return True
    rise = reading.esr_increase_pct or 0.0
    on_esr = (limit for limit in limits if limit.quantity == ESR and limit.basis == "change")
    limit_pct = min((limit.high for limit in on_esr), default=math.inf)
    if before is None or rise < limit_pct:
        return False
    step = rise - (before.esr_increase_pct or 0.0)
    lost = (reading.capacitance_loss_pct or 0.0) - (before.capacitance_loss_pct or 0.0)
    sudden = step > max(_CONTACT_ESR_PCT, _JUMP * limit_pct)
    return sudden and abs(lost) < _CONTACT_LOSS_PCT


def _recoveries(own: Sequence[Reading], limits: Sequence[Limit]) -> set[int]:
    """The characterizations at which a unit got better than any can: two may have been swapped."""
    good = [each for each in own if each.quality == "good"]
    return {
        after.characterization
        for before, after in pairwise(good)
        if _fall(before, after, limits) > _JUMP
    }


def _fall(before: Reading, after: Reading, limits: Sequence[Limit]) -> float:
    """By what share a unit has moved away from the limits for which both readings have values."""
    pairs = [(limit.wear(before), limit.wear(after), limit.full_wear) for limit in limits]
    shares = [(a / full, b / full) for a, b, full in pairs if a is not None and b is not None]
    if not shares:
        return 0.0
    return max(0.0, *(a for a, _ in shares)) - max(0.0, *(b for _, b in shares))


def _crossing(own: list[Reading], limits: Sequence[Limit], ended: bool) -> Failure | None:
    """The first true crossing of a limit. Marks, in place, the crossings that do not count."""
    before = 0.0
    for at, reading in enumerate(own):
        if reading.quality != "good":
            continue
        share = share_used(limits, reading)
        if share < 1:
            before = share
            continue
        past = [limit for limit in limits if limit.share_used(reading) >= 1]
        after = _next_word(own[at + 1 :], past)
        if after is None and not ended and share - before > _JUMP:
            own[at] = _doubted(reading, UNCONFIRMED)
            return None
        if after is not None and _is_back(after, reading, limits):
            own[at] = _doubted(reading, STRAY)
            continue
        reason = past[0].describe_reading(reading)
        return Failure(reading.aging_h, reason, reading.characterization, limit=past[0])
    return None


def _next_word(later: Sequence[Reading], past: Sequence[Limit]) -> Reading | None:
    """The next good reading that has a value for each of these limits, and so can deny them."""
    for reading in later:
        if reading.quality == "good" and all(limit.wear(reading) is not None for limit in past):
            return reading
    return None


def _is_back(after: Reading, past: Reading, limits: Sequence[Limit]) -> bool:
    """Not if there was a rest between them, which gives back part of a true loss."""
    clearly = min(1.0, share_used(limits, past) - _CLEARLY_BACK)
    return after.rest_h == past.rest_h and share_used(limits, after) < clearly


def _breakdown(own: Sequence[Reading]) -> Failure | None:
    for reading in own:
        if defect := reading.detail.get("defect"):
            return Failure(reading.aging_h, defect, reading.characterization, broken=True)
    return None
