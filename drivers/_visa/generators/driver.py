"""The drivers of function generators, which switch a square wave or DC on and off on channel 1.

`_Generator` does the work in the words of a `Dialect`. With the output off it programs the wave and
reads every setting back, and only then does it switch on. The generator gives the campaign's volts
divided by the amplifier's `gain`. The Keysight drivers can also send the wave as a burst.
"""

import math
import re
from collections.abc import Iterator
from functools import cache
from typing import ClassVar

from pydantic import Field

from drivers._visa.generators import burst, dialects
from drivers._visa.link import Link, VisaOptions
from drivers.context import Context
from drivers.errors import InstrumentError, SetupError, raise_first_problem
from drivers.options import Seconds
from drivers.protocols import DcLevel, Demand, SquareWave

_LARGEST_V = 10.0  # into a high impedance
_ROUNDING = {"hz": 1e-6, "duty": 0.1}
_LEVEL_ROUNDING_V = 1e-3


class _Options(VisaOptions):
    gain: float = Field(1.0, ge=0.001, le=1000)
    """The gain of the amplifier after the generator, which must not invert and must have a
    high-impedance input. The generator gives the campaign's volts divided by this, and at most ±10
    V.
    """


class _KeysightOptions(_Options):
    burst_s: Seconds | None = Field(None, ge=60, le=1e6)
    """With this, the wave is a counted burst of this length, which the bench keeps renewing. If the
    PC dies, the stress then ends at the low level. It is refused with DC, and with a negative
    `low_v`. Left out, the wave goes on until it is switched off.
    """


class _Generator:
    """A driver that meets `Source`, `Holding` and `Limited`. A subclass names its `dialect`."""

    Options: ClassVar[type[_Options]] = _Options
    dialect: dialects.Dialect
    variants: ClassVar[tuple[dialects.Dialect, ...]] = ()
    """The dialects of models that the driver accepts, but which differ from the rest."""

    def __init__(self, options: _Options, context: Context) -> None:
        self._gain = options.gain
        self._link = Link(options, context.timeout_s)

    def connect(self) -> str:
        self._link.open()
        identity = self._link.identify(self.dialect.identity, self.dialect.family)
        for variant in self.variants:
            if re.search(variant.identity, identity, re.IGNORECASE):
                self.dialect = variant
        return identity

    def close(self) -> None:
        self._link.close()

    def start(self, wave: SquareWave) -> None:
        raise_first_problem(self._beyond_limits(wave))
        high_v = wave.high_v / self._gain
        low_v = wave.low_v / self._gain
        wanted = {
            "hz": wave.frequency_hz,
            "duty": 100 * wave.duty,
            "high": high_v,
            "low": low_v,
            "vpp": high_v - low_v,
            "offset": (high_v + low_v) / 2,
        }
        self._program(self.dialect.square, wanted)
        self._switch_on(wave)
        self._confirm_on()

    def hold(self, level: DcLevel) -> None:
        """Give DC, with no protection: the amplifier limits the current, and the DAQ watches."""
        raise_first_problem(self._beyond_dc_limits(level))
        self._program(self.dialect.dc, {"offset": level.voltage_v / self._gain})
        self._link.write(self.dialect.on)
        self._confirm_on()

    def is_limiting(self) -> bool:
        return False

    def stop(self) -> None:
        self._link.write(self.dialect.off)
        if self._output_is_on():
            raise InstrumentError("its output stays on")

    def is_on(self) -> bool:
        return self._output_is_on()

    def objections(self, demand: Demand) -> Iterator[str]:
        for wave in demand.waves:
            yield from self._beyond_limits(wave)
        for level in demand.levels:
            yield from self._beyond_dc_limits(level)

    def _too_high(self, peak_v: float) -> Iterator[str]:
        needed_v = peak_v / self._gain
        if needed_v > _LARGEST_V:
            yield (
                f"{peak_v:g} V needs {needed_v:.3g} V from the generator, which gives at "
                f"most {_LARGEST_V:g} V. Fit an amplifier, and set `gain`"
            )

    def _beyond_dc_limits(self, level: DcLevel) -> Iterator[str]:
        return self._too_high(abs(level.voltage_v))

    def _beyond_limits(self, wave: SquareWave) -> Iterator[str]:
        yield from self._too_high(wave.peak_v)
        least, most = self.dialect.duty_pct
        if not least <= round(100 * wave.duty, 6) <= most:
            span = f"only {least:g}" if least == most else f"{least:g} to {most:g}"
            yield f"{self.dialect.family} gives a duty of {span} %. Change `duty_pct`"

    def _program(self, shape: dialects.Shape, wanted: dict[str, float]) -> None:
        """Switch the output off, set the modes and the shape, and read all of them back."""
        link = self._link
        dialect = self.dialect
        texts = {name: f"{value:.9g}" for name, value in wanted.items()}
        commands = [mode.command for mode in dialect.modes]
        commands += (command.format(**texts) for command in shape.program)
        self.stop()
        # A new level can clash with the other, old one and be clamped. The second pass cannot.
        link.write(*commands)
        if dialect.error_queue:
            link.write("*CLS")
        link.write(*commands)
        link.query("*OPC?")
        if dialect.error_queue:
            link.raise_queued_errors()
        self._read_back(shape, wanted)

    def _read_back(self, shape: dialects.Shape, wanted: dict[str, float]) -> None:
        """Raise unless the generator holds every mode, the shape, and the wanted values."""
        ask = cache(self._link.query)  # one reply may hold several of the settings
        modes = [(mode.name, mode.query, mode.pattern) for mode in self.dialect.modes]
        for mode, query, pattern in (*modes, (shape.name, *shape.chosen)):
            if not re.search(pattern, ask(query), re.IGNORECASE):
                raise SetupError(f"it did not take {mode}: {query} gives {ask(query)!r}")
        for name, (query, pattern) in shape.values.items():
            if (found := re.search(pattern, ask(query))) is None:
                raise self._link.unreadable(query, ask(query))
            rounding = _ROUNDING.get(name, _LEVEL_ROUNDING_V)
            if not math.isclose(float(found[1]), wanted[name], rel_tol=2e-3, abs_tol=rounding):
                raise SetupError(
                    f"{query} gives {float(found[1]):g}, not {wanted[name]:g}, so the output "
                    "stays off. Look for a limit that is set on the generator"
                )

    def _switch_on(self, wave: SquareWave) -> None:
        self._link.write(self.dialect.on)

    def _confirm_on(self) -> None:
        if not self.is_on():
            raise InstrumentError("its output did not come on")

    def _output_is_on(self) -> bool:
        query, pattern = self.dialect.output
        reply = self._link.query(query)
        if (found := re.search(pattern, reply)) is None:
            raise self._link.unreadable(query, reply)
        return found[1] in ("1", "ON")


class Keysight33220A(_Generator):
    """The driver of a Keysight 33220A or 33210A. With `burst_s`, it keeps a burst alive."""

    Options = _KeysightOptions
    dialect = dialects.KEYSIGHT_33220A
    variants = (dialects.KEYSIGHT_33210A,)

    def __init__(self, options: _KeysightOptions, context: Context) -> None:
        super().__init__(options, context)
        self._burst: burst.Burst | None = None
        self._seen_off = False  # then there is no burst to renew until the next start
        if options.burst_s is not None:
            cycles = self.dialect.most_burst_cycles
            self._burst = burst.Burst(self._link, context.clock, options.burst_s, cycles)
            self.keep_alive = self._renew  # without a burst, the bench need not wake for it

    def stop(self) -> None:
        self._seen_off = True
        super().stop()

    def is_on(self) -> bool:
        return super().is_on() and not burst.is_spent(self._link)

    def _beyond_limits(self, wave: SquareWave) -> Iterator[str]:
        yield from super()._beyond_limits(wave)
        if self._burst:
            yield from self._burst.objections(wave)

    def _beyond_dc_limits(self, level: DcLevel) -> Iterator[str]:
        yield from super()._beyond_dc_limits(level)
        if self._burst:
            yield "DC has no cycles to count, so no burst would end it. Leave `burst_s` out"

    def _switch_on(self, wave: SquareWave) -> None:
        if self._burst:
            self._burst.arm(wave)
            self._link.raise_queued_errors()
        super()._switch_on(wave)
        if self._burst:
            self._burst.fire()
        self._seen_off = False

    def _renew(self) -> None:
        """Renew the burst if that is due. The bench calls this as `keep_alive`."""
        if self._burst is None or self._seen_off or not self._burst.is_due():
            return
        # A spent burst stays spent: restarting it would hide the gap from the aging clock.
        if self.is_on() and self._link.numbers("BURS:STAT?", 1)[0]:
            self._burst.renew()
        else:
            self._seen_off = True


class Keysight33500B(Keysight33220A):
    dialect = dialects.KEYSIGHT_33500B


class RigolDG1000Z(_Generator):
    dialect = dialects.RIGOL_DG1000Z


class SiglentSDG(_Generator):
    dialect = dialects.SIGLENT_SDG


class TektronixAFG(_Generator):
    dialect = dialects.TEKTRONIX_AFG
