"""Takes the readings that keep the bench safe, has them judged, and confirms a danger.

It reads the instruments and the latch, and switches only by sounding an alarm. It never touches the
store.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

from bench.rig import voltages
from bench.rig.blocks import Block
from bench.rig.errors import InstrumentFault
from bench.rig.guard import Guarded
from bench.rig.instruments import KEEP_ALIVE_S, ReadBack, Rig
from bench.rig.latch import Latch
from bench.rig.outputs import Expectation, Outputs
from bench.rig.outputs.securing import Output
from bench.rig.waits import Cancel, Interrupted, never
from bench.rig.watch import dangers
from bench.rig.watch.alarms import Alarm, Alarms
from bench.rig.watch.dangers import Finding, Span
from bench.rig.watch.polls import Poll, polling
from bench.rig.watch.stress import StressCheck
from bench.settings.bench import Safety
from bench.settings.campaign import Campaign
from bench.settings.ripples import worn_peak_v
from drivers.errors import InstrumentError, SafetyError
from drivers.protocols import Capture, ChamberState, Dc, SquareWave, SwitchState, Voltage

log = logging.getLogger("capbench")
_EVERY_S = 10.0
_LONGEST_SIMULATED_S = 3600.0  # between two polls of a fast simulation
_REQUESTS_EVERY_S = 1.0  # in real time
_SHORT_SAMPLE_TAKES_S = 0.2
_LONGEST_POLL_SAMPLE_S = 15.0
_CLOSING_S = 5.0  # in real time
_CONFIRM_WITHIN_S = 10.0  # in real time. A danger that cannot be ruled out by then is real


@dataclass(frozen=True)
class Sample:
    """The voltages as they were last read under stress, for the dashboard."""

    capture: Capture
    """It has all the positions, and the trace of the source that gives the most."""
    wave: Voltage
    at: datetime  # on the PC's clock


class Watch:
    """Reads the chamber, the voltages and the relays at the set pace, in every state.

    The steps take their own readings through it, so each of those is judged too. Whenever they
    take none, its polls do. It touches neither the store nor the terminal, and switches nothing:
    on a finding it sounds an alarm, which asks the owner of the outputs to make the bench safe.
    """

    def __init__(
        self, rig: Rig, outputs: Outputs, latch: Latch, campaign: Campaign, safety: Safety
    ) -> None:
        self._rig = rig
        self._clock = rig.clock
        self._outputs = outputs
        self._latch = latch
        self._campaign = campaign
        self._safety = safety
        # A fast simulation is polled about as often in real time as hardware is.
        scaled_s = min(_EVERY_S * max(rig.clock.speed, 1.0), _LONGEST_SIMULATED_S)
        self.every_s = safety.watch_every_s or scaled_s
        self.alarms = Alarms(outputs, latch, rig.clock)
        self.air: ChamberState | None = None
        """The chamber's last reading."""
        self.last_sample: Sample | None = None

        self._memory_lock = threading.Lock()  # over the next three
        self._hottest_c = outputs.expected.setpoint_c or -math.inf
        self._coldest_c = -math.inf
        self._suspicions = dangers.Suspicions()
        self._ripple_v = worn_peak_v(campaign)
        self.stress = StressCheck(rig, outputs, self.alarms, safety)
        self._on_threads = False

        every_s = self.every_s
        self._chamber_poll = Poll("chamber", "read the temperature", every_s, self._poll_chamber)
        self._voltage_poll = Poll("daq", "read the voltages", every_s, self._poll_voltages)
        self._relay_poll = Poll("switch", "read the relays", every_s, self._poll_relays)
        self._ripple_poll = Poll(
            "ripple", "read the ripple", every_s, self._poll_ripple, self._may_have_ripple
        )
        self._read_backs: dict[str, Poll] = {}
        if rig.daq is None:
            self._read_backs = {source: self._reading_back(source) for source in rig.sources}
        self._polls = self._polls_of_this_bench()

    # Keeping it going

    @contextmanager
    def running(self) -> Iterator[None]:
        """Poll from threads while the block runs.

        A stepped clock moves only when it is told to, and needs `take_due_polls` instead.
        """
        if math.isinf(self._clock.speed):
            yield
            return
        every_s = _REQUESTS_EVERY_S * self._clock.speed
        requests = Poll("latch", "checked for `capbench safe`", every_s, self._poll_requests)
        self._polls.append(requests)
        self._on_threads = True
        try:
            with polling(self._polls, self._rig, self._take_if_due, self.alarms.report_fault):
                yield
        finally:
            self._on_threads = False
            self._polls.remove(requests)
            self._outputs.finish_switching_off(self._rig.allowing_for_slow_answers(_CLOSING_S))

    def take_due_polls(self, spare_s: float = math.inf) -> float:
        """Take the polls that are due and fit in `spare_s`, unless threads take them.

        Returns the bench time until the next one is due.
        """
        if self._on_threads:
            return math.inf
        polls = [poll for poll in self._polls if poll.is_wanted()]
        # Under stress the steps sample by themselves, and one sample more would make them late.
        if spare_s <= _SHORT_SAMPLE_TAKES_S or self._outputs.expected.stress.applied:
            of_voltages = (self._voltage_poll, *self._read_backs.values())
            polls = [poll for poll in polls if poll not in of_voltages]
        for poll in polls:
            self._take_if_due(poll)
        now_s = self._clock.monotonic()
        return min((poll.left_s(now_s) for poll in polls), default=math.inf)

    def require_running(self) -> None:
        """Raise while a poll is stalled: nothing may be switched on that nobody watches."""
        for poll in self._polls:
            if poll.overdue and poll.is_wanted():
                raise poll.stall()

    # Readings for the steps. Each raises Interrupted if there is an alarm by its end.

    def read_back_stress(self, cancel: Cancel) -> None:
        """Ask each source that is on what it gives, on a bench with no DAQ."""
        for source in self._outputs.expected.stress.voltages:
            self._read_back(source, 3, cancel)
            self._heed_alarms()
        self._note_clean_sample(dangers.OverVoltage)

    def read_chamber(self, cancel: Cancel) -> ChamberState:
        air = self._read_chamber(3, cancel)
        self._heed_alarms()
        return air

    def read_ripple(self, cancel: Cancel) -> dict[int, float]:
        read_a = self._read_ripple(3, cancel)
        self._heed_alarms()
        return read_a

    def read_relays(self, cancel: Cancel) -> SwitchState:
        state = self._read_relays(3, cancel)
        self._heed_alarms()
        return state

    def capture(
        self,
        positions: Sequence[int],
        shape: tuple[float, int],
        cancel: Cancel,
        go_on: Callable[[], bool] = lambda: True,
        tries: int = 3,
    ) -> Capture:
        """Take a capture of this rate and length, and judge each block of it as it comes.

        `go_on` is asked after each block, on the DAQ's thread, and says no to interrupt it.
        """
        before = self._outputs.expected
        asked_s = self._clock.monotonic()

        def take(block: Block) -> None:
            self._voltage_poll.note_round(self._clock.monotonic())
            self._judge_block(block, self._span(before, asked_s))
            self.take_due_polls(spare_s=0.0)
            self._heed_alarms()
            if not go_on():
                raise Interrupted

        block_s = min(self.every_s, max(self._clock.speed, 1.0))
        if self._rig.wants_keep_alive:
            block_s = min(block_s, KEEP_ALIVE_S)
        capture = self._rig.capture(positions, *shape, block_s, take, tries, cancel)
        if (stress := before.stress).applied:
            self._keep_sample(capture, stress.voltages)
            for source in stress.voltages:
                self._respond_to(
                    self.stress.verify_capture(source, capture, stress, asked_s, cancel)
                )
                self._heed_alarms()
            self._note_clean_sample(dangers.OverVoltage)
        return capture

    def _keep_sample(self, capture: Capture, applied: Mapping[str, Voltage]) -> None:
        highest = max(applied, key=lambda source: applied[source].peak_v)
        trace = self._rig.feeds.named(highest).share_of(capture).source
        self.last_sample = Sample(
            replace(capture, source=trace), applied[highest], datetime.now(UTC)
        )

    def _heed_alarms(self) -> None:
        if self.alarms:
            raise Interrupted

    def _span(self, before: Expectation, asked_s: float) -> Span:
        """Return the span of a reading that has just ended."""
        return Span(before, self._outputs.expected, asked_s)

    # The polls

    def _polls_of_this_bench(self) -> list[Poll]:
        readable = self._rig.all.keys() - self._rig.manual
        readings = (self._chamber_poll, self._voltage_poll, self._relay_poll, self._ripple_poll)
        polls = [poll for poll in readings if poll.role in readable]
        polls += self._read_backs.values()
        polls += map(self._keeping_alive, self._rig.all.values())
        return polls

    def _take_if_due(self, poll: Poll) -> None:
        """Take a poll that is due. An error becomes an alarm, and is not raised."""
        if not poll.is_due(self._clock.monotonic()):
            return
        try:
            with suppress(Interrupted):
                if poll.is_wanted():
                    poll.take(poll)
            poll.failing = False
        except SafetyError as error:
            self._respond_to(Finding(str(error)))
        except Exception as error:
            if self._outputs.expected.stress.applied or not poll.failing:
                self.alarms.report_fault(error)
            poll.failing = True
        poll.note_round(self._clock.monotonic())

    def _keeping_alive(self, instrument: Guarded[Any]) -> Poll:
        """Return the poll for hardware that goes safe by itself unless it hears from the bench."""
        speed = self._clock.speed
        return Poll(
            instrument.role,
            "fed its watchdog",
            KEEP_ALIVE_S * (1.0 if math.isinf(speed) else speed),
            lambda _: instrument.call(lambda driver: driver.keep_alive()),
            lambda: instrument.wants_keep_alive and self._is_in_use(instrument.role),
        )

    def _reading_back(self, source: str) -> Poll:
        """Return the poll that reads one source back, on a bench with no DAQ."""
        return Poll(
            source,
            "read its output back",
            self.every_s,
            lambda poll: self._read_back(source, poll.tries, never),
            partial(self._is_in_use, source),
        )

    def _is_in_use(self, role: str) -> bool:
        return role not in self._outputs.expected.lost_sources

    def _poll_requests(self, poll: Poll) -> None:
        """Trip the bench if `capbench safe` has asked for that from another process."""
        if cause := self._latch.requested():
            self._respond_to(Finding(cause))

    def _poll_chamber(self, poll: Poll) -> None:
        self._read_chamber(poll.tries, never)

    def _poll_relays(self, poll: Poll) -> None:
        self._read_relays(poll.tries, never)

    def _poll_ripple(self, poll: Poll) -> None:
        self._read_ripple(poll.tries, never)

    def _may_have_ripple(self) -> bool:
        """Say whether to poll the ripple. On a stepped clock only the campaign can start it."""
        return self._campaign.has_ripple or self._on_threads

    def _poll_voltages(self, poll: Poll) -> None:
        """Sample the voltages, and ask each source that must be dead whether it is off."""
        before = self._outputs.expected
        asked_s = self._clock.monotonic()
        self.capture(*self._sample_to_poll(before), never, tries=poll.tries)
        for source in self._rig.sources:
            if self._span(before, asked_s).must_be_dead(source):
                said = ReadBack(self._rig.source_is_on(source, poll.tries))
                span = self._span(before, asked_s)
                self._respond_to(dangers.judge_source(source, said, span, self._safety))

    def _sample_to_poll(self, expected: Expectation) -> tuple[list[int], tuple[float, int]]:
        """Return the positions, the rate and the length of a sample that no step has asked for."""
        if expected.stress.applied and expected.relays.stress:
            shape = voltages.SHORT_SAMPLE
            wave = next(iter(expected.stress.voltages.values()))  # only their levels differ
            if isinstance(wave, SquareWave):
                rate_hz = self._campaign.capture.rate_for(wave)
                shape = voltages.sample_shape(wave, rate_hz, _LONGEST_POLL_SAMPLE_S)
            return sorted(expected.relays.stress), shape
        # Only the source matters then, and scanning a unit would disturb its sweep.
        positions = set(self._campaign.position_of.values()) - expected.relays.analyzer
        return sorted(positions)[:1], voltages.SHORT_SAMPLE

    # The readings themselves

    def _read_chamber(self, tries: int, cancel: Cancel) -> ChamberState:
        before = self._outputs.expected
        asked_s = self._clock.monotonic()
        air = self._rig.read_chamber(tries, cancel)
        span = self._span(before, asked_s)
        self._chamber_poll.note_round(self._clock.monotonic())
        self._chamber_poll.failing = False
        with self._memory_lock:
            explained_c = dangers.hottest_explained_c(self._hottest_c, self.air, air, span)
            self._hottest_c = explained_c
            coldest_c = dangers.coldest_explained_c(self._coldest_c, self.air, air, span)
            self._coldest_c = coldest_c
            self.air = air
        too_cold = dangers.judge_cold(air, coldest_c, self._safety)
        self._respond_to(too_cold or dangers.judge_air(air, explained_c, span, self._safety))
        return air

    def _read_ripple(self, tries: int, cancel: Cancel) -> dict[int, float]:
        before = self._outputs.expected
        asked_s = self._clock.monotonic()
        read_a = self._rig.read_ripple(tries, cancel)
        if dangers.judge_ripple(read_a, self._span(before, asked_s)):
            read_a = self._rig.read_ripple(tries, cancel)  # switching off hides the cause
        self._ripple_poll.note_round(self._clock.monotonic())
        self._ripple_poll.failing = False
        self._respond_to(dangers.judge_ripple(read_a, self._span(before, asked_s)))
        return read_a

    def _read_relays(self, tries: int, cancel: Cancel) -> SwitchState:
        before = self._outputs.expected
        asked_s = self._clock.monotonic()
        state = self._rig.read_relays(tries, cancel)
        if dangers.judge_relays(state, self._span(before, asked_s)):
            state = self._rig.read_relays(tries, cancel)  # opening a relay hides its cause
        self._relay_poll.note_round(self._clock.monotonic())
        self._relay_poll.failing = False
        for finding in dangers.judge_relays(state, self._span(before, asked_s)):
            self._respond_to(finding)
        return state

    def _read_back(self, source: str, tries: int, cancel: Cancel) -> None:
        """Ask a source what it gives, and have the answer judged, on a bench with no DAQ."""
        before = self._outputs.expected
        stress = before.stress
        asked_s = self._clock.monotonic()
        is_applied = stress.applied and source in stress.voltages
        try:
            if is_applied and isinstance(stress.voltages[source], Dc):
                said = self._rig.read_back_dc(source, tries, cancel)
            else:
                said = ReadBack(self._rig.source_is_on(source, tries, cancel))
        except InstrumentFault as fault:
            if not is_applied:
                raise
            self.stress.report_silence(fault, stress)
            return
        self._read_backs[source].note_round(self._clock.monotonic())
        if finding := dangers.judge_source(source, said, self._span(before, asked_s), self._safety):
            self._respond_to(finding)
        elif is_applied:
            self.stress.verify_read_back(source, said, stress, asked_s, cancel)

    def _judge_block(self, block: Block, span: Span) -> None:
        """Judge a block for dangers, and else count it towards verifying the stress."""
        has_source = bool(self._rig.sources)
        judge = partial(dangers.judge_voltages, has_source=has_source, ripple_v=self._ripple_v)
        for feed in self._rig.feeds.all:
            if finding := judge(block.capture, feed, span, self._safety):
                self._respond_to(finding)
                return
        if span.sources_must_be_dead:
            self._note_clean_sample(dangers.LiveSource)
        elif span.same_stress and span.before.stress.applied:
            self.stress.see(block, span.before.stress)

    # Responding to a danger

    def _respond_to(self, finding: Finding | None) -> None:
        """Have the bench made safe first, and only then ask whether the danger lasts."""
        if finding is None or (alarm := self.alarms.sound(finding)) is None:
            return
        confirmed = True
        try:
            confirmed = self._is_confirmed(finding, alarm)
        except (InstrumentError, SafetyError) as error:
            log.warning("The second reading failed: %s", error)
        finally:  # whatever happens, the engine must not wait for ever
            if confirmed and isinstance(finding, dangers.StrayRelay):
                finding = finding.as_stuck()
            self.alarms.decide(alarm, finding, confirmed=confirmed)

    def _is_confirmed(self, finding: Finding, alarm: Alarm) -> bool:
        """Read again, once the output in question is off, and say whether the danger lasts."""
        within_s = self._rig.allowing_for_slow_answers(_CONFIRM_WITHIN_S)
        cancel = partial(_give_up_after, time.monotonic() + within_s)
        assert alarm.securing is not None
        match finding:
            case dangers.Overheating() | dangers.Overcooling():
                self._clock.sleep(1.0)
                return finding.is_confirmed_by(self._rig.read_chamber(cancel=cancel))
            case dangers.UnaskedHeat():
                alarm.securing.wait_for([Output.CHAMBER], cancel)
                self._clock.sleep(1.0)
                return dangers.is_driven(self._rig.read_chamber(cancel=cancel))
            case dangers.UnaskedSource():
                alarm.securing.wait_for([Output.SOURCE], cancel)
                return self._rig.source_is_on(finding.source, cancel=cancel)
            case dangers.UnaskedRipple():
                alarm.securing.wait_for([Output.RIPPLE], cancel)
                return bool(self._rig.read_ripple(cancel=cancel))
            case dangers.StrayRelay():
                alarm.securing.wait_for([Output.STRESS_RELAYS, Output.ANALYZER_RELAYS], cancel)
                return finding.is_confirmed_by(self._rig.read_relays(cancel=cancel))
            case dangers.BadVoltage():
                with self._memory_lock:
                    seen_before = self._suspicions.confirm(finding)
                    self._suspicions = self._suspicions.after_seeing(finding)
                return seen_before
        return True

    def _note_clean_sample(self, kind: type[dangers.BadVoltage]) -> None:
        with self._memory_lock:
            self._suspicions = self._suspicions.after_clean_sample(kind)


def _give_up_after(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise InstrumentError("no answer in time")
