"""From curves and stresses to a fit, or to the reason why there is none."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from prognostics._arrays import Floats
from prognostics.life._degradation.mixed import Lot, fit_shape
from prognostics.life._degradation.passage import Passage
from prognostics.life._degradation.result import DegradationFit, Frame
from prognostics.life._degradation.screening import Curve, screened
from prognostics.life._degradation.shapes import SHAPES
from prognostics.life._fits._maximum import reach_of
from prognostics.life._models._distributions import need_positive
from prognostics.life._models._lives import Mask, NoFitError
from prognostics.life._stress._laws import LAWS, Stress

_FEWEST_AGES = 3  # to see a bend
_BY_CHANCE = 0.001


def fit_degradation(
    curves: Sequence[tuple[ArrayLike, ArrayLike]],
    threshold: float,
    stresses: Sequence[Stress] = (),
    *,
    path: str | None = None,
    confidence: float = 0.9,
) -> DegradationFit:
    """Each curve is one unit's times and losses, and each stress has a value for every unit.

    `path` names one shape; else all are tried. Raises NoFitError, with the reason, where the
    curves cannot determine a life.
    """
    reach_of(confidence)
    need_positive(threshold=threshold)
    _check_request(len(curves), stresses, path)
    kept, noise = screened(curves, threshold)
    if not all(curve.time.size for curve in kept):
        raise ValueError("each curve needs a reading after time zero")
    _need_enough(kept, stresses, path)
    _need_aging(kept, stresses)
    frame = _frame(kept, stresses)
    lot, passages, refusals = _lot(kept, frame), [], []
    for name in [path] if path else SHAPES:
        try:
            passages.append(Passage(fit_shape(lot, SHAPES[name]), threshold / frame.loss))
        except NoFitError as error:
            refusals.append(error)
    if not passages:
        raise refusals[0] if path else NoFitError("no path shape settles on these curves")
    return DegradationFit(passages, frame, kept, noise, confidence)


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


def _need_aging(curves: Sequence[Curve], stresses: Sequence[Stress]) -> None:
    table = np.array([np.zeros(len(curves)), *(stress.values for stress in stresses)]).T
    which = np.unique(table, axis=0, return_inverse=True)[1].ravel()
    aging = np.zeros(len(curves), dtype=bool)
    for level in range(which.max() + 1):
        aging[which == level] = _ages(
            [c for c, at in zip(curves, which, strict=True) if at == level]
        )
    if not aging.any():
        if not _ages(curves):
            raise NoFitError("the readings show no measurable aging")
        aging[:] = True
    _need_levels([stress for stress in stresses if stress.assumed is None], aging)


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


def _need_levels(fitted: Sequence[Stress], aging: Mask) -> None:
    x = np.array([stress.covariate(stress.values) for stress in fitted])
    for stress, row in zip(fitted, x, strict=True):
        if np.ptp(row[aging]) == 0:
            value = np.asarray(stress.values)[aging][0]
            who = "every unit was tested" if np.ptp(row) == 0 else "units aged measurably only"
            raise NoFitError(
                f"{who} at {stress.name} = {value:g}, and one level cannot show how aging changes "
                f"with it; that takes aging at a second level, or an assumed {LAWS[stress.law]}"
            )
    if len(fitted) > 1 and np.linalg.eigvalsh(np.corrcoef(x[:, aging])).min() < 1e-9:
        names = " and ".join(stress.name for stress in fitted)
        raise NoFitError(f"{names} changed together, so their effects cannot be told apart")


def _frame(curves: Sequence[Curve], stresses: Sequence[Stress]) -> Frame:
    x = {stress.name: stress.covariate(stress.values) for stress in stresses}
    return Frame(
        tuple(stresses),
        float(np.mean([np.abs(curve.loss).max() for curve in curves])),
        float(np.mean([np.log(curve.time[-1]) for curve in curves])),
        {name: float(values.mean()) for name, values in x.items()},
        {s.name: float(np.ptp(x[s.name])) for s in stresses if s.assumed is None},
    )


def _lot(curves: Sequence[Curve], frame: Frame) -> Lot:
    sizes = np.array([curve.time.size for curve in curves])

    def padded(rows: Sequence[Floats]) -> Floats:
        return np.array([np.pad(row, (0, sizes.max() - row.size), "edge") for row in rows])

    x, shift = frame.place({stress.name: stress.values for stress in frame.stresses})
    return Lot(
        np.log(padded([curve.time for curve in curves])) + shift[..., None],
        padded([curve.loss for curve in curves]) / frame.loss,
        (np.arange(sizes.max()) < sizes[:, None]).astype(np.float64),
        np.broadcast_to(x, (len(curves), x.shape[-1])),
    )
