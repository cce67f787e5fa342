"""Says which ripple each position gets, and what voltage that puts on a part. It does no I/O."""

import math
from collections.abc import Iterable

from bench.settings.campaign import Campaign
from bench.settings.loads import Load
from drivers.protocols import Ripple

_USUAL_TAN_DELTA = 0.1  # at 120 Hz. It gives the ESR, which no setting states
_WORN_SHARE = 0.5  # of its nominal capacitance, that a part under test may have come down to


def ripples_of(loads: Iterable[Load], phase: int) -> dict[int, Ripple]:
    """The ripple at each position in the phase of this index. Units with none are left out."""
    return {
        position: ripple
        for load in loads
        if (ripple := load.campaign.phases[phase].ripple)
        for position in load.units.values()
    }


def peak_v(ripple: Ripple, capacitance_f: float) -> float:
    """By how much a sine of this current takes such a part above its DC, and below it.

    The peak is √2 · I · √(X² + ESR²), where I is the rms current and X = 1 / (2π f C). The ESR is
    that of a part with a usual tan δ at 120 Hz.
    """
    reactance_ohm = 1 / (2 * math.pi * ripple.frequency_hz * capacitance_f)
    esr_ohm = _USUAL_TAN_DELTA / (2 * math.pi * 120 * capacitance_f)
    return math.sqrt(2) * ripple.current_a * math.hypot(reactance_ohm, esr_ohm)


def worn_peak_v(campaign: Campaign) -> float:
    """The most that any ripple of the campaign may add to the DC, also on a worn part."""
    peaks_v = (
        peak_v(phase.ripple, _WORN_SHARE * own.part.capacitance_f)
        for own, _ in campaign.cohorts(campaign.units)
        for phase in own.phases
        if phase.ripple
    )
    return max(peaks_v, default=0.0)
