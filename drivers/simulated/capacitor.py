"""How a simulated capacitor behaves and ages. This is pure arithmetic on its own state.

The laws are made to resemble published aging tests. They predict nothing about a real part, and
are not the estimators' models. Each method gives its equations, with these symbols:

    T, V_r       the part's temperature, and its rated voltage
    A(E, T₀)     Arrhenius' factor, exp(E/k (1/T₀ − 1/T)), with T and T₀ in kelvin
    k            Boltzmann's constant
    x            the wear of the oxide, in oxide lives
    r            the share of the reversible loss that has come back at rest
    e, c         the percent of capacitance lost to evaporation, and to corrosion
    s            the wear of the seal, in seal lives
    t_f          the time under voltage that the oxide still remembers

Those from x on are the `Wear`. `Capacitor.age` and `Capacitor.corrode` advance them, and the
capacitance, the ESR, the leakage and the impedance follow from them.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from drivers.protocols import Dc, Ripple, Voltage
from drivers.simulated.circuit import Floats, Ladder
from drivers.simulated.flaws import Flaws

BOLTZMANN_EV_PER_K = 8.617333262e-5

# The activation energy of each process.
EVAPORATION_EV = 0.7
_OXIDE_WEAR_EV = 0.3
_SEAL_EV = 0.23
_LEAKAGE_EV = 0.3

# Wear under voltage and heat.
_OXIDE_LIFE_H = 180.0  # to about 20 % loss, at 1.2 times the rated voltage and 25 °C
_VOLTAGE_EXPONENT = 6.0
_STEADY_PACE = 0.004  # of a square wave's: it is charging and discharging that wears the oxide
_REVERSIBLE_SHARE = 0.25
_RECOVERY_H = 500.0
_RELAPSE_H = 30.0
_EVAPORATION_PCT_PER_H = 10 / 3200  # at 105 °C
_SEAL_LIFE_H = 3300.0  # at 105 °C

# The equivalent circuit.
_LEAD_INDUCTANCE_H = 40e-9
_ARC_TIME_S = 8e-6
_RATED_HZ = 120.0
_CHARGING_HZ = 1.0  # the frequency whose capacitance a charging curve shows
_BRANCH_S = np.geomspace(1.0, 1e5, 6)  # absorption: one equal branch for each decade of time

# Leakage.
_SETTLED_LEAKAGE_CV = 0.001
_UNFORMED_LEAKAGE = 9.0  # in settled leakages, at the moment when a stored part gets voltage
_FORMING_S = 60.0
_UNFORMING_H = 100.0  # without voltage, at 25 °C

# Parts with a defect.
_SHORT_SIEMENS = 20.0
_OPEN_SIEMENS = 1e-7  # the bias resistor of its DAQ input
_OPEN_F = 200e-12

# Damp air, and ripple current.
_DAMP_PCT_PER_H = 2 / 1000  # at 85 °C and 85 %RH with no voltage; twice that at rated voltage
_DAMP_EV = 0.8
_DAMP_EFOLD_PCT = 20.0
_COOLING_K_PER_W = 100.0  # from the core to the air, of 2200 µF at 10 V
_MOST_SELF_HEATING_K = 150.0


def _arrhenius(energy_ev: float, temperature_c: float, reference_c: float) -> float:
    """Return A(E, T₀): how much faster a process runs at this temperature than at the reference."""
    inverse_k = 1 / (reference_c + 273.15) - 1 / (temperature_c + 273.15)
    return math.exp(energy_ev / BOLTZMANN_EV_PER_K * inverse_k)


def _branch_share(rebound: float) -> float:
    """Size an absorption branch, as a share of the main capacitance, for a rebound b.

        share = b / (1.87 − 3.6 b)

    The test of IEC 60384-1 charges for an hour, shorts for 10 s and waits 15 min. By then 1.87
    branches' worth of charge has come back, and has spread over the main capacitance and 3.6
    branches.
    """
    return rebound / (1.87 - 3.6 * rebound)


@dataclass(frozen=True)
class Recording:
    """Measured aging that a capacitor follows in place of the laws here.

    It already holds whatever its own room did to it, so the simulated room adds nothing.
    """

    aging_h: NDArray[np.float64]
    loss_pct: NDArray[np.float64]
    esr_increase_pct: NDArray[np.float64]


@dataclass
class Wear:
    """All that changes in a capacitor, and so all that must outlive the process."""

    volts: float = 0.0  # on the main capacitance
    stress_h: float = 0.0  # its age on a recording's curves
    oxide: float = 0.0  # x
    recovered: float = 0.0  # r
    evaporated_pct: float = 0.0  # e
    seal: float = 0.0  # s
    punctured: bool = False  # the oxide has broken down
    absorbed_v: list[float] = field(default_factory=lambda: [0.0] * _BRANCH_S.size)
    isolated_s: float = 0.0  # the time for which its voltages are yet to be worked out
    formed_s: float = 0.0  # t_f
    corroded_pct: float = 0.0  # c


class Capacitor:
    """One part. It draws its values when new, and its paces of wear, from `rng`."""

    def __init__(
        self,
        nominal_f: float,
        rated_v: float,
        flaws: Flaws,
        rng: np.random.Generator,
        recording: Recording | None = None,
    ) -> None:
        self.wear = Wear()
        self.defect: str | None = None  # "short" or "open"
        self.temperature_c = 25.0
        self.extra_leakage_a = 0.0  # at rated voltage
        self._rated_v = rated_v
        self._flaws = flaws
        self._recording = recording
        # A seed stands for one lot only as long as these draws keep their order.
        self._new_f = 0.965 * nominal_f * rng.lognormal(0, 0.01)
        self._new_esr_ohm = 0.056 * (2200e-6 / nominal_f) ** 0.5 * rng.lognormal(0, 0.03)
        usual_a = _SETTLED_LEAKAGE_CV * nominal_f * rated_v
        leakage_a = usual_a if flaws.leakage_a is None else flaws.leakage_a
        self._new_siemens = leakage_a / rated_v * rng.lognormal(0, 0.1)
        self._oxide_pace = rng.lognormal(0, 0.04)
        self._evaporation_pace = rng.lognormal(0, 0.05)
        self._seal_pace = rng.lognormal(0, 0.012)
        self._puncture_at = rng.uniform(2.3, 2.9)

    def age(self, hours: float, wave: Voltage | None, temperature_c: float) -> None:
        """Let these hours pass at one temperature, under this voltage or with none."""
        if wave is not None or temperature_c > 50:
            self.wear.stress_h += hours
        self._dry_out(hours, temperature_c)
        if wave is None:
            self._rest(hours, temperature_c)
        else:
            self._wear_oxide(hours, wave, temperature_c)

    def _dry_out(self, hours: float, temperature_c: float) -> None:
        """Evaporate the electrolyte, and wear the seal. The part's own paces scale both rates.

        de/dt = A(0.7 eV, 105 °C) · 10 % / 3200 h
        ds/dt = A(0.23 eV, 105 °C) / 3300 h, above 60 °C only
        """
        drying = _arrhenius(EVAPORATION_EV, temperature_c, 105) * self._evaporation_pace
        self.wear.evaporated_pct += hours * _EVAPORATION_PCT_PER_H * drying
        if temperature_c > 60:
            sealing = _arrhenius(_SEAL_EV, temperature_c, 105) * self._seal_pace
            self.wear.seal += hours / _SEAL_LIFE_H * sealing

    def _rest(self, hours: float, temperature_c: float) -> None:
        """With no voltage, some capacitance comes back, and the oxide forgets its forming.

        dr/dt   = (1 − r) / 500 h
        dt_f/dt = −t_f A(0.3 eV, 25 °C) / 100 h
        """
        wear = self.wear
        wear.recovered += (1 - wear.recovered) * -math.expm1(-hours / _RECOVERY_H)
        unforming = _arrhenius(_LEAKAGE_EV, temperature_c, 25) / _UNFORMING_H
        wear.formed_s *= math.exp(-hours * unforming)

    def _wear_oxide(self, hours: float, wave: Voltage, temperature_c: float) -> None:
        """Under voltage the oxide forms and wears, and what came back at rest is lost again.

            dx/dt = w (V / (1.2 V_r))⁶ A(0.3 eV, 25 °C) / 180 h, times the part's own pace
            dr/dt = −r / 30 h

        V is the high level, or 1.15 times the size of a negative low level if that is more. The
        weight w is twice the duty cycle of a square wave, and 0.004 for DC. Above its rated
        voltage, the oxide punctures once x passes the part's own bound, of 2.3 to 2.9.
        """
        wear = self.wear
        wear.formed_s += 3600 * hours
        # Reverse voltage attacks the thin cathode oxide, so it counts for more.
        severity = max(wave.high_v, -1.15 * wave.low_v, 0.0) / (1.2 * self._rated_v)
        pace = severity**_VOLTAGE_EXPONENT * _arrhenius(_OXIDE_WEAR_EV, temperature_c, 25)
        pace *= _STEADY_PACE if isinstance(wave, Dc) else 2 * wave.duty
        wear.oxide += hours / _OXIDE_LIFE_H * pace * self._oxide_pace
        wear.recovered *= math.exp(-hours / _RELAPSE_H)
        if wear.oxide > self._puncture_at and wave.peak_v > self._rated_v:
            wear.punctured = True

    def corrode(self, hours: float, volts: float, air_c: float, humidity_pct: float) -> None:
        """Let water creep in past the seal, at the voltage V and the relative humidity H.

            dc/dt = A(0.8 eV, 85 °C) exp((H − 85 %) / 20 %) (1 + V / V_r) · 2 % / 1000 h

        The part's own pace of evaporation scales it, since both go through the same seal.
        """
        pace = _arrhenius(_DAMP_EV, air_c, 85) * math.exp((humidity_pct - 85) / _DAMP_EFOLD_PCT)
        pace *= (1 + volts / self._rated_v) * self._evaporation_pace
        self.wear.corroded_pct += hours * _DAMP_PCT_PER_H * pace

    def self_heating_k(self, ripple: Ripple) -> float:
        """Find how far a ripple current I takes the core above the air, which is 150 K at most.

            ΔT = I² Re Z · 100 K/W / √size

        The size is the capacitance times V_r, relative to 2200 µF at 10 V. A larger can sheds heat
        better.
        """
        watts = ripple.current_a**2 * self._impedance_at(ripple).real
        size = self._new_f * self._rated_v / (2200e-6 * 10)
        return min(watts * _COOLING_K_PER_W / math.sqrt(size), _MOST_SELF_HEATING_K)

    def ripple_peak_v(self, ripple: Ripple) -> float:
        """Find the peak voltage that a ripple current I adds to the DC: √2 I |Z|."""
        return math.sqrt(2) * ripple.current_a * abs(self._impedance_at(ripple))

    def _impedance_at(self, ripple: Ripple) -> complex:
        return complex(self.impedance_ohm(np.array([ripple.frequency_hz]))[0])

    @property
    def loss_pct(self) -> float:
        """The loss of capacitance L, in percent and 95 at most.

            L = 40 tanh(0.55 (0.15 x + 0.85 x^2.6)) (1 − 0.25 r) + e + c

        A seal that bursts adds 5 more while s goes from 1 to 1.02, and a puncture adds 20.
        """
        wear = self.wear
        if self._recording is not None:
            return self._replayed(self._recording.aging_h, self._recording.loss_pct)
        electrical = 40 * math.tanh(0.55 * (0.15 * wear.oxide + 0.85 * wear.oxide**2.6))
        electrical *= 1 - _REVERSIBLE_SHARE * wear.recovered
        burst_seal = 5.0 * min(max((wear.seal - 1) / 0.02, 0.0), 1.0)
        sound_pct = electrical + wear.evaporated_pct + wear.corroded_pct
        puncture = 20.0 if wear.punctured else 0.0
        return min(sound_pct + burst_seal + puncture, 95.0)

    @property
    def capacitance_f(self) -> float:
        """The capacitance at 120 Hz, with `capacitance_pct_per_c` of the flaws as a.

        C = C_new (1 − L / 100) (1 + a / 100 · (T − 25 °C))
        """
        if self.defect == "open":
            return _OPEN_F
        warmth = 1 + self._flaws.capacitance_pct_per_c / 100 * self._warmer_c
        return self._new_f * (1 - self.loss_pct / 100) * warmth

    @property
    def esr_ohm(self) -> float:
        """The series resistance in the middle of the band, with `esr_pct_per_c` as b.

        ESR  = ESR_new (1 + rise / 100) exp(b / 100 · (T − 25 °C))
        rise = 75 tanh(0.85 x^0.9) + 1.8 e + 4 c
        """
        if self._recording is not None:
            rise = self._replayed(self._recording.aging_h, self._recording.esr_increase_pct)
        else:
            rise = 75 * math.tanh(0.85 * self.wear.oxide**0.9) + 1.8 * self.wear.evaporated_pct
            rise += 4 * self.wear.corroded_pct
        warmth = math.exp(self._flaws.esr_pct_per_c / 100 * self._warmer_c)
        return float(self._new_esr_ohm * (1 + rise / 100) * warmth)

    @property
    def leak_siemens(self) -> float:
        """The conductance G through which the leakage flows.

            G = G_new (1 + L / 10) (1 + 9 / (1 + t_f / 60 s)) A(0.3 eV, 25 °C)

        A puncture makes it 100 times that, and a planted fault adds its own.
        """
        if self.defect is not None:
            return _SHORT_SIEMENS if self.defect == "short" else _OPEN_SIEMENS
        worn = 1 + max(self.loss_pct, 0.0) / 10
        if self.wear.punctured and self._recording is None:
            worn *= 100
        unformed = 1 + _UNFORMED_LEAKAGE / (1 + self.wear.formed_s / _FORMING_S)
        warmth = _arrhenius(_LEAKAGE_EV, self.temperature_c, 25)
        return self._new_siemens * worn * unformed * warmth + self.extra_leakage_a / self._rated_v

    def impedance_ohm(self, frequency_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Find the impedance at each frequency f, with ω = 2πf.

            Z = ESR − R_a / 2 + jω L_leads + R_a / (1 + jω τ_a) + 1 / Y
            Y = jω C (jf / 120 Hz)^(α − 1) + Σ jω C_b / (1 + jω τ_i) + G

        The oxide's arc has the time constant τ_a, and R_a = ESR · min(L / 250, 0.2). The dielectric
        is a constant-phase element with the `phase_exponent` α. Each absorption branch i has the
        capacitance C_b and the time constant τ_i.
        """
        jw = 2j * np.pi * frequency_hz
        # The arc takes its resistance from the ESR, so the mid-band real part stays on the law.
        arc_ohm = self.esr_ohm * min(max(self.loss_pct, 0.0) / 250, 0.2)
        series = self.esr_ohm - arc_ohm / 2 + jw * _LEAD_INDUCTANCE_H
        main = (1j * frequency_hz / _RATED_HZ) ** (self._flaws.phase_exponent - 1)
        branches = (self._branch_f() / (1 + np.outer(jw, _BRANCH_S))).sum(axis=1)
        dielectric = 1 / (jw * (self.capacitance_f * main + branches) + self.leak_siemens)
        return np.asarray(series + arc_ohm / (1 + jw * _ARC_TIME_S) + dielectric, np.complex128)

    def volts_ahead(
        self,
        series_ohm: float,
        wave: Voltage,
        since_start_s: float,
        ahead_s: Floats,
        divider_ohm: float = math.inf,
    ) -> Floats:
        """Find its voltages at these times from now, while `wave` drives it through `series_ohm`.

        The result has a row for the terminals, and then one for each absorption branch. For an
        isolated part, `series_ohm` is infinite. `since_start_s` is how long the wave has run.
        """
        farads = np.array([self._charging_f(), *[self._branch_f()] * _BRANCH_S.size])
        load_siemens = self.leak_siemens + 1 / divider_ohm
        ladder = Ladder(farads, _BRANCH_S, load_siemens, 1 / (series_ohm + self.esr_ohm))
        start_v = np.array([self.wear.volts, *self.wear.absorbed_v])
        return ladder.volts(start_v, wave, since_start_s, ahead_s)

    def charge_to(self, node_v: Floats) -> None:
        """Take on these voltages, which are one column of `volts_ahead`."""
        self.wear.volts, *self.wear.absorbed_v = node_v.tolist()

    def _charging_f(self) -> float:
        """Find the capacitance that slow charging shows, which is more than that at 120 Hz."""
        slower = (_CHARGING_HZ / _RATED_HZ) ** (self._flaws.phase_exponent - 1)
        return float(self.capacitance_f * slower)

    def _branch_f(self) -> float:
        """Find C_b. It is never quite 0, so that a part with no absorption is the same network."""
        return self._charging_f() * max(_branch_share(self._flaws.absorption_pct / 100), 1e-9)

    @property
    def _warmer_c(self) -> float:
        """How far it is above 25 °C. A recording holds its own room's effect, and gets no more."""
        return self.temperature_c - 25 if self._recording is None else 0.0

    def _replayed(self, aging_h: NDArray[np.float64], values: NDArray[np.float64]) -> float:
        """Read a recorded curve at the part's present age."""
        return float(np.interp(self.wear.stress_h, aging_h, values))
