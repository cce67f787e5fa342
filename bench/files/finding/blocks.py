"""A table as it is found on a sheet: its header, its rows of values, and the text among them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from bench.files.finding.header import Header
from bench.files.finding.rows import is_headless
from bench.files.finding.widths import check_widths
from bench.files.grids.grid import Grid, filled_columns, filled_width
from bench.files.layout.questions import Place
from bench.files.notation.headings import words
from bench.files.notation.numbers import is_number
from bench.files.notation.vocabulary import spelt

_OF_RECORDS = spelt("time hours h life failed cycles file")
_FEW_ROWS = 12


@dataclass
class Section:
    """Rows of values, and the text above them. Both index the grid's rows."""

    title: list[int]
    headed: bool  # the header stands, or is repeated, above it
    body: list[int] = field(default_factory=list)


@dataclass
class Block:
    """All that stands under one header."""

    grid: Grid
    header: Header
    sections: list[Section]
    remarks: list[int] = field(default_factory=list)
    """The text below the last values, and the rows among them that only look like values."""

    @property
    def body(self) -> list[int]:
        return [index for section in self.sections for index in section.body]

    @property
    def place(self) -> Place:
        """That of its header, or only the sheet if it has none."""
        return self.grid.place(min(self.header.rows, default=None))

    @property
    def top(self) -> int:
        """The index of its header's first row, or else of its first values."""
        return min(self.header.rows or self.body)

    @cached_property
    def lists_settings(self) -> bool:
        """Whether it is names with a value or so each, under no name of a time or an outcome."""
        said = {word for name in self.header.names for word in words(name)}
        if said & _OF_RECORDS:
            return False
        rows = [self.grid.rows[index] for index in self.body]
        is_ragged = any(filled_width(row) > filled_width(self.header.names) for row in rows)
        is_short = all(len(row) <= 3 for row in rows) or (is_ragged and len(rows) <= _FEW_ROWS)
        return is_short and not any(is_number(row[0]) for row in rows)

    def text(self, index: int) -> str:
        return self.grid.text(index)


def check_headed(block: Block) -> None:
    """Refuses values that stand under no name, or that have been shifted under another."""
    unnamed = _values_above_header(block) if block.header.rows else block.body
    if unnamed:
        cause = "holds values, but no row of column names was found above it"
        raise block.grid.error(unnamed[0], cause)
    check_widths(block.grid, block.body, len(block.header.headings))


def _values_above_header(block: Block) -> list[int]:
    """The rows of its title that look like the table's own values."""
    rows = block.grid.rows
    used = filled_columns(rows[block.body[0]])
    if len(used) < 2:
        return []
    return [
        index
        for index in block.sections[0].title
        if filled_columns(rows[index]) >= used
        and is_headless(rows[index], min(used))
        and any(map(is_number, rows[index]))
    ]


def rows_between(indexes: Iterable[int]) -> list[int]:
    """The indexes that these rising ones skip."""
    gaps = (range(upper + 1, lower) for upper, lower in pairwise(indexes) if lower > upper + 1)
    return [index for gap in gaps for index in gap]
