"""Simulated tests of several makers' parts, and their true lives.

It shares no code with the fit.
"""

from dataclasses import dataclass

import numpy as np

KELVIN_PER_EV = 11604.518
LOSS_LIMIT_PCT = 20.0
ESR_LIMIT_PCT = 100.0


def pace(energy_ev, celsius):
    """How many hours at 105 °C one hour stands for."""
    return np.exp(energy_ev * KELVIN_PER_EV * (1 / 378.15 - 1 / (np.asarray(celsius) + 273.15)))


@dataclass(frozen=True)
class Maker:
    """Its typical unit loses `loss_pct` and gains `esr_pct` in 1000 h at 105 °C."""

    loss_pct: float
    energy_ev: float
    esr_pct: float = 5.0
    esr_energy_ev: float = 0.7
    loss_exponent: float = 1.0
    spread: float = 0.2
    correlation: float = 0.6

    def rates(self, rng, units):
        """Each unit's pace of loss and of ESR rise, against the typical unit's."""
        first, second = rng.standard_normal((2, units))
        second = self.correlation * first + np.sqrt(1 - self.correlation**2) * second
        return np.exp(self.spread * first), np.exp(self.spread * second)

    def b_life(self, percent, mission=((1, 55),)):
        """Counted among a million units. `mission` holds pairs of hours and °C."""
        hours, celsius = np.array(mission, float).T
        of_loss, of_esr = self.rates(np.random.default_rng(1), 1_000_000)
        by_loss = 1000 * (LOSS_LIMIT_PCT / self.loss_pct) ** (1 / self.loss_exponent) / of_loss
        by_esr = 1000 * ESR_LIMIT_PCT / self.esr_pct / of_esr
        by_loss /= np.average(pace(self.energy_ev, celsius), weights=hours)
        by_esr /= np.average(pace(self.esr_energy_ev, celsius), weights=hours)
        return float(np.percentile(np.minimum(by_loss, by_esr), percent))

    def readings(self, rng, hours, celsius):
        """One unit's capacitance in µF and ESR in mΩ. `celsius` held up to each of the hours."""
        [of_loss], [of_esr] = self.rates(rng, 1)
        steps = np.diff(hours, prepend=0) / 1000
        aged = of_loss * np.cumsum(steps * pace(self.energy_ev, celsius))
        loss_pct = self.loss_pct * aged**self.loss_exponent
        rise_pct = self.esr_pct * of_esr * np.cumsum(steps * pace(self.esr_energy_ev, celsius))
        capacitance = 1000 * (1 - loss_pct / 100) * (1 + 0.001 * rng.standard_normal(hours.size))
        esr = 40 * (1 + rise_pct / 100) * (1 + 0.01 * rng.standard_normal(hours.size))
        return capacitance, esr


MAKERS = {
    "Alpha": Maker(loss_pct=3.2, energy_ev=0.9, esr_pct=6, esr_energy_ev=0.9),
    "Beta": Maker(loss_pct=3.5, energy_ev=0.6, loss_exponent=0.8),
    "Gamma": Maker(loss_pct=1.5, energy_ev=0.75, esr_pct=14, esr_energy_ev=0.75),
}
"""Beta lasts longest at 125 °C, and Alpha at 55 °C. ESR ends the life of Gamma."""

HOURS = np.linspace(0, 2000, 11)
THREE_OVENS = [np.full(HOURS.size, celsius) for celsius in (85, 105, 125)]
STEPPED = [np.select([HOURS <= 800, HOURS <= 1400], [85, 105], 125)]


def table(makers, rng, ovens=THREE_OVENS, units=8):
    """An aging table as text, with so many units of each maker in each oven."""
    lines = ["unit,maker,temperature_c,aging_h,C (uF),ESR (mOhm)"]
    for name, maker in makers.items():
        for number, celsius in enumerate((each for each in ovens for _ in range(units)), 1):
            rows = zip(celsius, HOURS, *maker.readings(rng, HOURS, celsius), strict=True)
            lines += [f"{name}{number},{name},{t:g},{h:g},{c:.2f},{r:.3f}" for t, h, c, r in rows]
    return "\n".join(lines) + "\n"
