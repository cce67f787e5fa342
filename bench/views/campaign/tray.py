"""What the tray page and `capbench tray` show: the next unit, and how the last one has read."""

import math
from dataclasses import dataclass
from functools import cached_property

from bench.analysis.verdicts.criteria import Judge, bounds
from bench.analysis.verdicts.datasheet import SAME_H, UnitRecord
from bench.campaign.progress import load_progress
from bench.campaign.tray.state import POLLING
from bench.quantities.catalog import Quantity
from bench.quantities.limits import Limit
from bench.quantities.readings import Reading
from bench.settings.campaign import Campaign
from bench.store.measured import measurements
from bench.views.campaign.view import CampaignView

_SUFFIXES = {"change": " % change", "off nominal": " % off nominal"}


@dataclass(frozen=True)
class Comparison:
    """One quantity of the unit that was just read, in words."""

    label: str
    now: str
    last: str
    change: str
    """From the baseline."""
    limits: list[tuple[str, bool]]
    """Each in words, and whether the reading is outside it."""


class TrayView:
    """The tray that is being read, or else the last one."""

    def __init__(self, view: CampaignView) -> None:
        self._view = view
        progress = load_progress(view.row.progress)
        self.tray = progress.tray
        self.is_open = progress.open_tray is not None and not view.ended
        self.pending = (progress.pending or ()) if self.is_open else ()
        self.next_unit = next(iter(self.pending), None)
        self.last_unit = self.tray.read[-1] if self.tray and self.tray.read else None
        self.is_polling = (
            self.is_open and view.live and (view.row.activity or "").startswith(POLLING)
        )

    @property
    def instruction(self) -> str:
        if self.tray is None or not self.is_open:
            return "No tray is being read"
        if not self.is_polling:
            return "Do not clip anything on yet"
        return self.tray.instruction(self.next_unit)

    def standing(self, unit: str) -> str:
        """Say where a unit stands in the tray: next, waiting, read or skipped."""
        if unit in self.pending:
            return "next" if unit == self.next_unit else "waiting"
        return "read" if self.tray and unit in self.tray.read else "skipped"

    @property
    def to_be_typed(self) -> str:
        """The quantities that the campaign needs and no instrument gives."""
        return " and ".join(each.noun for each in self._campaign.typed_quantities)

    @property
    def problems(self) -> str:
        """What is wrong with the last unit's reading."""
        return "; ".join(self._readings[-1].detail.get("problems", ())) if self._readings else ""

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """The last unit's new values, against its reading before and its limits."""
        if not self._readings:
            return []
        reading = self._readings[-1]
        compared = []
        for quantity, limits in self._limits(reading).items():
            if reading.number(quantity.name) is None:
                continue
            change_pct = reading.change_pct(quantity.name)
            change = "–" if change_pct is None else f"{change_pct:+.1f} %"
            now = _amount(quantity, self._readings[-1:])
            last = _amount(quantity, self._readings[-2:-1])
            compared.append(Comparison(quantity.full_label, now, last, change, limits))
        return compared

    @cached_property
    def _campaign(self) -> Campaign:
        """Only a campaign that a bench runs has a tray."""
        return Campaign.model_validate(self._view.row.settings)

    @cached_property
    def _readings(self) -> list[Reading]:
        view = self._view
        if self.tray is None or self.last_unit is None:
            return []
        own = measurements.readings_of(view.connection, view.row.id, self.last_unit)
        return [each for each in own if each.characterization <= self.tray.characterization]

    def _limits(self, reading: Reading) -> dict[Quantity, list[tuple[str, bool]]]:
        study = self._campaign.for_unit(reading.unit)
        found: dict[Quantity, list[tuple[str, bool]]] = {}
        curves = self._campaign.spots.curves if self._campaign.spots else {}
        for limit in study.life_limits():
            words = f"Life ends at {limit.for_unit(reading.unit).describe()}"
            quantity = curves.get(limit.quantity.name, limit.quantity)
            found.setdefault(quantity, []).append((words, limit.share_used(reading) >= 1))
        record = UnitRecord(study, self._readings, self._view.chosen_baselines.get(reading.unit))
        if reading.aging_h <= SAME_H:
            limits = study.acceptance_limits("initial")
            criteria = Judge(study).initial(record)
        else:
            limits = study.acceptance_limits("final")
            criteria = Judge(study).final(record, [reading])
        for limit, criterion in zip(limits, criteria, strict=True):
            if allowed := bounds(record, limit):
                judged = (_accepted(limit, *allowed), criterion.verdict == "fail")
                found.setdefault(limit.quantity, []).append(judged)
        return found


def _amount(quantity: Quantity, at_most_one: list[Reading]) -> str:
    number = at_most_one[0].number(quantity.name) if at_most_one else None
    return "–" if number is None else quantity.amount(float(f"{number:.4g}"))


def _accepted(limit: Limit, low: float, high: float) -> str:
    """Word an acceptance limit, such as "Passes from -20 to +20 % change"."""
    suffix = _SUFFIXES.get(limit.basis, "")
    sides = []
    for word, bound in (("from", low), ("up to", high)):
        if math.isfinite(bound):
            amount = f"{bound:+g}" if suffix else limit.quantity.amount(float(f"{bound:.4g}"))
            sides.append(f"{word} {amount}")
    return f"Passes {' '.join(sides)}{suffix}"
