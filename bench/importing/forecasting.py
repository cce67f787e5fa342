"""Forecasts again from the first changed characterization on, as a live campaign would have."""

from datetime import UTC, datetime

import sqlalchemy as sa

from bench.analysis.forecasts import Finding, assess
from bench.importing.merging import Track
from bench.importing.timeline import stored_slots
from bench.settings.study import Study
from bench.store import schema
from bench.store.records import Event, Forecast, Reading
from bench.store.writes import Batch


def forecast_from(
    connection: sa.Connection, campaign_id: int, study: Study, first: int, track: Track
) -> None:
    slots, now = stored_slots(connection, campaign_id), datetime.now(UTC)
    first -= slots[first][1]  # failures are known by age, so all repeats of that age are redone
    before = _failures(connection, campaign_id)
    failed = {unit: end for unit, end in before.items() if end[0] < slots[first][0]}
    defects = _defects(connection, campaign_id, first)
    events = Event.fetch(connection, Event.select(campaign_id))
    told = {(each.aging_h, each.kind, each.unit, each.message) for each in events}

    batch, f = Batch(), Forecast.table.c
    current = sa.and_(f.characterization >= first, f.superseded_at.is_(None))
    batch.update(Forecast.table, current, superseded_at=now)
    batch.apply(connection, campaign_id)
    for number in track(range(first, len(slots)), "Forecasting"):
        batch, hours = Batch(), slots[number][0]
        assessment = assess(connection, campaign_id, study, number)
        batch.add(*assessment.forecasts)
        findings = list(assessment.findings)
        for unit, reason in (assessment.past_limit | defects.get(number, {})).items():
            if unit not in failed:
                failed[unit] = (hours, reason)
                findings.append(
                    Finding("warning", "unit_failed", f"{unit} has failed: {reason}", unit)
                )
        for each in findings:
            if (hours, each.kind, each.unit, each.message) not in told:
                batch.add(Event(now, hours, each.level, each.kind, each.message, each.unit))
        batch.apply(connection, campaign_id)

    batch = Batch()
    for unit, (hours, reason) in failed.items():
        batch.update_unit(unit, status="failed", reason=reason, ended_aging_h=hours)
    for unit, (hours, _) in before.items():
        if unit not in failed:
            batch.update_unit(unit, status="active", reason=None, ended_aging_h=None)
        if unit not in failed or failed[unit][0] != hours:
            message = f"With the newly imported readings, {unit} did not fail at {hours:g} h"
            batch.add(Event(now, hours, "info", "failure_revised", message, unit))
    batch.apply(connection, campaign_id)


def _failures(connection: sa.Connection, campaign_id: int) -> dict[str, tuple[float, str]]:
    c = schema.units.c
    query = sa.select(c.name, c.ended_aging_h, c.reason)
    rows = connection.execute(query.where(c.campaign_id == campaign_id, c.status == "failed"))
    return {name: (hours, reason) for name, hours, reason in rows}


def _defects(connection: sa.Connection, campaign_id: int, first: int) -> dict[int, dict[str, str]]:
    """The units that looked open or shorted, by characterization."""
    c = Reading.table.c
    query = Reading.select(campaign_id).where(c.characterization >= first)
    defects: dict[int, dict[str, str]] = {}
    for reading in Reading.fetch(connection, query.where(c.quality == "not_capacitor")):
        if defect := reading.detail.get("defect"):
            defects.setdefault(reading.characterization, {})[reading.unit] = defect
    return defects
