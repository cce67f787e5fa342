"""Finds the marks in a column that was typed by hand. What they may mean depends on the table."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from bench.files.applying.table import Table
from bench.files.notation.cells import split_mark
from bench.files.notation.numbers import is_number

MOST_MARKS = 6  # that are asked about at once, of one column


class Marked(NamedTuple):
    """The first cell that has a mark. Its `number` is empty if the mark is all that it holds."""

    row: int
    cell: str
    number: str
    mark: str


def unexplained_marks(
    table: Table, at: int, is_understood: Callable[[str], bool], skipped: Collection[int] = ()
) -> list[Marked]:
    """Each mark that no answer or legend explains, in a cell that is not understood as it is."""
    found: dict[str, Marked] = {}
    for row, cell in enumerate(table.cells(at)):
        if not isinstance(cell, str) or not cell or row in skipped or is_number(cell):
            continue
        number, mark = split_mark(cell)
        mark = mark or cell
        if mark not in found and mark not in table.marks and not is_understood(cell):
            found[mark] = Marked(row, cell, number, mark)
            if len(found) == MOST_MARKS:
                break
    return list(found.values())
