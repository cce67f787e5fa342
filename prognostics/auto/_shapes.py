"""Continues the mean path past its last reading, by Bayesian averaging over a few shapes.

Along a shape Λ(t) the path is a Wiener process whose rate r may itself wander:

    dm = r dΛ + σ √q dB₁        dr = σ √w dB₂        reading = m + σ ε

Each shape and pair (q, w) is weighted by its prior times its marginal likelihood, which a Kalman
filter gives with r and σ integrated out. Ages are shares of the last reading's.
"""

from functools import cache
from itertools import product

import numpy as np

from prognostics._arrays import Floats, gaps
from prognostics._kalman import Belief, correlated
from prognostics._sampling import (
    AHEAD,
    choose,
    normalized,
    normals,
    shuffled,
    single,
    tail_scales,
    travelled,
    walk,
)
from prognostics._screening import Series

# q and w, as variances over the whole record in units of σ², and the prior of each pair.
_LEVEL_NOISE, _RATE_NOISE, _NOISE_PRIOR = np.array(
    [(0, 0, 1), (10, 0, 1), (300, 0, 1), (3, 300, 1), (30, 3e4, 0.5)]
).T
_RUN_INS = np.array([*product((0.15, 0.35, 0.6), (0.04, 0.15))]).T[:, :, None]  # share, length
_KNEES = np.array([*product((0.55, 0.7, 0.8, 0.9), (1.5, 4))]).T[:, :, None]  # onset, added rate
_UNKNOWN = 1e8  # a variance
_MISFIT = 0.015  # of the range: no shape is trusted to be closer to the truth
_FEW = 3  # degrees of freedom, up to which the misfit is of the limit too: they may fit by chance
_MOST_EVIDENCE = 20.0  # readings' worth, since the misses of a wrong shape are not independent
_DRIFT = 0.2  # of the log of the rate, each time that the age grows e-fold
_SPELL, _SPELL_LENGTH = 0.15, 0.3  # a passing change in the log of the rate, and its share of age


def _column(*values: float) -> Floats:
    return np.array(values, np.float64)[:, None]


def _shapes(t: Floats, used: float) -> tuple[Floats, Floats]:
    """A row a shape, and their prior. The readings have `used` this share of the limit."""

    def exponentials(*rate_at_limit: float) -> Floats:
        """The rate at the limit is given as a multiple of the first."""
        return np.exp(np.minimum(np.log1p(used * (_column(*rate_at_limit) - 1)) * t, 50))

    (share, run_in), (onset, added) = _RUN_INS, _KNEES
    families = (
        (0.07, t[None]),
        (0.05, t ** _column(0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85)),
        (0.07, t + _column(0.55, 1.5, 4) * t**0.35),
        (0.01, (1 - share) * t - share * np.exp(-t / run_in)),
        (0.02, -np.exp(-_column(0.7, 1.5, 3) * t)),
        (0.11, t ** _column(1.2, 1.5, 2, 2.5, 3.2)),
        (0.57, exponentials(21)),  # the papers' exp(α t) + β, on its way to 20 %
        (0.08, exponentials(7, 55, 150)),
        (0.02, t + added * np.maximum(t - onset, 0)),
    )
    prior = [weight / len(rows) for weight, rows in families for _ in range(len(rows))]
    return np.concatenate([rows for _, rows in families]), np.array(prior)


def continue_path(path: Series, threshold: float) -> Floats:
    """Draws of the path at its last age times 1 + `AHEAD`. Needs three readings."""
    age, size = path.hours / path.hours[-1], max(float(np.ptp(path.loss)), 1e-9)
    rows, prior = _shapes(np.append(age, 1 + AHEAD), size / max(threshold - path.loss[0], size))
    steps = gaps(rows.T) / (rows[:, age.size - 1] - rows[:, 0])
    belief, innovations, variances = _filter(path, age, steps[: age.size - 1])

    freedom = max(int(np.sum(~path.step[2:])), 1)
    misfit = _MISFIT * np.hypot(size, threshold * min(1.0, _FEW / freedom))
    misses = innovations**2 + misfit**2 * gaps(age)[:, None]
    squares = (misses / variances).sum(axis=0)
    log_likelihood = -(np.log(variances).sum(axis=0) + freedom * np.log(squares)) / 2
    log_prior = np.log(np.outer(prior, _NOISE_PRIOR).ravel())
    weights = normalized(log_prior + min(1.0, _MOST_EVIDENCE / freedom) * log_likelihood)

    chosen = choose(weights)[shuffled("shapes")]
    shape, noise = np.divmod(chosen, _LEVEL_NOISE.size)
    doubt = np.exp(normals("shapes", "scale") / np.sqrt(2 * freedom) + 0.5 / freedom)
    sigma = np.sqrt(squares[chosen] / freedom) * doubt
    drawn, both = belief.among(chosen), (normals("shapes", "level"), normals("shapes", "pace"))
    errors = correlated((drawn.level_var, drawn.pace_var), drawn.covariance, both)
    level = drawn.level + sigma * (errors[0] + normals("shapes", "reading"))
    rate = drawn.pace + sigma * errors[1]
    level_sd, rate_sd = single(sigma * np.sqrt([_LEVEL_NOISE, _RATE_NOISE])[:, noise])
    level_walk, rate_walk, unforeseen = _walks()
    rate = np.maximum(single(rate) + rate_sd * rate_walk, 0) * unforeseen
    rise = travelled(rate * single(np.minimum(steps[age.size :], _UNKNOWN)).take(shape, axis=1))
    return np.asarray(single(level) + rise + level_sd * level_walk)


def _filter(path: Series, age: Floats, steps: Floats) -> tuple[Belief, Floats, Floats]:
    """In units of σ, for every shape with every pair of noises. Also each miss and its variance."""
    moved, passed = steps.repeat(_LEVEL_NOISE.size, axis=1), gaps(age)[:, None]
    level_noise, rate_noise = np.tile([_LEVEL_NOISE, _RATE_NOISE], steps.shape[1])
    level_noise, rate_noise = level_noise / 2 * (passed + moved), rate_noise * passed
    level_noise[path.step[1:]] = _UNKNOWN
    reading_var, zero = 1 / path.averaged, np.zeros(moved.shape[1])
    belief = Belief(zero + path.loss[0], zero, zero + reading_var[0], zero, zero + _UNKNOWN)
    misses, variances = np.empty((2, *moved.shape))
    for k in range(len(moved)):
        belief = belief.advanced(moved[k], level_noise[k], rate_noise[k])
        belief, misses[k], variances[k] = belief.updated(path.loss[k + 1], reading_var[k + 1])
    return belief, misses, variances


@cache
def _walks() -> tuple[Floats, Floats, Floats]:
    """B₁ and B₂, and a factor on the rate for changes that no reading has shown."""
    steps = gaps(np.log1p(AHEAD[:, None]))
    level, rate, drift = (
        walk("shapes", stream, steps) for stream in ("level walk", "pace walk", "drift")
    )
    spell = _SPELL * normals("spell", "pace") * np.exp(-AHEAD[:, None] / _SPELL_LENGTH)
    unforeseen = np.exp(tail_scales("shapes", 5.0) * (_DRIFT * drift + spell))
    return level, rate[1:], single(unforeseen[1:])
