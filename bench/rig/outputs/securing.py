"""An attempt to make the bench safe while it is under way, and what is known after it.

Nothing here calls an instrument. It only waits for the threads that the owner has started.
"""

import math
import time
from collections.abc import Collection, Iterable, Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from bench.rig.errors import InstrumentFault, RoleError, SafetyFault
from bench.rig.waits import Cancel, never

_TICK_S = 0.1


class Output(Enum):
    """Each thing that is switched off by a thread of its own, in the words of a message."""

    SOURCE = "its output"
    RIPPLE = "its current"
    STRESS_RELAYS = "the stress relays"
    CHAMBER = "its heat"
    ANALYZER = "its signal"
    ANALYZER_RELAYS = "the analyzer's relays"


class Target(NamedTuple):
    """An output of one instrument."""

    output: Output
    role: str


STRESS_OUTPUTS = (Output.RIPPLE, Output.SOURCE, Output.STRESS_RELAYS, Output.CHAMBER)


@dataclass(frozen=True)
class SafeState:
    """What is known after an attempt to make the bench safe."""

    voltage_off: bool = True
    """Whether the units are free of voltage, because the source is off or the relays are open."""
    heat_off: bool = True
    failures: tuple[RoleError, ...] = ()
    """Why the bench may not be safe."""

    @property
    def problems(self) -> list[str]:
        """The text of each failure, without repeats."""
        return list(dict.fromkeys(map(str, self.failures)))

    def apart_from(self, roles: Collection[str]) -> "SafeState":
        """Return this state without the failures of these instruments."""
        others = tuple(each for each in self.failures if each.role not in roles)
        return replace(self, failures=others)

    def require(self) -> None:
        """Raise the gravest failure: one that needs a person, such as a stuck relay, is first."""
        dangers = [each for each in self.failures if isinstance(each, SafetyFault)]
        if dangers:
            raise dangers[0]
        if self.failures:
            raise self.failures[0]


@dataclass(frozen=True)
class Securing:
    """The outputs are being switched off. That goes on whether anyone waits for it or not."""

    tasks: Mapping[Target, Future[None]]
    """One for each output that the bench has."""

    def wait_for(
        self, outputs: Iterable[Output], cancel: Cancel = never, within_s: float = math.inf
    ) -> None:
        """Return once these outputs are off or have failed, or after `within_s` of real time."""
        wanted = set(outputs)
        tasks = [task for target, task in self.tasks.items() if target.output in wanted]
        give_up_at = time.monotonic() + within_s
        while wait(tasks, _TICK_S).not_done and time.monotonic() < give_up_at:
            cancel()

    def result(self, cancel: Cancel = never, within_s: float = math.inf) -> SafeState:
        """Wait for every output. One that is still under way after `within_s` is a failure."""
        self.wait_for(Output, cancel, within_s)
        failures = {target: failure for target in self.tasks if (failure := self._failure(target))}
        failed = {target.output for target in failures}
        succeeded = {target.output for target in self.tasks} - failed
        isolated = Output.STRESS_RELAYS in succeeded
        return SafeState(
            voltage_off=isolated or Output.SOURCE not in failed,
            heat_off=Output.CHAMBER not in failed,
            failures=tuple(failures.values()),
        )

    def _failure(self, target: Target) -> RoleError | None:
        task = self.tasks[target]
        if not task.done():
            reason = f"{target.output.value} did not read back as off in time"
            return InstrumentFault(target.role, reason)
        try:
            task.result()
        except RoleError as error:
            return error
        return None
