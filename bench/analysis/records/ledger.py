"""One campaign's readings and decisions in memory, with the changes that someone wants made.

`Ledger.load` reads them from the store. Every other method changes only the ledger.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from bench.analysis.records.judging import as_read
from bench.quantities.readings import Reading
from bench.settings.study import Study
from bench.settings.unit_details import UnitDetails, details_in_settings, settings_with_details
from bench.store import Connection
from bench.store.campaigns.records import Characterization, Decision
from bench.store.campaigns.stored import StoredCampaign
from bench.store.campaigns.writes import Batch
from bench.store.measured import excerpts, measurements
from bench.store.measured.erasing import Erasure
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
    """Fetch each unit's stored standing, in the campaign's order of units."""
    return {
        unit.name: Standing(unit.status, unit.in_service, unit.reason, unit.ended_aging_h)
        for unit in excerpts.stored_units(connection, campaign_id)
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
    """The readings as they are in the store."""
    readings: dict[Key, Reading] = field(default_factory=dict)
    """The readings as they are to be, before any judging. The excluded ones are among them."""
    decisions: list[Decision] = field(default_factory=list)
    characterizations: list[Characterization] = field(default_factory=list)

    batch: Batch = field(default_factory=Batch)
    """Whatever else is to be stored with them: events, raw data and corrections."""
    columns: dict[str, Any] = field(default_factory=dict)
    """The new values of the campaign's own row."""
    moved: dict[int, int] = field(default_factory=dict)
    """The new number of each stored characterization that gets another."""
    erasure: Erasure = field(default_factory=Erasure)
    """What is to be deleted, and not just superseded."""

    @classmethod
    def load(
        cls, connection: Connection, campaign: StoredCampaign, study: Study | None = None
    ) -> Self:
        """Read a campaign's ledger from the store.

        It will be judged by `study`, or else by the stored settings. What tables have said of the
        units is kept in either case.
        """
        if study is None:
            study = Study.from_stored(campaign.settings)
        else:
            study = study.with_unit_details(details_in_settings(campaign.settings))
        rows = measurements.on_record(connection, campaign.id)
        stored = {key_of(row.reading): row for row in rows}
        return cls(
            campaign,
            study,
            standings_of(connection, campaign.id),
            stored,
            {key: as_read(row.reading) for key, row in stored.items()},
            Decision.all_of(connection, campaign.id),
            Characterization.all_of(connection, campaign.id),
        )

    @property
    def excluded(self) -> set[Key]:
        """The readings that an operator has excluded."""
        exclusions = (each for each in self.decisions if each.kind == "exclude")
        return {(each.characterization or 0, each.unit) for each in exclusions}

    def add_unit(self, name: str) -> None:
        self.standings[name] = Standing()
        self.batch.add_unit(name)

    def drop_unit(self, *names: str) -> None:
        """Delete units, with all that is stored of them."""
        for name in names:
            del self.standings[name]
        self.erasure.units += names
        self._keep(lambda number, unit: unit in self.standings)

    def drop_characterizations(self, numbers: Collection[int]) -> None:
        """Delete characterizations, with their readings and decisions.

        `renumber` closes the gaps.
        """
        self.erasure.characterizations += numbers
        self.characterizations = [
            each for each in self.characterizations if each.number not in numbers
        ]
        self._keep(lambda number, unit: number not in numbers)

    def set_unit_details(self, details: Mapping[str, UnitDetails]) -> None:
        """Replace what tables have said of the units."""
        if details != self.study.unit_details:
            self.study = self.study.with_unit_details(details)
            self.columns.setdefault("settings", self.campaign.settings)

    def changed_columns(self) -> dict[str, Any]:
        """Give the `columns` as they are to be stored: new settings keep the units' details."""
        if "settings" not in self.columns:
            return self.columns
        details = self.study.unit_details
        kept = {unit: own for unit, own in details.items() if unit in self.standings}
        return self.columns | {"settings": settings_with_details(self.columns["settings"], kept)}

    def decide(self, decision: Decision) -> None:
        """Add a decision, which counts from now on and will be stored."""
        self.decisions.append(decision)
        self.batch.add(decision)

    def undo(self, decision: Decision) -> None:
        """Take back one of the ledger's decisions."""
        self.decisions.remove(decision)
        self.batch.undo(decision)

    def renumber(self, moved: Mapping[int, int]) -> None:
        """Make room for earlier readings, or close gaps. Do it once, and before any decision."""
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
        self.decisions = [_following(each, moved) for each in self.decisions]

    def _keep(self, is_kept: Callable[[int | None, str], bool]) -> None:
        """Keep only the readings and decisions whose characterization and unit pass the test."""
        self.stored = {key: row for key, row in self.stored.items() if is_kept(*key)}
        self.readings = {key: each for key, each in self.readings.items() if is_kept(*key)}
        self.decisions = [
            each for each in self.decisions if is_kept(each.characterization, each.unit)
        ]


def _following(decision: Decision, moved: Mapping[int, int]) -> Decision:
    """Make a decision follow its characterization to a new number."""
    if decision.characterization is None or decision.characterization not in moved:
        return decision
    return replace(decision, characterization=moved[decision.characterization])
