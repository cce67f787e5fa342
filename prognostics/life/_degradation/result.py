"""All path shapes on one lot: the best gives the figures, and each a share of the bounds."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._degradation.lot import Frame
from prognostics.life._degradation.passage import Passage
from prognostics.life._degradation.screening import Curve
from prognostics.life._fits._maximum import Estimate, mapped
from prognostics.life._models._distributions import floats
from prognostics.life._models._families import exp
from prognostics.life._stress._drawn import DRAWS, FAR, DrawnLife, bounded, time_of
from prognostics.life._stress._levels import Check
from prognostics.life._stress._profiles import Condition, StressProfile, as_profile

_NEGLIGIBLE = 0.005  # a shape's weight
_MOST_LEVELS = 40


class DegradationFit(DrawnLife):
    """A lot's fitted paths, which give lives with bounds under any condition.

    It is made by `fit_degradation`. A condition holds a value of every stress, or is a profile.
    """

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
        self._passages = sorted(passages, key=lambda each: -each.score)
        self._frame = frame
        self._pace = frame.pace
        self._last_drawn: tuple[StressProfile, Floats] | None = None  # a condition, and its rates
        self.confidence = confidence
        self._best = best = self._passages[0].fit
        self.curves = tuple(curves)
        self.noise = noise
        self.path = best.shape.name
        self.free_parameters = best.free_parameters
        self.residual = best.residual * frame.loss
        readings = float(best.lot.seen.sum())
        self.log_likelihood = float(best.log_likelihoods.sum()) - readings * math.log(frame.loss)
        self._design_effect = self._passages[0].shared.design_effect
        self.bic = 2 * (best.penalty - self.log_likelihood / self._design_effect)

    @property
    def shared_error(self) -> float:
        """The typical error, as a loss, that all units of one characterization share."""
        scale = self._best.noise.scale
        typical = float(np.median(1 / scale[scale > 0]))
        return self._passages[0].shared.deviation * typical * self._frame.loss

    @property
    def shared_doubt(self) -> float:
        """The share of the variance of the rate, or of a law, that the shared error causes."""
        rates = self._rates.size
        shared = self._passages[0].shared_covariance.diagonal()[:rates]
        return float((shared / (shared + self._best.model.covariance.diagonal()[:rates])).max())

    @cached_property
    def weights(self) -> dict[str, float]:
        """Each shape's share of the bounds, best first: its BIC weight, averaged over reweighted
        units (a Bayesian bootstrap), so that one odd unit cannot settle the shape.
        """
        fits = [each.fit for each in self._passages]
        units = len(self._best.log_likelihoods)
        counts = units * np.random.default_rng(0).dirichlet(np.ones(units), 400)
        counts /= self._design_effect
        scores = np.array([counts @ fit.log_likelihoods - fit.penalty for fit in fits])
        shares = special.softmax(scores, axis=0).mean(axis=1)
        if len(fits) > 1 and self.shape_check and self.shape_check.p_value < self.check_fails:
            # The best shape is itself wrong, so its lead over the runner-up proves little.
            shares = shares / 2 + (np.arange(len(fits)) < 2) / 4
        return {fit.shape.name: float(share) for fit, share in zip(fits, shares, strict=True)}

    @cached_property
    def alternatives(self) -> list["DegradationFit"]:
        """The fit of each shape by itself, best first."""
        rest = (self._frame, self.curves, self.noise, self.confidence)
        return [DegradationFit([each], *rest) for each in self._passages]

    @cached_property
    def constants(self) -> dict[str, Estimate]:
        """Each law's constant, by the name of its stress."""
        found = {s.name: Estimate(*[s.assumed or 0.0] * 3) for s in self._pace.stresses}
        for index, (name, span) in enumerate(self._pace.spans.items(), 1):
            value = self._best.model.beta[index] / span
            found[name] = self._within(value, self._drawn_rates[:, index] / span)
        return found

    @cached_property
    def correlation(self) -> Floats:
        """The correlation between the errors of the constants that were fitted."""
        end = 1 + len(self._pace.spans)
        own = self._best.model.covariance[1:end, 1:end]
        return floats(own / np.sqrt(np.outer(own.diagonal(), own.diagonal())))

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """The best shape's constant, and the standard deviation of its log rate."""
        passage = self._passages[0]
        scale = self._frame.loss
        found = {}
        if self._best.shape.size > 1:
            c = self._within(self._best.model.beta[-1], passage.betas[:, -1])
            found[self._best.shape.constant] = mapped(c, lambda v: self._best.shape.told(v, scale))
        deviation = math.sqrt(self._best.model.spread[0, 0])
        return found | {"rate_sigma": self._within(deviation, passage.rate_deviations)}

    def acceleration(self, test: Condition, use: Condition) -> Estimate:
        """Life in use over life in the test."""

        def log_factor(rates: Floats) -> Floats:
            return self._log_rate(rates, test) - self._log_rate(rates, use)

        value = float(log_factor(self._rates))
        return mapped(self._within(value, log_factor(self._drawn_rates)), exp)

    def log_lives(self, scores: Floats, condition: Condition) -> Floats:
        return floats(self._passages[0].log_lives(scores) - self._log_rate(self._rates, condition))

    def drawn_log_lives(self, score: float, condition: Condition) -> Floats:
        unscaled = self._pooled(lambda passage: passage.drawn_log_lives(score))
        profile = as_profile(condition)
        if self._last_drawn is None or self._last_drawn[0] != profile:
            self._last_drawn = (profile, self._log_rate(self._drawn_rates, profile))
        return floats(unscaled - self._last_drawn[1])

    def typical_path(self, time: ArrayLike, condition: Condition) -> Floats:
        """The loss of the median unit at these times."""
        scaled = np.ravel(time) * np.exp(self._log_rate(self._rates, condition))
        with np.errstate(all="ignore"):
            return self._frame.loss * self._best.shape.loss(scaled, self._best.model.beta[-1:])

    def equivalent_time(
        self, time: ArrayLike, history: StressProfile, condition: Condition
    ) -> Floats:
        """The times under `condition` that age a unit as much as these times of its `history`."""
        slopes = self._rates[1:]
        log_paces = self._pace.log_of_steps(slopes, history) - self._pace.log_at(slopes, condition)
        return floats(history.time_in_steps(time) @ np.exp(log_paces))

    def unit_lives_at(self, condition: Condition) -> Floats:
        """When each unit's own fitted path would reach the limit under this condition."""
        model = self._best.model
        limit = floats(self._passages[0].limit)
        own_effect = model.units[:, 0] - self._best.lot.covariates @ self._rates
        with np.errstate(all="ignore"):
            scaled = self._best.shape.inverse(limit, model.units[:, self._best.shape.size - 1])
            log_lives = np.log(scaled) - own_effect - self._log_rate(self._rates, condition)
        return time_of(np.clip(log_lives, -FAR, FAR))

    @cached_property
    def unit_lives(self) -> Floats:
        """When each unit's own fitted path reaches the limit, under the stress that it had."""
        histories = self._frame.histories
        lives = np.empty(len(histories))
        for history in set(histories):
            is_own = np.array([each == history for each in histories])
            last = history.steps[-1]
            at_last = self.unit_lives_at(last)[is_own]
            starts = self.equivalent_time(history.starts, history, last)
            in_last_step = np.maximum(at_last - starts[-1], 0.0)
            lives[is_own] = np.interp(at_last, starts, history.starts) + in_last_step
        return lives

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
        which = self._best.lot.batch
        model = self._best.model
        levels = int(which.max()) + 1
        known = self._best.lot.covariates[:, : None if row == 0 else 1]
        added = levels - known.shape[1]
        left = which.size - levels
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

    @cached_property
    def _rates(self) -> Floats:
        """The mean log rate, and then the slope of each fitted law."""
        return floats(self._best.model.beta[: 1 + len(self._pace.spans)])

    @cached_property
    def _drawn_rates(self) -> Floats:
        return self._pooled(lambda passage: passage.betas[:, : self._rates.size])

    def _log_rate(self, rates: Floats, condition: Condition) -> Floats:
        """The median unit's log rate, for `_rates` or for each row of `_drawn_rates`."""
        log_pace = self._pace.log_at(rates[..., 1:], condition)
        return floats(rates[..., 0] + log_pace - self._frame.log_time)

    @cached_property
    def _draws_of_shapes(self) -> list[int]:
        """How many of the draws each shape gives, by its weight."""
        weights = floats(list(self.weights.values()))
        weights[weights <= _NEGLIGIBLE] = 0.0
        ends = np.round(DRAWS * np.cumsum(weights) / weights.sum())
        return [int(each) for each in np.diff(ends, prepend=0)]

    def _pooled(self, drawn: Callable[[Passage], Floats]) -> Floats:
        shares = zip(self._passages, self._draws_of_shapes, strict=True)
        return np.concatenate([drawn(passage)[:count] for passage, count in shares if count])

    def _within(self, value: float, draws: Floats) -> Estimate:
        return bounded(value, draws, self.confidence)
