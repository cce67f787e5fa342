"""What a bench with no DAQ cannot see, and what its way of discharging will cost.

It goes by the two settings files alone.
"""

from collections.abc import Iterator

from bench.preflight.findings import Finding
from bench.settings.bench import Bench
from bench.settings.blind_spots import blind_spots
from bench.settings.campaign import Campaign
from bench.settings.discharge import Discharge, Proof
from bench.settings.tray import reads_trays


def judge(campaign: Campaign, bench: Bench) -> Iterator[Finding]:
    """Yield a warning for each blind spot, and a finding on a discharge that no DAQ proves."""
    for sentence in blind_spots(bench):
        yield Finding("cannot see", "bench", "warning", sentence)
    policy = Discharge.of(campaign, bench)
    each_s = policy.before_sweep_s(campaign.sweep.request(1))
    if reads_trays(campaign, bench):
        message = (
            f"before each tray, the operator has to drain every unit for {policy.by_hand_s:.1f} s, "
            f"and then keep them all shorted for {policy.shorted_min} min"
        )
        yield Finding("discharge", "bench", "warning", message)
    elif policy.proof is Proof.SCAN:
        yield Finding("discharge", "bench", "ok", policy.proof.value)
    elif policy.proof is Proof.TIME:
        message = (
            f"from {policy.highest_v:g} V, all units drain for "
            f"{policy.timed_s(len(campaign.units)):.0f} s after each stress, and each for "
            f"{each_s:.0f} s more just before it is measured"
        )
        yield Finding("discharge", "bench", "ok", message)
    elif policy.proof is Proof.OPERATOR:
        message = f"the operator has to drain each unit for {each_s:.0f} s before it is measured"
        if "switch" in bench.instruments:
            message += (
                ". To spare her that, fit a resistor across the source, and give it as "
                "`circuit.bleed_ohm`"
            )
        yield Finding("discharge", "bench", "warning", message)
