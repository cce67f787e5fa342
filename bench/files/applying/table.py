"""A table's rows of values, which it gives as texts or numbers, and words its questions about."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from bench.errors import InputError, suggest
from bench.files.account import NOT_NEEDED, Account
from bench.files.grids.grid import Grid
from bench.files.layout import Answer, Place, Question, UnexplainedError
from bench.files.layout.meanings import MISSING
from bench.files.layout.tables import SETTINGS
from bench.files.notation.cells import (
    OVERLOAD,
    Measures,
    filled_down,
    is_out_of_range,
    mark_of,
    split_mark,
    split_suffix,
)
from bench.files.notation.headings import matching, split_header
from bench.files.notation.numbers import (
    Cell,
    CellError,
    Floats,
    as_text,
    is_missing,
    is_number,
    marks_in,
    parse_column,
    worded_cells,
)
from bench.files.options import ReadOptions

_DECIMAL_MARKS = {None: "", "point": ".", ".": ".", "comma": ",", ",": ","}
_DECIMAL_ANSWERS = (Answer("1.5 is 1½", "decimal=point"), Answer("1,5 is 1½", "decimal=comma"))
_EVIDENCE_CELLS = 5000
_OVERLOADED = 9e36  # SCPI instruments send 9.9e37
_PLACE = re.compile(r"(?:column|line|row|sheet|mark) ")
_TYPABLE = re.compile(r"[\w(][\w .,()\[\]=:/%°#^*+-]{0,59}")
_WESTERN = re.compile(r"[ -~À-ÖØ-öø-ÿŒœŠšŽžµ°–—’\xa0]*")


class Table:
    """Rows of values under a header. A `row` counts them from 0, and a column goes by its heading
    or by its index.
    """

    def __init__(
        self, grid: Grid, names: Sequence[str], body: Sequence[int], options: ReadOptions
    ) -> None:
        """`body` indexes the grid's rows."""
        if options.decimal not in _DECIMAL_MARKS:
            raise InputError(f"--decimal: expected point or comma, not {options.decimal!r}")
        self.path = grid.path
        self.names = tuple(names)
        self.options = options
        self.grid = grid
        self.body = body
        self.account = Account(grid.path)
        self.marks: Mapping[str, str] = {}  # as a layout explains them
        self._columns: dict[int, list[Cell]] = {}
        self._worded: dict[int, dict[int, str]] = {}
        self._read: set[int] = set()

    def __len__(self) -> int:
        return len(self.body)

    def find(self, *wanted: str) -> str | None:
        """The column of the first of these names, in any case, with or without its unit."""
        for name in wanted:
            if len(found := matching(self.names, name)) > 1:
                raise self.error(None, f"{found[0]!r} and {found[1]!r} could both be {name!r}")
            if found:
                return found[0]
        return None

    def column(self, name: str) -> str:
        if (found := self.find(name)) is None:
            hint = suggest(name, filter(None, self.names))
            raise self.error(None, f"no column is named {name!r}. {hint}")
        return found

    def listed(self) -> str:
        """Its first headings, for a message."""
        return ", ".join(repr(name[:30]) for name in self.names[:12] if name)

    def unit(self, column: str) -> str:
        return split_header(self.column(column))[1]

    def index(self, column: str | int) -> int:
        return column if isinstance(column, int) else self.names.index(self.column(column))

    def only(self, rows: Sequence[int]) -> "Table":
        """The table of these rows alone."""
        body = [self.body[row] for row in rows]
        if body == self.body:
            return self
        table = Table(self.grid, self.names, body, self.options)
        table.account = self.account
        table.marks = self.marks
        return table

    def cells(self, column: str | int) -> list[Cell]:
        at = self.index(column)
        if at not in self._columns:
            rows = map(self.grid.rows.__getitem__, self.body)
            self._columns[at] = [row[at] if at < len(row) else "" for row in rows]
        return list(self._columns[at])

    def distinct(self, at: int) -> tuple["Table", list[Cell]]:
        """A row for each different cell of a column, and those cells. It is quick to read."""
        first_rows: dict[Cell, int] = {}
        for row, cell in enumerate(self.cells(at)):
            first_rows.setdefault(cell, row)
        table = self.only(list(first_rows.values()))
        table._decimal_marks = self._decimal_marks
        return table, list(first_rows)

    def cell(self, row: int, at: int) -> Cell:
        cells = self.grid.rows[self.body[row]]
        return cells[at] if at < len(cells) else ""

    def worded(self, at: int) -> dict[int, str]:
        """By row, the cells of a column that are neither empty nor a bare number."""
        if at not in self._worded:
            self._worded[at] = worded_cells(self.cells(at))
        return self._worded[at]

    def explained(self, at: int) -> list[Cell]:
        """A column's cells without the marks that `marks` explains, less those that are missing."""
        cells = self.cells(at)
        for row, (number, meaning) in self.marked(at).items():
            cells[row] = "" if meaning == MISSING else number
        return cells

    def marked(self, at: int) -> dict[int, tuple[str, str]]:
        """By row, the number beside each mark that `marks` explains, and what the mark means."""
        found = {}
        for row, cell in self.worded(at).items() if self.marks else ():
            if not is_number(cell):
                number, mark = split_mark(cell)
                if mark in self.marks:
                    found[row] = number, self.marks[mark]
        return found

    def texts(self, column: str | int) -> list[str]:
        texts = [as_text(cell) for cell in self.cells(column)]
        self.check_spelling(texts)
        return texts

    def numbers(self, column: str | int, required: bool = True) -> Floats:
        """A missing cell is an error if `required`, and otherwise NaN."""
        values = self._parsed(column, self.cells(column))
        if required and (missing := np.flatnonzero(np.isnan(values))).size:
            raise self.error(int(missing[0]), f"column {self.label(column)!r} has no value")
        return values

    def measures(
        self, column: str | int, skipped: Collection[int] = (), cells: Sequence[Cell] = ()
    ) -> Measures:
        """Numbers that may be typed with a unit or a mark, or give way to a word such as OL.

        The `skipped` rows give none. `cells` stand in for the column's own.
        """
        at = self.index(column)
        worded = worded_cells(cells) if cells else self.worded(at)
        cells = list(cells) or self.explained(at)
        for row in skipped:
            cells[row] = ""
        suffixes = {}
        marks = {}
        for row in worded:
            cell = cells[row]
            cells[row], suffix = split_suffix(cell)
            if suffix:
                suffixes[row] = suffix
            elif cell != "" and is_out_of_range(cell):
                cells[row] = ""
                marks[row] = mark_of(cell) or OVERLOAD
        numbers = self._parsed(at, cells)
        for row in np.flatnonzero(abs(numbers) > _OVERLOADED).tolist():
            numbers[row] = np.nan
            marks[row] = OVERLOAD
        return Measures(numbers, suffixes, marks)

    def with_units_from(self, beside: int | None, found: Measures) -> Measures:
        """Each bare number gets the unit that its row has in the column `beside`, if any."""
        if beside is None:
            return found
        units = enumerate(filled_down(self.texts(beside)))
        given = {
            r: unit for r, unit in units if not (is_missing(unit) or np.isnan(found.numbers[r]))
        }
        return replace(found, suffixes=given | found.suffixes)

    def converted(
        self, at: int, found: Measures, bare: float, size_of: Callable[[str], float | None]
    ) -> Floats:
        """A column's numbers in one unit.

        A bare number is multiplied by `bare`, and one with a unit of its own by the size of that.
        """
        values = found.numbers * bare
        for row, unit in found.suffixes.items():
            if not (size := size_of(unit)):
                raise self.error(
                    row, f"column {self.label(at)!r}: {unit!r} is not one of its units"
                )
            values[row] = found.numbers[row] * size
        return values

    def label(self, column: str | int) -> str:
        """Its heading, or its number if it has none."""
        if isinstance(column, str):
            return column
        return "".join(self.names[column : column + 1]) or f"{column + 1}"

    def place(self, row: int) -> Place:
        return self.grid.place(self.body[row])

    def line(self, row: int) -> int:
        """A row's number, as an editor or a spreadsheet shows it."""
        return self.grid.lines[self.body[row]]

    def text(self, row: int) -> str:
        return self.grid.text(self.body[row])

    def error(self, row: int | None, cause: str) -> InputError:
        """Names the file and, for a row counted from 0, its line."""
        return self.grid.error(None if row is None else self.body[row], cause)

    def question(
        self, row: int | None, at: int | None, sentence: str, answers: Iterable[Answer] = ()
    ) -> Question:
        """One about a row, a column, the cell where they cross, or the whole table."""
        return self.grid.question(None if row is None else self.body[row], at, sentence, answers)

    def unexplained(
        self, row: int | None, sentence: str, answers: Iterable[Answer]
    ) -> UnexplainedError:
        """The same as an error, for what comes to light only as the values are read."""
        return UnexplainedError(self.path, [self.question(row, None, sentence, answers)])

    def column_answer(self, at: int, label: str, meaning: str) -> Answer:
        """It names the column by its heading, where that can be typed and tells it apart."""
        heading = "".join(self.names[at : at + 1])
        is_reserved = heading in (*SETTINGS, "kind", "header") or _PLACE.match(heading)
        if is_reserved or self.names.count(heading) > 1 or not _TYPABLE.fullmatch(heading):
            heading = f"column {at + 1}"
        return Answer(label, f"{heading}={meaning}")

    def leave_columns(self, columns: Iterable[int]) -> None:
        """Names in the account those of these columns that hold anything."""
        rows = [self.grid.rows[index] for index in self.body]
        for at in columns:
            if any(row[at] != "" for row in rows if at < len(row)):
                self.account.leave(NOT_NEEDED, f"column {self.label(at)!r}")

    def tell(self, holds: str) -> None:
        """Gives the account. A column with no role in it is used if its numbers were asked for."""
        account = self.account
        placed = {name for names in account.columns.values() for name in names}
        others = [at for at in range(len(self.names)) if self.label(at) not in placed]
        for at in (at for at in others if at in self._read):
            account.use("numbers", self.label(at))
        self.leave_columns(at for at in others if at not in self._read)
        account.holds = holds
        self.options.tell(account)

    def note(self, assumption: str, row: int | None = None) -> None:
        self.options.note(str(self.error(row, assumption)))

    def check_spelling(self, texts: Sequence[str]) -> None:
        """Nothing in a file tells its code page, so names that depend on it are shown."""
        foreign = [text for text in texts if not text.isascii()]
        if not (foreign and self.grid.guessed_encoding):
            return
        fix = "name its code page with --encoding, such as cp1250, cp1251, cp850 or mac-roman"
        for text in foreign:
            if not _WESTERN.fullmatch(text) or re.search(r"[^ -~]{3}|[a-z][À-ÞŒŠŽ]", text):
                raise self.error(None, f"{text!r} does not look like Windows-1252: {fix}")
        self.note(f"read as Windows-1252. If {foreign[0]!r} is misspelt, {fix}.")

    def _parsed(self, column: str | int, cells: Sequence[Cell]) -> Floats:
        stated = _DECIMAL_MARKS[self.options.decimal]
        try:
            values = parse_column(cells, stated, self._decimal_marks, self.grid.delimiter)
        except CellError as error:
            cause = f"column {self.label(column)!r}: {error}"
            if "--decimal" in cause:
                raise self.unexplained(error.row, cause, _DECIMAL_ANSWERS) from error
            raise self.error(error.row, cause) from error
        self._read.add(self.index(column))
        return values

    @cached_property
    def _decimal_marks(self) -> set[str]:
        step = max(len(self.body) * len(self.names) // _EVIDENCE_CELLS, 1)
        return marks_in(cell for index in self.body[::step] for cell in self.grid.rows[index])
