"""The instruments of one bench, each behind its guard."""

import math
import queue
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.rig.blocks import Block, Blocks
from bench.rig.guard import Guarded
from bench.rig.waits import Interrupted
from bench.settings.bench import Bench
from drivers import protocols
from drivers.errors import InstrumentError
from drivers.registry import Context, Role

KEEP_ALIVE_S = 2.0
ROOM_C = (12.0, 35.0)
_SHORTEST_BLOCK = 8


def is_room(temperature_c: float) -> bool:
    return ROOM_C[0] <= temperature_c <= ROOM_C[1]


class Rig:
    def __init__(self, bench: Bench, context: Context) -> None:
        self.clock = context.clock
        self.requests: queue.SimpleQueue[str] = queue.SimpleQueue()
        """What drivers have asked of the operator."""
        self.all: dict[Role, Guarded[Any]] = {}
        context = replace(context, folder=bench.path.parent, read_sweeps=_read_sweeps)
        for role, each in bench.instruments.items():
            own = replace(context, timeout_s=each.timeout_s, tell_operator=self.requests.put)
            build = partial(each.driver, each.options, own)
            self.all[role] = Guarded(role, build, each.timeout_s, self.clock)
        self.source: Guarded[protocols.Source] | None = self.all.get("source")
        self.daq: Guarded[protocols.Daq] | None = self.all.get("daq")

        self.switch: Guarded[protocols.Switch] | None = self.all.get("switch")
        self.chamber: Guarded[protocols.Chamber] | None = self.all.get("chamber")

    @property
    def analyzer(self) -> Guarded[protocols.Analyzer]:
        return self.all["analyzer"]

    @property
    def identities(self) -> dict[str, str]:
        return {role: guarded.identity for role, guarded in self.all.items()}

    @property
    def wants_keep_alive(self) -> bool:
        return any(guarded.wants_keep_alive for guarded in self.all.values())

    def connect(self) -> list[InstrumentError]:
        """Tries every instrument, and returns all the failures."""
        failures = []
        for guarded in self.all.values():
            try:
                guarded.connect()
            except InstrumentError as error:
                failures.append(error)
        return failures

    def keep_alive(self) -> None:
        for guarded in self.all.values():
            if guarded.wants_keep_alive:
                guarded.call(lambda driver: driver.keep_alive())

    def capture(
        self,
        positions: Sequence[int],
        rate_hz: float,
        samples: int,
        block_s: float = math.inf,
        take: Callable[[Block], None] = lambda block: None,
        tries: int = 3,
    ) -> protocols.Capture:
        """`take` gets it as it comes, about `block_s` at a time, on the DAQ's own thread."""
        if (guarded := self.daq) is None:
            raise InstrumentError("this bench has no DAQ")
        size = min(max(math.ceil(min(block_s * rate_hz, samples)), _SHORTEST_BLOCK), samples)

        def acquire(daq: protocols.Daq) -> protocols.Capture:
            blocks = Blocks(self.clock, positions, samples, size)

            def hand_over(capture: protocols.Capture) -> None:
                block = blocks.add(capture)
                guarded.renew()
                take(block)
                guarded.renew()

            if size < samples and isinstance(daq, protocols.Streaming):
                daq.stream(positions, rate_hz, samples, size, hand_over)
            else:
                for first in range(0, samples, size):
                    blocks.begin_anew()
                    hand_over(daq.capture(positions, rate_hz, min(size, samples - first)))
            return blocks.whole()

        return guarded.call(acquire, size / rate_hz, tries)

    def sweep(
        self, request: protocols.SweepRequest, go_on: Callable[[float], bool], tries: int = 3
    ) -> protocols.Spectrum:
        """Raises Interrupted once `go_on`, which is told the share done, says no."""

        def report(done: float) -> None:
            if not go_on(done):
                raise Interrupted

        def checked(analyzer: protocols.Analyzer) -> protocols.Spectrum:
            analyzer.stop()  # a try that timed out may have left one running
            spectrum = analyzer.sweep(request, report)
            hz, ohm = spectrum.frequency_hz, spectrum.impedance_ohm
            if not hz.size or hz.shape != ohm.shape or not np.isfinite([hz, ohm]).all():
                raise InstrumentError("the sweep is incomplete or unreadable. Check the leads")
            return spectrum

        seconds = self.analyzer.call(lambda analyzer: analyzer.sweep_time_s(request))
        return self.analyzer.call(checked, seconds, tries)

    def is_limiting(self) -> bool:
        """Raises SafetyError once the source's own protection has cut its output."""
        return self.source is not None and self.source.call(
            lambda source: isinstance(source, protocols.Holding) and source.is_limiting()
        )

    def has_meter(self) -> bool:
        source = self.source
        return source is not None and source.call(lambda s: isinstance(s, protocols.Metering))

    def measure_current(self) -> protocols.Current:
        """For a bench that `has_meter`."""

        def checked(source: protocols.Source) -> protocols.Current:
            assert isinstance(source, protocols.Metering)
            current = source.measure_current()
            if not math.isfinite(current.current_a + current.resolution_a):
                raise InstrumentError("its current reading is unreadable")
            return current

        assert self.source
        return self.source.call(checked)

    def read_chamber(self, tries: int = 3) -> protocols.ChamberState:
        def checked(chamber: protocols.Chamber) -> protocols.ChamberState:
            state = chamber.read()
            if not -200 < state.temperature_c < 1000:
                raise InstrumentError(f"{state.temperature_c} °C is not a plausible temperature")
            return state

        if self.chamber is None:
            raise InstrumentError("this bench has no chamber")
        return self.chamber.call(checked, tries=tries)

    def describe(self, role: str) -> tuple[str, bool] | None:
        """What an output is doing, and whether that is anything but idle."""
        if role == "source" and self.source:
            is_on = self.source.call(lambda source: source.is_on())
            return f"its output is {'on' if is_on else 'off'}", is_on
        if role == "switch" and self.switch:
            relays = self.switch.call(lambda switch: switch.state())
            sides = {"stress circuit": relays.stress, "analyzer": relays.analyzer}
            closed = [f"{', '.join(map(str, sorted(p)))} on the {x}" for x, p in sides.items() if p]
            text = f"positions {'; '.join(closed)}" if closed else "every position is off"
            return text, bool(closed)
        if role == "chamber":
            air = self.read_chamber()
            doing = f"running, set to {air.setpoint_c:g} °C" if air.running else "stopped"
            return f"{air.temperature_c:g} °C, {doing}", air.running
        return None

    def rewired_by_hand(self, state: protocols.SwitchState) -> None:
        """An operator has confirmed this wiring."""

    def punctual(self) -> AbstractContextManager[None]:
        """Around a measurement that must be on time to the second, also in a fast simulation."""
        return nullcontext()

    def broken_rules(self) -> list[str]:
        """What a witness of the bench has seen since the last call, if it has one."""
        return []

    def close(self) -> None:
        for guarded in self.all.values():
            guarded.close()


def _read_sweeps(path: Path) -> Sequence[Any]:
    from bench.files.spectra import read_spectra

    return read_spectra(path)
