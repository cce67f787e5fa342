"""The one rule for which readings can be trusted, and which units have failed. It is pure.

Let u be the share that a reading has used of its nearest limit, so that life ends at u = 1.

- A unit fails at its first good reading with u ≥ 1.
- That reading is a stray if the next good one is inside the limit, and lower by more than 0.15.
- If u came in a jump of more than 0.3, it counts only once the next reading agrees, or when there
  will be no next.
- If most units look like a bad contact at once, the bench is doubted and not the units.

Whatever is doubted here is marked on the reading, and `as_read` takes the mark off again.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from bench.quantities.catalog import ESR
from bench.quantities.limits import Limit, nearest, share_used
from bench.quantities.readings import Reading, by_characterization

# These two are shares of a limit.
_JUMP = 0.3
_CLEARLY_BACK = 0.15
# A bad contact raises the ESR by more than the first, and moves C by less than the second.
_CONTACT_ESR_PCT = 30.0
_CONTACT_LOSS_PCT = 5.0

CHECKED = "after a check of the bench"  # a characterization's reason

# The reasons for doubting a reading.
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
    """Whether it is shorted or open, and so of no further use."""
    limit: Limit | None = None
    """The limit that was crossed, if any."""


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
    verified: Collection[int] | None,
    reinstated: Mapping[str, int],
) -> Judgement:
    """Mark the readings that are in doubt, and find each unit's failures.

    `readings` are in order, as read, and have their changes. `ended` says that no further one will
    come. In the `verified` characterizations a person had checked the bench; None says that of all.
    `reinstated` gives each unit's last characterization whose defect an operator has overruled.
    """
    marked = readings
    if verified is not None:
        marked = _doubting_the_bench(readings, limits, verified)
    by_unit: dict[str, list[Reading]] = {}
    for reading in marked:
        overruled = reading.characterization <= reinstated.get(reading.unit, -1)
        if overruled and reading.detail.get("defect"):
            reading = _doubted(reading, _REINSTATED)
        by_unit.setdefault(reading.unit, []).append(reading)

    judgement = Judgement()
    judged: dict[tuple[str, int], Reading] = {}
    swaps = set().union(*(_recoveries(own, limits) for own in by_unit.values()))
    for unit, own in by_unit.items():
        is_last_word = ended and own[-1].characterization not in swaps
        crossing = _crossing(own, limits, is_last_word)
        judgement.failures[unit] = [each for each in (crossing, _breakdown(own)) if each]
        judged |= {(unit, each.characterization): each for each in own}
    judgement.readings = [judged[each.unit, each.characterization] for each in readings]
    return judgement


def limit_reached(reading: Reading, limits: Sequence[Limit]) -> Limit:
    """Find the limit that a reading is past. Of several, it is the first in the settings."""
    past = (limit for limit in limits if limit.share_used(reading) >= 1)
    return next(past, None) or nearest(limits, reading)


def doubt_of(reading: Reading) -> str | None:
    """Give the reason for which `judge` has doubted this reading, or None if it has not."""
    return reading.detail["problems"][-1] if "as_read" in reading.detail else None


def as_read(reading: Reading) -> Reading:
    """Take off the mark that `judge` may have put on a reading, so that it can be judged anew."""
    if (was := reading.detail.get("as_read")) is None:
        return reading
    detail = {key: value for key, value in reading.detail.items() if key != "as_read"}
    detail |= {"problems": detail["problems"][:-1]} | was["detail"]
    return replace(reading, quality=was["quality"], detail=detail)


def _doubted(reading: Reading, why: str) -> Reading:
    """Mark a reading as doubtful and hide its defect, keeping what `as_read` needs to undo it."""
    detail = dict(reading.detail)
    hidden = {"defect": detail.pop("defect")} if "defect" in detail else {}
    detail["as_read"] = {"quality": reading.quality, "detail": hidden}
    detail["problems"] = [*detail.get("problems", ()), why]
    quality = "doubtful" if reading.quality == "good" else reading.quality
    return replace(reading, quality=quality, detail=detail)


def _doubting_the_bench(
    readings: Sequence[Reading], limits: Sequence[Limit], verified: Collection[int]
) -> list[Reading]:
    """Mark the readings of each characterization in which most look like a bad contact."""
    last_good: dict[str, Reading] = {}
    marked = []
    for number, taken in by_characterization(readings).items():
        odd = {
            each.unit
            for each in taken
            if _like_a_bad_contact(each, last_good.get(each.unit), limits)
        }
        are_most = 2 * len(odd) > len(taken)
        if not are_most or (len(odd) == 1 and last_good):
            odd = set()
        elif number in verified:  # but nothing can fail that has never been seen to work
            odd -= set(last_good)
        now = [_doubted(each, BENCH) if each.unit in odd else each for each in taken]
        marked += now
        last_good |= {each.unit: each for each in now if each.quality == "good"}
    return marked


def _like_a_bad_contact(reading: Reading, before: Reading | None, limits: Sequence[Limit]) -> bool:
    """Say whether a reading is no capacitor's, or its ESR alone has jumped past the limit."""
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
    """Find the characterizations at which a unit got better than any can, as in a swap."""
    good = [each for each in own if each.quality == "good"]
    return {
        after.characterization
        for before, after in pairwise(good)
        if _fall(before, after, limits) > _JUMP
    }


def _fall(before: Reading, after: Reading, limits: Sequence[Limit]) -> float:
    """Give the share by which a unit has moved away from the limits that both readings show."""
    shares_before = [0.0]
    shares_after = [0.0]
    for limit in limits:
        wear_before = limit.wear(before)
        wear_after = limit.wear(after)
        if wear_before is not None and wear_after is not None:
            shares_before.append(wear_before / limit.full_wear)
            shares_after.append(wear_after / limit.full_wear)
    return max(shares_before) - max(shares_after)


def _crossing(own: list[Reading], limits: Sequence[Limit], ended: bool) -> Failure | None:
    """Find a unit's first true crossing of a limit, and mark in `own` those that do not count."""
    before = 0.0
    for at, reading in enumerate(own):
        if reading.quality != "good":
            continue
        share = share_used(limits, reading)
        if share < 1:
            before = share
            continue
        past = [limit for limit in limits if limit.share_used(reading) >= 1]
        after = _next_reading(own[at + 1 :], past)
        if after is None and not ended and share - before > _JUMP:
            own[at] = _doubted(reading, UNCONFIRMED)
            return None
        if after is not None and _is_back(after, reading, limits):
            own[at] = _doubted(reading, STRAY)
            continue
        reason = past[0].describe_reading(reading)
        return Failure(reading.aging_h, reason, reading.characterization, limit=past[0])
    return None


def _next_reading(later: Sequence[Reading], past: Sequence[Limit]) -> Reading | None:
    """Find the next good reading that has a value for each of these limits, and can deny them."""
    for reading in later:
        if reading.quality == "good" and all(limit.wear(reading) is not None for limit in past):
            return reading
    return None


def _is_back(after: Reading, past: Reading, limits: Sequence[Limit]) -> bool:
    """Say whether the next reading shows the one that was past a limit to be a stray.

    It does not if there was a rest between them, which gives back part of a true loss.
    """
    clearly = min(1.0, share_used(limits, past) - _CLEARLY_BACK)
    return after.rest_h == past.rest_h and share_used(limits, after) < clearly


def _breakdown(own: Sequence[Reading]) -> Failure | None:
    """Find a unit's first reading that tells of a defect."""
    for reading in own:
        if defect := reading.detail.get("defect"):
            return Failure(reading.aging_h, defect, reading.characterization, broken=True)
    return None
