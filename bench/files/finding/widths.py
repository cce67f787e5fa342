"""Refuses rows whose cells do not line up under their names, and finds a file that is cut short."""

import re
from collections import Counter
from collections.abc import Sequence

from bench.files.finding.rows import is_value
from bench.files.grids.grid import Grid, Row, filled_width
from bench.files.notation.numbers import Cell, is_number

_SAMPLE_ROWS = 8
_ROWS_FOR_THE_USUAL = 50


def check_widths(grid: Grid, body: Sequence[int], named: int) -> None:
    """Refuses cells that a decimal comma, or a space in a name, has shifted."""
    if grid.sheet is not None:
        return
    for index in body:
        width = len(grid.rows[index])
        if width < named and grid.delimiter == " ":
            cause = f"has {width} values under {named} words, so spaces do not tell its columns"
            raise grid.error(index, f"{cause}. Save it with tabs or commas.")
        if width > named:
            _check_overhang(grid, body, index, named)


def check_complete(grid: Grid, body: Sequence[int], needed: int) -> None:
    """Refuses a row that has fewer cells than are `needed`, or than a program gave the others."""
    if grid.sheet is not None:
        return
    if cut_in_last_row(grid, body):
        raise grid.error(body[-1], "is cut short: the file ends in the middle of this row")
    widths = Counter(_numeric_width(grid.rows[index]) for index in body[:_ROWS_FOR_THE_USUAL])
    ((usual, _),) = widths.most_common(1)
    for index in body:
        if (width := len(grid.rows[index])) < max(needed, usual):
            raise grid.error(index, f"is cut short: it has only {width} cells")


def cut_in_last_row(grid: Grid, body: Sequence[int]) -> bool:
    """Whether the file stops inside the last of these rows, to judge by the shape of the others.

    EC-Lab ends its files with no line end, so the lack of one proves nothing alone.
    """
    if not (grid.open_ended and len(body) > 1 and body[-1] == len(grid.rows) - 1):
        return False
    *earlier, last = (grid.rows[index] for index in body[-12:])
    at = filled_width(last) - 1
    if at + 1 < min(map(filled_width, earlier)):
        return True
    shapes = {_tail(row[at]) for row in earlier if at < len(row)}
    if len(shapes) != 1:
        return False
    shape = shapes.pop()
    found = _tail(last[at])
    # A few short numbers may have equally many decimals by chance.
    is_fixed = "e" in shape or (len(earlier) > 4 and len(shape) > 3)
    return is_fixed and found != shape and shape.startswith(found)


def _tail(cell: Cell) -> str:
    """A number's form from its decimal mark on: `.000e+00`."""
    text = str(cell).lower().lstrip("+-0123456789").replace("-", "+")
    return re.sub(r"\d", "0", text)


def _numeric_width(row: Row) -> int:
    return next((at for at in range(len(row), 0, -1) if is_number(row[at - 1])), 0)


def _check_overhang(grid: Grid, body: Sequence[int], index: int, named: int) -> None:
    """A cell beyond the header may be a note in the margin, but not a value."""
    row = grid.rows[index]
    if row[named] == "":
        return
    last_cells = [cell for at in body[:_SAMPLE_ROWS] for cell in grid.rows[at][named - 1 : named]]
    ends_in_numbers = sum(map(is_number, last_cells)) > min(len(body) / 2, 3)
    if is_value(row[named]) or (is_number(row[named - 1]) and not ends_in_numbers):
        cause = f"has {filled_width(row)} cells, but the header names {named}"
        if grid.delimiter == ",":
            cause += ". A decimal comma needs quotes, or semicolons between the cells."
        raise grid.error(index, cause)
