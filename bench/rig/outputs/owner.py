"""Carries out the requests to switch the sources, the ripple, the relays and the chamber.

It commands the instruments, and starts the threads that switch them off. It touches neither the
store nor any file.

A *turn* keeps a command to switch on from following a later one to switch off. It is the count of
the requests to stop when the request to switch on was admitted. Once that count has moved on, the
turn is over and the command is dropped.
"""

import math
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from bench.rig.charge import Soak
from bench.rig.errors import RoleError
from bench.rig.guard import Driver, Guarded
from bench.rig.instruments import Rig
from bench.rig.link import Call, Purpose
from bench.rig.outputs import commands, relays
from bench.rig.outputs.background import go_well_within, in_background
from bench.rig.outputs.expectation import ALL_OPEN, ANY_POSITION, Expectation, Stress
from bench.rig.outputs.securing import STRESS_OUTPUTS, Output, Securing, Target
from bench.rig.tasks import RIPPLE, Task
from bench.rig.waits import Cancel, Interrupted
from bench.settings.bench import Safety
from drivers.errors import SafetyError
from drivers.protocols import (
    Dc,
    DcLevel,
    Ripple,
    SquareWave,
    Switch,
    SwitchState,
    Voltage,
)

_SOURCE_PATIENCE_S = 1.0  # real seconds, after which the relays cut off a source that is not off
_LONGEST_DRAIN_S = 6.0  # there is no time to wait for a measurement
_DRAIN_TIME_CONSTANTS = 8
_SLICE_S = 0.02  # real seconds between two checks while the units drain
_CHAMBER_STOPS_WITHIN_S = 5.0
_LATE_COMMAND_GRACE_S = 0.5  # most calls end as soon as their link is closed

_STRESS_RELAYS = Target(Output.STRESS_RELAYS, "switch")
_ANALYZER_RELAYS = Target(Output.ANALYZER_RELAYS, "switch")
_CHAMBER = Target(Output.CHAMBER, "chamber")
_RIPPLE = Target(Output.RIPPLE, "ripple")
_ANALYZER = Target(Output.ANALYZER, "analyzer")


class Outputs:
    """The owner of the sources, the relays and the chamber. Any thread may send it a request.

    A request to switch on is checked against the bench's limits, and its caller waits for it. A
    request to be safe returns at once: each output is then switched off by a thread of its own,
    so that an instrument which stalls delays no other.

    Switching off always wins. A command to switch on is checked once more on its instrument's
    thread, just before it is sent, and is dropped if a request to switch off has come since.
    """

    def __init__(
        self, rig: Rig, safety: Safety, time_constant_s: float, found: Expectation | None = None
    ) -> None:
        """Take charge of the outputs, without sending anything yet.

        `found` is what may be on now. `time_constant_s` is that with which the units drain.
        """
        self._rig = rig
        self._clock = rig.clock
        self._safety = safety
        self._time_constant_s = time_constant_s
        self._expected = found or Expectation()
        if rig.switch is None:
            self._expected = replace(self._expected, relays=ALL_OPEN)
        if rig.ripple is None:
            self._expected = replace(self._expected, ripple_off=True)
        self._soak: Soak | None = None
        self._lock = threading.RLock()
        self._inhibitors: set[object] = set()
        self._requests_to_stop = 0
        self._tasks: dict[Target, Future[None]] = {}
        self._stopped_sources: set[str] = set()
        self._open_relays_by_s = math.inf
        self._awaited_commands: set[Future[Any]] = set()

    @property
    def expected(self) -> Expectation:
        """What the outputs were last told. A new object stands for each change."""
        return self._expected

    @property
    def soak(self) -> Soak | None:
        """The last stress that has ended, whose charge the units may still give back."""
        return self._soak

    # Requests to switch on. Each raises Interrupted if the bench is being, or must stay, safe.

    def start_sources(self, outputs: Mapping[str, SquareWave | DcLevel], cancel: Cancel) -> None:
        """Switch on each of these sources, by role.

        A manual source must have been switched on by the operator already.
        """
        voltages = {role: _stress_of(output) for role, output in outputs.items()}
        turn = self._admit_voltages(voltages, cancel)
        for role, output in outputs.items():
            self._switch_on(self._rig.sources[role], partial(commands.give, output), turn, cancel)
        with self._in_turn(turn):
            self._expect(stress=Stress(voltages, applied=True, since_s=self._clock.monotonic()))

    def permit_by_hand(self, task: Task, cancel: Cancel) -> None:
        """Refuse a task that breaks the bench's limits, before the operator is asked to do it."""
        if task.temperature_c is not None:
            self._refuse_temperature(task.temperature_c)
        if task.output is not None:
            others = self._expected.stress.voltages
            self._admit_voltages({**others, task.name: _stress_of(task.output)}, cancel)

    def note_on_by_hand(self, roles: Collection[str]) -> None:
        """Take the operator's word that, of the manual sources and ripple, only these may be on."""
        rig = self._rig
        with self._lock:
            if may_be_on := rig.manual_sources.intersection(roles) - rig.on_by_hand:
                self._expect(stress=Stress(self._expected.stress.voltages))
                rig.on_by_hand.update(may_be_on)
            if rig.on_by_hand.difference(roles):
                rig.on_by_hand.intersection_update(roles)
                self._end_stress()
                if self._soak:  # the stress went on until her answer
                    self._soak = replace(self._soak, until_s=self._clock.monotonic())
            if rig.manual_sources:
                self._expect_sources_off()
            if rig.ripple is None:
                self._expect(ripple_off=RIPPLE not in roles)

    def _admit_voltages(self, voltages: Mapping[str, Voltage], cancel: Cancel) -> int:
        """Expect these to show from now on, unless they are refused. Returns the turn."""
        limit_v = self._safety.max_voltage_v
        for each in voltages.values():
            if not (abs(each.low_v) <= limit_v and abs(each.high_v) <= limit_v):
                raise SafetyError(f"{each.peak_v:g} V is past the bench's limit of {limit_v:g} V")
        turn = self._take_turn()
        if self._rig.switch:
            self._rig.switch.call(relays.refuse_analyzer_under_stress, cancel=cancel)
        with self._in_turn(turn):
            if on_analyzer := self._expected.relays.analyzer:
                raise SafetyError(relays.describe_analyzer_under_stress(min(on_analyzer)))
            self._stopped_sources.clear()
            self._expect(stress=Stress(voltages), sources_off=False)
        return turn

    def start_ripple(self, ripples: Mapping[int, Ripple], cancel: Cancel) -> None:
        """Put a ripple current through each of these positions, which must be under DC."""
        turn = self._take_turn()
        with self._in_turn(turn):
            stress = self._expected.stress
            for position in ripples:
                voltage = stress.voltages.get(self._rig.feeds.source_of(position) or "")
                is_connected = position in self._expected.relays.stress
                if not (stress.applied and is_connected and isinstance(voltage, Dc)):
                    raise SafetyError(f"position {position} may have ripple only on top of DC")
            self._expect(ripples=ripples, ripple_off=False)
        self._switch_on(self._rig.ripple, lambda ripple, _: ripple.start(ripples), turn, cancel)

    def set_humidity(self, humidity_pct: float | None, cancel: Cancel) -> None:
        """Have a running chamber hold this relative humidity. None switches that control off."""
        turn = self._take_turn()
        self._switch_on(
            self._rig.chamber, partial(commands.set_humidity, humidity_pct), turn, cancel
        )

    def _refuse_temperature(self, setpoint_c: float) -> None:
        lowest_c = self._safety.min_temperature_c
        highest_c = self._safety.max_temperature_c
        if not lowest_c <= setpoint_c <= highest_c:
            limit_c = lowest_c if setpoint_c < lowest_c else highest_c
            raise SafetyError(f"{setpoint_c:g} °C is past the bench's limit of {limit_c:g} °C")

    def set_temperature(self, setpoint_c: float, cancel: Cancel) -> None:
        """Have the chamber run, and head for this temperature."""
        self._refuse_temperature(setpoint_c)
        turn = self._take_turn()
        with self._in_turn(turn):
            self._expect(setpoint_c=setpoint_c, heat_off_from_s=math.inf)
        self._switch_on(
            self._rig.chamber, lambda chamber, _: chamber.set_temperature(setpoint_c), turn, cancel
        )

    def set_relays(self, wanted: SwitchState, cancel: Cancel) -> None:
        """Leave exactly these relays closed. On a bench with no switch, do nothing."""
        if self._rig.switch is None:
            return
        turn = self._take_turn()
        with self._in_turn(turn):
            self._refuse_harm_to_analyzer(wanted)
            self._refuse_lost_sources(wanted)
            before = self._expected.relays
            moving = SwitchState(before.stress | wanted.stress, before.analyzer | wanted.analyzer)
            self._expect(relays=moving)
            if wanted.stress and self._expected.sources_off:  # a charged unit may feed one again
                self._expect(stress=Stress(self._expected.stress.voltages))

        def move(switch: Switch, call: Call) -> None:
            def before_each_step() -> None:
                call.renew()
                self._require_turn(turn)

            relays.move(switch, wanted, before_each_step)

        self._switch_on(self._rig.switch, move, turn, cancel)
        with self._in_turn(turn):
            self._expect(relays=wanted)
            if self._expected.sources_off:
                self._expect_dead_source(self._decay_s if wanted.stress else 0.0)

    def note_wiring(self, wired: SwitchState) -> None:
        """Note how the operator has been asked to connect the units, on a bench with no switch."""
        self._refuse_manual_source(wired)
        self._expect(relays=wired)

    def inhibit(self, holder: object) -> None:
        """Refuse every request to switch on, until this holder is released."""
        with self._lock:
            self._inhibitors.add(holder)

    def release(self, holder: object) -> None:
        """Lift this holder's `inhibit`."""
        with self._lock:
            self._inhibitors.discard(holder)

    def lose_sources(self, roles: Collection[str]) -> None:
        """Go on without exactly these sources. Their relays must have read back as open."""
        with self._lock:
            self._expect(lost_sources=frozenset(roles))
            self._expect_sources_off()

    # Requests to switch off

    def stop_sources(self, cancel: Cancel) -> None:
        """Switch the ripple and the sources off, and return once they have read back as off.

        Lost sources are left out. If the others do not stop at once, the stress relays open.
        """
        if not self._rig.sources:
            return
        with self._lock:
            self._end_stress()
            tasks = {}
            if self._rig.ripple and not self._expected.ripple_off:
                tasks = self._begin(_RIPPLE, self._stop_ripple)
            answering = self._rig.sources.keys() - self._expected.lost_sources
            tasks |= self._begin_to_stop(answering, tries=3)
        stopping = list(tasks.values())
        if not go_well_within(stopping, _SOURCE_PATIENCE_S) and self._rig.switch:
            tasks |= self._begin(_STRESS_RELAYS, partial(self._open_relays, "stress"))
        if not all(task.done() for task in tasks.values()):
            Securing(tasks).wait_for(Output, cancel)
        for task in stopping:
            task.result()

    def regain_source(self, role: str, cancel: Cancel) -> None:
        """Switch a lost source off, while the others go on. Raises unless it reads back so."""
        tasks = self._begin_to_stop([role], tries=1)
        Securing(tasks).result(cancel).require()
        self.lose_sources(self._expected.lost_sources - {role})

    def make_safe(self, open_relays_within_s: float = _LONGEST_DRAIN_S) -> Securing:
        """Begin to stop every instrument, the ripple before its DC, and to open every relay.

        The stress relays wait for the units to drain into the stopped source, but no longer than
        `open_relays_within_s`, and not at all for a source that does not stop.
        """
        rig = self._rig
        with self._lock:
            self._end_stress()
            by_s = self._clock.monotonic() + open_relays_within_s
            self._open_relays_by_s = min(self._open_relays_by_s, by_s)
            tasks = self._begin(_RIPPLE, self._stop_ripple) if rig.ripple else {}
            tasks |= self._begin_to_stop(rig.sources, tries=2)
            lost = self._expected.lost_sources
            stopping = [task for target, task in tasks.items() if target.role not in lost]
            if rig.chamber:
                tasks |= self._begin(_CHAMBER, self._stop_chamber)
            if rig.switch:
                tasks |= self._begin(_STRESS_RELAYS, partial(self._drain_and_isolate, stopping))
            if "analyzer" in rig.all:
                tasks |= self._begin(_ANALYZER, self._stop_analyzer)
            if rig.switch:
                release = partial(self._release_analyzer, tasks.get(_ANALYZER))
                tasks |= self._begin(_ANALYZER_RELAYS, release)
        return Securing(tasks)

    def cut_off(self) -> None:
        """End the stress and start nothing again, for a process that has only seconds left."""
        self.inhibit(self)
        self.make_safe(open_relays_within_s=0.0).wait_for(STRESS_OUTPUTS)

    def finish_switching_off(self, within_s: float) -> None:
        """Wait for whatever is still being switched off, before the links are closed."""
        with self._lock:
            securing = Securing(dict(self._tasks))
        securing.wait_for(Output, within_s=within_s)

    # How a command to switch on is kept from following one to switch off

    def _take_turn(self) -> int:
        """Admit a request to switch on, and return the number by which it is checked later."""
        with self._lock:
            if not all(task.done() for task in self._tasks.values()):
                raise Interrupted
            self._require_turn(self._requests_to_stop)
            for instrument in self._rig.all.values():
                if instrument.late_commands and instrument.role not in self._expected.lost_sources:
                    raise instrument.unknown_state()
            self._open_relays_by_s = math.inf
            return self._requests_to_stop

    def _require_turn(self, turn: int) -> None:
        """Raise Interrupted if the bench is inhibited, or was asked to stop since this turn."""
        if self._inhibitors or turn != self._requests_to_stop:
            raise Interrupted

    @contextmanager
    def _in_turn(self, turn: int) -> Iterator[None]:
        """Hold the lock, provided that the turn is still valid."""
        with self._lock:
            self._require_turn(turn)
            yield

    def _switch_on(
        self,
        instrument: Guarded[Driver] | None,
        command: Callable[[Driver, Call], None],
        turn: int,
        cancel: Cancel,
    ) -> None:
        """Send a command and wait for it. It is dropped if its turn is over when it is due."""

        def if_still_in_turn(driver: Driver, call: Call) -> None:
            self._require_turn(turn)
            command(driver, call)

        if instrument is not None:
            instrument.run(if_still_in_turn, Purpose.SWITCH_ON, cancel=cancel)

    def _refuse_harm_to_analyzer(self, wanted: SwitchState) -> None:
        if not wanted.analyzer:
            return
        self._refuse_manual_source(wanted)
        if wanted.stress or len(wanted.analyzer) > 1:
            raise SafetyError("the analyzer may meet only one unit, with no stress relay closed")
        if self._rig.sources and not self._expected.sources_off:
            raise SafetyError("the analyzer may meet no unit until the source has read back as off")
        if not self._expected.ripple_off:
            raise SafetyError("the analyzer may meet no unit until the ripple has read back as off")

    def _refuse_manual_source(self, wanted: SwitchState) -> None:
        if wanted.analyzer and self._rig.on_by_hand:
            raise SafetyError("the analyzer may meet no unit until the supply is confirmed as off")

    def _refuse_lost_sources(self, wanted: SwitchState) -> None:
        for role in self._expected.lost_sources:
            feed = self._rig.feeds.named(role)
            if fed := sorted(filter(feed.reaches, wanted.stress | wanted.analyzer)):
                raise SafetyError(f"position {fed[0]} stays cut off while {role} does not answer")

    # The tasks that switch off, each on a thread of its own

    def _begin(self, target: Target, task: Callable[[], None]) -> dict[Target, Future[None]]:
        """Start a task, or join the one under way. Nothing was switched on since that began."""
        with self._lock:
            if target not in self._tasks or self._tasks[target].done():
                self._tasks[target] = in_background(task, f"switching off {target.role}")
            return {target: self._tasks[target]}

    def _begin_to_stop(self, sources: Collection[str], tries: int) -> dict[Target, Future[None]]:
        """Start a task to stop each of these sources, except the manual ones."""
        tasks: dict[Target, Future[None]] = {}
        for role in (each for each in sources if each not in self._rig.manual):
            stop = partial(self._stop_source, role, tries)
            tasks |= self._begin(Target(Output.SOURCE, role), stop)
        return tasks

    def _stop_ripple(self) -> None:
        self._switch_off(self._rig.ripple, commands.stop_ripple)
        self._expect(ripples={}, ripple_off=True)

    def _outlast_ripple(self) -> None:
        """Hold a source's stop back until the ripple is off, or the relays have cut it off.

        Ripple with no DC under it would reverse the units.
        """
        with self._lock:
            stopping = self._tasks.get(_RIPPLE)
        if stopping is None or self._expected.ripple_off:
            return
        if not go_well_within([stopping], _SOURCE_PATIENCE_S) and self._rig.switch:
            opening = self._begin(_STRESS_RELAYS, partial(self._open_relays, "stress"))
            wait(opening.values(), _SOURCE_PATIENCE_S)

    def _stop_source(self, role: str, tries: int) -> None:
        self._outlast_ripple()
        self._switch_off(self._rig.sources[role], commands.stop_source, tries)
        with self._lock:
            self._stopped_sources.add(role)
            self._expect_sources_off()

    def _stop_chamber(self) -> None:
        self._switch_off(self._rig.chamber, lambda chamber: chamber.stop())
        with self._lock:
            off_from_s = self._clock.monotonic() + _CHAMBER_STOPS_WITHIN_S
            off_from_s = min(off_from_s, self._expected.heat_off_from_s)
            self._expect(setpoint_c=None, heat_off_from_s=off_from_s)

    def _stop_analyzer(self) -> None:
        self._switch_off(self._rig.analyzer, lambda analyzer: analyzer.stop())

    def _release_analyzer(self, stopping: Future[None] | None) -> None:
        """Open the analyzer's relays, once the analyzer has stopped.

        An analyzer that drives a current into leads that open would go to its full voltage.
        """
        if stopping:
            wait([stopping])
        self._open_relays("analyzer")

    def _drain_and_isolate(self, stopping: list[Future[None]]) -> None:
        if stopping and self._has_units_on_source():
            self._drain(stopping)
        self._open_relays("stress")

    def _has_units_on_source(self) -> bool:
        """Say whether a stress relay is closed. The switch is asked only if that is unknown."""
        may_be_closed = self._expected.relays.stress
        if may_be_closed is ANY_POSITION and self._rig.switch:
            with suppress(RoleError):
                return bool(self._rig.switch.call(lambda switch: switch.state(), tries=1).stress)
            return False
        return bool(may_be_closed)

    def _drain(self, stopping: list[Future[None]]) -> None:
        """Wait for the sources to stop, and then for the units to drain into them.

        It waits in slices, because a more urgent request may bring the moment to open forward.
        """
        clock = self._clock
        give_up_at = time.monotonic() + _SOURCE_PATIENCE_S
        while not go_well_within(stopping, _SLICE_S):
            is_due = clock.monotonic() >= self._open_relays_by_s
            has_failed = any(task.done() and task.exception() for task in stopping)
            if is_due or has_failed or time.monotonic() > give_up_at:
                return
        drained_s = clock.monotonic() + _DRAIN_TIME_CONSTANTS * self._time_constant_s
        while (left_s := min(drained_s, self._open_relays_by_s) - clock.monotonic()) > 1e-6:
            clock.sleep(min(left_s, _SLICE_S * clock.speed))

    def _open_relays(self, side: relays.Side) -> None:
        try:
            self._switch_off(self._rig.switch, partial(relays.open_side, side=side))
        finally:
            # Also after a failure: from here on, the watch reports each relay that is closed.
            with self._lock:
                self._expect(relays=replace(self._expected.relays, **{side: frozenset()}))

    def _switch_off(
        self, instrument: Guarded[Driver] | None, command: Callable[[Driver], None], tries: int = 2
    ) -> None:
        """Send a command to switch off, and raise unless it is sure to be the last to land.

        If a command that was given up may have landed after it, it is sent once more.
        """
        if instrument is None:
            return
        try:
            for _ in range(2):
                was_known = not instrument.late_commands
                given_up = instrument.commands_given_up
                instrument.run(lambda driver, _: command(driver), Purpose.SWITCH_OFF, tries=tries)
                if was_known and instrument.commands_given_up == given_up:
                    return
                if wait(instrument.late_commands, _LATE_COMMAND_GRACE_S).not_done:
                    break
            raise instrument.unknown_state()
        finally:
            self._put_right_later(instrument)

    def _put_right_later(self, instrument: Guarded[Any]) -> None:
        """Make the bench safe again as soon as each of the instrument's late commands has ended."""

        def put_right(command: Future[Any]) -> None:
            wait([command])
            with self._lock:
                self._awaited_commands.discard(command)
                own = [task for each, task in self._tasks.items() if each.role == instrument.role]
            # A task that began before the command landed proves nothing, so it is not joined.
            self.make_safe(open_relays_within_s=0.0)
            if not all(task.done() for task in own):
                wait(own)
                self.make_safe(open_relays_within_s=0.0)

        with self._lock:
            for command in set(instrument.late_commands) - self._awaited_commands:
                self._awaited_commands.add(command)
                in_background(partial(put_right, command), f"late {instrument.role} command")

    # The expectation

    @property
    def _decay_s(self) -> float:
        """For how long units can keep a voltage on a source that has been switched off."""
        return max(120.0, 40 * self._time_constant_s)

    def _expect(self, **changes: Any) -> None:
        with self._lock:
            if (changed := replace(self._expected, **changes)) != self._expected:
                self._expected = changed

    def _end_stress(self) -> None:
        """End every turn, and remember the stress that was on. The caller holds the lock."""
        self._requests_to_stop += 1
        stress = self._expected.stress
        if stress.applied:
            self._soak = Soak(stress.voltages, stress.since_s, self._clock.monotonic())
            self._expect(stress=Stress(stress.voltages))

    def _expect_sources_off(self) -> None:
        """Work out anew whether all the sources are known to be off."""
        rig = self._rig
        stopped = self._stopped_sources | (rig.manual_sources - rig.on_by_hand)
        awaited = rig.sources.keys() - stopped - self._expected.lost_sources
        self._expect(sources_off=bool(self._rig.sources) and not awaited)
        if self._expected.sources_off:
            self._expect_dead_source(self._decay_s)

    def _expect_dead_source(self, after_s: float) -> None:
        """Expect no voltage on the sources after this time, unless that is expected sooner."""
        stress = self._expected.stress
        if (dead_from_s := self._clock.monotonic() + after_s) < stress.dead_from_s:
            self._expect(stress=Stress(stress.voltages, dead_from_s=dead_from_s))


def _stress_of(output: SquareWave | DcLevel) -> Voltage:
    return Dc(output.voltage_v) if isinstance(output, DcLevel) else output
