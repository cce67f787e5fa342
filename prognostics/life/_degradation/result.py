"""All path shapes on one lot: the best gives the figures, and each a share of the bounds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._degradation.mixed import path_of
from prognostics.life._degradation.passage import (
    DRAWS,
    SCORES,
    Passage,
    PathLife,
    time_of,
)
from prognostics.life._degradation.screening import Curve
from prognostics.life._fits._maximum import Estimate, mapped
from prognostics.life._models._distributions import Distribution, floats, need_positive
from prognostics.life._models._families import exp
from prognostics.life._stress._laws import Stress
from prognostics.life._stress._levels import Check

Condition = Mapping[str, float]
_NEGLIGIBLE = 0.005  # a shape's weight
_MOST_LEVELS = 40


@dataclass(frozen=True)
class Frame:
    """What turns the user's times, losses and stresses into the numbers near 1 that are fitted."""

    stresses: tuple[Stress, ...]
    loss: float
    log_time: float
    centres: Mapping[str, float]
    spans: Mapping[str, float]
    """Of the stresses whose constants are fitted."""

    def place(self, condition: Mapping[str, ArrayLike]) -> tuple[Floats, Floats]:
        """The covariates of the log rate, and what is added to log time."""
        if set(condition) != set(self.centres):
            raise ValueError(f"give one value for each of: {', '.join(sorted(self.centres))}")
        x = {s.name: self.centres[s.name] - s.covariate(condition[s.name]) for s in self.stresses}
        shift = floats(sum(s.assumed_slope * x[s.name] for s in self.stresses) - self.log_time)
        columns = [x[name] / span for name, span in self.spans.items()]
        return np.stack([np.ones(shift.shape), *columns], axis=-1), shift


class DegradationFit:
    """Made by `fit_degradation`. A condition holds a value of every stress."""

    check_fails = 0.01
    """A p-value. It is stricter than for lives: many readings show even a harmless difference."""

    def __init__(
        self,
        passages: Sequence[Passage],
        frame: Frame,
        curves: Sequence[Curve],
        noise: float,
        confidence: float,
    ) -> None:
        self._passages = sorted(passages, key=lambda each: -each.fit.score)
        self._frame, self._confidence = frame, confidence
        self._best = best = self._passages[0].fit
        self.curves, self.noise = tuple(curves), noise
        self.path = best.shape.name
        self.free_parameters = best.free_parameters
        self.residual = best.residual * frame.loss
        readings = float(best.lot.seen.sum())
        self.log_likelihood = float(best.log_likelihoods.sum()) - readings * math.log(frame.loss)
        self.bic = 2 * (best.penalty - self.log_likelihood)

    @cached_property
    def weights(self) -> dict[str, float]:
        """Each shape's share of the bounds, best first: its BIC weight, averaged over reweighted
        units (a Bayesian bootstrap), so that one odd unit cannot settle the shape.
        """
        fits = [each.fit for each in self._passages]
        units = len(self._best.log_likelihoods)
        counts = units * np.random.default_rng(0).dirichlet(np.ones(units), 400)
        scores = np.array([counts @ fit.log_likelihoods - fit.penalty for fit in fits])
        shares = special.softmax(scores, axis=0).mean(axis=1)
        if len(fits) > 1 and self.shape_check and self.shape_check.p_value < self.check_fails:
            # The best shape is itself wrong, so its lead over the runner-up proves little.
            shares = shares / 2 + (np.arange(len(fits)) < 2) / 4
        return {fit.shape.name: float(share) for fit, share in zip(fits, shares, strict=True)}

    @cached_property
    def alternatives(self) -> list["DegradationFit"]:
        """Each shape by itself, best first."""
        rest = (self._frame, self.curves, self.noise, self._confidence)
        return [DegradationFit([each], *rest) for each in self._passages]

    @cached_property
    def constants(self) -> dict[str, Estimate]:
        """Each law's constant, by the name of its stress."""
        found = {s.name: Estimate(*[s.assumed or 0.0] * 3) for s in self._frame.stresses}
        for index, (name, span) in enumerate(self._frame.spans.items(), 1):
            found[name] = self._combination(np.eye(index + 1)[index] / span)
        return found

    @cached_property
    def correlation(self) -> Floats:
        """Between the errors of the constants that were fitted."""
        end = 1 + len(self._frame.spans)
        own = self._best.model.covariance[1:end, 1:end]
        return floats(own / np.sqrt(np.outer(own.diagonal(), own.diagonal())))

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """Of the best shape alone: its constant, and the standard deviation of the log rate."""
        passage, scale = self._passages[0], self._frame.loss
        found = {}
        if self._best.shape.size > 1:
            c = self._within(self._best.model.beta[-1], passage.betas[:, -1])
            found[self._best.shape.constant] = mapped(c, lambda v: self._best.shape.told(v, scale))
        deviation = math.sqrt(self._best.model.spread[0, 0])
        return found | {"rate_sigma": self._within(deviation, passage.rate_deviations)}

    def acceleration(self, test: Condition, use: Condition) -> Estimate:
        """Life in use over life in the test."""
        (x, shift), (use_x, use_shift) = self._frame.place(test), self._frame.place(use)
        return mapped(self._combination(x - use_x), lambda v: exp(v + float(shift - use_shift)))

    def b_life(self, percent: float, condition: Condition) -> Estimate:
        """Infinite where that share of the paths levels off below the limit."""
        if not 0 < percent < 100:
            raise ValueError(f"a B-life needs a percentage between 0 and 100, not {percent:g}")
        score = float(special.ndtri(percent / 100))
        value = self._log_lives(floats([score]), condition)[0]
        log_life = self._estimate(value, lambda each: self._drawn(each, score, condition))
        return mapped(log_life, lambda v: float(time_of(floats(v))))

    def distribution(self, condition: Condition) -> Distribution:
        return PathLife(self._log_lives(SCORES, condition))

    def mean_life(self, condition: Condition) -> Estimate:
        """Of the shortest 99.9 % of lives, which is infinite if some paths level off too low."""
        scores = np.linspace(-3.0, 3.0, 13)
        shares = special.softmax(-(scores**2) / 2)[:, None]

        def drawn(each: Passage) -> Floats:
            lives = [self._drawn(each, score, condition) for score in scores]
            return floats(special.logsumexp(lives, axis=0, b=shares))

        value = special.logsumexp(self._log_lives(scores, condition), b=shares[:, 0])
        return mapped(self._estimate(value, drawn), lambda v: float(time_of(floats(v))))

    def reliability(self, time: float, condition: Condition) -> Estimate:
        need_positive(time=time)
        scores = SCORES[::4]
        _, *ends = np.array([self.b_life(100 * special.ndtr(z), condition) for z in scores]).T
        with np.errstate(divide="ignore"):
            logs = np.clip(np.log(ends), -200, 200) + 1e-9 * scores
        low, high = (special.ndtr(-np.interp(math.log(time), each, scores)) for each in logs)
        value = float(self.distribution(condition).reliability(time))
        return Estimate(value, min(float(low), value), max(float(high), value))

    def typical_path(self, time: ArrayLike, condition: Condition) -> Floats:
        x, shift = self._frame.place(condition)
        beta = self._best.model.beta
        unit = np.append(x @ beta[: x.size], beta[x.size :])[None]
        with np.errstate(all="ignore"):
            return self._frame.loss * path_of(self._best.shape, np.log(time) + shift, unit).ravel()

    @cached_property
    def unit_lives(self) -> Floats:
        """When each unit's own fitted path reaches the limit, under the stress that it had."""
        units, limit = self._best.model.units, floats(self._passages[0].limit)
        shift = self._frame.place({s.name: s.values for s in self._frame.stresses})[1]
        with np.errstate(all="ignore"):
            scaled = self._best.shape.inverse(limit, units[:, -1])
            return time_of(np.log(scaled) - units[:, 0] - shift)

    @cached_property
    def shape_check(self) -> Check | None:
        """Whether the path's constant is the same at every level."""
        return self._check(1) if self._best.shape.size > 1 else None

    @cached_property
    def law_check(self) -> Check | None:
        """Whether the laws do as well as a free rate for each level."""
        return self._check(0)

    def _check(self, row: int) -> Check | None:
        """An F-test of giving each level its own mean of one of a unit's parameters."""
        if not self._frame.stresses:
            return None
        table = np.array([stress.values for stress in self._frame.stresses]).T
        which = np.unique(table, axis=0, return_inverse=True)[1].ravel()
        model, levels = self._best.model, int(which.max()) + 1
        known = self._best.lot.covariates[:, : None if row == 0 else 1]
        added, left = levels - known.shape[1], which.size - levels
        if added < 1 or left < 2 or levels > _MOST_LEVELS:
            return None
        own = np.eye(levels)[which]
        beyond = np.linalg.svd(own - known @ np.linalg.lstsq(known, own)[0], full_matrices=False)[0]
        extra = np.zeros((*model.design.shape[:2], added))
        extra[:, row] = beyond[:, :added] * math.sqrt(which.size)
        free = model.with_design(np.concatenate((model.design, extra), axis=2), self._best.varying)
        found = free.beta[-added:]
        statistic = float(found @ np.linalg.solve(free.covariance[-added:, -added:], found))
        return Check(statistic, added, float(special.fdtrc(added, left, statistic / added)))

    def _log_lives(self, scores: Floats, condition: Condition) -> Floats:
        x, shift = self._frame.place(condition)
        log_rate = x @ self._best.model.beta[: x.size] + shift
        return floats(self._passages[0].log_lives(scores) - log_rate)

    def _drawn(self, passage: Passage, score: float, condition: Condition) -> Floats:
        x, shift = self._frame.place(condition)
        return floats(passage.drawn_log_lives(score) - passage.betas[:, : x.size] @ x - shift)

    def _combination(self, x: Floats) -> Estimate:
        value = x @ self._best.model.beta[: x.size]
        return self._estimate(value, lambda each: each.betas[:, : x.size] @ x)

    def _estimate(self, value: float, drawn: Callable[[Passage], Floats]) -> Estimate:
        shares = zip(self._passages, self.weights.values(), strict=True)
        parts = [drawn(each)[: round(DRAWS * w)] for each, w in shares if w > _NEGLIGIBLE]
        return self._within(value, np.concatenate(parts))

    def _within(self, value: float, draws: Floats) -> Estimate:
        low, high = np.quantile(draws, [(1 - self._confidence) / 2, (1 + self._confidence) / 2])
        return Estimate(float(value), float(min(low, value)), float(max(high, value)))
