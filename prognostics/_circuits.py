"""Weighted least squares for circuits whose impedance is a sum of known shapes.

Given its time constants, every circuit here is linear in its other parameters (R, 1/C, L), so it
needs no starting values and has one best answer.
"""

import math
from dataclasses import dataclass

import numpy as np

from prognostics._arrays import Complexes, Floats


def _lengths(columns: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", columns, columns)))


@dataclass(frozen=True)
class Solution:
    """A circuit's fitted parameters, and what they leave unexplained."""

    values: Floats
    residual: Floats
    """The real parts and then the imaginary parts, relative to |Z|."""
    design: Floats
    """A column for each parameter: the impedance that one unit of it adds, in the same form."""

    @property
    def squares(self) -> float:
        return float(self.residual @ self.residual)

    @property
    def variance(self) -> float:
        return self.squares / max(self.design.shape[0] - self.design.shape[1], 1)

    def standard_errors(self) -> Floats:
        """Give √(variance × the diagonal of (X'X)⁻¹), without what the data cannot tell apart."""
        scale = _lengths(self.design)
        scaled = self.design / scale
        sizes, directions = np.linalg.eigh(scaled.T @ scaled)
        kept = sizes > 1e-14 * sizes[-1]
        inverse_diagonal = directions[:, kept] ** 2 @ (1 / sizes[kept])
        return np.asarray(np.sqrt(inverse_diagonal * self.variance) / scale)


class WeightedSpectrum:
    """A spectrum weighted by |Z|, so that milliohms at high frequency count as much as ohms."""

    def __init__(self, frequency_hz: Floats, impedance_ohm: Complexes) -> None:
        self.omega = 2 * np.pi * frequency_hz
        self._weight = 1 / np.abs(impedance_ohm)
        self.target = self.stack(impedance_ohm[:, None])[:, 0]
        s = 1j * self.omega
        self._series = self.stack(np.array([np.ones_like(s), 1 / s, s]).T)

    def stack(self, shapes: Complexes) -> Floats:
        """Weight columns of impedances, and put their real parts above their imaginary ones."""
        weighted = shapes * self._weight[:, None]
        return np.concatenate([weighted.real, weighted.imag])

    def series_design(self, inductance: bool) -> Floats:
        """Give the columns for R, 1/C and, if wanted, L."""
        return self._series if inductance else self._series[:, :2]

    def arcs(self, tau_s: Floats) -> Floats:
        """Give a column for the R of each R ∥ C pair, whose impedance is R / (1 + j ω τ)."""
        turns = self.omega[:, None] * tau_s
        real = self._weight[:, None] / (1 + turns * turns)
        return np.concatenate([real, -turns * real])

    def solve(self, design: Floats) -> Solution:
        scale = _lengths(design)
        values = np.linalg.lstsq(design / scale, self.target, rcond=1e-12)[0] / scale
        return Solution(values, self.target - design @ values, design)

    def best_arc_time_s(self, design: Floats) -> float | None:
        """Find the time constant of the arc that best explains what `design` leaves over.

        It stays inside the band: outside, an arc is just another resistor or capacitor.
        """
        basis = np.linalg.qr(design / _lengths(design))[0]
        left_over = self.target - basis @ (basis.T @ self.target)
        low = np.log(1 / self.omega.max())
        high = np.log(1 / self.omega.min())
        points = max(int(3 * (high - low)), 9)
        for _ in range(6):
            grid = np.linspace(low, high, points)
            arcs = self.arcs(np.exp(grid))
            arcs -= basis @ (basis.T @ arcs)
            gain = left_over @ arcs / np.maximum(_lengths(arcs), 1e-300)
            best = int(np.argmax(gain))
            if gain[best] <= 0:
                return None
            low = grid[max(best - 1, 0)]
            high = grid[min(best + 1, points - 1)]
            points = 13
        return float(np.exp(grid[best]))

    def kramers_kronig_residual(self) -> float:
        """Give the RMS misfit of a ladder of arcs, which follows any linear, causal, steady system.

        This is Boukamp's linear test, with a series capacitor and inductor for blocking parts.
        """
        slowest = float(self.omega.min())
        fastest = float(self.omega.max())
        count = int(min(3 * math.log10(fastest / slowest) + 3, self.omega.size - 3))
        tau_s = 0.5 / fastest * (4 * fastest / slowest) ** (np.arange(count) / max(count - 1, 1))
        design = np.concatenate([self._series, self.arcs(tau_s)], axis=1)
        return float(np.sqrt(2 * self.solve(design).variance))
