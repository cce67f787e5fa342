"""Failure times under stress that may change in steps, fitted by cumulative exposure.

A unit's exposure τ(t) is as in `_profiles`, and its log at failure has a location and a scale:

    F(t) = G(z)          z = k · ln τ(t) − ln Σ_j τ_j(end)^k + ln m

G is the family's standard distribution, and k = 1/σ is Weibull's shape. The sum is over all units
to the end of their tests, so for a Weibull m is the expected number of failures. That makes
(ln m, ln k, slopes) nearly independent, however few units failed.

The estimate is that of maximum likelihood. The draws are from the posterior, by importance
sampling, under Jeffreys' prior for a count (m^−½) and very wide priors for the rest.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._fits._maximum import Estimate, mapped, reach_of
from prognostics.life._fits._results import Fit
from prognostics.life._models._distributions import Distribution, floats
from prognostics.life._models._families import FAMILIES, Family, exp, fixed_slope
from prognostics.life._models._lives import Lives, NoFitError, need_failures
from prognostics.life._stress._drawn import DRAWS, FAR, DrawnLife, bounded
from prognostics.life._stress._laws import Stress
from prognostics.life._stress._profiles import Condition, Pace, StressProfile, need_levels

_WIDE_LOG_SHAPE = 3.0  # the priors' standard deviations
_WIDE_SLOPE = 15.0
_MOST_SHAPE = 50.0  # beyond it, the failures show no scatter at all
_PROPOSAL_FREEDOM = 5
_CELLS_AT_ONCE = 2_000_000


class _Likelihood:
    """The likelihood of a vector (ln m, ln k unless it is given, slopes), for rows of them."""

    def __init__(
        self,
        lives: Lives,
        histories: Sequence[StressProfile],
        pace: Pace,
        family: Family,
        shape: float | None,
    ) -> None:
        self.pace = pace
        self.family = family
        self.shape = shape
        counts: dict[tuple[StressProfile, float, float], float] = {}
        for history, lower, upper, count in zip(
            histories, lives.lower, lives.upper, lives.count, strict=True
        ):
            if lower > 0 or upper < math.inf:
                counts[history, lower, upper] = counts.get((history, lower, upper), 0.0) + count
        own = [history for history, _, _ in counts]
        self._lives = Lives(*floats([(*key[1:], count) for key, count in counts.items()]).T)
        most_steps = max(len(history.steps) for history in own)
        self._x = np.zeros((len(own), most_steps, len(pace.spans)))
        self._known = np.zeros((len(own), most_steps))
        self._to_lower = np.zeros_like(self._known)
        self._to_end = np.zeros_like(self._known)
        ends = np.where(self._lives.failed, self._lives.upper, self._lives.lower)
        for row, history in enumerate(own):
            steps = np.s_[row, : len(history.steps)]
            self._x[steps], self._known[steps] = pace.terms(history)
            self._to_lower[steps] = history.time_in_steps(self._lives.lower[row])
            self._to_end[steps] = history.time_in_steps(ends[row])
        self._last_step = np.count_nonzero(self._to_end, axis=1) - 1

    def shapes(self, vectors: Floats) -> Floats:
        if self.shape is None:
            return np.exp(vectors[:, 1])
        return np.full(len(vectors), self.shape)

    def slopes(self, vectors: Floats) -> Floats:
        return vectors[:, 1 + (self.shape is None) :]

    def log_prior(self, vectors: Floats) -> Floats:
        """The log prior density of the shape and the slopes, without its constant."""
        log_prior = -np.square(self.slopes(vectors) / _WIDE_SLOPE).sum(axis=1) / 2
        if self.shape is None:
            log_prior -= np.square(vectors[:, 1] / _WIDE_LOG_SHAPE) / 2
        return floats(log_prior)

    def at(self, vectors: Floats) -> tuple[Floats, Floats]:
        """For each vector, the log-likelihood and the location of the log exposure at failure."""
        pieces = 1 + len(vectors) * self._known.size // _CELLS_AT_ONCE
        with np.errstate(all="ignore"):
            found = [self._at(piece) for piece in np.array_split(vectors, pieces)]
        heights, locations = np.concatenate(found, axis=1)
        return np.where(np.isfinite(heights), heights, -np.inf), locations

    def _at(self, vectors: Floats) -> tuple[Floats, Floats]:
        lives = self._lives
        standard = self.family.standard
        shape = self.shapes(vectors)[:, None]
        log_paces = np.einsum("dl,nkl->dnk", self.slopes(vectors), self._x) + self._known
        paces = np.exp(log_paces)
        log_lower = np.log((paces * self._to_lower).sum(axis=2))
        log_end = np.log((paces * self._to_end).sum(axis=2))
        total = np.logaddexp.reduce(shape * log_end + np.log(lives.count), axis=1, keepdims=True)
        location = (total - vectors[:, :1]) / shape
        z_end = shape * (log_end - location)

        terms = standard.log_survival(z_end)[0]
        within = lives.failed & ~lives.exact
        z_lower = shape * (log_lower[:, within] - location)
        terms[:, within] = standard.log_between(z_lower, z_end[:, within])
        exact = np.flatnonzero(lives.exact)
        log_z_rate = np.log(shape) + log_paces[:, exact, self._last_step[exact]] - log_end[:, exact]
        terms[:, exact] = standard.log_density(z_end[:, exact])[0] + log_z_rate
        return terms @ lives.count, location[:, 0]


class ExposureFit(DrawnLife):
    """Lives fitted by cumulative exposure, as `fit_exposure` makes them.

    It answers what an `AcceleratedFit` does, but checks neither the shape nor the laws.
    """

    shape_check = None
    law_check = None

    def __init__(self, likelihood: _Likelihood, failures: int, confidence: float) -> None:
        self._likelihood = likelihood
        self.confidence = confidence
        self.name = likelihood.family.name
        self.stresses = likelihood.pace.stresses
        best, covariance = _maximum(likelihood, failures)
        # The estimate is the first row, and the draws follow it.
        vectors = np.vstack((best, _posterior_draws(likelihood, best, covariance)))
        heights, self._locations = likelihood.at(vectors)
        self._shapes = likelihood.shapes(vectors)
        self._slopes = likelihood.slopes(vectors)
        self.log_likelihood = float(heights[0])
        self.free_parameters = best.size
        self.aic = 2 * best.size - 2 * self.log_likelihood

    @cached_property
    def constants(self) -> dict[str, Estimate]:
        """Each law's constant, by the name of its stress."""
        found = {s.name: Estimate(*[s.assumed or 0.0] * 3) for s in self.stresses}
        for index, (name, span) in enumerate(self._likelihood.pace.spans.items()):
            found[name] = self._bounded(self._slopes[:, index] / span)
        return found

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """The intercept of log life, and the shape or sigma that all levels share."""
        intercept = self._locations - self._likelihood.pace.log_at_origin(self._slopes)
        return {"intercept": self._bounded(intercept)} | self._spread()

    def at(self, condition: Condition) -> Fit:
        """Life under one condition."""
        location = self._bounded(self._locations_at(condition))
        parameters = (
            {"mu": location} if self.name == "lognormal" else {"scale": mapped(location, exp)}
        )
        return _FitAt(self, condition, parameters | self._spread())

    def as_tested(self, condition: Mapping[str, float]) -> Fit:
        return self.at(condition)

    def distribution(self, condition: Condition) -> Distribution:
        location = float(self._locations_at(condition)[0])
        return self._likelihood.family.build(location, 1 / float(self._shapes[0]))

    def mean_life(self, condition: Condition) -> Estimate:
        standard = self._likelihood.family.standard
        above = floats([standard.log_mean(1 / shape)[0] for shape in self._shapes])
        return mapped(self._bounded(self._locations_at(condition) + above), exp)

    def log_lives(self, scores: Floats, condition: Condition) -> Floats:
        z = self._likelihood.family.standard.z_at(special.ndtr(scores))
        return floats(self._locations_at(condition)[0] + z / self._shapes[0])

    def drawn_log_lives(self, score: float, condition: Condition) -> Floats:
        z = self._likelihood.family.standard.z_at(special.ndtr(score))
        return floats(np.clip(self._locations_at(condition) + z / self._shapes, -FAR, FAR)[1:])

    def _locations_at(self, condition: Condition) -> Floats:
        return floats(self._locations - self._likelihood.pace.log_at(self._slopes, condition))

    def _spread(self) -> dict[str, Estimate]:
        if self.name == "exponential":
            return {}
        if self.name == "weibull":
            return {"shape": self._bounded(self._shapes)}
        return {"sigma": self._bounded(1 / self._shapes)}

    def _bounded(self, estimate_and_draws: Floats) -> Estimate:
        return bounded(estimate_and_draws[0], estimate_and_draws[1:], self.confidence)


class _FitAt(Fit):
    """An `ExposureFit` under one condition."""

    def __init__(
        self, model: ExposureFit, condition: Condition, parameters: dict[str, Estimate]
    ) -> None:
        distribution = model.distribution(condition)
        super().__init__(
            model.name, distribution, model.log_likelihood, model.free_parameters, None
        )
        self._model = model
        self._condition = condition
        self._own_parameters = parameters

    def mean_life(self) -> Estimate:
        return self._model.mean_life(self._condition)

    def _parameters(self) -> dict[str, Estimate]:
        return self._own_parameters

    def _quantile(self, fraction: float) -> Estimate:
        return self._model.b_life(100 * fraction, self._condition)

    def _reliability(self, time: float) -> Estimate:
        return self._model.reliability(time, self._condition)


def fit_exposure(
    lives: Lives,
    stresses: Sequence[Stress],
    histories: Sequence[StressProfile],
    distribution: str = "weibull",
    *,
    shape: float | None = None,
    confidence: float = 0.9,
) -> ExposureFit:
    """Fit lives that each have a history of stress. The stresses' own `values` are not used.

    Raises NoFitError, with the reason, where the data cannot determine the laws.
    """
    reach_of(confidence)
    if distribution not in ("weibull", "lognormal", "exponential"):
        raise ValueError("stress scales a weibull, a lognormal or an exponential life, no other")
    if any(stress.law == "ramp" for stress in stresses):
        raise ValueError("a ramp needs one rate of rise for each unit, and not steps")
    family = FAMILIES[distribution]
    shape = fixed_slope(family, shape)
    need_failures(lives, 1, "a life")
    failing = _failing_steps(lives, histories)
    only = "units failed only"
    need_levels(stresses, histories, failing, what="life", only=only, evidence="failures")
    pace = Pace(stresses, histories)
    need_failures(
        lives, len(pace.spans) + 1 + (shape is None), "the life, its scatter and the laws"
    )
    likelihood = _Likelihood(lives, histories, pace, family, shape)
    return ExposureFit(likelihood, lives.failures, confidence)


def _failing_steps(lives: Lives, histories: Sequence[StressProfile]) -> list[Mapping[str, float]]:
    """For each row that failed, the levels of stress at which it was found so."""
    return [
        history.steps[int(np.searchsorted(history.starts, upper * (1 - 1e-4))) - 1]
        for history, upper in zip(histories, lives.upper, strict=True)
        if upper < math.inf
    ]


def _maximum(likelihood: _Likelihood, failures: int) -> tuple[Floats, Floats]:
    """The best vector, and a first guess at its covariance."""
    from scipy.optimize import minimize

    start = [math.log(failures)]
    if likelihood.shape is None:
        start.append(0.5)
    start += [1.0] * len(likelihood.pace.spans)

    def cost(vector: Floats) -> float:
        # A trace of the prior keeps the search from leaving where the likelihood is flat.
        height = likelihood.at(vector[None])[0] + likelihood.log_prior(vector[None]) / 1000
        return min(-float(height[0]), 1e30)

    best = floats(minimize(cost, start, method="BFGS").x)
    if likelihood.shape is None and likelihood.shapes(best[None])[0] > _MOST_SHAPE:
        raise NoFitError(
            "the laws can pass through every failure with no scatter at all, so the data do not "
            "determine them; that takes more failures, or inspections closer together"
        )
    nudge = 1e-3
    moves = nudge * np.eye(best.size)
    curvature = np.zeros((best.size, best.size))
    for first, second in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        vectors = (best + first * moves + second * moves[:, None]).reshape(-1, best.size)
        heights = likelihood.at(vectors)[0] + likelihood.log_prior(vectors)
        curvature -= first * second * heights.reshape(curvature.shape) / (2 * nudge) ** 2
    if not np.isfinite(curvature).all():
        raise NoFitError("the likelihood has no clear maximum for these data")
    sizes, axes = np.linalg.eigh(curvature)
    return best, floats(axes / np.maximum(sizes, _WIDE_SLOPE**-2) @ axes.T)


def _posterior_draws(likelihood: _Likelihood, mean: Floats, covariance: Floats) -> Floats:
    """Resamples Student's t by the importance weights, after twice moving it onto the posterior."""
    rng = np.random.default_rng(0)
    freedom = _PROPOSAL_FREEDOM
    for count in (DRAWS // 2, DRAWS // 2, 2 * DRAWS):
        student = rng.standard_normal((count, mean.size))
        student /= np.sqrt(rng.chisquare(freedom, (count, 1)) / freedom)
        vectors = mean + student @ np.linalg.cholesky(covariance).T
        log_proposal = -(freedom + mean.size) / 2 * np.log1p((student**2).sum(axis=1) / freedom)
        log_posterior = (
            likelihood.at(vectors)[0] + likelihood.log_prior(vectors) + vectors[:, 0] / 2
        )
        weights = special.softmax(log_posterior - log_proposal)
        mean = weights @ vectors
        spread = (weights * (vectors - mean).T) @ (vectors - mean)
        covariance = spread + covariance / 100
    evenly = (np.arange(DRAWS) + 0.5) / DRAWS
    return floats(rng.permutation(vectors[np.searchsorted(np.cumsum(weights), evenly)]))
