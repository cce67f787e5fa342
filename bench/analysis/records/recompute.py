"""Derives a campaign's readings and forecasts again from its raw spectra.

It writes the new rows to the store all or nothing, and marks the old ones as superseded.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bench.analysis.forecasting.lots import check_history
from bench.analysis.measuring import readings as fitting
from bench.analysis.records.ledger import Ledger, key_of
from bench.analysis.records.review import Review, Track, review, untracked
from bench.analysis.records.revision import revise
from bench.errors import InputError
from bench.resources import version
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.records import Event
from bench.store.db.database import Database
from bench.store.measured import measurements


@dataclass(frozen=True)
class Recomputed:
    """What a recomputation did, for the command to report."""

    campaign: str
    refitted_readings: int
    kept_readings: int
    """How many were typed or imported, and have no spectrum to fit."""
    forecasts: int
    largest_change_pct: float
    """The most that any reading's capacitance loss has moved, in percentage points."""


def recompute(
    database: Database, name: str, changes: Mapping[str, Any], track: Track = untracked
) -> Recomputed:
    """Fit every sweep of the named campaign again, and judge and forecast it anew.

    `changes` replaces whole tables of the stored settings. The caller holds the campaign's lock.
    """

    def draft(connection: Connection) -> tuple[Review, Recomputed]:
        campaign = queries.find_campaign(connection, name)
        if queries.has_live_runner(campaign):
            raise InputError(f"{name} is running. End its `capbench run` first, and resume after.")
        settings = {**campaign.settings, **changes}
        study = Study.from_stored(settings)
        check_history(connection, study, simulated=campaign.simulated, place=f"{name}: history")
        ledger = Ledger.load(connection, campaign, study)
        ledger.columns["settings"] = settings
        _refit(connection, ledger, track)
        outcome = review(ledger)
        outcome.forecast(connection, 0, track, thinned=False)
        outcome.log(connection)
        result = _summary(outcome)
        counts = f"{result.refitted_readings} readings and {result.forecasts} forecasts"
        message = f"Recomputed {counts} with capbench {version()}"
        event = Event.of_operator(campaign.aging_h, "recomputed", message, before=campaign.settings)
        ledger.batch.add(event)
        return outcome, result

    return revise(database, draft)


def _refit(connection: Connection, ledger: Ledger, track: Track) -> None:
    """Replace each swept reading in the ledger by a new fit of the best of its attempts."""
    excluded = ledger.excluded
    for key, reading in track(list(ledger.readings.items()), "Fitting"):
        if reading.attempt is None or key in excluded:
            continue
        number, unit = key
        sweeps = measurements.sweeps(connection, ledger.campaign.id, unit, number)
        if sweeps[-1].settings.get(fitting.BY_HAND):
            sweeps = [each for each in sweeps if each.attempt == reading.attempt]
        fitted = fitting.best_of([fitting.read_spectrum(sweep, ledger.study) for sweep in sweeps])
        ledger.readings[key] = fitting.keeping_entries(fitted, reading)


def _summary(outcome: Review) -> Recomputed:
    moves_pct = [0.0]
    for reading in outcome.readings:
        old_pct = outcome.ledger.stored[key_of(reading)].reading.capacitance_loss_pct
        if old_pct is not None and reading.capacitance_loss_pct is not None:
            moves_pct.append(abs(reading.capacitance_loss_pct - old_pct))
    kept = sum(each.attempt is None for each in outcome.readings)
    refitted = len(outcome.readings) - kept
    name = outcome.ledger.campaign.name
    return Recomputed(name, refitted, kept, len(outcome.forecasts), max(moves_pct))
