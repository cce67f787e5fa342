"""A lab's own forecast models, which a package offers in the entry-point group `capbench.model`.

The entry point names a class or a function. It is called with the other units' curves and the
threshold, and gives an `Estimator`. A campaign runs unattended for months, so nothing that such a
model raises or returns goes further than this module: it becomes a `ModelError`.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from numbers import Real
from typing import TYPE_CHECKING, get_args

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats
from prognostics._sampling import AHEAD, DRAWS
from prognostics.remaining import Curve, Estimator, Life, Outlook, Paths, as_curve

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "capbench.model"

_LONGEST_H = 1e12
_LONGEST_CAUSE = 300  # characters
_MOST_STATE = 100  # entries, since the state is stored with every forecast


class ModelError(ValueError):
    """A lab's own model does not load, has raised, or has given an answer that makes no sense."""


def installed() -> dict[str, "EntryPoint"]:
    """The models that installed packages offer, by name. None of their code is run."""
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=GROUP)}


@cache
def load(name: str) -> Callable[[list[Curve], float], Estimator]:
    """The class or function of the model of this name."""
    point = installed().get(name)
    if point is None:
        raise ModelError(f"unknown model {name!r}: it is not built in, and no package offers it")
    with _contained(name, f"does not load from {point.value}"):
        make: Callable[[list[Curve], float], Estimator] = point.load()
    return make


class PluggedIn:
    """A lab's own model, fitted. It gives answers of the same form as the built-in ones."""

    def __init__(self, name: str, history: list[Curve], threshold: float) -> None:
        self._name = name
        self._threshold = threshold
        make = load(name)
        with _contained(name, "failed in its fit"):
            self._estimator = make(history, threshold)

    def predict(self, aging_h: ArrayLike, loss_pct: ArrayLike) -> Life:
        hours, loss = as_curve(aging_h, loss_pct)
        if not hours.size:
            return Life("cannot_say_yet")
        if loss[-1] >= self._threshold:
            return Life("failed", 0.0)
        with _contained(self._name, "failed in `predict`"):
            life = self._estimator.predict(hours.copy(), loss.copy())
        with _contained(self._name, "gave an answer that makes no sense"):
            rul_h = _checked_rul_h(life)
            draws_h = None if life.draws_h is None else _checked_draws_h(life.draws_h, rul_h)
            state = _checked_state(life.state)
        lives_h = draws_h if draws_h is not None or rul_h is None else np.array([rul_h])
        paths = None if lives_h is None else _straight(hours, loss, lives_h, self._threshold)
        return Life(life.outlook, rul_h, state, draws_h, paths)


@contextmanager
def _contained(name: str, what: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:  # another package's code may fail in any way
        cause = f"{type(error).__name__}: {error}"[:_LONGEST_CAUSE]
        raise ModelError(f"the model {name!r} {what}: {cause}") from error


def _checked_rul_h(life: object) -> float | None:
    if not isinstance(life, Life):
        raise TypeError(f"expected a prognostics.Life, not {type(life).__name__}")
    if life.outlook not in get_args(Outlook):
        raise ValueError(f"the outlook {life.outlook!r} is none of {', '.join(get_args(Outlook))}")
    if life.outlook == "failed":
        raise ValueError("the outlook is 'failed', but the last reading is within the limit")
    if life.outlook != "forecast":
        if life.rul_h is not None:
            raise ValueError(f"rul_h must be None with the outlook {life.outlook!r}")
        return None
    if not (isinstance(life.rul_h, Real) and 0 <= life.rul_h < _LONGEST_H):
        raise ValueError(f"rul_h must be a number of hours from 0 up, not {life.rul_h!r}")
    return float(life.rul_h)


def _checked_draws_h(given: ArrayLike, rul_h: float | None) -> Floats:
    """As many equally likely lives as the built-in models draw, with the forecast in the middle."""
    ordered = np.sort(np.asarray(given, np.float64), axis=None)
    if not ordered.size or not (ordered >= 0).all():
        raise ValueError("draws_h must hold hours from 0 up, and no NaN")
    draws_h = ordered[(2 * np.arange(DRAWS) + 1) * ordered.size // (2 * DRAWS)]
    draws_h[draws_h >= _LONGEST_H] = math.inf
    if rul_h is None:
        return draws_h
    if not draws_h[DRAWS // 20] <= rul_h <= draws_h[-DRAWS // 20]:
        raise ValueError(f"rul_h, {rul_h:g}, lies outside the 90 % interval of draws_h")
    middle = DRAWS // 2
    shorter = np.minimum(draws_h[:middle], rul_h)
    longer = np.maximum(draws_h[middle + 1 :], rul_h)
    return np.concatenate([shorter, [rul_h], longer])


def _checked_state(state: Mapping[str, float]) -> dict[str, float]:
    checked = {str(key): float(value) for key, value in state.items()}
    if len(checked) > _MOST_STATE or not all(map(math.isfinite, checked.values())):
        raise ValueError(f"the state must hold at most {_MOST_STATE} numbers, all finite")
    return checked


def _straight(hours: Floats, loss: Floats, lives_h: Floats, threshold: float) -> Paths:
    """Straight futures that end at these lives, for the plots and for the phases still planned."""
    lives_h = np.maximum(lives_h, 1e-9)
    middle_h = lives_h[lives_h.size // 2]
    ahead_h = AHEAD * max(hours[-1] - hours[0], middle_h if middle_h < math.inf else 1.0)
    future = loss[-1] + (threshold - loss[-1]) * ahead_h / lives_h[:, None]
    return Paths(hours, loss, ahead_h, future)
