"""The commands that the owner of the outputs sends to a driver.

Each changes an output, and runs on its instrument's own thread. Only `owner` may call them.
"""

from bench.rig.link import Call
from drivers.errors import InstrumentError, SetupError
from drivers.protocols import (
    Chamber,
    DcLevel,
    Holding,
    Humidifying,
    RippleSource,
    Source,
    SquareWave,
)

NO_DC = (
    "its driver has no `hold`, so it cannot give the DC that a dc phase, a voltage treatment or "
    "a leakage limit needs. Use another source, or a newer driver"
)
NO_HUMIDITY = (
    "the chamber's driver has no `set_humidity`. Use a chamber that controls humidity, or a newer "
    "driver"
)


def give(output: SquareWave | DcLevel, source: Source, call: Call) -> None:
    """Switch the source on, with this square wave or DC level."""
    if isinstance(output, SquareWave):
        source.start(output)
    elif isinstance(source, Holding):
        source.hold(output)
    else:
        raise SetupError(NO_DC)


def stop_source(source: Source) -> None:
    """Switch the source off, and raise unless it reads back as off."""
    source.stop()
    if source.is_on():
        raise InstrumentError("its output stays on")


def stop_ripple(ripple: RippleSource) -> None:
    """Switch the ripple source off, and raise unless it reads back as off."""
    ripple.stop()
    if ripple.read():
        raise InstrumentError("its output stays on")


def set_humidity(humidity_pct: float | None, chamber: Chamber, call: Call) -> None:
    """Set the chamber's relative humidity. None switches that control off."""
    if not isinstance(chamber, Humidifying):
        raise SetupError(NO_HUMIDITY)
    chamber.set_humidity(humidity_pct)
