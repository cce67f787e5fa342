"""Guesses a file's `Layout`, and lists what it could not explain. Start at `guess_layout`.

A `Guess` (`guess`) collects the questions and notes on one file, and a `Draft` (`draft`) the
meanings of one table's columns. Whatever the user has said already (`stated`) is never guessed.

Each kind of table first gives its rows and columns their meanings. It then looks at what is left,
and asks about whatever could change the result. `doubts` has the questions that kinds share.

    exports       a table that capbench wrote, whose columns need no guessing
    lives         a table of lives, which is a `plain` table: one kind of row under one header
    aging         readings against age, however they are laid out
    instruments   what the guesses in `bench.files.spectra` and `bench.files.captures` share
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

from bench.errors import InputError
from bench.files.account import Account
from bench.files.applying.cutting import Sheets, sheets_of
from bench.files.applying.runs import read_runs
from bench.files.grids.matlab import MATLAB_MAGIC, matlab_grid
from bench.files.guessing.aging import guess_aging, has_aging_header
from bench.files.guessing.exports import guess_export
from bench.files.guessing.guess import Guess
from bench.files.guessing.lives import guess_lives
from bench.files.layout import Layout, column_choices
from bench.files.layout.meanings import CHANGES, EXPORTED
from bench.files.layout.questions import questions_in
from bench.files.limits import MOST_BLOCKS, MOST_READINGS, check_limit
from bench.files.notation.numbers import as_text
from bench.files.source import Source

__all__ = [
    "SheetCells",
    "guess_layout",
    "looks_like_aging",
    "settled_layout",
    "sheet_cells",
    "sheets_in",
]

_MOST_SHOWN_COLUMNS = 200
_LONGEST_SHOWN_CELL = 200
_ROWS_AFTER_A_HEADER = 3

_SHEETS: WeakKeyDictionary[Source, Sheets] = WeakKeyDictionary()


@dataclass(frozen=True)
class SheetCells:
    """Some of a sheet's rows as text, each with its line, and how many it has in all."""

    name: str | None
    rows: list[tuple[int, list[str]]]
    row_count: int


def guess_layout(source: Source, aging_h: float | None = None) -> Layout:
    """The layout of an aging table or a table of lives, to be shown with all its open questions.

    `aging_h` is the age that the file's name or a flag gives. InputError is raised only if the
    file cannot be split into cells, or if an answer or a layout does not fit it.
    """
    layout = _guessed(source, "", aging_h, ())
    if layout.kind != "aging" or layout.questions:
        return layout
    try:  # Some things, such as the order of day and month, come to light only in reading.
        sheets = sheets_in(source)
        read_runs(sheets, layout, source.options.quiet(), Account(source.path), None, aging_h)
    except InputError as error:
        return replace(layout, questions=questions_in(error, source.path))
    return layout


def settled_layout(
    source: Source, expected: str, aging_h: float | None = None, wanted: Collection[str] = ()
) -> Layout:
    """The layout by which to read the file. Raises UnexplainedError while a question is open.

    A table that could be of either kind is of the `expected` one. The columns that are `wanted`
    by name, as a stress or a filter, need no explaining.
    """
    layout = _guessed(source, expected, aging_h, wanted)
    for note in layout.notes:
        source.options.note(note)
    layout.check_settled(source.path)
    return layout


def looks_like_aging(source: Source) -> bool:
    """Whether a table near the top has a column of time, or capacitors' names and ages."""
    if source.options.layout and source.options.layout.kind in ("aging", "lives"):
        return True
    return any(has_aging_header(grid, source.options.quiet()) for grid in source.grids)


def sheets_in(source: Source) -> Sheets:
    """The grids to which the file's layout is applied."""
    if source not in _SHEETS:
        is_matlab = source.data.startswith(MATLAB_MAGIC)
        grids = [matlab_grid(source.data, source.path)] if is_matlab else source.grids
        rows = sum(len(grid.rows) for grid in grids)
        check_limit(source.path, rows, MOST_READINGS + MOST_BLOCKS, "rows of readings or lives")
        _SHEETS[source] = sheets_of(grids)
    return _SHEETS[source]


def sheet_cells(
    source: Source, most_rows: int = 200, layout: Layout | None = None
) -> list[SheetCells]:
    """Each sheet's first rows, and as many again of those that the layout speaks of."""
    found = []
    for name, grid in sheets_in(source).items():
        named = _lines_named(layout, name) if layout else set()
        later = [index for index in range(most_rows, len(grid.rows)) if grid.lines[index] in named]
        rows = []
        for index in [*range(min(most_rows, len(grid.rows))), *later[:most_rows]]:
            cells = grid.rows[index][:_MOST_SHOWN_COLUMNS]
            rows.append((grid.lines[index], [as_text(c)[:_LONGEST_SHOWN_CELL] for c in cells]))
        found.append(SheetCells(name, rows, len(grid.rows)))
    return found


def _guessed(
    source: Source, expected: str, aging_h: float | None, wanted: Collection[str]
) -> Layout:
    guess = Guess(sheets_in(source), source.options, wanted)
    try:
        layout = guess_export(guess) or guess_lives(guess, expected) or guess_aging(guess, aging_h)
    except InputError as error:
        return guess.bare_layout(questions_in(error, source.path))
    guess.stated.check_all_used(source.path)
    _check_meanings(layout, source)
    return layout


def _check_meanings(layout: Layout, source: Source) -> None:
    """A user's layout or answer may say anything."""
    if not (source.options.layout or source.options.answers):
        return
    known = [choice.key for choice in column_choices(layout.kind, source.options.quantities)]
    holds = {key.split()[0] for key in known}
    for column in (column for table in layout.tables for column in table.columns):
        meaning = column.meaning
        may_have_form = meaning.is_reading and meaning.form in CHANGES
        is_known = meaning.key in known or meaning.form == EXPORTED
        if not (is_known or (may_have_form and meaning.key.split()[0] in holds)):
            raise InputError(
                f"{source.path}: in a table of the kind {layout.kind!r}, column "
                f"{column.heading or column.number!r} cannot hold {meaning.key[:40]!r}. "
                f"Choose from: {', '.join(known)}."
            )


def _lines_named(layout: Layout, sheet: str | None) -> set[int]:
    lines = {each.place.line or 0 for each in layout.questions if each.place.sheet == sheet}
    for table in (table for table in layout.tables if table.sheet == sheet):
        lines.update(table.header, (row.line for row in table.rows), [table.last_line])
        lines.update(range(table.first_line, table.first_line + _ROWS_AFTER_A_HEADER))
    return lines
