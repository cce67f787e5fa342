"""The driver of a Keithley 2400-class source meter, which gives DC and measures leakage.

It sets the voltage and the current limit, switches the output, and reads currents down to
nanoamperes. It switches off in the mode that holds 0 V, so the units drain through it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from drivers._visa.dc.base import DcSource
from drivers._visa.link import LINE_ENDINGS, OVERFLOW, VisaOptions
from drivers.errors import InstrumentError
from drivers.protocols import Current, DcLevel

_COUNTS = 105_000  # the steps in which it reads one range
_READING_S = 5.0  # ten mains cycles, with auto-zero, on each range that it tries


class _Options(VisaOptions):
    line_ending: Literal["lf", "cr", "cr-lf", "lf-cr"] = "lf"
    """On a serial port, the RS-232 terminator that is set on the panel. With the wrong one, `*IDN?`
    gets no answer.
    """


@dataclass(frozen=True)
class _Model:
    """The limits of one model."""

    most_a: dict[float, float]
    """The most amperes that it gives up to each voltage, in the order of rising voltage."""
    clamps_v: tuple[float, ...]
    """The only values that its over-voltage limit takes."""


_MODELS = {
    "2400": _Model({21: 1.05, 210: 0.105}, (20, 40, 60, 80, 100, 120, 160)),
    "2401": _Model({21: 1.05}, (20,)),
    "2410": _Model({21: 1.05, 1100: 0.021}, (20, 40, 100, 200, 300, 400, 500)),
    "2420": _Model({21: 3.15, 63: 1.05}, (6, 12, 18, 24, 30, 36, 48)),
}


class Keithley2400(DcSource):
    """The driver `keithley-2400`, which also meets the protocol `Metering`.

    The current range bounds what it can source or sink. So between measurements of leakage, the
    range rests at that of the current limit.
    """

    Options = _Options
    family = "a Keithley 2400, 2401, 2410 or 2420"
    identity = f"MODEL ({'|'.join(_MODELS)})"
    step = 1e-9
    _options: _Options
    _model: _Model

    def measure_current(self) -> Current:
        with self._turn():
            self._refuse_if_off()
            self._link.write(":SENS:CURR:RANG:AUTO ON")
            _, current_a = self._link.numbers(":READ?", 2, extra_s=_READING_S)
            range_a = self._number(":SENS:CURR:RANG?")
            self._rest_range()
        if not abs(current_a) < OVERFLOW:
            raise InstrumentError("its reading overflowed")
        return Current(current_a, range_a / _COUNTS)

    def _line_ending(self) -> str:
        return LINE_ENDINGS[self._options.line_ending]

    def _identify(self) -> str:
        identity = super()._identify()
        self._model = _MODELS[re.findall(self.identity, identity.upper())[0]]
        return identity

    def _stop(self) -> None:
        super()._stop()
        self._rest_range()

    def _switch_off(self) -> None:
        """Switch off in the mode ZERO, the only one of its four that drains a capacitor."""
        self._link.write(":ABOR")  # or the rest would queue behind a reading that awaits a trigger
        self._link.write(":SOUR:VOLT 0", ":OUTP:SMOD ZERO", ":OUTP OFF")

    def _is_on(self) -> bool:
        return self._flag(":OUTP?")

    def _is_limiting(self) -> bool:
        return self._flag(":SENS:CURR:PROT:TRIP?")

    def _measure_voltage(self) -> float:
        """Measure on the resting current range, so that the reading does not disturb the stress."""
        self._refuse_if_off()
        voltage_v, _ = self._link.numbers(":READ?", 2, extra_s=_READING_S)
        return voltage_v

    def _refuse_if_off(self) -> None:
        if not self._is_on():  # :READ? would get no answer
            raise InstrumentError("its output is off, so it cannot measure")

    def _refuse_if_tripped(self) -> None:
        """Its over-voltage limit clamps, and never cuts the output."""

    def _rest_range(self) -> None:
        """Return the current range to that of the current limit."""
        self._link.write(f":SENS:CURR:RANG {self._number(':SENS:CURR:PROT?'):.6g}")
        self._link.query("*OPC?")

    def _beyond_limits(self, level: DcLevel) -> Iterator[str]:
        most_v = max(self._model.most_a.keys())
        if abs(level.voltage_v) > most_v:
            yield f"it gives at most {most_v:g} V, not {level.voltage_v:g} V. Use another source"

    def _program(self, level: DcLevel) -> None:
        volts = abs(level.voltage_v)
        model = self._model
        most_a = next(amperes for up_to_v, amperes in model.most_a.items() if volts <= up_to_v)
        limit_a = min(level.current_limit_a, most_a)
        # The tightest that lets the level through. It may lie far above `over_voltage_v`.
        clamp_v = next((each for each in model.clamps_v if each > volts), None)
        replies: dict[str, float | str | bool] = {
            ":SOUR:FUNC?": "VOLT",
            ":OUTP:SMOD?": "ZERO",
            ":SYST:RSEN?": False,
            ":ARM:SOUR?": "IMM",
            ":TRIG:SOUR?": "IMM",
            ":SOUR:VOLT?": level.voltage_v,
            ":SENS:CURR:PROT?": limit_a,
        }
        if clamp_v:
            replies[":SOUR:VOLT:PROT?"] = clamp_v
        self._set(
            (
                ":SOUR:FUNC VOLT",
                ":SOUR:VOLT:MODE FIX",
                ":SOUR:CLE:AUTO OFF",  # or each reading would switch the output off
                ":SYST:RSEN OFF",  # with no sense leads, remote sensing drives it to its rail
                ":SENS:RES:MODE MAN",
                ":SENS:FUNC:ALL",
                ":SENS:CURR:NPLC 10",
                ":FORM:DATA ASC",
                ":FORM:ELEM VOLT,CURR",
                ":ARM:SOUR IMM",
                ":ARM:COUN 1",
                ":TRIG:SOUR IMM",
                ":TRIG:COUN 1",
                # Volts and amperes are checked against each other, so pass through a low corner.
                ":SOUR:VOLT:RANG 0",
                ":SENS:CURR:RANG:AUTO ON",
                f":SENS:CURR:PROT {limit_a:.6g}",
                f":SENS:CURR:RANG {limit_a:.6g}",
                f":SOUR:VOLT:PROT {clamp_v or 'MAX'}",
                f":SOUR:VOLT:RANG {volts:.6g}",
                f":SOUR:VOLT {level.voltage_v:.6g}",
            ),
            replies,
        )

    def _switch_on(self) -> None:
        self._link.write(":OUTP ON")
