"""The points of the spectra in a text file or a sheet."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from bench.files.applying.cutting import read_tables
from bench.files.applying.table import Table
from bench.files.converting.impedances import recording_of
from bench.files.converting.sweeps import Recording
from bench.files.finding.analyzers import surroundings
from bench.files.grids.grid import Grid
from bench.files.guessing import settled_layout
from bench.files.layout.meanings import (
    AGE,
    IGNORED,
    NAME,
    OTHER,
    REMARK,
    UNIT_SYMBOL,
    Meanings,
    first_holding,
    holding,
)
from bench.files.layout.roles import ROLES
from bench.files.notation.impedance import label_of
from bench.files.notation.units import hours_in
from bench.files.source import Source

_LABELS = {NAME: "unit", AGE: "aging time", UNIT_SYMBOL: "units"}


def recording_in_table(source: Source) -> Recording:
    """Every point, by the file's layout. What was assumed stays with the points, as their notes."""
    layout = settled_layout(source, "spectra")
    notes: list[str] = []
    (table,) = read_tables(source.sheets, layout, replace(source.options, note=notes.append))
    (described,) = layout.tables
    meanings = described.meanings
    recording = recording_of(table, meanings)
    recording.labels = _labels(table, meanings)
    recording.notes[:0] = (note.removeprefix(f"{source.path}: ") for note in notes)
    recording.places = [table.line(row) for row in range(len(table))]
    recording.place_word = table.grid.row_word
    top = bisect_left(table.grid.lines, min(described.header, default=0))
    _add_surroundings(recording, table.grid, top, table.body)
    for at in [*holding(meanings, *ROLES), *holding(meanings, *_LABELS)]:
        role = _LABELS.get(meanings[at].holds) or label_of(meanings[at])
        table.account.use(role, table.label(at))
    table.leave_columns(holding(meanings, OTHER, IGNORED, REMARK))
    recording.account = table.account
    return recording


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
