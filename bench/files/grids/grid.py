"""A text file or a sheet as rows of cells, before anything is known of its header."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from bench.errors import InputError
from bench.files.account import ranges
from bench.files.layout.questions import Answer, Place, Question
from bench.files.limits import MOST_CELLS, check_limit
from bench.files.notation.numbers import Cell, as_text, is_number

Row = list[Cell]


@dataclass(frozen=True)
class Grid:
    """The rows of a text file or of one sheet. Empty rows are left out, and cells are stripped.

    A row has an `index` in `rows`, and a `line`, which is the number that its user sees. A column
    is known by `at`, its index in a row.
    """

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

    @property
    def row_word(self) -> str:
        """What its user calls one of its rows."""
        return "line" if self.sheet is None else "row"

    def place(self, index: int | None) -> Place:
        if index is None:
            return Place(self.sheet)
        return Place(self.row_sheets[index] if self.row_sheets else self.sheet, self.lines[index])

    def places(self, indexes: Iterable[int]) -> str:
        """These rows in words, such as "lines 1-3, 9"."""
        return ranges((self.lines[index] for index in indexes), self.row_word)

    def text(self, index: int) -> str:
        """A row's cells, with a space between them."""
        return " ".join(map(as_text, filled(self.rows[index])))

    def question(
        self, index: int | None, at: int | None, sentence: str, answers: Iterable[Answer] = ()
    ) -> Question:
        """One about a row, a column, the cell where they cross, or the whole table."""
        place = replace(self.place(index), column=None if at is None else at + 1)
        return Question(place, sentence, tuple(answers))

    def error(self, index: int | None, cause: str) -> InputError:
        return InputError(f"{self.place(index).in_file(self.path)}: {cause}")

    def unmerged(self) -> "Grid":
        """With the value of a cell that is merged downwards in each of its rows of values."""
        rows = list(self.rows)
        copied_cells = 0
        has_numbers = cache(lambda index: any(map(is_number, rows[index])))
        for first, last, at in self.merged:
            top = bisect_left(self.lines, first)
            end = bisect_right(self.lines, last)
            if end - top < 2 or self.lines[top] != first or not has_numbers(top):
                continue
            for index in range(top + 1, end) if at < len(rows[top]) else ():
                row = rows[index] + [""] * (at + 1 - len(rows[index]))
                rows[index] = [*row[:at], rows[top][at], *row[at + 1 :]]
                copied_cells += len(row)
                check_limit(self.path, copied_cells, MOST_CELLS, "cells")
        return replace(self, rows=rows, merged=())


class TurnedGrid(Grid):
    """A table whose rows were the columns of a file, and whose `lines` count those."""

    @property
    def row_word(self) -> str:
        return "column"

    def question(
        self, index: int | None, at: int | None, sentence: str, answers: Iterable[Answer] = ()
    ) -> Question:
        place = Place(self.sheet, column=None if index is None else self.lines[index])
        return Question(place, self._of_column(index, sentence), tuple(answers))

    def error(self, index: int | None, cause: str) -> InputError:
        return super().error(None, self._of_column(index, cause))

    def _of_column(self, index: int | None, sentence: str) -> str:
        return sentence if index is None else f"column {self.lines[index]}: {sentence}"


def filled(row: Row) -> list[Cell]:
    """The cells that are not empty."""
    return [cell for cell in row if cell != ""]


def filled_columns(row: Row) -> set[int]:
    return {at for at, cell in enumerate(row) if cell != ""}


def filled_width(row: Sequence[Cell]) -> int:
    """The number of cells up to the last one that is not empty."""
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
    shape = shapes.pop()
    found = _tail(last[at])
    # A few short numbers may have equally many decimals by chance.
    is_fixed = "e" in shape or (len(earlier) > 4 and len(shape) > 3)
    return is_fixed and found != shape and shape.startswith(found)


def check_spaced(grid: Grid, body: Sequence[int], named: int) -> None:
    """Refuses a short row where spaces are the delimiter, since its columns may have shifted."""
    for index in body if grid.delimiter == " " else ():
        if (width := len(grid.rows[index])) < named:
            cause = f"has {width} values under {named} words, so spaces do not tell its columns"
            raise grid.error(index, f"{cause}. Save it with tabs or commas.")


def _tail(cell: Cell) -> str:
    """A number's form from its decimal mark on: `.000e+00`."""
    text = str(cell).lower().lstrip("+-0123456789").replace("-", "+")
    return re.sub(r"\d", "0", text)


def too_many_cells(grid: Grid, index: int, found: int, named: int) -> InputError:
    cause = f"has {found} cells, but the header names {named}"
    if grid.delimiter == ",":
        cause += ". A decimal comma needs quotes, or semicolons between the cells."
    return grid.error(index, cause)


def several_sheets(grids: Sequence[Grid]) -> InputError:
    """The refusal of a workbook in which more than one sheet could be meant."""
    names = ", ".join(dict.fromkeys(repr(grid.sheet) for grid in grids))
    return InputError(f"{grids[0].path}: sheets {names} hold tables. Choose with --sheet.")
