"""The drivers of bench supplies, which use one channel as a DC source and leave the others alone.

They set that channel's voltage, current limit and over-voltage protection, and switch its output.
None of these supplies can sink current or measure leakage.
"""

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
    channel: int = Field(ge=1, le=3)
    """The channel that feeds the bench. It has no default, because another channel may feed someone
    else's work.
    """


@dataclass(frozen=True)
class _Setting:
    """The lines that write and read one setting. {n} stands for the channel in each."""

    command: str
    query: str
    bound: str = ""
    """The query of its range, with MIN or MAX for {value}."""


class _Supply(DcSource):
    """One channel of a supply. A subclass gives its family's settings and queries."""

    Options = _Options
    step = 1e-3
    output: ClassVar[_Setting]
    voltage: ClassVar[_Setting]
    current: ClassVar[_Setting]
    over_voltage: ClassVar[_Setting]
    protection: ClassVar[_Setting | None] = None
    """What switches the over-voltage protection on, where it can be off."""
    tripped: ClassVar[str]
    """The query of whether the over-voltage protection has cut the output."""
    regulation: ClassVar[str]
    """The query of whether it holds the voltage or the current."""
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
        """A Rigol names its mode. A Keysight gives a register, whose bit 0 is constant current."""
        query = self._text(self.regulation)
        reply = self._link.query(query)
        if not re.fullmatch(r"CC|CV|UR|\+?\d+", reply):
            raise self._link.unreadable(query, reply)
        if reply.isalpha():
            return reply == "CC"
        return bool(int(reply) & 1)

    def _beyond_limits(self, level: DcLevel) -> Iterator[str]:
        most_v = self._bound(self.voltage, "MAX")
        if not 0 <= level.voltage_v <= most_v:
            yield (
                f"channel {self._channel} gives 0 to {most_v:g} V, not {level.voltage_v:g} V. "
                "Choose another `channel`, or another source"
            )

    def _program(self, level: DcLevel) -> None:
        least_v = self._bound(self.over_voltage, "MIN")
        most_v = self._bound(self.over_voltage, "MAX")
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
        """Ask for the "MIN" or the "MAX" of a setting."""
        return self._number(self._text(setting.bound, end))

    def _text(self, template: str, value: str = "") -> str:
        """Fill a line in with the channel and a value."""
        return template.format(n=self._channel, value=value)


def _keysight(header: str) -> _Setting:
    return _Setting(
        command=header + " {value},(@{n})",
        query=header + "? (@{n})",
        bound=header + "? {value},(@{n})",
    )


class KeysightE36300(_Supply):
    family = "a Keysight E36300"
    identity = r"E3631[123]A"
    output = _keysight("OUTP")
    voltage = _keysight("VOLT")
    current = _keysight("CURR")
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
