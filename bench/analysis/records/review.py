"""Derives baselines, failures and forecasts from the readings, the settings and the decisions.

A runner, an import, an entry, an operator's decision and `recompute` all come through here.
`review` judges a ledger and gives a `Review`. The caller may then add its `forecast` and its `log`,
which read the store. Only `Review.store` writes, and only the rows that differ.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from bench.analysis.forecasting.forecasts import Finding, assess_lot
from bench.analysis.forecasting.lots import sampled_numbers, stored_history
from bench.analysis.forecasting.tracks import Lot
from bench.analysis.records import judging
from bench.analysis.records.judging import Failure, Judgement
from bench.analysis.records.ledger import Key, Ledger, Standing, key_of
from bench.quantities.baselines import with_changes, without_changes
from bench.quantities.limits import Limit
from bench.quantities.readings import Reading, by_characterization
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.records import Decision, Event, Forecast
from bench.store.campaigns.writes import insert_campaign, update_campaign
from bench.store.measured import revising

# A forecast takes milliseconds and a fit of the lot more, and someone is waiting.
MOST_FORECASTS = 1000
MOST_ROUNDS = 200

Track = Callable[[Sequence[Any], str], Iterable[Any]]
"""Shows the progress of a loop, under a caption."""


def untracked(items: Sequence[Any], what: str) -> Iterable[Any]:
    """A `Track` that shows nothing."""
    return items


@dataclass
class Review:
    """What follows from a ledger. It is worked out by reading alone; `store` then writes it."""

    ledger: Ledger
    readings: list[Reading]
    """All the readings that count, judged and in order."""
    standings: dict[str, Standing]
    first: int | None = None
    """The characterization from which the forecasts are replaced."""
    forecasts: list[Forecast] = field(default_factory=list)
    findings: list[tuple[float, Finding]] = field(default_factory=list)
    unforecast: int = 0
    """How many readings got no forecast of their own, to save time."""

    _new: list[Reading] = field(default_factory=list, init=False)
    _new_but_excluded: list[Reading] = field(default_factory=list, init=False)
    _superseded: list[Key] = field(default_factory=list, init=False)
    _to_set_aside: list[Key] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        """Find the difference from what is stored."""
        ledger = self.ledger
        kept = set()
        for reading in self.readings:
            key = key_of(reading)
            row = ledger.stored.get(key)
            if row and not row.is_set_aside and row.reading == reading:
                kept.add(key)
            else:
                self._new.append(reading)
        for key in sorted(ledger.excluded & ledger.readings.keys()):
            row = ledger.stored.get(key)
            if row is None or judging.as_read(row.reading) != ledger.readings[key]:
                self._new_but_excluded.append(without_changes(ledger.readings[key]))
                continue
            kept.add(key)
            if not row.is_set_aside:
                self._to_set_aside.append(key)
        self._superseded = [key for key in ledger.stored if key not in kept]

    @property
    def changes(self) -> list[tuple[float, Finding]]:
        """The failures that are new, and those that no longer hold; each with its hours."""
        found = []
        for unit, standing in self.standings.items():
            old = self.ledger.standings[unit]
            if (standing.status, standing.ended_aging_h) == (old.status, old.ended_aging_h):
                continue
            if old.status == "failed":
                message = f"With what is known now, {unit} did not fail at {old.ended_aging_h:g} h"
                revised = Finding("info", "failure_revised", message, unit)
                found.append((old.ended_aging_h or 0.0, revised))
            if standing.status == "failed":
                message = f"{unit} has failed: {standing.reason}"
                failed = Finding("warning", "unit_failed", message, unit)
                found.append((standing.ended_aging_h or 0.0, failed))
        return found

    def forecast(
        self,
        connection: Connection,
        first: int | None = None,
        track: Track = untracked,
        *,
        thinned: bool = True,
    ) -> None:
        """Forecast from the first reading that has changed, or from `first` if that is earlier."""
        campaign = self.ledger.campaign
        study = self.ledger.study
        self.first = self._first_affected(first)
        if self.first is None:
            return
        progress = campaign.progress or {}
        # The runner concludes the characterization that is under way.
        end = math.inf if progress.get("pending") is None else progress["characterizations"] - 1
        due = [each for each in self.readings if self.first <= each.characterization < end]
        rounds = list(by_characterization(due).values())
        lot = Lot.of_study(self.readings, study)
        history = stored_history(connection, study)
        self.unforecast = len(due)
        for taken in track(_thinned(rounds) if thinned else rounds, "Forecasting"):
            number = taken[-1].characterization
            known = lot.until(number)
            if campaign.state != "imported" and taken[0].characterization == number:
                known = known.only(sampled_numbers(connection, campaign.id, study, number))
            self._forecast_round(taken, known, history)

    def log(self, connection: Connection) -> None:
        """Add to the event log what is new. A runner does that by itself, with alerts."""
        events = Event.all_of(connection, self.ledger.campaign.id) if self.findings else []
        told = {(each.aging_h, each.kind, each.unit, each.message) for each in events}
        untold = [
            (hours, each)
            for hours, each in self.findings
            if (hours, each.kind, each.unit, each.message) not in told
        ]
        now = datetime.now(UTC)
        for hours, each in sorted([*untold, *self.changes], key=lambda pair: pair[0]):
            self.ledger.batch.add(Event(now, hours, each.level, each.kind, each.message, each.unit))

    def make_ready(self) -> None:
        """Turn all the changes into rows. Call it once, before the store is locked."""
        batch = self.ledger.batch
        for reading in self._new_but_excluded:
            batch.add_excluded(reading)
        batch.add(*self._new, *self.forecasts)
        changed = {
            unit: standing._asdict()
            for unit, standing in self.standings.items()
            if standing != self.ledger.standings[unit]
        }
        batch.update_units(changed)
        batch.make_ready()

    def store(self, connection: Connection) -> None:
        """Write the changes, within a transaction that holds the campaign's lock."""
        ledger = self.ledger
        campaign_id = ledger.campaign.id or insert_campaign(connection, ledger.campaign)
        ledger.erasure.apply(connection, campaign_id)
        if ledger.erasure.whole_campaign:
            return
        revising.renumber(connection, campaign_id, ledger.moved)
        revising.set_aside(connection, [ledger.stored[key].id for key in self._to_set_aside])
        revising.supersede_readings(connection, [ledger.stored[key].id for key in self._superseded])
        if self.first is not None:
            revising.supersede_forecasts(connection, campaign_id, self.first)
        ledger.batch.apply(connection, campaign_id)
        if ledger.columns:
            update_campaign(connection, campaign_id, ledger.changed_columns())

    def _first_affected(self, first: int | None) -> int | None:
        """Find the first characterization whose forecasts no longer hold, if any."""
        numbers = [each.characterization for each in self._new[:1]]
        numbers += (number for number, _ in (*self._superseded, *self._to_set_aside))
        # A stored forecast may point at characterizations by number, so one that moved is redone.
        numbers += self.ledger.moved.values()
        numbers += self.ledger.erasure.characterizations
        if first is not None:
            numbers.append(first)
        return min(numbers, default=None)

    def _forecast_round(self, taken: Sequence[Reading], known: Lot, history: Sequence[Lot]) -> None:
        """Forecast from the last reading of each unit among those `taken`."""
        newest = {reading.unit: reading for reading in taken}
        last_h = taken[-1].aging_h
        self.unforecast -= len(newest)
        try:
            assessment = assess_lot(list(newest.values()), known, history, self.ledger.study)
        except Exception as error:  # the readings are worth keeping without it
            message = f"The forecast at {last_h:g} h failed: {error}"
            self.findings.append((last_h, Finding("warning", "forecast_failed", message)))
            return
        self.forecasts += assessment.forecasts
        for each in assessment.findings:
            hours = newest[each.unit].aging_h if each.unit in newest else last_h
            self.findings.append((hours, each))


def review(ledger: Ledger, *, ended: bool = False) -> Review:
    """Judge a ledger, and find how the result differs from what is stored.

    `ended` says that no further reading will come, where the stored state does not say so yet.
    """
    judgement = judgement_of(ledger, ended=ended)
    return Review(ledger, judgement.readings, standings_from(judgement, ledger))


def standings_from(judgement: Judgement, ledger: Ledger) -> dict[str, Standing]:
    """Work out each unit's standing, from its failures and the decisions about it."""
    decisions: dict[str, list[Decision]] = {}
    for each in ledger.decisions:
        decisions.setdefault(each.unit, []).append(each)
    standings = {}
    for unit in ledger.standings:
        failures = judgement.failures.get(unit, [])
        standing = _standing(failures, decisions.get(unit, []), ledger.study)
        if ledger.campaign.state == "imported":  # it has no service to be in or out of
            standing = standing._replace(in_service=True)
        standings[unit] = standing
    return standings


def judgement_of(ledger: Ledger, *, ended: bool = False) -> Judgement:
    """Give the readings that count their changes, and judge them by the ledger's study."""
    excluded = ledger.excluded
    chosen = _characterizations(ledger.decisions, "baseline")
    by_unit: dict[str, list[Reading]] = {unit: [] for unit in ledger.standings}
    for key, reading in ledger.readings.items():
        if key not in excluded:
            by_unit[reading.unit].append(reading)
    changed = []
    for unit, own in by_unit.items():
        own.sort(key=lambda each: (each.aging_h, each.characterization))
        changed += with_changes(own, chosen.get(unit))
    changed.sort(key=lambda each: each.characterization)  # the units keep their order
    return judge_campaign(changed, ledger, ledger.study.life_limits(), ended=ended)


def judge_campaign(
    readings: Sequence[Reading], ledger: Ledger, limits: Sequence[Limit], *, ended: bool = False
) -> Judgement:
    """Judge readings that have their changes, given the campaign's state and its decisions."""
    state = ledger.campaign.state
    checked = {each.number for each in ledger.characterizations if each.reason == judging.CHECKED}
    return judging.judge(
        readings,
        limits,
        ended=ended or state in queries.ENDED_STATES,
        verified=None if state == "imported" else checked,
        reinstated=_characterizations(ledger.decisions, "reinstate"),
    )


def _characterizations(decisions: Iterable[Decision], kind: str) -> dict[str, int]:
    """Give each unit the characterization that its last decision of this kind is about."""
    return {each.unit: each.characterization or 0 for each in decisions if each.kind == kind}


def _standing(failures: list[Failure], decisions: list[Decision], study: Study) -> Standing:
    """Work out one unit's standing. Its earliest failure gives the reason and the hours."""
    isolations = (each for each in decisions if each.kind == "isolate")
    failures = [*failures, *(Failure(each.aging_h, each.why, broken=True) for each in isolations)]
    retired = [each for each in decisions if each.kind == "retire"]
    if not failures:
        if retired:
            return Standing("retired", False, retired[0].why, retired[0].aging_h)
        return Standing()
    first = min(failures, key=lambda each: each.aging_h)
    reinstated = max(_characterizations(decisions, "reinstate").values(), default=-1)
    removed = study.end_of_life.remove_failed and (first.characterization or 0) > reinstated
    is_out = bool(retired) or removed or any(each.broken for each in failures)
    return Standing("failed", not is_out, first.reason, first.aging_h)


def _thinned(rounds: list[list[Reading]]) -> list[list[Reading]]:
    """Join several characterizations into one round, if a forecast for each takes too long."""
    if sum(map(len, rounds)) <= MOST_FORECASTS and len(rounds) <= MOST_ROUNDS:
        return rounds
    units = len({reading.unit for taken in rounds for reading in taken})
    step = math.ceil(len(rounds) / max(min(MOST_FORECASTS // units, MOST_ROUNDS), 1))
    groups = (rounds[at : at + step] for at in range(0, len(rounds), step))
    return [[reading for taken in group for reading in taken] for group in groups]
