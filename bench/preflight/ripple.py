"""Holds DC plus the ripple's peak voltage against the part and against the bench's limit.

It goes by the two settings files alone.
"""

from collections.abc import Iterator

from bench.preflight.findings import Finding, Status
from bench.preflight.stresses import named_loads, phases_ahead
from bench.settings import ripples
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.study import Part
from drivers.protocols import Ripple


def judge(campaign: Campaign, bench: Bench, phases_over: int) -> Iterator[Finding]:
    """Yield a finding for each load in each phase with ripple that is still to come."""
    for load, whose in named_loads(campaign, bench):
        for number, phase in phases_ahead(load.campaign, phases_over):
            if phase.ripple is None or phase.voltage_v is None:
                continue
            key = f"phases[{number}].ripple_a"
            for index, group in enumerate(campaign.groups, 1):
                if group.name in load.groups and group.ripple_a is not None:
                    key = f"groups[{index}].ripple_a"
            status, message = _verdict(phase.ripple, phase.voltage_v, load.campaign.part, bench)
            subject = f"phase {number}{whose}"
            yield Finding("ripple", subject, status, message, key, phase.ripple.current_a)


def _verdict(ripple: Ripple, dc_v: float, part: Part, bench: Bench) -> tuple[Status, str]:
    peak_v = ripples.peak_v(ripple, part.capacitance_f)
    highest_v = dc_v + peak_v
    text = f"{ripple.describe()} puts ±{peak_v:.3g} V on {dc_v:g} V DC"
    if peak_v > dc_v:
        return "failed", (
            f"{text}, which reverses the part in every cycle, so it may vent. Lower `ripple_a`, "
            "or raise `ripple_hz` or `voltage_v`"
        )
    text += f", so the part's peak is {highest_v:.4g} V"
    most_v = bench.file.safety.max_voltage_v
    if highest_v > most_v:
        return "failed", f"{text}, past safety.max_voltage_v ({most_v:g} V) in {bench.path}"
    if highest_v > part.rated_voltage_v:
        return "warning", (
            f"{text}, above its rated {part.rated_voltage_v:g} V. Makers keep the peak within "
            f"the rating: lower `voltage_v` by {highest_v - part.rated_voltage_v:.2g} V"
        )
    return "ok", f"{text}, within its rated {part.rated_voltage_v:g} V"
