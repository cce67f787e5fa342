"""The readings of all units as arrays, scaled so that the numbers which are fitted lie near 1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prognostics._arrays import Floats
from prognostics.life._degradation.screening import Curve
from prognostics.life._degradation.shapes import Shape
from prognostics.life._stress._profiles import Pace, StressProfile

_SAME_AGE = 0.005  # of an age: units that are read one after another differ by minutes


@dataclass(frozen=True)
class Frame:
    """What turns the user's times, losses and stresses into the numbers that are fitted."""

    pace: Pace
    histories: tuple[StressProfile, ...]
    """The stress of each unit."""
    loss: float
    """The loss that counts as 1."""
    log_time: float
    """The log of the time that counts as 1."""


@dataclass(frozen=True)
class Steps:
    """The steps of stress, in a lot where some unit's stress changed while a law is fitted."""

    time: Floats
    """By unit, step and reading: the time spent in that step, at the assumed laws' pace."""
    covariates: Floats
    """By unit, step and fitted law: how far the step lies from the unit's own `covariates`."""

    def log_exposure(self, slopes: Floats) -> Floats:
        """The log exposure by unit and reading, from each unit's slopes of the laws.

        Further axes of `slopes` come first.
        """
        paces = np.exp(slopes[..., None, :] @ self.covariates.mT)
        return np.log(paces @ self.time)[..., 0, :]


@dataclass(frozen=True)
class Lot:
    """The readings as arrays, with a row for each unit and a column for each reading.

    A row is padded where `seen` is zero.
    """

    log_time: Floats
    """The log of each reading's time, with any assumed acceleration already in it."""
    loss: Floats
    seen: Floats
    covariates: Floats
    """What each unit's log rate depends on: a column of ones, and one for each fitted law."""
    batch: NDArray[np.intp]
    """For each unit, a number that it shares with the units that had the same stress."""
    characterization: NDArray[np.intp]
    """For each reading, a number that it shares with those of its batch at the same age."""
    steps: Steps | None = None

    @property
    def slopes_within(self) -> int:
        """How many of the laws' slopes bend a unit's own curve, and so belong to its φ."""
        return self.steps.covariates.shape[-1] if self.steps else 0

    def path(self, shape: Shape, units: Floats) -> Floats:
        """The loss at each reading, from each unit's φ. Further axes of `units` come first."""
        log_time = self.log_time
        if self.steps:
            log_time = self.steps.log_exposure(units[..., shape.size :])
        constant = units[..., shape.size - 1, None]
        return shape.loss(np.exp(log_time + units[..., :1]), constant)


def frame_of(curves: Sequence[Curve], pace: Pace, histories: Sequence[StressProfile]) -> Frame:
    """Choose the scales of loss and time that bring these curves near 1."""
    loss = float(np.mean([np.abs(curve.loss).max() for curve in curves]))
    log_time = float(np.mean([np.log(curve.time[-1]) for curve in curves]))
    return Frame(pace, tuple(histories), loss, log_time)


def lot_of(curves: Sequence[Curve], frame: Frame) -> Lot:
    """Scale the curves, and lay them out as arrays with each unit's stress."""
    sizes = np.array([curve.time.size for curve in curves])
    seen = np.arange(sizes.max()) < sizes[:, None]
    # The index of each reading among those of all curves. Padding repeats a unit's last.
    reading = (np.cumsum(seen) - 1).reshape(seen.shape)
    time = np.concatenate([curve.time for curve in curves])[reading]
    loss = np.concatenate([curve.loss for curve in curves])[reading]

    most_steps = max(len(history.steps) for history in frame.histories)
    in_steps = np.zeros((len(curves), most_steps, sizes.max()))
    of_steps = np.zeros((len(curves), most_steps, len(frame.pace.spans)))
    terms = {history: frame.pace.terms(history) for history in set(frame.histories)}
    for unit, history in enumerate(frame.histories):
        x, known = terms[history]
        paced = history.time_in_steps(time[unit]) * np.exp(known - frame.log_time)
        in_steps[unit, : known.size] = paced.T
        of_steps[unit, : known.size] = x

    shares = in_steps[..., -1] / in_steps[..., -1].sum(axis=1, keepdims=True)
    own = np.einsum("nk,nkl->nl", shares, of_steps)
    steps = None
    if most_steps > 1 and frame.pace.spans:
        steps = Steps(in_steps, of_steps - own[:, None])
    numbers = {history: n for n, history in enumerate(dict.fromkeys(frame.histories))}
    batch = np.array([numbers[history] for history in frame.histories])
    return Lot(
        log_time=np.log(in_steps.sum(axis=1)),
        loss=loss / frame.loss,
        seen=seen.astype(np.float64),
        covariates=np.column_stack((np.ones(len(curves)), own)),
        batch=batch,
        characterization=_characterizations(time, batch),
        steps=steps,
    )


def _characterizations(time: Floats, batch: NDArray[np.intp]) -> NDArray[np.intp]:
    """Number the readings, so that those of one batch at nearly one age get the same number."""
    numbers = np.zeros(time.shape, dtype=np.intp)
    first_free = 0
    for own in range(batch.max() + 1):
        ages, which = np.unique(time[batch == own], return_inverse=True)
        is_new = np.diff(ages, prepend=ages[0]) > _SAME_AGE * ages
        of_ages = first_free + np.cumsum(is_new)
        numbers[batch == own] = of_ages[which].reshape(-1, time.shape[1])
        first_free = of_ages[-1] + 1
    return numbers
