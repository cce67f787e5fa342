"""Reads the spectra in a text file or a sheet, as its layout describes them. It guesses nothing."""

from collections.abc import Mapping, Sequence

from bench.files.account import Account
from bench.files.applying.instruments import (
    Typed,
    column_label,
    leave_others,
    rows_of_values,
    with_bare_numbers,
)
from bench.files.applying.table import Table
from bench.files.grids.grid import Grid
from bench.files.layout import Layout
from bench.files.layout.meanings import AGE, NAME, UNIT_SYMBOL, first_holding, holding
from bench.files.notation.numbers import as_text
from bench.files.notation.units import hours_in
from bench.files.options import ReadOptions
from bench.files.spectra._columns import Meanings, needed
from bench.files.spectra._dialects import surroundings
from bench.files.spectra._headings import ROLES, label_of
from bench.files.spectra._sweeps import Recording
from bench.files.spectra._values import recording_of

_LABELS = {NAME: "unit", AGE: "aging time", UNIT_SYMBOL: "units"}
_SAMPLED_ROWS = 1000


def read_table(
    grid: Grid, layout: Layout, all_sheets: Sequence[Grid], options: ReadOptions
) -> Recording:
    """Reads every point. `all_sheets` are named in the account, if they were not used."""
    (described,) = layout.tables
    meanings = described.meanings
    grid, body = rows_of_values(grid, described)
    names = [column.heading for column in described.columns]
    whole = Table(grid, names, body, options)
    table, typed = bare_table(grid, whole, body, meanings, layout.marks)
    recording = recording_of(table, meanings, {at: column.units for at, column in typed.items()})
    recording.notes[:0] = layout.notes
    recording.labels = _labels(table, meanings)
    recording.places = [grid.lines[index] for index in body]
    recording.place_word = grid.row_word
    header = [grid.lines.index(line) for line in described.header]
    _add_surroundings(recording, grid, min(header, default=0), body)
    unused = _account_for_columns(recording.account, grid, body, names, meanings)
    leave_others(recording.account, all_sheets, grid, [*header, *body], unused)
    return recording


def bare_table(
    grid: Grid, table: Table, body: Sequence[int], meanings: Meanings, marks: Mapping[str, str]
) -> tuple[Table, dict[int, Typed]]:
    """The table with bare numbers in the spectrum's columns, and what else each of them held."""
    bare, typed = with_bare_numbers(grid, body, list(needed(meanings)), marks)
    for at in holding(meanings, UNIT_SYMBOL):
        if at - 1 in typed:
            beside = {row: as_text(cell) for row, cell in enumerate(table.cells(at)) if cell != ""}
            typed[at - 1].units = beside | typed[at - 1].units
    return Table(bare, table.names, body, table.options), typed


def _labels(table: Table, meanings: Meanings) -> list[tuple[str | None, float | None]] | None:
    """Each row's unit and age, if the table gives either."""
    name = first_holding(meanings, NAME)
    age = first_holding(meanings, AGE)
    if name is None and age is None:
        return None
    units = [""] * len(table) if name is None else table.texts(name)
    ages: list[float | None] = [None] * len(table)
    if age is not None:
        scale = meanings[age].factor * (hours_in(meanings[age].unit) or 1.0)
        ages = (scale * table.numbers(age)).tolist()
    return [(unit or None, hours) for unit, hours in zip(units, ages, strict=True)]


def _add_surroundings(recording: Recording, grid: Grid, top: int, body: Sequence[int]) -> None:
    around = surroundings(grid, top, body[-1] + 1)
    recording.instrument = around.instrument
    recording.flags = around.flags
    recording.planned_hz = around.planned_hz
    recording.started_at = around.started_at
    if around.planned_points and len(body) < around.planned_points:
        recording.flags.append(f"the file holds {len(body)} of {around.planned_points} points")


def _account_for_columns(
    account: Account, grid: Grid, body: Sequence[int], names: Sequence[str], meanings: Meanings
) -> list[str]:
    """Tells what each used column was taken for. Gives the others that hold anything."""
    sampled = (grid.rows[index] for index in body[:: len(body) // _SAMPLED_ROWS + 1])
    unused = {at for row in sampled for at, cell in enumerate(row) if cell != ""}
    for at in [*holding(meanings, *ROLES), *holding(meanings, *_LABELS)]:
        role = _LABELS.get(meanings[at].holds) or label_of(meanings[at])
        account.use(role, names[at] or f"{at + 1}")
        unused.discard(at)
    return [column_label(names, at) for at in sorted(unused)]
