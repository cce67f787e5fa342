"""The draft that the tables of spectra and of captures have in common.

Both are one block of numbers under a heading, with an instrument's settings around it. `doubts`
has their common questions, and `bench.files.spectra` and `bench.files.captures` add the rest.
"""

import math
from collections.abc import Callable, Mapping, Sequence

from bench.files.applying.instruments import with_rows_restored
from bench.files.applying.table import Table
from bench.files.finding.rows import lone_number
from bench.files.grids.grid import Grid, several_sheets
from bench.files.guessing.draft import Draft
from bench.files.guessing.guess import Guess
from bench.files.layout.meanings import HEADER, IGNORED, OTHER, REMARK, SUMMARY, VALUES, Meaning
from bench.files.layout.tables import Column, Layout, Row, TableLayout
from bench.files.options import ReadOptions

# What a row below the header can be, beside the meanings that a layout gives to rows.
COMMENT = "comment"
COMMENTED_OUT = "commented out"

_MOST_SHORT_LINES = 3


class InstrumentDraft(Draft):
    """Its rows are sorted as the guess goes on, so they are known by their indexes in the grid."""

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        guess = Guess({grid.sheet: grid}, options)
        super().__init__(guess, Table(grid, (), (), options), {})
        self.grid = grid
        self.options = options
        self.header: Sequence[int] = ()
        self.headings: list[str] = []
        self.body: list[int] = []
        """The rows of values."""
        self.rows = {
            index: VALUES if meaning.holds == VALUES else IGNORED
            for index, meaning in guess.stated.rows(grid).items()
        }
        """The rows that the user has spoken of, and those that are set aside among the values."""
        self.stated_columns: dict[int, Meaning] = {}

    def take_header(self, rows: Sequence[int], headings: list[str]) -> None:
        """Also looks up what the user has said of the columns under it. There may be no header."""
        self.header = rows
        self.headings = headings
        width = max(map(len, self.grid.rows[-3:]))
        place = self.grid.place(rows[0] if rows else None)
        self.stated_columns = self.guess.stated.columns(place, headings or [""] * width)
        self.settled = set(self.stated_columns)
        self.take_body([])

    def take_body(self, body: list[int]) -> None:
        self.body = body
        self.table = Table(self.grid, self._names(), body, self.options)

    def sort_rows(self, kinds: Mapping[int, str], width: int) -> None:
        """Takes the rows whose kind is VALUES for the body, and sets aside those among them.

        `width` is the number of cells that a row of values needs.
        """
        stated = [index for index, kind in self.rows.items() if kind == VALUES]
        self.grid = with_rows_restored(self.grid, stated)
        body = [index for index, kind in kinds.items() if kind == VALUES]
        self.take_body(body[self._count_short_lines(body, width) :])
        if not self.body:
            return
        aside = {index: kind for index, kind in kinds.items() if kind != VALUES}
        for kind, why in ((COMMENTED_OUT, "commented out"), (SUMMARY, "a summary")):
            self._note_left_out([index for index in aside if aside[index] == kind], why)
        for index, kind in aside.items():
            if self.body[0] < index < self.body[-1]:
                self.rows.setdefault(index, HEADER if kind == HEADER else REMARK)

    def holding(self, *holds: str) -> list[int]:
        return sorted(super().holding(*holds))

    def quoted(self, index: int) -> str:
        return repr(self.grid.text(index)[:60])

    def ask_about_row(self, index: int, sentence: str, as_values: str = "") -> None:
        """Offers to leave the row out, and to read it if there is a label `as_values` for that."""
        place = self.grid.place(index)
        answers = [place.answer("Leave it out", IGNORED)]
        if as_values:
            answers.append(place.answer(as_values, VALUES))
        self.guess.ask(self.grid.question(index, None, sentence, answers))

    def layout(self, kind: str) -> Layout:
        grid = self.grid
        self.guess.stated.check_all_used(grid.path)
        columns = tuple(
            Column(at + 1, heading, self.meanings.get(at, Meaning(OTHER)))
            for at, heading in enumerate(self._names())
        )
        rows = tuple(
            Row(grid.lines[index], grid.text(index), Meaning(holds))
            for index, holds in sorted(self.rows.items())
        )
        header = tuple(grid.lines[index] for index in self.header)
        first_line = grid.lines[self.body[0]]
        last_line = grid.lines[self.body[-1]]
        table = TableLayout(grid.sheet, header, first_line, last_line, columns, rows)
        return self.guess.layout(kind, [table])

    def _names(self) -> list[str]:
        """The headings, with an empty one for each further column that has a meaning."""
        width = max(self.meanings, default=-1) + 1
        return [*self.headings, *[""] * (width - len(self.headings))]

    def _count_short_lines(self, body: list[int], width: int) -> int:
        """Some programs put the number of points, or a setting or two, right below the headings."""
        rows = self.grid.rows
        top = body[: _MOST_SHORT_LINES + 1]
        count = next((n for n, i in enumerate(top) if len(rows[i]) >= width or i in self.rows), 0)
        if top and top[0] not in self.rows and lone_number(rows[top[0]]) == len(body) - 1:
            count = max(count, 1)  # a spreadsheet fills a short line with empty cells
        if len(body) < count + 2:
            return 0
        for index in top[:count]:
            number = lone_number(rows[index])
            is_power_of_ten = number > 0 and math.log10(number).is_integer()
            if is_power_of_ten and number not in (1, len(body) - count):
                sentence = f"{self.quoted(index)} stands alone under the headings."
                self.ask_about_row(index, f"{sentence} Is it a multiplier?")
        self._note_left_out(top[:count], "too short to hold values")
        return count

    def _note_left_out(self, indexes: Sequence[int], why: str) -> None:
        if indexes:
            self.guess.notes.append(f"left out, as {why}: {self.grid.places(indexes)}")


def choose_sheet(grids: Sequence[Grid], has_table: Callable[[Grid], bool]) -> Grid:
    """The one sheet that has such a table, or else the first."""
    found = [grid for grid in grids if has_table(grid)] if len(grids) > 1 else []
    if len(found) > 1:
        raise several_sheets(found)
    return found[0] if found else grids[0]
