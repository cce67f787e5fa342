"""One unit's values as a verdict uses them: which there are, and how sure each is. It is pure.

Each value becomes a `Measured`, with the range in which the true value lies. A good reading is
taken as exact, and a doubtful one could be anything. A leakage has the bench's resolution on either
side, and is only a bound if it was read too early or too late.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bench.quantities.baselines import Baseline, baseline_of
from bench.quantities.catalog import BUILT_IN, CAPACITANCE, LEAKAGE, Quantity
from bench.quantities.readings import Reading
from bench.settings.study import Study

SAME_H = 0.01
"""Two ages that differ by no more than this many hours count as one."""
_ON_TIME = 0.1  # the share by which leakage may be read early or late


@dataclass(frozen=True)
class Measured:
    """A value whose true size lies from `low` to `high`. `doubt` says why those differ."""

    value: float
    low: float
    high: float
    doubt: str = ""

    @classmethod
    def exact(cls, value: float) -> "Measured":
        return cls(value, value, value)

    @classmethod
    def unsure(cls, value: float, doubt: str) -> "Measured":
        return cls(value, -math.inf, math.inf, doubt)

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.high - self.low)


class UnitRecord:
    """One unit's judged readings in order, and the answers that a datasheet asks of them."""

    def __init__(self, study: Study, readings: Sequence[Reading], chosen: int | None) -> None:
        """`chosen` is the characterization that an operator has made its baseline."""
        self.readings = readings
        self._chosen = chosen
        self._leakage_after_s = study.measured_as.leakage_after_s
        self._baselines: dict[str, Baseline | None] = {}
        self.names_no_frequency = any(
            each.attempt is None and CAPACITANCE.name in each.own_values for each in readings
        )
        """A table gave its capacitance with no frequency, which is then taken as it is."""

    @property
    def start(self) -> list[Reading]:
        """The readings from before the test. The baseline comes last, and so is preferred."""
        start = [
            each
            for each in self.readings
            if each.aging_h <= SAME_H or each.characterization == self._chosen
        ]
        baseline = self.baseline(CAPACITANCE)
        return sorted(start, key=lambda each: baseline is not None and each is baseline.reading)

    def baseline(self, quantity: Quantity) -> Baseline | None:
        name = self._name(quantity)
        if name not in self._baselines:
            self._baselines[name] = baseline_of(self.readings, name, self._chosen)
        return self._baselines[name]

    def initial(self, quantity: Quantity) -> Measured | None:
        """Give the baseline, if it is from before the test or an operator has chosen it."""
        baseline = self.baseline(quantity)
        if baseline is None or not (baseline.is_chosen or baseline.reading.aging_h <= SAME_H):
            return None
        found = self.value(baseline.reading, quantity)
        if doubt := self._doubt(baseline.reading, quantity):
            return Measured.unsure(baseline.given, doubt)
        return found if found and found.doubt else Measured.exact(baseline.given)

    def value(self, reading: Reading, quantity: Quantity) -> Measured | None:
        """Give a reading's value of a quantity with its range, or None if it has no number."""
        number = reading.number(self._name(quantity))
        if number is None or math.isnan(number):
            return None
        if quantity == LEAKAGE:
            return _leakage(reading, number, self._leakage_after_s)
        if doubt := self._doubt(reading, quantity):
            return Measured.unsure(number, doubt)
        return Measured.exact(number)

    def change_pct(self, reading: Reading, quantity: Quantity) -> Measured | None:
        """Give the stored change from the baseline, which every page and export shows too.

        It is in doubt if either the reading or the baseline is.
        """
        if (change_pct := reading.change_pct(self._name(quantity))) is None:
            return None
        found = self.value(reading, quantity)
        doubt = self._doubt(reading, quantity) or (found.doubt if found else "")
        baseline = self.baseline(quantity)
        if baseline and not doubt and (at_start := self._doubt(baseline.reading, quantity)):
            doubt = f"at the start, {at_start}"
        return Measured.unsure(change_pct, doubt) if doubt else Measured.exact(change_pct)

    def change_in_test_pct(self, reading: Reading, quantity: Quantity) -> Measured | None:
        """Give `change_pct`, or None if the baseline was read only after some of the stress."""
        if self.baseline(quantity) and self.initial(quantity) is None:
            return None
        return self.change_pct(reading, quantity)

    def is_overload(self, reading: Reading, quantity: Quantity) -> bool:
        value = reading.values.get(quantity.name)
        return value is not None and value.form == "overload"

    def why_missing(self, reading: Reading, quantity: Quantity) -> str:
        """Say why the reading has no number for this quantity, and what to do about it."""
        if self.is_overload(reading, quantity):
            return "the meter showed OL. Read it on another range, or record the defect"
        if self._name(quantity) in reading.values:
            return "the table gives only its change"
        if quantity == LEAKAGE:
            return str(reading.detail.get("leakage", {}).get("problem") or "not measured")
        if reading.attempt is None or quantity.from_impedance is None:
            return _at_another_frequency(reading, quantity) or "not measured"
        if reading.quality == "not_capacitor":
            return f"the sweep is unusable: {'; '.join(reading.detail.get('problems', ()))}"
        return "the sweep gave no value at this frequency"

    def _name(self, quantity: Quantity) -> str:
        """Give the name under which this unit's readings hold the quantity."""
        if self.names_no_frequency and quantity.stands_in_for == CAPACITANCE.name:
            return CAPACITANCE.name
        return quantity.name

    def _doubt(self, reading: Reading, quantity: Quantity) -> str:
        """Say why a reading's value cannot be trusted, or give "" if it can."""
        value = reading.values.get(self._name(quantity))
        if value is None or quantity == LEAKAGE:  # leakage has doubts of its own, not the sweep's
            return ""
        is_apart = reading.attempt is not None and value.origin.how != "sweep"
        if reading.quality != "good" and not is_apart:
            problems = "; ".join(reading.detail.get("problems", ()))
            return f"the reading is doubtful: {problems}".removesuffix(": ")
        if value.number is not None and value.number <= 0 < quantity.least:
            return "it is not above zero"
        return ""


def surest(found: Sequence[Measured | None]) -> Measured | None:
    """Choose among repeats at one age: the last that is not in doubt, or else the last."""
    known = [each for each in reversed(found) if each]
    return min(known, key=lambda each: not each.is_bounded, default=None)


def _at_another_frequency(reading: Reading, quantity: Quantity) -> str | None:
    """Explain a missing value, if the reading has the same thing at another frequency."""
    held = [BUILT_IN[name] for name in reading.own_values if name in BUILT_IN]
    other = next((each for each in held if each.label == quantity.label), None)
    if other is None or quantity.frequency_hz is None:
        return None
    if other.frequency_hz is not None:
        return f"it was read as {other.full_label}, and the limit is for {quantity.full_label}"
    return (
        f"the table's {other.label} names no frequency, and the limit is for "
        f"{quantity.full_label}. If that is what was read, head its column "
        f'"{quantity.full_label} ({quantity.usual_unit})" and import the table again'
    )


def _leakage(reading: Reading, value: float, stated_s: float) -> Measured:
    """Give a leakage its range, where the datasheet asks for it after `stated_s` seconds.

    Leakage falls with time, so a late reading is a lower bound and an early one an upper.
    """
    is_swept = reading.values[LEAKAGE.name].origin.how == "sweep"
    how = reading.detail.get("leakage", {}) if is_swept else {}
    resolution_a = how.get("resolution_a") or 0.0
    after_s = how.get("after_s") or stated_s
    low = value - resolution_a
    high = max(value, 0.0) + resolution_a
    if how.get("at_least"):
        return Measured(value, low, math.inf, "it is only known to be at least this")
    if problem := how.get("problem"):
        return Measured.unsure(value, problem)
    if low + 2 * resolution_a < 0:
        return Measured.unsure(value, "it is negative, so the zero was wrong")
    if abs(after_s / stated_s - 1) > _ON_TIME:
        doubt = f"it was read after {after_s:.0f} s, not {stated_s:g} s"
        if after_s > stated_s:
            return Measured(value, low, math.inf, doubt)
        return Measured(value, -math.inf, high, doubt)
    doubt = f"the bench resolves only {1e6 * resolution_a:.2g} µA" if resolution_a else ""
    return Measured(value, low, high, doubt)
