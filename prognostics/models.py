"""Chooses and fits a degradation model by name."""

import math
from collections.abc import Iterable

from numpy.typing import ArrayLike

from prognostics.exponential import Exponential, Parameters, fit_parameters
from prognostics.remaining import Estimator, as_curves

MODELS = ("exponential",)
DEFAULT_MODEL = "exponential"


def fit(
    history: Iterable[tuple[ArrayLike, ArrayLike]] = (),
    threshold: float = 20.0,
    model: str = DEFAULT_MODEL,
    *,
    alpha: float | None = None,
    beta: float | None = None,
) -> Estimator:
    """An estimator of the hours until a unit's loss reaches `threshold` percent.

    `history` holds other units' (aging_h, loss_pct) readings; it may be empty or unfinished.
    """
    if model not in MODELS:
        raise ValueError(f"unknown model {model!r}: choose from {', '.join(MODELS)}")
    if not 0 < threshold < math.inf:
        raise ValueError(f"the threshold must be a positive percentage, not {threshold}")
    if alpha is not None and beta is not None:
        if not (0 < alpha < math.inf and math.isfinite(beta)):
            raise ValueError("alpha must be a positive rate per hour, and beta a finite number")
        return Exponential(threshold, Parameters(alpha, beta))
    if alpha is not None or beta is not None:
        raise ValueError("give both alpha and beta, or neither")
    curves = as_curves(history)
    return Exponential(threshold, fit_parameters(curves), curves)
