"""What DC, leakage readings and control units ask of the bench.

It goes by the two settings files alone. To foresee how well a leakage can be read, it makes up the
raw numbers of usual instruments, and has the real analysis read them.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from bench.analysis.measuring.leakage import FALL_STEP_S, FALL_STEPS, RawLeakage, read_leakage
from bench.preflight.findings import Finding, Status
from bench.preflight.power import USUAL_SOURCE_A
from bench.preflight.stresses import named_loads
from bench.quantities.catalog import LEAKAGE
from bench.rig.voltages import SHORTEST_HOLDING_S
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.loads import Load
from bench.settings.measuring import dc_level, holding_time_s, time_constant_s
from drivers.protocols import Metering
from drivers.registry import SIMULATED

_Verdict = tuple[Status, str]

_USUAL_NOISE_V = 2e-4
_USUAL_METER_A = 1e-8
_USUAL_LATENCY_S = 0.2  # from opening a relay to the first sample
_REMEDIES = {
    "source meter": "Fit dividers of more ohms or closer tolerance",
    "fall": "Use a source meter, or dividers of more ohms",
    "resistor": "Use a source meter, larger resistors, or dividers of closer tolerance",
}


def judge(campaign: Campaign, bench: Bench) -> Iterator[Finding]:
    """Yield the findings on protection, open units, leakage, the treatment and the controls."""
    has_daq = "daq" in bench.instruments
    reads_leakage = campaign.reads_leakage and bench.reads_leakage
    for load, whose in named_loads(campaign, bench):
        if load.campaign.dc_voltages_v and bench.sources:
            yield Finding("protection", f"source{whose}", *_protection(load, bench))
        if has_daq and any(phase.kind == "dc" for phase in campaign.phases):
            yield Finding("open units", f"DC{whose}", *_opens(load.campaign, bench))
        if reads_leakage:
            yield Finding("leakage", f"resolution{whose}", *_resolution(load, bench))
    has_dividers = has_daq and bench.instruments["daq"].name != SIMULATED
    if reads_leakage and has_dividers and bench.file.circuit.divider_ohm is None:
        text = "its current is read as leakage. Give its resistance as `circuit.divider_ohm`"
        yield Finding("leakage", "DAQ divider", "warning", text)
    if campaign.preparation.treatment_h and all(phase.voltage for phase in campaign.phases):
        text = "it follows only a phase without voltage, and there is none"
        yield Finding("treatment", "preparation", "warning", text)
    if campaign.controls.units and campaign.is_thermal:
        text = f"keep {', '.join(campaign.controls.units)} outside the chamber, on their leads"
        yield Finding("controls", "units", "ok", text)


def _protection(load: Load, bench: Bench) -> _Verdict:
    """Judge the current limit and the cut-off voltage that the source will be given."""
    level = dc_level(bench, max(load.campaign.dc_voltages_v), load.sharing)
    text = (
        f"at {level.voltage_v:g} V it is asked to limit at {level.current_limit_a:.3g} A and to "
        f"cut off at {level.over_voltage_v:.3g} V, as far as it can"
    )
    short_a = level.voltage_v / bench.file.circuit.resistance_ohm
    if level.current_limit_a < short_a:
        return "warning", (
            f"{text}. A shorted unit takes {short_a:.3g} A, so until it is isolated the others "
            "lose their voltage. Raise `safety.current_limit_a`"
        )
    if level.current_limit_a > USUAL_SOURCE_A:
        return "warning", f"{text}. So high a limit protects nothing"
    return "ok", text


def _opens(campaign: Campaign, bench: Bench) -> _Verdict:
    """Say how soon an open unit will be noticed under DC."""
    if all(phase.ripple for phase in campaign.phases if phase.kind == "dc"):
        return "ok", "one shows if the ripple source measures its current, or else at a sweep"
    if "switch" not in bench.instruments:
        return "warning", "with no [switch], one shows only at its next sweep"
    if holding_time_s(campaign, bench) < SHORTEST_HOLDING_S:
        return "warning", "the part is too small to hold its charge, so one shows only at a sweep"
    return "ok", f"they are sought every {campaign.capture.every_h:g} h"


def _resolution(load: Load, bench: Bench) -> _Verdict:
    """Judge whether the leakage can be resolved: a part at half its limit must be seen to pass."""
    campaign = load.campaign
    limits_a = [campaign.ceiling(LEAKAGE, "initial"), campaign.ceiling(LEAKAGE, "final")]
    limit_a = min(filter(None, limits_a), default=0.0)
    raw = _expected(load, bench, limit_a / 2)
    _, how = read_leakage(raw, campaign.part.capacitance_f)
    text = f"±{1e6 * how['resolution_a']:.3g} µA by the {how['method']}, after {raw.after_s:g} s"
    if not limit_a:
        return "ok", text
    if how["resolution_a"] < limit_a / 2 and not how.get("at_least"):
        return "ok", f"{text}, for a limit of {1e6 * limit_a:.4g} µA"
    slow = raw.after_s < 15 * time_constant_s(campaign, bench) or how.get("at_least")
    remedy = "Fit smaller resistors" if slow else _REMEDIES[how["method"]]
    return "warning", (
        f"{text}: the bench cannot resolve the limit of {1e6 * limit_a:.4g} µA, so the verdict "
        f"will be incomplete. {remedy}"
    )


def _expected(load: Load, bench: Bench, leakage_a: float) -> RawLeakage:
    """Make up what usual instruments would show of a part with this leakage."""
    campaign = load.campaign
    circuit = bench.file.circuit
    rated_v = campaign.part.rated_voltage_v
    has_switch = "switch" in bench.instruments
    divider_a = rated_v / (circuit.divider_ohm or math.inf)
    total_a = leakage_a + divider_a
    raw = RawLeakage(
        rated_v,
        campaign.measured_as.leakage_after_s,
        circuit.resistance_ohm,
        circuit.divider_ohm,
        circuit.divider_tolerance_pct,
        source_v=rated_v,
        unit_v=rated_v - total_a * circuit.resistance_ohm,
        noise_v=_USUAL_NOISE_V,
        has_daq="daq" in bench.instruments,
        bleed_ohm=circuit.bleed_ohm,
    )
    if isinstance(bench.sources[load.source].driver, Metering):  # its class has the method
        metered = replace(raw, meter_a=total_a + divider_a, meter_resolution_a=_USUAL_METER_A)
        return replace(metered, meter_zero_a=divider_a if has_switch else None)
    fall_v = []
    if has_switch:  # a unit that is cut off falls as through a resistor of rated_v / total_a
        for step in range(FALL_STEPS):
            seconds = _USUAL_LATENCY_S + FALL_STEP_S * step
            decay = seconds * total_a / campaign.part.capacitance_f / rated_v
            fall_v.append(raw.unit_v * math.exp(-decay))
    return replace(raw, zero_drops_v=(0.0,), fall_v=tuple(fall_v))
