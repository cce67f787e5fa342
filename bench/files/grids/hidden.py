"""A sheet's hidden rows and columns.

Someone may hide a row because its reading was bad, or only to see the others better, as a filter
does. The file cannot tell which, so the user is asked. This module applies her answer.
"""

from dataclasses import replace

from bench.errors import InputError
from bench.files.account import ranges
from bench.files.grids.grid import Grid, Row
from bench.files.options import ReadOptions


def with_hidden_settled(grid: Grid, options: ReadOptions) -> Grid:
    """The grid as `--hidden` wants it. Without that flag, what is hidden stays marked."""
    if options.hidden not in (None, "read", "skip"):
        raise InputError(f"--hidden: expected read or skip, not {options.hidden!r}")
    if options.hidden is None or not (grid.hidden_lines or grid.hidden_columns):
        return grid
    done = "read" if options.hidden == "read" else "left out"
    options.note(str(grid.error(None, f"hidden, and {done}: {_hidden_places(grid)}")))
    if options.hidden == "skip":
        grid = _visible_part(grid.unmerged())
    return replace(grid, hidden_lines=frozenset(), hidden_columns=frozenset())


def _visible_part(grid: Grid) -> Grid:
    """Hidden columns are emptied and not removed, so that the others keep their letters."""
    rows = []
    lines = []
    for line, row in zip(grid.lines, grid.rows, strict=True):
        shown: Row = ["" if at in grid.hidden_columns else cell for at, cell in enumerate(row)]
        while shown and shown[-1] == "":
            shown.pop()
        if shown and line not in grid.hidden_lines:
            rows.append(shown)
            lines.append(line)
    return replace(grid, rows=rows, lines=lines)


def _hidden_places(grid: Grid) -> str:
    said = []
    if grid.hidden_lines:
        said.append(ranges(sorted(grid.hidden_lines), "row"))
    if grid.hidden_columns:
        said.append(ranges(sorted(at + 1 for at in grid.hidden_columns), "column"))
    return "; ".join(said)
