"""Finds the reading that a typed value belongs to: in a test by hand, or in a bench's campaign.

`place_of` picks one of three classes by the kind of campaign. Each has `held`, which gives a unit's
reading at the age, and `put_back`, which puts edited readings into the ledger. Only `age_meant`
reads the store, and nothing here writes to it.
"""

from collections.abc import Iterable, Sequence

from bench.analysis.records.ledger import Ledger, key_of
from bench.errors import InputError
from bench.importing.editing import blank, is_empty
from bench.importing.timeline import Timeline
from bench.quantities.readings import Reading, entered_quantities
from bench.settings.by_eye import curves_by_eye
from bench.store import Connection
from bench.store.campaigns.records import Characterization
from bench.store.campaigns.stored import StoredCampaign
from bench.store.measured import measurements

# A bench's ages are seldom round, and pages show them rounded.
_NEAR_H = 0.5
_NEAR_SHARE = 0.002
_AGES_NAMED = 8
_MOST_AGES = 1_000_000


def age_meant(connection: Connection, campaign: StoredCampaign, typed_h: float) -> float:
    """Find the age of the readings that typed hours name, or raise InputError.

    On a bench it is the nearest age at which anything was read. Units whose source was out for a
    time have been read at hours of their own.
    """
    if campaign.state == "imported":
        return typed_h
    begun_h = {each.aging_h for each in Characterization.all_of(connection, campaign.id)}
    ages_h = sorted(begun_h.union(measurements.ages_read(connection, campaign.id, _MOST_AGES)))
    if not ages_h:
        raise InputError(f"{campaign.name} has no characterization yet to add values to.")
    by_distance = sorted(ages_h, key=lambda hours: abs(hours - typed_h))
    if abs(by_distance[0] - typed_h) > max(_NEAR_H, _NEAR_SHARE * typed_h):
        nearest = ", ".join(f"{hours:g}" for hours in sorted(by_distance[:_AGES_NAMED]))
        raise InputError(
            f"{campaign.name} has no characterization at {typed_h:g} h. "
            f"The nearest are at {nearest} h."
        )
    return by_distance[0]


def taking_entries(at_one_age: Iterable[Reading]) -> dict[str, Reading]:
    """Choose each unit's reading that typed values go to.

    A bench reads a unit again at one age after a rest, or to confirm a result. The values go after
    the last rest: to the reading that has typed values already, or else to the last good one.
    """

    def rank(reading: Reading) -> tuple[float, bool, bool, int]:
        is_typed = bool(entered_quantities([reading])) or reading.defect_origin.how == "typed"
        return reading.rest_h, is_typed, reading.quality == "good", reading.characterization

    return {reading.unit: reading for reading in sorted(at_one_age, key=rank)}


def shown_for_entry(campaign: StoredCampaign, at_one_age: Sequence[Reading]) -> list[Reading]:
    """Pick the readings whose values a form or a prompt offers. A unit's last one counts."""
    if campaign.state == "imported":
        return list(at_one_age)
    if campaign.has_manual_analyzer:
        latest = {each.unit: each for each in sorted(at_one_age, key=key_of)}
        return [each for each in latest.values() if not _is_to_be_read_anew(campaign, each)]
    return list(taking_entries(at_one_age).values())


def _is_to_be_read_anew(campaign: StoredCampaign, reading: Reading) -> bool:
    """Say whether the bench waits for another reading of this unit at the same age."""
    progress = campaign.progress or {}
    if reading.unit not in campaign.awaited_units or reading.characterization == progress["typing"]:
        return False
    return bool(reading.aging_h == round(progress["characterized_aging_h"], 6))


class ByHand:
    """A test with no bench, where a value at a new age begins a new reading."""

    def __init__(self, ledger: Ledger, aging_h: float) -> None:
        self._timeline = Timeline(ledger)
        self._hours = aging_h

    def held(self, unit: str) -> Reading:
        """Give the unit's reading at this age, which is the last of any repeats, or a blank one."""
        known = self._timeline.of_unit(unit)
        slots = [slot for slot in known if slot[0] == self._hours]
        if slots:
            return known[max(slots)]
        return blank(unit, self._hours)

    def put_back(self, readings: Iterable[Reading]) -> None:
        for reading in readings:
            known = self._timeline.of_unit(reading.unit)
            slot = max((slot for slot in known if slot[0] == self._hours), default=(self._hours, 0))
            known[slot] = reading
            if is_empty(reading):
                del known[slot]
        self._timeline.settle()


class OnBench:
    """A bench's campaign, where a value joins a reading that the bench has taken."""

    def __init__(self, ledger: Ledger, aging_h: float) -> None:
        self._ledger = ledger
        self._hours = aging_h
        excluded = ledger.excluded
        then = [row.reading for row in ledger.stored.values() if row.reading.aging_h == aging_h]
        counting = (each for each in then if key_of(each) not in excluded)
        self._judged = taking_entries(then) | taking_entries(counting)

    def held(self, unit: str) -> Reading:
        """Give the unit's reading at this age, or raise InputError if the bench has none."""
        if unit not in self._judged:
            raise InputError(
                f"The bench has no reading of {unit} at {self._hours:g} h to add values to. "
                + self._advice(unit)
            )
        return self._ledger.readings[key_of(self._judged[unit])]

    def _advice(self, unit: str) -> str:
        ledger = self._ledger
        numbers = [each.number for each in ledger.characterizations if each.aging_h == self._hours]
        for number in numbers:
            if own := ledger.readings.get((number, unit)):
                return f"It has missed some of the stress, and was read at {own.aging_h:g} h then."
        return "If it is still measuring, type them when it is done."

    def put_back(self, readings: Iterable[Reading]) -> None:
        self._ledger.readings |= {key_of(reading): reading for reading in readings}


class OnManualAnalyzer:
    """A bench's campaign whose readings are all typed, in the characterizations that it begins."""

    def __init__(self, ledger: Ledger, aging_h: float) -> None:
        self._ledger = ledger
        self._hours = aging_h
        invited = (ledger.campaign.progress or {}).get("typing")
        then = [each for each in ledger.characterizations if each.aging_h == aging_h]
        ready = [each for each in then if invited is not None and each.number <= invited]
        if not ready:
            raise InputError(
                f"The units are not ready to be read at {aging_h:g} h. The bench asks for the "
                "values once they are cool and discharged."
            )
        self._latest = max(ready, key=lambda each: each.number)

    def held(self, unit: str) -> Reading:
        """Give the unit's reading at this age, or a blank one at the unit's own hours."""
        campaign = self._ledger.campaign
        own = [each for each in self._ledger.readings.values() if each.unit == unit]
        number = self._latest.number
        then = [
            each for each in own if each.aging_h == self._hours or each.characterization == number
        ]
        if shown := shown_for_entry(campaign, then):
            return shown[0]
        missed_h = (campaign.progress or {}).get("missed_h", {}).get(unit, 0.0)
        aging_h = round(max(self._hours - missed_h, 0.0), 6)
        curves = curves_by_eye(self._ledger.study)
        detail = {"problems": [], "read_as": {name: each.name for name, each in curves.items()}}
        return Reading(unit, number, aging_h, self._latest.rest_h, None, "good", detail=detail)

    def put_back(self, readings: Iterable[Reading]) -> None:
        for reading in readings:
            self._ledger.readings[key_of(reading)] = reading
            if is_empty(reading):
                del self._ledger.readings[key_of(reading)]


def place_of(ledger: Ledger, aging_h: float) -> ByHand | OnBench | OnManualAnalyzer:
    """Give the place in this campaign for values that are typed at this age."""
    if ledger.campaign.state == "imported":
        return ByHand(ledger, aging_h)
    if ledger.campaign.has_manual_analyzer:
        return OnManualAnalyzer(ledger, aging_h)
    return OnBench(ledger, aging_h)
