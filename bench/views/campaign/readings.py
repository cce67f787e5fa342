"""The lists of a campaign's readings, in which the excluded ones keep their place."""

from dataclasses import dataclass, replace
from datetime import datetime

from bench.quantities.readings import Reading
from bench.store.measured import excerpts
from bench.views.campaign.view import CampaignView


@dataclass(frozen=True)
class ListedReading:
    reading: Reading
    why_excluded: str | None = None
    """None for one that counts."""


@dataclass(frozen=True)
class ListedCharacterization:
    """`counted` readings count, `poor` of those are doubtful, and `excluded` more do not count."""

    characterization: int
    aging_h: float
    measured_at: datetime | None
    counted: int = 0
    poor: int = 0
    excluded: int = 0


def of_unit(view: CampaignView, unit: str, count: int | None) -> tuple[list[ListedReading], bool]:
    """List a unit's latest `count` readings, newest first, and say whether it may have more."""
    counted = excerpts.latest_readings(view.connection, view.row.id, unit, count)
    listed = [ListedReading(each) for each in counted]
    listed += (ListedReading(each.reading, each.why) for each in view.excluded_of(unit))
    listed.sort(key=lambda each: each.reading.characterization, reverse=True)
    return listed[:count], count is not None and len(listed) >= count


def characterizations(view: CampaignView, first: int) -> list[ListedCharacterization]:
    """List those from number `first` on, newest first."""
    listed = {
        each.characterization: ListedCharacterization(
            each.characterization, each.aging_h, each.measured_at, each.readings, each.poor
        )
        for each in excerpts.latest_characterizations(view.connection, view.row.id, first)
    }
    for reading in (each.reading for each in view.excluded):
        number = reading.characterization
        if number >= first:
            empty = ListedCharacterization(number, reading.aging_h, reading.measured_at)
            line = listed.get(number, empty)
            listed[number] = replace(line, excluded=line.excluded + 1)
    return [listed[number] for number in sorted(listed, reverse=True)]
