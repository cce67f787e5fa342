"""Holds each stress against what a source can give, a resistor can bear, and a person can touch.

It goes by the two settings files alone. An *excess* is a load divided by what can be borne, so
above 1 it is a failure.
"""

import math
from collections.abc import Iterator

from bench.preflight.findings import Finding
from bench.preflight.part import reached_v
from bench.preflight.stresses import Stress, distinct_stresses
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.discharge import Discharge
from bench.settings.loads import loads_of
from bench.settings.measuring import dc_level, time_constant_s
from drivers.protocols import Dc

# No source on a wall socket, and no wiring of a bench's relays, takes more than these.
_MOST_SOURCE_W = 3000.0
_MOST_SOURCE_A = 50.0
USUAL_SOURCE_A = 10.0

_USUAL_RESISTOR_W = 2.0
_LARGEST_USUAL_RESISTOR_W = 5.0  # a stronger one is fitted on purpose, so its rating is known
# A power resistor is tested with five times its rating for five seconds.
_OVERLOAD = 5.0
_OVERLOAD_S = 5.0
_BURNS_AT_ONCE = 50.0  # times its rating: it is gone before the shorted unit can be isolated

_TOUCHABLE_V = 50.0


def judge(campaign: Campaign, bench: Bench, phases_over: int = 0) -> Iterator[Finding]:
    """Yield the findings on power, current and danger, for each voltage that is still to come."""
    stresses = distinct_stresses(campaign, bench, phases_over)
    for stress in stresses:
        yield _resistor_power(stress, stress.load.campaign, bench)
        yield from _source_current(stress, campaign, bench)
        yield from _bleed_power(stress, bench)
    highest = max(stresses, key=lambda stress: stress.wave.peak_v, default=None)
    if highest and highest.wave.peak_v > _TOUCHABLE_V:
        danger = _danger(highest.wave.peak_v, highest.load.campaign, bench)
        yield highest.finding("danger", "warning", danger)


def _resistor_power(stress: Stress, campaign: Campaign, bench: Bench) -> Finding:
    """Judge one series resistor: at work, when its unit shorts, and when its unit is charged."""
    rated_w = bench.file.circuit.resistor_power_w
    working_w = _working_w(stress, campaign, bench)
    shorted_w = _shorted_w(stress, bench)
    text = f"each resistor takes {working_w:.2g} W, and {shorted_w:.4g} W if its part shorts"
    bearable_w = rated_w or _LARGEST_USUAL_RESISTOR_W
    excess = max(working_w / bearable_w, shorted_w / (_BURNS_AT_ONCE * bearable_w))

    # Charging and draining each leave the part's whole energy in the resistor.
    peak_v = stress.wave.peak_v
    pulse_j = _energy_j(peak_v, campaign)
    pulse_w = peak_v**2 / bench.file.circuit.resistance_ohm
    pulse_excess = min(pulse_w, pulse_j / _OVERLOAD_S) / (_OVERLOAD * bearable_w)
    if pulse_excess > 1:
        text += f", and {pulse_j:.3g} J whenever its part is charged or drained"
    excess = max(excess, pulse_excess)

    if rated_w:
        doubt = f"{text}, but is rated for {rated_w:g} W. Fit stronger or larger resistors"
    elif excess > 1:
        doubt = (
            f"{text}, which would burn a usual one. Fit larger resistors, or give their rating as "
            "`circuit.resistor_power_w`"
        )
    else:
        doubt = f"{text}. Check their rating, and give it as `circuit.resistor_power_w`"

    if excess > 1:
        return stress.finding("resistor power", "failed", doubt, excess)
    if shorted_w > (rated_w or _USUAL_RESISTOR_W):
        return stress.finding("resistor power", "warning", doubt)
    return stress.finding("resistor power", "ok", text)


def _working_w(stress: Stress, campaign: Campaign, bench: Bench) -> float:
    """Return the mean power in the resistor of a sound unit.

    Each period carries the part's charge from the high level down to the low one.
    """
    wave = stress.wave
    if isinstance(wave, Dc):
        return 0.0
    low_v, high_v = reached_v(wave, time_constant_s(campaign, bench))
    charge_c = campaign.part.capacitance_f * (high_v - low_v)
    return charge_c * (wave.high_v - wave.low_v) * wave.frequency_hz


def _shorted_w(stress: Stress, bench: Bench) -> float:
    """Return the mean power in the resistor of a unit that has shorted."""
    wave = stress.wave
    resistance_ohm = bench.file.circuit.resistance_ohm
    if not isinstance(wave, Dc):
        return (wave.duty * wave.high_v**2 + (1 - wave.duty) * wave.low_v**2) / resistance_ohm
    limit_a = dc_level(bench, wave.voltage_v, stress.load.sharing).current_limit_a
    return min(wave.voltage_v**2 / resistance_ohm, limit_a**2 * resistance_ohm)


def _bleed_power(stress: Stress, bench: Bench) -> Iterator[Finding]:
    """Warn of a hot bleed resistor. It is across the source for as long as the stress lasts."""
    bleed_w = stress.wave.peak_v**2 / (bench.file.circuit.bleed_ohm or math.inf)
    if bleed_w > _USUAL_RESISTOR_W:
        message = f"the bleed resistor takes {bleed_w:.3g} W throughout. Check its rating"
        yield stress.finding("bleed power", "warning", message)


def _stressed_on_its_source(stress: Stress, campaign: Campaign, bench: Bench) -> int:
    loads = loads_of(campaign, bench)
    return sum(len(load.units) for load in loads if load.source == stress.load.source)


def _source_current(stress: Stress, campaign: Campaign, bench: Bench) -> Iterator[Finding]:
    """Yield a finding only if the current that is asked of the source is out of the ordinary."""
    wave = stress.wave
    if isinstance(wave, Dc):
        yield from _starved_dividers(stress, campaign, bench)
        current_a = dc_level(bench, wave.voltage_v, stress.load.sharing).current_limit_a
        asked = f"at {wave.high_v:g} V the source is asked for up to {current_a:.3g} A"
        remedy = "Set `safety.current_limit_a` to what yours gives, or fit larger resistors"
    else:
        step_v = max(wave.peak_v, wave.high_v - wave.low_v)
        stressed = _stressed_on_its_source(stress, campaign, bench)
        current_a = stressed * step_v / bench.file.circuit.resistance_ohm
        asked = f"an edge of {step_v:g} V asks the source for up to {current_a:.3g} A"
        remedy = "Fit larger resistors, or stress fewer units at once"
    power_w = current_a * wave.peak_v
    excess = max(current_a / _MOST_SOURCE_A, power_w / _MOST_SOURCE_W)
    if excess > 1:
        message = f"{asked} ({power_w / 1000:.2g} kW), which no bench source gives. {remedy}"
        yield stress.finding("source current", "failed", message, excess)
    elif current_a > USUAL_SOURCE_A:
        message = f"{asked}, which few sources give and few relays carry. {remedy}"
        yield stress.finding("source current", "warning", message)


def _starved_dividers(stress: Stress, campaign: Campaign, bench: Bench) -> Iterator[Finding]:
    """Refuse a current limit that the DAQ's dividers use up: DC would never reach its voltage."""
    circuit = bench.file.circuit
    limit_a = bench.file.safety.current_limit_a
    if circuit.divider_ohm is None or limit_a is None:
        return
    stressed = _stressed_on_its_source(stress, campaign, bench)
    drawn_a = stressed * stress.wave.high_v / (circuit.divider_ohm + circuit.resistance_ohm)
    if drawn_a >= limit_a:
        message = (
            f"at {stress.wave.high_v:g} V the DAQ's dividers alone draw {1000 * drawn_a:.3g} mA, "
            "so the units never reach it. Raise `safety.current_limit_a`"
        )
        yield stress.finding("current limit", "failed", message, drawn_a / limit_a)


def _danger(peak_v: float, campaign: Campaign, bench: Bench) -> str:
    """Word the warning about a voltage that is dangerous to touch."""
    each_j = _energy_j(peak_v, campaign)
    all_j = each_j * len(campaign.units)
    discharged_v = bench.file.safety.discharged_v
    draining_s = Discharge.of(campaign, bench).time_constant_s() * math.log(peak_v / discharged_v)
    held = "can hold its charge for days"
    if divider_ohm := bench.file.circuit.divider_ohm:
        held_s = divider_ohm * campaign.part.capacitance_f * math.log(peak_v / _TOUCHABLE_V)
        held = f"stays above {_TOUCHABLE_V:g} V for {_duration(held_s)}"
    return (
        f"{peak_v:g} V is dangerous to touch. Each unit stores {each_j:.3g} J of energy, and all "
        f"together {all_j:.3g} J. Through its resistor a unit takes {_duration(draining_s)} to "
        f"discharge to {discharged_v:g} V. Once its relay opens, as in a trip or a power cut, it "
        f"{held}. Enclose the board, and measure each unit before you touch it"
    )


def _energy_j(volts: float, campaign: Campaign) -> float:
    return campaign.part.capacitance_f * volts**2 / 2


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.0f} min"
