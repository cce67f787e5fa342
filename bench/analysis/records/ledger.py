"""One campaign's readings and decisions in memory, with the changes that someone wants made."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from bench.analysis.records.judging import as_read
from bench.quantities.readings import Reading
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns.records import Characterization, Decision
from bench.store.campaigns.stored import StoredCampaign
from bench.store.campaigns.writes import Batch
from bench.store.measured import measurements, samples
from bench.store.measured.measurements import StoredReading

Key = tuple[int, str]
"""A reading's characterization and unit."""


class Standing(NamedTuple):
    """Whether a unit still works, and whether it is still stressed and measured."""

    status: str = "active"
    in_service: bool = True
    reason: str | None = None
    ended_aging_h: float | None = None


def key_of(reading: Reading) -> Key:
    return reading.characterization, reading.unit


def standings_of(connection: Connection, campaign_id: int) -> dict[str, Standing]:
    """By unit, in the campaign's order."""
    return {
        unit.name: Standing(unit.status, unit.in_service, unit.reason, unit.ended_aging_h)
        for unit in samples.analysed(connection, campaign_id)
    }


@dataclass
class Ledger:
    """Everything from which a campaign's baselines, failures and forecasts follow.

    Typing, importing and deciding all change a ledger, and never the store. `review` then works
    out what follows, and `revise` stores the difference in one short transaction.
    """

    campaign: StoredCampaign
    study: Study
    standings: dict[str, Standing] = field(default_factory=dict)
    stored: dict[Key, StoredReading] = field(default_factory=dict)
    """The rows as they are in the store."""
    readings: dict[Key, Reading] = field(default_factory=dict)
    """The readings as they are to be, before any judging. The excluded ones are among them."""
    decisions: list[Decision] = field(default_factory=list)
    characterizations: list[Characterization] = field(default_factory=list)

    batch: Batch = field(default_factory=Batch)
    """Whatever else is to be stored with them: events, raw data and corrections."""
    columns: dict[str, Any] = field(default_factory=dict)
    """The new values of the campaign's own row."""
    moved: dict[int, int] = field(default_factory=dict)
    """The stored characterizations that get another number."""
    dropped_units: list[str] = field(default_factory=list)

    @classmethod
    def load(
        cls, connection: Connection, campaign: StoredCampaign, study: Study | None = None
    ) -> Self:
        """It is judged by `study`, or else by the stored settings."""
        rows = measurements.on_record(connection, campaign.id)
        stored = {key_of(row.reading): row for row in rows}
        return cls(
            campaign,
            study or Study.from_stored(campaign.settings),
            standings_of(connection, campaign.id),
            stored,
            {key: as_read(row.reading) for key, row in stored.items()},
            Decision.all_of(connection, campaign.id),
            Characterization.all_of(connection, campaign.id),
        )

    @property
    def excluded(self) -> set[Key]:
        exclusions = (each for each in self.decisions if each.kind == "exclude")
        return {(each.characterization or 0, each.unit) for each in exclusions}

    def add_unit(self, name: str) -> None:
        self.standings[name] = Standing()
        self.batch.add_unit(name)

    def drop_unit(self, name: str) -> None:
        del self.standings[name]
        self.dropped_units.append(name)

    def decide(self, decision: Decision) -> None:
        self.decisions.append(decision)
        self.batch.add(decision)

    def undo(self, decision: Decision) -> None:
        self.decisions.remove(decision)
        self.batch.undo(decision)

    def renumber(self, moved: Mapping[int, int]) -> None:
        """Make room for earlier readings. It can be done once, and before any decision."""
        if not moved:
            return
        self.moved = dict(moved)

        def renumbered(reading: Reading) -> Reading:
            number = moved.get(reading.characterization)
            return reading if number is None else reading.as_number(number)

        rows = (row._replace(reading=renumbered(row.reading)) for row in self.stored.values())
        self.stored = {key_of(row.reading): row for row in rows}
        self.readings = {key_of(each): each for each in map(renumbered, self.readings.values())}
        self.characterizations = [
            replace(each, number=moved.get(each.number, each.number))
            for each in self.characterizations
        ]
        self.decisions = [
            replace(each, characterization=moved[each.characterization])
            if each.characterization is not None and each.characterization in moved
            else each
            for each in self.decisions
        ]
