"""The readings that an operator has excluded. They count for nothing, and are shown as such."""

from collections.abc import Sequence
from dataclasses import dataclass

from bench.analysis.records.opening import Opening
from bench.quantities.baselines import changed_from
from bench.quantities.readings import Reading
from bench.store import Connection
from bench.store.campaigns.records import Decision
from bench.store.measured import measurements


@dataclass(frozen=True)
class ExcludedReading:
    reading: Reading
    """Its changes are from the unit's present baseline, like those of the readings beside it."""
    why: str


def excluded_readings(
    connection: Connection, campaign_id: int, decisions: Sequence[Decision]
) -> list[ExcludedReading]:
    """List them in the order in which they were read."""
    reasons = {
        (each.unit, each.characterization): each.why for each in decisions if each.kind == "exclude"
    }
    if not reasons:
        return []
    readings = measurements.set_aside(connection, campaign_id)
    quantities: dict[str, set[str]] = {}
    for reading in readings:
        quantities.setdefault(reading.unit, set()).update(reading.values)
    openings = {
        unit: Opening.load(connection, campaign_id, unit, sorted(names))
        for unit, names in quantities.items()
    }
    return [
        ExcludedReading(
            _against_baseline(reading, openings[reading.unit]),
            reasons.get((reading.unit, reading.characterization), ""),
        )
        for reading in readings
    ]


def _against_baseline(reading: Reading, opening: Opening) -> Reading:
    """Its stored changes may count from a baseline that is gone, such as this very reading."""
    values = {}
    for name, value in reading.values.items():
        read_as = value.origin.name if value.origin.how == "stand-in" else name
        baseline = opening.baseline(read_as or name)
        start = baseline.given if baseline and baseline.given > 0 else None
        values[name] = changed_from(value, start)
    return reading.with_values(values)
