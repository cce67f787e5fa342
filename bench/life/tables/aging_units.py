"""The units of an aging table, each with its labels and its steps of stress."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.analysis.records.table_details import details_in, levels_of
from bench.errors import InputError, suggest
from bench.files.account import Account, some
from bench.files.aging import AgingTable, Conditions, UnitSeries, table_in
from bench.files.converting.circumstances import STRESS_NAMES, in_celsius, stress_name
from bench.files.guessing import settled_layout
from bench.files.layout import Layout
from bench.files.notation.headings import key, matching, split_header
from bench.files.notation.numbers import as_text
from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.life.sources.facts import UnitFacts, history_of, last_levels
from bench.life.sources.judged import JudgedLot, judged_table
from bench.life.sources.pooling import merged_levels
from bench.life.sources.sample import Criterion, Floats
from bench.life.tables.outcomes import is_yes
from bench.settings.names import in_natural_order
from bench.settings.study import Study
from bench.settings.unit_details import UnitDetails


@dataclass(frozen=True)
class PickedUnits:
    """Some or all of the units of an aging table."""

    table: AgingTable
    units: dict[str, Conditions]
    facts: list[UnitFacts]
    """Each unit's labels and stress. A stress that was asked for has the name that was used."""
    stresses: dict[str, Floats]
    """The stresses that were asked for, each with every unit's last level."""
    simulated: bool
    notes: tuple[str, ...]

    def judged(self, criterion: Criterion) -> JudgedLot:
        """A limit that is not asked for is the one that an import would take."""
        usual = Study(name="table").life_limits()
        return judged_table(self.table, criterion.limits(usual), self.units)


def picked_units(
    path: Path,
    options: ReadOptions,
    stresses: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
    *,
    labels: Sequence[str] = (),
    needs_capacitance: bool = True,
) -> PickedUnits:
    """The units of an aging table that `where` keeps. A stress is in a column or in the titles.

    The reader asks no question about the columns that `stresses`, `where` and `labels` name.
    """
    source = Source(path, options)
    layout = settled_layout(source, "aging", wanted=[*stresses, *(where or ()), *labels])
    return units_in(source, layout, stresses, where or {}, needs_capacitance=needs_capacitance)


def units_in(
    source: Source,
    layout: Layout,
    stresses: Sequence[str],
    where: Mapping[str, str],
    *,
    needs_capacitance: bool = True,
) -> PickedUnits:
    """As `picked_units`, for a table whose layout is settled."""
    path = source.path
    options = source.options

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
    lot = [series for series in table.series if series.unit in units]
    for name in stresses:
        heading = _heading_of(path, units, name)
        if is_converted_to_celsius(heading):
            options.note(f"{path}: {heading} is converted to °C.")
        lot = [_with_stress(path, series, name, heading) for series in lot]
    details = details_in(lot)
    facts = [UnitFacts(details[u].labels, history_of(details[u].stress_history)) for u in units]
    simulated = any(map(_is_simulated, units.values()))
    notes = tuple(_notes_on_levels(lot, details))
    return PickedUnits(table, units, facts, last_levels(facts, stresses), simulated, notes)


def _notes_on_levels(
    lot: Sequence[UnitSeries], details: Mapping[str, UnitDetails]
) -> Iterator[str]:
    """Says which of the table's values of a stress were taken as one level."""
    given_and_taken: dict[str, set[tuple[float, float]]] = {}
    for series in lot:
        for hours, given in levels_of(series).items():
            if hours == 0:  # what that row says held for no time
                continue
            taken = details[series.unit].levels_at(hours)
            for stress, value in given.items():
                given_and_taken.setdefault(stress, set()).add((value, taken[stress]))
    for stress, pairs in given_and_taken.items():
        yield from merged_levels(stress, pairs)


def is_converted_to_celsius(heading: str) -> bool:
    """Whether the column holds temperatures in kelvin or °F."""
    unit = split_header(heading)[1].casefold()
    return unit in ("k", "kelvin", "°f", "degf") or (unit == "f" and "temp" in key(heading))


def _with_stress(path: Path, series: UnitSeries, name: str, heading: str) -> UnitSeries:
    """Give the stress under this heading the name by which it was asked for.

    It is then in the unit that this name stands for: `voltage_kv` in kV, but temperatures in °C.
    """
    stresses = dict(series.stresses)
    cells = series.conditions.get(heading, ())
    numbers = [cell for cell in cells if not isinstance(cell, str)]
    known = heading if heading in stresses else stress_name(heading)
    levels = np.full(series.aging_h.size, np.nan)
    if known in stresses:
        levels = stresses.pop(known)
        is_as_typed = name not in STRESS_NAMES.values() and known != "temperature_c"
        if is_as_typed and any(numbers):
            scale = max(map(abs, numbers)) / np.nanmax(np.abs(levels))
            levels = np.array([float(f"{level * scale:.12g}") for level in levels])
    elif len(numbers) == len(cells) == 1:
        levels[:] = numbers[0]
        if is_converted_to_celsius(heading):
            levels = in_celsius(levels, split_header(heading)[1])
    if np.isnan(levels).all():
        message = f"{path}: {series.unit} needs one value of {name} on its rows."
        if len(numbers) > 1:
            message += f' If it changes in steps, add --answer "{heading}=stress".'
        raise InputError(message)
    return replace(series, stresses=stresses | {name: levels})


def _units_with(
    path: Path, units: Mapping[str, Conditions], name: str, wanted: str
) -> dict[str, Conditions]:
    heading = _heading_of(path, units, name)
    kept = {
        unit: own
        for unit, own in units.items()
        if any(_is(cell, wanted) for cell in own.get(heading, ()))
    }
    if not kept:
        seen = some((as_text(cell) for own in units.values() for cell in own.get(heading, ())), 12)
        raise InputError(f"{path}: no row is left with {name} = {wanted}. It holds: {seen}")
    return kept


def _is_simulated(conditions: Conditions) -> bool:
    marks = (cells for name, cells in conditions.items() if key(name) == "simulated")
    return any(is_yes(as_text(cell)) for cells in marks for cell in cells)


def _heading_of(path: Path, units: Mapping[str, Conditions], name: str) -> str:
    """The column that a user means: by its heading, or by the name of the stress that it holds."""
    headings = list(dict.fromkeys(heading for own in units.values() for heading in own))
    found = matching(headings, name) or [each for each in headings if stress_name(each) == name]
    if len(found) != 1:
        raise InputError(f"{path}: no column is named {name!r}. {suggest(name, found or headings)}")
    return found[0]


def _is(cell: str | float, wanted: str) -> bool:
    with suppress(ValueError):
        return math.isclose(float(cell), float(wanted), rel_tol=1e-9)
    return as_text(cell).casefold() == wanted.casefold()
