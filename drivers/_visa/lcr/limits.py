"""Holds a request against the frequencies and the signal levels that a meter has.

The functions are pure, and nothing here talks to the meter. A campaign gives its amplitudes as peak
values and a meter takes rms values, so they are converted here: rms = peak / √2.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from drivers._visa.lcr.description import Description, FrequencySetting, Setting
from drivers.protocols import SweepRequest
from drivers.spots import ROUNDING

_SLACK = 1e-9  # for the rounding of a sweep's ends


@dataclass(frozen=True)
class Signal:
    """The test signal that a request asks for, with the meter's range for it. All are rms."""

    setting: Setting
    level: float
    lowest: float
    highest: float
    unit: str

    @property
    def key(self) -> str:
        """The campaign's key that sets this level, as a message quotes it."""
        return f"`sweep.amplitude_{self.unit.lower()}`"

    def as_peak(self, rms: float) -> str:
        """Write an rms level as the peak value that a campaign would give."""
        return f"{1000 * rms * math.sqrt(2):.3g} m{self.unit} peak"


def signal_for(meter: Description, request: SweepRequest) -> Signal | None:
    """Find the signal for a request. None if that asks for a current, and the meter has none."""
    if request.mode == "potentiostatic":
        voltage = meter.voltage
        rms_v = request.amplitude_v / math.sqrt(2)
        return Signal(voltage, rms_v, voltage.lowest_v, voltage.highest_v, "V")
    if (current := meter.current) is None:
        return None
    rms_a = request.amplitude_a / math.sqrt(2)
    return Signal(current, rms_a, current.lowest_a, current.highest_a, "A")


def beyond_limits(meter: Description, request: SweepRequest) -> Iterator[str]:
    """Name each thing in the request that the meter cannot do, with its remedy."""
    yield from _frequency_problems(meter.frequency, request)
    signal = signal_for(meter, request)
    if signal is None:
        yield f'{meter.name} is driven by voltage only. Set `sweep.mode = "potentiostatic"`'
    elif signal.level > signal.highest:
        most = signal.as_peak(_to_three_digits(signal.highest, up=False))
        yield f"{meter.name} drives at most {most}. Lower {signal.key}"
    elif signal.level < signal.lowest:
        least = signal.as_peak(_to_three_digits(signal.lowest, up=True))
        yield f"{meter.name} drives at least {least}. Raise {signal.key}"


def frequencies_to_send(frequency: FrequencySetting, request: SweepRequest) -> list[float]:
    """List the request's frequencies in order, each moved to the nearest step and taken once."""
    wanted_hz: list[float] = request.frequency_hz.tolist()
    return list(dict.fromkeys(_nearest_step(frequency, hz) for hz in wanted_hz))


def is_near_enough(
    frequency: FrequencySetting, request: SweepRequest, sent_hz: float, used_hz: float
) -> bool:
    """Say whether the frequency that the meter took will do.

    A point of a sweep may move by the meter's `rounding_pct`. A spot may move by 1 % at most.
    """
    tolerance = frequency.rounding_pct / 100
    if request.spots_hz:
        tolerance = min(tolerance, ROUNDING)
    return math.isclose(used_hz, sent_hz, rel_tol=tolerance)


def frequency_remedy(request: SweepRequest) -> str:
    if request.spots_hz:
        return "Change `sweep.frequencies_hz`"
    return "Change `sweep.start_hz` or `sweep.stop_hz`"


def _frequency_problems(frequency: FrequencySetting, request: SweepRequest) -> Iterator[str]:
    lowest_hz = float(request.frequency_hz.min())
    highest_hz = float(request.frequency_hz.max())
    is_too_low = lowest_hz < frequency.lowest_hz * (1 - _SLACK)
    is_too_high = highest_hz > frequency.highest_hz * (1 + _SLACK)
    if is_too_low or is_too_high:
        yield (
            f"the sweep spans {lowest_hz:g} to {highest_hz:g} Hz, and this meter covers "
            f"{_with_unit(frequency.lowest_hz)} to {_with_unit(frequency.highest_hz)}. "
            f"{frequency_remedy(request)}"
        )
        return
    for spot_hz in request.spots_hz:
        step_hz = _nearest_step(frequency, spot_hz)
        if not math.isclose(step_hz, spot_hz, rel_tol=ROUNDING):
            yield (
                f"this meter has no {_with_unit(spot_hz)}, and its nearest frequency is "
                f"{_with_unit(step_hz)}. {frequency_remedy(request)}"
            )


def _nearest_step(frequency: FrequencySetting, wanted_hz: float) -> float:
    return min(frequency.steps_hz, key=lambda hz: abs(math.log(hz / wanted_hz)), default=wanted_hz)


def _to_three_digits(rms: float, *, up: bool) -> float:
    """Move a limit inwards until its peak has three digits, so that typing it in passes."""
    peak = rms * math.sqrt(2)
    digit = 10.0 ** (math.floor(math.log10(peak)) - 2)
    rounded = math.ceil if up else math.floor
    return rounded(peak / digit) * digit / math.sqrt(2)


def _with_unit(frequency_hz: float) -> str:
    if frequency_hz >= 1e6:
        return f"{frequency_hz / 1e6:g} MHz"
    if frequency_hz >= 1e3:
        return f"{frequency_hz / 1e3:g} kHz"
    return f"{frequency_hz:g} Hz"
