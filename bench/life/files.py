"""Lives from a file: a table of failures and survivors, or an aging table."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.files.aging import read_aging
from bench.files.headers import key, words
from bench.files.options import ReadOptions
from bench.files.table import Table
from bench.life.life_columns import (
    COUNT,
    LABELS,
    LOWER,
    TIME,
    UNIT,
    UPPER,
    is_simulated,
    open_table,
    read_lives,
    status_column,
)
from bench.life.sample import Criterion, Floats, Sample, describe_limits, first_crossing, from_units
from bench.settings.study import EndOfLife

_CAUSE = ("cause", "mode", "failure mode")
_STRESS_WORDS = {"temperature", "temp", "voltage", "humidity", "ripple", "stress", "vibration"}
_Mask = NDArray[np.bool_]


def file_sample(
    path: Path,
    options: ReadOptions,
    stresses: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
    criterion: Criterion | None = None,
) -> Sample:
    """`where` keeps the rows that have these values."""
    where, criterion = where or {}, criterion or Criterion()
    try:
        table = open_table(path, options)
    except InputError:
        # Some aging tables have no header of plain names, and some are MATLAB files.
        if not (stresses or where):
            with suppress(InputError):
                return _aging_sample(path, options, criterion)
        raise
    if _holds_lives(table, options, [*stresses, *where]):
        if criterion != Criterion():
            raise table.error(None, "holds lives already, so limits and --interpolate do not apply")
        return _life_sample(table, options, stresses, where)
    try:
        return _aging_sample(path, options, criterion, table, stresses, where)
    except InputError as error:
        raise InputError(
            f"{error}\nIt was read as an aging table. A table of lives needs the columns `time_h` "
            "and `failed` (1 or 0), or `lower_h` and `upper_h`."
        ) from error


def _holds_lives(table: Table, options: ReadOptions, named: Sequence[str]) -> bool:
    """Times alone are all failures, unless some other column might say otherwise."""
    if options.unit_column or options.loss_column or options.capacitance_column or options.values:
        return False
    if status_column(table) or (table.find(*LOWER) and table.find(*UPPER)):
        return True
    timed = table.find(options.time_column) if options.time_column else table.find(*TIME)
    return timed is not None and all(map(_is_stress, _other_columns(table, options, named)))


def _other_columns(table: Table, options: ReadOptions, named: Sequence[str]) -> list[str]:
    groups = ([options.time_column] if options.time_column else TIME, LOWER, UPPER, COUNT, _CAUSE)
    known = {"", status_column(table), *(table.find(*names) for names in groups)}
    known |= set(map(table.find, (*LABELS, *named)))
    return [name for name in table.names if name not in known]


def _is_stress(header: str) -> bool:
    return bool(_STRESS_WORDS & set(words(header)))


def _life_sample(
    table: Table, options: ReadOptions, stresses: Sequence[str], where: Mapping[str, str]
) -> Sample:
    lives, time_unit, counted = read_lives(table, options)
    kept = _matching(table, where) & counted
    if not kept.any():
        raise table.error(None, "holds no units")
    causes = None
    if cause := table.find(*_CAUSE):
        causes = tuple((text or "unknown") for text in np.array(table.texts(cause))[kept].tolist())
    columns = {name: stress_values(table, name)[kept] for name in stresses}
    notes = _unused(table, options, kept, stresses)
    if lives.exact.all() and not status_column(table) and not table.find(*UPPER):
        notes.append("No column is named `failed`, so every time is taken as a failure.")
    simulated = is_simulated(table)
    return Sample(str(table.path), lives[kept], time_unit, columns, causes, simulated, tuple(notes))


def stress_values(table: Table, name: str, required: bool = True) -> Floats:
    """A temperature in kelvin or °F comes back in °C, as the laws need it."""
    values, unit = table.numbers(name, required), table.unit(name).casefold()
    if unit in ("k", "kelvin", "°f", "degf") or (unit == "f" and "temp" in key(name)):
        table.note(f"{table.column(name)} is converted to °C.")
        return values - 273.15 if unit.startswith("k") else (values - 32) / 1.8
    return values


def _matching(table: Table, where: Mapping[str, str]) -> _Mask:
    kept = np.ones(len(table), dtype=bool)
    for name, wanted in where.items():
        texts = table.texts(name)
        same = np.array([text.casefold() == wanted.casefold() for text in texts])
        with suppress(ValueError):
            same |= np.isclose(table.numbers(name, required=False), float(wanted), 1e-9, 0)
        if not (kept := kept & same).any():
            seen = ", ".join(list(dict.fromkeys(texts))[:12])
            raise table.error(None, f"no row is left with {name} = {wanted}. It holds: {seen}")
    return kept


def _unused(table: Table, options: ReadOptions, kept: _Mask, stresses: Sequence[str]) -> list[str]:
    """A column that varies and was not understood may hold counts, or stress levels."""
    varying = [
        name
        for name in _other_columns(table, options, stresses)
        if len(set(np.array(table.texts(name))[kept])) > 1
    ]
    return [
        f"Units at different levels of {name} are pooled. Fit them with --stress, or pick one "
        "with --where."
        if _is_stress(name)
        else f"The column {name!r} is not used."
        for name in varying
    ]


def _aging_sample(
    path: Path,
    options: ReadOptions,
    criterion: Criterion,
    table: Table | None = None,
    stresses: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
) -> Sample:
    loss_limit = criterion.loss_pct or EndOfLife().capacitance_loss_pct
    esr_limit = criterion.esr_increase_pct or EndOfLife().esr_increase_pct
    units = {
        curve.unit: first_crossing(
            curve.aging_h,
            {"capacitance": curve.loss_pct / loss_limit, "esr": curve.esr_increase_pct / esr_limit},
            criterion.interpolate,
        )
        for curve in read_aging(path, options)
    }
    notes = [f"A unit fails at {describe_limits(loss_limit, esr_limit)}."]
    columns = {}
    if table is not None and (stresses or where):
        owner = np.array(table.texts(options.unit_column or table.find(*UNIT) or "unit"))
        kept = _matching(table, where or {})
        units = {name: life for name, life in units.items() if name in owner[kept]}
        columns = {name: _of_each_unit(table, name, owner, list(units)) for name in stresses}
    return from_units(str(path), units, columns, notes, table is not None and is_simulated(table))


def _of_each_unit(table: Table, name: str, owner: NDArray[np.str_], units: list[str]) -> Floats:
    values, found = stress_values(table, name), []
    for unit in units:
        own = values[owner == unit]
        if not own.size or not math.isclose(own.min(), own.max()):
            raise table.error(None, f"{unit} needs one value of {name} on all its rows")
        found.append(own[0])
    return np.array(found)
