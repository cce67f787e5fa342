"""Lives from a file: a table of failures and survivors, or an aging table."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.errors import InputError, suggest
from bench.files.account import Account, counted, some
from bench.files.aging import AgingTable, Conditions, names_capacitance, read_table
from bench.files.headers import key, matching, split_header
from bench.files.options import ReadOptions
from bench.files.table import Table, as_text
from bench.files.vocabulary import is_remark, is_stress, unit_rank
from bench.life.sources.judged import JudgedLot, judged_table
from bench.life.sources.sample import Criterion, Floats, Sample, failure_note, from_units
from bench.life.tables.life_columns import (
    CAUSE,
    LABELS,
    UNIT,
    Mask,
    count_column,
    open_table,
    time_column,
)
from bench.life.tables.life_tables import has_lives, read_lives
from bench.life.tables.outcomes import is_simulated, is_yes
from bench.settings.names import in_natural_order
from bench.settings.study import Study

_POOLED = (
    "Units at different levels of {} are pooled. Fit them with --stress, or pick one with --where."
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
    if (table := _table_of_lives(path, options, [*stresses, *where])) is not None:
        if criterion != Criterion():
            raise table.error(None, "holds lives already, so limits and --interpolate do not apply")
        return _life_sample(table, stresses, where)
    try:
        picked = picked_units(path, options, stresses, where)
    except InputError as error:
        raise InputError(
            f"{error}\nIt was read as an aging table. A table of lives needs the columns `time_h` "
            "and `failed` (1 or 0), or `lower_h` and `upper_h`."
        ) from error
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
) -> PickedUnits:
    """The units of an aging table that `where` keeps. A stress is in a column or in the titles."""

    def tell(account: Account) -> None:
        for role, names in (("stress", stresses), ("filter", where or ())):
            for name in names:
                account.claim(role, name)
        options.tell(account)

    table = read_table(path, replace(options, tell=tell))
    # Ordered as an import orders them, since the order can move where a fit's search stops.
    units = {
        unit: table.conditions[unit] for unit in sorted(table.conditions, key=in_natural_order)
    }
    for name, wanted in (where or {}).items():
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
    return PickedUnits(table, units, values, notes, any(map(_is_simulated, units.values())))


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
        return values - 273.15 if unit.startswith("k") else (values - 32) / 1.8
    return values


def _table_of_lives(path: Path, options: ReadOptions, named: Sequence[str]) -> Table | None:
    try:
        table = open_table(path, options)
        return table if _holds_lives(table, named) else None
    except InputError:
        # Some aging tables are in blocks of different columns, and some are MATLAB files.
        with suppress(InputError):
            read_table(path, replace(options, note=lambda _: None, tell=lambda _: None))
            return None
        raise


def _holds_lives(table: Table, named: Sequence[str]) -> bool:
    """Times alone are all failures, unless some other column might say otherwise."""
    options = table.options
    if options.unit_column or options.loss_column or options.capacitance_column or options.values:
        return False
    measured = [name for name in table.names if names_capacitance(name)]
    units = [table.cells(at) for at, name in enumerate(table.names) if unit_rank(name) > 1]
    if (len(measured) > 1 and not units) or (
        measured and any(len(set(own)) < len(own) for own in units)
    ):
        return False
    if has_lives(table):
        return True
    if (time := time_column(table)) is None:
        return False
    known = {time, count_column(table), *map(table.find, (*LABELS, *CAUSE, *named))}
    others = [name for name in table.names if name and name not in known]
    return all(is_stress(name) or is_remark(name) or name == "group" for name in others)


def _life_sample(table: Table, stresses: Sequence[str], where: Mapping[str, str]) -> Sample:
    read, account = read_lives(table), table.account
    kept = _matching(table, where)[read.rows]
    if not kept.any():
        raise table.error(None, "holds no units")
    rows, lives, causes = read.rows[kept], read.lives[kept], None
    if cause := table.find(*CAUSE):
        causes = tuple((text or "unknown") for text in np.array(table.texts(cause))[rows].tolist())
        account.use("cause", cause)
    columns = {name: stress_values(table, name)[rows] for name in stresses}
    for role, names in (
        ("stress", stresses),
        ("filter", where),
        ("unit", filter(table.find, UNIT)),
    ):
        for name in names:
            account.use(role, table.column(name))
    notes = _unused(table.only(rows.tolist()))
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


def _unused(table: Table) -> list[str]:
    """A column that varies and was not understood may hold counts, or stress levels."""
    used = {name for names in table.account.columns.values() for name in names}
    used |= {"", *(table.find(name) or "" for name in LABELS)}
    varying = [
        n for at, n in enumerate(table.names) if n not in used and len(set(table.cells(at))) > 1
    ]
    return [
        _POOLED.format(n) if is_stress(n) or n == "group" else f"The column {n!r} is not used."
        for n in varying
    ]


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
