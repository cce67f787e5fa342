"""Which figures of a fit the lives cannot support."""

import contextlib
import math
from typing import Any

import numpy as np

from bench.life.findings import number
from bench.life.fits.analysis import Question
from bench.life.sources.sample import Sample
from prognostics import life

_BEYOND = 10  # times the last, and the first, observation
_BEFORE = 100
_WIDEST = 1000  # high bound over low bound
_CLEARLY_BETTER = 2.7  # log-likelihood: p = 0.01 for one more parameter that has a limit


def meaningless(
    sample: Sample, fit: life.Fit, figures: dict[str, Any], dying_out: bool
) -> dict[str, str]:
    """The reason for each B-life, and for the mean, that the lives cannot support."""
    named = figures["b_lives"] | {"mean": figures["mean"]}
    reasons = {
        key: _reason(sample, fit, life.Estimate(**each), dying_out) for key, each in named.items()
    }
    return {key: why for key, why in reasons.items() if why}


def _reason(sample: Sample, fit: life.Fit, figure: life.Estimate, dying_out: bool) -> str | None:
    lives = sample.lives
    unit = f" {sample.time_unit}".rstrip()
    times = np.concatenate((lives.lower, lives.upper[lives.failed]))
    first = float(times[times > 0].min())
    last = float(times.max())
    if fit.name == "limited" and math.isinf(figure.value):
        return "too few of the units can ever fail"
    if figure.value > _BEYOND * last:
        return (
            f"the test ended at {number(last)}{unit} with "
            f"{number(100 * lives.failures / lives.units, 2)} % failed, and the fit "
            f"extrapolates more than {_BEYOND} times as far"
        )
    if dying_out and figure.value > last:
        return "it lies after the end of the test, and failures had died out by then"
    early = int(lives.count @ ((lives.lower == 0) & (lives.upper <= first)))
    if early and figure.value < first:
        return (
            f"{early:,} of {lives.units:,} units had failed by the first reading, at "
            f"{number(first)}{unit}, and nothing shows when"
        )
    if figure.value < first / _BEFORE:
        return f"the fit extrapolates far before the first observation, at {number(first)}{unit}"
    # An open high bound alone still leaves a useful low one.
    if 0 < figure.low < figure.value / _BEYOND and figure.high > _WIDEST * figure.low:
        return f"the bounds lie more than {_WIDEST:,} times apart"
    return None


def limited_population(
    lives: life.Lives, fit: life.Fit, question: Question
) -> dict[str, float] | None:
    """The share that can fail, if failures have died out so that a plain fit misleads."""
    plain = (
        fit.name in ("weibull", "lognormal", "normal", "exponential") and question.method == "ml"
    )
    if plain and lives.lower.max() > lives.upper[lives.failed].max():
        with contextlib.suppress(life.NoFitError):
            limited = life.fit(lives, "limited")
            rival = max(fit.log_likelihood, life.fit(lives).log_likelihood)
            if limited.log_likelihood > rival + _CLEARLY_BETTER:
                share = float(limited.distribution.cdf(np.inf))
                return {"share": share, "log_likelihood": limited.log_likelihood}
    return None
