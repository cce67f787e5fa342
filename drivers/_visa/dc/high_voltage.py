"""The drivers of the TDK-Lambda Genesys and Keysight N5700 supplies, which reach 600 V.

They set the voltage, the current limit and the over-voltage protection, and switch the output. They
report a protection that has tripped, and never clear it.

Neither supply sinks current, so off, 0 V and a trip all leave the parts charged. Their current
read-back is too coarse for leakage.
"""

import math
import re
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from pydantic import Field

from drivers._visa.dc.base import DcSource
from drivers._visa.link import VisaOptions
from drivers.errors import InstrumentError, SafetyError, SetupError
from drivers.protocols import DcLevel

_HIGHEST_PROTECTION = 1.1  # of the rated voltage
_VOLTAGE_UNDER_PROTECTION = 0.95  # the largest share of the protection that the voltage may be


@dataclass(frozen=True)
class _Rating:
    """The most that a model gives."""

    voltage_v: float
    current_a: float


class _RackSupply(DcSource):
    """A supply whose voltage must at all times lie between a floor and its protection.

    The floor is its under-voltage limit, and the protection is that against over-voltage.
    """

    step = 1e-3
    trips: ClassVar[Mapping[int, str]]
    """The protection that each bit of its fault register stands for."""
    _rating: _Rating

    @abstractmethod
    def _faults(self) -> int:
        """Read its fault register."""

    @abstractmethod
    def _write_level(self, level: DcLevel) -> None:
        """Remove the floor, go to 0 V, set the protection, and only then raise the voltage.

        From 0 V the protection may move either way, whatever the last user left.
        """

    def _least_protection_v(self, voltage_v: float) -> float:
        """Find the lowest protection that the supply takes together with this voltage."""
        lowest_v = min(5.0, self._rating.voltage_v / 10)
        return max(lowest_v, voltage_v / _VOLTAGE_UNDER_PROTECTION)

    def _beyond_limits(self, level: DcLevel) -> Iterator[str]:
        most_v = self._rating.voltage_v
        if not 0 <= level.voltage_v <= most_v:
            yield (
                f"this model gives 0 to {most_v:g} V, not {level.voltage_v:g} V. Use another source"
            )

    def _program(self, level: DcLevel) -> None:
        """Write the level, with its current limit and protection moved into the model's range."""
        least_v = math.ceil(10 * self._least_protection_v(level.voltage_v)) / 10
        most_v = _HIGHEST_PROTECTION * self._rating.voltage_v
        nearest = DcLevel(
            voltage_v=level.voltage_v,
            current_limit_a=min(level.current_limit_a, self._rating.current_a),
            over_voltage_v=min(max(level.over_voltage_v, least_v), most_v),
        )
        self._write_level(nearest)

    def _refuse_if_tripped(self) -> None:
        faults = self._faults()
        for bit, protection in self.trips.items():
            if faults & bit:
                raise SafetyError(
                    f"the supply's {protection} protection has cut its output, and the parts may "
                    "still be charged. Find the cause, then switch the supply's mains off and on"
                )


class _GenesysOptions(VisaOptions):
    device_id: int = Field(6, ge=0, le=30)
    """The address that is set on the supply's panel."""


_GENESYS_PAUSE_S = 0.1  # between a reply and the next `ADR`
_GENESYS_FAULT = "E07"
_GENESYS_REFUSALS = {
    "E01": "the voltage is too high",
    "E02": "the voltage is below the floor",
    "E04": "the protection is too low",
    "E06": "the floor is too high",
}


class Genesys(_RackSupply):
    """One Genesys of up to 31 on a serial line. It answers every setting, and speaks no SCPI."""

    Options = _GenesysOptions
    family = "a TDK-Lambda Genesys"
    identity = r"LAMBDA,\s*GENH?\s*(\d+(?:\.\d+)?)-(\d+(?:\.\d+)?)"
    example_address = "ASRL3::INSTR"
    longest_deadline_s = 6.0  # a dead unit must not keep the line from the others
    trips: ClassVar[Mapping[int, str]] = {
        0x10: "over-voltage",
        0x08: "foldback",
        0x04: "over-temperature",
    }
    _options: _GenesysOptions

    def _line_ending(self) -> str:
        return "\r"

    def _select(self) -> None:
        """Address this unit at every call: another driver or a power cut may have undone that."""
        self._clock.sleep(_GENESYS_PAUSE_S)
        try:
            self._send(f"ADR {self._options.device_id}")
        except InstrumentError as error:
            self._link.close()
            raise InstrumentError(f"{error}. Check `device_id` and `baud` too") from error

    def _identify(self) -> str:
        identity = self._link.query("IDN?")
        model = re.match(self.identity, identity, re.IGNORECASE)
        if model is None:
            raise self._link.unreadable("IDN?", identity)
        self._rating = _Rating(float(model[1]), float(model[2]))
        return identity

    def _switch_on(self) -> None:
        self._send("OUT ON")

    def _switch_off(self) -> None:
        self._send("OUT OFF")

    def _is_on(self) -> bool:
        return self._flag("OUT?")

    def _is_limiting(self) -> bool:
        mode = self._link.query("MODE?")
        if mode not in ("CV", "CC", "OFF"):
            raise self._link.unreadable("MODE?", mode)
        return mode == "CC"

    def _measure_voltage(self) -> float:
        return self._number("MV?")

    def _faults(self) -> int:
        reply = self._link.query("FLT?")
        if not re.fullmatch(r"[0-9A-Fa-f]{2}", reply):
            raise self._link.unreadable("FLT?", reply)
        return int(reply, 16)

    def _least_protection_v(self, voltage_v: float) -> float:
        margin_v = self._rating.voltage_v / 20
        return max(super()._least_protection_v(voltage_v), voltage_v + margin_v)

    def _write_level(self, level: DcLevel) -> None:
        self._set(
            (
                "AST OFF",
                "UVL 0",
                "PV 0",
                f"OVP {level.over_voltage_v:.3f}",
                f"PC {level.current_limit_a:.3f}",
                f"PV {level.voltage_v:.3f}",
            ),
            {
                "AST?": False,
                "UVL?": 0.0,
                "OVP?": level.over_voltage_v,
                "PC?": level.current_limit_a,
                "PV?": level.voltage_v,
            },
        )

    def _write_settings(self, commands: Sequence[str]) -> None:
        for command in commands:
            self._send(command)

    def _send(self, setting: str) -> None:
        """Send one setting, and raise with the meaning of any reply but OK."""
        reply = self._link.query(setting)
        if reply == "OK":
            return
        if reply == _GENESYS_FAULT:
            raise InstrumentError(
                f"it refused {setting} during a fault ({reply}). See its panel, and its enable "
                "and shut-off inputs"
            )
        if reply in _GENESYS_REFUSALS:
            raise SetupError(f"it refused {setting} ({reply}): {_GENESYS_REFUSALS[reply]}")
        if re.fullmatch(r"C0[1-5]", reply):  # line noise gives these too, so it is tried again
            raise InstrumentError(f"it did not understand {setting} ({reply})")
        raise self._link.unreadable(setting, reply)


_N5700_VOLTS = (6, 8, 12.5, 20, 30, 40, 60, 80, 100, 150, 300, 600)
_N5700_AMPERES = {  # by the first model of each series: 750 W, and 1500 W
    5741: (100, 90, 60, 38, 25, 19, 12.5, 9.5, 7.5, 5, 2.5, 1.3),
    5761: (180, 165, 120, 76, 50, 38, 25, 19, 15, 10, 5, 2.6),
}
_N5700_RATINGS = {
    f"N{first + offset}A": _Rating(_N5700_VOLTS[offset], current_a)
    for first, currents_a in _N5700_AMPERES.items()
    for offset, current_a in enumerate(currents_a)
}
_N5700_CONSTANT_CURRENT = 1024  # a bit of its operation register


class KeysightN5700(_RackSupply):
    """A supply of the N5700 series.

    Its rating is looked up by its model and not asked for, since the highest voltage that it takes
    follows its protection.
    """

    Options = VisaOptions
    family = "a Keysight N5700"
    identity = "|".join(_N5700_RATINGS)
    trips: ClassVar[Mapping[int, str]] = {
        1: "over-voltage",
        2: "over-current",
        16: "over-temperature",
    }

    def _identify(self) -> str:
        identity = super()._identify()
        self._rating = _N5700_RATINGS[re.findall(self.identity, identity.upper())[0]]
        return identity

    def _switch_on(self) -> None:
        self._link.write("OUTP ON")

    def _switch_off(self) -> None:
        self._link.write("OUTP OFF")

    def _is_on(self) -> bool:
        return self._flag("OUTP?")

    def _is_limiting(self) -> bool:
        return bool(self._register("STAT:OPER:COND?") & _N5700_CONSTANT_CURRENT)

    def _measure_voltage(self) -> float:
        return self._number("MEAS:VOLT?")

    def _faults(self) -> int:
        return self._register("STAT:QUES:COND?")

    def _write_level(self, level: DcLevel) -> None:
        self._set(
            (
                "OUTP:PON:STAT RST",
                "VOLT:LIM:LOW 0",
                "VOLT 0",
                f"VOLT:PROT:LEV {level.over_voltage_v:.6g}",
                f"CURR {level.current_limit_a:.6g}",
                f"VOLT {level.voltage_v:.6g}",
            ),
            {
                "OUTP:PON:STAT?": "RST",
                "VOLT:LIM:LOW?": 0.0,
                "VOLT:PROT:LEV?": level.over_voltage_v,
                "CURR?": level.current_limit_a,
                "VOLT?": level.voltage_v,
            },
        )

    def _register(self, query: str) -> int:
        reply = self._link.query(query)
        if not re.fullmatch(r"\+?[0-9]+", reply):
            raise self._link.unreadable(query, reply)
        return int(reply)
