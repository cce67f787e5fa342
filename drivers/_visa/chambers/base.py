"""What the drivers of the ESPEC and the Weiss chambers do alike.

Both hold a request against the limits that the chamber reports before they write a set point.
The commands are the subclasses' own: this file only closes the link.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from drivers import _humidity
from drivers._visa.link import Link, VisaOptions
from drivers.context import Context
from drivers.errors import raise_first_problem
from drivers.protocols import Demand

ROUNDING_C = 0.06
"""How far a set point that was sent with one decimal may read back from the wanted one."""
NO_HUMIDITY_FITTED = "it has no humidity fitted. Use another chamber"
SHOWS_AN_ALARM = "the chamber shows an alarm. See its panel"


class VisaChamber(ABC):
    """The base of a driver that meets the protocols `Chamber`, `Humidifying` and `Limited`."""

    def __init__(self, options: VisaOptions, context: Context, line_ending: str) -> None:
        self._options = options
        self._clock = context.clock
        self._link = Link(options, context.timeout_s, line_ending)

    @abstractmethod
    def _beyond_limits(self, temperatures_c: Sequence[float]) -> Iterator[str]:
        """Ask the chamber for its limits, and name each temperature outside them."""

    @abstractmethod
    def _beyond_humidity_limits(self, humidities_pct: Sequence[float]) -> Iterator[str]:
        """Name each humidity that the chamber cannot hold, or say that it can hold none."""

    @abstractmethod
    def _start_humidity(self, humidity_pct: float) -> None:
        """Hold this humidity, read that back, and note it in `asked_to_humidify`."""

    @abstractmethod
    def _end_humidity(self) -> None:
        """Switch the humidity control off if it is on, and read that back."""

    def close(self) -> None:
        self._link.close()

    def set_humidity(self, humidity_pct: float | None) -> None:
        if humidity_pct is None:
            self._end_humidity()
            return
        raise_first_problem(self._beyond_humidity_limits([humidity_pct]))
        self._start_humidity(humidity_pct)

    def objections(self, demand: Demand) -> Iterator[str]:
        yield from self._beyond_limits(demand.temperatures_c)
        if demand.humidities_pct:
            yield from self._beyond_humidity_limits(demand.humidities_pct)

    def _was_asked_to_humidify(self) -> bool:
        return self._options in _humidity.asked_to_humidify


def number_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
