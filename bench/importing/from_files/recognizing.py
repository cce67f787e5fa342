"""Finds out whose readings a one-part sheet holds, when only its file's name says so.

People copy and rename such a sheet as it grows. No two real parts read exactly alike at two ages,
so the values tell the part better than the name does. Where they leave a doubt, the import stops.
It works on loaded files and a ledger, and touches neither the disk nor the store.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from bench.analysis.records.ledger import Ledger
from bench.errors import InputError
from bench.files.aging import UnitSeries, readings_of
from bench.importing.from_files.continuing import shifted
from bench.importing.from_files.loading import LoadedFile
from bench.quantities.catalog import TEMPERATURE
from bench.quantities.readings import Reading, Value

_ENOUGH_AGES = 2
_UNCHANGED = {"change": (0,), "relative": (1, 100)}

History = dict[float, dict[str, list[Value]]]
"""One unit's values, by age and quantity, with any repeats."""


@dataclass
class _Likeness:
    """The ages at which a sheet and a unit both have values: all the same ones, or others."""

    unit: str
    same_h: list[float] = field(default_factory=list)
    other_h: list[float] = field(default_factory=list)

    @property
    def is_certain(self) -> bool:
        return len(self.same_h) >= _ENOUGH_AGES and not self.other_h

    @property
    def looks_corrected(self) -> bool:
        return bool(self.other_h) and len(self.same_h) >= max(_ENOUGH_AGES, len(self.other_h))

    @property
    def is_possible(self) -> bool:
        return bool(self.same_h) and not self.other_h

    def describe(self) -> str:
        ages = f"{len(self.same_h)} ages" if len(self.same_h) > 1 else f"{self.same_h[0]:g} h"
        but = f", but not at {self.other_h[0]:g} h" if self.other_h else ""
        return f"its values are those of {self.unit!r} at {ages}{but}"


def with_units_recognized(
    ledger: Ledger, files: Sequence[LoadedFile], overwrite: bool, note: Callable[[str], None]
) -> list[LoadedFile]:
    """Give the files, with each sheet of a unit that is known by another name given to that unit.

    With `overwrite`, a sheet that mostly agrees with a stored unit corrects it.
    """
    sheets = [file for file in files if _has_a_new_guessed_name(file, ledger)]
    if not sheets:
        return list(files)
    known = _Known(ledger, files, overwrite)
    paths = {file.path for file in sheets}
    for file in files:
        if file.path not in paths:
            known.learn(file)
    recognized = {}
    # Of "A.csv" and "A (2).csv", the shorter name is the part's.
    for file in sorted(sheets, key=lambda each: len(each.units[0])):
        recognized[file.path] = known.recognize(file, note)
        known.learn(recognized[file.path])
    return [recognized.get(file.path, file) for file in files]


def _has_a_new_guessed_name(file: LoadedFile, ledger: Ledger) -> bool:
    return bool(file.series) and file.names_guessed and file.units[0] not in ledger.standings


class _Known:
    """The values of the stored units, and of those that this import has brought so far."""

    def __init__(self, ledger: Ledger, files: Sequence[LoadedFile], overwrite: bool) -> None:
        self._histories: dict[str, History] = {}
        self._add(ledger.readings.values())
        self._stored = set(self._histories)
        self._starts_h = {unit: own.start_h for unit, own in ledger.study.unit_details.items()}
        # A unit whose own sheet is in this import is not corrected by another.
        named = {unit for file in files for unit in file.units}
        self._correctable = (self._stored - named) if overwrite else set()

    def learn(self, file: LoadedFile) -> None:
        for series in file.series:
            self._starts_h.setdefault(series.unit, series.start_h)
            self._add(self._rows_as_of(series.unit, series))

    def recognize(self, file: LoadedFile, note: Callable[[str], None]) -> LoadedFile:
        """Give a sheet to the one unit that it matches, or leave it as a new one.

        Raises InputError if it may be a known unit's, and the values do not settle that.
        """
        [series] = file.series
        others = (unit for unit in self._histories if unit != series.unit)
        alike = [self._likeness(series, unit) for unit in others]
        alike.sort(key=lambda each: (len(each.other_h), -len(each.same_h)))
        suspects = [each for each in alike if self._is_suspect(each)]
        matches = [each for each in suspects if self._is_match(each)]
        if len(matches) == 1:
            [match] = matches
            note(
                f"{file.path}: {match.describe()}, so it was taken as that unit's sheet. "
                f'If it is another part, name it: --unit "{series.unit}".'
            )
            return replace(file, series=[replace(series, unit=match.unit)])
        if suspects:
            first = (matches or suspects)[0]
            raise _doubt(file, first.describe(), first.unit, corrects=bool(first.other_h))
        if earlier := self._ending_before(series):
            when = f"at {series.aging_h[0]:g} h," if series.start_h is None else "on a date"
            cause = f"it begins {when} after the last reading of {earlier!r}"
            raise _doubt(file, cause, earlier, corrects=False)
        if self._stored and series.unit not in self._histories:
            note(
                f"{file.path}: its values are those of no stored unit, so it was taken as a new "
                f"one, {series.unit!r}. If it belongs to a stored unit, name that with --unit."
            )
        return file

    def _is_suspect(self, likeness: _Likeness) -> bool:
        """Say whether the sheet may be that unit's. New parts may well share their one reading."""
        if likeness.is_certain or likeness.looks_corrected:
            return True
        return likeness.is_possible and likeness.unit in self._stored

    def _is_match(self, likeness: _Likeness) -> bool:
        is_correctable = likeness.unit in self._correctable
        return likeness.is_certain or (is_correctable and likeness.looks_corrected)

    def _likeness(self, series: UnitSeries, unit: str) -> _Likeness:
        """Compare a sheet with a unit: by the dates if those show any agreement, else by age."""
        history = self._histories[unit]
        by_dates = _likeness(self._rows_as_of(unit, series), unit, history)
        if by_dates.same_h or series.start_h is None:
            return by_dates
        return _likeness(readings_of(series, ""), unit, history)

    def _ending_before(self, series: UnitSeries) -> str | None:
        """Find the stored unit that this sheet would carry on after the shortest gap, if any."""
        gaps_h = {
            unit: series.aging_h[0] + self._later_h(unit, series) - max(self._histories[unit])
            for unit in self._histories
            if unit in self._stored
        }
        before = [unit for unit, gap_h in gaps_h.items() if gap_h > 0]
        return min(before, key=gaps_h.__getitem__, default=None)

    def _rows_as_of(self, unit: str, series: UnitSeries) -> list[Reading]:
        """Give a sheet's rows at the ages that they would have if they were this unit's."""
        return readings_of(shifted(series, self._later_h(unit, series)), "")

    def _later_h(self, unit: str, series: UnitSeries) -> float:
        start_h = self._starts_h.get(unit)
        if start_h is None or series.start_h is None:
            return 0.0
        return series.start_h - start_h

    def _add(self, readings: Iterable[Reading]) -> None:
        for reading in readings:
            at_age = self._histories.setdefault(reading.unit, {}).setdefault(reading.aging_h, {})
            for name, value in reading.values.items():
                at_age.setdefault(name, []).append(value)


def _likeness(rows: Sequence[Reading], unit: str, history: History) -> _Likeness:
    agreement: dict[float, list[bool]] = {}
    for row in rows:
        held = history.get(row.aging_h, {})
        for name, value in row.values.items():
            if name in held and _tells_parts_apart(name, value, row.aging_h):
                agrees = any(map(value.is_same_as, held[name]))
                agreement.setdefault(row.aging_h, []).append(agrees)
    likeness = _Likeness(unit)
    for aging_h, agreeing in agreement.items():
        if all(agreeing):
            likeness.same_h.append(aging_h)
        else:
            likeness.other_h.append(aging_h)
    return likeness


def _tells_parts_apart(quantity: str, value: Value, aging_h: float) -> bool:
    """Say whether a value is a part's own. All start with no change, in the same room."""
    is_start = aging_h == 0 and value.given in _UNCHANGED.get(value.form, ())
    return not is_start and quantity != TEMPERATURE.name


def _doubt(file: LoadedFile, cause: str, unit: str, *, corrects: bool) -> InputError:
    flags = f'--unit "{unit}" --replace' if corrects else f'--unit "{unit}"'
    return InputError(
        f"{file.path}: {cause}. If it is that unit's sheet, import it with {flags}. If it is "
        f'another part, use --unit "{file.units[0]}", or --pattern "{{unit}}" for several files.'
    )
