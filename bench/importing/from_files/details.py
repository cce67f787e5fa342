"""Adds what a table says of its units, such as their lots and stresses, to a campaign's ledger."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bench.analysis.records.ledger import Ledger
from bench.analysis.records.table_details import (
    LevelsByAge,
    history_of,
    levels_of,
    steadied,
)
from bench.errors import InputError
from bench.files.aging import UnitSeries
from bench.importing.from_files.loading import LoadedFile
from bench.settings.unit_details import UnitDetails, describe_level


class DetailMerger:
    """Merges the units' details from the tables of one import.

    Call `add` for each table, before its readings go into the ledger, and then `finish`. A label or
    a stress that differs from the stored one needs `overwrite`. Without that, it more likely shows
    that two parts have been given one name.
    """

    def __init__(self, ledger: Ledger, overwrite: bool) -> None:
        self._ledger = ledger
        self._overwrite = overwrite
        self._details = dict(ledger.study.unit_details)
        self._ages_h: dict[str, set[float]] = {}
        for reading in ledger.readings.values():
            self._ages_h.setdefault(reading.unit, set()).add(reading.aging_h)
        self.replaced: list[str] = []
        """Each label or stress that was overwritten, in words."""

    def add(self, file: LoadedFile, lot: Sequence[UnitSeries]) -> int:
        """Take in these series of a file, and return how many units that tells something new of."""
        given = {series.unit: levels_of(series) for series in lot}
        levels = steadied(given, known=self._details.values())
        changed = 0
        for series in lot:
            unit = series.unit
            before = self._details.get(unit, UnitDetails())
            after = self._with_labels(file.path, unit, before, series.labels)
            after = self._with_stresses(file.path, unit, after, levels[unit])
            if after != before:
                changed += 1
            if after.start_h is None:
                after = replace(after, start_h=series.start_h)
            if after:
                self._details[unit] = after
            self._ages_h.setdefault(unit, set()).update(levels[unit])
        return changed

    def finish(self) -> None:
        """Put the merged details into the ledger."""
        self._ledger.set_unit_details(self._details)

    def _with_labels(
        self, path: Path, unit: str, details: UnitDetails, labels: Mapping[str, str]
    ) -> UnitDetails:
        merged = dict(details.labels)
        for name, text in labels.items():
            stored = merged.setdefault(name, text)
            if stored.casefold() != text.casefold():
                noun = name.removesuffix("_name").replace("_", " ")
                self._replace(path, f"{unit}'s {noun}", repr(stored), repr(text))
                merged[name] = text
        return replace(details, labels=merged)

    def _with_stresses(
        self, path: Path, unit: str, details: UnitDetails, given: LevelsByAge
    ) -> UnitDetails:
        if not any(given.values()):
            return details
        by_age = self._stored_levels(unit, details)
        for hours, levels in given.items():
            stored = by_age.setdefault(hours, {})
            for name, level in levels.items():
                if hours > 0 and stored.get(name, level) != level:
                    old = describe_level(name, stored[name])
                    subject = f"{unit}'s stress up to {hours:g} h"
                    self._replace(path, subject, old, describe_level(name, level))
                stored[name] = level
        return replace(details, stress_history=history_of(by_age))

    def _stored_levels(self, unit: str, details: UnitDetails) -> LevelsByAge:
        """Give the known stresses at each age at which the unit was read."""
        ends_h = [step.until_h for step in details.stress_history]
        if not ends_h:
            return {}
        ages_h = [hours for hours in self._ages_h.get(unit, ()) if hours <= ends_h[-1]]
        return {hours: dict(details.levels_at(hours)) for hours in (*ages_h, *ends_h)}

    def _replace(self, path: Path, subject: str, old: str, new: str) -> None:
        """Record that a detail is overwritten, or raise InputError if that is not allowed."""
        if not self._overwrite:
            raise InputError(
                f"{path}: {subject} is {new} here, but {old} was imported before. If this is "
                "another part with the same name, import it into another campaign, or name it by "
                "two columns, as in --unit-column lot+unit. If it is a correction, use --replace."
            )
        self.replaced.append(f"{subject} {old} -> {new}")
