"""Says what each source of a bench has to feed in a campaign. It does no I/O."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.measuring import output_for
from drivers.protocols import Dc, DcLevel, SquareWave, Voltage


@dataclass(frozen=True)
class Load:
    """Units of one kind of part, under the same stresses, on one source."""

    source: str
    """The source's role, such as "source A"."""
    campaign: Campaign
    """The settings with these units' own part and phases."""
    units: Mapping[str, int]
    """The position of each unit."""
    sharing: int
    """How many of all the campaign's units are on this source."""

    @property
    def rated(self) -> Dc:
        """The DC at these units' rated voltage."""
        return Dc(self.campaign.part.rated_voltage_v)

    @property
    def groups(self) -> list[str]:
        """The names of the groups that have units in this load."""
        return [each.name for each in self.campaign.groups if self.units.keys() & set(each.units)]

    def output(self, bench: Bench, voltage: Voltage) -> SquareWave | DcLevel:
        """How the source is set to give this voltage, with a current limit for all its units."""
        return output_for(bench, voltage, self.sharing)


def loads_of(campaign: Campaign, bench: Bench, units: Iterable[str] | None = None) -> list[Load]:
    """Sort these units into loads. By default they are all the units but the controls.

    A unit that no source reaches is left out.
    """
    position_of = campaign.position_of
    if units is None:
        units = [unit for unit in campaign.units if unit not in campaign.controls.units]
    loads = []
    for own, members in campaign.cohorts(units):
        for feed in bench.feeds.all:
            fed = {unit: position_of[unit] for unit in members if feed.reaches(position_of[unit])}
            if fed:
                sharing = sum(map(feed.reaches, position_of.values()))
                loads.append(Load(feed.source, own, fed, sharing))
    return loads
