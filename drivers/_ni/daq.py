"""Hardware-timed captures on an NI device."""

import math
import string
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from drivers._ni.averaging import Averager
from drivers._ni.runtime import Names, NiOptions, Runtime
from drivers._relays import refuse_repeats
from drivers.addresses import Address
from drivers.context import Context
from drivers.errors import InstrumentError, SetupError
from drivers.options import Hertz, Volts
from drivers.protocols import Capture, Demand, Trace

_RAIL = 0.999  # of the range; inputs clip without an error
_ROUNDING = 1.001  # a rate raised by less was only rounded to the device's clock
_LARGEST_BUFFER, _LARGEST_READ = 1_000_000, 100_000  # samples a channel
_TERMINALS = {"differential": "DIFF", "rse": "RSE", "nrse": "NRSE", "pseudo": "PSEUDO_DIFF"}

_Ratio = Annotated[float, Field(ge=0.001, le=1000)]
_Ratios = Annotated[
    tuple[_Ratio, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]


class _Options(NiOptions):
    source_channel: Names = Field(min_length=1, max_length=1)
    channels: Names = Field(min_length=1)
    terminals: Literal["differential", "rse", "nrse", "pseudo"]
    range_v: Volts = Field(10.0, gt=0)
    source_divider: _Ratio = 1.0
    dividers: _Ratios = (1.0,)
    convert_rate_hz: Hertz | None = Field(None, gt=0)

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
    Options = _Options

    def __init__(self, options: _Options, context: Context) -> None:
        self._options, self._margin_s = options, context.timeout_s / 2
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
        for problem in self._unlisted(positions):
            raise SetupError(problem)
        inputs, rail_v = self._inputs(positions), _RAIL * self._options.range_v
        with self._runtime.errors(reset_if_lost=True):
            task = self._task = self._runtime.task()
            try:
                step_v = self._add_inputs(task, list(inputs))
                device_hz, rate_hz = self._time(task, rate_hz, samples)
                averager = Averager(device_hz / rate_hz, len(inputs))
                task.start()
                for first in range(0, samples, block):
                    volts = np.empty((len(inputs), min(block, samples - first)))
                    peaks_v = self._fill(volts, task, averager, device_hz, rate_hz)
                    source, *traces = (
                        Trace(row * ratio, step_v * ratio, clipped=bool(peak_v >= rail_v))
                        for row, peak_v, ratio in zip(volts, peaks_v, inputs.values(), strict=True)
                    )
                    take(Capture(rate_hz, source, dict(zip(positions, traces, strict=True))))
            finally:
                self._end_task()

    def objections(self, demand: Demand) -> Iterator[str]:
        if unlisted := list(self._unlisted(demand.positions)):
            yield from unlisted
            return
        inputs, range_v = self._inputs(demand.positions), self._options.range_v
        watched_v = demand.watched_v
        if narrow := [name for name, ratio in inputs.items() if range_v * ratio < watched_v]:
            yield (
                f"{demand.peak_v:g} V would clip {', '.join(narrow)}. Fit dividers of at least "
                f"{watched_v / range_v:.3g} to 1, and set `source_divider` and `dividers`"
            )
        with self._runtime.errors():
            total_hz = self._runtime.device().ai_max_multi_chan_rate
        if demand.rate_hz > (most_hz := self._fastest_hz(total_hz, len(inputs))):
            yield (
                f"{len(inputs)} channels can be sampled at {most_hz:.0f} Hz, not "
                f"{demand.rate_hz:g} Hz. Lower `capture.rate_hz`"
            )

    def _fastest_hz(self, total_hz: float, channels: int) -> float:
        with self._runtime.errors():
            if self._runtime.device().ai_simultaneous_sampling_supported:
                return total_hz
        return min(total_hz, self._options.convert_rate_hz or total_hz) / channels

    def _unlisted(self, positions: Sequence[int]) -> Iterator[str]:
        listed = len(self._options.channels)
        if beyond := [position for position in positions if not 1 <= position <= listed]:
            yield f"`channels` lists {listed} positions, and position {max(beyond)} is needed"

    def _inputs(self, positions: Sequence[int]) -> dict[str, float]:
        """Each channel's divider ratio, the source's first."""
        options = self._options
        inputs = {options.source_channel[0]: options.source_divider}
        for index in (position - 1 for position in positions):
            inputs[options.channels[index]] = options.dividers[index % len(options.dividers)]
        return inputs

    def _add_inputs(self, task: Any, channels: list[str]) -> float:
        """Returns the converter's step in volts."""
        options, constants = self._options, self._runtime.nidaqmx.constants
        added = task.ai_channels.add_ai_voltage_chan(
            ",".join(map(self._runtime.path, channels)),
            terminal_config=constants.TerminalConfiguration[_TERMINALS[options.terminals]],
            min_val=-options.range_v,
            max_val=options.range_v,
        )
        return float(2 * options.range_v / 2**added.ai_resolution)

    def _time(self, task: Any, rate_hz: float, samples: int) -> tuple[float, float]:
        """Returns the rate of the device, and that of the capture.

        A delta-sigma module has few rates, none below some kHz, and takes a higher one unasked.
        """
        timing, modes = task.timing, self._runtime.nidaqmx.constants.AcquisitionType
        timing.cfg_samp_clk_timing(
            rate_hz, sample_mode=modes.FINITE, samps_per_chan=max(samples, 2)
        )
        if self._options.convert_rate_hz:
            timing.ai_conv_rate = self._options.convert_rate_hz
        if (device_hz := float(timing.samp_clk_rate)) <= rate_hz * _ROUNDING:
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
        """Returns each channel's peak before averaging, which would hide a clipped sample."""
        peaks_v, at_once = np.zeros(len(volts)), math.ceil(_LARGEST_READ * rate_hz / device_hz)
        for first in range(0, volts.shape[1], at_once):
            piece = volts[:, first : first + at_once]
            needed = averager.needed(piece.shape[1])
            raw = self._read(task, (len(volts), needed), needed / device_hz)
            piece[:] = averager.average(raw, piece.shape[1])
            peaks_v = np.maximum(peaks_v, np.abs(raw).max(axis=1))
        return peaks_v

    def _read(self, task: Any, shape: tuple[int, int], seconds: float) -> NDArray[np.float64]:
        volts = np.empty(shape, np.float64)
        reader = self._runtime.nidaqmx.stream_readers.AnalogMultiChannelReader(task.in_stream)
        count = reader.read_many_sample(volts, shape[1], timeout=seconds + self._margin_s)
        if count != shape[1]:
            raise InstrumentError(f"a read of the capture gave {count} of {shape[1]} samples")
        return volts

    def _end_task(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            self._runtime.discard(task)
