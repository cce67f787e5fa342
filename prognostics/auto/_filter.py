"""The Kalman filter that follows a unit, run on many hypotheses at once."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from prognostics._arrays import Floats, Indices
from prognostics._sampling import normals

_STREAMS = ("level", "pace", "drift")
_SIZE = len(_STREAMS)
_IDENTITY = np.eye(_SIZE)


@dataclass(frozen=True, eq=False)
class Filtered:
    """Arrays run over hypotheses, after readings where they have an entry for each."""

    state: Floats
    covariance: Floats
    levels: Floats
    innovations: Floats
    """From the second reading on: the reading less its prediction."""
    variances: Floats
    """Of the innovations."""

    def errors(self, chosen: Indices) -> Floats:
        """A draw of the last state's error for each chosen hypothesis."""
        sizes = np.sqrt(abs(self.covariance.diagonal(axis1=1, axis2=2)))[:, :, None] + 1e-30
        correlations = self.covariance / (sizes * sizes.swapaxes(1, 2))
        try:
            roots = np.linalg.cholesky(correlations + 1e-6 * _IDENTITY)
        except np.linalg.LinAlgError:  # rounding, after readings that differ by many powers of ten
            roots = _IDENTITY
        roots = (sizes * roots).take(chosen, axis=0)
        return np.asarray(np.einsum("dij,dj->di", roots, _normals()))


@cache
def _normals() -> Floats:
    return np.column_stack([normals("unit", stream) for stream in _STREAMS])


def kalman(
    readings: Floats, reading_var: Floats, transitions: Floats, noise: Floats, prior_var: Floats
) -> Filtered:
    """A reading is the first element of the state plus noise. The state starts at (reading, 1, 0).

    Each step has one transition, and a process `noise` whose last axis runs over hypotheses.
    `prior_var` holds the variances of the second and third element.
    """
    steps, count = reading_var.shape[0] - 1, reading_var.shape[1]
    # The state is kept as one more row of its covariance, so that each product serves both.
    belief = np.zeros((_SIZE + 1, _SIZE, count))
    belief[0, 0], (belief[1, 1], belief[2, 2]) = reading_var[0], prior_var
    belief[-1, 0], belief[-1, 1] = readings[0], 1
    bordered = np.zeros((steps, _SIZE + 1, _SIZE + 1))
    bordered[:, :-1, :-1], bordered[:, -1, -1] = transitions, 1
    levels, (innovations, variances) = np.empty((steps + 1, count)), np.empty((2, steps, count))
    levels[0] = readings[0]
    for k, reading in enumerate(readings[1:].tolist()):
        belief = bordered[k].dot((transitions[k] @ belief).reshape(_SIZE + 1, -1))
        belief = belief.reshape(_SIZE + 1, _SIZE, count)
        belief[:-1] += noise[k]
        variance = np.add(abs(belief[0, 0]), reading_var[k + 1], out=variances[k])
        pulls = belief[:, :1] / variance
        pulls[-1] = -np.subtract(reading, belief[-1, 0], out=innovations[k]) / variance
        belief -= pulls * belief[0]
        levels[k + 1] = belief[-1, 0]
    return Filtered(belief[-1].T, belief[:-1].T, levels, innovations, variances)
