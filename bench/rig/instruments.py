"""The instruments of one bench, and every way to read them. Nothing here changes an output."""

import math
import queue
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.rig.blocks import Block, Blocks
from bench.rig.errors import InstrumentFault
from bench.rig.guard import Guarded
from bench.rig.link import Call
from bench.rig.tasks import Task
from bench.rig.waits import Cancel, Interrupted, never
from bench.settings.bench import Bench
from bench.settings.phases import COLD_BELOW_C
from drivers import protocols, spots
from drivers.context import Context
from drivers.errors import InstrumentError

KEEP_ALIVE_S = 2.0
"""How often hardware with a watchdog of its own must hear from the bench."""
ROOM_C = (COLD_BELOW_C, 35.0)
"""The lowest and the highest temperature that count as a room's."""
_SHORTEST_BLOCK = 8  # points
_OVERLOAD_V = 9999.0  # stands for a scanning meter's overload, which may be infinite
_SCAN_S = 0.2  # for each position, at most


def is_room(temperature_c: float) -> bool:
    return ROOM_C[0] <= temperature_c <= ROOM_C[1]


@dataclass(frozen=True)
class ReadBack:
    """What a source says of its own output."""

    is_on: bool
    voltage_v: float | None = None
    """The voltage that it has measured, if it was asked to and can."""


class Rig:
    """The instruments that a bench file names, each behind its guard.

    The methods take readings, and refuse those that are garbled. They do not judge them: under
    stress, read through the watch.
    """

    def __init__(self, bench: Bench, context: Context) -> None:
        self.clock = context.clock
        self.requests: queue.SimpleQueue[str] = queue.SimpleQueue()
        """What drivers have asked of the operator."""
        self.all: dict[str, Guarded[Any]] = {}
        """Every instrument, by its role."""
        self.manual = bench.manual
        self.manual_sources = bench.manual.intersection(bench.sources)
        self.on_by_hand = set(self.manual_sources)
        """The manual sources that may be on. Only the owner of the outputs changes it."""
        context = replace(
            context, folder=bench.path.parent, read_sweeps=_read_sweeps, on_by_hand=self.on_by_hand
        )
        for role, each in bench.instruments.items():
            own = replace(
                context, role=role, timeout_s=each.timeout_s, tell_operator=self.requests.put
            )
            build = partial(each.driver, each.options, own)
            self.all[role] = Guarded(role, build, each.timeout_s, self.clock)
        self.sources: dict[str, Guarded[protocols.Source]] = {
            role: self.all[role] for role in bench.sources
        }
        self.feeds = bench.feeds
        self.scans = bench.scans
        self.daq: Guarded[protocols.Daq] | None = self.all.get("daq")
        self.switch: Guarded[protocols.Switch] | None = self.all.get("switch")
        self.chamber: Guarded[protocols.Chamber] | None = self.all.get("chamber")
        if "chamber" in self.manual:  # it can be neither set nor read
            self.chamber = None
        self.ripple: Guarded[protocols.RippleSource] | None = self.all.get("ripple")
        if "ripple" in self.manual:
            self.ripple = None

    @property
    def analyzer(self) -> Guarded[protocols.Analyzer]:
        return self.all["analyzer"]

    @property
    def identities(self) -> dict[str, str]:
        return {role: guarded.identity for role, guarded in self.all.items()}

    @property
    def wants_keep_alive(self) -> bool:
        return any(guarded.wants_keep_alive for guarded in self.all.values())

    def allowing_for_slow_answers(self, seconds: float) -> float:
        """Lengthen a real time to wait by a few answers of the slowest instrument."""
        slowest_s = max((guarded.answer_s for guarded in self.all.values()), default=0.0)
        return seconds + 6 * slowest_s

    def connect(self, cancel: Cancel, apart_from: Collection[str] = ()) -> None:
        for role, guarded in self.all.items():
            if role not in apart_from:
                guarded.connect(cancel=cancel)

    def capture(
        self,
        positions: Sequence[int],
        rate_hz: float,
        samples: int,
        block_s: float = math.inf,
        take: Callable[[Block], None] = lambda block: None,
        tries: int = 3,
        cancel: Cancel = never,
    ) -> protocols.Capture:
        """Sample every source and these positions. A `Feed` tells its own share of them.

        `take` gets the capture as it comes, about `block_s` at a time, on the DAQ's own thread.
        """
        if self.daq is None:
            raise InstrumentFault("daq", "this bench has none")
        positions = list(dict.fromkeys([*positions, *self.feeds.daq_positions]))
        size = math.ceil(min(block_s * rate_hz, samples))
        size = min(max(size, _SHORTEST_BLOCK), samples)

        def acquire(daq: protocols.Daq, call: Call) -> protocols.Capture:
            blocks = Blocks(self.clock, positions, samples, size)

            def hand_over(capture: protocols.Capture) -> None:
                block = blocks.add(capture)
                call.renew()
                take(block)
                call.renew()

            if size < samples and isinstance(daq, protocols.Streaming):
                daq.stream(positions, rate_hz, samples, size, hand_over)
            else:
                for first in range(0, samples, size):
                    blocks.begin_anew()
                    hand_over(daq.capture(positions, rate_hz, min(size, samples - first)))
            return blocks.whole()

        return self.daq.run(acquire, duration_s=size / rate_hz, tries=tries, cancel=cancel)

    def sweep_time_s(self, request: protocols.SweepRequest, cancel: Cancel) -> float:
        """Ask the analyzer's driver for the longest that this sweep may take."""

        def ask(analyzer: protocols.Analyzer) -> float:
            return spots.able_to_take(request, analyzer).sweep_time_s(request)

        return self.analyzer.call(ask, cancel=cancel)

    def sweep(
        self, request: protocols.SweepRequest, go_on: Callable[[float], bool], cancel: Cancel
    ) -> protocols.Spectrum:
        """Sweep the unit that is on the analyzer, with one try: it stays discharged no longer.

        `go_on` is told the share that is done, on the analyzer's thread. Once it says no, this
        raises Interrupted.
        """

        def measure(analyzer: protocols.Analyzer, call: Call) -> protocols.Spectrum:
            def report(done: float) -> None:
                call.stop_if_given_up()
                if not go_on(done):
                    raise Interrupted

            analyzer.stop()  # a try that timed out may have left a sweep running
            spectrum = spots.able_to_take(request, analyzer).sweep(request, report)
            hz = spectrum.frequency_hz
            ohm = spectrum.impedance_ohm
            if not hz.size or hz.shape != ohm.shape or not np.isfinite([hz, ohm]).all():
                raise InstrumentError("the sweep is incomplete or unreadable. Check the leads")
            spots.require_spots(request, spectrum)
            return spectrum

        seconds = self.sweep_time_s(request, cancel)
        return self.analyzer.run(measure, duration_s=seconds, tries=1, cancel=cancel)

    def end_sweep(self, cancel: Cancel) -> None:
        """End any sweep and any DC bias. This comes before an analyzer relay moves."""
        self.analyzer.call(lambda analyzer: analyzer.stop(), cancel=cancel)

    def scan(self, positions: Sequence[int], cancel: Cancel = never) -> dict[int, float]:
        """Measure the DC volts across these positions, on a bench that `scans`."""

        def checked(switch: protocols.Switch, call: Call) -> dict[int, float]:
            assert isinstance(switch, protocols.Scanning)
            read_v = switch.read_voltages(positions)
            if any(math.isnan(read_v.get(position, math.nan)) for position in positions):
                raise InstrumentError("its scan is incomplete or unreadable")
            return {p: max(-_OVERLOAD_V, min(read_v[p], _OVERLOAD_V)) for p in positions}

        assert self.switch
        return self.switch.run(checked, duration_s=_SCAN_S * len(positions), cancel=cancel)

    def source_is_on(self, role: str, tries: int = 3, cancel: Cancel = never) -> bool:
        """Ask a source whether its output is on."""
        return self.sources[role].call(lambda source: source.is_on(), tries, cancel)

    def read_back_dc(self, role: str, tries: int, cancel: Cancel) -> ReadBack:
        """Ask a source whether it is on, and what voltage it measures.

        Both are asked in one call, so that nothing can switch it off between the two.
        """

        def ask(source: protocols.Source) -> ReadBack:
            is_on = source.is_on()
            if not (is_on and isinstance(source, protocols.Sensing)):
                return ReadBack(is_on)
            voltage_v = source.measure_voltage()
            if not math.isfinite(voltage_v):
                raise InstrumentError("its voltage reading is unreadable")
            return ReadBack(is_on, voltage_v)

        return self.sources[role].call(ask, tries, cancel)

    def is_limiting(self, role: str, cancel: Cancel) -> bool:
        """Say whether the source's current limit holds its voltage down.

        Raises SafetyError once the source's own protection has cut its output.
        """

        def ask(source: protocols.Source) -> bool:
            return isinstance(source, protocols.Holding) and source.is_limiting()

        return self.sources[role].call(ask, cancel=cancel)

    def has_meter(self, role: str, cancel: Cancel) -> bool:
        """Say whether the source can measure the current that it delivers."""
        source = self.sources[role]
        return source.call(lambda each: isinstance(each, protocols.Metering), cancel=cancel)

    def measure_current(self, role: str, cancel: Cancel) -> protocols.Current:
        """Measure the current that a source delivers, if it `has_meter`."""

        def checked(source: protocols.Source) -> protocols.Current:
            assert isinstance(source, protocols.Metering)
            current = source.measure_current()
            if not math.isfinite(current.current_a + current.resolution_a):
                raise InstrumentError("its current reading is unreadable")
            return current

        return self.sources[role].call(checked, cancel=cancel)

    def read_relays(self, tries: int = 3, cancel: Cancel = never) -> protocols.SwitchState:
        if self.switch is None:
            raise InstrumentFault("switch", "this bench has none")
        return self.switch.call(lambda switch: switch.state(), tries, cancel)

    def read_chamber(self, tries: int = 3, cancel: Cancel = never) -> protocols.ChamberState:
        """Read the chamber, and raise if its temperature cannot be true."""

        def checked(chamber: protocols.Chamber) -> protocols.ChamberState:
            state = chamber.read()
            if not -200 < state.temperature_c < 1000:
                raise InstrumentError(f"{state.temperature_c} °C is not a plausible temperature")
            return state

        if self.chamber is None:
            raise InstrumentFault("chamber", "this bench has none")
        return self.chamber.call(checked, tries, cancel)

    def read_ripple(self, tries: int = 3, cancel: Cancel = never) -> dict[int, float]:
        """Read the rms amperes by position. There are none while the ripple source is off."""

        def checked(ripple: protocols.RippleSource) -> dict[int, float]:
            read_a = dict(ripple.read())
            if not all(map(math.isfinite, read_a.values())):
                raise InstrumentError("its current reading is unreadable")
            return read_a

        if self.ripple is None:
            raise InstrumentFault("ripple", "this bench has none")
        return self.ripple.call(checked, tries, cancel)

    def describe(self, role: str) -> tuple[str, bool] | None:
        """Read an output. Return what it is doing, in words, and whether it is anything but idle.

        Returns None for an instrument that is manual or has no output.
        """
        if role in self.manual:
            return None
        if role in self.sources:
            is_on = self.source_is_on(role)
            return f"its output is {'on' if is_on else 'off'}", is_on
        if role == "ripple":
            is_on = bool(self.read_ripple())
            return f"its output is {'on' if is_on else 'off'}", is_on
        if role == "switch":
            closed = _describe_closed(self.read_relays())
            return closed or "every position is off", bool(closed)
        if role == "chamber":
            air = self.read_chamber()
            doing = f"running, set to {air.setpoint_c:g} °C" if air.running else "stopped"
            return f"{air.temperature_c:g} °C, {doing}", air.running
        return None

    # Hooks for a simulated rig, which plays the operator. A real one has nothing to do in them.

    def done_by_hand(self, task: Task, *, is_on: bool) -> None:
        """Hear that the operator has started this task, or ended it."""

    def rewired_by_hand(self, state: protocols.SwitchState) -> None:
        """Hear that the operator has confirmed this wiring."""

    def drained_by_hand(self, position: int, resistance_ohm: float, seconds: float) -> None:
        """Hear that the operator has had such a resistor across this unit."""

    def tray_drained_by_hand(
        self, positions: Sequence[int], resistance_ohm: float, seconds: float, shorted_s: float
    ) -> None:
        """Hear that the operator has drained these units so, and then shorted them."""

    def clipped_by_hand(self, position: int | None) -> None:
        """Hear that the operator is asked to clip this unit on the meter, or to empty the clip."""

    def punctual(self) -> AbstractContextManager[None]:
        """Return a context for a measurement that must be on time, also in a fast simulation."""
        return nullcontext()

    def broken_rules(self) -> list[str]:
        """Return the safety rules that a simulated bench has seen broken since the last call."""
        return []

    def close(self) -> None:
        for guarded in self.all.values():
            guarded.close()


def _describe_closed(relays: protocols.SwitchState) -> str:
    sides = {"stress circuit": relays.stress, "analyzer": relays.analyzer}
    closed = [
        f"{', '.join(map(str, sorted(positions)))} on the {side}"
        for side, positions in sides.items()
        if positions
    ]
    return f"positions {'; '.join(closed)}" if closed else ""


def _read_sweeps(path: Path) -> Sequence[Any]:
    """Read an analyzer's file for a driver, which may not import the readers itself."""
    from bench.files.spectra import read_spectra

    return read_spectra(path)
