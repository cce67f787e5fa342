"""The lots that the Compare page sets side by side, and how each quantity changes in them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bench.analysis.forecasting.tracks import believed_wear
from bench.figures.life_lots import LotChanges
from bench.quantities.catalog import CAPACITANCE, ESR, Quantity
from bench.quantities.limits import Limit
from bench.quantities.readings import Reading
from bench.settings.study import Study
from bench.store.measured import measurements
from bench.views import datasheet
from bench.views.view import CampaignView
from bench.views.wording import NOTHING, quantity


@dataclass(frozen=True)
class Lot:
    """A campaign's tested units, or one group of them. Groups are never counted as one lot."""

    name: str
    view: CampaignView
    units: Sequence[str]
    settings: Study
    """With this lot's own part and stress."""
    readings: Sequence[Reading]
    """Those that are believed. Of a long campaign they are an even sample."""
    excluded: Sequence[Reading]
    is_thinned: bool

    @property
    def stress(self) -> str:
        return "; ".join(dict.fromkeys(phase.describe() for phase in self.settings.phases))

    @property
    def part(self) -> str:
        words = []
        if self.units:
            origin = self.view.study.origin_of(self.units[0])
            words += [origin.maker, origin.part_number, origin.lot and f"lot {origin.lot}"]
        if part := self.settings.part:
            words += [quantity(part.capacitance_f, "F"), quantity(part.rated_voltage_v, "V")]
        return ", ".join(filter(None, words)) or NOTHING

    @property
    def read_to_h(self) -> float | None:
        return max((reading.aging_h for reading in self.readings), default=None)

    @property
    def failed_count(self) -> int:
        own = set(self.units)
        return sum(unit.status == "failed" for unit in self.view.analysed if unit.name in own)

    def changes(self, measured: Quantity) -> LotChanges:
        """The changes from the baseline, with a sign that makes aging go up."""
        sign = -1.0 if measured.worse == "lower" else 1.0
        points: dict[str, list[tuple[float, float]]] = {}
        baselines: dict[str, float] = {}
        for reading in self.readings:
            value = reading.values.get(measured.name)
            if value is None or value.change_pct is None:
                continue
            points.setdefault(reading.unit, []).append((reading.aging_h, sign * value.change_pct))
            if value.number and value.change_pct > -100:
                baselines[reading.unit] = value.number / (1 + value.change_pct / 100)
        units = {}
        for unit, own in points.items():
            hours, changes = np.array(own).T
            units[unit] = (hours, changes)
        excluded = []
        for reading in self.excluded:
            if (change_pct := _change_pct(reading, measured, baselines)) is not None:
                excluded.append((reading.aging_h, sign * change_pct))
        return LotChanges(self.name + " (simulated)" * self.view.row.simulated, units, excluded)


def _change_pct(reading: Reading, measured: Quantity, baselines: dict[str, float]) -> float | None:
    """Of an excluded reading, whose change the store need not hold."""
    value = reading.values.get(measured.name)
    if value is None:
        return None
    if value.number is not None and reading.unit in baselines:
        return 100 * (value.number / baselines[reading.unit] - 1)
    return value.change_pct


def count_lots(view: CampaignView) -> int:
    return len(_members(view))


def lots_of(view: CampaignView, *, is_alone: bool) -> list[Lot]:
    """`is_alone` says that no other campaign is compared, so a group's name is enough."""
    study = view.study
    readings, stride = datasheet.sampled(view)
    limits = study.life_limits()
    believed = [reading for reading in readings if _is_believed(reading, limits)]
    excluded = measurements.set_aside(view.connection, view.row.id)
    lots = []
    for group, units in _members(view).items():
        name = group if is_alone and group else " of ".join(filter(None, (group, view.name)))
        settings = study.for_unit(units[0]) if units else study
        own = _of(units, believed), _of(units, excluded)
        lots.append(Lot(name, view, units, settings, *own, is_thinned=stride > 1))
    return lots


def _members(view: CampaignView) -> dict[str, list[str]]:
    """The tested units by group. A campaign with fewer than two has one, whose name is empty."""
    study = view.study
    tested = [unit for unit in view.unit_names if unit not in study.controls.units]
    groups = {group.name: [u for u in tested if u in group.units] for group in study.groups}
    groups = {name: units for name, units in groups.items() if units}
    return groups if len(groups) > 1 else {"": tested}


def _of(units: Iterable[str], readings: Iterable[Reading]) -> list[Reading]:
    wanted = set(units)
    return [reading for reading in readings if reading.unit in wanted]


def _is_believed(reading: Reading, limits: Sequence[Limit]) -> bool:
    if reading.quality == "good":
        return True
    return believed_wear(reading, limits) == [limit.wear(reading) for limit in limits]


def measured_quantities(lots: Sequence[Lot]) -> dict[str, Quantity]:
    """By name, each quantity of which any of these lots has a change."""
    found: dict[str, Quantity] = {}
    for lot in lots:
        changing = {
            name
            for reading in lot.readings
            for name, value in reading.values.items()
            if value.change_pct is not None
        }
        found |= {name: each for name, each in lot.settings.catalog.items() if name in changing}
    return found


def change_words(measured: Quantity) -> str:
    """Such as "capacitance loss", or "tan δ rise at 120 Hz"."""
    way = {"lower": "loss", "higher": "rise", None: "change"}[measured.worse]
    if measured in (CAPACITANCE, ESR):
        return f"{measured.noun} {way}"
    return measured.full_label.replace(measured.label, f"{measured.noun} {way}", 1)


def change_heading(measured: Quantity) -> str:
    """The same at the start of a line. A symbol such as tan δ keeps its case."""
    words = change_words(measured)
    return words if measured.label[0].islower() else words[0].upper() + words[1:]
