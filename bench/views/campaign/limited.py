"""Where each unit stands against every limit of its campaign, by the latest of each quantity."""

import math
from functools import cached_property
from typing import Any

from bench.quantities.catalog import Quantity
from bench.quantities.limits import Limit, describe_limits
from bench.quantities.readings import Reading
from bench.settings.study import STAGES, Study
from bench.store import Connection
from bench.store.measured import excerpts
from bench.views.campaign.indicator import Indicator
from bench.views.wording import NOTHING


class LimitedValues:
    """The latest value of each limited quantity, for every unit of one campaign.

    Each quantity is looked up by itself, since a unit may be weighed and measured at other ages.
    """

    def __init__(self, connection: Connection, campaign_id: int, study: Study) -> None:
        self._connection = connection
        self._campaign_id = campaign_id
        self._study = study
        self._life_limits = study.life_limits()
        self._readings: dict[Quantity, dict[str, Reading]] = {}

    @cached_property
    def columns(self) -> list[Indicator]:
        """What the listed limits bound. Every table of units has the capacitance and the ESR."""
        return list(dict.fromkeys(map(self._indicator, self._listed)))

    @property
    def ends_of_life(self) -> str:
        return describe_limits(self._life_limits)

    def noun_of(self, limited_by: str | None) -> str | None:
        """The quantity behind a forecast's `limited_by`, as it stands within a sentence."""
        nouns = (limit.quantity.noun for limit in self._life_limits if limit.name == limited_by)
        return next(nouns, None)

    def share_used(self, unit: str) -> float:
        """Give the share of the way to the unit's nearest end of life; 1 is at that limit."""
        shares = [
            limit.share_used(reading)
            for limit in self._life_limits
            if (reading := self._latest(unit, limit.quantity))
        ]
        return max([0.0, *shares])

    def text(self, unit: str, indicator: Indicator) -> str:
        """The unit's latest number, never rounded onto one of its limits."""
        reading = self._latest(unit, indicator.quantity)
        if reading is None:
            return NOTHING
        own = (each.for_unit(unit) for each in self._listed if self._indicator(each) == indicator)
        shared = (each for each in own if each.basis == indicator.basis)
        bounds = [
            bound for each in shared for bound in (each.low, each.high) if math.isfinite(bound)
        ]
        if indicator.basis == "change":
            change_pct = reading.change_pct(indicator.quantity.name)
            return indicator.number(change_pct, signed=True, limits=bounds)
        return indicator.number(reading.number(indicator.quantity.name), limits=bounds)

    def latest(self, unit: str) -> dict[str, dict[str, Any]]:
        """Give for JSON, by its name, each quantity of `columns` that the unit was read for."""
        found = {}
        for quantity in dict.fromkeys(indicator.quantity for indicator in self.columns):
            if reading := self._latest(unit, quantity):
                found[quantity.name] = {
                    "label": quantity.full_label,
                    "aging_h": reading.aging_h,
                    "value": reading.number(quantity.name),
                    "change_pct": reading.change_pct(quantity.name),
                    "text": self._words(unit, quantity),
                }
        return found

    def _words(self, unit: str, quantity: Quantity) -> str:
        """Such as "3.1010 g, -3.09 %"."""
        indicators = (Indicator.of(self._study, quantity, basis) for basis in ("value", "change"))
        texts = {indicator: self.text(unit, indicator) for indicator in indicators}
        known = (f"{text} {indicator.unit}" for indicator, text in texts.items() if text != NOTHING)
        return ", ".join(each.rstrip() for each in known)

    @cached_property
    def _listed(self) -> list[Limit]:
        """The limits that the settings give by a quantity's name."""
        limits = self._life_limits[2:]
        if acceptance := self._study.acceptance:
            names = {each.quantity for each in (*acceptance.limits, *acceptance.initial.limits)}
            judged = (each for stage in STAGES for each in self._study.acceptance_limits(stage))
            limits += [limit for limit in judged if limit.quantity.name in names]
        return [limit for limit in limits if limit.basis != "off nominal"]

    def _indicator(self, limit: Limit) -> Indicator:
        return Indicator.limited_by(self._study, limit)

    def _latest(self, unit: str, quantity: Quantity) -> Reading | None:
        if quantity not in self._readings:
            found = excerpts.latest_of(self._connection, self._campaign_id, quantity)
            self._readings[quantity] = found
        reading = self._readings[quantity].get(unit)
        return reading if reading and quantity.name in reading.values else None
