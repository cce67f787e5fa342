"""Adds the sweeps, captures and table rows of loaded files to one campaign's ledger.

Sweeps and captures go through the same fits as a live campaign's. The store is only read, for the
sweeps that a unit has already.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bench.analysis.measuring.readings import best_of, keeping_entries, read_spectrum
from bench.analysis.measuring.transients import read_capture
from bench.analysis.records.ledger import Ledger
from bench.analysis.records.review import Track
from bench.errors import InputError
from bench.files.aging import readings_of
from bench.files.text import printable
from bench.importing.editing import corrections
from bench.importing.from_files.footprint import Before, Footprint
from bench.importing.from_files.loading import LoadedFile
from bench.importing.from_files.table_rows import RowMerger
from bench.importing.timeline import Timeline
from bench.quantities.readings import Reading
from bench.store import Connection
from bench.store.measured import excerpts, measurements
from bench.store.measured.raw import StoredSpectrum

_MOST_REMARKS = 20
_SAME_SHARE = 1e-6


@dataclass
class Added:
    """What one file has brought. `corrections` counts the stored values that it replaced."""

    spectra: int = 0
    captures: int = 0
    readings: int = 0
    corrections: int = 0

    def __bool__(self) -> bool:
        return bool(self.spectra or self.captures or self.readings)


class Merger:
    """Merges the files of one import. Call `add` for each, and then `finish`."""

    def __init__(self, connection: Connection, ledger: Ledger) -> None:
        self._connection = connection
        self._ledger = ledger
        self._before = Before(ledger)
        self._timeline = Timeline(ledger)
        self._attempts: dict[tuple[str, float], list[StoredSpectrum]] = {}
        self._new_spectra: list[StoredSpectrum] = []
        last = excerpts.newest(connection, ledger.campaign.id).capture
        self._next_capture = 0 if last is None else last + 1
        self._first_capture = self._next_capture

    def add(self, file: LoadedFile, overwrite: bool, why: str) -> Added:
        """Add one file.

        With `overwrite`, a table may replace stored values, for the reason `why`.
        """
        added = Added(spectra=sum(map(self._add_spectrum, file.spectra)))
        rows = RowMerger(file.path, self._ledger.study.catalog, overwrite)
        for series in file.series:
            readings = readings_of(series, printable(file.path.name))
            rows.merge(self._timeline.of_unit(series.unit), readings)
        added.readings = rows.changed
        for reading, replaced in rows.replaced:
            self._ledger.batch.add(*corrections(reading, replaced, why))
            added.corrections += len(replaced)
        for capture in sorted(file.captures, key=lambda each: each.aging_h):
            capture = replace(capture, number=self._next_capture)
            self._ledger.batch.add(capture, *read_capture(capture))
            self._next_capture += 1
            added.captures += 1
        return added

    def finish(self, track: Track, note: Callable[[str], None]) -> None:
        """Fit the new sweeps, and put every reading in its place in the ledger."""
        swept = sorted({(each.unit, each.aging_h) for each in self._new_spectra})
        fitted = [self._fit(unit, hours) for unit, hours in track(swept, "Fitting")]
        numbers = self._timeline.settle()
        for spectrum in sorted(self._new_spectra, key=lambda each: each.aging_h):
            number = numbers[spectrum.aging_h, 0]
            self._ledger.batch.add(replace(spectrum, characterization=number))
        poor = [each for each in fitted if each.quality != "good"]
        poor.sort(key=lambda each: each.aging_h)
        for reading in poor[:_MOST_REMARKS]:
            verdict = "is doubtful" if reading.quality == "doubtful" else "gave no capacitance"
            problems = "; ".join(reading.detail["problems"])
            note(f"{reading.unit} at {reading.aging_h:g} h {verdict}: {problems}")

    def footprint(self) -> Footprint:
        """Find all that the files have changed, once they are merged."""
        captures = range(self._first_capture, self._next_capture)
        return self._before.footprint(self._ledger, self._timeline, self._new_spectra, captures)

    def _add_spectrum(self, spectrum: StoredSpectrum) -> bool:
        """Add a sweep unless it is known already, and say whether it was new.

        More sweeps of a unit at one age are further attempts, as on a live bench.
        """
        key = (spectrum.unit, spectrum.aging_h)
        if key not in self._attempts:
            self._attempts[key] = self._stored_spectra(*key)
        attempts = self._attempts[key]
        # Only another file can repeat a sweep, as an .mpt does its .mpr.
        others = attempts[: max(len(attempts) - spectrum.settings["sweep"] + 1, 0)]
        if any(_is_same(spectrum, other) for other in others):
            return False
        attempts.append(replace(spectrum, attempt=len(attempts) + 1))
        self._new_spectra.append(attempts[-1])
        return True

    def _stored_spectra(self, unit: str, hours: float) -> list[StoredSpectrum]:
        held = self._timeline.of_unit(unit).get((hours, 0))
        if held is None or held.attempt is None:
            return []
        campaign_id = self._ledger.campaign.id
        return measurements.sweeps(self._connection, campaign_id, unit, held.characterization)

    def _fit(self, unit: str, hours: float) -> Reading:
        """Make a unit's reading at one age from its sweeps.

        A mass that was typed at that age stays. A capacitance would be a second one, and is
        refused.
        """
        attempts = self._attempts[unit, hours]
        reading = best_of([read_spectrum(each, self._ledger.study) for each in attempts])
        known = self._timeline.of_unit(unit)
        if held := known.get((hours, 0)):
            entries = (name for name, each in held.own_values.items() if each.origin.how != "sweep")
            if any(name in reading.values for name in entries):
                file = attempts[-1].settings["file"]
                raise InputError(f"{file}: {unit} already has a table's reading at {hours:g} h")
            reading = keeping_entries(reading, held)
        known[hours, 0] = reading
        return reading


def _is_same(one: StoredSpectrum, other: StoredSpectrum) -> bool:
    """Say whether two sweeps agree as closely as two formats of one recording do."""
    ohms = one.impedance_ohm
    other_ohms = other.impedance_ohm
    if ohms.shape != other_ohms.shape or abs(ohms[0] - other_ohms[0]) > _SAME_SHARE * abs(ohms[0]):
        return False
    if not np.allclose(ohms, other_ohms, rtol=_SAME_SHARE, atol=0):
        return False
    return np.allclose(one.frequency_hz, other.frequency_hz, rtol=_SAME_SHARE, atol=0)
