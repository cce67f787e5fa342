"""A text file or a sheet as rows of cells, before anything is known of its header."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from bench.errors import InputError
from bench.files.account import ranges
from bench.files.layout.questions import Answer, Place, Question, UnexplainedError
from bench.files.limits import MOST_CELLS, check_limit
from bench.files.notation.cells import uncommented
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

    def error(self, index: int | None, cause: str) -> UnexplainedError:
        """A refusal is a question that no answer settles."""
        return UnexplainedError(self.path, [self.question(index, None, cause)])

    def follows_gap(self, index: int) -> bool:
        """Whether an empty row stands above this one."""
        return index > 0 and self.lines[index] > self.lines[index - 1] + 1

    def without(self, lines: Collection[int]) -> "Grid":
        """Without the rows at these lines."""
        if not lines:
            return self
        kept = [index for index, line in enumerate(self.lines) if line not in lines]
        return replace(
            self,
            rows=[self.rows[index] for index in kept],
            lines=[self.lines[index] for index in kept],
            open_ended=self.open_ended and self.lines[-1] not in lines,
        )

    def restored(self, lines: Collection[int]) -> "Grid":
        """With any comment sign taken off the rows at these lines."""
        if not lines:
            return self
        rows = [
            (line in lines and uncommented(row, self.delimiter)) or row
            for line, row in zip(self.lines, self.rows, strict=True)
        ]
        return replace(self, rows=rows)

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


Sheets = Mapping[str | None, Grid]
"""A file's grids by the names of their sheets. A text file's one grid has no name."""


class TurnedGrid(Grid):
    """A table whose rows were the columns of a file, and whose `lines` count those."""

    @property
    def row_word(self) -> str:
        return "column"

    def question(
        self, index: int | None, at: int | None, sentence: str, answers: Iterable[Answer] = ()
    ) -> Question:
        if index is None:
            return Question(Place(self.sheet), sentence, tuple(answers))
        column = self.lines[index]
        place = Place(self.sheet, column=column)
        return Question(place, f"column {column}: {sentence}", tuple(answers))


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


def several_sheets(grids: Sequence[Grid]) -> InputError:
    """The refusal of a workbook in which more than one sheet could be meant."""
    names = ", ".join(dict.fromkeys(repr(grid.sheet) for grid in grids))
    return InputError(f"{grids[0].path}: sheets {names} hold tables. Choose with --sheet.")
