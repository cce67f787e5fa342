"""Puts a table that carries on an earlier one at the right ages.

A reader counts each table from its own first row. Where the table has dates, the unit's stored
start says how old it really was. Where it has none, the user says so with `--starts-at`. A table
that only seems to start again, or that repeats stored values elsewhere, stops the import.

It works on loaded files and a ledger, and touches neither the disk nor the store.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bench.analysis.records.ledger import Ledger
from bench.errors import InputError
from bench.files.aging import UnitSeries, readings_of
from bench.files.limits import MOST_AGING_H
from bench.importing.from_files.loading import LoadedFile
from bench.quantities.catalog import TEMPERATURE
from bench.quantities.readings import Reading

_SAME_MOMENT_H = 1e-4
_ENOUGH_TO_RECOGNIZE = 3  # different values in a row that two real parts never share
_GIVE_THE_START = "give the age of its first row with --starts-at"

Note = Callable[[str], None]
_Trace = list[tuple[float, float]]
"""One unit's ages, each with its value of one quantity."""


def shifted(series: UnitSeries, later_h: float) -> UnitSeries:
    """Give the same readings, all this much older."""
    if abs(later_h) < _SAME_MOMENT_H:
        return series
    moved = replace(series, aging_h=(series.aging_h + later_h).round(6))
    if series.start_h is not None:
        moved = replace(moved, start_h=series.start_h - later_h)
    return moved


def starting_at(file: LoadedFile, first_h: float) -> LoadedFile:
    """Give the file with its table's first row at this age, for `--starts-at`."""
    if not file.series:
        raise InputError(f"{file.path}: is no table of readings, so give its age with --hours")
    later_h = first_h - min(file.ages_h)
    if max(file.ages_h) + later_h > MOST_AGING_H:
        raise InputError(f"--starts-at: the aging time must be 0 to {MOST_AGING_H:,.0f} hours")
    series = [shifted(each, later_h) for each in file.series]
    return replace(file, series=series, is_age_stated=True)


def with_dates_continued(
    ledger: Ledger, files: Sequence[LoadedFile], note: Note
) -> list[LoadedFile]:
    """Give the files with each unit's dates counted from its start, stored or in this import."""
    starts_h = _starts_h(ledger, files)
    continued = []
    for file in files:
        if not file.is_age_stated:
            series = [_from_its_start(file.path, each, starts_h) for each in file.series]
            pairs = zip(series, file.series, strict=True)
            if moved := next((new for new, old in pairs if new is not old), None):
                note(
                    f"{file.path}: its dates carry on from earlier rows, so {moved.unit} "
                    f"begins at {moved.aging_h[0]:g} h here."
                )
                file = replace(file, series=series)
        continued.append(file)
    return continued


def _starts_h(ledger: Ledger, files: Sequence[LoadedFile]) -> dict[str, float]:
    """Find the moment of each unit's 0 h: the stored one, or else the earliest in these files."""
    starts_h: dict[str, float] = {}
    for series in (series for file in files for series in file.series):
        if (start_h := series.start_h) is not None:
            starts_h[series.unit] = min(start_h, starts_h.get(series.unit, start_h))
    for unit, details in ledger.study.unit_details.items():
        if details.start_h is not None:
            starts_h[unit] = details.start_h
    return starts_h


def _from_its_start(path: Path, series: UnitSeries, starts_h: Mapping[str, float]) -> UnitSeries:
    own_h = series.start_h
    if own_h is None:
        return series
    later_h = own_h - starts_h[series.unit]
    if later_h < -_SAME_MOMENT_H:
        raise InputError(
            f"{path}: the dates of {series.unit} begin {-later_h:g} h before its stored 0 h. If "
            "its test began earlier, undo the import that began it with --undo, and import both "
            "files together."
        )
    return shifted(series, later_h)


def check_against_stored(
    ledger: Ledger, files: Sequence[LoadedFile], *, overwrite: bool, confirmed: bool
) -> None:
    """Raise InputError for a table whose rows would land at wrong ages, or be stored twice."""
    stored: dict[str, list[Reading]] = {}
    for reading in sorted(ledger.readings.values(), key=lambda each: each.aging_h):
        stored.setdefault(reading.unit, []).append(reading)
    if not stored:
        return
    named = {unit for file in files for unit in file.units}
    absent = {unit: _trace(own) for unit, own in stored.items() if unit not in named}
    for file in files:
        for series in file.series:
            rows = readings_of(series, "")
            if own := stored.get(series.unit):
                is_undated_so_far = ledger.study.details_of(series.unit).start_h is None
                may_be_later = series.start_h is not None and is_undated_so_far
                _refuse_restart(file.path, rows, own, may_be_later, overwrite)
                if not confirmed:
                    _refuse_other_ages(file.path, rows, own)
            elif not (confirmed or file.label.unit or file.names_guessed):
                _refuse_other_name(file.path, rows, absent)


def _refuse_restart(
    path: Path, rows: Sequence[Reading], stored: Sequence[Reading], is_dated: bool, overwrite: bool
) -> None:
    """Refuse later rows that count from 0 h again, and so would replace the unit's baseline."""
    given = _trace(rows)
    held = _trace(stored, like=rows)
    if not (held and given) or set(held) & set(given):
        return
    given_start_h, given_first = given[0]
    held_start_h, held_first = held[0]
    held_end_h, held_last = held[-1]
    if given_start_h != 0 or held_start_h != 0 or held_end_h == 0:
        return

    goes_on = len(given) > 1 and abs(given_first - held_last) < abs(given_first - held_first)
    # Either sign is enough, unless the user has said that the table is a correction.
    is_restart = (is_dated and goes_on) if overwrite else (is_dated or goes_on)
    if is_restart:
        raise InputError(
            f"{path}: {rows[0].unit} starts at 0 h here, but not with its stored value, and it has "
            f"been read up to {held_end_h:g} h. If these rows carry on from there, "
            f"{_GIVE_THE_START}. If the stored ones are wrong, undo their import with --undo first."
        )


def _refuse_other_ages(path: Path, rows: Sequence[Reading], stored: Sequence[Reading]) -> None:
    """Refuse the stored values again at other ages, as when days are read for hours."""
    given = _trace(rows)
    held = _trace(stored, like=rows)
    if (at := _overlap(given, held)) is None:
        return
    for (hours, _), (stored_h, _) in zip(given, held[at:], strict=False):
        if hours != stored_h:
            raise InputError(
                f"{path}: {rows[0].unit}'s values are stored already, but at other ages: "
                f"{stored_h:g} h, where this has {hours:g} h. Check --time-unit, or "
                f"{_GIVE_THE_START}. If the stored ages are wrong, undo their import with --undo "
                "first. If these are new readings, say so with --confirmed."
            )


def _refuse_other_name(path: Path, rows: Sequence[Reading], stored: Mapping[str, _Trace]) -> None:
    """Refuse a new unit that has the values of a stored one, which this import leaves out."""
    given = _trace(rows)
    for unit, held in stored.items():
        shared = min(len(given), len(held))
        if given[:shared] == held[:shared] and _is_telling(given[:shared]):
            raise InputError(
                f"{path}: {rows[0].unit} has the values of the stored unit {unit!r}, so they would "
                "be stored twice. Give it that name in the table, or undo the earlier import with "
                "--undo. If it is another part, say so with --confirmed."
            )


def _trace(readings: Sequence[Reading], like: Sequence[Reading] = ()) -> _Trace:
    """Trace the first quantity that `like`, or else the readings, have. It is mostly C."""
    names = (name for each in like or readings for name in each.own_values)
    name = next((name for name in names if name != TEMPERATURE.name), "")
    trace = []
    for reading in readings:
        value = reading.values.get(name)
        if value and value.given is not None:
            trace.append((reading.aging_h, float(f"{value.given:.9g}")))
    return trace


def _overlap(given: _Trace, held: _Trace) -> int | None:
    """Find where in `held` a telling run of the values of `given` begins, whatever the ages."""
    values = [value for _, value in given]
    stored = [value for _, value in held]
    starts = [at for at, value in enumerate(stored) if values and value == values[0]]
    for at in starts:
        shared = stored[at : at + len(values)]
        if shared == values[: len(shared)] and _is_telling(given[: len(shared)]):
            return at
    return None


def _is_telling(trace: _Trace) -> bool:
    """Say whether a trace has enough different values that no other part would share them."""
    return len({value for _, value in trace if value != 0}) >= _ENOUGH_TO_RECOGNIZE
