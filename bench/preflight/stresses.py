"""Lists the voltages that a campaign has yet to apply, each with the key that asks for it.

It goes by the two settings files alone. `phases_over` is the number of phases that have ended.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from bench.preflight.findings import Finding, Status
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.loads import Load, loads_of
from bench.settings.phases import Phase
from drivers.protocols import Voltage


@dataclass(frozen=True)
class Stress:
    """A phase's wave or DC, or else the rated voltage of a leakage reading or a treatment."""

    wave: Voltage
    load: Load
    """The units that get it."""
    subject: str
    """What a finding calls it, such as "phase 2"."""
    key: str
    """The key that asks for it."""
    voltage_key: str
    """The key that holds its highest voltage."""

    @property
    def is_rated_voltage(self) -> bool:
        return self.key == self.voltage_key

    def finding(self, check: str, status: Status, message: str, extent: float = 0.0) -> Finding:
        return Finding(check, self.subject, status, message, self.key, extent)


def phases_ahead(campaign: Campaign, phases_over: int) -> list[tuple[int, Phase]]:
    """Return the phase under way and those after it, each with its number, which counts from 1."""
    return list(enumerate(campaign.phases, 1))[phases_over:]


def named_loads(campaign: Campaign, bench: Bench) -> list[tuple[Load, str]]:
    """List the loads, each with the words that tell it from the others after a subject."""
    loads = loads_of(campaign, bench)
    if len(loads) == 1:
        return [(loads[0], "")]
    return [(load, f", {' and '.join(load.groups) or load.source}") for load in loads]


def stresses_ahead(campaign: Campaign, bench: Bench, phases_over: int) -> Iterator[Stress]:
    """Yield each load's voltage in each phase that is not over, and its rated voltage if needed."""
    for load, whose in named_loads(campaign, bench):
        for number, phase in phases_ahead(load.campaign, phases_over):
            if wave := phase.voltage:
                key = f"phases[{number}]"
                peak_key = _peak_key(load, key, phase, wave)
                yield Stress(wave, load, f"phase {number}{whose}", key, peak_key)
        for key in campaign.needing_rated_voltage:
            yield Stress(load.rated, load, f"rated voltage{whose}", key, key)


def distinct_stresses(campaign: Campaign, bench: Bench, phases_over: int) -> list[Stress]:
    """List each wave once for each load, under the first key that asks for it."""
    first_of_each: dict[object, Stress] = {}
    for stress in stresses_ahead(campaign, bench, phases_over):
        first_of_each.setdefault((stress.wave, *stress.load.units), stress)
    return list(first_of_each.values())


def _peak_key(load: Load, phase_key: str, phase: Phase, wave: Voltage) -> str:
    """Return the key that sets the wave's peak: a group's own, or else the phase's."""
    if phase.kind == "dc":
        name = "voltage_v"
    elif wave.peak_v == wave.high_v:
        name = "high_v"
    else:
        name = "low_v"
    for number, group in enumerate(load.campaign.groups, 1):
        if group.name in load.groups and name in group.stresses:
            return f"groups[{number}].{name}"
    return f"{phase_key}.{name}"
