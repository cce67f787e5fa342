"""Finds shorted and open units while they are under voltage, and takes them out of service.

It reads the instruments, and under DC may open the stress relays for a moment. What it decides goes
into the journal, for the caller to commit.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from bench.campaign import plan
from bench.campaign.station import Station
from bench.rig import voltages
from bench.rig.voltages import SHORTEST_HOLDING_S
from bench.settings.loads import Load
from bench.settings.measuring import holding_time_s, time_constant_s
from drivers.errors import SafetyError
from drivers.protocols import Capture, Dc, SquareWave

_SEEKING_S = 2.0  # of stress that must be left, for a search for open units
_LEAST_KEPT_SHARE = 0.3  # of its voltage, that a sound unit must keep for an open one to stand out


def judge_units(station: Station, capture: Capture, left_s: float) -> None:
    """Find defects by a capture under the voltage that is on, and that is to end in `left_s`."""
    # First, because a unit whose relay has opened can read just like a shorted one.
    require_connected(station, station.fed)
    applied = station.outputs.expected.stress.voltages
    found: dict[int, str] = {}
    for load in station.loads(station.fed):
        share = _share_of(station, load, capture)
        if isinstance(wave := applied[load.source], SquareWave):
            tau_s = time_constant_s(load.campaign, station.bench)
            found |= voltages.find_defects(share, wave, tau_s)
        elif _has_charged(station, load):
            found |= dict.fromkeys(voltages.without_voltage(share), "shorted")
    if not found and left_s > _SEEKING_S and _search_is_due(station, "open"):
        found = dict.fromkeys(_holding_no_charge(station), "open")
    _isolate_confirmed(station, found)


def verify_without_daq(station: Station) -> None:
    """Verify the stress by the sources' own read-back. Only a scanning meter shows a short."""
    station.watch.read_back_stress(station.cancel)
    require_connected(station, station.fed)
    shorted: list[int] = []
    if station.rig.scans and _search_is_due(station, "shorted"):
        for load in station.loads(station.fed):
            held_v = station.rig.scan(list(load.units.values()), station.cancel)
            source_v = station.outputs.expected.stress.voltages[load.source].high_v
            shorted += voltages.far_below(held_v, source_v)
    _isolate_confirmed(station, dict.fromkeys(shorted, "shorted"))


def require_connected(station: Station, units: Mapping[str, int]) -> None:
    """Raise unless the stress relay of each of these units is closed."""
    if station.rig.switch is None:
        return
    closed = station.watch.read_relays(station.cancel).stress
    if dropped := set(units.values()) - closed:
        raise voltages.StressLostError(f"stress lost: the relay of position {min(dropped)} opened")


def _isolate_confirmed(station: Station, found: dict[int, str]) -> None:
    """Isolate each unit whose defect has shown on two samples in a row.

    If all the units of a source seem defective, the wiring is at fault, and the bench trips.
    """
    confirmed = {
        position: defect
        for position, defect in found.items()
        if station.suspects.get(position) == defect
    }
    station.suspects = found
    if not confirmed:
        return
    units = station.fed
    for feed in station.bench.feeds.all:
        own = [position for position in units.values() if feed.reaches(position)]
        if len(own) > 1 and confirmed.keys() >= set(own):
            which = "" if len(own) == len(units) else f" on {feed.source}"
            raise SafetyError(f"every unit{which} looks shorted or open at once: check the wiring")
    for unit, position in units.items():
        if position in confirmed:
            station.isolate(unit, confirmed[position])


def _share_of(station: Station, load: Load, capture: Capture) -> Capture:
    share = station.bench.feeds.named(load.source).share_of(capture)
    return replace(share, positions={p: share.positions[p] for p in load.units.values()})


def _has_charged(station: Station, load: Load) -> bool:
    on_s = station.clock.monotonic() - station.outputs.expected.stress.since_s
    return on_s >= 5 * time_constant_s(load.campaign, station.bench) + 1


def _search_is_due(station: Station, defect: str) -> bool:
    """Say whether to search for this defect now, and if so book the next search.

    Under DC, a search is due once in `capture.every_h`, and at once for a suspect.
    """
    applied = station.outputs.expected.stress.voltages.values()
    if not (station.watch.stress.is_seen and all(isinstance(each, Dc) for each in applied)):
        return False
    if not all(_has_charged(station, load) for load in station.loads(station.fed)):
        return False
    aging_h = station.journal.progress.aging_h + station.stopwatch.uncounted_s() / 3600
    if aging_h <= station.search_due_h - plan.SAME_H and defect not in station.suspects.values():
        return False
    station.search_due_h = plan.next_multiple(aging_h, station.campaign.capture.every_h)
    return True


def _holding_no_charge(station: Station) -> list[int]:
    """Cut the units off for a moment, and return the positions that lose their voltage.

    While it is connected, an open unit shows the same DC as a sound one.
    """
    holding: list[tuple[Load, float]] = []
    for load in station.loads(station.fed):
        holding_s = holding_time_s(load.campaign, station.bench)
        if holding_s >= SHORTEST_HOLDING_S:
            holding.append((load, holding_s))
    # A relay must not break a ripple current. That shows an open unit by itself.
    if station.rig.switch is None or not holding or not station.outputs.expected.ripple_off:
        return []
    with station.rig.punctual():
        since_s = station.clock.monotonic()
        with station.interlock.units_cut_off():
            positions = list(station.fed.values())
            capture = station.watch.capture(positions, voltages.SHORT_SAMPLE, station.cancel)
            cut_off_s = station.clock.monotonic() - since_s
    empty: list[int] = []
    for load, holding_s in holding:
        if math.exp(-cut_off_s / holding_s) > _LEAST_KEPT_SHARE:
            empty += voltages.without_voltage(_share_of(station, load, capture))
    return empty
