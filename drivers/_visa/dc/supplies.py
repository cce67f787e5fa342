"""One channel of a bench supply as a DC source. None can sink current or measure leakage."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from pydantic import Field

from drivers._visa.dc.base import DcSource
from drivers._visa.link import VisaOptions
from drivers.context import Context
from drivers.errors import SafetyError
from drivers.protocols import DcLevel


class _Options(VisaOptions):
    channel: int = Field(ge=1, le=3)  # no default: another channel may feed someone else's work


@dataclass(frozen=True)
class _Setting:
    """Formatted with the channel `n`. `bound` asks for the `value` MIN or MAX."""

    command: str
    query: str
    bound: str = ""


class _Supply(DcSource):
    Options = _Options
    step = 1e-3
    output: ClassVar[_Setting]
    voltage: ClassVar[_Setting]
    current: ClassVar[_Setting]
    over_voltage: ClassVar[_Setting]
    protection: ClassVar[_Setting | None] = None
    """What switches the over-voltage protection on, where it can be off."""
    tripped: ClassVar[str]
    regulation: ClassVar[str]
    measured_voltage: ClassVar[str]

    def __init__(self, options: _Options, context: Context) -> None:
        super().__init__(options, context)
        self._channel = options.channel

    def _switch_off(self) -> None:
        self._link.write(self._text(self.output.command, "OFF"))

    def _is_on(self) -> bool:
        return self._flag(self._text(self.output.query))

    def _measure_voltage(self) -> float:
        return self._number(self._text(self.measured_voltage))

    def _is_limiting(self) -> bool:
        reply = self._link.query(query := self._text(self.regulation))
        if not re.fullmatch(r"CC|CV|UR|\+?\d+", reply):
            raise self._link.unreadable(query, reply)
        return reply == "CC" if reply.isalpha() else bool(int(reply) & 1)

    def _beyond_limits(self, level: DcLevel) -> Iterator[str]:
        most_v = self._bound(self.voltage, "MAX")
        if not 0 <= level.voltage_v <= most_v:
            yield (
                f"channel {self._channel} gives 0 to {most_v:g} V, not {level.voltage_v:g} V. "
                "Choose another `channel`, or another source"
            )

    def _program(self, level: DcLevel) -> None:
        least_v, most_v = (self._bound(self.over_voltage, end) for end in ("MIN", "MAX"))
        values = {
            self.over_voltage: min(max(level.over_voltage_v, least_v), most_v),
            self.current: min(level.current_limit_a, self._bound(self.current, "MAX")),
            self.voltage: level.voltage_v,
        }
        commands = [self._text(each.command, f"{value:.6g}") for each, value in values.items()]
        replies = {self._text(each.query): value for each, value in values.items()}
        if self.protection:
            commands.append(self._text(self.protection.command, "ON"))
            replies[self._text(self.protection.query)] = True
        self._set(commands, replies)

    def _switch_on(self) -> None:
        self._link.write(self._text(self.output.command, "ON"))

    def _refuse_if_tripped(self) -> None:
        if self._flag(self._text(self.tripped)):
            raise SafetyError(
                f"the supply's over-voltage protection has cut channel {self._channel}. Find the "
                "cause, then clear it on the supply's panel"
            )

    def _bound(self, setting: _Setting, end: str) -> float:
        return self._number(self._text(setting.bound, end))

    def _text(self, template: str, value: str = "") -> str:
        return template.format(n=self._channel, value=value)


def _keysight(header: str) -> _Setting:
    return _Setting(header + " {value},(@{n})", header + "? (@{n})", header + "? {value},(@{n})")


class KeysightE36300(_Supply):
    family = "a Keysight E36300"
    identity = r"E3631[123]A"
    output, voltage, current = _keysight("OUTP"), _keysight("VOLT"), _keysight("CURR")
    over_voltage = _keysight("VOLT:PROT")
    tripped = "VOLT:PROT:TRIP? (@{n})"
    regulation = "STAT:QUES:INST:ISUM{n}:COND?"
    measured_voltage = "MEAS:VOLT? (@{n})"


class RigolDP800(_Supply):
    family = "a Rigol DP800"
    identity = r"RIGOL.*,DP8\d\d"
    step = 1e-2  # without the high-resolution option
    output = _Setting(":OUTP CH{n},{value}", ":OUTP? CH{n}")
    voltage = _Setting(":SOUR{n}:VOLT {value}", ":SOUR{n}:VOLT?", ":SOUR{n}:VOLT? {value}")
    current = _Setting(":SOUR{n}:CURR {value}", ":SOUR{n}:CURR?", ":SOUR{n}:CURR? {value}")
    over_voltage = _Setting(
        ":OUTP:OVP:VAL CH{n},{value}", ":OUTP:OVP:VAL? CH{n}", ":OUTP:OVP:VAL? CH{n},{value}"
    )
    protection = _Setting(":OUTP:OVP CH{n},{value}", ":OUTP:OVP? CH{n}")
    tripped = ":OUTP:OVP:QUES? CH{n}"
    regulation = ":OUTP:MODE? CH{n}"
    measured_voltage = ":MEAS:VOLT? CH{n}"
