"""Updates every unit's forecast after a characterization, from what was known by then.

It reads the store, and leaves the writing to its callers.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bench.analysis.forecasting.cohorts import Forecasters
from bench.analysis.forecasting.forecaster import Forecaster, describe, later, unswapped
from bench.analysis.forecasting.lots import sampled_numbers, stored_history, stored_lot
from bench.analysis.forecasting.tracks import Lot, Track
from bench.quantities.readings import Reading
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns.records import Forecast, Level
from bench.store.measured import measurements
from bench.store.measured.forecast_states import states_at
from prognostics.anomalies import Anomaly

_MODEL_FAILED = "model_failed"
"""The kind of event for a lab's own model that fails, and the mark in its forecast's state."""

_EVENTS = {
    "jump": "unexpected_reading",
    "stray": "stray_reading",
    "step": "sudden_step",
    "swap": "units_swapped",
}


@dataclass(frozen=True)
class Finding:
    """Something for the event log. A warning or an error also raises an alert."""

    level: Level
    kind: str
    message: str
    unit: str | None = None


@dataclass
class Assessment:
    """The forecasts of one characterization, and what its readings gave cause to log."""

    forecasts: list[Forecast] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def assess(connection: Connection, campaign_id: int, study: Study, number: int) -> Assessment:
    """Forecast each unit that was read in characterization `number`, from no later reading."""
    newest = measurements.readings(connection, campaign_id, [number])
    numbers = sampled_numbers(connection, campaign_id, study, number)
    lot = stored_lot(connection, campaign_id, study, numbers)
    assessment = assess_lot(newest, lot, stored_history(connection, study), study)
    if any(each.kind == _MODEL_FAILED for each in assessment.findings):
        _alert_only_once(assessment, connection, campaign_id, number)
    return assessment


def _alert_only_once(
    assessment: Assessment, connection: Connection, campaign_id: int, number: int
) -> None:
    """A model that was failing at the characterization before has been told of already."""
    states = states_at(connection, campaign_id, number - 1)
    told = {model for model, state in states if _MODEL_FAILED in state}
    failing = {each.model for each in assessment.forecasts if _MODEL_FAILED in each.filter_state}
    if failing <= told:
        assessment.findings = [each for each in assessment.findings if each.kind != _MODEL_FAILED]


def assess_lot(
    newest: Sequence[Reading], lot: Lot, history: Sequence[Lot], study: Study
) -> Assessment:
    """Forecast the units of the readings in `newest`, with which the `lot` ends."""
    newest = [each for each in newest if each.unit not in study.controls.units]
    if not newest:
        return Assessment()
    forecasters = Forecasters(lot, history, study)
    tracks = {reading.unit: lot.tracks[reading.unit] for reading in newest}
    anomalies = forecasters.anomalies(tracks)
    tracks = unswapped(tracks, anomalies)
    # Both units of a swap have an anomaly, and the operator needs to hear of it once.
    told = [each for each in anomalies if each.kind != "swap" or each.size_pct > 0]
    assessment = Assessment(findings=[_finding(each) for each in told])
    for reading in newest:
        forecaster = forecasters.of(reading.unit)
        for model in study.forecast.models:
            assessment.forecasts.append(_forecast(forecaster, reading, tracks[reading.unit], model))
    for why in forecasters.failures.values():
        message = f"Forecasts are missing, and the campaign goes on without them: {why}"
        assessment.findings.append(Finding("warning", _MODEL_FAILED, message))
    return assessment


def _forecast(forecaster: Forecaster, reading: Reading, track: Track, model: str) -> Forecast:
    about = (reading.unit, reading.characterization, reading.aging_h, model)
    if reading.detail.get("defect"):
        return Forecast(*about, "failed", rul_h=0.0)
    limit, life = forecaster.life(track, model)
    # After a sweep that gave no values, the forecast of the reading before has grown older.
    life = later(life, reading.aging_h - (forecaster.last_read_h(track) or 0.0))
    low_h, high_h = life.interval(0.9)
    state = {**life.state, **vars(forecaster.basis(track, limit))}
    if model in forecaster.failures:
        state[_MODEL_FAILED] = True
    return Forecast(
        *about,
        life.outlook,
        rul_h=life.rul_h,
        rul_low_h=low_h,
        rul_high_h=high_h,
        limited_by=None if life.rul_h is None else limit,
        filter_state=state,
    )


def _finding(anomaly: Anomaly) -> Finding:
    alarming = anomaly.kind in ("step", "swap") and anomaly.size_pct > 0
    level: Level = "warning" if alarming else "info"
    return Finding(level, _EVENTS[anomaly.kind], describe(anomaly), anomaly.unit)
