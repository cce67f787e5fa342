"""Exact voltages of an RC branch under a square wave."""

import math

import numpy as np
from numpy.typing import NDArray

from drivers.protocols import SquareWave


def wave_volts(wave: SquareWave, since_start_s: NDArray[np.float64]) -> NDArray[np.float64]:
    high = (since_start_s * wave.frequency_hz) % 1.0 < wave.duty
    return np.where(high, wave.high_v, wave.low_v)


def periodic_volts(
    wave: SquareWave, tau_s: float, since_start_s: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The capacitor's voltage once its starting charge is forgotten."""
    period_s = 1 / wave.frequency_hz
    high_s = wave.duty * period_s
    top = math.expm1(-high_s / tau_s) / math.expm1(-period_s / tau_s)
    bottom = top * math.exp((high_s - period_s) / tau_s)
    t = since_start_s % period_s
    charging = t < high_s
    decay = np.exp(-np.where(charging, t, t - high_s) / tau_s)
    share = np.where(charging, 1 - (1 - bottom) * decay, top * decay)
    return wave.low_v + (wave.high_v - wave.low_v) * share
