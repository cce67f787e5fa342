"""Derives a campaign's readings and forecasts again from its raw spectra, keeping the old rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from bench.analysis import readings as fitting
from bench.analysis.forecasts import assess_lot
from bench.analysis.lots import COLUMNS, Lot, check_history, stored_history
from bench.errors import InputError
from bench.importing.readings import UnitReadings, with_baseline
from bench.resources import version
from bench.settings.study import Study
from bench.store import queries, schema
from bench.store.database import Database
from bench.store.raw import StoredSpectrum
from bench.store.records import Event, Forecast, Reading
from bench.store.writes import Batch

Row = sa.Row[Any]


@dataclass(frozen=True)
class Recomputed:
    campaign: str
    refitted_readings: int
    kept_readings: int
    """Imported ones, which have no spectrum."""
    forecasts: int
    largest_change_pct: float
    """Of any reading's capacitance loss, in points."""


def recompute(database: Database, name: str, changes: Mapping[str, Any]) -> Recomputed:
    """`changes` replaces whole tables of the stored settings. Hold the campaign's lock.

    The work is done before the store is locked for writing, since other campaigns may be running.
    """
    with database.read() as connection:
        row = queries.find_campaign(connection, name)
        _refuse_if_running(row)
        settings = {**row.settings, **changes}
        study = Study.from_stored(settings)
        check_history(connection, study, simulated=row.simulated, place=f"{name}: history")
        history, seen = stored_history(connection, study), _mark(connection, row)
        c = Reading.table.c
        old = Reading.fetch(connection, Reading.select(row.id).order_by(c.characterization, c.id))
        new = list(_refitted(connection, row.id, old, study))
    if row.state == "imported":
        new = _against_imported_baselines(new)
    refitted = [after for after in new if after.attempt is not None]
    forecasts = list(_forecasts(new, history, study, row))
    moves = (
        abs(after.capacitance_loss_pct - before.capacitance_loss_pct)
        for before, after in zip(old, new, strict=True)
        if after.capacitance_loss_pct is not None and before.capacitance_loss_pct is not None
    )
    kept = len(new) - len(refitted)
    result = Recomputed(row.name, len(refitted), kept, len(forecasts), max(moves, default=0.0))
    with database.write() as connection:
        query = schema.campaigns.select().where(schema.campaigns.c.id == row.id).with_for_update()
        if _mark(connection, connection.execute(query).one()) != seen:
            raise InputError(f"{name} changed while it was recomputed. Nothing was stored.")
        _store(connection, row, settings, [*refitted, *forecasts], result)
    return result


def _refuse_if_running(row: Row) -> None:
    if queries.has_live_runner(row):
        raise InputError(f"{row.name} is running. End its `capbench run` first, and resume after.")


def _mark(connection: sa.Connection, row: Row) -> tuple[Any, ...]:
    """Changes whenever a runner, an import or another recomputation has touched the campaign."""
    c = schema.unit_readings.c
    newest = connection.scalar(sa.select(sa.func.max(c.id)).where(c.campaign_id == row.id))
    return row.revision, row.runner, row.settings, newest


def _refitted(
    connection: sa.Connection, campaign_id: int, old: list[Reading], study: Study
) -> Iterator[Reading]:
    c = schema.spectra.c
    baselines: dict[str, Reading] = {}
    for reading in old:
        if reading.attempt is not None:
            mine = (c.unit == reading.unit, c.characterization == reading.characterization)
            query = schema.spectra.select().where(c.campaign_id == campaign_id, *mine)
            sweeps = map(StoredSpectrum.from_row, connection.execute(query.order_by(c.attempt)))
            best = fitting.best_of([fitting.read_spectrum(sweep, study) for sweep in sweeps])
            reading = fitting.against_baseline(best, baselines.get(reading.unit))
        if reading.capacitance_f is not None:
            baselines.setdefault(reading.unit, reading)
        yield reading


def _against_imported_baselines(readings: list[Reading]) -> list[Reading]:
    """An import's baseline may be the mean of several rows of a table."""
    by_unit: dict[str, UnitReadings] = {}
    for each in readings:
        by_unit.setdefault(each.unit, {})[each.aging_h, each.characterization] = each
    based = {unit: with_baseline(unit, own) for unit, own in by_unit.items()}
    return [
        each if each.attempt is None else based[each.unit][each.aging_h, each.characterization]
        for each in readings
    ]


def _forecasts(
    readings: list[Reading], history: list[Lot], study: Study, row: Row
) -> Iterator[Forecast]:
    rows = ((each.unit, *(getattr(each, name) for name in COLUMNS)) for each in readings)
    lot = Lot.from_rows(rows, study.phases)
    taken: dict[int, list[Reading]] = {}
    for reading in readings:
        taken.setdefault(reading.characterization, []).append(reading)
    progress = row.progress or {}
    if progress.get("pending") is not None:  # the runner concludes this one when it resumes
        taken.pop(progress["characterizations"] - 1, None)
    for number, newest in taken.items():
        yield from assess_lot(newest, lot.until(number), history, study).forecasts


def _store(
    connection: sa.Connection,
    row: Row,
    settings: Mapping[str, Any],
    records: list[Reading | Forecast],
    result: Recomputed,
) -> None:
    now, superseding, adding = datetime.now(UTC), Batch(), Batch()
    r, f = Reading.table.c, Forecast.table.c
    with_spectrum = r.superseded_at.is_(None) & r.attempt.is_not(None)
    superseding.update(Reading.table, with_spectrum, superseded_at=now)
    superseding.update(Forecast.table, f.superseded_at.is_(None), superseded_at=now)
    superseding.apply(connection, row.id)
    message = (
        f"Recomputed {result.refitted_readings} readings and {result.forecasts} forecasts "
        f"with capbench {version()}"
    )
    adding.add(*records)
    adding.add(
        Event(now, row.aging_h, "info", "recomputed", message, None, {"before": row.settings})
    )
    adding.apply(connection, row.id)
    update = schema.campaigns.update().where(schema.campaigns.c.id == row.id)
    connection.execute(update.values(settings=settings))
