"""A text file or a sheet as rows of cells, before anything is known of its header."""

import csv
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bench.errors import InputError
from bench.files._numbers import Cell, is_number
from bench.files.cells import is_measure
from bench.files.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS

Row = list[Cell]

_DELIMITERS = ("\t", ";", "|", ",", " ")  # a tie goes to the first
_SAMPLE_LINES = 150
_DECLARED = re.compile(r'"?sep=(.)"?[ \t,;]*', re.IGNORECASE)
_TYPED_UNIT = re.compile(r"(?<=\d) ?[^\s\d,;|.+-]{1,5}(?=[\t,;|]|$)")  # as in 10 kHz,470u
_NAME_AND_UNIT = re.compile(r"\S+(?: \([^()]{1,20}\)| \[[^\[\]]{1,20}\])?")


@dataclass(frozen=True)
class Grid:
    """Empty rows are left out, and cells are stripped."""

    path: Path
    rows: list[Row]
    lines: list[int]
    delimiter: str = ""
    sheet: str | None = None
    guessed_encoding: bool = False
    open_ended: bool = False  # the last line has no line end
    merged: tuple[tuple[int, int, int], ...] = ()  # first line, last line and column of each range
    row_sheets: tuple[str | None, ...] = ()  # where the rows are of several sheets

    def place(self, index: int | None) -> str:
        sheet = self.row_sheets[index] if self.row_sheets and index is not None else self.sheet
        parts = [] if sheet is None else [f"sheet {sheet!r}"]
        if index is not None:
            parts.append(f"{'line' if sheet is None else 'row'} {self.lines[index]}")
        return ", ".join(parts)

    def error(self, index: int | None, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.place(index)}".removesuffix(", ") + f": {cause}")

    def unmerged(self) -> "Grid":
        """With the value of a cell that is merged downwards in each of its rows of values."""
        rows, work = list(self.rows), 0
        for first, last, at in self.merged:
            top, end = bisect_left(self.lines, first), bisect_right(self.lines, last)
            if end - top < 2 or self.lines[top] != first or not any(map(is_number, rows[top])):
                continue
            for index in range(top + 1, end) if at < len(rows[top]) else ():
                row = rows[index] + [""] * (at + 1 - len(rows[index]))
                rows[index] = [*row[:at], rows[top][at], *row[at + 1 :]]
                check_size(self.path, 0, 0, work := work + len(row))
        return replace(self, rows=rows, merged=())


def filled_width(row: Sequence[Cell]) -> int:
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
    shape, found = shapes.pop(), _tail(last[at])
    # A few short numbers may have equally many decimals by chance.
    is_fixed = "e" in shape or (len(earlier) > 4 and len(shape) > 3)
    return is_fixed and found != shape and shape.startswith(found)


def check_spaced(grid: Grid, body: Sequence[int], named: int) -> None:
    """Between spaces, a name of two words or an empty cell would shift the columns."""
    for index in body if grid.delimiter == " " else ():
        if (width := len(grid.rows[index])) < named:
            cause = f"has {width} values under {named} words, so spaces do not tell its columns"
            raise grid.error(index, f"{cause}. Save it with tabs or commas.")


def _tail(cell: Cell) -> str:
    """A number's form from its decimal mark on: `.000e+00`."""
    text = str(cell).lower().lstrip("+-0123456789").replace("-", "+")
    return re.sub(r"\d", "0", text)


def collect(numbered: Iterable[tuple[int, Row]], path: Path) -> tuple[list[Row], list[int]]:
    rows, lines, cells = [], [], 0
    for line, row in numbered:
        cells += len(row)
        check_size(path, line, len(row), cells)
        if row.count("") < len(row):
            rows.append(row)
            lines.append(line)
    return rows, lines


def check_size(path: Path, rows: int, columns: int, cells: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{path}: has more than the limit of {MOST_ROWS:,} rows")
    if columns > MOST_COLUMNS:
        raise InputError(f"{path}: has more than the limit of {MOST_COLUMNS:,} columns")
    if cells > MOST_CELLS:
        raise InputError(f"{path}: has more than the limit of {MOST_CELLS:,} cells")


def text_grid(text: str, guessed: bool, path: Path) -> Grid:
    check_size(path, text.count("\n"), 0, 0)
    lines = text.split("\n")
    if declared := _DECLARED.fullmatch(lines[0]):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _delimiter(lines)
    if delimiter != " ":
        check_size(path, 0, 0, text.count(delimiter))
    rows, numbers = collect(_records(lines, delimiter), path)
    return Grid(path, rows, numbers, delimiter, None, guessed, bool(lines[-1].strip()))


def _records(lines: list[str], delimiter: str) -> Iterator[tuple[int, Row]]:
    index = 0
    while index < len(lines):
        span = _span(lines, index, delimiter) if '"' in lines[index] else 1
        yield index + 1, _split(" ".join(lines[index : index + span]), delimiter)
        index += span


def _span(lines: list[str], index: int, delimiter: str) -> int:
    """The lines in this record. A stray quote, as in Z", must not swallow the rows below it."""
    edge = re.escape(delimiter)
    if lines[index].count('"') % 2 == 0 or not re.search(f'(^|{edge})"[^"]*$', lines[index]):
        return 1
    for span, line in enumerate(lines[index + 1 : index + 10], 2):
        if '"' in line.replace('""', ""):
            return span if re.match(f'[^"]*"({edge}|$)', line.replace('""', "")) else 1
    return 1


def _split(line: str, delimiter: str) -> Row:
    if delimiter == " ":
        line = " ".join(line.split())
        if '"' not in line and ("(" in line or "[" in line or line[:2] == "# "):
            words: Row = _NAME_AND_UNIT.findall(line.removeprefix("# "))
            return [line] if line[0] == "#" and any(map(is_number, words)) else words
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError):
        cells = line.split(delimiter)
    return [re.sub(r'^="(.*)"$', r"\1", cell.strip()) for cell in cells]


def _delimiter(lines: list[str]) -> str:
    """The one that leaves the most text standing as whole numbers."""
    filled = [line for line in lines if line]
    step = max(len(filled) // _SAMPLE_LINES, 1)
    sample = [line[:1000] for line in filled[::-step]]
    with_comma = [line for line in sample if "," in line]
    if with_comma and "," not in filled[0] and all(map(is_number, with_comma)):
        return ";"  # one column of decimal commas
    scores = {}
    for delimiter in _DELIMITERS:
        bare = sample if delimiter == " " else [_TYPED_UNIT.sub("", line) for line in sample]
        rows = (_split(line, delimiter) for line in bare if delimiter in line)
        scores[delimiter] = sum(len(str(c)) for r in rows if len(r) > 1 for c in r if is_number(c))
    # Names and titles hold spaces too, so spaces must win clearly.
    spaced = sum(" " in line.strip() and "\t" not in line for line in sample) > len(sample) / 2
    spaced &= sum(map(is_measure, sample)) < len(sample) / 2  # one column of `250 h`
    scores[" "] = scores[" "] // 2 if spaced else 0
    if not any(scores.values()):
        return max(_DELIMITERS[:-1], key=lambda each: (sum(each in s for s in sample), each == ","))
    return max(scores, key=scores.__getitem__)
