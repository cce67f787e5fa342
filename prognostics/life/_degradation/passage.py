"""When fitted paths reach the limit, and how sure that is.

The doubt is carried by seeded draws of β and Σ (generalized pivots). Without noise in the
readings they give Student's exact bounds on a law's constant, and the exact noncentral-t bounds
on a B-life.
"""

from functools import cached_property

import numpy as np

from prognostics._arrays import Floats
from prognostics.life._degradation.linear import nearest_covariance, root_of
from prognostics.life._degradation.mixed import PathFit
from prognostics.life._degradation.shared import SharedError, covariance_from
from prognostics.life._models._distributions import floats
from prognostics.life._stress._drawn import DRAWS, FAR

_ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)


class Passage:
    """The times at which the paths of one shape's fit pass the `limit`, which is a scaled loss."""

    def __init__(self, fit: PathFit, limit: float, shared: SharedError) -> None:
        self.fit = fit
        self.limit = limit
        self.shared = shared
        self._kept: dict[float, Floats] = {}

    @property
    def score(self) -> float:
        """What the shapes are ranked by. It is higher for a better one."""
        return self.fit.score(self.shared.design_effect)

    @cached_property
    def shared_covariance(self) -> Floats:
        """What the error that units share adds to the covariance of β."""
        return covariance_from(self.shared, self.fit)

    def log_lives(self, scores: Floats) -> Floats:
        """The log life at these normal scores of the share failed, for a mean log rate of zero."""
        model = self.fit.model
        return self._log_life(model.beta[-1:], _circle(model.spread[None], self.fit), scores)

    def drawn_log_lives(self, score: float) -> Floats:
        """The log life at one score, for each draw."""
        if score not in self._kept:
            betas, circles = self._draws
            self._kept[score] = self._log_life(betas[:, -1], circles, np.array([score]))
        return self._kept[score]

    @property
    def betas(self) -> Floats:
        """The draws of β, with a row for each."""
        return self._draws[0]

    @property
    def rate_deviations(self) -> Floats:
        """The draws of the standard deviation of the log rate."""
        return floats(self._draws[1][:, 0].max(axis=1))

    def _log_life(self, c: Floats, circles: Floats, scores: Floats) -> Floats:
        """The shortest life among the units that lie |score| deviations from the mean, or the
        longest: the inverse first-order reliability method. It is exact with one random effect.
        """
        units = scores[:, None, None] * circles
        with np.errstate(all="ignore"):
            scaled = self.fit.shape.inverse(np.array(self.limit), c[:, None] + units[:, -1])
            lives = np.clip(np.log(scaled) - units[:, 0], -FAR, FAR)
        return floats(np.where(scores < 0, lives.min(axis=1), lives.max(axis=1)))

    @cached_property
    def _draws(self) -> tuple[Floats, Floats]:
        model = self.fit.model
        varying = self.fit.varying
        rng = np.random.default_rng(0)
        units, coefficients = self.fit.lot.covariates.shape
        freedom = units - coefficients
        own = np.s_[..., :varying, :varying]
        # Bartlett's factor of a Wishart matrix, each of whose inverse's variances has `freedom`.
        factor = np.tril(rng.standard_normal((DRAWS, varying, varying)), -1)
        for row in range(varying):
            factor[:, row, row] = np.sqrt(rng.chisquare(freedom + varying - 1 - row, DRAWS))
        total = model.total(varying)
        half = np.linalg.cholesky(total) @ np.linalg.inv(factor).mT
        spreads = np.zeros((DRAWS, *model.spread.shape))
        spreads[own] = nearest_covariance(
            model.spread[own] + freedom * half @ half.mT - total, total
        )
        normal = rng.standard_normal((DRAWS // 2, model.beta.size, 1))
        moves = root_of(model.covariance_under(spreads)) @ np.concatenate((normal, -normal))
        return model.beta + moves[..., 0] + self._shared_moves(rng), _circle(spreads, self.fit)

    def _shared_moves(self, rng: np.random.Generator) -> Floats:
        """Draws of how far the shared error has moved β: Student's t, since its size is unsure."""
        freedom = self.shared.freedom
        student = rng.standard_normal((DRAWS, self.fit.model.beta.size))
        student /= np.sqrt(rng.chisquare(freedom, (DRAWS, 1)) / freedom)
        return floats(student @ root_of(self.shared_covariance))


def _circle(spreads: Floats, fit: PathFit) -> Floats:
    """Random effects one standard deviation from the mean, in every direction."""
    angles = _ANGLES if fit.varying > 1 else np.array([0, np.pi])
    size = fit.shape.size
    directions = np.array([np.cos(angles), np.sin(angles)])[:size]
    return floats(root_of(spreads[:, :size, :size]) @ directions)
