"""Tells when, and by whom, the units were read by hand.

A sitting is not stored as such. It is worked out from the origins of the typed values.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from bench.quantities.readings import Origin, Reading
from bench.settings.doubts import today
from bench.settings.study import Study


@dataclass(frozen=True, order=True)
class Sitting:
    """One person's readings at one age, on one day."""

    aging_h: float
    on: date
    by: str = ""

    @property
    def origin(self) -> Origin:
        return Origin.typed(self.by, self.on)


def sittings(readings: Iterable[Reading]) -> list[Sitting]:
    """List the sittings in which these readings were typed, by age and then by date."""
    found = {
        (reading.aging_h, origin.place, origin.name)
        for reading in readings
        for origin in (reading.defect_origin, *(each.origin for each in reading.values.values()))
        if origin.how == "typed"
    }
    return sorted(Sitting(hours, date.fromisoformat(on), by) for hours, on, by in found)


def usual_sitting(study: Study, aging_h: float, readings_then: Iterable[Reading]) -> Sitting:
    """Give the sitting to offer: the last at that age, or else today's by the test's operator."""
    earlier = sittings(readings_then)
    if earlier:
        return earlier[-1]
    return Sitting(aging_h, today(), study.report.operator)
