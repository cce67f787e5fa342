"""How a simulated capacitor ages. The laws are the simulator's own, not the estimators'."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.protocols import SquareWave

BOLTZMANN_EV_PER_K = 8.617333262e-5
EVAPORATION_EV = 0.7
_OXIDE_WEAR_EV = 0.3
_SEAL_EV = 0.23

_OXIDE_LIFE_H = 180.0  # to about 20 % loss, at 1.2 times the rated voltage and 25 °C
_VOLTAGE_EXPONENT = 6.0
_REVERSIBLE_SHARE = 0.25
_RECOVERY_H = 500.0
_RELAPSE_H = 30.0
_EVAPORATION_PCT_PER_H = 10 / 3200  # at 105 °C
_SEAL_LIFE_H = 3300.0  # at 105 °C
_LEAD_INDUCTANCE_H = 40e-9
_ARC_TIME_S = 8e-6


def _arrhenius(energy_ev: float, temperature_c: float, reference_c: float) -> float:
    inverse_k = 1 / (reference_c + 273.15) - 1 / (temperature_c + 273.15)
    return math.exp(energy_ev / BOLTZMANN_EV_PER_K * inverse_k)


@dataclass(frozen=True)
class Recording:
    """Measured aging that a capacitor follows in place of the laws here."""

    aging_h: NDArray[np.float64]
    loss_pct: NDArray[np.float64]
    esr_increase_pct: NDArray[np.float64]


@dataclass
class Wear:
    """All that changes in a capacitor, and so all that must outlive the process."""

    volts: float = 0.0
    stress_h: float = 0.0
    oxide: float = 0.0  # in oxide lives
    recovered: float = 0.0  # share of the reversible loss that has come back
    evaporated_pct: float = 0.0
    seal: float = 0.0  # in seal lives
    punctured: bool = False


class Capacitor:
    def __init__(
        self,
        nominal_f: float,
        rated_v: float,
        rng: np.random.Generator,
        recording: Recording | None = None,
    ) -> None:
        self.wear = Wear()
        self.defect: str | None = None  # "short" or "open"
        self._rated_v = rated_v
        self._recording = recording
        self._new_f = 0.965 * nominal_f * rng.lognormal(0, 0.01)
        self._new_esr_ohm = 0.056 * (2200e-6 / nominal_f) ** 0.5 * rng.lognormal(0, 0.03)
        self._new_leak_ohm = 200 / nominal_f * rng.lognormal(0, 0.1)
        self._oxide_pace = rng.lognormal(0, 0.04)
        self._evaporation_pace = rng.lognormal(0, 0.05)
        self._seal_pace = rng.lognormal(0, 0.012)
        self._puncture_at = rng.uniform(2.3, 2.9)

    def age(self, hours: float, wave: SquareWave | None, temperature_c: float) -> None:
        wear = self.wear
        if wave is not None or temperature_c > 50:
            wear.stress_h += hours
        drying = _arrhenius(EVAPORATION_EV, temperature_c, 105) * self._evaporation_pace
        wear.evaporated_pct += hours * _EVAPORATION_PCT_PER_H * drying
        if temperature_c > 60:
            sealing = _arrhenius(_SEAL_EV, temperature_c, 105) * self._seal_pace
            wear.seal += hours / _SEAL_LIFE_H * sealing
        if wave is None:
            wear.recovered += (1 - wear.recovered) * -math.expm1(-hours / _RECOVERY_H)
            return
        # Reverse voltage attacks the thin cathode oxide, so it counts for more.
        severity = max(wave.high_v, -1.15 * wave.low_v, 0.0) / (1.2 * self._rated_v)
        pace = severity**_VOLTAGE_EXPONENT * _arrhenius(_OXIDE_WEAR_EV, temperature_c, 25)
        wear.oxide += hours / _OXIDE_LIFE_H * pace * 2 * wave.duty * self._oxide_pace
        wear.recovered *= math.exp(-hours / _RELAPSE_H)
        wear.punctured |= wear.oxide > self._puncture_at and wave.peak_v > self._rated_v

    @property
    def loss_pct(self) -> float:
        wear = self.wear
        if self._recording is not None:
            return self._replayed(self._recording.aging_h, self._recording.loss_pct)
        electrical = 40 * math.tanh(0.55 * (0.15 * wear.oxide + 0.85 * wear.oxide**2.6))
        electrical *= 1 - _REVERSIBLE_SHARE * wear.recovered
        burst_seal = 5.0 * min(max((wear.seal - 1) / 0.02, 0.0), 1.0)
        return min(electrical + wear.evaporated_pct + burst_seal + 20.0 * wear.punctured, 95.0)

    @property
    def capacitance_f(self) -> float:
        if self.defect == "open":
            return 200e-12
        return self._new_f * (1 - self.loss_pct / 100)

    @property
    def esr_ohm(self) -> float:
        if self._recording is not None:
            rise = self._replayed(self._recording.aging_h, self._recording.esr_increase_pct)
        else:
            rise = 75 * math.tanh(0.85 * self.wear.oxide**0.9) + 1.8 * self.wear.evaporated_pct
        return float(self._new_esr_ohm * (1 + rise / 100))

    @property
    def leak_ohm(self) -> float:
        if self.defect is not None:
            return 0.05 if self.defect == "short" else 1e10
        punctured = self.wear.punctured and self._recording is None
        return self._new_leak_ohm / (1 + max(self.loss_pct, 0.0) / 10) / (20 if punctured else 1)

    def impedance_ohm(self, frequency_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        s = 2j * np.pi * frequency_hz
        # The arc takes its resistance from the ESR, so the mid-band real part stays on the law.
        arc_ohm = self.esr_ohm * min(max(self.loss_pct, 0.0) / 250, 0.2)
        series = self.esr_ohm - arc_ohm / 2 + s * _LEAD_INDUCTANCE_H
        dielectric = 1 / (s * self.capacitance_f + 1 / self.leak_ohm)
        return np.asarray(series + arc_ohm / (1 + s * _ARC_TIME_S) + dielectric, np.complex128)

    def _replayed(self, aging_h: NDArray[np.float64], values: NDArray[np.float64]) -> float:
        return float(np.interp(self.wear.stress_h, aging_h, values))
