"""Lives from a file: a table of failures and survivors, or an aging table."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.analysis.records.table_details import details_in
from bench.errors import InputError, suggest
from bench.files.account import Account, counted, some
from bench.files.aging import AgingTable, Conditions, UnitSeries, table_in
from bench.files.applying.tables import account_of_rows, stacked
from bench.files.circumstances import in_celsius, stress_name
from bench.files.guessing import settled_layout, sheets_in
from bench.files.headers import key, matching, split_header
from bench.files.layout import Layout, UnexplainedError
from bench.files.layout.meanings import (
    CAUSE,
    DETAILS,
    NAME,
    OTHER,
    STRESSES,
    first_holding,
    holding,
)
from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.files.table import Table, as_text
from bench.files.vocabulary import is_stress, unit_rank
from bench.life.sources.judged import JudgedLot, judged_table
from bench.life.sources.sample import Criterion, Floats, Sample, failure_note, from_units
from bench.life.tables.life_tables import read_lives
from bench.life.tables.outcomes import Mask, Meanings, is_simulated, is_yes
from bench.settings.names import in_natural_order
from bench.settings.study import Study
from bench.settings.unit_details import UnitDetails

_POOLED = (
    "Units at different levels of {} are pooled. Fit them with --stress, or pick one with --where."
)
_AS_AGING = (
    "It was read as an aging table. A table of lives needs the columns `time_h` and `failed` "
    "(1 or 0), or `lower_h` and `upper_h`."
)
_STEADY = 0.03  # of a stress: a logged oven wanders this much at one set point


@dataclass(frozen=True)
class PickedUnits:
    """Some or all of the units of an aging table."""

    table: AgingTable
    units: dict[str, Conditions]
    stresses: dict[str, Floats]
    """Each with a value for every unit."""
    notes: list[str]
    simulated: bool
    details: dict[str, UnitDetails]
    """Each unit's labels and steps of stress."""

    def judged(self, criterion: Criterion) -> JudgedLot:
        """A limit that is not asked for is the one that an import would take."""
        usual = Study(name="table").life_limits()
        return judged_table(self.table, criterion.limits(usual), self.units)


def file_sample(
    path: Path,
    options: ReadOptions,
    stresses: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
    criterion: Criterion | None = None,
) -> Sample:
    """`where` keeps the rows that have these values."""
    where, criterion = where or {}, criterion or Criterion()
    source = Source(path, options)
    try:
        layout = settled_layout(source, "lives", wanted=[*stresses, *where])
        if layout.kind == "lives":
            if criterion != Criterion():
                cause = "holds lives already, so limits and --interpolate do not apply"
                raise InputError(f"{path}: {cause}")
            return _life_sample(source, layout, stresses, where)
    except UnexplainedError as error:
        if error.layout and error.layout.kind == "aging" and not error.layout.has_readings:
            error.args = (f"{error}\n{_AS_AGING}",)
        raise
    picked = _picked(source, layout, stresses, where, needs_capacitance=True)
    lot = picked.judged(criterion)
    notes = [failure_note(lot.limits), *picked.notes]
    return from_units(
        str(path), lot.lives(), picked.stresses, notes, picked.simulated, criterion.interpolate
    )


def picked_units(
    path: Path,
    options: ReadOptions,
    stresses: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
    *,
    needs_capacitance: bool = True,
) -> PickedUnits:
    """The units of an aging table that `where` keeps. A stress is in a column or in the titles."""
    source = Source(path, options)
    layout = settled_layout(source, "aging", wanted=[*stresses, *(where or ())])
    return _picked(source, layout, stresses, where or {}, needs_capacitance)


def _picked(
    source: Source,
    layout: Layout,
    stresses: Sequence[str],
    where: Mapping[str, str],
    needs_capacitance: bool,
) -> PickedUnits:
    path, options = source.path, source.options

    def tell(account: Account) -> None:
        for role, names in (("stress", stresses), ("filter", where)):
            for name in names:
                account.claim(role, name)
        options.tell(account)

    source.options = replace(options, tell=tell)
    table = table_in(source, layout, needs_capacitance)
    # Ordered as an import orders them, since the order can move where a fit's search stops.
    units = {
        unit: table.conditions[unit] for unit in sorted(table.conditions, key=in_natural_order)
    }
    for name, wanted in where.items():
        units = _units_with(path, units, name, wanted)
    columns = {name: _condition(path, units, name) for name in stresses}
    values = {}
    for name, column in columns.items():
        levels = np.array([_level(own, column) for own in units.values()])
        if np.isnan(levels).any():
            unit = list(units)[int(np.isnan(levels).argmax())]
            raise InputError(f"{path}: {unit} needs one value of {name} on all its rows")
        values[name] = _in_celsius(levels, column, lambda note: options.note(f"{path}: {note}"))
    others = [name for name in _condition_names(units) if name not in columns.values()]
    notes = [_POOLED.format(name) for name in others if _sets_units_apart(units, name)]
    lot = [_with_stresses(series, columns) for series in table.series if series.unit in units]
    simulated = any(map(_is_simulated, units.values()))
    return PickedUnits(table, units, values, notes, simulated, details_in(lot))


def _with_stresses(series: UnitSeries, columns: Mapping[str, str]) -> UnitSeries:
    """With each stress that was asked for under the very name by which it was."""
    stresses = dict(series.stresses)
    for name, heading in columns.items():
        own = heading if heading in stresses else stress_name(heading)
        if own in stresses:
            stresses[name] = stresses[own]
    return replace(series, stresses=stresses)


def stress_values(table: Table, name: str, required: bool = True) -> Floats:
    """A temperature in kelvin or °F comes back in °C, as the laws need it."""
    found, column = table.measures(name), table.column(name)
    if len(typed := set(found.suffixes.values())) == 1 and not found.marks and is_stress(column):
        return _in_celsius(found.numbers, f"{split_header(column)[0]} ({typed.pop()})", table.note)
    return _in_celsius(table.numbers(name, required), column, table.note)


def _in_celsius(values: Floats, column: str, note: Callable[[str], None]) -> Floats:
    unit = split_header(column)[1].casefold()
    if unit in ("k", "kelvin", "°f", "degf") or (unit == "f" and "temp" in key(column)):
        note(f"{column} is converted to °C.")
        return in_celsius(values, unit)
    return values


def _life_sample(
    source: Source, layout: Layout, stresses: Sequence[str], where: Mapping[str, str]
) -> Sample:
    sheets, meanings = sheets_in(source), layout.tables[0].meanings
    table = stacked(sheets, layout, source.options)
    table.account = account = account_of_rows(sheets, layout, source.options.quiet())
    read = read_lives(table, meanings)
    kept = _matching(table, where)[read.rows]
    if not kept.any():
        raise table.error(None, "holds no units")
    rows, lives, causes = read.rows[kept], read.lives[kept], None
    if (cause := first_holding(meanings, CAUSE)) is not None:
        causes = tuple((text or "unknown") for text in np.array(table.texts(cause))[rows].tolist())
        account.use("cause", table.label(cause))
    columns = {name: stress_values(table, name)[rows] for name in stresses}
    for at in holding(meanings, NAME):
        account.use("unit", table.label(at))
    for role, names in (("stress", stresses), ("filter", where)):
        for name in names:
            account.use(role, table.column(name))
    notes = _unused(table.only(rows.tolist()), meanings)
    if not read.is_told:
        notes.append("No column is named `failed`, so every time is taken as a failure.")
    units, failed = (int(count.sum()) for count in (lives.count, lives.count[lives.failed]))
    table.tell(f"the lives of {counted(units, 'unit')}, of which {failed:,} failed")
    return Sample(
        str(table.path), lives, read.time_unit, columns, causes, is_simulated(table), tuple(notes)
    )


def _matching(table: Table, where: Mapping[str, str]) -> Mask:
    kept = np.ones(len(table), dtype=bool)
    for name, wanted in where.items():
        texts = table.texts(name)
        same = np.array([text.casefold() == wanted.casefold() for text in texts])
        with suppress(ValueError):
            same |= np.isclose(table.measures(name).numbers, float(wanted), 1e-9, 0)
        if not (kept := kept & same).any():
            seen = some(texts, 12)
            raise table.error(None, f"no row is left with {name} = {wanted}. It holds: {seen}")
    return kept


def _unused(table: Table, meanings: Meanings) -> list[str]:
    """Notes on the columns that vary, but were not used."""
    used = {"", "run", "campaign", "simulated"}
    used.update(name for names in table.account.columns.values() for name in names)
    notes = []
    for at in holding(meanings, OTHER, *DETAILS, *STRESSES):
        name = table.names[at]
        if name not in used and len(set(table.cells(at))) > 1:
            is_pooled = meanings[at].holds != OTHER or is_stress(name)
            notes.append(_POOLED.format(name) if is_pooled else f"The column {name!r} is not used.")
    return notes


def _units_with(
    path: Path, units: Mapping[str, Conditions], name: str, wanted: str
) -> dict[str, Conditions]:
    column = _condition(path, units, name)
    kept = {
        unit: own
        for unit, own in units.items()
        if any(_is(cell, wanted) for cell in own.get(column, ()))
    }
    if not kept:
        seen = some((as_text(cell) for own in units.values() for cell in own.get(column, ())), 12)
        raise InputError(f"{path}: no row is left with {name} = {wanted}. It holds: {seen}")
    return kept


def _is_simulated(conditions: Conditions) -> bool:
    marks = (cells for name, cells in conditions.items() if key(name) == "simulated")
    return any(is_yes(as_text(cell)) for cells in marks for cell in cells)


def _condition_names(units: Mapping[str, Conditions]) -> list[str]:
    return list(dict.fromkeys(name for own in units.values() for name in own))


def _condition(path: Path, units: Mapping[str, Conditions], name: str) -> str:
    names = _condition_names(units)
    if len(found := matching(names, name)) != 1:
        raise InputError(f"{path}: no column is named {name!r}. {suggest(name, found or names)}")
    return found[0]


def _is(cell: str | float, wanted: str) -> bool:
    with suppress(ValueError):
        return math.isclose(float(cell), float(wanted), rel_tol=1e-9)
    return as_text(cell).casefold() == wanted.casefold()


def _level(conditions: Conditions, column: str) -> float:
    """The unit's one value, or NaN."""
    cells = conditions.get(column, ())
    values = [cell for cell in cells if not isinstance(cell, str)]
    is_steady = (
        values and len(values) == len(cells) and np.ptp(values) <= _STEADY * abs(max(values))
    )
    return float(np.median(values)) if is_steady else math.nan


def _sets_units_apart(units: Mapping[str, Conditions], name: str) -> bool:
    """Whether it is a stress or a lot whose value depends on the unit."""
    own = [cells for conditions in units.values() if (cells := conditions.get(name))]
    if unit_rank(name) or len(set(own)) < 2:
        return False
    if any(isinstance(cell, str) for cells in own for cell in cells):
        return all(len(cells) == 1 for cells in own) and (
            is_stress(name) or len(set(own)) < len(own)
        )
    usual = [np.median(np.array(cells, float)) for cells in own]
    if is_stress(name):
        return bool(np.ptp(usual) > _STEADY * abs(max(usual)))
    return all(len(cells) == 1 for cells in own) and 2 * len(set(own)) <= len(own)
