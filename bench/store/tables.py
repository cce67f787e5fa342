"""A campaign's data as flat tables, streamed row by row for exports and DataFrames."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from bench.store import schema

Rows = Iterator[tuple[Any, ...]]


@dataclass(frozen=True)
class FlatTable:
    columns: tuple[str, ...]
    rows: Callable[[sa.Connection, int], Rows]


def _select(table: sa.Table, campaign_id: int, *columns: Any) -> sa.Select[Any]:
    query = sa.select(schema.campaigns.c.name.label("campaign"), *columns)
    query = query.join_from(table, schema.campaigns).where(table.c.campaign_id == campaign_id)
    if "superseded_at" in table.c:
        query = query.where(table.c.superseded_at.is_(None))
    return query.order_by(table.c.id).execution_options(yield_per=100)


def _plain(table: sa.Table, names: str) -> FlatTable:
    def rows(connection: sa.Connection, campaign_id: int) -> Rows:
        query = _select(table, campaign_id, *(table.c[name] for name in names.split()))
        return map(tuple, connection.execute(query))

    return FlatTable(("campaign", *names.split()), rows)


def _spectra(connection: sa.Connection, campaign_id: int) -> Rows:
    from bench.store.raw import StoredSpectrum

    for row in connection.execute(_select(schema.spectra, campaign_id, schema.spectra)):
        sweep = StoredSpectrum.from_row(row)
        head = (row.campaign, sweep.unit, sweep.aging_h, sweep.characterization, sweep.attempt)
        for hz, ohm in zip(sweep.frequency_hz.tolist(), sweep.impedance_ohm.tolist(), strict=True):
            yield (*head, hz, ohm.real, ohm.imag)


def _waveforms(connection: sa.Connection, campaign_id: int) -> Rows:
    from bench.store.raw import StoredCapture

    for row in connection.execute(_select(schema.captures, campaign_id, schema.captures)):
        capture = StoredCapture.from_row(row)
        source = capture.source.volts.tolist() if capture.source else [None] * row.samples
        for unit, trace in capture.units.items():
            head = (row.campaign, unit, capture.aging_h, capture.number)
            for n, volts in enumerate(trace.volts.tolist()):
                yield (*head, n / capture.rate_hz, source[n], volts)


_UNIT = ("campaign", "unit", "aging_h")
TABLES = {
    "readings": _plain(
        schema.unit_readings,
        "unit aging_h measured_at capacitance_f esr_ohm capacitance_loss_pct esr_increase_pct "
        "quality",
    ),
    "forecasts": _plain(schema.unit_forecasts, "unit aging_h model rul_h rul_low_h rul_high_h"),
    "spectra": FlatTable(
        (*_UNIT, "characterization", "attempt", "frequency_hz", "re_z_ohm", "im_z_ohm"), _spectra
    ),
    "waveforms": FlatTable((*_UNIT, "capture", "time_s", "source_v", "capacitor_v"), _waveforms),
    "transients": _plain(
        schema.transients, "unit aging_h capture time_constant_s capacitance_f leakage_a quality"
    ),
    "climate": _plain(schema.climate, "aging_h measured_at temperature_c setpoint_c humidity_pct"),
    "events": _plain(schema.events, "unit aging_h at level kind message"),
}
