"""Lives from a file: a table of failures and survivors, or an aging table."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.files.account import counted, some
from bench.files.applying.cutting import read_as_one
from bench.files.applying.table import Table
from bench.files.converting.circumstances import LABEL_NAMES, STRESS_NAMES, in_celsius, levels_in
from bench.files.guessing import settled_layout
from bench.files.layout import Layout, UnexplainedError
from bench.files.layout.meanings import (
    CAUSE,
    DETAILS,
    NAME,
    OTHER,
    STRESSES,
    Meanings,
    first_holding,
    holding,
)
from bench.files.notation.headings import split_header
from bench.files.notation.vocabulary import is_stress
from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.life.sources.facts import UnitFacts
from bench.life.sources.sample import Criterion, Floats, Sample, failure_note, from_units
from bench.life.tables.aging_units import is_converted_to_celsius, units_in
from bench.life.tables.life_tables import read_lives
from bench.life.tables.outcomes import Mask, is_simulated
from prognostics.life import StressProfile

_AS_AGING = (
    "It was read as an aging table. A table of lives needs the columns `time_h` and `failed` "
    "(1 or 0), or `lower_h` and `upper_h`."
)


def file_sample(
    path: Path,
    options: ReadOptions,
    stresses: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
    criterion: Criterion | None = None,
) -> Sample:
    """`where` keeps the rows that have these values.

    Read the lives of the units that `where` keeps, each with its level of the `stresses`.
    """
    where = where or {}
    criterion = criterion or Criterion()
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
    picked = units_in(source, layout, stresses, where)
    lot = picked.judged(criterion)
    return from_units(
        str(path),
        lot.lives(),
        picked.stresses,
        [failure_note(lot.limits), *picked.notes],
        picked.simulated,
        criterion.interpolate,
        picked.facts,
    )


def stress_values(table: Table, name: str, required: bool = True) -> Floats:
    """A column of stress as numbers. A temperature in kelvin or °F comes back in °C."""
    found = table.measures(name)
    column = table.column(name)
    if len(typed := set(found.suffixes.values())) == 1 and not found.marks and is_stress(column):
        return _in_celsius(found.numbers, f"{split_header(column)[0]} ({typed.pop()})", table.note)
    return _in_celsius(table.numbers(name, required), column, table.note)


def _in_celsius(values: Floats, column: str, note: Callable[[str], None]) -> Floats:
    if is_converted_to_celsius(column):
        note(f"{column} is converted to °C.")
        return in_celsius(values, split_header(column)[1])
    return values


def _life_sample(
    source: Source, layout: Layout, stresses: Sequence[str], where: Mapping[str, str]
) -> Sample:
    meanings = layout.tables[0].meanings
    table = read_as_one(source.sheets, layout, source.options)
    account = table.account
    read = read_lives(table, meanings)
    kept = _matching(table, where)[read.rows]
    if not kept.any():
        raise table.error(None, "holds no units")
    rows = read.rows[kept]
    lives = read.lives[kept]
    causes = None
    if (cause := first_holding(meanings, CAUSE)) is not None:
        causes = tuple((text or "unknown") for text in np.array(table.texts(cause))[rows].tolist())
        account.use("cause", table.label(cause))
    asked = {name: stress_values(table, name) for name in stresses}
    facts = _facts_of_rows(table, meanings, asked)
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
        source=str(table.path),
        lives=lives,
        time_unit=read.time_unit,
        stresses={name: levels[rows] for name, levels in asked.items()},
        causes=causes,
        simulated=is_simulated(table),
        notes=tuple(notes),
        facts=[facts[row] for row in rows],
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


def _facts_of_rows(
    table: Table, meanings: Meanings, asked: Mapping[str, Floats]
) -> list[UnitFacts]:
    """Each row's labels and stresses. A stress that was `asked` for has the name given there."""
    asked_for = {table.column(name) for name in asked}
    labels = {}
    stresses = dict(asked)
    for at in holding(meanings, *DETAILS, *STRESSES, OTHER):
        heading = table.names[at]
        holds = meanings[at].holds
        if heading in asked_for or (holds == OTHER and not is_stress(heading)):
            continue
        if holds in STRESSES:
            name = STRESS_NAMES.get(holds, heading)
            stresses[heading if name in stresses else name] = levels_in(table, at, meanings[at])
        else:
            labels[LABEL_NAMES.get(holds, heading)] = table.texts(at)
    # Thousands of rows share a few kinds, and each kind is made once.
    made: dict[tuple[object, ...], UnitFacts] = {}
    facts = []
    for row in range(len(table)):
        texts = {name: own[row] for name, own in labels.items()}
        levels = {name: float(own[row]) for name, own in stresses.items() if not np.isnan(own[row])}
        kind = (*texts.values(), *levels.items())
        if kind not in made:
            made[kind] = UnitFacts(texts, StressProfile.steady(levels))
        facts.append(made[kind])
    return facts


def _unused(table: Table, meanings: Meanings) -> list[str]:
    """Notes on the columns that vary, and that are neither used nor a label or a stress."""
    used = {"", "run", "campaign", "simulated"}
    used.update(name for names in table.account.columns.values() for name in names)
    return [
        f"The column {name!r} is not used."
        for at in holding(meanings, OTHER)
        if (name := table.names[at]) not in used
        and not is_stress(name)
        and len(set(table.cells(at))) > 1
    ]
