"""Reads one unit's leakage: alone at its rated voltage, after the stated time.

It switches the source and the relays through the interlock, reads the DAQ or the source's own
meter, and commits the raw numbers with the progress. `analysis.measuring.leakage` turns them into a
current.
"""

from collections.abc import Generator
from dataclasses import asdict, replace

import numpy as np
from numpy.typing import NDArray

from bench.analysis.measuring.leakage import FALL_STEP_S, FALL_STEPS, RawLeakage
from bench.campaign.station import Station
from bench.campaign.steps import defects, preparing
from bench.campaign.steps.aging import withdraw
from bench.quantities.catalog import LEAKAGE
from bench.quantities.readings import Reading
from bench.rig import voltages
from bench.rig.waits import Procedure, Wait
from bench.rounding import beside
from bench.settings.loads import Load
from bench.settings.measuring import time_constant_s
from drivers.protocols import Capture

_RATE_HZ = 1000.0
_SECOND = (_RATE_HZ, round(_RATE_HZ * FALL_STEP_S * FALL_STEPS))  # a capture's rate and points
_ZERO_APART_S = 15.0


def can_be_read(station: Station, unit: str) -> bool:
    """Say whether the campaign reads leakage, and this unit has a working source for it."""
    if not station.campaign.reads_leakage:
        return False
    return any(load.source not in station.outages.out for load in station.loads([unit]))


def take(station: Station, unit: str) -> Procedure:
    """Charge the unit, read its leakage, and drain it again.

    The result is kept in the progress until the stress resumes, because a repeat would find the
    oxide healed by this reading.
    """
    journal = station.journal
    [load] = station.loads([unit])
    position = load.units[unit]
    yield from preparing.come_to_rest(station)
    yield from preparing.wire_to_source(station, load.units)
    journal.show(f"reading the leakage of {unit}")
    zeros_v: tuple[float, ...] = ()
    if not station.rig.has_meter(load.source, station.cancel):
        zeros_v = yield from _zero_drops_v(station, load, position)
    with station.rig.punctual():
        preparing.give_rated_voltage(station, load.units)
        yield from _charge(station, position)
        defects.require_connected(station, load.units)
        if station.rig.daq:
            raw = _read_with_daq(station, load, position, zeros_v)
        else:
            raw = _read_by_source_alone(station, load)
    journal.update(leakages=journal.progress.leakages | {unit: asdict(raw)})
    journal.commit()
    yield from withdraw(station)


def warn_of(station: Station, reading: Reading) -> None:
    """Warn if the leakage is above its limit, or too close to it to tell.

    The verdict judges it. But a part that is bad on arrival should not wait months for that.
    """
    unit = reading.unit
    campaign = station.campaign.for_unit(unit)
    initial = campaign.ceiling(LEAKAGE, "initial") if not reading.aging_h else None
    limit_a = initial or campaign.ceiling(LEAKAGE, "final")
    leakage_a = reading.number(LEAKAGE.name)
    if leakage_a is None or limit_a is None or unit in campaign.controls.units:
        return
    resolution_a = reading.detail["leakage"]["resolution_a"]
    leakage_ua = beside(1e6 * leakage_a, 1e6 * limit_a, 1)
    text = f"{unit} leaks {leakage_ua} ± {1e6 * resolution_a:.1f} µA"
    limit = f"its limit of {1e6 * limit_a:.10g} µA"
    if leakage_a - resolution_a > limit_a:
        station.journal.event("warning", "leakage_high", f"{text}, above {limit}", unit)
    elif leakage_a + resolution_a > limit_a:
        message = f"{text}, so the bench cannot resolve {limit}"
        station.journal.event("warning", "leakage_unresolved", message, unit)


def _zero_drops_v(
    station: Station, load: Load, position: int
) -> Generator[Wait, None, tuple[float, ...]]:
    """Measure twice what the DAQ shows across the resistor while no current flows."""
    drops_v = []
    for _ in range(2):
        yield Wait(_ZERO_APART_S + 10 * time_constant_s(load.campaign, station.bench))
        source_v, unit_v = _means_v(_capture_a_second(station, load, position), position)
        drops_v.append(source_v - unit_v)
    return tuple(drops_v)


def _charge(station: Station, position: int) -> Procedure:
    """Wait under voltage until the stated time, less the second that a DAQ takes to read."""
    journal = station.journal
    clock = station.clock
    due_s = station.outputs.expected.stress.since_s + station.campaign.measured_as.leakage_after_s
    if station.rig.daq:
        due_s -= _SECOND[1] / _RATE_HZ
    while due_s - clock.monotonic() > station.watch_s + 1:
        yield Wait(station.watch_s)
        if station.rig.daq:
            station.watch.capture([position], voltages.SHORT_SAMPLE, station.cancel)
        else:
            station.watch.read_back_stress(station.cancel)
        journal.update(energized=journal.mark())
        journal.commit()
    yield Wait(max(due_s - clock.monotonic(), 0.0))


def _read_with_daq(
    station: Station, load: Load, position: int, zeros_v: tuple[float, ...]
) -> RawLeakage:
    """Read the voltages, and then the source's meter or else how fast the cut-off unit falls."""
    capture = _capture_a_second(station, load, position)
    noise_v = float(np.diff(_steps_v(capture, position)).std())
    source_v, unit_v = _means_v(capture, position)
    raw = replace(
        _as_set_up(station, load),
        source_v=source_v,
        unit_v=unit_v,
        noise_v=max(noise_v, capture.positions[position].step_v / 3),
        zero_drops_v=zeros_v,
    )
    if not zeros_v:
        return _with_meter(station, load, raw)
    if station.rig.switch is None:
        return raw
    with station.interlock.units_cut_off():
        fall_v = _steps_v(_capture_a_second(station, load, position), position)
    return replace(raw, fall_v=tuple(fall_v.tolist()))


def _read_by_source_alone(station: Station, load: Load) -> RawLeakage:
    """Read the leakage on a bench with no DAQ.

    The unit has the source's voltage, less what its current drops across the resistor.
    """
    station.watch.read_back_stress(station.cancel)
    raw = _with_meter(station, load, replace(_as_set_up(station, load), has_daq=False))
    unit_a = (raw.meter_a or 0.0) - (raw.meter_zero_a or 0.0)
    return replace(raw, unit_v=raw.source_v - unit_a * raw.resistance_ohm, divider_ohm=None)


def _as_set_up(station: Station, load: Load) -> RawLeakage:
    """Describe the circuit at this moment, with the rated voltage in place of measured ones."""
    circuit = station.bench.file.circuit
    rated_v = load.rated.voltage_v
    return RawLeakage(
        rated_v,
        station.clock.monotonic() - station.outputs.expected.stress.since_s,
        circuit.resistance_ohm,
        circuit.divider_ohm,
        circuit.divider_tolerance_pct,
        source_v=rated_v,
        unit_v=rated_v,
        noise_v=0.0,
        limiting=station.rig.is_limiting(load.source, station.cancel),
        bleed_ohm=circuit.bleed_ohm,
    )


def _with_meter(station: Station, load: Load, raw: RawLeakage) -> RawLeakage:
    """Add the source's own reading of its current, and its zero with the unit cut off."""
    current = station.rig.measure_current(load.source, station.cancel)
    raw = replace(raw, meter_a=current.current_a, meter_resolution_a=current.resolution_a)
    if station.rig.switch is None:
        return raw
    with station.interlock.units_cut_off():
        zero = station.rig.measure_current(load.source, station.cancel)
    return replace(raw, meter_zero_a=zero.current_a)


def _capture_a_second(station: Station, load: Load, position: int) -> Capture:
    capture = station.watch.capture([position], _SECOND, station.cancel)
    return station.bench.feeds.named(load.source).share_of(capture)


def _means_v(capture: Capture, position: int) -> tuple[float, float]:
    """Return the mean voltage of the source, and that of the unit."""
    return float(capture.source.volts.mean()), float(capture.positions[position].volts.mean())


def _steps_v(capture: Capture, position: int) -> NDArray[np.float64]:
    """Return the unit's voltage as a series of means, each over whole cycles of the mains."""
    return np.asarray(capture.positions[position].volts.reshape(FALL_STEPS, -1).mean(axis=1))
