"""A text file or a sheet as rows of cells, before anything is known of its header."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from bench.errors import InputError
from bench.files.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS
from bench.files.notation.numbers import Cell, is_number

Row = list[Cell]


@dataclass(frozen=True)
class Grid:
    """Empty rows are left out, and cells are stripped."""

    path: Path
    rows: list[Row]
    lines: list[int]
    delimiter: str = ""
    sheet: str | None = None
    guessed_encoding: bool = False
    open_ended: bool = False  # the last line has no line end
    merged: tuple[tuple[int, int, int], ...] = ()  # first line, last line and column of each range
    row_sheets: tuple[str | None, ...] = ()  # where the rows are of several sheets
    hidden_lines: frozenset[int] = frozenset()  # rows that a workbook does not show, as in `lines`
    hidden_columns: frozenset[int] = frozenset()  # counted from 0

    def place(self, index: int | None) -> str:
        sheet = self.row_sheets[index] if self.row_sheets and index is not None else self.sheet
        parts = [] if sheet is None else [f"sheet {sheet!r}"]
        if index is not None:
            parts.append(f"{'line' if sheet is None else 'row'} {self.lines[index]}")
        return ", ".join(parts)

    def error(self, index: int | None, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.place(index)}".removesuffix(", ") + f": {cause}")

    def unmerged(self) -> "Grid":
        """With the value of a cell that is merged downwards in each of its rows of values."""
        rows, work = list(self.rows), 0
        has_numbers = cache(lambda index: any(map(is_number, rows[index])))
        for first, last, at in self.merged:
            top, end = bisect_left(self.lines, first), bisect_right(self.lines, last)
            if end - top < 2 or self.lines[top] != first or not has_numbers(top):
                continue
            for index in range(top + 1, end) if at < len(rows[top]) else ():
                row = rows[index] + [""] * (at + 1 - len(rows[index]))
                rows[index] = [*row[:at], rows[top][at], *row[at + 1 :]]
                check_size(self.path, 0, 0, work := work + len(row))
        return replace(self, rows=rows, merged=())


def filled_width(row: Sequence[Cell]) -> int:
    width = len(row)
    while width and row[width - 1] == "":
        width -= 1
    return width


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
    shape, found = shapes.pop(), _tail(last[at])
    # A few short numbers may have equally many decimals by chance.
    is_fixed = "e" in shape or (len(earlier) > 4 and len(shape) > 3)
    return is_fixed and found != shape and shape.startswith(found)


def check_spaced(grid: Grid, body: Sequence[int], named: int) -> None:
    """Between spaces, a name of two words or an empty cell would shift the columns."""
    for index in body if grid.delimiter == " " else ():
        if (width := len(grid.rows[index])) < named:
            cause = f"has {width} values under {named} words, so spaces do not tell its columns"
            raise grid.error(index, f"{cause}. Save it with tabs or commas.")


def _tail(cell: Cell) -> str:
    """A number's form from its decimal mark on: `.000e+00`."""
    text = str(cell).lower().lstrip("+-0123456789").replace("-", "+")
    return re.sub(r"\d", "0", text)


def check_size(path: Path, rows: int, columns: int, cells: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{path}: has more than the limit of {MOST_ROWS:,} rows")
    if columns > MOST_COLUMNS:
        raise InputError(f"{path}: has more than the limit of {MOST_COLUMNS:,} columns")
    if cells > MOST_CELLS:
        raise InputError(f"{path}: has more than the limit of {MOST_CELLS:,} cells")
