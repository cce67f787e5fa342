"""The driver that captures voltages on the analog inputs of an NI device, timed by its own clock.

Each capture is an NI task of its own, which ends with it. The driver sets no output. It resets the
device if NI says that the device was lost.
"""

import math
import string
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from drivers._ni.averaging import Averager
from drivers._ni.runtime import Names, NiOptions, Runtime
from drivers._relays import refuse_repeats
from drivers.addresses import Address
from drivers.context import Context
from drivers.errors import InstrumentError, raise_first_problem
from drivers.options import Hertz, Volts, listed_if_single
from drivers.protocols import Capture, Demand, Trace

_RAIL = 0.999  # of the range; inputs clip without an error
_ROUNDING = 1.001  # a rate raised by less was only rounded to the device's clock
_LARGEST_BUFFER = 1_000_000  # this and the next are samples for each channel
_LARGEST_READ = 100_000
_TERMINALS = {"differential": "DIFF", "rse": "RSE", "nrse": "NRSE", "pseudo": "PSEUDO_DIFF"}

_Ratio = Annotated[float, Field(ge=0.001, le=1000)]
_Ratios = Annotated[tuple[_Ratio, ...], BeforeValidator(listed_if_single)]


class _Options(NiOptions):
    source_channel: Names = Field(min_length=1, max_length=1)
    """The input that is wired across the source, after any amplifier: `"ai0"`."""
    channels: Names = Field(min_length=1)
    """The inputs across position 1, position 2 and so on: `"ai1:6"`, `"ai1:3, ai16"` or
    `"cDAQ1Mod2/ai0:3"`.
    """
    terminals: Literal["differential", "rse", "nrse", "pseudo"]
    """How the inputs are wired, in NI's words."""
    range_v: Volts = Field(10.0, gt=0)
    """The range of the inputs, either side of 0 V. A sample at its edge flags the trace as clipped.
    """
    source_divider: _Ratio = 1.0
    """The volts at the source for each volt at its input."""
    dividers: _Ratios = (1.0,)
    """The volts at a unit for each volt at its input. Give one ratio for all, or a list with one
    for each of `channels`.
    """
    convert_rate_hz: Hertz | None = Field(None, gt=0)
    """How fast the converter goes from one channel to the next. Lower it if one channel leaks into
    the next. Left out, the device chooses.
    """

    @model_validator(mode="after")
    def _one_of_each_per_position(self) -> Self:
        refuse_repeats((*self.source_channel, *self.channels))
        if len(self.dividers) not in (1, len(self.channels)):
            raise ValueError(
                f"dividers: give one ratio for all, or {len(self.channels)}, one for each channel"
            )
        return self

    def hardware_addresses(self) -> list[Address]:
        """A capture reserves all of a device's inputs, so its first one stands for them."""
        names = (*self.source_channel, *self.channels)
        return [self.address_of(name.rstrip(string.digits) + "0") for name in names]


class NiDaq:
    """The driver `ni-daqmx`. It meets the protocols `Daq`, `Streaming` and `Limited`."""

    Options = _Options

    def __init__(self, options: _Options, context: Context) -> None:
        self._options = options
        self._margin_s = context.timeout_s / 2  # a read may take this much longer than its samples
        self._runtime = Runtime(options, context.clock)
        self._task: Any = None

    def connect(self) -> str:
        return self._runtime.open()

    def close(self) -> None:
        self._end_task()  # a capture that hangs would keep the converter reserved
        self._runtime.close()

    def capture(self, positions: Sequence[int], rate_hz: float, samples: int) -> Capture:
        blocks: list[Capture] = []
        self.stream(positions, rate_hz, samples, samples, blocks.append)
        return blocks[0]

    def stream(
        self,
        positions: Sequence[int],
        rate_hz: float,
        samples: int,
        block: int,
        take: Callable[[Capture], None],
    ) -> None:
        raise_first_problem(self._unlisted(positions))
        inputs = self._inputs(positions)
        with self._runtime.errors(reset_if_lost=True):
            task = self._runtime.task()
            self._task = task
            try:
                step_v = self._add_inputs(task, list(inputs))
                device_hz, rate_hz = self._set_timing(task, rate_hz, samples)
                averager = Averager(device_hz / rate_hz, len(inputs))
                task.start()
                for first in range(0, samples, block):
                    volts = np.empty((len(inputs), min(block, samples - first)))
                    peaks_v = self._fill(volts, task, averager, device_hz, rate_hz)
                    source, *traces = self._traces(volts, peaks_v, inputs.values(), step_v)
                    take(Capture(rate_hz, source, dict(zip(positions, traces, strict=True))))
            finally:
                self._end_task()

    def objections(self, demand: Demand) -> Iterator[str]:
        if unlisted := list(self._unlisted(demand.positions)):
            yield from unlisted
            return
        inputs = self._inputs(demand.positions)
        range_v = self._options.range_v
        watched_v = demand.watched_v
        if narrow := [name for name, ratio in inputs.items() if range_v * ratio < watched_v]:
            yield (
                f"{demand.peak_v:g} V would clip {', '.join(narrow)}. Fit dividers of at least "
                f"{watched_v / range_v:.3g} to 1, and set `source_divider` and `dividers`"
            )
        with self._runtime.errors():
            total_hz = self._runtime.device().ai_max_multi_chan_rate
        most_hz = self._fastest_hz(total_hz, len(inputs))
        if demand.rate_hz > most_hz:
            yield (
                f"{len(inputs)} channels can be sampled at {most_hz:.0f} Hz, not "
                f"{demand.rate_hz:g} Hz. Lower `capture.rate_hz`"
            )

    def _fastest_hz(self, total_hz: float, channels: int) -> float:
        """Find the highest rate for each channel. On most devices they share one converter."""
        with self._runtime.errors():
            if self._runtime.device().ai_simultaneous_sampling_supported:
                return total_hz
        return min(total_hz, self._options.convert_rate_hz or total_hz) / channels

    def _unlisted(self, positions: Sequence[int]) -> Iterator[str]:
        """Object if the settings give one of these positions no input."""
        listed = len(self._options.channels)
        if beyond := [position for position in positions if not 1 <= position <= listed]:
            yield f"`channels` lists {listed} positions, and position {max(beyond)} is needed"

    def _inputs(self, positions: Sequence[int]) -> dict[str, float]:
        """Map the input of the source, and then that of each position, to its divider's ratio."""
        options = self._options
        inputs = {options.source_channel[0]: options.source_divider}
        for index in (position - 1 for position in positions):
            inputs[options.channels[index]] = options.dividers[index % len(options.dividers)]
        return inputs

    def _add_inputs(self, task: Any, channels: list[str]) -> float:
        """Add these inputs to the task, and return the converter's step in volts."""
        options = self._options
        constants = self._runtime.nidaqmx.constants
        added = task.ai_channels.add_ai_voltage_chan(
            ",".join(map(self._runtime.path, channels)),
            terminal_config=constants.TerminalConfiguration[_TERMINALS[options.terminals]],
            min_val=-options.range_v,
            max_val=options.range_v,
        )
        return float(2 * options.range_v / 2**added.ai_resolution)

    def _set_timing(self, task: Any, rate_hz: float, samples: int) -> tuple[float, float]:
        """Set the task's sample clock. Return the rate of the device, and that of the capture.

        They differ on a delta-sigma module. It has few rates and none below some kHz, so it takes a
        higher one unasked.
        """
        timing = task.timing
        modes = self._runtime.nidaqmx.constants.AcquisitionType
        timing.cfg_samp_clk_timing(
            rate_hz, sample_mode=modes.FINITE, samps_per_chan=max(samples, 2)
        )
        if self._options.convert_rate_hz:
            timing.ai_conv_rate = self._options.convert_rate_hz
        device_hz = float(timing.samp_clk_rate)
        if device_hz <= rate_hz * _ROUNDING:
            return device_hz, device_hz
        needed = math.ceil(samples * device_hz / rate_hz)
        # Without an end, the count only sizes the buffer.
        mode = modes.FINITE if needed <= _LARGEST_BUFFER else modes.CONTINUOUS
        buffer = min(needed, _LARGEST_BUFFER)
        timing.cfg_samp_clk_timing(rate_hz, sample_mode=mode, samps_per_chan=buffer)
        return device_hz, rate_hz

    def _fill(
        self,
        volts: NDArray[np.float64],
        task: Any,
        averager: Averager,
        device_hz: float,
        rate_hz: float,
    ) -> NDArray[np.float64]:
        """Fill `volts` with the next samples, at the capture's rate.

        Return each channel's peak before the averaging, which would hide a clipped sample.
        """
        peaks_v = np.zeros(len(volts))
        at_once = math.ceil(_LARGEST_READ * rate_hz / device_hz)
        for first in range(0, volts.shape[1], at_once):
            piece = volts[:, first : first + at_once]
            needed = averager.needed(piece.shape[1])
            raw = self._read(task, (len(volts), needed), needed / device_hz)
            piece[:] = averager.average(raw, piece.shape[1])
            peaks_v = np.maximum(peaks_v, np.abs(raw).max(axis=1))
        return peaks_v

    def _read(self, task: Any, shape: tuple[int, int], seconds: float) -> NDArray[np.float64]:
        """Read an array of channels by samples, which the device takes these seconds to sample."""
        volts = np.empty(shape, np.float64)
        reader = self._runtime.nidaqmx.stream_readers.AnalogMultiChannelReader(task.in_stream)
        count = reader.read_many_sample(volts, shape[1], timeout=seconds + self._margin_s)
        if count != shape[1]:
            raise InstrumentError(f"a read of the capture gave {count} of {shape[1]} samples")
        return volts

    def _traces(
        self,
        volts: NDArray[np.float64],
        peaks_v: NDArray[np.float64],
        ratios: Iterable[float],
        step_v: float,
    ) -> list[Trace]:
        """Turn the volts at each input into a trace of those at the circuit."""
        rail_v = _RAIL * self._options.range_v
        return [
            Trace(row * ratio, step_v * ratio, clipped=bool(peak_v >= rail_v))
            for row, peak_v, ratio in zip(volts, peaks_v, ratios, strict=True)
        ]

    def _end_task(self) -> None:
        task = self._task
        self._task = None
        if task is not None:
            self._runtime.discard(task)
