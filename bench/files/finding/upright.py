"""Puts a sweep in the usual shape, with a column for each quantity and a cell for each name."""

import re
from dataclasses import replace
from itertools import pairwise, zip_longest

from bench.files.grids.grid import Grid, Row, TurnedGrid, filled, filled_width
from bench.files.layout.meanings import holding
from bench.files.notation.cells import is_unmarked_number
from bench.files.notation.numbers import as_text
from bench.files.notation.quantities import lettered
from bench.files.notation.spectra import FREQUENCIES, lacking, names_a_spectrum, recognise

FEWEST_FREQUENCIES = 3
"""Readings at fewer are an LCR meter's spot readings, and no sweep."""

_MOST_TURNED_ROWS = 30
_SPACED_WITHIN = 1000  # rows from the top
_SPACED_NAME = re.compile(r"[^\s#]\S*(?:\s\([^()]*\))?")


def upright(grid: Grid) -> Grid:
    """A sheet that holds no sweep stays as it is."""
    return _with_names_split(_turned(grid) if _runs_across(grid) else grid)


def _runs_across(grid: Grid) -> bool:
    if len(grid.rows) > _MOST_TURNED_ROWS:
        return False
    names = [
        as_text(row[0]) if sum(map(is_unmarked_number, row[1:])) > 1 else "" for row in grid.rows
    ]
    found = {} if lettered(names) else recognise(names)  # capacitors C and F are no quantities
    rows = (grid.rows[index] for index in holding(found, *FREQUENCIES))
    return not lacking(found) and any(len(set(filled(row))) > FEWEST_FREQUENCIES for row in rows)


def _turned(grid: Grid) -> Grid:
    """A title's row becomes a column that is left out."""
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


def _with_names_split(grid: Grid) -> Grid:
    """Older ZPlot files and numpy's set their names apart by spaces, but not their values."""
    for row, below in pairwise(grid.rows[:_SPACED_WITHIN]):
        if filled_width(row) == 1 and "req" in str(row[0]):
            names = _SPACED_NAME.findall(str(row[0]))
            if names_a_spectrum(names) and len(names) == filled_width(below):
                split: Row = [*names]
                return replace(grid, rows=[split if each == row else each for each in grid.rows])
    return grid
