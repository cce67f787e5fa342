"""An indicator is a quantity's value or its change. This says how any page names and writes one."""

from collections.abc import Sequence
from dataclasses import dataclass

from bench.quantities.catalog import ESR, Quantity
from bench.quantities.limits import Basis, Limit
from bench.settings.study import Study
from bench.views.wording import fixed, significant


@dataclass(frozen=True)
class Indicator:
    """A quantity's value, or a percentage derived from it, as a column or a plot shows it."""

    quantity: Quantity
    basis: Basis
    label: str
    """The quantity's, with its frequency where the page's `conditions` do not give that."""

    @classmethod
    def of(cls, study: Study, quantity: Quantity, basis: Basis = "value") -> "Indicator":
        """Make the indicator of a quantity, labelled as this campaign measures it."""
        label = quantity.label if quantity in study.datasheet.values() else quantity.full_label
        if study.spots:
            label = study.spots.curves.get(quantity.name, quantity).full_label
        elif quantity == ESR:
            label += " (frequency not stated)"
        return cls(quantity, "value" if basis == "times initial" else basis, label)

    @classmethod
    def limited_by(cls, study: Study, limit: Limit) -> "Indicator":
        """Make the indicator that this limit bounds."""
        return cls.of(study, limit.quantity, limit.basis)

    @property
    def name(self) -> str:
        if self.basis == "off nominal":
            return f"{self.label} off nominal"
        if self.basis == "change":
            return f"Δ{self.label}" if len(self.quantity.label) == 1 else f"{self.label} change"
        return self.label

    @property
    def unit(self) -> str:
        return self.quantity.usual_unit if self.basis == "value" else "%"

    @property
    def scale(self) -> float:
        return self.quantity.scale if self.basis == "value" else 1.0

    @property
    def header(self) -> str:
        return f"{self.name}, {self.unit}" if self.unit else self.name

    @property
    def axis_title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def number(
        self, value: float | None, signed: bool = False, limits: Sequence[float] = ()
    ) -> str:
        """Write a value with enough digits to show on which side of the `limits` it lies."""
        if self.basis == "value":
            text = significant(value, self.scale, self.quantity.digits, limits)
        elif 0 < abs(value or 0) < 0.005:  # a margin must not round to nothing
            text = significant(value, digits=1)
        else:
            text = fixed(value, 2, limits=limits)
        return "+" + text if signed and (value or 0) > 0 else text

    def amount(self, value: float) -> str:
        """Write a bound in full, with its unit."""
        return f"{value * self.scale:.10g} {self.unit}".rstrip()
