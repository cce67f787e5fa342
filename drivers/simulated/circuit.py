"""The exact voltages of a capacitor and its absorption branches, when it is driven or isolated.

This is pure arithmetic. Let v be the voltage of each node, C the diagonal matrix of their
capacitances, and G their matrix of conductances. The source's voltage u(t) reaches node 0 through
the conductance g. With e₀ as the vector that picks that node,

    C dv/dt = −G v + g u(t) e₀

The matrix C^(−½) G C^(−½) is symmetric, so it is Q Λ Qᵀ with real rates λ on the diagonal of Λ. In
the modes m = Qᵀ C^½ v, the network falls apart into single RC circuits:

    dm/dt = λ (k u(t) − m),  with the gain k = g (Qᵀ C^(−½) e₀) / λ
    m(t)  = k p(t) + (m(0) − k p(0)) exp(−λt)

Here p(t) is what an RC circuit of the rate λ settles to under u(t). No time steps are taken, so a
month costs as little as a second.
"""

import numpy as np
from numpy.typing import NDArray

from drivers.protocols import Dc, SquareWave, Voltage

Floats = NDArray[np.float64]

_SLOWEST_RATE = 1e-15  # per second; with no leak, one mode would never decay
_LARGEST_EXPONENT = 100.0  # by then, a decay is over


def wave_volts(wave: Voltage, since_start_s: Floats) -> Floats:
    """Find the source's voltage u at these times. Each period begins with the high level."""
    if isinstance(wave, Dc):
        return np.full(since_start_s.shape, wave.voltage_v)
    high = (since_start_s * wave.frequency_hz) % 1.0 < wave.duty
    return np.where(high, wave.high_v, wave.low_v)


class Ladder:
    """The network, split into its modes.

    Node 0 is the main capacitance, which has the leak and the source. Each other node hangs on it
    through the resistor that gives it its time constant in `branch_s`.
    """

    def __init__(
        self, farads: Floats, branch_s: Floats, leak_siemens: float, source_siemens: float
    ) -> None:
        links = farads[1:] / branch_s
        siemens = np.diag([links.sum() + leak_siemens + source_siemens, *links])
        siemens[0, 1:] = siemens[1:, 0] = -links
        root = np.sqrt(farads)
        rates, modes = np.linalg.eigh(siemens / root / root[:, None])
        self._rates = np.maximum(rates, _SLOWEST_RATE)[:, None]
        self._to_modes = modes.T * root
        self._to_nodes = modes / root[:, None]
        self._gains = self._to_nodes[:1].T * source_siemens / self._rates

    def volts(
        self, start_v: Floats, wave: Voltage, since_start_s: float, ahead_s: Floats
    ) -> Floats:
        """Find the voltages from `start_v` on: a row for each node, a column for each time."""
        if isinstance(wave, Dc):
            settled_now = self._gains * wave.voltage_v
            settled_ahead = settled_now
        else:
            times_s = since_start_s + np.concatenate(([0.0], ahead_s))
            settled = self._gains * self._periodic(wave, times_s)
            settled_now = settled[:, :1]
            settled_ahead = settled[:, 1:]
        surplus = (self._to_modes @ start_v)[:, None] - settled_now
        # A fast clock asks for moments just past, and a mode must not grow backwards.
        decay = np.exp(-np.minimum(self._rates * np.maximum(ahead_s, 0.0), _LARGEST_EXPONENT))
        return np.asarray(self._to_nodes @ (settled_ahead + surplus * decay))

    def _periodic(self, wave: SquareWave, since_start_s: Floats) -> Floats:
        """Find p(t) for each mode under a square wave with the period P, which is high for H.

        As a share of the way from the low level to the high one, it moves between

            top    = (1 − exp(−λH)) / (1 − exp(−λP))
            bottom = top · exp(−λ (P − H))

        It rises as 1 + (bottom − 1) exp(−λt) after a rising edge, and falls as top · exp(−λt)
        after a falling one.
        """
        rates = self._rates
        period_s = 1 / wave.frequency_hz
        high_s = wave.duty * period_s
        top = np.expm1(-high_s * rates) / np.expm1(-period_s * rates)
        bottom = top * np.exp((high_s - period_s) * rates)
        in_period_s = since_start_s % period_s
        charging = in_period_s < high_s
        since_edge_s = np.where(charging, in_period_s, in_period_s - high_s)
        decay = np.exp(-np.minimum(since_edge_s * rates, _LARGEST_EXPONENT))
        share = np.where(charging, 1 + (bottom - 1) * decay, top * decay)
        return np.asarray(wave.low_v + (wave.high_v - wave.low_v) * share)
