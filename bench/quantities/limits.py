"""Where a quantity must lie. `[end_of_life]` and `[acceptance]` are two uses of one `Limit`.

An end of life has one bound. So that every quantity can be forecast alike, a reading's progress
towards that bound is put as its *wear* w, which is 0 at the baseline and rises:

    a limit on the change:   w = the change in percent, counted towards the bound
    a limit on the value:    w = 100 · (x − x₀) / (b − x₀)

Here x is the value, x₀ its baseline and b the bound. Life ends at w = |b| in the first case, and at
w = 100 in the second. All of this is pure.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from bench.quantities.catalog import CAPACITANCE, ESR, Quantity
from bench.quantities.readings import Reading
from bench.rounding import beside

Basis = Literal["value", "change", "off nominal", "times initial"]
"""What a limit's bounds apply to.

That is the `value` in the quantity's unit, its `change` from the baseline in percent, the percent
by which it is `off nominal`, or how many `times` the `initial` reading it is.
"""

_WHOLE_WAY = 100.0


@dataclass(frozen=True)
class Limit:
    """Bounds on one quantity. A bound that is infinite is not there."""

    name: str
    """What a verdict calls its criterion, or a forecast's `limited_by`."""
    quantity: Quantity
    basis: Basis
    low: float = -math.inf
    high: float = math.inf
    nominal: float | None = None
    """The nominal value, from which the basis "off nominal" counts."""
    stated: str = ""
    """How the settings word it, if that is more than a number."""
    by_group: tuple["GroupLimit", ...] = ()
    """Each group's own limit, where it follows from the part and the groups' parts differ."""

    def for_unit(self, unit: str) -> "Limit":
        """Give the limit as it holds for this unit's part."""
        return next((each.limit for each in self.by_group if unit in each.units), self)

    # As an end of life, which has one bound, on the value or on the change

    @property
    def key(self) -> str:
        """A name that tells it from the other ends of life, even those on the same quantity."""
        if self.name != self.quantity.name:
            return self.name
        return f"{self.name} {self.basis} {'above' if self.is_ceiling else 'below'}"

    @property
    def is_ceiling(self) -> bool:
        """Whether life ends by rising to the bound, and not by falling to it."""
        return math.isfinite(self.high)

    @property
    def bound(self) -> float:
        """The one bound of an end of life."""
        return self.high if self.is_ceiling else self.low

    @property
    def full_wear(self) -> float:
        """The `wear` at which life ends."""
        return abs(self.bound) if self.basis == "change" else _WHOLE_WAY

    def wear(self, reading: Reading) -> float | None:
        """Compute how far a reading has gone towards the bound, or None if it does not say.

        For a limit on the change it is the percent of change in that direction. For one on the
        value it is the percent of the way from the baseline to the bound.
        """
        if self.by_group and (own := self.for_unit(reading.unit)) is not self:
            return own.wear(reading)
        value = reading.values.get(self.quantity.name)
        if value is None:
            return None
        if self.basis == "change":
            if value.change_pct is None:
                return None
            return value.change_pct if self.is_ceiling else 0.0 - value.change_pct
        if (number := value.number) is None:
            return None
        past = number - self.bound if self.is_ceiling else self.bound - number
        return _WHOLE_WAY * (1 + past / self._whole_way(number, value.change_pct))

    def number_at(self, wear: float, reading: Reading) -> float:
        """Find the value that has this wear, for a limit on the value.

        It is the inverse of `wear`. `reading` is any of the unit's, and supplies the baseline.
        """
        value = reading.values[self.quantity.name]
        own = self.for_unit(reading.unit)
        past = (wear / _WHOLE_WAY - 1) * own._whole_way(value.number or 0.0, value.change_pct)
        return own.bound + past if self.is_ceiling else own.bound - past

    def share_used(self, reading: Reading) -> float:
        """Give the wear as a share: 1 at the bound, and 0 for a reading that does not say."""
        return (self.wear(reading) or 0.0) / self.full_wear

    def describe(self) -> str:
        """Word the limit, such as "a capacitance loss of 20 %" or "height above 13 mm"."""
        if self.basis == "change":
            way = "rise" if self.is_ceiling else "loss"
            article = "an" if self.quantity.noun[0] in "AEIOUaeiou" else "a"
            return f"{article} {self.quantity.noun} {way} of {self.full_wear:g} %"
        side = "above" if self.is_ceiling else "below"
        amount = self.quantity.amount
        own = ", ".join(f"{amount(each.limit.bound)} for {each.name}" for each in self.by_group)
        return f"{self.quantity.noun} {side} {own or amount(self.bound)}"

    def describe_reading(self, reading: Reading) -> str:
        """Word a reading that is past the bound, such as "capacitance down 21.3 %"."""
        if self.basis == "change":
            way = "up" if self.is_ceiling else "down"
            decimals = 0 if self.quantity is ESR else 1
            wear = beside(self.wear(reading) or 0.0, self.full_wear, decimals)
            return f"{self.quantity.noun} {way} {wear} %"
        quantity = self.quantity
        number = float(f"{reading.number(quantity.name) or 0.0:.6g}")
        bound = self.for_unit(reading.unit).bound
        return f"{quantity.noun} at {quantity.amount(number)}, past {quantity.amount(bound)}"

    def _whole_way(self, number: float, change_pct: float | None) -> float:
        """Compute |b − x₀|. Without a baseline inside the bound, the way counts from zero."""
        if change_pct is not None and change_pct != -100:
            start = number / (1 + change_pct / 100)
            way = self.bound - start if self.is_ceiling else start - self.bound
            if way > 0:
                return way
        return abs(self.bound) or 1.0


@dataclass(frozen=True)
class GroupLimit:
    """A limit as it holds for the units of one group."""

    name: str
    units: frozenset[str]
    limit: Limit


def capacitance_loss(loss_pct: float) -> Limit:
    """Make the end of life at which the capacitance has fallen by `loss_pct`."""
    return Limit("capacitance", CAPACITANCE, "change", low=-loss_pct)


def esr_rise(rise_pct: float) -> Limit:
    """Make the end of life at which the ESR has risen by `rise_pct`."""
    return Limit("esr", ESR, "change", high=rise_pct)


def describe_limits(limits: Sequence[Limit]) -> str:
    """Word several limits, such as "a capacitance loss of 20 % or an ESR rise of 100 %"."""
    *others, last = (limit.describe() for limit in limits)
    return f"{', '.join(others)} or {last}" if others else last


def nearest(limits: Iterable[Limit], reading: Reading) -> Limit:
    """Find the limit of which a reading has used the largest share."""
    return max(limits, key=lambda limit: limit.share_used(reading))


def share_used(limits: Sequence[Limit], reading: Reading) -> float:
    """Give the share that a reading has used of its nearest limit. At 1, life has ended."""
    return max([limit.share_used(reading) for limit in limits])
