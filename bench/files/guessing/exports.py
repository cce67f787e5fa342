"""Knows the tables that `capbench export` has written, whose columns need no guessing."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bench.files.account import counted
from bench.files.finding import Block, Header, Section
from bench.files.finding.header import header_named
from bench.files.grids.grid import Grid
from bench.files.layout import Layout, Meaning
from bench.files.layout.meanings import (
    AGE,
    EXPORTED,
    NAME,
    OTHER,
    QUANTITY_NAME,
    REMARK,
    VALUE,
)
from bench.files.notation.numbers import as_text
from bench.files.options import ReadOptions

if TYPE_CHECKING:
    from bench.files.guessing.guess import Guess

OF_READINGS = frozenset(("campaign", "unit", "aging_h"))
OF_VALUES = {
    "unit": Meaning(NAME),
    "aging_h": Meaning(AGE, unit="h"),
    "characterization": Meaning(OTHER),
    "quantity": Meaning(QUANTITY_NAME, EXPORTED),
    "value": Meaning(VALUE),
    "change_pct": Meaning(OTHER),
    "remark": Meaning(REMARK),
}

_TRUE = ("true", "1", "wahr", "vrai")  # a spreadsheet saves it in its own language
_HEADER_WITHIN = 20  # rows from the top, since someone may have put a title above it


def export_name(heading: str) -> str:
    """A heading as capbench writes it, whatever a spreadsheet has made of its case."""
    return heading.casefold().replace(" ", "_")


def guess_export(guess: "Guess") -> Layout | None:
    """The layout of the export `values`, if every sheet holds that."""
    if not all(_header_with(grid, list(OF_VALUES)) for grid in guess.grids.values()):
        return None
    tables = []
    for grid in (guess.without_ignored_rows(guess.grids[name]) for name in guess.sheets):
        header = _header_with(grid, list(OF_VALUES))
        if header is None or header.end == len(grid.rows):
            raise grid.error(None, "holds no readings")
        block = Block(grid, header, [Section([], True, list(range(header.end, len(grid.rows))))])
        guess.sheets[grid.sheet] = [block]
        meanings = (OF_VALUES.get(export_name(name), Meaning(OTHER)) for name in header.names)
        tables.append(guess.outline(block, dict(enumerate(meanings))))
    return guess.layout("aging", tables)


def excluded_rows(grid: Grid, options: ReadOptions) -> list[int]:
    """The indexes of the rows that an export marks as excluded. Any other grid has none."""
    header = _header_with(grid, [*OF_READINGS, "excluded"])
    if header is None:
        return []
    at = list(map(export_name, header.names)).index("excluded")
    excluded = [
        index
        for index in range(header.end, len(grid.rows))
        if any(as_text(cell).casefold() in _TRUE for cell in grid.rows[index][at : at + 1])
    ]
    if excluded:
        options.note(f"{grid.path}: left out {counted(len(excluded), 'row')} marked excluded.")
    return excluded


def _header_with(grid: Grid, columns: Sequence[str]) -> Header | None:
    def has_them(names: list[str]) -> bool:
        return set(columns) <= set(map(export_name, names))

    return header_named(grid.rows, has_them, _HEADER_WITHIN)
