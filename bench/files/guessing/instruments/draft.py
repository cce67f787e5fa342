"""The guess at an instrument's table, while it is being made."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from bench.files.applying.table import Table
from bench.files.finding import Section
from bench.files.finding.blocks import Block, rows_between
from bench.files.finding.header import without_groups
from bench.files.grids.grid import filled_width, several_sheets
from bench.files.guessing.doubts.marks import ask_about_marks
from bench.files.guessing.doubts.text import ask_about_text
from bench.files.guessing.draft import Draft
from bench.files.guessing.guess import Guess
from bench.files.layout import Row
from bench.files.layout.meanings import IGNORED, MISSING, OTHER, PLAIN, VALUES, Meaning
from bench.files.layout.tables import Layout
from bench.files.notation.cells import is_out_of_range, split_mark, split_suffix
from bench.files.notation.numbers import Cell, is_number

_NEAREST_ROWS = 200  # of text above the values, and as many among and below them
# A unit after a number is that number's: 470 µF. One that stands alone may be a column's.
_LONE_WORD = re.compile(r"(?<![\w.])(?<![\d.] )(?:[mk] (?=[OΩΩHV]))?[^\W\d_]{1,10}\b")


def instrument_blocks(guess: Guess) -> list[Block]:
    """The file's tables, each under one row of names and perhaps one of units."""
    return [replace(b, header=without_groups(b.grid.rows, b.header)) for b in guess.blocks]


def on_one_sheet(blocks: list[Block]) -> list[Block]:
    """Gives them back, unless the user must choose a sheet."""
    if len({block.grid.sheet for block in blocks}) > 1:
        raise several_sheets([block.grid for block in blocks])
    return blocks


class InstrumentDraft(Draft):
    """Rows are set aside as the guess goes on, so they are known by their indexes in the grid."""

    def __init__(self, guess: Guess, block: Block) -> None:
        super().__init__(guess, guess.table(block), {})
        self.block = block
        self.grid = block.grid
        self.headings = block.header.names
        self.stated = guess.stated.columns(block.place, self.headings)
        self.settled = set(self.stated)
        self.aside: dict[int, Meaning] = {}
        """The rows that looked like values, with what they are instead."""

    @property
    def body(self) -> Sequence[int]:
        return self.table.body

    @property
    def middle_row(self) -> list[Cell]:
        """A row that shows which columns hold numbers, as the first or the last may not."""
        return self.grid.rows[self.body[len(self.body) // 2]]

    def holding(self, *holds: str) -> list[int]:
        return sorted(super().holding(*holds))

    def set_aside(self, rows: Mapping[int, Meaning]) -> None:
        """Takes rows out of the table. Raises InputError if none is left."""
        self.aside |= rows
        if rows:
            self.take_body([index for index in self.body if index not in rows])

    def take_body(self, body: Sequence[int]) -> None:
        if not body:
            raise self.grid.error(None, "has no rows of numbers")
        self.table = self.guess.table(replace(self.block, sections=[Section([], True, [*body])]))

    def readable(self, columns: Iterable[int], size_of: Callable[[int, str], object]) -> Table:
        """The table without the rows in which one of these columns has an unexplained mark."""
        table = self.table
        marked = {
            row
            for at in columns
            for row, cell in table.worded(at).items()
            if not (_is_plain(cell, partial(size_of, at)) or _mark_in(cell) in table.marks)
        }
        if not marked:
            return table
        return table.only([row for row in range(len(table)) if row not in marked])

    def ask_about_cells(
        self, columns: Iterable[int], size_of: Callable[[int, str], object]
    ) -> None:
        """`size_of` says whether a unit that is typed in a cell suits a column."""
        for at in columns:
            is_plain = partial(_is_plain, size_of=partial(size_of, at))
            ask_about_marks(self, at, is_plain, [MISSING, PLAIN])

    def ask_about_unit(
        self, at: int, units: Sequence[str], sentence: str, index: int | None = None
    ) -> None:
        answers = (
            self.answer(at, f"It is in {unit}", replace(self.meanings[at], unit=unit))
            for unit in dict.fromkeys(units)
        )
        self.guess.ask(self.grid.question(index, at, sentence, answers))

    def ask_about_bare_cell(self, index: int, at: int, units: Sequence[str]) -> None:
        sentence = f"column {self.label(at)} has units in some cells, but none in this one."
        self.ask_about_unit(at, units, sentence, index)

    def ask_about_row(self, index: int, doubt: str, as_values: str = "") -> None:
        """Offers to leave the row out, and to read it if there is a label `as_values` for that."""
        place = self.grid.place(index)
        answers = [place.answer("Leave it out", IGNORED)]
        if as_values:
            answers.append(place.answer(as_values, VALUES))
        sentence = f"{self.grid.text(index)[:60]!r} {doubt}"
        if not self.guess.is_stated(place):
            self.guess.ask_once_a_row([self.grid.question(index, None, sentence, answers)])

    def ask_about_surroundings(
        self, used: Sequence[int], unitless: Sequence[int], rescales: Callable[[int, str], bool]
    ) -> None:
        """`rescales` says whether a word is a unit that would change a column's numbers."""

        def unit_in(at: int, text: str) -> str:
            lone = (word.replace(" ", "") for word in _LONE_WORD.findall(text) if len(word) > 1)
            return next((word for word in lone if at in unitless and rescales(at, word)), "")

        first = self.body[0]
        above = range(max(first - _NEAREST_ROWS, 0), first)
        rows = [*above, *self.rows_without_values(first, len(self.grid.rows))[:_NEAREST_ROWS]]
        lines = [
            (self.grid.place(index), self.grid.text(index))
            for index in rows
            if index not in self.block.header.rows
        ]
        ask_about_text(self, lines, used, unit_in)

    def layout(self, kind: str) -> Layout:
        """It lists the rows among the values that hold none, but not the settings around them."""
        grid = self.grid
        header = [grid.rows[index] for index in self.block.header.rows]
        among = self.rows_without_values(self.body[0], self.body[-1])
        remarks = [index for index in among if grid.rows[index] not in header]
        block = Block(grid, self.block.header, [Section([], True, list(self.body))], remarks)
        width = max(
            len(self.headings), filled_width(self.middle_row), max(self.meanings, default=0) + 1
        )
        meanings = dict.fromkeys(range(width), Meaning(OTHER)) | self.meanings
        rows = [Row(grid.lines[i], grid.text(i), meaning) for i, meaning in self.aside.items()]
        return self.guess.layout(kind, [self.guess.outline(block, meanings, rows)])

    def rows_without_values(self, start: int, end: int) -> list[int]:
        others = rows_between([-1, *self.body, len(self.grid.rows)])
        return [index for index in others if start <= index < end]


def _is_plain(cell: str, size_of: Callable[[str], object]) -> bool:
    """A number with a unit that has a size, or a meter's word for having no number to give."""
    if is_number(cell) or is_out_of_range(cell):
        return True
    unit = split_suffix(cell)[1]
    return bool(unit and size_of(unit)) and not cell.endswith("*")


def _mark_in(cell: str) -> str:
    return split_mark(cell)[1] or cell
