"""The registry of forecast models: chooses one by name, and fits it.

A built-in model is one module and one line in `_BUILT_IN`. A lab's own comes through `plugins`.
"""

import math
from collections.abc import Callable, Iterable

from numpy.typing import ArrayLike

from prognostics import plugins
from prognostics.adaptive import Adaptive
from prognostics.auto import Auto
from prognostics.evaporation import Evaporation, Line, fit_line
from prognostics.exponential import Exponential, Parameters, fit_parameters
from prognostics.remaining import Curve, Estimator, as_curves


def _adaptive(curves: list[Curve], threshold: float, start: Parameters | None = None) -> Estimator:
    return Adaptive(threshold, start or _rising_fit(curves))


def _exponential(
    curves: list[Curve], threshold: float, fixed: Parameters | None = None
) -> Estimator:
    return Exponential(threshold, fixed or fit_parameters(curves), curves)


def _evaporation(curves: list[Curve], threshold: float, fixed: Line | None = None) -> Estimator:
    return Evaporation(threshold, fixed or fit_line(curves), curves)


# Each is called with the other units' curves, the threshold, and any parameters that were given.
_BUILT_IN: dict[str, Callable[..., Estimator]] = {
    "auto": Auto,
    "adaptive": _adaptive,
    "exponential": _exponential,
    "evaporation": _evaporation,
}

MODELS = tuple(_BUILT_IN)
"""The built-in models. `model_names` adds those that are plugged in."""
DEFAULT_MODEL = "auto"
PUBLISHED = ("exponential", "evaporation")
"""The models that are kept exactly as their papers give them."""
TAKES_ALPHA = ("exponential", "adaptive")


def model_names() -> list[str]:
    """List the built-in models, and then a lab's own. No plug-in can take a built-in name."""
    return [*MODELS, *sorted(plugins.installed().keys() - _BUILT_IN.keys())]


def fit(
    history: Iterable[tuple[ArrayLike, ArrayLike]] = (),
    threshold: float = 20.0,
    model: str = DEFAULT_MODEL,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    rate_pct_per_h: float | None = None,
) -> Estimator:
    """Make an estimator of the hours until a unit's loss reaches `threshold` percent.

    `history` holds other units' (aging_h, loss_pct) readings; it may be empty or unfinished.
    `alpha` and `beta` fix `exponential` and start `adaptive`; `rate_pct_per_h` fixes
    `evaporation`. What is not given is fitted. `model` may also name one that a package offers in
    the entry-point group `capbench.model`.
    """
    if not 0 < threshold < math.inf:
        raise ValueError(f"the threshold must be a positive percentage, not {threshold}")
    given = filter(None, (_parameters(model, alpha, beta), _line(model, rate_pct_per_h)))
    curves = as_curves(history)
    if model in _BUILT_IN:
        return _BUILT_IN[model](curves, threshold, *given)
    return plugins.PluggedIn(model, curves, threshold)


def _parameters(model: str, alpha: float | None, beta: float | None) -> Parameters | None:
    if alpha is None and beta is None:
        return None
    if model not in TAKES_ALPHA:
        raise ValueError(f"alpha and beta belong to {' and '.join(TAKES_ALPHA)}, not to {model}")
    if alpha is None or beta is None:
        raise ValueError("give both alpha and beta, or neither")
    if not (0 < alpha < math.inf and math.isfinite(beta)):
        raise ValueError("alpha must be a positive rate per hour, and beta a finite number")
    return Parameters(alpha, beta)


def _line(model: str, rate_pct_per_h: float | None) -> Line | None:
    if rate_pct_per_h is None:
        return None
    if model != "evaporation":
        raise ValueError(f"a rate belongs to evaporation, not to {model}")
    if not 0 < rate_pct_per_h < math.inf:
        raise ValueError(f"the rate must be positive, in percent per hour, not {rate_pct_per_h}")
    return Line(rate_pct_per_h)


def _rising_fit(curves: list[Curve]) -> Parameters | None:
    """Fit α and β, but give None unless the fit grows by a tenth within the hours read."""
    fitted = fit_parameters(curves)
    if fitted is None:
        return None
    longest_h = max(abs(hours[-1]) for hours, _ in curves)
    return fitted if fitted.alpha * longest_h > 0.1 else None
