"""A campaign and its units as the store gives them back. `db/schema.py` describes the columns."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from bench.store.db import schema
from bench.store.db.rows import columns_for


@dataclass(frozen=True)
class CampaignStatus:
    """Which campaign this is and how far it has come. It is cheap to read for many at once."""

    id: int
    uid: str
    name: str
    bench: str | None
    simulated: bool
    software_version: str
    created_at: datetime
    revision: int
    runner: str | None
    """The process that holds the campaign, as `db/runners.py` names it."""
    state: str
    activity: str | None
    alarm: str | None
    prompt: str | None
    phase: int | None
    aging_h: float
    rest_h: float
    planned_aging_h: float | None
    planned_rest_h: float | None
    next_characterization_at: datetime | None
    expected_end_at: datetime | None
    heartbeat_at: datetime | None
    alive_at: datetime | None
    archived_at: datetime | None


@dataclass(frozen=True)
class StoredCampaign(CampaignStatus):
    """A campaign's whole row: its status, its settings, and the progress that a runner resumes."""

    settings: dict[str, Any]
    bench_settings: dict[str, Any] | None
    instruments: dict[str, str] | None
    progress: dict[str, Any] | None

    @property
    def stated_h(self) -> float:
        """The aging hours that nothing measured. They rest on an operator's or a source's word."""
        return round(float((self.progress or {}).get("stated_h", 0.0)), 6)

    @property
    def has_manual_analyzer(self) -> bool:
        analyzer = (self.bench_settings or {}).get("analyzer") or {}
        return bool(analyzer.get("driver") == "manual")

    @property
    def awaited_units(self) -> list[str]:
        """The units that the operator is being asked to read on a manual analyzer."""
        progress = self.progress or {}
        is_open = progress.get("typing") == progress.get("characterizations", 0) - 1
        if not is_open:
            return []
        return list(progress.get("pending") or ())

    def row(self) -> dict[str, Any]:
        """Give the values with which to insert the campaign into a store."""
        # A None would be stored as JSON's null in a JSON column, so those are left out.
        return {name: value for name, value in vars(self).items() if value is not None}


CAMPAIGNS = sa.select(*columns_for(StoredCampaign, schema.campaigns))


@dataclass(frozen=True)
class StoredUnit:
    """A unit's status, with pointers to its latest results.

    It changes whenever the unit's readings, forecasts or status do, so it can serve as a cache's
    key.
    """

    name: str
    status: str
    in_service: bool
    ended_aging_h: float | None
    reason: str | None
    characterization: int | None
    """The number of the last characterization in which the unit was read."""
    reading: int | None
    """The id of its latest reading."""
    forecast: int | None
    """The id of its latest forecast."""
