"""The layout of an instrument's table while it is being guessed, and its rows once it is known."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from bench.errors import InputError
from bench.files._telling import Turned, rows_of
from bench.files.applying.table import Table
from bench.files.finding.blocks import row_text
from bench.files.grids.grid import Grid
from bench.files.guessing.stated import Stated
from bench.files.instruments.cells import uncommented
from bench.files.layout import Answer, Column, Layout, Meaning, Place, Question, Row, TableLayout
from bench.files.layout.meanings import IGNORED, OTHER, VALUES
from bench.files.options import ReadOptions

_MOST_QUESTIONS = 50


@dataclass
class Draft:
    """Each step of a guess adds to it. Rows are known by their indexes in the grid."""

    kind: str
    grid: Grid
    options: ReadOptions
    stated: Stated
    header: Sequence[int] = ()
    headings: list[str] = field(default_factory=list)
    meanings: dict[int, Meaning] = field(default_factory=dict)
    """By column. One that is not listed is of no use."""
    body: list[int] = field(default_factory=list)
    """The rows of values."""
    rows: dict[int, str] = field(default_factory=dict)
    """The rows that the user has said are `values` or `ignored`, and those that are set aside."""
    questions: list[Question] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for index, meaning in self.stated.rows(self.grid).items():
            self.rows[index] = VALUES if meaning.holds == VALUES else IGNORED

    @property
    def marks(self) -> Mapping[str, str]:
        return self.stated.marks

    def heading(self, at: int) -> str:
        """For a message: the column's heading, or its number if it has none."""
        has_one = at < len(self.headings) and self.headings[at]
        return repr(self.headings[at][:60]) if has_one else f"{at + 1}"

    def holding(self, *holds: str) -> list[int]:
        return sorted(at for at, meaning in self.meanings.items() if meaning.holds in holds)

    def table(self) -> Table:
        width = max(self.meanings, default=-1) + 1
        names = [*self.headings, *[""] * (width - len(self.headings))]
        return Table(self.grid, names, self.body, self.options)

    @cached_property
    def stated_columns(self) -> dict[int, Meaning]:
        """What the user's answers or her saved layout say. The header must have been found."""
        line = self.grid.lines[self.header[0]] if self.header else None
        width = max(map(len, self.grid.rows[-3:]))
        return self.stated.columns(Place(self.grid.sheet, line), self.headings or [""] * width)

    def ask(
        self, index: int | None, at: int | None, sentence: str, answers: Iterable[Answer] = ()
    ) -> None:
        """Asks about a row, a column, the cell where they cross, or the whole table."""
        line = None if index is None else self.grid.lines[index]
        place = Place(self.grid.sheet, line, None if at is None else at + 1)
        if isinstance(self.grid, Turned):
            place = Place(self.grid.sheet, None, line)
            sentence = sentence if line is None else f"column {line}: {sentence}"
        if len(self.questions) < _MOST_QUESTIONS:
            self.questions.append(Question(place, sentence, tuple(answers)))

    def column_answer(self, at: int, label: str, meaning: Meaning) -> Answer:
        return Answer(label, f"column {at + 1}={meaning.text}")

    def row_answer(self, index: int, label: str, meaning: str) -> Answer:
        return Answer(label, f"{Place(self.grid.sheet, self.grid.lines[index])}={meaning}")

    def quoted(self, index: int) -> str:
        return repr(row_text(self.grid.rows[index])[:60])

    def note_left_out(self, indexes: Sequence[int], why: str) -> None:
        if indexes:
            self.notes.append(f"left out, as {why}: {rows_of(self.grid, indexes)}")

    def layout(self) -> Layout:
        grid = self.grid
        self.stated.check_all_used(grid.path)
        in_question = {question.place.column for question in self.questions}
        columns = tuple(
            Column(
                at + 1, heading, self.meanings.get(at, Meaning(OTHER)), at + 1 not in in_question
            )
            for at, heading in enumerate(self.table().names)
        )
        rows = tuple(
            Row(grid.lines[index], row_text(grid.rows[index]), Meaning(holds))
            for index, holds in sorted(self.rows.items())
        )
        first, last = [grid.lines[self.body[end]] for end in (0, -1)] if self.body else (0, 0)
        header = tuple(grid.lines[index] for index in self.header)
        table = TableLayout(grid.sheet, header, first, last, columns, rows)
        questions = tuple(self.questions)
        settings = self.options.settings
        return Layout(self.kind, (table,), self.marks, settings, questions, tuple(self.notes))


def choose_sheet(grids: Sequence[Grid], has_table: Callable[[Grid], bool]) -> Grid:
    """The one sheet that has such a table, or else the first."""
    found = [grid for grid in grids if has_table(grid)] if len(grids) > 1 else []
    if len(found) > 1:
        names = ", ".join(repr(grid.sheet) for grid in found)
        raise InputError(f"{grids[0].path}: sheets {names} hold tables. Choose with --sheet.")
    return found[0] if found else grids[0]


def rows_of_values(grid: Grid, table: TableLayout) -> tuple[Grid, list[int]]:
    """The rows that a layout says hold values, in a grid where none of them is commented out."""
    listed = {row.line: row.meaning.holds for row in table.rows}
    body = [
        index
        for index, line in enumerate(grid.lines)
        if table.first_line <= line <= table.last_line and listed.get(line, VALUES) == VALUES
    ]
    return with_rows_restored(grid, [i for i in body if grid.lines[i] in listed]), body


def with_rows_restored(grid: Grid, indexes: Sequence[int]) -> Grid:
    """With any comment sign taken off these rows."""
    if not indexes:
        return grid
    rows = list(grid.rows)
    for index in indexes:
        rows[index] = uncommented(rows[index], grid.delimiter) or rows[index]
    return replace(grid, rows=rows)
