"""What a driver of each role must do, and the values that pass between it and the bench.

The values come first, then one small protocol for each role. A protocol that is marked optional
adds an ability, which the bench looks for on the driver. This file only declares, and does no I/O.

A position is the place of one capacitor, and positions count from 1. Each has a series resistor and
a stress relay to the source, a DAQ input across the capacitor, and 4-wire relays to the analyzer.
After a failure the bench may repeat any call on a new driver object, so every call must be harmless
to repeat.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class SquareWave:
    """A square-wave stress, with its levels at the series resistors, after any amplifier."""

    low_v: float
    high_v: float
    frequency_hz: float
    duty: float = 0.5
    """The share of each period that is spent at the high level, from 0 to 1."""

    @property
    def peak_v(self) -> float:
        """The size of the level that is further from 0 V."""
        return max(abs(self.low_v), abs(self.high_v))

    @property
    def mean_v(self) -> float:
        return self.duty * self.high_v + (1 - self.duty) * self.low_v

    def describe(self) -> str:
        return f"{self.low_v:g} to {self.high_v:g} V at {self.frequency_hz:g} Hz"


@dataclass(frozen=True)
class Dc:
    """A steady voltage as a stress. It has a square wave's properties, so either can be passed."""

    voltage_v: float

    @property
    def low_v(self) -> float:
        return self.voltage_v

    @property
    def high_v(self) -> float:
        return self.voltage_v

    @property
    def peak_v(self) -> float:
        return abs(self.voltage_v)

    @property
    def mean_v(self) -> float:
        return self.voltage_v

    def describe(self) -> str:
        return f"{self.voltage_v:g} V DC"


Voltage = SquareWave | Dc


@dataclass(frozen=True)
class Ripple:
    """A sine current through one capacitor, on top of its DC. The current is rms."""

    current_a: float
    frequency_hz: float

    def describe(self) -> str:
        if self.frequency_hz >= 1000:
            return f"{self.current_a:g} A ripple at {self.frequency_hz / 1000:g} kHz"
        return f"{self.current_a:g} A ripple at {self.frequency_hz:g} Hz"


@dataclass(frozen=True)
class DcLevel:
    """How a source is set for DC. The current limit is for all of its positions together."""

    voltage_v: float
    current_limit_a: float
    over_voltage_v: float
    """The voltage at which the source's own protection should act."""


@dataclass(frozen=True)
class Current:
    """What a source delivers, and the smallest current that it can tell from none."""

    current_a: float
    resolution_a: float


@dataclass(frozen=True)
class Trace:
    """The samples of one DAQ channel, in volts at the circuit and so before any divider."""

    volts: NDArray[np.float64]
    step_v: float
    """The converter's smallest step, in the same volts."""
    clipped: bool = False
    """Whether any sample reached the edge of the input's range."""


@dataclass(frozen=True)
class Capture:
    """Traces of the source and of some positions, sampled together at the true `rate_hz`."""

    rate_hz: float
    source: Trace
    positions: Mapping[int, Trace]


@dataclass(frozen=True)
class SweepRequest:
    """A logarithmic sweep, or a few spot frequencies. Measure at `frequency_hz`, whichever it is.

    Amplitudes are peak values; `mode` says which one applies.
    """

    position: int
    start_hz: float
    stop_hz: float
    points: int
    mode: Literal["potentiostatic", "galvanostatic"] = "potentiostatic"
    amplitude_v: float = 0.01
    amplitude_a: float = 0.01
    averages: int = 1
    spots_hz: tuple[float, ...] = ()
    """If there are any, `start_hz` is the first, `stop_hz` the last and `points` their number."""

    def at_spots(self, spots_hz: Sequence[float]) -> "SweepRequest":
        """Return a request with the same position and signal, at just these frequencies."""
        spots = tuple(map(float, spots_hz))
        return replace(
            self, start_hz=spots[0], stop_hz=spots[-1], points=len(spots), spots_hz=spots
        )

    @property
    def frequency_hz(self) -> NDArray[np.float64]:
        """The frequencies to measure, in their order."""
        if self.spots_hz:
            return np.array(self.spots_hz, dtype=np.float64)
        return np.geomspace(self.start_hz, self.stop_hz, self.points, dtype=np.float64)


@dataclass(frozen=True)
class Spectrum:
    """The impedance as it was measured. Its imaginary part is negative for a capacitor."""

    frequency_hz: NDArray[np.float64]
    impedance_ohm: NDArray[np.complex128]
    flags: tuple[str, ...] = ()
    """What went wrong, in words. Any flag makes the reading doubtful."""
    settings: Mapping[str, str | float] = field(default_factory=dict)
    """What the driver wants stored with the sweep, such as the range that it used."""


@dataclass(frozen=True)
class SwitchState:
    """The positions with a closed relay on each side, as read back from the hardware."""

    stress: frozenset[int] = frozenset()
    analyzer: frozenset[int] = frozenset()


@dataclass(frozen=True)
class ChamberState:
    """What a chamber measures, what it is set to, and whether it is running."""

    temperature_c: float
    setpoint_c: float
    running: bool
    humidity_pct: float | None = None
    """The measured relative humidity, or None on a chamber with no sensor for it."""
    humidity_setpoint_pct: float | None = None
    """None while humidity control is off, and on a chamber that has none."""


@dataclass(frozen=True)
class Demand:
    """All that a campaign will ask of the instruments, so that each can object beforehand."""

    positions: tuple[int, ...]
    sweep: SweepRequest
    waves: tuple[SquareWave, ...] = ()
    rate_hz: float = 1000.0
    """The sample rate of the fastest capture."""
    temperatures_c: tuple[float, ...] = ()
    levels: tuple[DcLevel, ...] = ()
    voltage_tolerance_pct: float = 10.0
    """How far above the stress a voltage must be before the bench calls it an over-voltage."""
    humidities_pct: tuple[float, ...] = ()
    """Each relative humidity that the chamber must hold."""
    ripples: tuple[Mapping[int, Ripple], ...] = ()
    """For each phase that has any, the ripple by position."""
    ripple_peak_v: float = 0.0
    """The most that the ripple adds to the DC on a worn part."""

    @property
    def peak_v(self) -> float:
        """The largest voltage of any wave or level, of either sign."""
        levels_v = (abs(level.voltage_v) for level in self.levels)
        return max((0.0, *levels_v, *(wave.peak_v for wave in self.waves)))

    @property
    def watched_v(self) -> float:
        """What a DAQ must measure unclipped, to tell a tolerable voltage from an over-voltage."""
        return self.peak_v * (100 + self.voltage_tolerance_pct) / 100 + self.ripple_peak_v


class Instrument(Protocol):
    """What every driver has, whatever its role."""

    def connect(self) -> str:
        """Open the link, and return the instrument's identity.

        The outputs must stay as they are: after a crash, the bench reads them back to learn whether
        the stress went on.
        """

    def close(self) -> None:
        """Drop the link.

        This may come from another thread while a call hangs, and should end that call. Until a
        command that was given up has ended, the bench switches nothing on.
        """


@runtime_checkable
class KeptAlive(Protocol):
    """Optional, for any role: hardware that goes safe by itself unless it hears from the bench."""

    def keep_alive(self) -> None:
        """Tell the hardware that the bench still lives.

        It is called about every 2 s, except while this instrument is in another call.
        """


@runtime_checkable
class Limited(Protocol):
    """Optional, for any role: lets `capbench check` hold a campaign against the instrument."""

    def objections(self, demand: Demand) -> Iterable[str]:
        """Name each thing in the demand that the instrument cannot do, with its remedy.

        It is called while the driver is connected, and must change nothing.
        """


class Source(Instrument, Protocol):
    """Applies the stress voltage to the series resistors."""

    def start(self, wave: SquareWave) -> None:
        """Program the wave, read it back, then switch the output on."""

    def stop(self) -> None:
        """Switch the output off, and read that back."""

    def is_on(self) -> bool:
        """Ask the instrument whether its output is on."""


@runtime_checkable
class Holding(Protocol):
    """Optional, for a source that gives DC. `stop` and `is_on` serve for DC as for a wave."""

    def hold(self, level: DcLevel) -> None:
        """Program the level and the protections that it has, read them back, then switch on.

        A source that cannot give as much current as the limit sets its own highest.
        """

    def is_limiting(self) -> bool:
        """Whether the current limit holds the voltage down; False if it cannot tell.

        Raises SafetyError once its over-voltage protection has cut the output.
        """


@runtime_checkable
class Metering(Protocol):
    """Optional, for a source that can measure leakage."""

    def measure_current(self) -> Current:
        """Measure all the current that leaves the source, that of the DAQ's dividers included."""


@runtime_checkable
class Sensing(Protocol):
    """Optional, for a source that measures its own output. A bench with no DAQ relies on it."""

    def measure_voltage(self) -> float:
        """Measure the volts at the series resistors while the source holds a level."""


class RippleSource(Instrument, Protocol):
    """Drives a ripple current through capacitors that a `Source` holds at their DC."""

    def start(self, ripples: Mapping[int, Ripple]) -> None:
        """Program exactly these positions, read that back, then switch the output on."""

    def stop(self) -> None:
        """Switch the ripple off at every position."""

    def read(self) -> Mapping[int, float]:
        """Return the rms amperes by position, as measured if the instrument can measure.

        The result is empty if, and only if, the output is off.
        """


class Daq(Instrument, Protocol):
    """Samples the voltage of the source and of each position."""

    def capture(self, positions: Sequence[int], rate_hz: float, samples: int) -> Capture:
        """Take this many samples of the source and of these positions, which may be none."""


@runtime_checkable
class Streaming(Protocol):
    """Optional, for a DAQ: lets the bench judge a long capture while it is being taken."""

    def stream(
        self,
        positions: Sequence[int],
        rate_hz: float,
        samples: int,
        block: int,
        take: Callable[[Capture], None],
    ) -> None:
        """Take one unbroken capture, and hand it to `take` as it comes, `block` samples at a time.

        `take` raises to cancel the capture, so stop the device in `finally`.
        """


class Analyzer(Instrument, Protocol):
    """Measures the impedance of the one unit that is connected to it.

    A driver that measures at `request.frequency_hz` says so with `takes_spots = True`. Any other is
    given each spot frequency as a sweep that starts and stops there.
    """

    def sweep_time_s(self, request: SweepRequest) -> float:
        """Say how long this sweep may take at most, which sets its deadline. Do no I/O."""

    def sweep(self, request: SweepRequest, progress: Callable[[float], None]) -> Spectrum:
        """Measure the spectrum, and call `progress` often with the share that is done, from 0 to 1.

        `progress` raises to cancel the sweep, so stop the instrument in `finally`.
        """

    def stop(self) -> None:
        """End any sweep, also one left running by an earlier process."""


class Switch(Instrument, Protocol):
    """Connects each position to the stress circuit, to the analyzer or to neither."""

    def set_stress(self, positions: frozenset[int]) -> None:
        """Leave exactly these positions on the stress circuit, opening before closing."""

    def set_analyzer(self, position: int | None) -> None:
        """Leave only this position on the analyzer, opening before closing."""

    def state(self) -> SwitchState:
        """Read back which relays are closed."""


@runtime_checkable
class Scanning(Protocol):
    """Optional, for a switch with a voltmeter. The bench asks only if its options have `scans`."""

    def read_voltages(self, positions: Sequence[int]) -> Mapping[int, float]:
        """Measure the DC volts across each of these positions. An overload is infinite."""


class Chamber(Instrument, Protocol):
    """An oven or a climate chamber, which holds the units at a temperature."""

    def set_temperature(self, temperature_c: float) -> None:
        """Write the set point, read it back, and run."""

    def stop(self) -> None:
        """Stop heating, cooling and humidity control, so that it drifts to the room's air."""

    def read(self) -> ChamberState:
        """Read the temperature, the set point and whether the chamber is running."""


@runtime_checkable
class Humidifying(Protocol):
    """Optional, for a chamber. One with no humidity fitted objects to `Demand.humidities_pct`."""

    def set_humidity(self, humidity_pct: float | None) -> None:
        """Write the relative humidity to hold, and read it back. None switches the control off.

        It lasts through `set_temperature`, which ends only what another process left on.
        """
