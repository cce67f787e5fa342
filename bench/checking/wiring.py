"""The wiring test: 1 V on each position alone, then a short sweep of it.

Each side gives the unit's capacitance, and the two must agree. It switches the source and the
relays through the probe's interlock, and stores nothing.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from bench.checking.probe import Probe, still_charged
from bench.checking.reference import microfarads, read_capacitor
from bench.preflight.findings import Finding
from bench.rig import charge, voltages
from bench.rig.demand import demand_of, objections
from bench.rig.waits import Procedure, Wait
from bench.settings.measuring import SAMPLES_TO_SEE_A_LAG, dc_level, sweep_request
from drivers.errors import InstrumentError, SafetyError
from drivers.protocols import Capture, Dc, DcLevel, SquareWave, Trace, Voltage
from prognostics.transient import fit_transient

_TEST_V = 1.0
_SAMPLES_PER_PERIOD = 200
_SWEEP_POINTS = 11
_PLAUSIBLE = (0.5, 1.5)  # of the nominal capacitance, which leaves room for aged parts
_AGREEMENT = (0.85, 1.3)  # slow charging also fills what the dielectric absorbs
_NEGATIVE = "it reads negative. Swap the wires of its DAQ input"
_SCALE_REMEDY = "Check the amplifier, `source.gain` and `daq.source_divider`"


def check_wiring(probe: Probe, position: int) -> Finding:
    """Test one position's stress side and analyzer side. Raises InstrumentError for a fault.

    Only a DAQ can show the stress side, and only with a source that capbench can switch.
    """
    charged_f = None
    switched_sources = probe.rig.sources.keys() - probe.rig.manual
    if probe.rig.daq and _source_of(probe, position) in switched_sources:
        charged_f = _stress_side(probe, position)
    try:
        swept_f, swept = _analyzer_side(probe, position)
    except InstrumentError as error:
        if charged_f is None:
            raise
        sound = f"its stress side is sound ({microfarads(charged_f)} by charging)"
        raise InstrumentError(f"{sound}, but {error}") from error
    if charged_f is None:
        return Finding("wiring", f"position {position}", "ok", swept)
    both = f"{microfarads(charged_f)} by charging, {swept}"
    if swept_f and not _AGREEMENT[0] <= charged_f / swept_f <= _AGREEMENT[1]:
        raise InstrumentError(
            f"{both}. Check `circuit.resistance_ohm`, and that both sides reach the same part"
        )
    return Finding("wiring", f"position {position}", "ok", both)


def _analyzer_side(probe: Probe, position: int) -> tuple[float | None, str]:
    """Sweep the unit. Returns its capacitance, if the sweep shows it, and the result in words."""
    request = sweep_request(probe.campaign, position)
    if not request.spots_hz:
        request = replace(request, points=min(request.points, _SWEEP_POINTS))
    nominal_f = probe.campaign.part_at(position).capacitance_f
    part = read_capacitor(probe.sweep(request, probe.name_at(position)), request, nominal_f)
    esr = f"{1000 * part.esr_ohm:.1f} mΩ by {'spots' if request.spots_hz else 'sweep'}"
    if part.capacitance_f is None:
        return None, esr
    swept = f"{microfarads(part.capacitance_f)} and {esr}"
    if not _PLAUSIBLE[0] <= part.capacitance_f / nominal_f <= _PLAUSIBLE[1]:
        raise InstrumentError(
            f"{swept} is far from {microfarads(nominal_f)}. Check the part and its analyzer leads"
        )
    return part.capacitance_f, swept


def _stress_side(probe: Probe, position: int) -> float | None:
    """Charge the unit, and return the capacitance that its curve shows, if the DAQ resolves it."""
    tau_s = _time_constant_s(probe, position)
    safety = probe.bench.file.safety
    volts = min(_TEST_V, probe.campaign.part_at(position).rated_voltage_v, safety.max_voltage_v)
    wave = SquareWave(0.0, volts, float(f"{np.clip(0.1 / tau_s, 0.1, 25):.2g}"))
    source = _source_of(probe, position)
    demand = replace(demand_of(probe.campaign, probe.bench, source), waves=(wave,), levels=())
    if objections(probe.rig.sources[source], demand):
        return _by_a_step(probe, position, volts)
    return _by_a_wave(probe, position, wave)


def _by_a_wave(probe: Probe, position: int, wave: SquareWave) -> float | None:
    """Test with a square wave from 0 V, whose transients give the capacitance."""
    tau_s = _time_constant_s(probe, position)
    volts = wave.high_v
    with _fed(probe, position, wave):
        rate_hz = _SAMPLES_PER_PERIOD * wave.frequency_hz
        shape = (rate_hz, 2 * _SAMPLES_PER_PERIOD)
        capture = charge.capture_of(probe.rig, _watched(probe, position), shape, probe.cancel)
    _check_source(probe, capture, wave)
    expected_v = volts * -math.expm1(-0.5 / wave.frequency_hz / tau_s)
    if expected_v < 0.1:
        return None
    moving = [
        each
        for each, trace in capture.positions.items()
        if _swing_without_drift_v(trace) > expected_v / 4
    ]
    if moving != [position]:
        raise InstrumentError(_misconnection(position, moving))
    own = capture.positions[position]
    if expected_v > 0.95 * volts and abs(_swing_v(own) / _swing_v(capture.source) - 1) > 0.1:
        raise InstrumentError(
            f"it swings by {_swing_v(own):.2f} V under a {volts:g} V wave. Check the part, and "
            "its ratio in `daq.dividers`"
        )
    if own.volts.mean() < 0:
        raise InstrumentError(_NEGATIVE)
    if tau_s * capture.rate_hz < SAMPLES_TO_SEE_A_LAG:
        return None
    if voltages.find_defects(capture, wave, tau_s).get(position) == "open":
        raise InstrumentError("it follows the source with no lag. Is a capacitor fitted?")
    resistance_ohm = probe.bench.file.circuit.resistance_ohm
    try:
        fit = fit_transient(capture.source.volts, own.volts, capture.rate_hz, resistance_ohm)
    except ValueError as error:
        raise InstrumentError(f"{error}. Check the part and its series resistor") from error
    return fit.capacitance_f


def _by_a_step(probe: Probe, position: int, volts: float) -> float | None:
    """Test with a step of DC, for a source that gives no wave.

    The capacitance is the charge through the resistor over the unit's rise, ∫ (source − unit) dt
    / (R · Δunit). That holds although the capture begins only once the step is under way.
    """
    rig = probe.rig
    tau_s = _time_constant_s(probe, position)
    watched = _watched(probe, position)
    before = charge.short_sample(rig, watched, probe.cancel)
    with _fed(probe, position, dc_level(probe.bench, volts, len(probe.campaign.units))):
        rate_hz = float(np.clip(round(50 / tau_s), 20, 1000))
        rising = charge.capture_of(rig, [position], (rate_hz, _SAMPLES_PER_PERIOD), probe.cancel)
        probe.carry_out(_pause(8 * tau_s + 1))
        after = charge.short_sample(rig, watched, probe.cancel)
    _check_source(probe, after, Dc(volts))
    end_v = voltages.means_v(after)
    # A neighbour may hold a charge from earlier stress, and the unit itself is drained first.
    start_v = voltages.means_v(before) | {position: 0.0}
    moving = [each for each in watched if abs(end_v[each] - start_v[each]) > volts / 4]
    if moving != [position]:
        raise InstrumentError(_misconnection(position, moving))
    if end_v[position] < 0:
        raise InstrumentError(_NEGATIVE)
    gain = end_v[position] / after.source.volts.mean()
    if abs(gain - 1) > 0.1:
        raise InstrumentError(
            f"it shows {end_v[position]:.2f} V under {volts:g} V. Check the part, and its ratio in "
            "`daq.dividers`"
        )
    own_v = rising.positions[position].volts / gain
    drop_v = rising.source.volts - own_v
    if drop_v[1:].max() < volts / 5:  # it had charged before the DAQ began
        return None
    volt_seconds = (drop_v[1:] + drop_v[:-1]).sum() / 2 / rising.rate_hz
    charge_c = volt_seconds / probe.bench.file.circuit.resistance_ohm
    return float(charge_c / (own_v[-1] - own_v[0]))


def _pause(seconds: float) -> Procedure:
    yield Wait(seconds)


def _watched(probe: Probe, position: int) -> list[int]:
    """List the campaign's positions with this one first, so that a capture shows its source."""
    return [position, *sorted(set(probe.campaign.position_of.values()) - {position})]


def _source_of(probe: Probe, position: int) -> str:
    return probe.bench.feeds.source_of(position) or ""


def _time_constant_s(probe: Probe, position: int) -> float:
    return probe.bench.file.circuit.resistance_ohm * probe.campaign.part_at(position).capacitance_f


@contextmanager
def _fed(probe: Probe, position: int, output: SquareWave | DcLevel) -> Iterator[None]:
    """Drain the unit, and keep it alone under this output while the block runs."""
    interlock = probe.interlock
    unit = {probe.name_at(position): position}
    if charged := probe.carry_out(interlock.discharge([position])):
        raise still_charged(charged[position])
    probe.carry_out(interlock.wire_for_aging(unit, electrical=True))
    interlock.source_on({_source_of(probe, position): output})
    try:
        yield
    finally:
        interlock.source_off()


def _check_source(probe: Probe, capture: Capture, wave: Voltage) -> None:
    """Raise SafetyError unless the source gives the voltage that it was asked for."""
    source = replace(capture, positions={})
    safety = probe.bench.file.safety
    if cause := voltages.over_voltage(source, wave, safety):
        raise SafetyError(f"{cause}. {_SCALE_REMEDY}")
    try:
        voltages.check_levels(source, wave, safety)
    except InstrumentError as error:
        raise SafetyError(f"{error}. {_SCALE_REMEDY}") from error


def _misconnection(position: int, moving: list[int]) -> str:
    """Say what is miswired, from the positions that moved when this one was fed."""
    others = ", ".join(str(other) for other in sorted(moving) if other != position)
    if position in moving:
        return f"position {others} moves with it. Look for a bridge, or buffer the dividers"
    if others:
        return f"its voltage shows on position {others}. Their DAQ inputs or relays are swapped"
    return "the source does not reach it. Check for a short, its stress relay and its DAQ input"


def _swing_without_drift_v(trace: Trace) -> float:
    """Return the swing without any steady drift, such as a neighbour's rebound from a stress."""
    samples = np.arange(trace.volts.size)
    drift_v = np.polyval(np.polyfit(samples, trace.volts, 1), samples)
    return _swing_v(replace(trace, volts=trace.volts - drift_v))


def _swing_v(trace: Trace) -> float:
    low_v, high_v = np.percentile(trace.volts, [2, 98])
    return float(high_v - low_v)
