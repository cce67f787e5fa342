"""Whether a spectrum, as read, could have come from a real part."""

import math

import numpy as np

from bench.files.spectra._sweeps import Recording, sweep_indexes

_FEWEST_POINTS = 4
_STRETCHES = 12  # wide enough that noise between neighbours does not count


def agreement(recording: Recording) -> float:
    """Near 1 for a passive part, near -1 if Im Z has the wrong sign, and else near 0.

    By Bode's relation, the slope of ln |Z| against ln f is about the phase over 90°.
    """
    seen, implied = [], []
    with np.errstate(all="ignore"):
        for part in sweep_indexes(recording)[:100]:
            part = part[np.argsort(recording.frequency_hz[part])]
            log_f, ohm = np.log(recording.frequency_hz[part]), recording.impedance_ohm[part]
            if part.size < _FEWEST_POINTS:
                continue
            slope = np.angle(ohm) / (math.pi / 2)
            rise = np.cumsum([0, *(np.diff(log_f) * (slope[1:] + slope[:-1]) / 2)])
            ends = np.unique(np.linspace(0, part.size - 1, _STRETCHES + 1).round().astype(int))
            seen += np.diff(np.log(abs(ohm[ends]))).tolist()
            implied += np.diff(rise[ends]).tolist()
        a, b = np.array(seen), np.array(implied)
        score = float(2 * (a @ b) / (a @ a + b @ b))
    return score if math.isfinite(score) else 0.0
