"""The ripple current on top of the DC: which units get it, when it may start, and whether it flows.

It reads the instruments through the watch, and changes the progress. `aging` does the switching.
"""

from collections.abc import Generator, Mapping

from bench.campaign.station import Station
from bench.campaign.steps import defects
from bench.rig import voltages
from bench.rig.waits import Cancel, Wait
from bench.rig.watch.dangers import RIPPLE_TOLERANCE
from bench.settings.measuring import time_constant_s
from bench.settings.ripples import ripples_of
from drivers.protocols import Ripple

_CHARGING_TIME_CONSTANTS = 5


def wanted(station: Station, units: Mapping[str, int]) -> dict[int, Ripple]:
    """Return what capbench has to give these units in the phase under way, by position."""
    if station.bench.has_ripple_by_hand:
        return {}
    return ripples_of(station.loads(units), station.journal.progress.phase)


def await_charge(station: Station, units: Mapping[str, int]) -> Generator[Wait, None, bool]:
    """Wait until the units hold the DC that is on: ripple would reverse one that does not.

    Returns False if a unit was taken out of service meanwhile, so that the wiring has to change.
    """
    slowest_s = max(time_constant_s(load.campaign, station.bench) for load in station.loads(units))
    while station.fed == units:
        was_seen = station.watch.stress.is_seen
        if station.rig.daq:
            positions = list(units.values())
            capture = station.watch.capture(positions, voltages.SHORT_SAMPLE, station.cancel)
            defects.judge_units(station, capture, left_s=0.0)
        else:
            station.watch.read_back_stress(station.cancel)
        if was_seen and station.watch.stress.is_seen and not station.suspects:
            return station.fed == units
        yield Wait(_CHARGING_TIME_CONSTANTS * slowest_s + 1)
    return False


def lacking(station: Station, units: Mapping[str, int], cancel: Cancel) -> list[str]:
    """List the units that should carry a ripple current now, and by two readings do not."""
    ripples = wanted(station, units)
    if not ripples:
        return []

    def read() -> set[int]:
        read_a = station.watch.read_ripple(cancel)
        return {
            position
            for position, ripple in ripples.items()
            if read_a.get(position, 0.0) < (1 - RIPPLE_TOLERANCE) * ripple.current_a
        }

    positions = read()
    if positions:  # one reading decides nothing that lasts
        positions = read()
    return [unit for unit, position in units.items() if position in positions]


def verify(station: Station) -> None:
    """Hold the hours of each unit that has lost its ripple. If all have, the stress is lost."""
    journal = station.journal
    fed = station.fed
    if not (ripples := wanted(station, fed)):
        return
    without = lacking(station, fed, station.cancel)
    if len(without) == len(ripples):
        raise voltages.StressLostError("stress lost: the ripple current has stopped")
    for unit in without:
        if unit not in journal.progress.unfed:
            message = f"{unit} has lost its ripple current. Its hours stand still until it is back"
            journal.event("warning", "ripple_lost", message, unit)
    unfed = (unit for unit in station.stressed if unit in without or unit not in fed)
    journal.update(unfed=tuple(unfed))
