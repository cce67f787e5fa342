"""Fits a path to aging curves, or says why they allow no fit."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from prognostics.life._degradation.lot import Lot, frame_of, lot_of
from prognostics.life._degradation.mixed import PathFit, fit_shape
from prognostics.life._degradation.passage import Passage
from prognostics.life._degradation.result import DegradationFit
from prognostics.life._degradation.screening import Curve, screened
from prognostics.life._degradation.shapes import SHAPES
from prognostics.life._degradation.shared import rises_beyond_shared_error, shared_error_of
from prognostics.life._fits._maximum import reach_of
from prognostics.life._models._distributions import need_positive
from prognostics.life._models._lives import NoFitError
from prognostics.life._stress._laws import Stress
from prognostics.life._stress._profiles import Pace, StressProfile, need_levels, steady_profiles

_FEWEST_AGES = 3  # to see a bend
_BY_CHANCE = 0.001
NO_AGING = "the readings show no measurable aging"
_HIDDEN = "all units jump together from one reading to the next, by more than they have aged"


def fit_degradation(
    curves: Sequence[tuple[ArrayLike, ArrayLike]],
    threshold: float,
    stresses: Sequence[Stress] = (),
    *,
    path: str | None = None,
    confidence: float = 0.9,
    histories: Sequence[StressProfile] | None = None,
) -> DegradationFit:
    """Fit a path to every unit's curve of times and losses, to tell when it reaches `threshold`.

    Each stress has a value for every unit. Where stress changed during the test, `histories`
    gives each unit's steps in place of those values, and the fit is by cumulative exposure.
    `path` names one shape; else all are tried. Raises NoFitError, with the reason, where the
    curves cannot determine a life.
    """
    reach_of(confidence)
    need_positive(threshold=threshold)
    _check_request(len(curves), stresses, path)
    if histories is None:
        histories = steady_profiles(stresses, len(curves))
    if len(histories) != len(curves):
        raise ValueError("give one history for each curve")
    kept, noise = screened(curves, threshold, [history.starts for history in histories])
    if not all(curve.time.size for curve in kept):
        raise ValueError("each curve needs a reading after time zero")
    _need_enough(kept, stresses, path)
    names = [stress.name for stress in stresses]
    histories = [
        history.reduced(names, curve.time[-1])
        for history, curve in zip(histories, kept, strict=True)
    ]
    _need_aging(kept, stresses, histories)
    frame = frame_of(kept, Pace(stresses, histories), histories)
    fits = _fit_shapes(lot_of(kept, frame), path)
    shared = shared_error_of(max(fits, key=PathFit.score))
    passages = [Passage(fit, threshold / frame.loss, shared) for fit in fits]
    return DegradationFit(passages, frame, kept, noise, confidence)


def _fit_shapes(lot: Lot, path: str | None) -> list[PathFit]:
    """The fit of the shape that is named, or else of each shape that has one."""
    fits: list[PathFit] = []
    refusals = []
    for name in [path] if path else SHAPES:
        rival = max((each.log_likelihoods.sum() for each in fits), default=-np.inf)
        try:
            fits.append(fit_shape(lot, SHAPES[name], rival))
        except NoFitError as error:
            refusals.append(error)
    if not fits:
        raise refusals[0] if path else NoFitError("no path shape settles on these curves")
    return fits


def _check_request(units: int, stresses: Sequence[Stress], path: str | None) -> None:
    if path is not None and path not in SHAPES:
        raise ValueError(f"{path!r} is not a path: choose from {', '.join(SHAPES)}")
    if len({stress.name for stress in stresses}) < len(stresses):
        raise ValueError("give each stress only once")
    if any(np.shape(stress.values) != (units,) for stress in stresses):
        raise ValueError("each stress needs one value for each curve")
    if any(stress.law == "ramp" for stress in stresses):
        raise ValueError("a path needs a steady stress, so a ramp can only be fitted from lives")


def _need_enough(curves: Sequence[Curve], stresses: Sequence[Stress], path: str | None) -> None:
    needed = 3 + sum(stress.assumed is None for stress in stresses)
    if len(curves) < needed:
        raise NoFitError(
            f"it takes at least {needed} units with readings after the start to show how units "
            f"differ, not {len(curves)}"
        )
    ages = 2 if path == "linear" else _FEWEST_AGES
    if sum(curve.time.size >= ages for curve in curves) < 2:
        raise NoFitError(f"it takes readings at {ages} ages after the start to show a path")


def _need_aging(
    curves: Sequence[Curve], stresses: Sequence[Stress], histories: Sequence[StressProfile]
) -> None:
    """Raises NoFitError unless units aged measurably at enough levels to show the laws."""
    alike: dict[StressProfile, list[Curve]] = {}
    for history, curve in zip(histories, curves, strict=True):
        alike.setdefault(history, []).append(curve)
    aging = [history for history, own in alike.items() if _ages(own)]
    if not aging and not _ages(curves):
        raise NoFitError(NO_AGING)
    aging = [history for history in aging if rises_beyond_shared_error(alike[history])]
    if not aging and not rises_beyond_shared_error(curves):
        raise NoFitError(_HIDDEN)
    steps = [step for history in aging or alike for step in history.steps]
    only = "units aged measurably only"
    need_levels(stresses, histories, steps, what="aging", only=only, evidence="aging")


def _ages(curves: Sequence[Curve]) -> bool:
    """Whether loss rises from reading to reading, which an error in a baseline cannot feign.

    It is tried as it is, and scaled unit by unit: else unequal rates would pass for noise.
    """
    order = np.concatenate([np.arange(c.time.size) - (c.time.size - 1) / 2 for c in curves])
    freedom = order.size - len(curves) - 1
    if freedom < 1 or sum(curve.loss[-1] for curve in curves) <= 0:
        return False
    own = [curve.loss - curve.loss.mean() for curve in curves]
    scaled = [each * each.size / (each.std() or 1.0) for each in own]
    for loss in map(np.concatenate, (own, scaled)):
        slope = order @ loss / (order @ order)
        error = np.sqrt(np.square(loss - slope * order).sum() / freedom / (order @ order))
        if slope > max(-special.stdtrit(freedom, _BY_CHANCE) * error, 1e-12):
            return True
    return False
