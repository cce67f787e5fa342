"""Says what comes next, from the campaign and its progress alone.

Every function is pure. Start with `next_step`, which returns one of the values below.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from bench.analysis.records.judging import CHECKED
from bench.campaign.progress import Counter, Preparing, Progress
from bench.settings.campaign import Campaign
from bench.settings.phases import Phase

SAME_H = 1e-6  # hours closer than this are one moment


@dataclass(frozen=True)
class Age:
    """Hold the phase's conditions; nothing is due for `seconds`."""

    phase: Phase
    seconds: float


@dataclass(frozen=True)
class Characterize:
    """End the stress, and begin a round of measurements."""

    reason: str
    late_s: float = 0.0
    units: tuple[str, ...] = ()
    """The units to measure again. Empty for an ordinary round, which measures all."""


@dataclass(frozen=True)
class Prepare:
    """Give the units a voltage treatment, or let them recover, before they are measured."""

    what: Preparing


@dataclass(frozen=True)
class Measure:
    """Take this unit's reading."""

    unit: str


@dataclass(frozen=True)
class Conclude:
    """Judge the readings and update the forecasts, now that every unit is measured."""


@dataclass(frozen=True)
class NextPhase:
    """Begin the next phase. This one has run `overrun_h` longer than planned."""

    overrun_h: float


@dataclass(frozen=True)
class Hold:
    """Keep the bench safe until an operator lets the campaign go on."""

    state: Literal["paused", "tripped"]


@dataclass(frozen=True)
class Finish:
    """End the campaign for good."""

    state: Literal["finished", "stopped"]
    reason: str


Step = Age | Characterize | Prepare | Measure | Conclude | NextPhase | Hold | Finish


def next_step(campaign: Campaign, progress: Progress, now: datetime) -> Step:
    """Return the step that is due. The first rule that applies wins."""
    if progress.stopping:
        return Finish("stopped", "an operator stopped it")
    if progress.trip:
        return Hold("tripped")
    if progress.paused:
        return Hold("paused")

    if progress.pending and progress.preparing:
        return Prepare(progress.preparing[0])
    if progress.pending:
        return Measure(progress.pending[0])
    if progress.pending is not None:
        return Conclude()
    if not progress.characterizations:
        return Characterize("baseline")

    serving = in_service(campaign, progress)
    if not (tested := under_test(campaign, progress)):
        return Finish("finished", "no unit is left in service")
    if again := tuple(unit for unit in progress.again if unit in serving):
        return Characterize(CHECKED if progress.question else "second look", units=again)
    if campaign.end_of_life.stop_when_all_failed and set(tested) <= set(progress.failed):
        return Finish("finished", "every unit has failed")
    return _step_of_phase(campaign, progress, now)


def _step_of_phase(campaign: Campaign, progress: Progress, now: datetime) -> Step:
    """Age until the next characterization, or leave a phase whose last one is done."""
    phase = campaign.phases[progress.phase]
    hours, characterized_h = _hours(phase, progress)
    overrun_h = hours - _phase_end_h(campaign, progress)
    is_over = overrun_h > -SAME_H
    is_characterized = hours - characterized_h < SAME_H
    if is_over and is_characterized and not progress.requested:
        if progress.phase + 1 < len(campaign.phases):
            return NextPhase(max(overrun_h, 0.0))
        return Finish("finished", "the planned hours are done")
    seconds, reason = next_characterization(campaign, progress, now)
    if seconds > SAME_H * 3600:
        return Age(phase, seconds)
    return Characterize(reason, abs(seconds))


def in_service(campaign: Campaign, progress: Progress) -> list[str]:
    """List the units that are still measured, the controls included."""
    return [unit for unit in campaign.units if unit not in progress.removed]


def under_test(campaign: Campaign, progress: Progress) -> list[str]:
    """List the units in service that get the stress, which is all but the controls."""
    return [unit for unit in in_service(campaign, progress) if unit not in campaign.controls.units]


def preparation_h(campaign: Campaign, progress: Progress) -> dict[Preparing, float]:
    """Return the hours of each thing that a characterization must wait for now, in order."""
    phase = campaign.phases[progress.phase]
    wanted = campaign.preparation
    hours, characterized_h = _hours(phase, progress)
    if hours - characterized_h < SAME_H:
        return {}
    treatment_h = 0.0 if phase.voltage else wanted.treatment_h
    recovery_h = wanted.recovery_h if treatment_h or phase.kind != "rest" else 0.0
    steps: dict[Preparing, float] = {"treatment": treatment_h, "recovery": recovery_h}
    return {what: hours for what, hours in steps.items() if hours}


def needs_heat_again(campaign: Campaign, progress: Progress) -> bool:
    """Say whether heat follows the characterization that is due, in this phase or in the next."""
    hours, _ = _hours(campaign.phases[progress.phase], progress)
    is_over = hours - _phase_end_h(campaign, progress) > -SAME_H
    index = progress.phase + 1 if is_over else progress.phase
    coming = campaign.phases[index:]
    return bool(coming) and coming[0].temperature_c is not None


def counter_of(phase: Phase) -> Counter:
    """Name the field of the progress in which this phase's hours are counted."""
    return "rest_h" if phase.kind == "rest" else "aging_h"


def next_characterization(
    campaign: Campaign, progress: Progress, now: datetime
) -> tuple[float, str]:
    """Return the seconds of running until the next characterization, and its reason.

    The seconds are negative when it is late.
    """
    hours, _ = _hours(campaign.phases[progress.phase], progress)
    due = [((at_h - hours) * 3600, reason) for at_h, reason in _due_hours(campaign, progress)]
    if (calendar := campaign.schedule.calendar) and progress.characterized_at:
        slot = calendar.next_after(progress.characterized_at)
        due.append(((slot - now).total_seconds(), "calendar"))
    if progress.requested:
        due.append((0.0, "requested"))
    return min(due, key=lambda each: each[0])


def next_multiple(after_h: float, every_h: float, from_h: float = 0.0) -> float:
    """Return the first point after `after_h` on a grid of `every_h` that begins at `from_h`.

    Missed points are not made up: late work runs once.
    """
    return from_h + every_h * (math.floor((after_h - from_h + 2 * SAME_H) / every_h) + 1)


def _due_hours(campaign: Campaign, progress: Progress) -> Iterator[tuple[float, str]]:
    """Yield the hours at which each rule of the schedule next wants a characterization."""
    phase = campaign.phases[progress.phase]
    schedule = campaign.schedule
    _, last_h = _hours(phase, progress)
    if phase.kind != "rest":
        last_h = max(last_h, progress.served_h)
    end_h = _phase_end_h(campaign, progress)
    yield end_h, "end of phase"
    if phase.characterize_every_h:
        start_h = end_h - phase.duration_h
        yield next_multiple(last_h, phase.characterize_every_h, start_h), "interval"
    elif schedule.every_h:
        yield next_multiple(last_h, schedule.every_h), "interval"
    if phase.kind == "rest":
        return
    yield from ((at_h, "listed hour") for at_h in schedule.at_h if at_h > last_h + 2 * SAME_H)
    if (near := schedule.near_limit) and progress.nearest_rul_h is not None:
        gap_h = max(near.share_of_rul * progress.nearest_rul_h, near.shortest_h)
        yield last_h + gap_h, "near limit"


def _hours(phase: Phase, progress: Progress) -> tuple[float, float]:
    """Return the hours now and at the last characterization, on this phase's counter."""
    if phase.kind == "rest":
        return progress.rest_h, progress.characterized_rest_h
    return progress.aging_h, progress.characterized_aging_h


def _phase_end_h(campaign: Campaign, progress: Progress) -> float:
    """Return the hours at which the phase under way ends, on its own counter."""
    so_far = campaign.phases[: progress.phase + 1]
    counter = counter_of(so_far[-1])
    overrun_h = progress.overrun_rest_h if counter == "rest_h" else progress.overrun_aging_h
    return overrun_h + sum(phase.duration_h for phase in so_far if counter_of(phase) == counter)
