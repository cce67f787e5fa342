"""The Taguchi L25 plan, and each factor's main effect on life."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats
from prognostics.life._models._distributions import floats


@dataclass(frozen=True)
class MainEffect:
    """How the life changes over the levels of one factor."""

    factor: str
    levels: tuple[float, ...]
    mean_life: tuple[float, ...]
    """Geometric means, since the factors multiply."""
    signal_to_noise_db: tuple[float, ...]
    """Taguchi's larger-is-better ratio, averaged over the runs at each level."""
    life_ratio: float
    """The best level's life over the worst's."""
    share_of_variation: float
    """The share of the variation in log life that the factor explains."""


def l25_plan(factors: Mapping[str, Sequence[float]]) -> list[dict[str, float]]:
    """25 runs in which any two factors meet at every pair of their five levels once."""
    if not 1 <= len(factors) <= 6:
        raise ValueError(f"an L25 plan takes 1 to 6 factors, not {len(factors)}")
    for name, levels in factors.items():
        if len(levels) != 5 or len(set(levels)) != 5:
            raise ValueError(f"{name}: an L25 plan needs five different levels")
    runs = []
    for a, b in product(range(5), repeat=2):
        # Modulo the prime 5, any two of these sums determine a and b.
        columns = (a, b, a + b, 2 * a + b, 3 * a + b, 4 * a + b)
        pairs = zip(factors.items(), columns, strict=False)
        runs.append({name: levels[column % 5] for (name, levels), column in pairs})
    return runs


def results_table(factors: Mapping[str, ArrayLike], life: ArrayLike) -> tuple[Floats, Floats]:
    """Check a plan's results, and return a column for each factor and the lives."""
    lives = floats(life)
    columns = [floats(values) for values in factors.values()]
    if not columns or lives.ndim != 1 or any(each.shape != lives.shape for each in columns):
        raise ValueError("give at least one factor, with one value for each life")
    if not (np.isfinite(lives) & (lives > 0)).all() or not np.isfinite(columns).all():
        raise ValueError("every life must be above zero, and every factor a finite number")
    for name, column in zip(factors, columns, strict=True):
        if np.unique(column).size < 2:
            raise ValueError(f"{name} never changes, so it has no effect to find")
    return np.column_stack(columns), lives


def is_balanced(factors: Mapping[str, ArrayLike]) -> bool:
    """Whether every pair of factors meets in proportion, so that no effect leaks into another."""
    codes = [np.unique(floats(values), return_inverse=True)[1] for values in factors.values()]
    for index, first in enumerate(codes):
        for second in codes[:index]:
            met = np.zeros((first.max() + 1, second.max() + 1))
            np.add.at(met, (first, second), 1)
            if not np.allclose(met, np.outer(met.sum(axis=1), met.sum(axis=0)) / first.size):
                return False
    return True


def main_effects(factors: Mapping[str, ArrayLike], life: ArrayLike) -> list[MainEffect]:
    """Each factor's effect, strongest first. Rows with the same levels are repeats of one run."""
    table, lives = results_table(factors, life)
    log_life = np.log(lives)
    total = float(((log_life - log_life.mean()) ** 2).sum())
    run = np.unique(table, axis=0, return_inverse=True)[1].ravel()
    inverse_square = np.bincount(run, (lives.min() / lives) ** 2) / np.bincount(run)
    decibels = (20 * np.log10(lives.min()) - 10 * np.log10(inverse_square))[run]
    effects = []
    for name, column in zip(factors, table.T, strict=True):
        levels, which, rows = np.unique(column, return_inverse=True, return_counts=True)
        means = np.bincount(which, log_life) / rows
        explained = float(rows @ (means - log_life.mean()) ** 2)
        effects.append(
            MainEffect(
                name,
                tuple(levels.tolist()),
                tuple(np.exp(means).tolist()),
                tuple((np.bincount(which, decibels) / rows).tolist()),
                float(np.exp(np.ptp(means))),
                explained / total if np.ptp(lives) else 0.0,
            )
        )
    return sorted(effects, key=lambda effect: -effect.life_ratio)
