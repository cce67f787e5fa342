"""The linear mixed model that each round of `mixed` solves. Arrays have a row for each unit."""

import numpy as np

from prognostics._arrays import Floats

_PRIOR_SD = 30.0  # of each coefficient: it only keeps the equations solvable


class Linear:
    """The solution for β, with its `covariance`, and for each unit's φ in `units`.

    Unit i says that `said` is `root` · φ plus noise of variance one. φ is `design` · β plus a
    random effect, whose covariance Σ is `spread`.
    """

    def __init__(self, root: Floats, said: Floats, design: Floats, spread: Floats) -> None:
        self.root = root
        self.said = said
        self.design = design
        self.spread = spread
        self.variance = root @ spread @ root.mT + np.eye(len(spread))
        weighted = root.mT @ np.linalg.inv(self.variance)
        self.precision = weighted @ root
        pull = (weighted @ said[..., None])[..., 0]
        self._loads = design.mT @ self.precision
        prior = np.eye(design.shape[2]) / _PRIOR_SD**2
        self.covariance = np.linalg.inv((self._loads @ design).sum(axis=0) + prior)
        self.beta = self.covariance @ np.einsum("nkp,nk->p", design, pull)
        self._scores = pull - self._loads.mT @ self.beta
        self.units = design @ self.beta + self._scores @ spread

    @property
    def gain(self) -> Floats:
        """For each unit, the derivative of β in what that unit says."""
        weighted = self.root.mT @ np.linalg.inv(self.variance)
        return np.asarray(self.covariance @ self.design.mT @ weighted)

    def total(self, varying: int) -> Floats:
        """Σ plus the noise of a typical unit's own estimate."""
        return np.asarray(np.linalg.inv(self.precision.mean(axis=0)[:varying, :varying]))

    def covariance_under(self, spreads: Floats) -> Floats:
        """The covariance that β would have if Σ were each of these, to first order."""
        gain = self.covariance @ self._loads
        slope = np.einsum("npk,nql->klpq", gain, gain)
        return np.asarray(self.covariance + np.tensordot(spreads - self.spread, slope, 2))

    def better_spread(self, varying: int) -> Floats:
        """A Fisher-scoring step for the first `varying` rows and columns of Σ."""
        own = np.s_[..., :varying, :varying]
        left = (self.precision - self._loads.mT @ self.covariance @ self._loads)[own]
        score = (self._scores.T @ self._scores)[own] - left.sum(axis=0)
        information = np.einsum("nik,njl->ijkl", left, self.precision[own])
        information = information.reshape(varying**2, -1)
        step = np.linalg.solve(information, score.ravel()).reshape(varying, varying)
        spread = np.zeros_like(self.spread)
        spread[own] = nearest_covariance(
            self.spread[own] + (step + step.T) / 2, self.total(varying)
        )
        return spread

    def with_design(self, design: Floats, varying: int) -> "Linear":
        """The same statements of the units under another design, with Σ fitted again."""
        model = Linear(self.root, self.said, design, self.spread)
        for _ in range(12):
            spread = (model.spread + model.better_spread(varying)) / 2
            model = Linear(self.root, self.said, design, spread)
        return model

    def log_likelihoods(self, said: Floats) -> Floats:
        """The log density of what each unit says, without its constant."""
        miss = said - (self.root @ (self.design @ self.beta)[..., None])[..., 0]
        square = (miss * np.linalg.solve(self.variance, miss[..., None])[..., 0]).sum(axis=1)
        return np.asarray(-(square + np.linalg.slogdet(self.variance)[1]) / 2)


def root_of(covariances: Floats) -> Floats:
    """The symmetric square root of each matrix, with negative variances taken as zero."""
    variances, axes = np.linalg.eigh(covariances)
    return np.asarray(axes * np.sqrt(np.maximum(variances, 0.0))[..., None, :] @ axes.mT)


def nearest_covariance(matrix: Floats, metric: Floats) -> Floats:
    """The matrix with its negative variances set to zero, along the axes of `metric`."""
    root = np.linalg.cholesky(metric)
    inverse = np.linalg.inv(root)
    half = root @ root_of(inverse @ matrix @ inverse.T)
    return np.asarray(half @ half.mT)
