"""The one driver of all LCR meters, which measures a sweep or spot frequencies by a description.

It switches the meter's DC bias off and sets the test signal. Then, for each frequency, it tunes the
meter, reads back what that really took, and fetches a reading. It reaches the meter through a
`Dialogue`, and reads the file of fixtures if the bench has one.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from drivers._visa.lcr import limits
from drivers._visa.lcr.description import PLACEHOLDER, Description
from drivers._visa.lcr.dialogue import Dialogue
from drivers._visa.lcr.limits import Signal
from drivers._visa.lcr.readings import OVERLOAD, Reading, averaged
from drivers._visa.link import VisaOptions
from drivers.compensation import CompensatedOptions, Compensation
from drivers.context import Context
from drivers.errors import InstrumentError, SetupError, raise_first_problem
from drivers.protocols import Demand, Spectrum, SweepRequest

OPEN_CLIP_OHM = complex(1e12, -1e12)
"""Stands for a reading beyond the meter's range. It is about a femtofarad at 120 Hz."""

_LEVEL_ROUNDING = 0.1  # a level of 5 mV may have steps of 1 mV
_SET_UP_LASTS_S = 5.0  # too short for a meter to be switched off and on, which a port never shows


class MeterOptions(VisaOptions, CompensatedOptions):
    """The keys of a built-in meter's table."""


@dataclass(frozen=True)
class _SetUp:
    """What the meter was set up for, and when it last measured with that."""

    signal: Signal
    averages: int
    used_at_s: float


class LcrMeter:
    """An LCR meter as the analyzer. A subclass names its `family`."""

    Options: ClassVar[type[MeterOptions]] = MeterOptions
    takes_spots = True
    family: Description

    def __init__(self, options: MeterOptions, context: Context) -> None:
        self._dialogue = Dialogue(self.family, options, context)
        self._compensation = Compensation(options, context)
        self._clock = context.clock
        self._last_set_up: _SetUp | None = None

    @property
    def _meter(self) -> Description:
        return self._dialogue.meter

    def connect(self) -> str:
        self._last_set_up = None
        return self._dialogue.open()

    def close(self) -> None:
        self._dialogue.close()

    def stop(self) -> None:
        self._dialogue.send(*self._meter.stop)
        if self._dialogue.bias_is_on():
            raise InstrumentError("its DC bias stays on. Switch it off at the panel")

    def objections(self, demand: Demand) -> Iterator[str]:
        yield from limits.beyond_limits(self._meter, demand.sweep)
        yield from self._compensation.objections(demand.positions)

    def sweep_time_s(self, request: SweepRequest) -> float:
        meter = self._meter
        readings = request.points * request.averages
        commands = 2 * len(meter.stop) + len(meter.set_up) + 2  # 2 for the level and the averaging
        commands += readings * (len(meter.trigger) + 1)
        return readings * (meter.reading_s + meter.wait_s) + commands * meter.pause_s

    def sweep(self, request: SweepRequest, progress: Callable[[float], None]) -> Spectrum:
        raise_first_problem(limits.beyond_limits(self._meter, request))
        signal = limits.signal_for(self._meter, request)
        assert signal is not None
        is_set_up = self._is_still_set_up(signal, request.averages)
        self._last_set_up = None  # after a failure, nothing is known
        if not is_set_up:
            self._set_up(signal, request.averages)
        wanted_hz = limits.frequencies_to_send(self._meter.frequency, request)
        length = self._meter.frequency.list_length
        readings = []
        for done in range(0, len(wanted_hz), length):
            progress(done / len(wanted_hz))
            used_hz = self._tune(wanted_hz[done : done + length], request)
            readings += self._measure(used_hz, request.averages)
        self._last_set_up = _SetUp(signal, request.averages, self._clock.monotonic())
        return self._spectrum(readings, request.position)

    def _is_still_set_up(self, signal: Signal, averages: int) -> bool:
        """Whether the meter has just measured like this, and says that nothing has changed."""
        last = self._last_set_up
        if last is None or not self._meter.checks:
            return False
        if (last.signal, last.averages) != (signal, averages):
            return False
        if self._clock.monotonic() - last.used_at_s > _SET_UP_LASTS_S:
            return False
        dialogue = self._dialogue
        return not (dialogue.failed_check() or self._wrong_level(signal) or dialogue.bias_is_on())

    def _set_up(self, signal: Signal, averages: int) -> None:
        """Switch the bias off, choose the function and the signal, and read those back."""
        meter = self._meter
        self.stop()
        self._dialogue.send(*meter.set_up, signal.setting.command(signal.level))
        if meter.averaging:
            self._dialogue.send(meter.averaging.replace(PLACEHOLDER, str(averages)))
        self._dialogue.raise_errors()
        if problem := self._wrong_level(signal):
            raise SetupError(problem)
        if problem := self._dialogue.failed_check():
            raise SetupError(f"it did not take its set-up: {problem}")

    def _wrong_level(self, signal: Signal) -> str | None:
        """Read the signal's level back, and describe the problem if it is not the wanted one."""
        if not signal.setting.query:
            return None
        (used,) = self._dialogue.read_back(signal.setting)
        if math.isclose(used, signal.level, rel_tol=_LEVEL_ROUNDING):
            return None
        wanted = signal.as_peak(signal.level)
        return f"it took {signal.as_peak(used)} in place of {wanted}. Change {signal.key}"

    def _tune(self, wanted_hz: Sequence[float], request: SweepRequest) -> list[float]:
        """Set these frequencies, and return those that the meter really took."""
        frequency = self._meter.frequency
        self._dialogue.send(frequency.command(*wanted_hz))
        self._dialogue.raise_errors()
        used_hz = self._dialogue.read_back(frequency, len(wanted_hz))
        for wanted, used in zip(wanted_hz, used_hz, strict=True):
            if not limits.is_near_enough(frequency, request, wanted, used):
                remedy = limits.frequency_remedy(request)
                raise SetupError(f"it took {used:g} Hz in place of {wanted:g} Hz. {remedy}")
        return used_hz

    def _measure(self, used_hz: Sequence[float], averages: int) -> list[Reading]:
        """Take an averaged reading at each frequency that the meter is tuned to."""
        once_s = len(used_hz) * self._meter.reading_s
        if self._meter.averaging:
            return self._dialogue.measure(used_hz, averages * once_s)
        rounds = [self._dialogue.measure(used_hz, once_s) for _ in range(averages)]
        return [averaged(readings) for readings in zip(*rounds, strict=True)]

    def _spectrum(self, readings: Sequence[Reading], position: int) -> Spectrum:
        """Make a spectrum of the good readings, with a flag for each kind of bad one.

        An open clip is a result, and no error.
        """
        faults = Counter(reading.fault for reading in readings if reading.fault)
        flags = tuple(
            f"{count} of {len(readings)} points: {fault}" for fault, count in faults.items()
        )
        good = [reading for reading in readings if not reading.fault]
        if good:
            return self._compensation.apply(position, _spectrum_of(good, flags))
        if OVERLOAD in faults:
            open_clip = [replace(reading, impedance_ohm=OPEN_CLIP_OHM) for reading in readings]
            return _spectrum_of(open_clip, flags)
        raise InstrumentError(f"no point is usable ({'; '.join(flags)})")


def _spectrum_of(readings: Sequence[Reading], flags: tuple[str, ...]) -> Spectrum:
    # A meter with coarse steps may take one frequency for two neighbouring points.
    ohms = {reading.frequency_hz: reading.impedance_ohm for reading in readings}
    frequency_hz = np.array(list(ohms), dtype=np.float64)
    return Spectrum(frequency_hz, np.array(list(ohms.values()), dtype=np.complex128), flags)
