"""Begins or amends a test that has no bench, and whose readings are typed in.

A `Plan` holds such a test's settings and units. `begin` writes it to the store, all or nothing. The
test is stored with the state "imported", like one that came from files.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.amending import Author, complete, refuse_undoing
from bench.analysis.records.ledger import Ledger
from bench.analysis.records.review import Review, review
from bench.analysis.records.revision import revise
from bench.errors import InputError
from bench.settings import doubts
from bench.settings.campaign import Campaign, campaign_from
from bench.settings.differences import differences
from bench.settings.loading import validate
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.records import Event
from bench.store.campaigns.stored import StoredCampaign
from bench.store.campaigns.writes import new_campaign
from bench.store.db.database import Database, open_database
from bench.store.measured import excerpts, revising

_JUDGE_NO_WEAR = (
    "description",
    "acceptance",
    "report",
    "equipment",
    "serial_numbers",
    "groups",
    "confirmed",
    "quantities",
)
"""The settings that can be amended without making the forecasts again."""


@dataclass(frozen=True)
class Plan:
    """The set-up of a test by hand: its settings and its units."""

    study: Study
    units: Sequence[str]
    place: Path
    """What messages call the source of the settings."""

    @classmethod
    def of(cls, table: Mapping[str, Any], place: Path) -> "Plan":
        """Check a campaign file's contents, which here need no schedule, and make its plan."""
        campaign: Campaign = campaign_from(with_schedule(table), place)
        settings = campaign.model_dump(mode="json", include=set(Study.model_fields))
        return cls(validate(Study, settings, place), campaign.units, place)

    @property
    def settings(self) -> dict[str, Any]:
        """The plan in the form in which `settings_of` gives a stored test's."""
        return self.study.model_dump(mode="json") | {"units": list(self.units)}


def with_schedule(table: Mapping[str, Any]) -> dict[str, Any]:
    """Complete the settings of a test by hand, so that they can be checked as a campaign's."""
    return {"schedule": {"at_h": [0]}, **table}


def settings_of(connection: Connection, campaign: StoredCampaign) -> dict[str, Any]:
    """Fetch a stored test's settings, with its units."""
    units = [unit.name for unit in excerpts.stored_units(connection, campaign.id)]
    return complete(campaign.settings | {"units": units})


def own_campaign(connection: Connection, name: str) -> StoredCampaign:
    """Fetch the named test by hand. Raises InputError if it is a bench's campaign."""
    row = queries.find_campaign(connection, name)
    if row.state != "imported":
        raise InputError(f"{row.name} is a bench's own campaign. Type under another name.")
    return row


def is_on_a_bench(db: str | None, name: str) -> bool:
    """Say whether that store exists, and holds a bench's campaign of this name."""
    with suppress(InputError), open_database(db) as database, database.read() as connection:
        row = queries.campaign_named(connection, name)
        return row is not None and row.state != "imported"
    return False


def begin(database: Database, plan: Plan, amended_by: Author | None = None) -> str | None:
    """Store the test, and say what was done; None if it is stored just so already.

    A stored test may differ from the plan only if that is an amendment by someone.
    """
    return revise(database, lambda connection: draft(connection, plan, amended_by))


def draft(
    connection: Connection, plan: Plan, amended_by: Author | None = None
) -> tuple[Review | None, str | None]:
    """Work out what `begin` would store, for a caller that has more to check in one revision."""
    if queries.campaign_named(connection, plan.study.name) is None:
        return _new_test(plan)
    row = own_campaign(connection, plan.study.name)
    stored = settings_of(connection, row)
    # The units keep their order, in whichever order the plan lists them.
    kept = [unit for unit in stored["units"] if unit in plan.units]
    added = [unit for unit in plan.units if unit not in stored["units"]]
    wanted = plan.settings | {"units": [*kept, *added]}
    changed = differences(stored, wanted)
    if not changed:
        return None, None
    lines = [f"{key}: {change}" for key, change in changed.items()]
    if amended_by is None:
        raise InputError(
            f"{plan.place}: differs from the stored test {row.name!r}:\n  "
            + "\n  ".join(lines)
            + "\nUndo the changes, or adopt them on purpose with --amend."
        )
    refuse_undoing(connection, row, wanted, stored, amended_by)
    doubts.question(plan.study, row.settings, plan.place)
    if any(key.startswith("fit.") for key in changed):
        raise InputError(f"{plan.place}: fit: only `capbench recompute` can change it")

    ledger = _amended(connection, row, plan)
    message = f"Amended: {'; '.join(lines)}"
    detail: dict[str, Any] = {"before": stored, "source": amended_by.source}
    ledger.batch.add(Event.of_operator(row.aging_h, "amended", message, **detail))
    outcome = review(ledger)
    outcome.forecast(connection, 0 if _outdates_forecasts(ledger, changed) else None)
    outcome.log(connection)
    return outcome, message


def _outdates_forecasts(amended: Ledger, changed_keys: Iterable[str]) -> bool:
    """Say whether an amendment bears on how wear is judged, so that no forecast holds."""
    if not all(key.startswith(_JUDGE_NO_WEAR) for key in changed_keys):
        return True
    before = Study.from_stored(amended.campaign.settings)
    return amended.study.life_limits() != before.life_limits()


def _new_test(plan: Plan) -> tuple[Review, str]:
    study = plan.study
    doubts.question(study, None, plan.place, plan.units)
    settings = study.model_dump(mode="json")
    campaign = new_campaign(settings, state="imported", planned_aging_h=study.planned_aging_h)
    ledger = Ledger(campaign, study)
    for unit in plan.units:
        ledger.add_unit(unit)
    ledger.batch.add(Event.of_operator(0.0, "started", "Begun as a test by hand"))
    return review(ledger), f"{study.name} is begun, with the units {', '.join(plan.units)}."


def _amended(connection: Connection, row: StoredCampaign, plan: Plan) -> Ledger:
    """Give the test's ledger under the new plan. Whatever has been measured must stay as it is."""
    study = plan.study
    ledger = Ledger.load(connection, row, study)
    ledger.columns |= {
        "settings": study.model_dump(mode="json"),
        "revision": row.revision + 1,
        "planned_aging_h": study.planned_aging_h,
    }
    held = {name for reading in ledger.readings.values() for name in reading.values}
    units_now = {each.name: each.unit for each in study.quantities}
    for each in Study.from_stored(row.settings).quantities:
        if each.name in held and units_now.get(each.name) != each.unit:
            raise InputError(
                f"{plan.place}: quantities: {each.name} has values, so it must stay, "
                f"with the unit {each.unit!r}"
            )
    dropped = [unit for unit in ledger.standings if unit not in plan.units]
    for unit in dropped:
        if revising.was_measured(connection, row.id, unit):
            raise InputError(f"{plan.place}: units: {unit} has been read, so it must stay")
        ledger.drop_unit(unit)
    for unit in plan.units:
        if unit not in ledger.standings:
            ledger.add_unit(unit)
    return ledger
