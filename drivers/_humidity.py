"""What the drivers of all chambers with humidity control share.

These are two checks of a set point, and the record of the chambers that this process has asked to
humidify. Nothing here talks to a chamber.
"""

from collections.abc import Iterable, Iterator
from weakref import WeakSet

from drivers.errors import InstrumentError
from drivers.options import Options

_ROUNDING_PCT = 0.51  # a controller may show no decimals

asked_to_humidify: WeakSet[Options] = WeakSet()
"""The chambers whose humidity this process has switched on, known by their options.

Any other humidity was left on by someone else, and a new temperature ends it. This is kept
outside the drivers because a dropped link replaces them.
"""


def beyond_limits(
    humidities_pct: Iterable[float], lowest_pct: float, highest_pct: float
) -> Iterator[str]:
    """Name each humidity that lies outside the chamber's limits, with the remedy."""
    for humidity_pct in humidities_pct:
        if not lowest_pct <= humidity_pct <= highest_pct:
            yield (
                f"{humidity_pct:g} %RH is outside its limits of {lowest_pct:g} to "
                f"{highest_pct:g} %RH. Ask for another humidity, or change them on its panel"
            )


def check_read_back(held_pct: float | None, wanted_pct: float | None) -> None:
    """Raise InstrumentError unless the chamber holds the wanted set point. None stands for off."""
    if wanted_pct is None:
        if held_pct is not None:
            raise InstrumentError("its humidity control stays on")
    elif held_pct is None:
        raise InstrumentError("its humidity control stays off")
    elif not abs(held_pct - wanted_pct) <= _ROUNDING_PCT:
        raise InstrumentError(
            f"its humidity set point reads back {held_pct:g}, not {wanted_pct:g} %RH"
        )
