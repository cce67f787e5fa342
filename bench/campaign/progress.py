"""Everything the plan needs to know about the past. It is stored with each step's results.

These are plain values, which the journal stores as JSON. The fields' names are therefore stored
keys, and stay as they are.
"""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal

from pydantic import TypeAdapter

from bench.campaign.tray.state import Tray
from bench.rig.tasks import OVEN, RIPPLE, TRAY, Task, left_to_do

Counter = Literal["aging_h", "rest_h"]
Preparing = Literal["treatment", "recovery"]


@dataclass(frozen=True)
class Mark:
    """A moment on both clocks. `monotonic_s` compares only within one `epoch`."""

    monotonic_s: float
    at: datetime
    epoch: str | None

    def later(self, seconds: float) -> "Mark":
        return Mark(self.monotonic_s + seconds, self.at + timedelta(seconds=seconds), self.epoch)


@dataclass(frozen=True)
class Statement:
    """The operator's last word on a task. It is "unsure" from a request to start to her answer."""

    task: Task
    state: Literal["on", "off", "unsure"]
    since: Mark


@dataclass(frozen=True)
class Request:
    """What the operator is being asked to do with the manual instruments."""

    text: str
    earliest: datetime
    """She cannot have done it before then."""
    starts: tuple[str, ...] = ()
    """The names of the tasks that she is to start."""
    ends: tuple[str, ...] = ()
    """The names of the tasks that she is to end."""
    counts: bool = False
    """Whether the aging hours begin when she has done it."""
    lapses: bool = False
    """Whether it is taken back if the fault that it is about ends first."""
    asked_at: datetime | None = None


@dataclass(frozen=True)
class Progress:
    """How far a campaign has come. A new field needs a default, so that stored progress loads."""

    # The hours
    aging_h: float = 0.0
    rest_h: float = 0.0
    unobserved_h: float = 0.0  # counted in aging_h, but nothing was watching
    uncertain_h: float = 0.0  # not counted, though the stress may have been on
    stated_h: float = 0.0  # counted in aging_h, on the word of the operator or of a source
    is_stated: bool = False  # whether the hours being counted now are stated
    counted_since: datetime | None = None  # when the count under way began
    missed_h: dict[str, float] = field(default_factory=dict)  # by unit, while its source was out
    unfed: tuple[str, ...] = ()  # the units that miss the hours being counted
    counting: Counter | None = None  # the counter that is running
    mark: Mark | None = None  # the hours are up to date until here
    heated: Mark | None = None  # when the chamber was last seen hot or cold, or about to be
    energized: Mark | None = None  # the same for a voltage that is no stress, as in a treatment

    # The phases
    phase: int = 0  # counts from 0
    overrun_aging_h: float = 0.0  # by which earlier phases ran long
    overrun_rest_h: float = 0.0

    # The characterizations
    characterizations: int = 0  # begun, the baseline included
    pending: tuple[str, ...] | None = None  # units still to sweep; None between characterizations
    preparing: tuple[Preparing, ...] = ()  # what comes before those sweeps
    treated_s: float = 0.0  # of the voltage treatment under way
    recovering: Mark | None = None  # when the recovery under way began
    leakages: dict[str, dict[str, Any]] = field(default_factory=dict)  # raw, since the last stress
    characterized_aging_h: float = 0.0  # at the latest one
    served_h: float = 0.0  # the hours that it stands for, if the stress was ended a little early
    characterized_rest_h: float = 0.0
    characterized_at: datetime | None = None
    requested: bool = False  # whether an operator has asked for one
    again: tuple[str, ...] = ()  # units to measure once more, before anything else
    question: str | None = None  # for the operator, before that
    looks: int = 0  # how often in a row a characterization has been repeated
    unsettled: bool = False  # whether some unit's latest reading is in doubt
    nearest_rul_h: float | None = None  # the shortest remaining life that was last forecast
    typing: int | None = None  # the latest one for which a manual analyzer was to be read
    tray: Tray | None = None  # the latest, on a bench that reads trays

    # The captures
    captures: int = 0  # stored so far
    next_capture_h: float = 0.0

    # The units
    failed: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()  # neither stressed nor measured any more
    drifted: tuple[str, ...] = ()  # controls whose drift has been told to the operator
    warned: tuple[str, ...] = ()  # told to the operator as near their limit

    # The operator
    paused: bool = False
    stopping: bool = False
    trip: str | None = None  # the cause, until she has cleared it
    wired: str | None = None  # on a bench with no switch, the last request that was confirmed
    by_hand: dict[str, Statement] = field(default_factory=dict)  # by the task's name
    request: Request | None = None  # about the manual instruments, and not yet answered
    idle_heat: Mark | None = None  # since when the tray has been in a manual oven, uncounted

    @property
    def open_tray(self) -> Tray | None:
        """The tray that is being read."""
        if self.tray is None or self.pending is None:
            return None
        return self.tray if self.tray.characterization == self.characterizations - 1 else None

    @property
    def under_way(self) -> list[Task]:
        """What may be on by hand, in the order of ending it: the ripple first, the oven last."""
        found = [each.task for each in self.by_hand.values() if each.state != "off"]
        places = {RIPPLE: -1, TRAY: 1, OVEN: 2}
        return sorted(found, key=lambda task: (places.get(task.name, 0), task.name))

    @property
    def unconfirmed(self) -> list[str]:
        """Why the manual instruments keep the bench from being called safe."""
        left = [task.end for task in self.under_way if task.end]
        return [left_to_do(left)] if left else []

    def age_h(self, unit: str) -> float:
        """Return a unit's own aging hours. `aging_h` is that of a unit that has missed none."""
        return max(self.aging_h - self.missed_h.get(unit, 0.0), 0.0)


_ADAPTER = TypeAdapter(Progress)


def load_progress(stored: dict[str, Any] | None) -> Progress:
    return _ADAPTER.validate_python(stored or {})


def dump_progress(progress: Progress) -> dict[str, Any]:
    dumped: dict[str, Any] = _ADAPTER.dump_python(progress, mode="json")
    return dumped
