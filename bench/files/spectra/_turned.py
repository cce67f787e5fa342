"""A sweep that runs across the page, with a row for each quantity."""

from itertools import zip_longest

from bench.files.grids.grid import Grid, Row, TurnedGrid
from bench.files.notation.cells import is_unmarked_number
from bench.files.notation.numbers import as_text
from bench.files.spectra._columns import lacking, recognise

_MOST_ROWS = 30


def upright(grid: Grid) -> Grid:
    """With a column for each quantity. A title's row becomes a column that is left out."""
    if len(grid.rows) > _MOST_ROWS:
        return grid
    names = [
        as_text(row[0]) if sum(map(is_unmarked_number, row[1:])) > 1 else "" for row in grid.rows
    ]
    if lacking(recognise(names)):
        return grid
    rows: list[Row] = [list(cells) for cells in zip_longest(*grid.rows, fillvalue="")]
    numbers = [number for number, row in enumerate(rows, 1) if row.count("") < len(row)]
    hidden_rows = (index for index, line in enumerate(grid.lines) if line in grid.hidden_lines)
    return TurnedGrid(
        grid.path,
        [rows[number - 1] for number in numbers],
        numbers,
        grid.delimiter,
        grid.sheet,
        grid.guessed_encoding,
        hidden_lines=frozenset(at + 1 for at in grid.hidden_columns),
        hidden_columns=frozenset(hidden_rows),
    )
