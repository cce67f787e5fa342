"""The simulated drivers, one for each role. They touch nothing but the simulated `World`.

The world holds the true values. Each driver puts before it what a real instrument would: a link
that takes time and can fail, and measurements with noise, offsets and a converter's steps.
"""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from drivers import options as fields
from drivers.context import Context
from drivers.errors import InstrumentError, SetupError, raise_first_problem
from drivers.protocols import (
    Capture,
    ChamberState,
    Current,
    Dc,
    DcLevel,
    Demand,
    Ripple,
    Spectrum,
    SquareWave,
    SweepRequest,
    SwitchState,
    Trace,
)
from drivers.simulated.world import World
from drivers.spots import wrong_frequencies

_SAMPLE_CLOCK_HZ = 20e6  # the DAQ's rates are whole fractions of this
_FORESEEN_SAMPLES = 50_000  # of a capture, worked out at once
_METER_STEP_A = 1e-8
_LCR_LOWEST_HZ = 20.0
_LCR_HIGHEST_HZ = 1e6
_LCR_READING_S = 0.1
_SCAN_S = 0.05  # for each position
_SCAN_NOISE_V = 2e-5
_THERMOMETER_NOISE_C = 0.08
_SWEEP_PROGRESS_STEPS = 20

# Each instrument has a stream of noise of its own. Another number would give other draws.
_DAQ_STREAM = 0
_ANALYZER_STREAM = 1
_CHAMBER_STREAM = 2
_SOURCE_STREAM = 3
_SCANNER_STREAM = 4


@cache
def _lasting_draws(seed: int, channel: int) -> list[float]:
    """Draw a DAQ input's errors of gain and of offset, each from −1 to 1, once for all time."""
    return list(np.random.default_rng([seed, channel, 1]).uniform(-1, 1, 2))


class _Simulated:
    """What every simulated driver has: a link to the world, which acts out the planted faults."""

    Options: ClassVar[type[fields.Options]] = fields.Options
    role: ClassVar[str]

    def __init__(self, options: Any, context: Context) -> None:
        if context.world is None:
            raise SetupError("a simulated instrument needs a simulated bench")
        self._options = options
        self._world: World = context.world
        self._role = context.role or self.role
        self._closed = threading.Event()

    def connect(self) -> str:
        self._closed.clear()
        self._exchange()
        return f"capbench,simulated {self._role}"

    def close(self) -> None:
        self._closed.set()

    def _command(self) -> None:
        """Return when a command takes effect. Closing the link does not call a late one back."""
        self._exchange()
        if late_s := self._world.lateness_s(self._role):
            time.sleep(late_s)

    def _exchange(self, measuring: bool = False) -> bool:
        """Take the time of a question and its answer. True if a measurement is to be garbled."""
        self._world.wait_for_answer()
        return self._play_link_fault(measuring)

    def _play_link_fault(self, measuring: bool) -> bool:
        """Hang or raise if a fault strikes this call. True if a measurement is to be garbled."""
        fault = self._world.link_fault(self._role)
        if fault == "hang":
            self._closed.wait()
        if self._closed.is_set():
            raise InstrumentError("the link is closed")
        if fault == "disconnect":
            self._closed.set()
            raise InstrumentError("the connection dropped")
        if fault == "timeout":
            raise InstrumentError("no reply in time")
        if fault == "garbage" and not measuring:
            raise InstrumentError("unreadable reply")
        return fault == "garbage"


class SimulatedSource(_Simulated):
    """A generator and a source meter in one: it gives a wave or DC, and measures its output."""

    role = "source"

    def start(self, wave: SquareWave) -> None:
        self._command()
        self._world.set_wave(wave, source=self._role)

    def hold(self, level: DcLevel) -> None:
        self._command()
        volts = min(level.voltage_v, level.over_voltage_v)
        self._world.set_wave(Dc(volts), level.current_limit_a, self._role)

    def is_limiting(self) -> bool:
        self._exchange()
        with self._world.present():
            setting = self._world.sources.get(self._role)
            return bool(setting and self._world.highest_v(self._role) < setting.voltage.high_v)

    def measure_current(self) -> Current:
        garbled = self._exchange(measuring=True)
        world = self._world
        if self._role not in world.sources:
            raise InstrumentError("its output is off, so it cannot measure")
        current_a = world.source_amperes(self._role)
        current_a += world.noise(_SOURCE_STREAM).normal(0, _METER_STEP_A / 3)
        return Current(float("nan") if garbled else current_a, _METER_STEP_A)

    def measure_voltage(self) -> float:
        garbled = self._exchange(measuring=True)
        with self._world.present():
            volts = float(self._world.source_volts(np.zeros(1), self._role)[0])
        return float("nan") if garbled else round(volts, 3)

    def stop(self) -> None:
        self._command()
        self._world.set_wave(None, source=self._role)

    def is_on(self) -> bool:
        self._exchange()
        return self._role in self._world.sources


class SimulatedRipple(_Simulated):
    """A ripple source, which reads back the current that really flows in each position."""

    role = "ripple"

    def start(self, ripples: Mapping[int, Ripple]) -> None:
        self._command()
        self._world.set_ripples(ripples)

    def stop(self) -> None:
        self._command()
        self._world.set_ripples({})

    def read(self) -> Mapping[int, float]:
        garbled = self._exchange(measuring=True)
        world = self._world
        if garbled:
            return {1: float("nan")}
        if not world.ripples:
            return {}
        with world.present():
            flowing = {position: world.ripple_through(position) for position in world.ripples}
        return {position: each.current_a if each else 0.0 for position, each in flowing.items()}


class _DaqOptions(fields.Options):
    range_v: fields.Volts = Field(20.0, gt=0)
    """The largest voltage at the circuit that the inputs can measure, any divider included."""
    bits: int = Field(16, ge=8, le=24)
    """The resolution of the converter."""
    noise_v: fields.Volts = Field(0.001, ge=0)
    """The standard deviation of the noise on each sample."""


class SimulatedDaq(_Simulated):
    """A DAQ. Each sample is gain · true volts + offset + noise, rounded to the converter's step."""

    role = "daq"
    Options = _DaqOptions

    def objections(self, demand: Demand) -> Iterator[str]:
        range_v = self._options.range_v
        if demand.watched_v > range_v:
            yield (
                f"{demand.peak_v:g} V would clip its inputs, which end at {range_v:g} V. To leave "
                "room for `safety.voltage_tolerance_pct`, raise `range_v` to at least "
                f"{demand.watched_v:g} V"
            )

    def capture(self, positions: Sequence[int], rate_hz: float, samples: int) -> Capture:
        whole: list[Capture] = []
        self.stream(positions, rate_hz, samples, samples, whole.append)
        return whole[0]

    def stream(
        self,
        positions: Sequence[int],
        rate_hz: float,
        samples: int,
        block: int,
        take: Callable[[Capture], None],
    ) -> None:
        """Many blocks are worked out at once, and hold for as long as nothing is switched."""
        rate_hz = _SAMPLE_CLOCK_HZ / max(round(_SAMPLE_CLOCK_HZ / rate_hz), 1)
        world = self._world
        world.wait_for_answer()
        start_s = world.clock.monotonic()
        foreseen_v = np.empty((0, 0))
        foreseen_under = None
        for first in range(0, samples, block):
            garbled = self._play_link_fault(measuring=True)
            size = min(block, samples - first)
            switching = world.switching_state()
            if foreseen_v.shape[1] < size or switching != foreseen_under:
                end = min(first + max(size, _FORESEEN_SAMPLES), samples)
                foreseen_v = self._volts(positions, start_s, np.arange(first, end) / rate_hz)
                foreseen_under = switching
            volts = foreseen_v[:, :size]
            foreseen_v = foreseen_v[:, size:]
            if garbled:
                volts[:, ::3] = np.nan
            world.clock.sleep(start_s + (first + size) / rate_hz - world.clock.monotonic())
            source, *traces = self._convert(volts)
            take(Capture(rate_hz, source, dict(zip(positions, traces, strict=True))))

    def _volts(
        self, positions: Sequence[int], start_s: float, since_s: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Find what reaches the converter: a row for the source, then one for each position."""
        world = self._world
        with world.present():
            ahead_s = start_s - world.time_s + since_s  # a fast clock is already past them
            rows = [
                world.position_volts(position, ahead_s) + world.ripple_volts(position, ahead_s)
                for position in positions
            ]
            volts = np.array([world.source_volts(ahead_s), *rows])
            noise_v = world.noise(_DAQ_STREAM).normal(0, self._options.noise_v, volts.shape)
        gain, offset_v = np.array([self._errors(channel) for channel in (0, *positions)]).T
        return np.asarray(volts * gain[:, None] + offset_v[:, None] + noise_v)

    def _errors(self, channel: int) -> tuple[float, float]:
        """Find the gain and the offset of one input. Channel 0 is the source's."""
        spec = self._world.spec
        gain, offset = _lasting_draws(spec.seed, channel)
        return 1 + gain * spec.flaws.divider_error_pct / 100, offset * spec.flaws.daq_offset_v

    def _convert(self, volts: NDArray[np.float64]) -> list[Trace]:
        """Round each row to the converter's steps, and clip it to the range."""
        top = 2 ** (self._options.bits - 1)
        step_v = self._options.range_v / top
        codes = np.rint(volts / step_v).clip(-top, top - 1)
        clipped = (np.abs(codes).max(axis=1) >= top - 1).tolist()
        rows = zip(codes * step_v, clipped, strict=True)
        return [Trace(row, step_v, is_clipped) for row, is_clipped in rows]


class _AnalyzerOptions(fields.Options):
    noise_pct: fields.Percent = Field(0.1, ge=0, le=50)
    """The standard deviation of the noise on each point, as a share of its impedance. Averaging
    lowers it.
    """
    lcr_meter: bool = False
    """Whether it behaves as an LCR meter, which covers 20 Hz to 1 MHz and rounds each frequency to
    four digits.
    """
    steps_hz: tuple[Annotated[fields.Hertz, Field(gt=0)], ...] = Field((), max_length=10_000)
    """The only frequencies that it has. Like a real meter, it then takes the nearest one without a
    word.
    """


class SimulatedAnalyzer(_Simulated):
    """An analyzer or an LCR meter. Each point is Z (1 + n₁ + j n₂), with normal noise n₁ and n₂."""

    role = "analyzer"
    Options = _AnalyzerOptions
    takes_spots = True

    def objections(self, demand: Demand) -> Iterator[str]:
        yield from self._out_of_range(demand.sweep)
        yield from wrong_frequencies(demand.sweep, self._rounded_hz(demand.sweep))

    def sweep_time_s(self, request: SweepRequest) -> float:
        if self._options.lcr_meter:
            return float(np.sum(request.averages * (_LCR_READING_S + 2 / request.frequency_hz)))
        return float(np.sum(0.3 + (1 + request.averages) / request.frequency_hz))

    def sweep(self, request: SweepRequest, progress: Callable[[float], None]) -> Spectrum:
        garbled = self._exchange(measuring=True)
        raise_first_problem(self._out_of_range(request))
        frequency_hz = self._rounded_hz(request)
        seconds = self.sweep_time_s(request)
        self._world.apply_signal(request)
        impedance_ohm = self._world.analyzer_impedance(frequency_hz, seconds)
        share = 0.5 if garbled else self._options.noise_pct / 100 / np.sqrt(request.averages)
        real, imaginary = self._world.noise(_ANALYZER_STREAM).normal(0, share, (2, request.points))
        for step in range(_SWEEP_PROGRESS_STEPS):
            progress(step / _SWEEP_PROGRESS_STEPS)
            self._world.clock.sleep(seconds / _SWEEP_PROGRESS_STEPS)
        return Spectrum(frequency_hz, impedance_ohm * (1 + real + 1j * imaginary))

    def stop(self) -> None:
        self._exchange()

    def _out_of_range(self, request: SweepRequest) -> Iterator[str]:
        hz = request.frequency_hz.round(6)
        if self._options.lcr_meter and (hz.min() < _LCR_LOWEST_HZ or hz.max() > _LCR_HIGHEST_HZ):
            yield "this LCR meter covers 20 Hz to 1 MHz. Change the frequencies under [sweep]"

    def _rounded_hz(self, request: SweepRequest) -> NDArray[np.float64]:
        """Move each frequency to the nearest one that it has, as a real meter does in silence."""
        wanted_hz = request.frequency_hz
        if self._options.steps_hz:
            steps_hz = np.array(self._options.steps_hz, np.float64)
            nearest = np.abs(np.log(wanted_hz[:, None] / steps_hz)).argmin(axis=1)
            return np.asarray(steps_hz[nearest], np.float64)
        if self._options.lcr_meter:
            return np.array([float(f"{hz:.4g}") for hz in wanted_hz])
        return wanted_hz


class _SwitchOptions(fields.Options):
    scans: bool = False
    """Whether the switch has a voltmeter that can read the voltage across each position."""


class SimulatedSwitch(_Simulated):
    """A switch, which reads back the contacts themselves, and so shows a stuck relay."""

    role = "switch"
    Options = _SwitchOptions

    def read_voltages(self, positions: Sequence[int]) -> Mapping[int, float]:
        garbled = self._exchange(measuring=True)
        world = self._world
        world.clock.sleep(_SCAN_S * len(positions))
        with world.present():
            now = np.zeros(1)
            volts = np.array([world.position_volts(position, now)[0] for position in positions])
            noise_v = float("nan") if garbled else _SCAN_NOISE_V
            volts += world.noise(_SCANNER_STREAM).normal(0, noise_v, volts.shape)
        return dict(zip(positions, volts.tolist(), strict=True))

    def set_stress(self, positions: frozenset[int]) -> None:
        self._command()
        self._world.set_relays(stress=positions)

    def set_analyzer(self, position: int | None) -> None:
        self._command()
        positions = () if position is None else (position,)
        self._world.set_relays(analyzer=frozenset(positions))

    def state(self) -> SwitchState:
        self._exchange()
        return SwitchState(self._world.stress_relays, self._world.analyzer_relays)


class SimulatedChamber(_Simulated):
    """A climate chamber, which shows its temperature and its humidity to one decimal."""

    role = "chamber"

    def set_temperature(self, temperature_c: float) -> None:
        self._command()
        self._world.set_chamber(temperature_c)

    def set_humidity(self, humidity_pct: float | None) -> None:
        self._command()
        self._world.set_humidity(humidity_pct)

    def stop(self) -> None:
        self._command()
        self._world.set_chamber(None)

    def read(self) -> ChamberState:
        garbled = self._exchange(measuring=True)
        with self._world.present():
            oven = self._world.oven
            noise_c = self._world.noise(_CHAMBER_STREAM).normal(0, _THERMOMETER_NOISE_C)
            sensed_c = round(oven.temperature_c + noise_c, 1)
            return ChamberState(
                temperature_c=float("nan") if garbled else sensed_c,
                setpoint_c=oven.setpoint_c,
                running=oven.running,
                humidity_pct=round(oven.humidity_pct, 1),
                humidity_setpoint_pct=oven.humidity_setpoint_pct,
            )
