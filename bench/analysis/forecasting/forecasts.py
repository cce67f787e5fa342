"""Updates every unit's forecast after a characterization, from what was known by then."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from bench.analysis.forecasting.cohorts import Forecasters
from bench.analysis.forecasting.forecaster import Forecaster, describe, unswapped
from bench.analysis.forecasting.lots import Lot, Track, sampled_numbers, stored_history, stored_lot
from bench.quantities.readings import Reading
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns.records import Forecast, Level
from bench.store.measured import measurements
from prognostics.anomalies import Anomaly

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
    forecasts: list[Forecast] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def assess(connection: Connection, campaign_id: int, study: Study, number: int) -> Assessment:
    """For each unit read in characterization `number`. Later readings are never looked at."""
    newest = measurements.readings(connection, campaign_id, [number])
    lot = stored_lot(
        connection, campaign_id, study, sampled_numbers(connection, campaign_id, study, number)
    )
    return assess_lot(newest, lot, stored_history(connection, study), study)


def assess_lot(
    newest: Sequence[Reading], lot: Lot, history: Sequence[Lot], study: Study
) -> Assessment:
    """`lot` ends with the readings in `newest`."""
    if not (newest := [each for each in newest if each.unit not in study.controls.units]):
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
    return assessment


def _forecast(forecaster: Forecaster, reading: Reading, track: Track, model: str) -> Forecast:
    row = Forecast(reading.unit, reading.characterization, reading.aging_h, model, "failed")
    if reading.detail.get("defect"):
        return replace(row, rul_h=0.0)
    limit, life = forecaster.life(track, model)
    # After a sweep that gave no values, the forecast of the reading before has grown older.
    since_h = reading.aging_h - (forecaster.last_read_h(track) or 0.0)
    rul_h, low_h, high_h = (
        None if hours is None else max(float(hours - since_h), 0.0)
        for hours in (life.rul_h, *life.interval(0.9))
    )
    return replace(
        row,
        outlook=life.outlook,
        rul_h=rul_h,
        rul_low_h=low_h,
        rul_high_h=high_h,
        limited_by=None if rul_h is None else limit,
        filter_state=dict(life.state) | vars(forecaster.basis(track, limit)),
    )


def _finding(anomaly: Anomaly) -> Finding:
    alarming = anomaly.kind in ("step", "swap") and anomaly.size_pct > 0
    level: Level = "warning" if alarming else "info"
    return Finding(level, _EVENTS[anomaly.kind], describe(anomaly), anomaly.unit)
