"""The lots that the Compare page sets side by side, and how each quantity changes in them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bench.analysis.forecasting.tracks import believed_wear
from bench.figures.excluded import Mark
from bench.figures.life_lots import LotChanges
from bench.quantities.catalog import CAPACITANCE, ESR, Quantity
from bench.quantities.limits import Limit
from bench.quantities.readings import Reading
from bench.settings.study import Study
from bench.views.campaign import datasheet
from bench.views.campaign.view import CampaignView
from bench.views.wording import NOTHING, quantity


@dataclass(frozen=True)
class Lot:
    """A campaign's tested units, or those of one group, maker, lot or stress within it."""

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
        if self.units and (told := self.view.study.details_of(self.units[0]).describe_stress()):
            return told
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
        """Give each unit's changes from its baseline, with a sign that makes aging go up."""
        sign = -1.0 if measured.worse == "lower" else 1.0

        def marks(readings: Iterable[Reading]) -> Iterator[Mark]:
            for reading in readings:
                value = reading.values.get(measured.name)
                if value is not None and value.change_pct is not None:
                    yield Mark(reading.unit, reading.aging_h, sign * value.change_pct)

        points: dict[str, list[tuple[float, float]]] = {}
        for mark in marks(self.readings):
            points.setdefault(mark.unit, []).append((mark.aging_h, mark.value))
        units = {}
        for unit, own in points.items():
            hours, changes = np.array(own).T
            units[unit] = (hours, changes)
        name = f"{self.name} (simulated)" if self.view.row.simulated else self.name
        return LotChanges(name, units, list(marks(self.excluded)))


def count_lots(view: CampaignView) -> int:
    return len(_members(view))


def lots_of(view: CampaignView, *, is_alone: bool) -> list[Lot]:
    """Divide a campaign into its lots. If it `is_alone` on the page, its name is left out."""
    study = view.study
    readings, stride = datasheet.sampled(view)
    limits = study.life_limits()
    believed = [reading for reading in readings if _is_believed(reading, limits)]
    excluded = [each.reading for each in view.excluded]
    lots = []
    for group, units in _members(view).items():
        name = group if is_alone and group else " of ".join(filter(None, (group, view.name)))
        settings = study.for_unit(units[0]) if units else study
        own_believed = _of(units, believed)
        own_excluded = _of(units, excluded)
        lots.append(Lot(name, view, units, settings, own_believed, own_excluded, stride > 1))
    return lots


def _members(view: CampaignView) -> dict[str, list[str]]:
    """The tested units by what tells them apart. If nothing does, their name is empty."""
    study = view.study
    members: dict[str, list[str]] = {}
    for unit in view.unit_names:
        if unit not in study.controls.units:
            group = study.group_name_of(unit)
            details = study.details_of(unit).describe()
            words = [details] if details.startswith(group) else [group, details]
            members.setdefault(", ".join(filter(None, words)) or "others", []).append(unit)
    if len(members) > 1:
        return members
    return {"": next(iter(members.values()), [])}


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
    """Name a quantity's change with age, such as "capacitance loss" or "tan δ rise at 120 Hz"."""
    way = {"lower": "loss", "higher": "rise", None: "change"}[measured.worse]
    if measured in (CAPACITANCE, ESR):
        return f"{measured.noun} {way}"
    return measured.full_label.replace(measured.label, f"{measured.noun} {way}", 1)


def change_heading(measured: Quantity) -> str:
    """Give `change_words` for the start of a line. A symbol such as tan δ keeps its case."""
    words = change_words(measured)
    return words if measured.label[0].islower() else words[0].upper() + words[1:]
