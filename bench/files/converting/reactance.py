"""What physics tells of a spectrum where its file does not: the sign of its reactance."""

import math

import numpy as np

from bench.files.converting.sweeps import Complexes, Recording, sweep_indexes
from bench.files.notation.numbers import Floats

_FEWEST_POINTS = 4
_STRETCHES = 12  # wide enough that noise between neighbours does not count


def agreement(recording: Recording) -> float:
    """Near 1 for a passive part, near -1 if Im Z has the wrong sign, and else near 0.

    By Bode's relation, the slope of ln |Z| against ln f is about the phase over 90°.
    """
    seen = []
    implied = []
    with np.errstate(all="ignore"):
        for part in sweep_indexes(recording)[:100]:
            part = part[np.argsort(recording.frequency_hz[part])]
            log_f = np.log(recording.frequency_hz[part])
            ohm = recording.impedance_ohm[part]
            if part.size < _FEWEST_POINTS:
                continue
            slope = np.angle(ohm) / (math.pi / 2)
            rise = np.cumsum([0, *(np.diff(log_f) * (slope[1:] + slope[:-1]) / 2)])
            ends = np.unique(np.linspace(0, part.size - 1, _STRETCHES + 1).round().astype(int))
            seen += np.diff(np.log(abs(ohm[ends]))).tolist()
            implied += np.diff(rise[ends]).tolist()
        a = np.array(seen)
        b = np.array(implied)
        score = float(2 * (a @ b) / (a @ a + b @ b))
    return score if math.isfinite(score) else 0.0


def with_reactance(recording: Recording) -> Complexes:
    """The impedances with the sign of each reactance, where only its size is known.

    A maker's curves give |Z| and the ESR, so |X| = √(|Z|² - ESR²). A capacitor's X = ωL - 1/(ωC)
    rises through zero once, at the resonance: it is negative below the least |X|, and positive
    above it. That point itself takes the sign that its neighbours' line gives it.
    """
    ohm = recording.impedance_ohm.copy()
    for part in sweep_indexes(recording):
        rising = part[np.argsort(recording.frequency_hz[part], kind="stable")]
        reactance = -abs(ohm[rising].imag)
        least = int(reactance.argmax())
        reactance[least + 1 :] *= -1
        if _is_above_resonance(recording.frequency_hz[rising], reactance, least):
            reactance[least] *= -1
        ohm[rising] = ohm[rising].real + 1j * reactance
    return ohm


def _is_above_resonance(hz: Floats, reactance: Floats, point: int) -> bool:
    """By the two nearest other points, since fX is a straight line against f²."""
    others = sorted(set(range(max(point - 2, 0), min(point + 3, hz.size))) - {point})
    if len(others) < 2:
        return False
    first, second = sorted(others, key=lambda other: abs(other - point))[:2]
    with np.errstate(all="ignore"):
        height = hz * reactance
        slope = (height[second] - height[first]) / (hz[second] ** 2 - hz[first] ** 2)
        return bool(height[first] + slope * (hz[point] ** 2 - hz[first] ** 2) > 0)
