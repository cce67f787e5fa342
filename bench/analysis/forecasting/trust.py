"""Says in plain words what a forecast rests on, and writes its hours no finer than that allows.

Every command, page and report takes its words from here: `rests_on` for the sentence, and
`life_text` for the hours. `stored_bases.py` finds the `Basis` of forecasts that are in a store.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

_WELL_ON = 2 / 3
"""The share of its limit from which a unit's own trend is enough for a single figure."""
_WIDEST = 10.0
"""The ratio of an interval's ends up to which a single figure is given."""


@dataclass(frozen=True)
class Basis:
    """What was known when one unit's forecast was made."""

    has_history: bool
    """Whether the readings of an earlier campaign were used."""
    has_seen_end: bool
    """Whether any unit, of that campaign or of this one, had been seen to reach the limit."""
    limit_used: float | None
    """The share of its limit that the unit had used. An older release may not have stored it."""

    @property
    def is_slight(self) -> bool:
        """Whether most of the way to the limit is a stretch that no unit has been seen to go."""
        return not self.has_seen_end and (self.limit_used or 0.0) < _WELL_ON


def rests_on(bases: Collection[Basis]) -> str:
    """Say what the forecasts of one unit or of several rest on, and how far to trust them.

    The text is two or three whole sentences. It is empty when there is no forecast.
    """
    if not bases:
        return ""
    subject = "This forecast rests" if len(bases) == 1 else "These forecasts rest"
    sentences = [f"{subject} on {_evidence(bases)}.", _limit_used(bases), _advice(bases)]
    return " ".join(filter(None, sentences))


def life_text(rul_h: float, low_h: float | None, high_h: float | None, basis: Basis | None) -> str:
    """Write a remaining life as "about 120 h", or as "60 to 350 h" where it rests on little.

    It is also written as a range where that is so wide that one figure would mislead.
    """
    if rul_h == 0:
        return "0 h"
    if low_h is None:
        return f"about {_two_digits(rul_h)} h"
    is_wide = high_h is None or high_h > _WIDEST * low_h
    if is_wide or (basis is not None and basis.is_slight):
        return range_text(low_h, high_h)
    return f"about {_two_digits(rul_h)} h"


def range_text(low_h: float, high_h: float | None) -> str:
    """Write a 90 % interval, rounded outwards to two digits."""
    low = _two_digits(low_h, math.floor)
    if high_h is None:
        return f"{low} h or more"
    return f"{low} to {_two_digits(high_h, math.ceil)} h"


def _evidence(bases: Collection[Basis]) -> str:
    with_history = sum(basis.has_history for basis in bases)
    has_seen_end = all(basis.has_seen_end for basis in bases)
    if with_history == len(bases):
        if has_seen_end:
            return "this campaign's readings and on an earlier campaign"
        return "this campaign's readings and on an earlier campaign that did not reach the limit"
    if with_history:
        return "this campaign's readings, with an earlier campaign for only some of the units"
    if has_seen_end:
        return "this campaign alone, in which other units have already reached the limit"
    return "this campaign's readings alone, with no earlier campaign as history"


def _limit_used(bases: Collection[Basis]) -> str:
    shares = [basis.limit_used for basis in bases if basis.limit_used is not None]
    if not shares:
        return ""
    percents = [min(max(math.floor(100 * share + 1e-6), 0), 100) for share in shares]
    least = min(percents)
    most = max(percents)
    if len(bases) == 1:
        return f"The unit has used {most} % of its limit."
    span = f"{most}" if least == most else f"{least} to {most}"
    return f"The units have used {span} % of their limit."


def _advice(bases: Collection[Basis]) -> str:
    if any(basis.is_slight for basis in bases):
        return (
            "Nothing foresees a knee, so such a forecast is good to about a factor of two at "
            "best: plan by the low end of its range."
        )
    return "Plan by the low end of the range."


def _two_digits(hours: float, to_whole: Callable[[float], int] = round) -> str:
    if hours <= 0:
        return "0"
    power = max(math.floor(math.log10(hours)) - 1, -2)
    rounded = to_whole(round(hours / 10**power, 6)) * 10**power
    return f"{rounded:,.{max(-power, 0)}f}"
