"""Reads the temperature of the units while they are swept, by the best means that the bench has.

It may read the chamber or the DAQ, and switches nothing.
"""

from typing import Literal

from bench.rig.instruments import Rig
from bench.rig.waits import Cancel, never
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.room import PLAUSIBLE_C

Means = Literal["chamber", "sensor", "typed"]


def means_of(campaign: Campaign, bench: Bench, unit: str | None = None) -> Means | None:
    """Choose what tells this unit's temperature, or return None if nothing does.

    An idle chamber comes last: it is near room temperature, but the units may be elsewhere.
    """
    room = bench.file.room
    can_be_read = "chamber" in bench.instruments.keys() - bench.manual
    is_inside = campaign.is_thermal and "chamber" not in bench.manual
    if is_inside and unit not in campaign.controls.units:
        return "chamber"
    if room.sensor_position is not None:
        return "sensor"
    if room.temperature_c is not None:
        return "typed"
    return "chamber" if can_be_read and not campaign.is_thermal else None


def read_temperature_c(
    rig: Rig, campaign: Campaign, bench: Bench, unit: str | None = None, cancel: Cancel = never
) -> float | None:
    """Read the unit's temperature. None means no means, or a value that no room has."""
    room = bench.file.room
    means = means_of(campaign, bench, unit)
    if means == "chamber":
        return rig.read_chamber(cancel=cancel).temperature_c
    if room.sensor_position is None:
        return room.temperature_c
    capture = rig.capture([room.sensor_position], 1000.0, 100, cancel=cancel)
    trace = capture.positions[room.sensor_position]
    sensed_c = round(room.sensed_c(float(trace.volts.mean())), 2)
    return sensed_c if PLAUSIBLE_C[0] <= sensed_c <= PLAUSIBLE_C[1] else None
