"""An ESPEC chamber with the ASCII command set."""

import math
from collections.abc import Iterator, Sequence

from drivers import _humidity
from drivers._visa.link import Link, VisaOptions
from drivers.context import Context
from drivers.errors import InstrumentError, SetupError
from drivers.protocols import ChamberState, Demand

_AFTER_QUERY_S, _AFTER_SETTING_S = 0.2, 0.5


class Espec:
    Options = VisaOptions

    def __init__(self, options: VisaOptions, context: Context) -> None:
        self._address, self._clock = options.address, context.clock
        self._options = options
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
        if not self._was_asked_to_humidify() and self._has_humidity():
            self._send("HUMI, SOFF")
        self._send("MODE, CONSTANT")
        if (mode := self._monitor()[1]) != "CONSTANT":
            raise InstrumentError(f"it did not start: its mode is {mode}")

    def set_humidity(self, humidity_pct: float | None) -> None:
        if humidity_pct is None:
            self._end_humidity()
            return
        for problem in self._beyond_humidity_limits([humidity_pct]):
            raise SetupError(problem)
        _humidity.asked_to_humidify.add(self._options)
        self._send(f"HUMI, S{humidity_pct:.1f}")
        _humidity.check_read_back(self._humidity_setpoint_pct(), humidity_pct)

    def stop(self) -> None:
        """Standby halts the humidifier too. Our own set point is also taken off the panel."""
        idle = ("STANDBY", "OFF")
        if self._monitor()[1] not in idle:
            self._send("MODE, STANDBY")
            if (mode := self._monitor()[1]) not in idle:
                raise InstrumentError(f"it did not stop: its mode is {mode}")
        if self._was_asked_to_humidify():
            self._send("HUMI, SOFF")  # whatever HUMI? gives, which is unconfirmed in standby
            self._end_humidity()

    def read(self) -> ChamberState:
        temperature_c, setpoint_c, _, _ = self._temperatures_c()
        humidity_pct, mode, alarms = self._monitor()
        if alarms:
            raise InstrumentError("the chamber shows an alarm. See its panel")
        humidity_setpoint_pct = None
        if self._was_asked_to_humidify():
            humidity_setpoint_pct = self._humidity_setpoint_pct()
        running = mode == "CONSTANT"
        return ChamberState(temperature_c, setpoint_c, running, humidity_pct, humidity_setpoint_pct)

    def objections(self, demand: Demand) -> Iterator[str]:
        yield from self._beyond_limits(list(demand.temperatures_c))
        if demand.humidities_pct:
            yield from self._beyond_humidity_limits(demand.humidities_pct)

    def _was_asked_to_humidify(self) -> bool:
        return self._options in _humidity.asked_to_humidify

    def _has_humidity(self) -> bool:
        return self._monitor()[0] is not None

    def _end_humidity(self) -> None:
        if self._has_humidity() and self._humidity_setpoint_pct() is not None:
            self._send("HUMI, SOFF")
            _humidity.check_read_back(self._humidity_setpoint_pct(), None)
        _humidity.asked_to_humidify.discard(self._options)

    def _beyond_humidity_limits(self, humidities_pct: Sequence[float]) -> Iterator[str]:
        if not self._has_humidity():
            yield "it has no humidity fitted. Use another chamber"
            return
        _, _, high_pct, low_pct = self._humidities_pct()
        yield from _humidity.beyond_limits(humidities_pct, low_pct, high_pct)

    def _humidity_setpoint_pct(self) -> float | None:
        setpoint_pct = self._humidities_pct()[1]
        if math.isnan(setpoint_pct):
            return None
        return setpoint_pct

    def _humidities_pct(self) -> list[float]:
        """Value, set point (not a number while off), high limit and low limit."""
        reply = self._send("HUMI?")
        values = [_number(field) for field in reply.split(",")]
        if len(values) != 4 or not all(map(math.isfinite, values[2:])):
            raise self._link.unreadable("HUMI?", reply)
        return values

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
