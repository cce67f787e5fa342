"""Says how a bench knows that a unit is discharged, and how long it has to drain for that.

It does no I/O: `rig` carries out what is decided here.

Where nothing measures the voltage, the times come from an RC discharge. A part of capacitance C at
the voltage V drains through R down to `discharged_v` in

    t = R · C · ln(V / discharged_v)

C is taken as twice the nominal capacitance, and the logarithm as at least 1.
"""

import math
from dataclasses import dataclass
from enum import Enum

from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.measuring import sweep_seconds
from drivers.protocols import SweepRequest

WORST_RELEASE = 0.05
"""A part with 15 % absorption gives back this share of its stress for each e-fold of time."""
_LARGEST_PART = 2.0  # in nominal capacitances: its tolerance, and what its dielectric absorbs
ON_CLIP_S = 15.0
"""For how long a unit of a tray may be off its shorting bar."""
_SWITCHING_S = 2.0  # from the end of the drain until the analyzer starts


class Proof(Enum):
    """What shows that a unit may meet the analyzer. A bench uses the first that it can."""

    DAQ = "measured by the DAQ"
    SCAN = "measured by the scanning meter"
    NO_SOURCE = "not checked, since the bench has no source"
    TIME = "timed, and not measured"
    OPERATOR = "confirmed by the operator, and not measured"

    @property
    def is_measured(self) -> bool:
        """Whether an instrument sees each unit's voltage."""
        return self in (Proof.DAQ, Proof.SCAN)


def proof_of(bench: Bench) -> Proof:
    """The best proof of discharge that this bench can give."""
    if "daq" in bench.instruments:
        return Proof.DAQ
    if bench.scans:
        return Proof.SCAN
    if not bench.sources:
        return Proof.NO_SOURCE
    if "switch" in bench.instruments and bench.bleed_ohm is not None:
        return Proof.TIME
    return Proof.OPERATOR


@dataclass(frozen=True)
class Discharge:
    """How one campaign's units are discharged on one bench, by its largest part and voltage."""

    proof: Proof
    capacitance_f: float
    highest_v: float
    discharged_v: float
    resistance_ohm: float
    bleed_ohm: float | None
    """None if nothing is known to drain the units once their source is off."""

    @classmethod
    def of(cls, campaign: Campaign, bench: Bench) -> "Discharge":
        """The policy for this campaign on this bench.

        The rated voltage counts even if it is never applied, since a part may arrive charged.
        """
        cohorts = [own for own, _ in campaign.cohorts(campaign.units)]
        rated_v = [own.part.rated_voltage_v for own in cohorts]
        peaks_v = [each.voltage.peak_v for own in cohorts for each in own.phases if each.voltage]
        return cls(
            proof=proof_of(bench),
            capacitance_f=max(own.part.capacitance_f for own in cohorts),
            highest_v=max(rated_v + peaks_v),
            discharged_v=bench.file.safety.discharged_v,
            resistance_ohm=bench.file.circuit.resistance_ohm,
            bleed_ohm=bench.bleed_ohm,
        )

    def time_constant_s(self, units: int = 1) -> float:
        """The time constant of so many units, each with its own resistor, that share the bleed."""
        return self.capacitance_f * (self.resistance_ohm + units * (self.bleed_ohm or 0.0))

    def timed_s(self, units: int = 1) -> float:
        """How long so many units take to be surely discharged. They may climb again later."""
        return _LARGEST_PART * self.time_constant_s(units) * self._time_constants

    def before_sweep_s(self, request: SweepRequest) -> float:
        """For how long one unit drains just before a sweep, where nothing measures it.

        An isolated unit climbs again as its dielectric gives back charge. After draining for t,
        it gains at most `WORST_RELEASE` · V · s / t in a sweep of s seconds.
        """
        main_s = self.by_hand_s if self.proof is Proof.OPERATOR else self.timed_s()
        sweep_s = sweep_seconds(request) + _SWITCHING_S
        absorption_s = WORST_RELEASE * self.highest_v * sweep_s / self.discharged_v
        return math.ceil(main_s + absorption_s)

    @property
    def by_hand_s(self) -> float:
        """How long one unit takes to discharge through a resistor that the operator holds."""
        return _LARGEST_PART * self.capacitance_f * self.resistance_ohm * self._time_constants

    @property
    def shorted_min(self) -> int:
        """For how long a tray then stays shorted, so that no unit climbs too far on the clip."""
        return math.ceil(WORST_RELEASE * self.highest_v * ON_CLIP_S / self.discharged_v / 60)

    @property
    def _time_constants(self) -> float:
        """How many time constants it takes from the highest voltage down to `discharged_v`."""
        return math.log(max(self.highest_v / self.discharged_v, math.e))
