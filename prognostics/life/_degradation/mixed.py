"""One path shape fitted to all units at once: a nonlinear mixed-effects model.

    loss_ij = g(rate_i · t_ij, c_i) + ε_ij          ε as in `noise`
    φ_i = (ln rate_i, c_i) = X_i β + b_i            b_i ~ N(0, Σ)

The stress laws are in X and act on the rate alone, so stress only speeds up time. The method is
Lindstrom and Bates's: make each unit's path linear in φ about its present estimate, take β by
generalized least squares and Σ by restricted maximum likelihood (REML), and repeat.

Where a unit's stress changes, t is its cumulative exposure, which depends on the laws' slopes.
Those slopes then follow as further parts of φ, the same for all units and with no random effect.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from prognostics._arrays import Floats
from prognostics.life._degradation.linear import Linear, root_of
from prognostics.life._degradation.lot import Lot
from prognostics.life._degradation.noise import POWERS, Noise
from prognostics.life._degradation.shapes import Shape
from prognostics.life._models._distributions import floats
from prognostics.life._models._lives import NoFitError

_FULL_STEPS = 15
_MOST_ROUNDS = 80
_SETTLED = 0.03  # a change of log-likelihood
_IN_THE_RUNNING = 40.0  # log-likelihood below the best shape's
_HOPELESS = 0.05  # of the further distance to the best shape: a fit that moves less stays behind
_NUDGE = 1e-5
_NO_BEND = "the curves do not show the bend of the {} path"
_MOST_DOUBT = 0.2  # a variance of φ beyond which two derivatives no longer describe a path
_STRAIGHT = 5.0  # a c at which the bend lies far beyond every reading
_OPEN_BEND = 0.7  # a standard error of c at which the bend cannot be told from none
_TRIAL_SLOPES = (-1.0, 0.0, 0.7, 1.4, 2.1, 3.0, 4.0, 5.5, 7.5)


@dataclass(frozen=True)
class PathFit:
    """One shape's fit to a lot, in the lot's scaled numbers."""

    lot: Lot
    shape: Shape
    varying: int
    """1 if units differ in their rate alone, 2 if also in c."""
    model: Linear
    log_likelihoods: Floats
    """The log-likelihood of each unit's readings."""
    noise: Noise
    residuals: Floats
    """Each reading's loss less its unit's path."""
    sensitivity: Floats
    """By unit, part of φ and reading: what a whitened error adds to what the unit says."""

    @property
    def residual(self) -> float:
        """The root mean square of the residuals."""
        return math.sqrt((self.lot.seen * self.residuals**2).sum() / self.lot.seen.sum())

    def influence(self) -> Floats:
        """By unit, reading and part of β: how far β moves if that loss is higher by one."""
        units, readings = self.lot.seen.shape
        one_at_a_time = np.broadcast_to(np.eye(readings)[:, None], (readings, units, readings))
        of_white = self.model.gain @ self.sensitivity
        return floats(np.einsum("npq,jnq->njp", of_white, self.noise.whitened(one_at_a_time)))

    @property
    def free_parameters(self) -> int:
        return len(self.model.beta) + self.varying * (self.varying + 1) // 2 + 4

    @cached_property
    def penalty(self) -> float:
        """Schwarz's (BIC) penalty for the free parameters, in units of log-likelihood."""
        return self.free_parameters * math.log(self.lot.seen.sum()) / 2

    def score(self, design_effect: float = 1.0) -> float:
        """The log-likelihood less the penalty. `shared` explains the design effect."""
        return float(self.log_likelihoods.sum()) / design_effect - self.penalty


def fit_shape(lot: Lot, shape: Shape, rival: float = -math.inf) -> PathFit:
    """Fit one shape, with or without a spread in c, whichever scores better.

    `rival` is the best log-likelihood of the other shapes so far. A fit that lies hopelessly far
    below it gets no weight, so it is not polished.
    """
    fits: list[PathFit] = []
    with np.errstate(all="ignore"):
        units = _start(lot, shape)
        for varying in range(1, shape.size + 1):
            if varying > 1 and len(units) < lot.covariates.shape[1] + 3:
                break
            try:
                if fit := _converge(lot, shape, varying, units, rival):
                    fits.append(fit)
                    units = fit.model.units
            except np.linalg.LinAlgError:
                continue
    if not fits:
        raise NoFitError(f"the {shape.name} path does not settle on these curves")
    best = max(fits, key=PathFit.score)
    if shape.straightens and best.model.covariance[-1, -1] > _OPEN_BEND**2:
        raise NoFitError(_NO_BEND.format(shape.name))
    return best


def _start(lot: Lot, shape: Shape) -> Floats:
    """A first φ for each unit. Where stress changes, each law's slope is tried in turn."""
    if lot.steps is None:
        return _steady_start(lot, shape)[1]
    steps = lot.steps

    def tried(slopes: Floats) -> tuple[float, Floats]:
        own = np.tile(slopes, (len(lot.loss), 1))
        steady = replace(lot, log_time=steps.log_exposure(own), steps=None)
        miss, units = _steady_start(steady, shape)
        return miss, np.column_stack((units, own))

    slopes = np.ones(lot.slopes_within)
    for is_tried in np.eye(slopes.size, dtype=bool):
        trials = [tried(np.where(is_tried, slope, slopes)) for slope in _TRIAL_SLOPES]
        _, units = min(trials, key=lambda trial: trial[0])
        slopes = units[0, shape.size :]
    return units


def _steady_start(lot: Lot, shape: Shape) -> tuple[float, Floats]:
    """For each trial c, every reading gives a rate. Returns the least squared miss, and its φ."""
    loss = np.maximum(lot.loss, 0.01)
    constants = floats(shape.starts)[:, None, None]
    log_rates = np.log(shape.inverse(loss, constants)) - lot.log_time
    usable = np.isfinite(log_rates)
    weights = lot.seen * np.where(usable, loss**2, 1e-9)
    log_rates = np.where(usable, log_rates, -lot.log_time)
    log_rate = (weights * log_rates).sum(axis=-1) / weights.sum(axis=-1)
    trials = np.stack(np.broadcast_arrays(log_rate, constants[..., 0]), axis=-1)[..., : shape.size]
    misses = (lot.seen * (lot.loss - lot.path(shape, trials)) ** 2).sum(axis=(1, 2))
    misses = np.nan_to_num(misses, nan=np.inf)
    return float(misses.min()), trials[misses.argmin()]


def _design(lot: Lot, shape: Shape) -> Floats:
    """The matrix X of each unit. β holds the mean log rate, the laws' slopes, and then any c."""
    count, laws = lot.covariates.shape
    within = lot.slopes_within
    design = np.zeros((count, shape.size + within, laws + shape.size - 1))
    design[:, 0, :laws] = lot.covariates
    design[:, 1 : shape.size, laws:] = 1.0
    design[:, shape.size :, 1 : 1 + within] = np.eye(within)
    return design


def _converge(lot: Lot, shape: Shape, varying: int, units: Floats, rival: float) -> PathFit | None:
    """Repeat Lindstrom and Bates's steps from these φ. Returns None if they do not settle."""
    count, size = units.shape
    design = _design(lot, shape)
    spread = np.zeros((size, size))
    spread[:varying, :varying] = np.diag([0.1, 0.03][:varying])
    path = lot.path(shape, units)
    noise = Noise.first(lot.seen, lot.loss - path)
    heights = []
    doubt = np.zeros((count, size, size))  # of each unit's φ
    for done in range(_MOST_ROUNDS):
        slopes, bends = _derivatives(lot, shape, units, path)
        miss = noise.whitened(lot.loss - path)
        white = noise.whitened(slopes).transpose(1, 0, 2)

        # Boil each unit's readings down to as many independent statements as φ has parts.
        gram = white @ white.mT
        ridge = 1e-9 * np.eye(size) * (gram + 1e-3)
        lower = floats(np.linalg.cholesky(gram + ridge))
        lean = _lean(white, noise.whitened(bends), doubt)
        scores = np.array([np.einsum("nkj,nj->nk", white, miss), lean])
        explained, leaning = np.linalg.solve(lower, scores[..., None])[..., 0]
        said = explained + (units[:, None] @ lower)[:, 0]

        # Solve for β and for each unit's φ.
        model = Linear(lower.mT, said + leaning, design, spread)
        each = noise.log_likelihoods(miss) + (explained**2).sum(axis=1) / 2
        each += model.log_likelihoods(said)
        heights.append(each.sum())
        if not math.isfinite(heights[-1]):
            break
        if shape.straightens and units[:, 1].min() > _STRAIGHT:
            if varying > 1:
                break
            raise NoFitError(_NO_BEND.format(shape.name))

        # Stop when neither the likelihood nor the units still move.
        step = model.units - units
        unrest = max(np.ptp(heights[-3:]), np.einsum("nk,nkl,nl", step, gram, step))
        if done > 3 and unrest < max(_SETTLED, _HOPELESS * (rival - heights[-1] - _IN_THE_RUNNING)):
            sensitivity = floats(np.linalg.solve(lower, white))
            return PathFit(lot, shape, varying, model, each, noise, lot.loss - path, sensitivity)

        # Move the units, the noise and Σ. A search that is circling takes shorter steps.
        circling = done >= _FULL_STEPS
        pace = 0.4 if circling else 1.0
        units, path = _step(lot, shape, units, pace * step, path, slopes, noise)
        doubt = spread - spread @ model.precision @ spread
        unsure = np.einsum("knj,nkl->lnj", slopes, root_of(doubt))
        errors = np.concatenate(([lot.loss - path], unsure))
        noise = noise.refitted(path, errors, np.array([noise.power]) if circling else POWERS)
        spread = spread + pace * (model.better_spread(varying) - spread)
    return None


def _derivatives(lot: Lot, shape: Shape, units: Floats, path: Floats) -> tuple[Floats, Floats]:
    """The first and the second derivatives of each path in φ, whose axes come first."""
    nudges = _NUDGE * np.eye(units.shape[1])[:, None]
    once = lot.path(shape, units + nudges)
    twice = lot.path(shape, units + nudges + nudges[:, None])
    return (once - path) / _NUDGE, (twice - once - once[:, None] + path) / _NUDGE**2


def _lean(slopes: Floats, bends: Floats, doubt: Floats) -> Floats:
    """What a path's curvature adds to a unit's score, averaged over the doubt of its φ.

    Without it the rate of a unit that hardly rises above the noise comes out too high, and with
    the coolest level's rates the activation energy too low.
    """
    size = np.trace(doubt, axis1=1, axis2=2)[:, None, None]
    doubt = doubt / np.maximum(size / _MOST_DOUBT, 1.0)
    products = np.einsum("nkj,lmnj->nklm", slopes, bends)
    own = np.einsum("nlkm,nlm->nk", products, doubt)
    mean = np.einsum("nklm,nlm->nk", products, doubt)
    return floats(-own - mean / 2)


def _step(
    lot: Lot, shape: Shape, units: Floats, step: Floats, path: Floats, slopes: Floats, noise: Noise
) -> tuple[Floats, Floats]:
    """Move each unit's φ, but only as far as its path stays nearly linear. Returns φ and paths."""
    step = step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1.0)
    for _ in range(12):
        change = np.einsum("knj,nk->nj", slopes, step)
        reached = lot.path(shape, units + step)
        error, size = (noise.whitened(np.array([reached - path - change, change])) ** 2).sum(axis=2)
        if (near := error <= 1 + size / 2).all():
            return units + step, reached
        step[~near] /= 2
    return units + step, lot.path(shape, units + step)
