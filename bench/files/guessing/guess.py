"""One guess at one file: where its tables are, and what has been asked and assumed so far."""

import math
from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from bench.files.applying.table import Table
from bench.files.finding import Block, find_blocks
from bench.files.finding.blocks import check_headed, rows_between
from bench.files.finding.scopes import without_panels
from bench.files.grids.grid import Grid, Sheets
from bench.files.guessing.exports import excluded_rows
from bench.files.guessing.stated import Stated
from bench.files.layout import Column, Layout, Meaning, Place, Question, Row, TableLayout
from bench.files.layout.meanings import HEADER, IGNORED, OTHER, REMARK, TITLE, VALUES
from bench.files.layout.questions import Answer
from bench.files.notation.headings import matching
from bench.files.options import ReadOptions

_MOST_QUESTIONS = 50


class Guess:
    """Every kind of table is guessed with one. `layout` gives the result."""

    def __init__(self, grids: Sheets, options: ReadOptions, wanted: Collection[str] = ()) -> None:
        self.grids = grids
        self.path = next(iter(grids.values())).path
        self.stated = Stated(options)
        self._wanted = wanted
        self.questions: list[Question] = []
        self.notes: list[str] = []
        self.options = replace(options, note=self.notes.append)
        self.marks = dict(self.stated.marks)
        self.asked_marks: set[str] = set()
        self._notes_on_sheets = 0
        self.no_plain_table: Question | None = None
        """Why the file is no table of lives, where one was expected."""

    @cached_property
    def sheets(self) -> dict[str | None, list[Block]]:
        """Each sheet's tables, among the rows that are not to be ignored."""
        found = {name: self._find_blocks(grid) for name, grid in self.grids.items()}
        self._notes_on_sheets = len(self.notes)
        return found

    @cached_property
    def stated_rows(self) -> dict[Place, Row]:
        """The rows of which the user has said what they are."""
        found = {}
        for grid in self.grids.values():
            for index, meaning in self.stated.rows(grid).items():
                found[grid.place(index)] = Row(grid.lines[index], grid.text(index), meaning)
        return found

    @cached_property
    def blocks(self) -> list[Block]:
        return [block for blocks in self.sheets.values() for block in blocks]

    @cached_property
    def main_block(self) -> Block:
        """The longest table under a header; a list of settings only if there is no other."""
        return max(
            self.blocks, key=lambda b: (bool(b.header.rows), not b.lists_settings, len(b.body))
        )

    def headed_blocks(self) -> list[Block]:
        """For a table that a person keeps, in which numbers under no names are a mistake."""
        headed = [block for block in self.blocks if block.header.rows]
        for block in self.blocks:
            if not block.header.rows and any(each.grid is block.grid for each in headed):
                check_headed(block)
        return headed

    def ask(self, *questions: Question) -> None:
        """Those beyond the most that anyone would read come up once the first are settled."""
        for question in questions:
            if len(self.questions) < _MOST_QUESTIONS and question not in self.questions:
                self.questions.append(question)

    def ask_once_a_row(self, questions: Iterable[Question]) -> None:
        """Passes over those about a row that is in question already."""
        for question in questions:
            rows = {replace(each.place, column=None) for each in self.questions if each.place.line}
            if replace(question.place, column=None) not in rows:
                self.ask(question)

    def has_asked_about(self, at: int) -> bool:
        """Whether a question about the column of this index is open already."""
        return any(question.place.column == at + 1 for question in self.questions)

    def wants(self, table: Table, at: int) -> bool:
        """Whether the caller has asked for this column by name, as a stress or a filter."""
        return any(table.names[at] in matching(table.names, name) for name in self._wanted)

    def start_over(self) -> None:
        """Forget what was asked and assumed while the file was taken for another kind."""
        self.questions.clear()
        self.asked_marks.clear()
        del self.notes[self._notes_on_sheets :]
        self.marks = dict(self.stated.marks)

    def table(self, block: Block) -> Table:
        table = Table(block.grid, block.header.names, block.body, self.options)
        table.marks = self.marks
        return table

    def is_stated(self, place: Place) -> bool:
        """Whether the user has said what the row at this place is."""
        return place in self.stated_rows

    def ask_about_row(self, place: Place, sentence: str, *answers: Answer) -> None:
        """Asks once, and not at all if the user has said what the row is."""
        if not (self.is_stated(place) or any(each.place == place for each in self.questions)):
            self.ask(Question(place, sentence, answers))

    def outline(
        self, block: Block, meanings: Mapping[int, Meaning], rows: Iterable[Row] = ()
    ) -> TableLayout:
        """The block as a table with these columns. `rows` say more of some of its rows."""
        grid = block.grid
        body = block.body
        names = block.header.names
        kinds = dict.fromkeys(rows_between(body), HEADER)
        kinds |= {index: TITLE for section in block.sections for index in section.title}
        kinds |= dict.fromkeys(block.remarks, REMARK)
        by_line = {
            grid.lines[index]: Row(grid.lines[index], block.text(index), Meaning(kind))
            for index, kind in kinds.items()
        }
        by_line |= {row.line: row for row in rows} | self._stated_rows_of(block)
        return TableLayout(
            grid.sheet,
            tuple(grid.lines[index] for index in block.header.rows),
            grid.lines[body[0]],
            grid.lines[body[-1]],
            tuple(Column(at + 1, "".join(names[at : at + 1]), m) for at, m in meanings.items()),
            tuple(by_line[line] for line in sorted(by_line)),
        )

    def layout(self, kind: str, tables: Sequence[TableLayout]) -> Layout:
        """The finished guess, in which each column that a question is about is not settled."""
        asked = {(q.place.sheet, q.place.column) for q in self.questions}
        marked = []
        for table in tables:
            columns = (
                replace(column, is_settled=(table.sheet, column.number) not in asked)
                for column in table.columns
            )
            marked.append(replace(table, columns=tuple(columns)))
        notes = tuple(dict.fromkeys(self.notes))
        settings = self.options.settings
        return Layout(kind, tuple(marked), self.marks, settings, tuple(self.questions), notes)

    def bare_layout(self, kind: str, questions: Sequence[Question]) -> Layout:
        """For a guess that could not go on: the tables that were found, with what was stated."""
        self.questions = [*questions]
        tables = []
        for block in self.blocks if "sheets" in vars(self) else ():
            names = block.header.names
            unused = dict.fromkeys(range(len(names)), Meaning(OTHER))
            tables.append(self.outline(block, unused | self.stated.columns(block.place, names)))
        return self.layout(kind, tables)

    def _find_blocks(self, grid: Grid) -> list[Block]:
        """What an export marks as excluded is ignored, as if the user had said so."""
        blocks = self._blocks_as_stated(grid)
        excluded = [row for block in blocks for row in excluded_rows(block, self.options)]
        for row in excluded:
            self.stated_rows.setdefault(Place(grid.sheet, row.line), row)
        return self._blocks_as_stated(grid) if excluded else blocks

    def _blocks_as_stated(self, grid: Grid) -> list[Block]:
        value_lines = self._lines_stated_as(VALUES, grid)
        lines = value_lines | self._lines_stated_as(TITLE, grid)
        grid = without_panels(grid).without(self._lines_stated_as(IGNORED, grid))
        grid = grid.restored(value_lines)
        stated = {i: line in value_lines for i, line in enumerate(grid.lines) if line in lines}
        blocks = find_blocks(grid, stated)
        header = self.stated.header(grid)
        if header and all(block.header.rows != header for block in blocks):
            return find_blocks(grid, stated, header)
        return blocks

    def _lines_stated_as(self, holds: str, grid: Grid) -> set[int]:
        own = (row for place, row in self.stated_rows.items() if place.sheet == grid.sheet)
        return {row.line for row in own if row.meaning.holds == holds}

    def _stated_rows_of(self, block: Block) -> dict[int, Row]:
        """A row between two tables goes with the upper one."""
        sheet = block.grid.sheet
        rows = [row for place, row in self.stated_rows.items() if place.sheet == sheet]
        if not rows:
            return {}
        tops = [each.grid.lines[each.top] for each in self.sheets[sheet]]
        own = max(bisect_right(tops, block.grid.lines[block.top]) - 1, 0)
        start = tops[own] if own else 0
        end = tops[own + 1] if own + 1 < len(tops) else math.inf
        return {row.line: row for row in rows if start <= row.line < end}
