"""Works the bench for the active tests. Every switching step goes through the interlock.

It may switch and read every instrument, and its watch may set the latch. It does not use the store.
"""

import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from bench.rig import tasks
from bench.rig.instruments import KEEP_ALIVE_S, Rig, is_room
from bench.rig.interlock import Interlock
from bench.rig.latch import Latch
from bench.rig.outputs import Expectation, Outputs, SafeState
from bench.rig.waits import Interrupted, Procedure, Wait, never
from bench.rig.watch import Watch
from bench.runner import process
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.discharge import Discharge
from drivers.errors import InstrumentError, SafetyError
from drivers.protocols import Spectrum, SweepRequest

Result = TypeVar("Result")


@dataclass(frozen=True)
class Operator:
    """The two ways in which a test reaches the person at the bench."""

    tell: Callable[[str], None]
    ask: Callable[[str], None]
    """Asks her to do something, and returns once it is done."""


def still_charged(volts: float) -> InstrumentError:
    """Return the error for a unit that would not drain."""
    return InstrumentError(
        f"it still holds {volts:.2f} V, so it was not tested. Check its stress relay, that the "
        "amplifier can drain it, and the offset of its DAQ input"
    )


class Probe:
    """The bench in the hands of `capbench check`, with an owner and a watch as in a run."""

    def __init__(self, campaign: Campaign, bench: Bench, rig: Rig, operator: Operator) -> None:
        self.campaign = campaign
        self.bench = bench
        self.rig = rig
        self.operator = operator
        discharge = Discharge.of(campaign, bench)
        safety = bench.file.safety
        found = Expectation.left_on({}, safety.max_temperature_c)
        self._outputs = Outputs(rig, safety, discharge.time_constant_s(len(campaign.units)), found)
        self._watch = Watch(rig, self._outputs, Latch.of(bench), campaign, safety)
        self._interrupt = threading.Event()
        self.interlock = Interlock(rig, self._outputs, safety, discharge, self._ask, self.cancel)
        self.left = SafeState()
        """How the bench was left."""

    @contextmanager
    def in_control(self) -> Iterator[None]:
        """Make the bench safe, watch it while the block runs, and leave it safe however it ends."""
        with process.signals_set(self._interrupt, self._outputs.cut_off):
            try:
                if problems := self._outputs.make_safe().result().problems:
                    raise SafetyError("; ".join(problems))
                self._have_manual_outputs_switched_off()
                with self._watch.running():
                    yield
            except Interrupted:  # by the watch, which may still be confirming its alarm
                while self._watch.alarms:
                    self.cancel()
                    time.sleep(0.05)
                raise
            finally:
                self.left = self._outputs.make_safe().result()
                self._pass_on_requests()

    def _have_manual_outputs_switched_off(self) -> None:
        if left := tasks.switching_off(self.rig.manual):
            self.operator.ask(f"{tasks.sentences(left)} Have the parts at room temperature.")
            self._outputs.note_on_by_hand(())

    def carry_out(self, procedure: Generator[Wait, None, Result]) -> Result:
        """Run a procedure to its end, sleeping through its waits, and return its result."""
        while True:
            self.cancel()
            try:
                left_s = next(procedure).seconds
            except StopIteration as end:
                result: Result = end.value
                return result
            while left_s > 0:
                self.rig.clock.sleep(min(left_s, KEEP_ALIVE_S))
                left_s -= KEEP_ALIVE_S
                self._watch.take_due_polls()
                self.cancel()

    def name_at(self, position: int) -> str:
        """Name the unit at this position, for a request to the operator."""
        units = {place: unit for unit, place in self.campaign.position_of.items()}
        return units.get(position, "the part")

    def sweep(self, request: SweepRequest, what: str) -> Spectrum:
        """Connect a discharged position to the analyzer, and sweep it. Requests call it `what`."""
        rig = self.rig
        if rig.chamber:
            air_c = rig.read_chamber(cancel=self.cancel).temperature_c
            if not is_room(air_c):
                raise SafetyError(f"the chamber is at {air_c:g} °C. Let it reach room temperature")
        held_v = self.carry_out(self.interlock.connect_analyzer(what, request))
        if held_v is not None:
            raise still_charged(held_v)
        try:
            spectrum = rig.sweep(request, self._may_go_on, self.cancel)
        except (InstrumentError, Interrupted):
            rig.end_sweep(never)
            self.cancel()
            raise
        self.interlock.release_analyzer()
        return spectrum

    def _ask(self, request: str, *, afresh: bool = False) -> Procedure:
        self.operator.ask(request)
        yield Wait(0.0)

    def _may_go_on(self, done: float) -> bool:
        self._watch.take_due_polls()
        return not (self._interrupt.is_set() or self._watch.alarms)

    def cancel(self) -> None:
        """End the test on Ctrl-C or on any alarm. This is the `Cancel` of the tests' calls."""
        if self._interrupt.is_set():
            raise KeyboardInterrupt
        if alarm := self._watch.alarms.first_decided():
            raise SafetyError(str(alarm.outcome))
        self._pass_on_requests()

    def _pass_on_requests(self) -> None:
        """Tell the operator what the drivers have asked of her."""
        while not self.rig.requests.empty():
            self.operator.tell(self.rig.requests.get())
