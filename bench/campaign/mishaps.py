"""What the engine does about each kind of mishap: make safe, record, tell, and choose a state.

It switches off through the owner of the outputs, writes the latch and the journal, and may ask the
operator to switch off what she has switched on. It never switches anything on.
"""

import math
from contextlib import suppress

from bench.campaign import recovery
from bench.campaign.journal import gist
from bench.campaign.outages import source_at_fault
from bench.campaign.states import State
from bench.campaign.station import Station
from bench.campaign.steps import attended
from bench.errors import StoreUnavailableError
from bench.rig.errors import role_of
from bench.rig.outputs import SafeState
from bench.rig.voltages import StressLostError
from bench.rig.waits import Interrupted, Wait, never
from bench.rig.watch import FalseAlarm
from bench.store.campaigns.queries import ENDED_STATES
from bench.store.campaigns.records import Level
from drivers.errors import InstrumentError, SafetyError

FIRST_RETRY_S = 30.0  # for a failed instrument
STORE_RETRY_S = 10.0
_LONGEST_RETRY_S = 300.0
_TELL_WITHIN_S = 5.0  # in real time. An instrument that hangs must not hold up a trip's alert
_GOES_ON = ". The campaign continues by itself once it is mended"
_HOW_TO_END = "If you end it, say so with `capbench pause`, and confirm when that was"
_REMEDY = "Check the bench, then clear the trip on the dashboard or by `capbench clear`"

Move = tuple[State, Wait]
"""The state that the engine enters, and how long it waits there."""


class Mishaps:
    """Answers trips, faults, false alarms and outages of the store, on the engine's thread."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._journal = station.journal
        self.safe = SafeState()
        """What was known after the last attempt to make the bench safe."""
        self._retry_s = FIRST_RETRY_S
        self._told: set[str | None] = set()  # the roles that the present fault is known to involve

    @property
    def problems(self) -> list[str]:
        """Why the bench could not be made safe, the last time that was tried."""
        return self.safe.problems + self._station.hands.problems

    @property
    def unsafe_notice(self) -> str | None:
        """The sentence that says why the bench may not be safe, or None if it is."""
        if not self.problems:
            return None
        return f"The bench may NOT be safe: {'; '.join(self.problems)}"

    def go_safe(
        self, *, stress_known: bool, until_s: float | None = None, within_s: float = math.inf
    ) -> SafeState:
        """Have the bench made safe, wait up to `within_s` for that, and settle the hours.

        `recovery.close_the_count` explains `stress_known` and `until_s`.
        """
        station = self._station
        securing = station.outputs.make_safe()
        self.safe = attended.as_she_left_it(station, securing.result(self._show_life, within_s))
        recovery.close_the_count(station, self.safe, stress_known=stress_known, until_s=until_s)
        station.hands.note_idle_heat()
        return self.safe

    def ask_after_trip(self) -> None:
        """Ask the operator to switch off the manual instruments, if any may be on."""
        hands = self._station.hands
        if hands.problems:
            hands.ask_to_end("The bench has tripped.", hands.under_way)

    def answer(self, error: Exception, state: State, cut_s: float | None = None) -> Move:
        """Deal with an error of a step, or with an alarm's outcome. Raise what is no mishap.

        `cut_s` is when the watch ended the stress, if it did.
        """
        was_aging = self._station.aging is not None
        match error:
            case StoreUnavailableError():
                return self._await_store(str(error), state)
            case SafetyError():
                within_s = self._station.rig.allowing_for_slow_answers(_TELL_WITHIN_S)
                self.go_safe(stress_known=was_aging, until_s=cut_s, within_s=within_s)
                return self._trip(str(error))
            case InstrumentError() if self._can_do_without(source_at_fault(error)):
                return self._go_on_without(str(source_at_fault(error)), error, cut_s)
            case StressLostError():
                self.go_safe(stress_known=False, until_s=error.verified_s)
                if self._station.rig.on_by_hand and self._journal.progress.counting:
                    recovery.record_doubt(self._station, error.verified_s)  # whatever she has said
                return self._fault(error)
            case InstrumentError():
                self.go_safe(stress_known=was_aging, until_s=cut_s)
                return self._fault(error)
            case FalseAlarm():
                self.go_safe(stress_known=was_aging, until_s=cut_s)
                return self._false_alarm(str(error))
        raise error

    def shut_down(self, cause: str, *, crashed: bool = False) -> None:
        """Leave the bench safe, and the campaign ready to continue."""
        station = self._station
        alarms = station.watch.alarms
        stress_known = station.aging is not None and not alarms
        try:
            if station.aging is None:
                with suppress(InstrumentError, SafetyError, Interrupted):
                    recovery.account_for_gap(station, never)
                    stress_known = True
        finally:
            self.go_safe(stress_known=stress_known)
        while alarm := alarms.first_decided():
            alarms.answered(alarm)
            if isinstance(alarm.outcome, SafetyError):
                self._trip(str(alarm.outcome))
        if self._journal.display.state not in ENDED_STATES:
            self._record_interruption(cause, crashed=crashed)
        self._journal.flush()

    def _can_do_without(self, source: str | None) -> bool:
        station = self._station
        others_can_go_on = station.outages.can_do_without([source], station.sources_in_use)
        return others_can_go_on and not self._journal.progress.trip

    def _go_on_without(self, source: str, error: InstrumentError, cut_s: float | None) -> Move:
        """Leave a failed source out, and settle the hours.

        The other groups had their stress until it was cut, and this one's until it was last
        verified.
        """
        station = self._station
        was_aging = station.aging is not None
        loads = [load for load in station.loads(station.fed) if load.source == source]
        if cut_s is None:
            cut_s = station.clock.monotonic()
        verified_s = error.verified_s if isinstance(error, StressLostError) else None
        if station.watch.stress.unseen - {source}:  # the others may be no better
            self.go_safe(stress_known=False, until_s=verified_s)
        else:
            self.go_safe(stress_known=was_aging, until_s=cut_s)
            if was_aging and verified_s is not None:
                units = [unit for load in loads for unit in load.units]
                station.stopwatch.take_back((cut_s - verified_s) / 3600, units)
        pause_s = FIRST_RETRY_S if source in station.outages.out else 0.0
        station.outages.begin(source, str(error))
        self._journal.commit()
        return State.UNKNOWN, Wait(pause_s)

    def _show_life(self) -> None:
        with suppress(Exception):  # nothing about the store may cut the wait for safety short
            self._station.interruptions.show_life()

    def _record_interruption(self, cause: str, *, crashed: bool) -> None:
        """Record that the runner ends while the campaign does not, and in what state it leaves."""
        journal = self._journal
        unsafe = self.unsafe_notice
        level: Level = "error" if crashed or unsafe else "info"
        message = f"{cause}. {unsafe or 'The bench is safe'}, and the campaign stands still"
        if journal.progress.counting and attended.is_wholly_by_hand(self._station):
            message = f"{cause}. {unsafe}. Until then the stress goes on, and counts. {_HOW_TO_END}"
        journal.event(level, "interrupted", message, alert=True)
        journal.display.alarm = unsafe or (cause if crashed else None)
        journal.update(wired=None)  # people may rewire a bench that stands still
        journal.show(None, "interrupted")

    def _false_alarm(self, cause: str) -> Move:
        message = f"The bench went safe on one reading: {cause}. It trips if that is seen again"
        if self._station.hands.problems:
            message = f"One reading says that {cause}. The bench trips if that is seen again"
        self._journal.event("warning", "false_alarm", message)
        self._journal.commit()
        return State.UNKNOWN, Wait(0.0)

    def _trip(self, cause: str) -> Move:
        """Latch a trip, and tell of it. A further cause is added to one that is latched already."""
        journal = self._journal
        earlier = journal.progress.trip
        if gist(cause) not in gist(earlier or ""):
            if self._station.rig.daq:  # it may have seen a supply that was said to be off
                self._station.hands.doubt_the_supplies()
            journal.update(trip=f"{earlier}; and {cause}" if earlier else cause, wired=None)
            others = [problem for problem in self.problems if problem != cause]
            also = f" Also: {'; '.join(others)}." if others else ""
            journal.event("error", "trip", f"Safety trip: {cause}.{also} {_REMEDY}")
        self.ask_after_trip()
        self._station.latch.set(journal.progress.trip or cause, self.problems)
        journal.display.alarm = None
        journal.display.state = "tripped"
        journal.commit()
        return State.TRIPPED, Wait(1.0, idle=True)

    def _fault(self, error: InstrumentError) -> Move:
        """Tell of a fault once, and wait longer before each new try."""
        journal = self._journal
        is_news = journal.display.alarm in (None, self._station.outages.alarm)
        self._station.outages.try_all()
        if is_news:
            self._retry_s = FIRST_RETRY_S
            self._told = set()
        involved = {role_of(each) for each in (error, *self.safe.failures)}
        if involved - self._told:
            self._told |= involved
            self._tell_of_fault(str(error))
        self._ask_after_fault(error)
        others = [str(each) for each in self.safe.failures if each.role != role_of(error)]
        journal.display.alarm = "; ".join(dict.fromkeys([str(error), *others]))
        if journal.progress.trip and journal.progress.counting is None:
            journal.commit()
            return State.TRIPPED, Wait(0.0)
        journal.display.state = "fault"
        journal.display.activity = "waiting to try again"
        journal.commit()
        wait_s = self._retry_s
        self._retry_s = min(2 * wait_s, _LONGEST_RETRY_S)
        return State.FAULT, Wait(wait_s, idle=True)

    def _ask_after_fault(self, error: InstrumentError) -> None:
        """Ask the operator to end her part of a stress whose other parts have stopped.

        A stress by hand is left alone only if it needs no other instrument.
        """
        station = self._station
        hands = station.hands
        if self._journal.progress.paused and hands.problems:  # the plan waits for the repair
            hands.ask_to_end(attended.PAUSE, hands.under_way)
        if attended.is_unwatched(station) or not any(task.end for task in hands.stressing):
            return
        # A manual supply that has lost its voltage will not get it back by itself.
        needs_her = isinstance(error, StressLostError) and bool(station.rig.on_by_hand)
        hands.ask_to_end("The bench has a fault.", hands.stressing, lapses=not needs_her)

    def _tell_of_fault(self, cause: str) -> None:
        others = [problem for problem in self.safe.problems if problem != cause]
        bench = f"Not confirmed safe: {'; '.join(others)}" if others else "The rest is safe"
        if self._station.hands.problems:
            by_hand = "The manual instruments are as the operator left them"
            bench = f"{bench}. {by_hand}" if others else by_hand
        goes_on = "" if self._journal.progress.trip else _GOES_ON
        self._journal.event("error", "fault", f"Fault: {cause}. {bench}{goes_on}")

    def _await_store(self, cause: str, state: State) -> Move:
        """Keep the bench safe while the store is away."""
        is_news = state is not State.NO_STORE
        if self.problems or is_news:
            self.go_safe(stress_known=self._station.aging is not None)
        if is_news and not self._journal.lost:
            bench = self.unsafe_notice or "The bench is safe, and waits for it"
            message = f"The store is unavailable ({cause}). {bench}"
            self._journal.event("error", "store_unavailable", message)
            self._journal.show("waiting for the store", "waiting")
        return State.NO_STORE, Wait(STORE_RETRY_S, idle=True)
