"""Turns a data package's rows back into a store's rows. It is the reverse of `packing`."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, get_args

import numpy as np

from bench.datapackage import key_paths, sheets
from bench.datapackage.columns import Row, Sheet
from bench.datapackage.opening import Package
from bench.datapackage.packing import waveform_headings
from bench.errors import InputError
from bench.files.limits import MOST_CELLS, MOST_READINGS, MOST_UNITS
from bench.quantities.readings import Form, Origin, Reading, Value
from bench.settings.names import checked_name
from bench.settings.study import Study
from bench.store import Connection, StatementError
from bench.store.campaigns import queries, reading_rows
from bench.store.copies import plain_rows
from bench.store.measured import blocks

_MOST_CAMPAIGNS = 1000
_MOST_POINTS = 200_000  # of one sweep
_MOST_VALUES = 1000  # of one reading
_STORED_AS_THEY_ARE = {
    "characterizations": sheets.CHARACTERIZATIONS,
    "decisions": sheets.DECISIONS,
    "corrections": sheets.CORRECTIONS,
    "transients": sheets.TRANSIENTS,
    "climate": sheets.CLIMATE,
    "unit_forecasts": sheets.FORECASTS,
    "events": sheets.EVENTS,
    "source_files": sheets.SOURCE_FILES,
}


def unpack(package: Package, connection: Connection) -> None:
    """Fills an empty store with the package's campaigns. Raises InputError if they do not fit."""
    try:
        _Unpacking(package, connection).run()
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, StatementError) as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0][:200]
        raise InputError(f"{package.path}: its files do not fit together: {cause}") from error


class _Unpacking:
    def __init__(self, package: Package, connection: Connection) -> None:
        self._package = package
        self._connection = connection
        self._ids: dict[str, int] = {}
        self._unit_numbers: dict[str, dict[str, int]] = {}

    def run(self) -> None:
        self._add_campaigns()
        self._add("units", self._units())
        self._add("unit_readings", self._readings())
        self._add("spectra", self._sweeps())
        self._add("captures", self._captures())
        for table, sheet in _STORED_AS_THEY_ARE.items():
            self._add(table, self._package.rows(sheet))

    def _add(self, table: str, rows: Iterator[Row]) -> None:
        for name, own in groupby(rows, itemgetter("campaign")):
            plain_rows.add_rows(self._connection, table, self._ids[name], own)

    def _add_campaigns(self) -> None:
        settings = _Members(self._package, sheets.SETTINGS, ("campaign",))
        for head in _at_most(_MOST_CAMPAIGNS, self._package.rows(sheets.CAMPAIGNS), "campaigns"):
            name = checked_name(head["campaign"])
            sections = _sections(settings.of(head, most=MOST_READINGS))
            Study.from_stored(sections["campaign"])  # refuses settings that nothing could use
            self._ids[name] = plain_rows.add_campaign(self._connection, _head(head, sections))
            self._unit_numbers[name] = {}
        settings.check_none_left()

    def _units(self) -> Iterator[Row]:
        for row in self._package.rows(sheets.UNITS):
            numbers = self._unit_numbers[row["campaign"]]
            numbers[row["unit"]] = row["number"]
            if len(numbers) > MOST_UNITS:
                raise ValueError(f"a campaign has over {MOST_UNITS:,} units")
            yield row | {"name": checked_name(row["unit"])}

    def _readings(self) -> Iterator[Row]:
        values = _Members(self._package, sheets.VALUES, ("campaign", "reading"))
        now = datetime.now(UTC)
        for row in self._package.rows(sheets.READINGS):
            own = values.of(row, most=_MOST_VALUES)
            reading = Reading(
                unit=row["unit"],
                characterization=row["characterization"],
                aging_h=row["aging_h"],
                rest_h=row["rest_h"],
                measured_at=row["measured_at"],
                quality=row["quality"],
                attempt=row["attempt"],
                values={each["quantity"]: _value(each) for each in own},
                detail=row["detail"],
            )
            stored = reading_rows.row_of(reading) | {"campaign": row["campaign"]}
            if row["excluded"]:
                stored |= {"superseded_at": now, "set_aside": True}
            yield stored
        values.check_none_left()

    def _sweeps(self) -> Iterator[Row]:
        key = ("campaign", "unit", "characterization", "attempt")
        spectra = _Members(self._package, sheets.SPECTRA, key)
        for sweep in self._package.rows(sheets.SWEEPS):
            points = list(spectra.of(sweep, most=_MOST_POINTS))
            frequency_hz = np.array([each["frequency_hz"] for each in points])
            ohms = np.array([complex(each["re_z_ohm"], each["im_z_ohm"]) for each in points])
            yield sweep | {"block": blocks.pack_spectrum(frequency_hz, ohms)}
        spectra.check_none_left()

    def _captures(self) -> Iterator[Row]:
        most_units = max(map(len, self._unit_numbers.values()), default=0)
        waveforms = _Members(self._package, sheets.waveforms(most_units), ("campaign", "capture"))
        for capture in self._package.rows(sheets.CAPTURES):
            headings = waveform_headings(self._unit_numbers[capture["campaign"]])
            columns = [headings[channel["unit"]] for channel in capture["channels"]]
            samples = waveforms.of(capture, most=MOST_CELLS // max(len(columns), 1))
            cells = (float(sample[column]) for sample in samples for column in columns)
            volts = np.fromiter(cells, np.float64).reshape(-1, len(columns)).T
            steps_v = [channel["step_v"] for channel in capture["channels"]]
            block = blocks.pack_waveforms(list(volts), steps_v)
            yield capture | {"number": capture["capture"], "samples": len(volts[0]), "block": block}
        waveforms.check_none_left()


class _Members:
    """The rows of a sheet that belong to the rows of another, and come in the same order."""

    def __init__(self, package: Package, sheet: Sheet, key: Sequence[str]) -> None:
        self._sheet = sheet
        self._key_of = itemgetter(*key)
        self._rows = package.rows(sheet)
        self._next = next(self._rows, None)

    def of(self, owner: Row, most: int) -> Iterator[Row]:
        """The next rows, for as long as they have this owner's key."""
        return _at_most(most, self._with_key(self._key_of(owner)), f"rows of {self._sheet.path}")

    def check_none_left(self) -> None:
        if self._next is not None:
            raise ValueError(f"{self._sheet.path} has a row for {self._key_of(self._next)} astray")

    def _with_key(self, key: object) -> Iterator[Row]:
        while self._next is not None and self._key_of(self._next) == key:
            yield self._next
            self._next = next(self._rows, None)


def _at_most(most: int, rows: Iterator[Row], what: str) -> Iterator[Row]:
    yield from islice(rows, most)
    if next(rows, None) is not None:
        raise ValueError(f"over {most:,} {what} belong together")


def _sections(rows: Iterator[Row]) -> dict[str, dict[str, Any]]:
    """One campaign's rows of settings.csv, as a nested table for each section."""
    return {
        section: key_paths.nested((row["key"], row["value"]) for row in own)
        for section, own in groupby(rows, itemgetter("section"))
    }


def _head(row: Row, sections: dict[str, dict[str, Any]]) -> Row:
    """The campaign's own row. No runner comes with it, and a trip stays with the sender's bench."""
    head = {key: value for key, value in row.items() if key not in ("campaign", "verdict")}
    head |= {"name": row["campaign"], "revision": 0, "settings": sections["campaign"]}
    head |= {"bench_settings": sections.get("bench"), "instruments": sections.get("instruments")}
    if progress := sections.get("progress"):
        head["progress"] = progress | {"trip": None} if progress.get("trip") else progress
    if row["state"] not in queries.ENDED_STATES:
        head["state"] = "interrupted"
    return {key: value for key, value in head.items() if value is not None}


def _value(row: Row) -> Value:
    if row["form"] not in get_args(Form):
        raise ValueError(f"{sheets.VALUES.path} has the unknown form {row['form']!r}")
    origin = Origin(row["origin"], row["origin_name"], row["origin_place"])
    return Value(row["form"], row["value"], origin, row["change_pct"])
