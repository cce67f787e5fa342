"""Life as a function of the factors: a log-linear regression and a small neural network."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._models._distributions import floats
from prognostics.life._service._design import results_table

_FOLDS = 5
_Predictor = Callable[[Floats], Floats]
_Learner = Callable[[Floats, Floats], _Predictor]


@dataclass(frozen=True)
class Surrogate:
    """A model of life from the factors, with its scores on held-out runs.

    Every row is scored by a model that saw neither it nor a repeat of its run.
    """

    factors: tuple[str, ...]
    held_out_error_pct: float
    """The mean of 100·|life − prediction| / life."""
    held_out_r_squared: float
    """The share of the variance of log life that the predictions explain."""
    _predictor: _Predictor

    def predict(self, condition: Mapping[str, float]) -> float:
        if set(condition) != set(self.factors):
            raise ValueError(f"give one value for each of: {', '.join(self.factors)}")
        return float(np.exp(self._predictor(floats([[condition[n] for n in self.factors]]))[0]))


@dataclass(frozen=True)
class Term:
    """One coefficient of the regression, with its t-test."""

    name: str
    coefficient: float
    standard_error: float
    t: float
    p_value: float


@dataclass(frozen=True)
class Regression(Surrogate):
    terms: tuple[Term, ...]
    r_squared: float
    adjusted_r_squared: float


def regress(factors: Mapping[str, ArrayLike], life: ArrayLike) -> Regression:
    """ln L = ln C + Σ μ·ln x. A factor that reaches zero or below enters as x itself."""
    table, lives = results_table(factors, life)
    logged = np.asarray((table > 0).all(axis=0))
    log_life = np.log(lives)

    def design(rows: Floats) -> Floats:
        if not (rows[:, logged] > 0).all():
            raise ValueError("a factor that enters by its logarithm must be above zero")
        columns = np.where(logged, np.log(np.where(logged, rows, 1.0)), rows)
        return np.column_stack((np.ones(len(rows)), columns))

    def learn(rows: Floats, target: Floats) -> _Predictor:
        coefficients = np.linalg.lstsq(design(rows), target)[0]
        return lambda new: floats(design(new) @ coefficients)

    scores = _held_out(learn, table, log_life)
    x = design(table)
    if np.linalg.matrix_rank(x) < x.shape[1]:
        raise ValueError("some factors changed together, so their effects cannot be told apart")
    solver = np.linalg.pinv(x)
    freedom = len(x) - x.shape[1]
    coefficients = solver @ log_life
    variance = float(((log_life - x @ coefficients) ** 2).sum()) / freedom
    errors = np.sqrt(variance * (solver**2).sum(axis=1))
    t = coefficients / np.maximum(errors, 1e-300)
    names = [
        "intercept",
        *(f"ln {n}" if log else n for n, log in zip(factors, logged, strict=True)),
    ]
    figures = np.column_stack((coefficients, errors, t, 2 * special.stdtr(freedom, -np.abs(t))))
    terms = tuple(Term(name, *row) for name, row in zip(names, figures.tolist(), strict=True))
    adjusted = 1 - variance / float(log_life.var(ddof=1))
    r_squared = 1 - (1 - adjusted) * freedom / (len(x) - 1)
    return Regression(tuple(factors), *scores, learn(table, log_life), terms, r_squared, adjusted)


def train_network(factors: Mapping[str, ArrayLike], life: ArrayLike) -> Surrogate:
    """An input for each factor, ten tanh neurons and one output, log life. Needs scikit-learn."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    def learn(rows: Floats, target: Floats) -> _Predictor:
        centre = rows.mean(axis=0)
        spread = rows.std(axis=0)
        size = target.std() or 1.0
        spread = 3 * np.where(spread > 0, spread, 1.0)  # keeps tanh near its straight part
        network = MLPRegressor(
            hidden_layer_sizes=(10,),
            activation="tanh",
            solver="lbfgs",
            alpha=0.01,
            max_iter=500,
            random_state=0,
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network.fit((rows - centre) / spread, (target - target.mean()) / size)
        return lambda new: floats(network.predict((new - centre) / spread) * size + target.mean())

    table, lives = results_table(factors, life)
    scores = _held_out(learn, table, np.log(lives))
    return Surrogate(tuple(factors), *scores, learn(table, np.log(lives)))


def _held_out(learn: _Learner, table: Floats, log_life: Floats) -> tuple[float, float]:
    """The mean error in percent and the R² of log life, by cross-validation over the runs."""
    runs, run = np.unique(table, axis=0, return_inverse=True)
    if len(runs) < (needed := max(_FOLDS, 2 * table.shape[1] + 2)):
        raise ValueError(
            f"a model that can be scored takes {needed} different runs, not {len(runs)}"
        )
    if not np.ptp(log_life):
        raise ValueError("every life is the same, so there is nothing to model")
    fold = np.random.default_rng(0).permutation(len(runs))[run.ravel()] % _FOLDS
    miss = np.empty(log_life.size)
    for out in (fold == number for number in range(_FOLDS)):
        miss[out] = learn(table[~out], log_life[~out])(table[out]) - log_life[out]
    return float(100 * np.abs(np.expm1(miss)).mean()), float(1 - (miss**2).mean() / log_life.var())
