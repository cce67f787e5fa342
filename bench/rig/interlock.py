"""The order in which a unit goes between the source and the analyzer, and its proofs.

It reads the instruments, switches through the owner of the outputs, and may have the operator asked
to move leads. It does not touch the store.
"""

import math
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager
from typing import Protocol

from bench.rig import charge
from bench.rig.instruments import Rig
from bench.rig.outputs import ALL_OPEN, Outputs
from bench.rig.tasks import WITHOUT_SHORTS
from bench.rig.voltages import live_source, shortest_level_s
from bench.rig.waits import Cancel, Procedure, Wait
from bench.settings.bench import Safety
from bench.settings.discharge import ON_CLIP_S, Discharge, Proof
from drivers.errors import SafetyError
from drivers.protocols import DcLevel, Ripple, SquareWave, SweepRequest, SwitchState

_LONGEST_PROOF_S = 60.0
_LONGEST_PAUSE_S = 60.0
_TRAY_STALE_S = 900.0  # with no unit read, after which nobody knows how the parts were left


class Ask(Protocol):
    """The way in which the interlock reaches the operator."""

    def __call__(self, request: str, *, afresh: bool = False) -> Procedure:
        """Have the operator do something. `afresh` is for what does not stay done."""


class Interlock:
    """The switching sequences of one caller: the engine, or a test of `capbench check`.

    It makes sure that the source is dead and a unit discharged, by the best proof that the bench
    has, before it asks the owner of the outputs for the next step. On a bench with no switch it
    has the operator move the leads.
    """

    def __init__(
        self,
        rig: Rig,
        outputs: Outputs,
        safety: Safety,
        discharge: Discharge,
        ask: Ask,
        cancel: Cancel,
    ) -> None:
        """Bind the sequences to a rig, and to the owner of its outputs.

        `ask` has the operator do something. `cancel` is passed to every instrument call.
        """
        self._rig = rig
        self._outputs = outputs
        self._safety = safety
        self._policy = discharge
        self._ask = ask
        self._cancel = cancel
        self._proven_off: set[str] = set()  # the sources, since the last stress
        self._drained: set[int] = set()  # the positions that have had their time since then
        self._on_stress_circuit: frozenset[int] = frozenset()
        self._tray_safe_until_s = -math.inf

    def wire_for_aging(
        self,
        units: Mapping[str, int],
        electrical: bool,
        *,
        caller_asks: bool = False,
        shorted: bool = False,
    ) -> Procedure:
        """Take the analyzer off. With `electrical`, put exactly these units on the source.

        With `caller_asks`, any wiring by hand is left to a request that the caller makes next.
        The units are `shorted` after they have been read as a tray.
        """
        self.source_off()
        if electrical:
            wanted = SwitchState(stress=frozenset(units.values()))
            place = "on the stress circuit"
        else:
            wanted = ALL_OPEN
            place = "in their aging place"
        if shorted:
            place += f", {WITHOUT_SHORTS}"
        source_of = self._rig.feeds.source_of
        lowest_position_by_source = {
            source_of(position): position for position in sorted(wanted.stress, reverse=True)
        }
        for position in lowest_position_by_source.values():
            self._refuse_live_source(position, with_offset=True)
        request = f"Disconnect the analyzer, and put only {', '.join(units)} {place}."
        if caller_asks and self._rig.switch is None:
            self._outputs.note_wiring(wanted)
            self._rig.rewired_by_hand(wanted)
        else:
            yield from self._wire(wanted, request)
        self._on_stress_circuit = wanted.stress
        if self._rig.on_by_hand:
            return
        if self._charged(sorted(wanted.stress)):  # a rebound may be above a gentle wave
            yield Wait(min(8 * self._policy.time_constant_s(), _LONGEST_PAUSE_S))

    def source_on(self, outputs: Mapping[str, SquareWave | DcLevel]) -> None:
        """Switch on these sources, by role. Every proof of discharge is void from then on."""
        self._proven_off.clear()
        self._drained.clear()
        self._tray_safe_until_s = -math.inf
        self._outputs.start_sources(outputs, self._cancel)

    def ripple_on(self, ripples: Mapping[int, Ripple]) -> None:
        """Start the ripple, by position, once the units hold their DC.

        `source_off` ends it, before the DC.
        """
        self._outputs.start_ripple(ripples, self._cancel)

    def source_off(self) -> None:
        """Switch the ripple and the sources off, and wait until they read back so."""
        self._outputs.stop_sources(self._cancel)

    @contextmanager
    def units_cut_off(self) -> Iterator[None]:
        """Open the relays under settled DC, where they carry only leakage.

        The units keep their voltage. After an error the relays stay open. The block must not
        wait, or it could be dropped.
        """
        closed = self._outputs.expected.relays
        self._outputs.set_relays(ALL_OPEN, self._cancel)
        yield
        self._outputs.set_relays(closed, self._cancel)

    def discharge(
        self, positions: list[int], at_least_s: float = 0.0
    ) -> Generator[Wait, None, dict[int, float]]:
        """Drain these units through their resistors, and then isolate them.

        Returns the volts of each one that was measured to be still charged.
        """
        self.source_off()
        charged = self._charged(positions)
        at_least_s = max(at_least_s, self._time_owed_s(positions))
        if (charged or at_least_s > 0) and self._rig.sources:
            self._outputs.set_relays(SwitchState(stress=frozenset(positions)), self._cancel)
            if at_least_s > 0:
                yield Wait(at_least_s)
                charged = self._charged(positions)
            charged = yield from self._wait_until_drained(positions, charged)
            self._drained.update(positions)
        self._outputs.set_relays(ALL_OPEN, self._cancel)
        return charged

    def connect_analyzer(
        self, unit: str, request: SweepRequest
    ) -> Generator[Wait, None, float | None]:
        """Put this unit alone on the analyzer, once it will stay discharged for the whole sweep.

        If it will not, return the volts that it holds, or would climb back to.
        """
        position = request.position
        self._rig.end_sweep(self._cancel)
        match self._policy.proof:
            case Proof.DAQ | Proof.SCAN:
                return (yield from self._connect_once_measured(unit, request))
            case Proof.TIME:
                yield from self.discharge([position], self._policy.before_sweep_s(request))
            case Proof.OPERATOR:
                yield from self._connect_once_confirmed(unit, request)
                return None
        yield from self._put_on_analyzer(unit, position)
        return None

    def open_tray(self, positions: list[int], ask: Ask) -> Procedure:
        """Have the operator discharge these units, and keep them so until she clips each on."""
        policy = self._policy
        self._tray_safe_until_s = -math.inf
        self.source_off()
        self._rig.end_sweep(self._cancel)
        self._outputs.note_wiring(SwitchState(analyzer=frozenset(positions[:1])))
        seconds = math.ceil(policy.by_hand_s)
        minutes = policy.shorted_min
        yield from ask(
            "Discharge the tray, whose voltages capbench cannot measure. Take every unit off the "
            f"supply and the meter, hold {policy.resistance_ohm:g} Ω across each for {seconds} s, "
            f"and then short them all for {minutes} min. They charge up again by themselves, so "
            f"keep each one shorted except for up to {ON_CLIP_S:g} s on the clip.",
            afresh=True,
        )
        self._rig.tray_drained_by_hand(positions, policy.resistance_ohm, seconds, 60 * minutes)
        self.tray_is_attended()

    def tray_is_attended(self) -> None:
        """Note that the operator is at work on the tray, which keeps her word on it fresh."""
        self._tray_safe_until_s = self._rig.clock.monotonic() + _TRAY_STALE_S

    def tray_is_safe(self) -> bool:
        """Say whether the meter may be polled: her word is fresh, and every source reads off."""
        rig = self._rig
        if rig.clock.monotonic() >= self._tray_safe_until_s:
            return False
        if any(rig.source_is_on(role, cancel=self._cancel) for role in rig.sources):
            self._tray_safe_until_s = -math.inf
            return False
        return True

    def release_analyzer(self) -> None:
        """Take the unit off the analyzer."""
        if self._rig.switch:
            self._outputs.set_relays(ALL_OPEN, self._cancel)
        else:
            self._outputs.note_wiring(ALL_OPEN)

    def _connect_once_measured(
        self, unit: str, request: SweepRequest
    ) -> Generator[Wait, None, float | None]:
        """Drain the unit until its measured rebound is small enough, and connect it.

        Returns what `connect_analyzer` does.
        """
        rig = self._rig
        position = request.position
        by_hand = rig.switch is None
        sweep_s = charge.time_on_analyzer_s(rig, request, self._cancel)
        self.source_off()
        drain_s = self._drain_owed_s(sweep_s)
        if rig.sources and by_hand and not drain_s and self._charged([position]):
            yield from self._send_back(unit, position)
        yield from self._prove_source_dead(position)

        drained_s = 0.0
        earlier_end_v = math.inf
        while True:
            held = yield from self.discharge([position], drain_s)
            self._refuse_live_source(position, with_offset=bool(held))
            if held:
                return held[position]
            if by_hand:  # only the operator can isolate it
                yield from self._put_on_analyzer(unit, position)
            end_v = yield from charge.at_sweeps_end_v(
                rig, position, sweep_s, self._safety, self._cancel
            )
            if charge.may_be_swept(end_v, self._safety):
                break
            if rig.sources and by_hand:
                yield from self._send_back(unit, position)
            drained_s += drain_s
            if not rig.sources or charge.is_hopeless(end_v, earlier_end_v, drained_s):
                return end_v
            # By hand, each further try costs two requests, so it drains for much longer.
            drain_s = max(sweep_s, drained_s) * (4 if by_hand else 0.5)
            earlier_end_v = end_v
        if not by_hand:
            yield from self._put_on_analyzer(unit, position)
        return None

    def _connect_once_confirmed(self, unit: str, request: SweepRequest) -> Procedure:
        """Have the operator discharge the unit, and connect it on her word.

        She is asked before every sweep, since a unit that was drained earlier has climbed again.
        """
        position = request.position
        wanted = SwitchState(analyzer=frozenset([position]))
        ohms = self._policy.resistance_ohm
        seconds = self._policy.before_sweep_s(request)
        yield from self.discharge([position])
        if self._rig.switch:
            then = "take that off"
        else:
            then = "take that off, and connect only this unit to the analyzer"
            self._outputs.note_wiring(wanted)
        yield from self._ask(
            f"Discharge {unit} (position {position}), whose voltage capbench cannot measure: hold "
            f"{ohms:g} Ω across it for at least {seconds:g} s, {then}.",
            afresh=True,
        )
        self._rig.drained_by_hand(position, ohms, seconds)
        if self._rig.switch:
            self._outputs.set_relays(wanted, self._cancel)
        else:
            self._rig.rewired_by_hand(wanted)

    def _time_owed_s(self, positions: list[int]) -> float:
        """Return how long these units must drain on a bench that cannot measure them."""
        policy = self._policy
        if policy.proof.is_measured or policy.bleed_ohm is None:
            return 0.0
        if self._drained.issuperset(positions):
            return 0.0
        return policy.timed_s(len(positions))

    def _wait_until_drained(
        self, positions: list[int], charged: dict[int, float]
    ) -> Generator[Wait, None, dict[int, float]]:
        """Measure until the `charged` units have drained, and return those that have not.

        It gives up after a few times what the time constant needs for their volts.
        """
        clock = self._rig.clock
        highest_v = max(map(abs, charged.values()), default=0.0)
        excess = max(highest_v / self._safety.discharged_v, 1.0)
        pause_s = max(self._policy.time_constant_s(len(positions)) * (math.log(excess) + 1), 1.0)
        give_up_s = clock.monotonic() + max(60.0, 5 * pause_s)
        while charged and clock.monotonic() < give_up_s:
            yield Wait(min(pause_s, _LONGEST_PAUSE_S))
            charged = self._charged(positions)
        return charged

    def _prove_source_dead(self, position: int) -> Procedure:
        """Watch a stopped source for a whole period, once after each square wave.

        One sample could fall within the low level of a wave that still runs.
        """
        source = self._rig.feeds.source_of(position) or ""
        wave = self._outputs.expected.stress.voltages.get(source)
        if self._rig.daq is None or not isinstance(wave, SquareWave) or source in self._proven_off:
            return
        yield from self.discharge([position])
        pause_s = min(shortest_level_s(wave) / 2, _LONGEST_PROOF_S)
        period_s = min(1 / wave.frequency_hz, _LONGEST_PROOF_S)
        for _ in range(math.ceil(period_s / pause_s)):
            self._refuse_live_source(position, with_offset=False)
            yield Wait(pause_s)
        self._proven_off.add(source)

    def _drain_owed_s(self, sweep_s: float) -> float:
        """Return how much longer the last stress has to be left to drain away."""
        if (soak := self._outputs.soak) is None:
            return 0.0
        until_s = soak.drained_at_s(sweep_s, self._safety, blind=not self._rig.switch)
        return max(until_s - self._rig.clock.monotonic(), 0.0)

    def _put_on_analyzer(self, unit: str, position: int) -> Procedure:
        request = (
            f"Take {unit} (position {position}) off the stress circuit, and connect only it "
            "to the analyzer."
        )
        yield from self._wire(SwitchState(analyzer=frozenset([position])), request)

    def _send_back(self, unit: str, position: int) -> Procedure:
        """Put the unit back on the stress circuit, where it can drain."""
        request = f"Disconnect the analyzer, and put {unit} on the stress circuit to drain."
        yield from self._wire(SwitchState(stress=self._on_stress_circuit | {position}), request)

    def _wire(self, wanted: SwitchState, request: str) -> Procedure:
        """Connect the units so, by the switch or else by this request to the operator."""
        if self._rig.switch:
            self._outputs.set_relays(wanted, self._cancel)
            return
        self._outputs.note_wiring(wanted)
        yield from self._ask(request)
        self._rig.rewired_by_hand(wanted)

    def _charged(self, positions: list[int]) -> dict[int, float]:
        """Return the volts of the units that are measured to be charged, if any can be."""
        if not (self._policy.proof.is_measured and positions):
            return {}
        return charge.charged(self._rig, positions, self._safety, self._cancel)

    def _refuse_live_source(self, position: int, *, with_offset: bool) -> None:
        """Raise SafetyError if two samples show a voltage on this position's source.

        Isolate the units first, since they feed it.
        """
        source = self._rig.feeds.source_of(position)
        if self._rig.daq is None or source not in self._rig.sources.keys() - self._rig.on_by_hand:
            return

        def find_cause() -> str | None:
            capture = charge.short_sample(self._rig, [position], self._cancel)
            if cause := live_source(capture, source):
                return cause
            if with_offset:
                return charge.too_much_offset(capture, self._safety, source)
            return None

        if not find_cause():
            return
        if confirmed := find_cause():
            raise SafetyError(confirmed)
