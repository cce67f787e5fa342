"""Turns what `[end_of_life]` and `[acceptance]` state into `Limit`s. It does no I/O."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from bench.errors import suggest
from bench.quantities import catalog
from bench.quantities.catalog import Catalog, Quantity
from bench.quantities.limits import Limit
from bench.quantities.parsing import parse_value
from bench.settings.acceptance import Acceptance, Ceilings, band_pct, by_charge_a, multiple
from bench.settings.quantities import StatedLimit

CHANGE = "capacitance_change_pct"
TOLERANCE = "capacitance_tolerance_pct"
_AT_A_SPOT = re.compile(r"(?:capacitance|tan_delta|esr|impedance)_(\d+)(k?)hz(?:_f|_ohm)?")


def datasheet_quantities(frequency_hz: float) -> Catalog:
    """What a datasheet's four words stand for, in a test at this frequency."""
    return {
        "capacitance_f": catalog.BUILT_IN[catalog.capacitance_at(frequency_hz).name],
        "tan_delta": catalog.BUILT_IN[catalog.tan_delta_at(frequency_hz).name],
        "esr_ohm": catalog.ESR_AT_100_KHZ,
        "leakage_a": catalog.LEAKAGE,
    }


@dataclass(frozen=True)
class Limiting:
    """Makes the limits for one part. Its fields are what a stated limit may refer to.

    A mistake raises ValueError, whose message begins with the key. In the methods, `specified`
    holds the limits before the test, to which "2 x limit" refers.
    """

    quantities: Catalog
    acceptance: Acceptance | None
    capacitance_f: float | None
    rated_voltage_v: float | None

    def before_test(self) -> list[Limit]:
        """The limits of `[acceptance.initial]`."""
        if self.acceptance is None:
            return []
        initial = self.acceptance.initial
        limits = []
        if initial.capacitance_tolerance_pct is not None and self.capacitance_f:
            low, high = band_pct(initial.capacitance_tolerance_pct)
            quantity = self._datasheet["capacitance_f"]
            limits.append(Limit(TOLERANCE, quantity, "off nominal", low, high, self.capacitance_f))
        limits += self._ceilings(initial, specified=[])
        key = "acceptance.initial.limits"
        listed = self._listed(key, initial.limits, specified=[])
        for number, limit in enumerate(listed, 1):
            if limit.basis != "value":
                raise ValueError(f"{key}[{number}]: nothing has changed yet, so give a value")
        return _joined(key, [*limits, *listed])

    def after_test(self) -> list[Limit]:
        """The limits of `[acceptance]`."""
        if self.acceptance is None:
            return []
        specified = self.before_test()
        limits = []
        if self.acceptance.capacitance_change_pct is not None:
            low, high = band_pct(self.acceptance.capacitance_change_pct)
            limits.append(Limit(CHANGE, self._datasheet["capacitance_f"], "change", low, high))
        limits += self._ceilings(self.acceptance, specified)
        for limit in self._listed("acceptance.limits", self.acceptance.limits, specified):
            name = f"{limit.name}_change_pct" if limit.basis == "change" else limit.name
            limits.append(replace(limit, name=name))
        return _joined("acceptance.limits", limits)

    def ends_of_life(self, stated: Sequence[StatedLimit]) -> list[Limit]:
        """The limits of `[[end_of_life.limits]]`, which `stated` holds."""
        if not stated:
            return []
        key = "end_of_life.limits"
        limits = [_as_change(limit) for limit in self._listed(key, stated, self.before_test())]
        seen = set()
        for number, limit in enumerate(limits, 1):
            if limit.basis == "change" and not limit.low < 0 < limit.high:
                raise ValueError(f"{key}[{number}]: every new unit would be past {limit.stated!r}")
            if limit.key in seen:
                raise ValueError(f"{key}[{number}]: {limit.name} has such a limit already")
            seen.add(limit.key)
        return limits

    @property
    def _datasheet(self) -> Catalog:
        return datasheet_quantities(self.acceptance.frequency_hz if self.acceptance else 120.0)

    def _ceilings(self, table: Ceilings, specified: Sequence[Limit]) -> Iterator[Limit]:
        """The upper limits that have keys of their own, as a datasheet lists them."""
        for key, quantity in self._datasheet.items():
            stated = getattr(table, key, None)
            if stated is None:
                continue
            if isinstance(stated, str) and not multiple(stated):
                assert self.capacitance_f and self.rated_voltage_v
                high = by_charge_a(stated, self.capacitance_f, self.rated_voltage_v)
                yield Limit(key, quantity, "value", high=high, stated=stated)
            else:
                yield replace(_bounded(quantity, "high", stated, specified), name=key)

    def _listed(
        self, key: str, stated: Sequence[StatedLimit], specified: Sequence[Limit]
    ) -> list[Limit]:
        """The limits of the list under this key. A mistake is given its item's number."""
        limits = []
        for number, each in enumerate(stated, 1):
            try:
                limits.append(self._limit(each, specified))
            except ValueError as error:
                raise ValueError(f"{key}[{number}]: {error}") from None
        return limits

    def _limit(self, stated: StatedLimit, specified: Sequence[Limit]) -> Limit:
        quantity = self._quantity_named(stated.quantity)
        if stated.loss_pct is not None:
            return Limit(quantity.name, quantity, "change", low=-stated.loss_pct)
        if stated.rise_pct is not None:
            return Limit(quantity.name, quantity, "change", high=stated.rise_pct)
        if stated.above is not None:
            return _bounded(quantity, "high", stated.above, specified)
        assert stated.below is not None
        return _bounded(quantity, "low", stated.below, specified)

    def _quantity_named(self, name: str) -> Quantity:
        """Raises ValueError, with advice, unless it is a quantity that can have a limit."""
        limitable = {key: each for key, each in self.quantities.items() if not each.is_circumstance}
        if name in limitable:
            return limitable[name]
        if spot := _AT_A_SPOT.fullmatch(name):
            number, kilo = spot.groups()
            raise ValueError(
                f'{name!r} is not measured. On a bench, add "{number} {kilo}Hz" to '
                "`sweep.frequencies_hz`. For typed values, declare it under [[quantities]]"
            )
        raise ValueError(
            f"{name!r} is no quantity that can be limited. "
            f"{suggest(name, limitable)} Declare your own under [[quantities]]"
        )


def _bounded(
    quantity: Quantity, side: str, stated: float | str, specified: Sequence[Limit]
) -> Limit:
    """A limit with one bound, which is a value or a multiple. `side` is "low" or "high"."""
    times = multiple(stated)
    if times is None:
        bound = parse_value(quantity, stated)
        if not quantity.least <= bound <= quantity.most:
            raise ValueError(f"no part has {quantity.amount(bound)}. Is its unit right?")
        return _one_sided(Limit(quantity.name, quantity, "value"), side, bound)
    if times.factor <= 0:
        raise ValueError(f"{stated!r} comes to nothing")
    if times.of == "initial reading":
        limit = Limit(quantity.name, quantity, "times initial", stated=str(stated))
        return _one_sided(limit, side, times.factor)
    for each in specified:
        bound = getattr(each, side)
        if each.quantity == quantity and each.basis == "value" and math.isfinite(bound):
            limit = Limit(quantity.name, quantity, "value", stated=str(stated))
            return _one_sided(limit, side, times.factor * bound)
    way = "above" if side == "high" else "below"
    raise ValueError(
        f"{stated!r} refers to a limit, so [[acceptance.initial.limits]] needs `{way}` as a value "
        f"for {quantity.name}"
    )


def _one_sided(limit: Limit, side: str, bound: float) -> Limit:
    return replace(limit, high=bound) if side == "high" else replace(limit, low=bound)


def _as_change(limit: Limit) -> Limit:
    """Restate a multiple as a change: twice the initial reading is a rise of 100 %."""
    if limit.basis != "times initial":
        return limit
    return replace(limit, basis="change", low=100 * (limit.low - 1), high=100 * (limit.high - 1))


def _joined(key: str, limits: Sequence[Limit]) -> list[Limit]:
    """Join a floor and a ceiling on one quantity into one criterion."""
    by_name: dict[str, Limit] = {}
    for limit in limits:
        other = by_name.setdefault(limit.name, limit)
        if other is limit:
            continue
        is_alike = (other.quantity, other.basis) == (limit.quantity, limit.basis)
        is_band = math.isfinite(other.low) and math.isfinite(other.high)
        if is_band or not is_alike or other.is_ceiling == limit.is_ceiling:
            raise ValueError(f"{key}: {limit.quantity.name} is limited twice")
        low = max(other.low, limit.low)
        high = min(other.high, limit.high)
        if low >= high:
            raise ValueError(f"{key}: no value of {limit.quantity.name} is within both its limits")
        stated = ", ".join(filter(None, (other.stated, limit.stated)))
        by_name[limit.name] = replace(limit, low=low, high=high, stated=stated)
    return list(by_name.values())
