"""Carries out the plan, one wake at a time.

The engine asks `plan` for the next step, runs it as far as its next wait, and hands any error to
`mishaps`. Through its `Station` it may use every instrument and the store.
"""

import threading
import time

from bench.analysis.records.ledger import standings_of
from bench.campaign import commands, plan, recovery
from bench.campaign.mishaps import FIRST_RETRY_S, STORE_RETRY_S, Mishaps
from bench.campaign.states import IN_CONTROL, MOVES, State
from bench.campaign.station import Station
from bench.campaign.steps import aging, attended, characterize, conclude, preparing
from bench.campaign.steps.typed_readings import await_typing
from bench.campaign.tray.reading import read_tray
from bench.errors import StoreLostError, StoreUnavailableError
from bench.rig.errors import InstrumentFault, RoleError
from bench.rig.waits import Interrupted, Procedure, Wait
from bench.settings.tray import reads_trays
from drivers.errors import InstrumentError, SafetyError

_AWAIT_CONFIRMATION_S = 0.05  # real seconds between two wakes, while an alarm is undecided


class Engine:
    """Runs the plan's steps as procedures, obeys operators, and answers the watch's alarms.

    It has no thread of its own: a scheduler calls `wake`, always from one thread at a time.
    """

    def __init__(self, station: Station) -> None:
        self.station = station
        self.journal = station.journal
        self.state = State.UNKNOWN
        self.mishaps = Mishaps(station)
        self._procedure: Procedure | None = None
        self._wait = Wait(0.0)
        self._resume_s = 0.0

    @property
    def ended(self) -> bool:
        return self.state is State.ENDED

    @property
    def interrupt(self) -> threading.Event:
        """Any thread may set it, to end the run and leave the campaign ready to continue."""
        return self.station.interruptions.signalled

    def wake(self) -> Wait | None:
        """Do what is due, and say how long to wait; None once the campaign has ended.

        Waking early or late is harmless. Raises StoreLostError once the store is gone for good.
        """
        clock = self.station.clock
        watch = self.station.watch
        try:
            self._work()
        except Interrupted:
            if not watch.alarms:
                self._enter(State.UNKNOWN, Wait(0.0))
        except (SafetyError, InstrumentError, StoreUnavailableError) as error:
            # A step that finds the stress gone, because the watch has cut it, has found nothing.
            if not (watch.alarms and isinstance(error, InstrumentError)):
                self._enter(*self.mishaps.answer(error, self.state))
        if self.ended:
            return None
        next_poll_s = watch.take_due_polls(spare_s=self._resume_s - clock.monotonic())
        self._answer_alarms()
        self._record_violations()
        if self.journal.lost:
            raise StoreLostError(self.journal.lost)
        if watch.alarms:  # a stepped clock must stand still while the watch reads again
            self.station.interruptions.show_life()
            time.sleep(_AWAIT_CONFIRMATION_S)
            return Wait(0.0)
        left_s = max(self._resume_s - clock.monotonic(), 0.0)
        return Wait(min(left_s, next_poll_s), self._wait.idle)

    def shut_down(self, cause: str, *, crashed: bool = False) -> None:
        """Make the bench safe for the end of the process, with the campaign ready to continue."""
        self.mishaps.shut_down(cause, crashed=crashed)

    def _answer_alarms(self) -> None:
        alarms = self.station.watch.alarms
        while (alarm := alarms.first_decided()) and alarm.outcome:
            try:
                self._enter(*self.mishaps.answer(alarm.outcome, self.state, alarm.at_s))
            finally:
                alarms.answered(alarm)

    def _work(self) -> None:
        """Take the procedure under way as far as its next wait."""
        station = self.station
        station.cancel()
        if station.interruptions.commands_are_due():
            self._obey_operators()
        if station.clock.monotonic() < self._resume_s - 1e-6:
            return
        self._bear_outage()
        self._procedure = self._procedure or self._next_procedure()
        wait = next(self._procedure, None)
        if wait is None:
            self._procedure = None
        self._wait_for(wait or Wait(0.0))

    def _obey_operators(self) -> None:
        """Obey the waiting commands, and drop the step under way if one of them upsets it."""
        obeyed = commands.obey(self.station)
        if "clear" in obeyed:
            self.station.watch.alarms.rearm()
            self._enter(State.UNKNOWN, Wait(0.0))
        elif obeyed - {"confirm", "tray"}:
            self._enter(self.state, Wait(0.0))

    def _bear_outage(self) -> None:
        """Raise once the store has been away for too long, or if the bench is not taken over."""
        journal = self.journal
        if journal.outage is None or journal.flush():
            return
        since_s, cause = journal.outage
        away_s = self.station.clock.monotonic() - since_s
        if away_s > self.station.safety.store_patience_s or self.state not in IN_CONTROL:
            raise StoreUnavailableError(cause)

    def _next_procedure(self) -> Procedure:
        """Run the plan's next step, after taking the bench over if that is needed."""
        station = self.station
        if self.state not in IN_CONTROL:
            self._take_over()
        self._move(State.TRIPPED if self.journal.progress.trip else State.RUNNING)
        match step := plan.next_step(station.campaign, self.journal.progress, station.clock.now()):
            case plan.Age():
                yield from aging.age(station, step)
            case plan.Characterize():
                yield from characterize.begin(station, step)
            case plan.Prepare():
                yield from preparing.prepare(station, step)
            case plan.Measure() if "analyzer" in station.bench.manual:
                yield from await_typing(station)
            case plan.Measure() if reads_trays(station.campaign, station.bench):
                yield from read_tray(station)
            case plan.Measure():
                yield from characterize.measure(station, step)
            case plan.Conclude():
                conclude.conclude(station)
            case plan.NextPhase():
                yield from aging.next_phase(station, step)
            case plan.Hold():
                yield from self._hold(step)
            case plan.Finish():
                yield from self._finish(step)

    def _take_over(self) -> None:
        """Take over a bench in an unknown state: account for the gap, go safe, and reconnect."""
        station = self.station
        journal = self.journal
        recovery.account_for_gap(station, station.cancel)
        safe = self.mishaps.go_safe(stress_known=True)
        journal.commit()
        if (trip := station.latch.read()) and not journal.progress.trip:
            raise SafetyError(trip.cause)  # it never reached the store
        if not (journal.progress.trip or journal.progress.stopping):
            self.mishaps.safe = station.outages.cut_off_silent(safe, station.sources_in_use)
            self.mishaps.safe.require()
            station.watch.require_running()
            station.rig.connect(station.cancel, apart_from=station.outages.lost)
            recovery.record_instruments(station)
        recovery.fit_last_capture(station)
        with journal.read() as connection:
            conclude.adopt(station, standings_of(connection, journal.campaign_id))
        journal.commit()

    @property
    def _failures(self) -> tuple[RoleError, ...]:
        """Why the bench could not be made safe, apart from the sources that relays cut off."""
        return self.mishaps.safe.apart_from(self.station.outages.lost).failures

    def _wind_down(self, why: str) -> Procedure:
        """End the stress, bring the chamber to room temperature, and make the bench safe.

        `why` opens the request to the operator, if she has anything to switch off.
        """
        if self.station.hands.under_way:
            self.mishaps.go_safe(stress_known=True)  # the other outputs wait for nobody
            yield from attended.end_everything(self.station, why)
        if not (self.journal.progress.trip or self._failures):
            yield from aging.withdraw(self.station)
            yield from self.station.thermostat.to_room()
        self.mishaps.go_safe(stress_known=True)

    def _hold(self, step: plan.Hold) -> Procedure:
        """Keep the bench safe while paused or tripped, until a command drops this procedure."""
        station = self.station
        if step.state == "paused":
            yield from self._wind_down(attended.PAUSE)
            station.working_again()
            self._move(State.PAUSED)
        elif station.hands.problems:
            yield from self._await_switching_off()
        waiting_for = "`capbench clear`" if step.state == "tripped" else "`capbench resume`"
        self.journal.update(wired=None)
        self.journal.show(f"waiting for {waiting_for}", step.state)
        while True:
            yield Wait(10.0, idle=True)
            if self.mishaps.problems:
                self.mishaps.go_safe(stress_known=False)
                yield Wait(FIRST_RETRY_S, idle=True)
            elif step.state == "paused" and station.rig.chamber:
                station.thermostat.read()

    def _await_switching_off(self) -> Procedure:
        """Have the operator switch the manual instruments off after a trip.

        Only her answer lets the latch say that the bench is safe.
        """
        station = self.station
        self.mishaps.ask_after_trip()
        self.journal.show("waiting for the operator", "tripped")
        yield from attended.wait(station)
        station.latch.set(self.journal.progress.trip or "", self.mishaps.problems)

    def _finish(self, step: plan.Finish) -> Procedure:
        """Wind the bench down, and end the campaign once everything is in the store."""
        journal = self.journal
        yield from self._wind_down("The campaign is to end.")
        if step.state == "finished" and (failures := self._failures):
            raise InstrumentFault(failures[0].role, failures[0].reason)
        if journal.progress.unsettled:
            conclude.judge_again(self.station, ended=True)
        conclude.tell_of_missed_hours(self.station)
        self._record_violations()
        journal.commit()
        journal.require_stored()
        unsafe = self.mishaps.unsafe_notice
        message = f"The campaign has ended: {step.reason}. {unsafe or ''}".strip()
        journal.event("error" if unsafe else "info", step.state, message, alert=True)
        journal.display.alarm = unsafe
        journal.show(None, step.state)
        while not journal.flush():
            yield Wait(STORE_RETRY_S, idle=True)
        self._move(State.ENDED)

    def _move(self, state: State) -> None:
        if state not in MOVES[self.state]:
            raise RuntimeError(f"the engine cannot go from {self.state.name} to {state.name}")
        self.state = state

    def _enter(self, state: State, wait: Wait) -> None:
        """Move to this state, drop the procedure under way, and wait."""
        self._move(state)
        if self._procedure is not None:
            self._procedure.close()
        self._procedure = None
        self._wait_for(wait)

    def _wait_for(self, wait: Wait) -> None:
        self._wait = wait
        self._resume_s = self.station.clock.monotonic() + wait.seconds

    def _record_violations(self) -> None:
        """Log each safety rule that a simulated bench has seen broken."""
        for violation in self.station.rig.broken_rules():
            self.journal.event("error", "violation", f"The simulator saw that {violation}")
