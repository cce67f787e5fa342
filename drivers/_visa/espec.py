"""An ESPEC chamber with the ASCII command set."""

import math
from collections.abc import Iterator

from drivers._visa.link import Link, VisaOptions
from drivers.errors import InstrumentError, SetupError
from drivers.protocols import ChamberState, Demand
from drivers.registry import Context

_AFTER_QUERY_S, _AFTER_SETTING_S = 0.2, 0.5


class Espec:
    Options = VisaOptions

    def __init__(self, options: VisaOptions, context: Context) -> None:
        self._address, self._clock = options.address, context.clock
        self._link = Link(options, context.timeout_s, ending="\r\n")

    def connect(self) -> str:
        self._link.open("TCPIP0::<host>::57732::SOCKET")
        self._temperatures_c()
        return f"ESPEC chamber at {self._address}"

    def close(self) -> None:
        self._link.close()

    def set_temperature(self, temperature_c: float) -> None:
        for problem in self._beyond_limits([temperature_c]):
            raise SetupError(problem)
        self._send(f"TEMP, S{temperature_c:.1f}")
        if abs((held_c := self._temperatures_c()[1]) - temperature_c) > 0.06:
            raise InstrumentError(f"its set point reads back {held_c:g}, not {temperature_c:g} °C")
        if self._monitor()[0] is not None:
            self._send("HUMI, SOFF")
        self._send("MODE, CONSTANT")
        if (mode := self._monitor()[1]) != "CONSTANT":
            raise InstrumentError(f"it did not start: its mode is {mode}")

    def stop(self) -> None:
        idle = ("STANDBY", "OFF")
        if self._monitor()[1] not in idle:
            self._send("MODE, STANDBY")
            if (mode := self._monitor()[1]) not in idle:
                raise InstrumentError(f"it did not stop: its mode is {mode}")

    def read(self) -> ChamberState:
        temperature_c, setpoint_c, _, _ = self._temperatures_c()
        humidity_pct, mode, alarms = self._monitor()
        if alarms:
            raise InstrumentError("the chamber shows an alarm. See its panel")
        return ChamberState(temperature_c, setpoint_c, mode == "CONSTANT", humidity_pct)

    def objections(self, demand: Demand) -> Iterator[str]:
        return self._beyond_limits(list(demand.temperatures_c))

    def _beyond_limits(self, temperatures_c: list[float]) -> Iterator[str]:
        """The alarm limits protect the chamber, so they are the operator's to change."""
        _, _, high_c, low_c = self._temperatures_c()
        for temperature_c in temperatures_c:
            if not low_c <= temperature_c <= high_c:
                yield (
                    f"{temperature_c:g} °C is outside its alarm limits of {low_c:g} to "
                    f"{high_c:g} °C. Change them on its panel"
                )

    def _temperatures_c(self) -> list[float]:
        """Value, set point, high limit and low limit."""
        reply = self._send("TEMP?")
        values = [_number(field) for field in reply.split(",")]
        if len(values) != 4 or not all(map(math.isfinite, values)):
            raise self._link.unreadable("TEMP?", reply)
        return values

    def _monitor(self) -> tuple[float | None, str, int]:
        """Humidity, mode and the number of alarms."""
        reply = self._send("MON?")
        fields = [field.strip() for field in reply.split(",")]
        if len(fields) not in (3, 4) or not fields[-1].isdecimal():
            raise self._link.unreadable("MON?", reply)
        humidity_pct = _number(fields[1]) if len(fields) == 4 else math.nan
        return humidity_pct if math.isfinite(humidity_pct) else None, fields[-2], int(fields[-1])

    def _send(self, command: str) -> str:
        reply, is_query = self._link.query(command), command.endswith("?")
        self._clock.sleep(_AFTER_QUERY_S if is_query else _AFTER_SETTING_S)
        if reply.startswith("NA:"):
            raise SetupError(
                f"it refused {command} ({reply}). On its panel, allow remote control and clear "
                "any alarm"
            )
        if not (is_query or reply.startswith("OK:")):
            raise self._link.unreadable(command, reply)
        return reply


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
