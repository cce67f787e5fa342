"""A table as people save it: CSV, TSV or xlsx, with a title, a units row or empty rows."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from bench.errors import InputError, suggest
from bench.files._grid import Grid, Row, check_spaced
from bench.files._numbers import (
    Cell,
    CellError,
    Floats,
    is_missing,
    is_number,
    marks_in,
    parse_column,
)
from bench.files.headers import is_unit, key, scale_of, split_header
from bench.files.options import ReadOptions
from bench.files.source import Source

__all__ = ["Table", "read_table"]

HEADER_WITHIN = 5000  # rows from the top
_DECIMAL_MARKS = {None: "", "point": ".", ".": ".", "comma": ",", ",": ","}
_EVIDENCE_CELLS = 5000
_WESTERN = re.compile(r"[ -~À-ÖØ-öø-ÿŒœŠšŽžµ°–—’\xa0]*")


class Table:
    """Rows under a header. Columns are known by their entries in `names`."""

    def __init__(
        self, grid: Grid, names: Sequence[str], body: Sequence[int], options: ReadOptions
    ) -> None:
        """`body` indexes the grid's rows."""
        if options.decimal not in _DECIMAL_MARKS:
            raise InputError(f"--decimal: expected point or comma, not {options.decimal!r}")
        self.path, self.names = grid.path, tuple(names)
        self._grid, self._body, self._options = grid, body, options

    def __len__(self) -> int:
        return len(self._body)

    def find(self, *wanted: str) -> str | None:
        """The column of the first of these names, in any case, with or without its unit."""
        for name in wanted:
            for found in (
                [each for each in self.names if each == name],
                [each for each in self.names if key(each) == key(name) != ""],
                [each for each in self.names if key(split_header(each)[0]) == key(name) != ""],
            ):
                if len(found) > 1:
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
        return ", ".join(repr(name[:30]) for name in self.names[:12] if name)

    def unit(self, column: str) -> str:
        return split_header(self.column(column))[1]

    def cells(self, column: str | int) -> list[Cell]:
        at = column if isinstance(column, int) else self.names.index(self.column(column))
        rows = (self._grid.rows[index] for index in self._body)
        return [row[at] if at < len(row) else "" for row in rows]

    def texts(self, column: str | int) -> list[str]:
        texts = [as_text(cell) for cell in self.cells(column)]
        self.check_spelling(texts)
        return texts

    def numbers(self, column: str | int, required: bool = True) -> Floats:
        """A missing cell is an error if `required`, and otherwise NaN."""
        name = (self.names[column] or column + 1) if isinstance(column, int) else column
        stated = _DECIMAL_MARKS[self._options.decimal]
        try:
            values = parse_column(self.cells(column), stated, self._marks, self._grid.delimiter)
        except CellError as error:
            raise self.error(error.row, f"column {name!r}: {error}") from error
        if required and (missing := np.flatnonzero(np.isnan(values))).size:
            raise self.error(int(missing[0]), f"column {name!r} has no value")
        return values

    def error(self, row: int | None, cause: str) -> InputError:
        """Names the file and, for a row counted from 0, its line."""
        return self._grid.error(None if row is None else self._body[row], cause)

    def note(self, assumption: str, row: int | None = None) -> None:
        self._options.note(str(self.error(row, assumption)))

    def check_spelling(self, texts: Sequence[str]) -> None:
        """Nothing in a file tells its code page, so names that depend on it are shown."""
        foreign = [text for text in texts if not text.isascii()]
        if not (foreign and self._grid.guessed_encoding):
            return
        fix = "name its code page with --encoding, such as cp1250, cp1251, cp850 or mac-roman"
        for text in foreign:
            if not _WESTERN.fullmatch(text) or re.search(r"[^ -~]{3}|[a-z][À-ÞŒŠŽ]", text):
                raise self.error(None, f"{text!r} does not look like Windows-1252: {fix}")
        self.note(f"read as Windows-1252. If {foreign[0]!r} is misspelt, {fix}.")

    @cached_property
    def _marks(self) -> set[str]:
        step = max(len(self._body) * len(self.names) // _EVIDENCE_CELLS, 1)
        return marks_in(cell for index in self._body[::step] for cell in self._grid.rows[index])


def read_table(path: Path, options: ReadOptions | None = None) -> Table:
    source = Source(path, options)
    grid, header = choose_sheet(source.grids, likely_header)
    if header is None:
        raise grid.error(None, "found no row of column names with numbers below it")
    return table_under(grid, header, source.options)


def choose_sheet(
    grids: Sequence[Grid], find_header: Callable[[Grid], int | None]
) -> tuple[Grid, int | None]:
    """The one sheet that has such a header, or else the first."""
    found = [(grid, at) for grid in grids if (at := find_header(grid)) is not None]
    if len(found) > 1:
        names = ", ".join(repr(grid.sheet) for grid, _ in found)
        raise InputError(f"{grids[0].path}: sheets {names} hold tables. Choose with --sheet.")
    return found[0] if found else (grids[0], None)


def likely_header(grid: Grid) -> int | None:
    """The fullest row of names that has numbers below it; of equals, the first."""
    rows = grid.rows[:HEADER_WITHIN]
    counts = [sum(map(is_number, row)) for row in rows]
    best, best_score = None, (0, 0)
    for index, row in enumerate(rows):
        if counts[index] or is_under_names(grid, index):
            continue
        start = index + 1 + (index + 1 < len(rows) and _is_units_row(rows[index + 1]))
        below = [*counts[start : start + 10], 0]
        score = (sum(not is_missing(cell) for cell in row), max(below[: below.index(0)], default=0))
        if score[1] and score[0] >= score[1] - 1 and score > best_score:
            best, best_score = index, score
    return best


def table_under(grid: Grid, header: int, options: ReadOptions) -> Table:
    """Leaves out comments, repeats of the header, and remarks below the last numbers."""
    rows, top = grid.rows, grid.rows[header]
    names, start = header_names(grid, header)
    end = len(rows)
    while end > start and _is_remark(rows[end - 1]):
        end -= 1
    body = [i for i in range(start, end) if rows[i] != top and not _is_comment(rows[i])]
    if not body:
        raise grid.error(header, "there are no rows below the column names")
    for index in body if grid.sheet is None else ():
        if len(rows[index]) > len(top) and any(rows[index][len(top) :]):
            cause = f"has {len(rows[index])} cells, but the header names {len(top)}"
            if grid.delimiter == ",":
                cause += ". A decimal comma needs quotes, or semicolons between the cells."
            raise grid.error(index, cause)
    check_spaced(grid, body, len(top))
    return Table(grid, names, body, options)


def header_names(grid: Grid, header: int) -> tuple[list[str], int]:
    """The names, joined to any row of units below them, and the index of the row after both."""
    names = [as_text(cell) for cell in grid.rows[header]]
    names[0] = re.sub(r"^[#%!]\s+(?=\S)", "", names[0])
    if header + 1 == len(grid.rows) or not _is_units_row(grid.rows[header + 1]):
        return names, header + 1
    for at, cell in enumerate(grid.rows[header + 1][: len(names)]):
        unit = str(cell).strip("()[] ")
        said = split_header(names[at])[1]
        is_told = said == unit or scale_of(said, "%") == scale_of(unit, "%") == 1
        if not (is_missing(unit) or is_told):
            names[at] = f"{names[at]} ({unit})"
    return names, header + 2


def is_under_names(grid: Grid, index: int) -> bool:
    """Whether this row holds the units of the one above."""
    rows = grid.rows
    return index > 0 and _is_units_row(rows[index]) and not any(map(is_number, rows[index - 1]))


def as_text(cell: Cell) -> str:
    return unicodedata.normalize("NFC", cell) if isinstance(cell, str) else f"{cell:.15g}"


def _is_units_row(row: Row) -> bool:
    filled = [str(cell).strip("()[] ") for cell in row if not is_missing(cell)]
    units = sum(map(is_unit, filled))
    return units > 0 and 2 * units >= len(filled) and not any(map(is_number, filled))


def _is_comment(row: Row) -> bool:
    """A unit may well be called #1."""
    first = row[0]
    return isinstance(first, str) and first[:1] == "#" and not any(map(is_number, row[1:]))


def _is_remark(row: Row) -> bool:
    filled = [cell for cell in row if cell != ""]
    return len(filled) == 1 and isinstance(filled[0], str) and not re.match(r"[-+.\d]", filled[0])
