"""A campaign's data as flat tables, filtered, for exports, DataFrames and the API.

`TABLES`, at the end, defines each table. `select` checks a request for one, and gives a `Selection`
that reads its rows. Nothing here writes.

Rows are fetched in batches, each in a short transaction of its own. So memory stays flat, and a
slow reader holds nothing that a running campaign could wait for.
"""

import math
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice
from typing import Any

import sqlalchemy as sa

from bench.errors import InputError, suggest
from bench.store.campaigns import queries, reading_rows
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db import schema
from bench.store.db.database import Database

Chunk = list[Any]
"""Some rows by column: equally long lists or numpy arrays."""

_Row = sa.Row[Any]
_CURSOR = re.compile(r"([0-9]{1,10})-([0-9]{1,12})")
_LARGEST_ID = 2**31 - 1
_TYPES: dict[str, type] = {
    **dict.fromkeys(("campaign", "unit", "quality", "model", "level", "kind", "message"), str),
    **dict.fromkeys(("characterization", "attempt", "capture"), int),
    **dict.fromkeys(("measured_at", "at"), datetime),
    **dict.fromkeys(("quantity", "origin", "remark"), str),
    **dict.fromkeys(("simulated", "excluded"), bool),
}
_IS_EXCLUDED = schema.unit_readings.c.set_aside.is_(sa.true())


@dataclass(frozen=True)
class Filter:
    """Which rows are wanted. No units means all of them, and both ends of the hours count."""

    units: Sequence[str] = ()
    from_h: float | None = None
    to_h: float | None = None
    with_excluded: bool = False
    """Also the readings that an operator has excluded, marked in the column `excluded`."""


@dataclass(frozen=True)
class Page:
    """Some rows of a table, for the API."""

    rows: list[dict[str, Any]]
    next: str | None
    """The cursor to pass as `after` for the next page, or None on the last page."""


@dataclass(frozen=True)
class FlatTable:
    """A table as users get it, and the stored table that it is read from."""

    source: sa.Table
    names: tuple[str, ...]
    """Its columns, apart from `campaign` and `simulated`, which every table has."""
    unpack: Callable[[_Row, Sequence[str]], Iterator[Chunk]] | None = None
    """Expands a stored row that holds many, such as a sweep. It is given the wanted units."""
    batch_size: int = 2000
    """How many stored rows one query fetches."""

    @property
    def columns(self) -> tuple[str, ...]:
        return ("campaign", *self.names, "simulated")

    @property
    def types(self) -> dict[str, type]:
        return {name: _TYPES.get(name, float) for name in self.columns}


@dataclass(frozen=True)
class Selection:
    """The rows of one table that pass a filter, in the order in which they were stored."""

    campaign: StoredCampaign
    name: str
    table: FlatTable
    filter: Filter

    def page(self, connection: sa.Connection, after: str | None = None, limit: int = 1000) -> Page:
        """Fetch up to `limit` rows from the cursor `after` on.

        A cursor names a stored row, so paging stays right while a campaign adds rows.
        """
        match = _CURSOR.fullmatch(after or "0-0")
        if match is None or int(match[1]) > _LARGEST_ID:
            raise InputError(f"after: {after!r} is not the `next` of an earlier page")
        if limit < 1:
            raise InputError(f"limit: must be 1 or more, not {limit}")
        placed = self._with_cursors(connection, first_id=int(match[1]), skip=int(match[2]))
        found = list(islice(placed, limit + 1))
        rows = [dict(zip(self.table.columns, row, strict=True)) for _, row in found[:limit]]
        next_cursor = found[limit][0] if len(found) > limit else None
        return Page(rows, next_cursor)

    def chunks(self, database: Database) -> Iterator[Chunk]:
        """Yield all the rows, a chunk at a time."""
        for batch in self.batches(database):
            yield from self._flattened(batch)

    def batches(self, database: Database) -> Iterator[Sequence[_Row]]:
        """Yield the stored rows as they were at the start, whatever is stored meanwhile."""
        with database.read() as connection:
            query = self._query().where(self._as_of_now(connection))
        first_id = 0
        while True:
            with database.read() as connection:
                batch = self._batch(connection, query, first_id)
            if batch:
                yield batch
            if len(batch) < self.table.batch_size:
                return
            first_id = batch[-1].id + 1

    def _with_cursors(
        self, connection: sa.Connection, first_id: int, skip: int
    ) -> Iterator[tuple[str, tuple[Any, ...]]]:
        """Yield each row with its cursor: the id of the stored row, and its place in that."""
        query = self._query()
        if "superseded_at" in self.table.source.c:
            query = query.where(self._is_on_record())
        while batch := self._batch(connection, query, first_id):
            for stored in batch:
                rows = (row for chunk in self._flattened([stored]) for row in by_row(chunk))
                for place, row in islice(enumerate(rows), skip, None):
                    yield f"{stored.id}-{place}", row
                skip = 0
            first_id = batch[-1].id + 1

    def _query(self) -> sa.Select[Any]:
        source = self.table.source.c
        wanted = self.filter
        columns = source if self.table.unpack else (*map(self._column, self.table.names), source.id)
        query = sa.select(*columns).where(source.campaign_id == self.campaign.id)
        if wanted.units and "unit" in source:
            query = query.where(source.unit.in_(wanted.units))
        if wanted.from_h is not None:
            query = query.where(source.aging_h >= wanted.from_h)
        if wanted.to_h is not None:
            query = query.where(source.aging_h <= wanted.to_h)
        return query

    def _column(self, name: str) -> sa.ColumnElement[Any]:
        return _IS_EXCLUDED if name == "excluded" else self.table.source.c[name]

    def _is_on_record(self) -> sa.ColumnElement[bool]:
        """Make the condition that nothing has replaced a row, and that it is wanted."""
        is_current = self.table.source.c.superseded_at.is_(None)
        return is_current | _IS_EXCLUDED if self.filter.with_excluded else is_current

    def _as_of_now(self, connection: sa.Connection) -> sa.ColumnElement[bool]:
        """Make the condition that keeps the rows that are on record at this moment."""
        source = self.table.source.c
        of_campaign = source.campaign_id == self.campaign.id
        last_id = connection.scalar(sa.select(sa.func.max(source.id)).where(of_campaign))
        existed = source.id <= (last_id or 0)
        if "superseded_at" not in source:
            return existed
        latest = connection.scalar(sa.select(sa.func.max(source.superseded_at)).where(of_campaign))
        if latest is None:
            return existed
        return sa.and_(existed, self._is_on_record() | (source.superseded_at > latest))

    def _batch(
        self, connection: sa.Connection, query: sa.Select[Any], first_id: int
    ) -> Sequence[_Row]:
        key = self.table.source.c.id
        query = query.where(key >= first_id).order_by(key).limit(self.table.batch_size)
        return connection.execute(query).all()

    def _flattened(self, batch: Sequence[_Row]) -> Iterator[Chunk]:
        """Turn stored rows into chunks, with the two columns that every table has."""
        chunks: Iterable[Chunk]
        if unpack := self.table.unpack:
            chunks = (chunk for stored in batch for chunk in unpack(stored, self.filter.units))
        else:
            chunks = [[list(column) for column in zip(*batch, strict=True)][:-1]]  # less the id
        for chunk in chunks:
            count = len(chunk[0])
            yield [[self.campaign.name] * count, *chunk, [self.campaign.simulated] * count]


def select(
    connection: sa.Connection, campaign: str | None, table: str, wanted: Filter | None = None
) -> Selection:
    """Check a request for a table, and give the selection that reads it.

    Raises InputError for an unknown campaign, table or unit, and for impossible hours.
    """
    wanted = wanted or Filter()
    if table not in TABLES:
        raise InputError(f"no table is named {table!r}. {suggest(table, TABLES)}")
    ends = [end for end in (wanted.from_h, wanted.to_h) if end is not None]
    if any(math.isnan(end) for end in ends):
        raise InputError("the aging hours must be numbers, not nan")
    if ends != sorted(ends):
        raise InputError(f"the aging hours run backwards, from {ends[0]:g} to {ends[1]:g}")
    row = queries.find_campaign(connection, campaign)
    units = tuple(unicodedata.normalize("NFC", unit) for unit in wanted.units)
    for unit in units:
        queries.check_unit(connection, row, unit)
    flat = _with_excluded(table) if wanted.with_excluded else TABLES[table]
    return Selection(row, table, flat, replace(wanted, units=units))


def _with_excluded(name: str) -> FlatTable:
    """Give the table of this name, with the column that marks an excluded reading."""
    of_readings = [key for key, each in TABLES.items() if each.source is schema.unit_readings]
    if name not in of_readings:
        raise InputError(
            f"only {', '.join(of_readings)} hold excluded readings, and {name} has none"
        )
    table = TABLES[name]
    if "excluded" in table.names:
        return table
    return replace(table, names=(*table.names, "excluded"))


def as_list(column: Any) -> list[Any]:
    """Give a chunk's column as a list of plain Python values."""
    return column if isinstance(column, list) else list(column.tolist())


def by_row(chunk: Chunk) -> Iterator[tuple[Any, ...]]:
    """Turn a chunk's columns into rows."""
    return zip(*map(as_list, chunk), strict=True)


@contextmanager
def decoding(aging_h: float, what: str) -> Iterator[None]:
    """Turn a failure to decode a stored block into an InputError that names the block."""
    try:
        yield
    except (ValueError, IndexError, zlib.error) as error:
        raise InputError(
            f"the stored {what} at {aging_h:g} h is damaged ({error}). Leave those hours out, "
            "or restore a backup."
        ) from error


def _values_of_reading(row: _Row, _units: Sequence[str]) -> Iterator[Chunk]:
    """Expand a reading into a row for each value, and one with no quantity for a defect."""
    reading = reading_rows.reading_of([getattr(row, each.name) for each in reading_rows.COLUMNS])
    entries: list[tuple[Any, ...]] = []
    for name, value in reading.values.items():
        remark = "OL" if value.form == "overload" else None
        entries.append((name, value.number, value.change_pct, remark, value.origin.describe()))
    if defect := reading.detail.get("defect"):
        entries.append((None, None, None, defect, reading.defect_origin.describe()))
    head = (reading.unit, reading.aging_h, reading.characterization)
    tail = (reading.quality, bool(row.set_aside))
    if rows := [(*head, *entry, *tail) for entry in entries]:
        yield [list(column) for column in zip(*rows, strict=True)]


def _sweep_points(row: _Row, _units: Sequence[str]) -> Iterator[Chunk]:
    """Expand a sweep into a row for each frequency."""
    from bench.store.measured.blocks import unpack_spectrum

    with decoding(row.aging_h, f"sweep of {row.unit}"):
        hz, ohms = unpack_spectrum(row.block)
    head = (row.unit, row.aging_h, row.characterization, row.attempt)
    yield [*([value] * hz.size for value in head), hz, ohms.real, ohms.imag]


def _capture_samples(row: _Row, units: Sequence[str]) -> Iterator[Chunk]:
    """Expand a capture into a row for each sample of each wanted unit."""
    import numpy as np

    from bench.store.measured.raw import StoredCapture

    with decoding(row.aging_h, "capture"):
        capture = StoredCapture.from_row(row)
    time_s = np.arange(row.samples) / capture.rate_hz
    source_v = capture.source.volts if capture.source else [None] * row.samples
    for unit, trace in capture.units.items():
        if unit in units or not units:
            head = (unit, capture.aging_h, capture.number)
            yield [*([value] * row.samples for value in head), time_s, source_v, trace.volts]


def _table(source: sa.Table, names: str, **options: Any) -> FlatTable:
    return FlatTable(source, tuple(names.split()), **options)


TABLES = {
    "readings": _table(
        schema.unit_readings,
        "unit aging_h measured_at capacitance_f esr_ohm capacitance_loss_pct esr_increase_pct "
        "quality",
    ),
    "datasheet_values": _table(
        schema.unit_readings,
        "unit aging_h capacitance_120hz_f tan_delta_120hz esr_100khz_ohm leakage_a temperature_c "
        "capacitance_100hz_f tan_delta_100hz quality",
    ),
    "values": _table(
        schema.unit_readings,
        "unit aging_h characterization quantity value change_pct remark origin quality excluded",
        unpack=_values_of_reading,
    ),
    "forecasts": _table(schema.unit_forecasts, "unit aging_h model rul_h rul_low_h rul_high_h"),
    "spectra": _table(
        schema.spectra,
        "unit aging_h characterization attempt frequency_hz re_z_ohm im_z_ohm",
        unpack=_sweep_points,
        batch_size=200,
    ),
    "waveforms": _table(
        schema.captures,
        "unit aging_h capture time_s source_v capacitor_v",
        unpack=_capture_samples,
        batch_size=4,
    ),
    "transients": _table(
        schema.transients, "unit aging_h capture time_constant_s capacitance_f leakage_a quality"
    ),
    "climate": _table(schema.climate, "aging_h measured_at temperature_c setpoint_c humidity_pct"),
    "events": _table(schema.events, "unit aging_h at level kind message"),
}
