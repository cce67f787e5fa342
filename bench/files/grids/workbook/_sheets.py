"""What every kind of workbook is read into: sheets that are held to the limits as they fill."""

import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from bench.errors import InputError
from bench.files import limits
from bench.files.grids.grid import Grid, Row
from bench.files.grids.workbook._formats import Labelled, Value
from bench.files.limits import check_limit, check_long_cells
from bench.files.notation.headings import split_header
from bench.files.notation.numbers import Cell

SAVE_AS_CSV = "Save the table as CSV."


@dataclass
class Workbook:
    """The sheets that were met so far. The limits hold for all of them together."""

    path: Path
    wanted: str | None  # the name of the one sheet to read, or None for all that are visible
    sheets: list["Sheet"] = field(default_factory=list)
    filled_cells: int = 0
    cells: int = 0  # with the empty ones to the left of a filled one
    characters: int = 0
    long_characters: int = 0
    merged_ranges: int = 0

    def add_sheet(self, name: str, is_hidden: bool) -> "Sheet":
        check_limit(self.path, len(self.sheets) + 1, limits.MOST_SHEETS, "sheets")
        if self.wanted is None:
            is_wanted = not is_hidden
        else:
            is_wanted = name.strip().casefold() == self.wanted.strip().casefold()
        self.sheets.append(Sheet(self, name[:200], is_wanted))
        return self.sheets[-1]

    def count_row(self, filled_cells: int, cells: int, characters: int) -> None:
        self.filled_cells += filled_cells
        self.cells += cells
        self.characters += characters
        path = self.path
        check_limit(path, self.filled_cells, limits.MOST_WORKBOOK_CELLS, "cells", SAVE_AS_CSV)
        check_limit(path, self.cells, limits.MOST_CELLS, "cells, counting the empty ones")
        check_limit(path, self.characters, limits.MOST_WORKBOOK_CHARACTERS, "characters")


@dataclass
class Sheet:
    """Rows are numbered from 1, as a spreadsheet shows them, and columns from 0."""

    book: Workbook
    name: str
    is_wanted: bool
    _rows: list[Row] = field(default_factory=list)
    _lines: list[int] = field(default_factory=list)
    _merged: set[tuple[int, int, int]] = field(default_factory=set)
    _hidden_lines: set[int] = field(default_factory=set)
    _hidden_spans: set[tuple[int, int]] = field(default_factory=set)
    _headings: dict[int, str] = field(default_factory=dict)  # the last text in each column

    def add_row(self, line: int, values: dict[int, Value], is_hidden: bool, times: int = 1) -> None:
        """Adds a row, or `times` equal rows, from its values by column."""
        cells = {at: cell for at, value in values.items() if (cell := self._cell(at, value)) != ""}
        if not cells:
            return
        width = max(cells) + 1
        lengths = [len(cell) for cell in cells.values() if isinstance(cell, str)]
        if width > limits.MOST_COLUMNS:
            cause = f"has a value in column {width:,}"
            beyond = f"beyond the limit of {limits.MOST_COLUMNS:,} columns"
            raise InputError(f"{self._place(line)}: {cause}, {beyond}")
        if long := [length for length in lengths if length > limits.LONG_CELL]:
            self.book.long_characters += times * sum(long)
            check_long_cells(self._place(line), max(long), self.book.long_characters)
        self.book.count_row(times * len(cells), times * width, times * sum(lengths))
        check_limit(self.book.path, line + times - 1, limits.MOST_ROWS, "rows")
        row: Row = [""] * width
        for at, cell in cells.items():
            row[at] = cell
        self._rows += [row.copy() for _ in range(times)]
        self._lines += range(line, line + times)
        if is_hidden:
            self._hidden_lines.update(range(line, line + times))

    def merge(self, first_line: int, last_line: int, column: int) -> None:
        """Only a range that reaches downwards is kept, for a name that is merged over its rows."""
        self.book.merged_ranges += 1
        most = limits.MOST_MERGED_RANGES
        check_limit(self.book.path, self.book.merged_ranges, most, "merged ranges", SAVE_AS_CSV)
        if last_line > first_line:
            self._merged.add((first_line, last_line, column))

    def hide_columns(self, first: int, last: int) -> None:
        if first < limits.MOST_COLUMNS:
            self._hidden_spans.add((first, last))

    def grid(self) -> Grid:
        return Grid(
            self.book.path,
            self._rows,
            self._lines,
            sheet=self.name,
            merged=tuple(sorted(self._merged)),
            hidden_lines=frozenset(self._hidden_lines),
            hidden_columns=self._hidden_columns(),
        )

    def _cell(self, at: int, value: Value) -> Cell:
        """A unit in a number's format is written out, unless the heading has said it already."""
        if isinstance(value, str):
            if len(value) <= limits.MOST_CELL_CHARACTERS:  # or else the row is refused
                value = " ".join(value.split())
            if value:
                self._headings[at] = value[:200]
            return value
        if not isinstance(value, Labelled):
            return value
        if not value.prefix and _says_unit(self._headings.get(at, ""), value.suffix):
            return value.number
        return str(value)

    def _place(self, line: int) -> str:
        return f"{self.book.path}, sheet {self.name!r}, row {line}"

    def _hidden_columns(self) -> frozenset[int]:
        """Those within the sheet's width. Many sheets hide all the room to their right."""
        width = max(map(len, self._rows), default=0)
        hidden: set[int] = set()
        reached = 0
        for first, last in sorted(self._hidden_spans):
            hidden.update(range(max(first, reached), min(last + 1, width)))
            reached = max(reached, last + 1)
        return frozenset(hidden)


@lru_cache(4096)
def _says_unit(heading: str, unit: str) -> bool:
    """As `C (µF)` does, or `Hours`, or a cell in a row of units. A percent sign is always kept."""
    is_named_so = len(unit) > 3 and unit.casefold() == heading.casefold()
    is_stated = unit == heading or unicodedata.normalize("NFKC", unit) == split_header(heading)[1]
    return unit != "%" and (is_named_so or is_stated)
