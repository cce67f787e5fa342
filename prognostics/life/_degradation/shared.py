"""An error that all units of one characterization share, such as that of a warm room on the ESR.

The fit in `mixed` takes each unit's errors as independent of the others'. A shared error does not
average out over the units, so left alone it would pass for aging, or for a bend in the path. It is
found by an analysis of variance of the residuals z, each in standard deviations of its reading:

    B = Σ_k n_k · z̄_k² / f          between the characterizations k, each of n_k units
    W = Σ (z − z̄_k)² / g            within them
    τ² = (B − W) / n̄                 the variance that is shared

f and g are the degrees of freedom that the fit leaves. Where B exceeds W by more than chance,

- the covariance of β gains τ² · Σ_k a_k a_kᵀ, where a_k is how far β moves when characterization k
  is off by one standard deviation. The baseline counts as one of them;
- the shapes' log-likelihoods are divided by the design effect B / (W + τ²), since the readings
  hold that much less information than their number suggests.

Units share a characterization if they had the same stress and were read at the same age.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._degradation.mixed import PathFit
from prognostics.life._degradation.screening import Curve
from prognostics.life._models._distributions import floats

_BY_CHANCE = 0.01  # the p-value of both tests here
_MEDIAN_TO_DEVIATION = 1.4826  # of normal errors' sizes


@dataclass(frozen=True)
class SharedError:
    """The size of the error that units share. The defaults stand for none."""

    deviation: float = 0.0
    """τ, in standard deviations of a reading."""
    freedom: int = 1
    """The degrees of freedom with which it was estimated."""
    design_effect: float = 1.0


def shared_error_of(fit: PathFit) -> SharedError:
    """Estimate it from the residuals of a fit. It is zero unless they show it clearly."""
    lot = fit.lot
    is_seen = lot.seen > 0
    which = lot.characterization[is_seen]
    scores = (fit.residuals * fit.noise.scale)[is_seen]
    counts = np.bincount(which)
    means = np.bincount(which, scores) / counts
    batches = int(lot.batch.max()) + 1
    between_freedom = counts.size - batches - (fit.shape.size - 1) - lot.slopes_within
    within_freedom = scores.size - counts.size - (len(lot.batch) - batches) * fit.varying
    if between_freedom < 1 or within_freedom < 1:
        return SharedError()
    between = float(counts @ means**2) / between_freedom
    within = float(np.square(scores - means[which]).sum()) / within_freedom + 1e-12
    if special.fdtrc(between_freedom, within_freedom, between / within) > _BY_CHANCE:
        return SharedError()
    variance = (between - within) / float(counts.mean())
    return SharedError(math.sqrt(variance), between_freedom, between / (within + variance))


def covariance_from(shared: SharedError, fit: PathFit) -> Floats:
    """What the shared error adds to the covariance of this fit's β."""
    lot = fit.lot
    size = fit.model.beta.size
    if not shared.deviation:
        return np.zeros((size, size))
    is_seen = lot.seen > 0
    deviations = lot.seen / np.where(is_seen, fit.noise.scale, 1.0)
    influence = fit.influence()
    moves = np.zeros((lot.characterization.max() + 1, size))
    np.add.at(moves, lot.characterization, influence * deviations[..., None])
    # A baseline's error shifts all of a unit's losses, and is as large as that of its first.
    baseline_moves = np.zeros((lot.batch.max() + 1, size))
    np.add.at(baseline_moves, lot.batch, influence.sum(axis=1) * deviations[:, :1])
    return floats(shared.deviation**2 * (moves.T @ moves + baseline_moves.T @ baseline_moves))


def rises_beyond_shared_error(curves: Sequence[Curve]) -> bool:
    """Whether the units' mean loss rises by more than it jumps about from one reading to the next.

    A mean that rises at every reading counts, since a few points of a bent path look rough too.
    """
    readings = int(np.median([curve.loss.size for curve in curves]))
    losses = [curve.loss[:readings] for curve in curves if curve.loss.size >= readings]
    means = np.append(0.0, np.mean(losses, axis=0))
    if readings < 2 or (np.diff(means) > 0).all():
        return True
    roughness = _MEDIAN_TO_DEVIATION * np.median(np.abs(np.diff(means, 2))) / math.sqrt(6)
    order = np.arange(means.size) - readings / 2
    rise = order @ means / np.linalg.norm(order)
    return bool(rise > -special.stdtrit(readings - 1, _BY_CHANCE) * roughness)
