"""The draft that the tables of spectra and of captures have in common.

Both are one block of numbers, with an instrument's settings around it. The order of the rows is
part of what they say, so any text among them is asked about.
"""

import math
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile

from bench.files.applying.table import Table
from bench.files.finding import Section
from bench.files.finding.analyzers import closes_table
from bench.files.finding.blocks import Block
from bench.files.finding.header import without_groups
from bench.files.finding.rows import is_word, lone_number
from bench.files.grids.grid import filled, filled_width, several_sheets
from bench.files.guessing.doubts.marks import ask_about_marks
from bench.files.guessing.doubts.text import ask_about_text
from bench.files.guessing.draft import Draft
from bench.files.guessing.guess import Guess
from bench.files.guessing.summaries import leading_labels, summaries_in
from bench.files.layout import Row
from bench.files.layout.meanings import (
    IGNORED,
    MISSING,
    OTHER,
    PLAIN,
    REMARK,
    SUMMARY,
    VALUES,
    Meaning,
)
from bench.files.layout.tables import Layout
from bench.files.notation.captures import is_sample
from bench.files.notation.cells import is_out_of_range, split_mark, split_suffix, uncommented
from bench.files.notation.numbers import Cell, is_number, worded_cells
from bench.files.notation.spectra import names_a_spectrum
from bench.files.notation.vocabulary import is_summary

_MOST_SHORT_LINES = 3
_NEAREST_ROWS = 200  # of text above the values, and as many among and below them
_PART_OF_A_NUMBER = re.compile(r"[-+]|[-+]?\d[\d.,]*[eE][-+]?|\d[\d/.-]+ [\d:]*")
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
        self._aside: dict[int, Meaning] = {}

    @property
    def body(self) -> Sequence[int]:
        return self.table.body

    @property
    def middle_row(self) -> list[Cell]:
        """A row that shows which columns hold numbers, as the first or the last may not."""
        return self.grid.rows[self.body[len(self.body) // 2]]

    def holding(self, *holds: str) -> list[int]:
        return sorted(super().holding(*holds))

    def sort_rows(self, needed: Sequence[int]) -> None:
        """Leaves in the table only the rows that may have a number in each `needed` column."""
        self._set_summaries_aside(min(needed))
        self._set_worded_rows_aside(needed)
        self._set_short_lines_aside(max(needed) + 1)
        self._ask_about_text_rows(needed)
        self._take_cut_row()

    def set_aside(self, rows: Mapping[int, Meaning]) -> None:
        """Takes rows out of the table, by their indexes. Raises InputError if none is left."""
        self._aside |= rows
        self.table = self.table.only([r for r, index in enumerate(self.body) if index not in rows])
        if not self.body:
            raise self.grid.error(None, "has no rows of numbers")

    def readable(self, columns: Iterable[int], size_of: Callable[[int, str], object]) -> Table:
        """The table without the rows in which one of these columns has an unexplained mark."""
        table = self.table
        marked = {
            row
            for at in columns
            for row, cell in table.worded(at).items()
            if not (_is_plain(cell, partial(size_of, at)) or _mark_in(cell) in table.marks)
        }
        return (
            table.only([row for row in range(len(table)) if row not in marked]) if marked else table
        )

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
        rows = [*above, *self._rows_without_values(first, len(self.grid.rows))[:_NEAREST_ROWS]]
        lines = [
            (self.grid.place(index), self.grid.text(index))
            for index in rows
            if index not in self.block.header.rows
        ]
        ask_about_text(self, lines, used, unit_in)

    def ask_about_other_tables(self) -> None:
        """One with rows as wide may be the rest of this one, unless a tag parts them."""
        rows = self.grid.rows
        first = self.block.top
        last = self.body[-1]
        for other in self.guess.sheets[self.grid.sheet]:
            end = other.body[-1]
            if first <= other.body[0] <= last:
                continue
            between = rows[end:first] or rows[last : other.body[0]]
            is_alike = filled_width(rows[end]) == filled_width(rows[last]) and is_sample(
                filled(rows[end])[0]
            )
            is_parted = any(map(closes_table, between))
            if (is_alike and not is_parted) or names_a_spectrum(other.header.names):
                doubt = "starts a table with other columns. Save each table by itself."
                self.ask_about_row(other.top, doubt)

    def layout(self, kind: str) -> Layout:
        """It lists the rows among the values that hold none, but not the settings around them."""
        grid = self.grid
        header = [grid.rows[index] for index in self.block.header.rows]
        among = self._rows_without_values(self.body[0], self.body[-1])
        remarks = [index for index in among if grid.rows[index] not in header]
        block = Block(grid, self.block.header, [Section([], True, list(self.body))], remarks)
        width = max(
            len(self.headings), filled_width(self.middle_row), max(self.meanings, default=0) + 1
        )
        meanings = dict.fromkeys(range(width), Meaning(OTHER)) | self.meanings
        rows = [Row(grid.lines[i], grid.text(i), meaning) for i, meaning in self._aside.items()]
        return self.guess.layout(kind, [self.guess.outline(block, meanings, rows)])

    def _rows_without_values(self, start: int, end: int) -> list[int]:
        return sorted(set(range(start, end)).difference(self.body))

    def _take_cut_row(self) -> None:
        """A file may end inside a row's first number, which then looks like a remark."""
        last = len(self.grid.rows) - 1
        if self.body[-1] == last - 1 and _PART_OF_A_NUMBER.fullmatch(self.grid.text(last)):
            self.table = Table(self.grid, self.headings, [*self.body, last], self.table.options)
            self.table.marks = self.guess.marks
            self._aside.pop(last, None)

    def _set_summaries_aside(self, first_needed: int) -> None:
        """A column of names may call a whole sweep `Nominal`, but a summary has one row."""
        table = self.table
        labels = leading_labels(table, range(first_needed + 1))
        counts = {at: Counter(table.worded(at).values()) for at in labels}

        def says_so(at: int, label: str) -> bool:
            return is_summary(label) and (at == first_needed or counts[at][label] == 1)

        found = summaries_in(self.guess, table, labels, says_so)
        self._note_left_out([self.body[row] for row in found], "a summary")
        self.set_aside({self.body[row]: summary.meaning for row, summary in found.items()})

    def _set_worded_rows_aside(self, needed: Sequence[int]) -> None:
        """Those that start with a word, and lack a number that the others have."""
        table = self.table
        numeric = {*needed, *(at for at, cell in enumerate(self.middle_row) if is_sample(cell))}
        worded = {}
        for at, labels in leading_labels(table, range(min(needed) + 1)).items():
            counts = Counter(labels)
            for row, label in worded_cells(labels).items():
                is_in_doubt = at in numeric or counts[label] == 1
                if not is_in_doubt or not is_word(label) or self.guess.is_stated(table.place(row)):
                    continue
                cells = [table.cell(row, each) for each in needed if each != at]
                if not all(
                    is_sample(cell) or (cell != "" and is_out_of_range(cell)) for cell in cells
                ):
                    worded[self.body[row]] = Meaning(REMARK)
                elif at in numeric and not re.search(r"\d", label):  # or else it is a slip
                    worded[self.body[row]] = Meaning(REMARK)
                    self.ask_about_row(self.body[row], "starts with a word.", "It holds values")
        self.set_aside(worded)

    def _set_short_lines_aside(self, width: int) -> None:
        """Some programs put the number of points, or a setting or two, right below the headings."""
        rows = self.grid.rows

        def is_short(index: int) -> bool:
            return len(rows[index]) < width and not self.guess.is_stated(self.grid.place(index))

        short = list(takewhile(is_short, self.body[: _MOST_SHORT_LINES + 1]))
        if len(short) > min(_MOST_SHORT_LINES, len(self.body) - 2):
            short = []
        for index in short:
            number = lone_number(rows[index])
            if number > 0 and number != 1 and math.log10(number).is_integer():
                self.ask_about_row(index, "stands alone under the headings. Is it a multiplier?")
        counts = [i for i in self.block.remarks if i < self.body[0] and lone_number(rows[i])]
        self._note_left_out([*counts, *short], "too short to hold values")
        self.set_aside(dict.fromkeys([*counts, *short], Meaning(REMARK)))

    def _ask_about_text_rows(self, needed: Sequence[int]) -> None:
        """Text may stand below the values, and above the header each time that it comes."""
        grid = self.grid
        header = [grid.rows[index] for index in self.block.header.rows]
        start = max(self.block.header.rows, default=self.body[0] - 1) + 1
        is_title = False
        for index in reversed(self._rows_without_values(start, self.body[-1])):
            row = grid.rows[index]
            is_title = row in header or (is_title and not self._holds_values(index + 1))
            is_summary_row = self._aside.get(index, Meaning()).holds == SUMMARY
            if is_title or is_summary_row or uncommented(row, grid.delimiter):
                continue
            if index > self.body[0]:
                self.ask_about_row(index, "stands among the rows of numbers.")
            elif _has_words(row, needed):
                doubt = "stands under the headings, and is not understood."
                self.ask_about_row(index, f"{doubt} If it gives a unit, put that in the heading.")
        self._note_left_out(self.commented_out(), "commented out")
        self.guess.questions.sort(key=lambda question: question.place.line or 0)

    def commented_out(self) -> list[int]:
        """The rows below the header that would hold values, but for a comment sign."""
        found = []
        for index in self._rows_without_values(self.block.top, len(self.grid.rows)):
            restored = filled(uncommented(self.grid.rows[index], self.grid.delimiter) or [])
            if restored and all(map(is_sample, restored[:2])):
                found.append(index)
        return found

    def _holds_values(self, index: int) -> bool:
        at = bisect_left(self.body, index)
        return index in self.body[at : at + 1]

    def _note_left_out(self, indexes: Sequence[int], why: str) -> None:
        if indexes:
            self.table.note(f"left out, as {why}: {self.grid.places(indexes)}")


def _is_plain(cell: str, size_of: Callable[[str], object]) -> bool:
    """A number with a unit that has a size, or a meter's word for having no number to give."""
    if is_number(cell) or is_out_of_range(cell):
        return True
    unit = split_suffix(cell)[1]
    return bool(unit and size_of(unit)) and not cell.endswith("*")


def _mark_in(cell: str) -> str:
    return split_mark(cell)[1] or cell


def _has_words(row: Sequence[Cell], columns: Iterable[int]) -> bool:
    """A remark in the first column alone is about no column."""
    cells = (row[at] for at in columns if at < len(row) and filled_width(row) > 1)
    return any(is_word(cell) and re.search(r"\w", str(cell)) for cell in cells)
