"""One stored campaign as a page or a report sees it. Each thing is read once, when first used."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

from bench.analysis.forecasting.stored_bases import stored_bases
from bench.analysis.forecasting.trust import Basis, life_text, rests_on
from bench.analysis.records.opening import chosen_baselines
from bench.life.in_service.health import latest_wear, unit_health
from bench.life.sources.cohorts import Settings, settings_by_unit
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.records import Alert, Decision
from bench.store.campaigns.stored import CampaignStatus, StoredCampaign, StoredUnit
from bench.store.control import alerts, benches, catalog, jobs, steering
from bench.store.measured import excerpts, live_trace
from bench.store.measured.points import ClimatePoint
from bench.views import wording
from bench.views.campaign import groups
from bench.views.campaign.excluded import ExcludedReading, excluded_readings
from bench.views.campaign.hours import OwnHours, own_hours
from bench.views.campaign.limited import LimitedValues
from bench.views.campaign.outcome import LotOutcome, Outcome, outcome_of

_LIVE_FOR = timedelta(minutes=2)
_JUST_NOW = timedelta(seconds=15)


class StatusView:
    """How a campaign stands, as far as its status tells without its settings."""

    def __init__(self, connection: Connection, row: CampaignStatus) -> None:
        self.connection = connection
        self.row = row
        self.name: str = row.name
        self.summary = queries.summary(row)
        self.state: str = self.summary["state"]
        self.tone = wording.tone(self.summary)
        self.live = self.state in queries.LIVE_STATES
        self.ended = self.state in queries.ENDED_STATES
        self.archived = catalog.is_archived(row)

    @property
    def silence(self) -> timedelta | None:
        """How long ago its runner was last heard."""
        alive_at: datetime | None = self.row.alive_at
        return None if alive_at is None else datetime.now(UTC) - alive_at

    @property
    def just_heard(self) -> bool:
        return self.live and (self.silence or timedelta(0)) < _JUST_NOW


class CampaignView(StatusView):
    """A whole campaign, with its settings, units and readings."""

    row: StoredCampaign

    def __init__(self, connection: Connection, row: StoredCampaign) -> None:
        super().__init__(connection, row)

    @property
    def progress(self) -> dict[str, Any]:
        """The engine's progress as it is stored. An imported campaign has none."""
        return self.row.progress or {}

    @cached_property
    def job(self) -> jobs.Job | None:
        """What a service is to do with it."""
        return jobs.named(self.connection, self.name)

    @cached_property
    def has_bench_page(self) -> bool:
        """Whether a service knows its bench. One that only a terminal has used has no page."""
        known = benches.published(self.connection)
        return any(self.row.bench in (notice.stem, notice.name) for notice, _ in known)

    @cached_property
    def pending(self) -> list[str]:
        """What was asked for, and no runner has taken up yet."""
        sent = [] if self.ended else steering.waiting_commands(self.connection, self.row.id)
        amending = ["amendment"] if self.job and self.job.amends and self.job.settings else []
        return [*dict.fromkeys(command.name for command in sent), *amending]

    @cached_property
    def study(self) -> Study:
        return Study.from_stored(self.row.settings)

    @cached_property
    def analysed(self) -> list[StoredUnit]:
        """Its units, each with its status and the number of its last characterization."""
        return excerpts.stored_units(self.connection, self.row.id)

    @cached_property
    def newest(self) -> excerpts.Newest:
        """The ids of its newest event, capture, transient and log of the chamber."""
        return excerpts.newest(self.connection, self.row.id)

    @cached_property
    def climate(self) -> ClimatePoint | None:
        """The chamber's last log, while a runner is there to keep it current."""
        rows = excerpts.recent_climate(self.connection, self.row.id, 1) if self.live else []
        return rows[0] if rows else None

    @cached_property
    def sampled_at(self) -> datetime | None:
        """When the watch last saw the stress, if that is recent and the stress is still on."""
        stressed = self.state == "running" and self.progress.get("counting") == "aging_h"
        at = live_trace.taken_at(self.connection, self.row.id) if stressed else None
        return at if at and datetime.now(UTC) - at < _LIVE_FOR else None

    @cached_property
    def decisions(self) -> list[Decision]:
        return Decision.all_of(self.connection, self.row.id)

    @cached_property
    def excluded(self) -> list[ExcludedReading]:
        return excluded_readings(self.connection, self.row.id, self.decisions)

    def excluded_of(self, unit: str) -> list[ExcludedReading]:
        return [each for each in self.excluded if each.reading.unit == unit]

    @cached_property
    def outcome(self) -> LotOutcome | None:
        """The verdict, if there are limits to judge by. It takes every reading to work out."""
        return outcome_of(self.connection, self.row)

    def outcome_of_unit(self, unit: str) -> Outcome | None:
        return self.outcome.units.get(unit) if self.outcome else None

    @cached_property
    def chosen_baselines(self) -> dict[str, int]:
        return chosen_baselines(self.connection, self.row.id)

    @cached_property
    def undelivered_alerts(self) -> list[Alert]:
        return alerts.undelivered(self.connection, self.row.id)

    @cached_property
    def stamp(self) -> object:
        """A value that differs whenever something made from its readings or forecasts would."""
        return self.row.settings, self.row.revision, self.analysed, self.decisions, self.ended

    @property
    def unit_names(self) -> list[str]:
        return [unit.name for unit in self.analysed]

    @property
    def failed_count(self) -> int:
        """How many units have reached end of life. That is no verdict: see `outcome`."""
        return sum(unit.status == "failed" for unit in self.analysed)

    @property
    def end_of_life_words(self) -> str:
        return wording.reached_end_of_life(self.failed_count, len(self.analysed))

    @property
    def characterizations(self) -> int:
        numbers = (unit.characterization for unit in self.analysed)
        return max((number + 1 for number in numbers if number is not None), default=0)

    @property
    def share_done(self) -> float | None:
        """The share of the planned hours, rests included, that have passed."""
        planned_h = (self.row.planned_aging_h or 0) + (self.row.planned_rest_h or 0)
        return min((self.row.aging_h + self.row.rest_h) / planned_h, 1) if planned_h else None

    @property
    def can_reopen(self) -> bool:
        """Whether it has ended short of its plan, and has a unit left to go on with."""
        left = any(unit.status == "active" for unit in self.analysed)
        short = (self.share_done or 0.0) < 1 - 1e-6
        return self.state == "stopped" or (self.state == "finished" and short and left)

    @property
    def now(self) -> datetime:
        """The time on the bench's clock, which in a simulation runs ahead of ours."""
        return (self.row.simulated and self.row.heartbeat_at) or datetime.now(UTC)

    def until(self, at: datetime) -> timedelta:
        return max(at - self.now, timedelta(0))

    @property
    def calendar_origin(self) -> datetime | None:
        """The date from which aging hours count, while the stress is to go on without a rest."""
        row: Any = self.row
        resting_ahead = (row.planned_rest_h or 0) > row.rest_h + 1e-3
        if not self.live or row.expected_end_at is None or resting_ahead:
            return None
        origin: datetime = row.heartbeat_at - timedelta(hours=row.aging_h)
        return origin.replace(minute=0, second=0, microsecond=0)

    @cached_property
    def units(self) -> list[dict[str, Any]]:
        """`queries.unit_summaries`, with what the pages derive from each."""
        summaries = queries.unit_summaries(self.connection, self.row)
        return [
            unit
            | {"ended_h": row.ended_aging_h, "in_service": row.in_service}
            | self._derived(unit)
            for unit, row in zip(summaries, self.analysed, strict=False)
        ]

    @property
    def newest_reading_h(self) -> float | None:
        ages_h = (unit["aging_h"] for unit in self.units if unit["aging_h"] is not None)
        return max(ages_h, default=None)

    @property
    def longest_life_h(self) -> float:
        """A common scale for the remaining lives. An open or vast interval runs off its end."""
        ahead = (unit for unit in self.units if unit["end_h"] is not None)
        ends = (min(unit["rul_high_h"] or math.inf, 2 * unit["rul_h"]) for unit in ahead)
        return float(max(ends, default=0.0))

    def loss_words(self, loss_pct: float | None) -> str:
        """A loss of capacitance, never rounded onto the limit at which a unit fails."""
        return wording.fixed(loss_pct, 2, limits=[self.study.end_of_life.capacitance_loss_pct])

    def rise_words(self, rise_pct: float | None) -> str:
        """A rise of ESR, never rounded onto the limit at which a unit fails."""
        return wording.fixed(rise_pct, 1, limits=[self.study.end_of_life.esr_increase_pct])

    def unit(self, name: str) -> dict[str, Any]:
        return self.units[self.unit_names.index(name)]

    @cached_property
    def limited(self) -> LimitedValues:
        return LimitedValues(self.connection, self.row.id, self.study)

    @cached_property
    def _wear(self) -> dict[str, dict[str, float]]:
        return latest_wear(self.connection, self.row.id, self.study.life_limits())

    @property
    def own_hours(self) -> list[OwnHours]:
        return own_hours(self.row)

    @property
    def ratings(self) -> str:
        return groups.ratings(self.study)

    @cached_property
    def colouring(self) -> dict[str, str]:
        """By unit, the group in whose colour it is drawn. Empty if each has its own."""
        return groups.colouring(self.study, self.unit_names)

    @cached_property
    def series(self) -> dict[str, int]:
        """The number of each colour in the plots, by the name of its group or else of its unit."""
        names = dict.fromkeys(self.colouring.values()) or self.unit_names
        return {name: number for number, name in enumerate(names)}

    def series_of(self, unit: str) -> int:
        return self.series[self.colouring.get(unit, unit)]

    @property
    def units_by_colour(self) -> list[dict[str, Any]]:
        """Each group's units together, even if a table had them in turn."""
        return sorted(self.units, key=lambda unit: self.series_of(unit["unit"]))

    @cached_property
    def told_apart_by(self) -> dict[str, str]:
        """By unit, what its table says of it. Empty if that is the same for all."""
        told = {unit: self.study.details_of(unit).describe() for unit in self.unit_names}
        return told if len(set(told.values())) > 1 else {}

    @property
    def group_words(self) -> dict[str, str]:
        """By group, what sets it apart. Empty if nothing does."""
        columns = groups.differences(self.study).values()
        names = (group.name for group in self.study.groups if columns)
        return {name: ", ".join(texts[name] for texts in columns) for name in names}

    @property
    def failures_by_group(self) -> str:
        """The units at end of life in each group, such as "0 of 8 in 10 V; 8 of 8 in 12 V"."""
        failed = {unit.name for unit in self.analysed if unit.status == "failed"}
        return "; ".join(
            f"{len(failed.intersection(group.units))} of {len(group.units)} in {group.name}"
            for group in self.study.groups
        )

    def forecasts_rest_on(self, unit: str | None = None) -> str:
        """Say how far the forecasts can be trusted: those of all units, or that of one."""
        return rests_on([basis for name, basis in self._bases.items() if unit in (None, name)])

    @cached_property
    def _bases(self) -> dict[str, Basis]:
        return stored_bases(self.connection, self.row)

    @cached_property
    def _settings_of(self) -> Mapping[str, Settings]:
        return settings_by_unit(self.row.settings)

    def _derived(self, unit: dict[str, Any]) -> dict[str, Any]:
        name = unit["unit"]
        derived = {
            "health": unit_health(self._settings_of[name], unit, self._wear.get(name, {})),
            "share": self.limited.share_used(name),
            "limit_noun": self.limited.noun_of(unit["limited_by"]),
        }
        if unit["status"] == "active" and unit["rul_h"] is not None:
            return derived | self._forecast(unit)
        return derived | dict.fromkeys(("end_h", "end_at", "life_text", "end_text", "is_slight"))

    def _forecast(self, unit: dict[str, Any]) -> dict[str, Any]:
        """Put a unit's forecast into words. One that rests on little gets a range, and no date."""
        basis = self._bases.get(unit["unit"])
        is_slight = bool(basis and basis.is_slight and unit["rul_low_h"] is not None)
        age_h = unit["aging_h"] or 0.0
        range_h = (unit["rul_low_h"], unit["rul_high_h"])
        first_h, last_h = (None if hours is None else age_h + hours for hours in range_h)
        end_h = age_h + unit["rul_h"]
        end_text = f"about {wording.fixed(end_h, 0)} h"
        if is_slight:
            end_text = life_text(end_h, first_h, last_h, basis)
        return {
            "end_h": end_h,
            "end_at": None if is_slight else self._date_of(unit["unit"], end_h),
            "life_text": life_text(unit["rul_h"], *range_h, basis),
            "end_text": end_text,
            "is_slight": is_slight,
        }

    def _date_of(self, unit: str, own_h: float) -> datetime | None:
        """When the unit will have had so many hours, if the plan lasts until then."""
        origin = self.calendar_origin
        campaign_h = own_h + self.progress.get("missed_h", {}).get(unit, 0.0)
        if origin is None or campaign_h > self.row.planned_aging_h:
            return None
        return origin + timedelta(hours=round(campaign_h))
