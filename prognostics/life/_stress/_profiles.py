"""Stress that changes in steps, and the pace at which each level ages a unit.

By the cumulative-exposure model (Nelson, Accelerated Testing, chapter 10), a unit remembers only
how much it has aged, and not how. After hours t_k at levels k, its exposure is

    τ = Σ t_k · pace_k          ln pace_k = Σ_s constant_s · (centre_s − x_s,k)

where x_s is the covariate of the law of stress s, such as 1/kT.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from prognostics._arrays import Floats
from prognostics.life._models._distributions import floats
from prognostics.life._models._lives import NoFitError
from prognostics.life._stress._laws import LAWS, Stress


@dataclass(frozen=True)
class StressProfile:
    """Steps of stress: how long each lasts, and the level of every stress in it.

    As the history of a tested unit, its last step goes on for ever. As a condition in service
    (a mission profile), it repeats, so that only each step's share of the hours counts.
    """

    hours: tuple[float, ...]
    steps: tuple[Mapping[str, float], ...]

    def __post_init__(self) -> None:
        if not self.steps or len(self.hours) != len(self.steps):
            raise ValueError("a profile needs the hours of each of its steps")
        if not all(0 < each < np.inf for each in self.hours):
            raise ValueError("each step of a profile must last longer than zero")

    def __hash__(self) -> int:
        return hash((self.hours, tuple(frozenset(step.items()) for step in self.steps)))

    @classmethod
    def steady(cls, condition: Mapping[str, float]) -> Self:
        return cls((1.0,), (dict(condition),))

    @property
    def is_steady(self) -> bool:
        return len(self.steps) == 1

    @property
    def starts(self) -> Floats:
        """The time at which each step begins."""
        return np.append(0.0, np.cumsum(self.hours[:-1]))

    def levels(self, stress: str) -> Floats:
        """The level of one stress in each step."""
        return floats([step[stress] for step in self.steps])

    def time_in_steps(self, time: ArrayLike) -> Floats:
        """How much of the time until each `time` fell in each step. Steps are the last axis."""
        lengths = np.append(self.hours[:-1], np.inf)
        return np.clip(floats(time)[..., None] - self.starts, 0.0, lengths)

    def reduced(self, stresses: Sequence[str], until: float = np.inf) -> Self:
        """The history of these stresses alone, as far as a unit has come by `until`.

        Steps that no longer differ are joined, so equal histories compare equal.
        """
        hours: list[float] = []
        steps: list[dict[str, float]] = []
        for start, length, step in zip(self.starts, self.hours, self.steps, strict=True):
            # A unit that is read at the end of a step may be moments into the next.
            if steps and start >= until * (1 - 1e-4):
                break
            levels = {name: step[name] for name in stresses}
            if steps and levels == steps[-1]:
                hours[-1] += length
            else:
                hours.append(length)
                steps.append(levels)
        hours[-1] = 1.0
        return type(self)(tuple(hours), tuple(steps))


Condition = Mapping[str, float] | StressProfile
"""A level of every stress, or a mission profile of such levels."""


def as_profile(condition: Condition) -> StressProfile:
    if isinstance(condition, StressProfile):
        return condition
    return StressProfile.steady(condition)


def steady_profiles(stresses: Sequence[Stress], units: int) -> list[StressProfile]:
    """The history of each unit, where the stresses' `values` held all the time."""
    columns = {stress.name: floats(stress.values).tolist() for stress in stresses}
    return [
        StressProfile.steady({name: values[unit] for name, values in columns.items()})
        for unit in range(units)
    ]


class Pace:
    """The laws of a test, scaled for fitting.

    A law whose constant is fitted has a *slope*: the constant times the span of its covariate in
    the test. So a slope is the log of the acceleration from the mildest level to the harshest.
    """

    def __init__(self, stresses: Sequence[Stress], histories: Sequence[StressProfile]) -> None:
        self.stresses = tuple(stresses)
        self._centres: dict[str, float] = {}
        self.spans: dict[str, float] = {}
        for stress in stresses:
            x = stress.covariate([step[stress.name] for own in histories for step in own.steps])
            self._centres[stress.name] = float(x.mean())
            if stress.assumed is None:
                self.spans[stress.name] = float(np.ptp(x))

    def terms(self, profile: StressProfile) -> tuple[Floats, Floats]:
        """The two parts of each step's log pace: what the slopes multiply, and what is assumed."""
        if any(set(step) != set(self._centres) for step in profile.steps):
            raise ValueError(f"give one value for each of: {', '.join(sorted(self._centres))}")
        known = np.zeros(len(profile.steps))
        columns = []
        for stress in self.stresses:
            x = self._centres[stress.name] - stress.covariate(profile.levels(stress.name))
            known += stress.assumed_slope * x
            if stress.assumed is None:
                columns.append(x / self.spans[stress.name])
        return floats(columns).reshape(len(columns), known.size).T, known

    def log_of_steps(self, slopes: Floats, profile: StressProfile) -> Floats:
        """The log pace in each step, for one set of slopes or for each row of them."""
        x, known = self.terms(profile)
        return floats(slopes @ x.T + known)

    def log_at(self, slopes: Floats, condition: Condition) -> Floats:
        """The log of the mean pace under a condition in service."""
        profile = as_profile(condition)
        log_shares = np.log(floats(profile.hours) / sum(profile.hours))
        return floats(np.logaddexp.reduce(self.log_of_steps(slopes, profile) + log_shares, axis=-1))

    def log_at_origin(self, slopes: Floats) -> Floats:
        """The log pace where every covariate is zero, which is where an intercept is quoted."""
        fitted = floats([self._centres[name] / span for name, span in self.spans.items()])
        known = sum(stress.assumed_slope * self._centres[stress.name] for stress in self.stresses)
        return floats(slopes @ fitted + known)


class OneLevelError(NoFitError):
    """The data show a law at one level of its stress only. Assuming its constant would help."""

    def __init__(self, stress: str, reason: str) -> None:
        super().__init__(reason)
        self.stress = stress


def need_levels(
    stresses: Sequence[Stress],
    tested: Sequence[StressProfile],
    telling: Sequence[Mapping[str, float]],
    *,
    what: str,
    only: str,
    evidence: str,
) -> None:
    """Raises NoFitError unless the `telling` conditions can determine every law that is fitted.

    The other arguments word the reason: `what` changes with stress, "units failed `only` at",
    and the `evidence` that a second level must give.
    """
    fitted = [stress for stress in stresses if stress.assumed is None]
    x = np.array([s.covariate([step[s.name] for step in telling]) for s in fitted])
    for stress, row in zip(fitted, x, strict=True):
        if np.ptp(row) == 0:
            levels = {step[stress.name] for own in tested for step in own.steps}
            who = "every unit was tested" if len(levels) == 1 else only
            raise OneLevelError(
                stress.name,
                f"{who} at {stress.name} = {telling[0][stress.name]:g}, and one level cannot show "
                f"how {what} changes with it; that takes {evidence} at a second level, or an "
                f"assumed {LAWS[stress.law]}",
            )
    if len(fitted) > 1 and np.linalg.eigvalsh(np.corrcoef(x)).min() < 1e-9:
        names = " and ".join(stress.name for stress in fitted)
        raise NoFitError(f"{names} changed together, so their effects cannot be told apart")
