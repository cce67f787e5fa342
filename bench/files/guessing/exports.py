"""Knows the tables that `capbench export` has written, whose columns need no guessing."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from bench.files.account import counted
from bench.files.finding import Block, Section
from bench.files.layout import Layout, Meaning, Row
from bench.files.layout.meanings import (
    AGE,
    EXPORTED,
    IGNORED,
    NAME,
    OTHER,
    QUANTITY_NAME,
    REMARK,
    VALUE,
)
from bench.files.notation.numbers import as_text
from bench.files.notation.outcomes import YES, code_of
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


def export_name(heading: str) -> str:
    """A heading as capbench writes it, whatever a spreadsheet has made of its case."""
    return heading.casefold().replace(" ", "_")


def guess_export(guess: "Guess") -> Layout | None:
    """The layout of the export `values`, if every sheet holds that and nothing else."""
    if not guess.blocks or not all(_has_columns(block, OF_VALUES) for block in guess.blocks):
        return None
    tables = []
    for block in guess.blocks:
        names = block.header.names
        meanings = (OF_VALUES.get(export_name(name), Meaning(OTHER)) for name in names)
        # A row that has lost its numbers is refused, and does not pass for a remark.
        rows = Section([], True, list(range(block.header.end, len(block.grid.rows))))
        whole = Block(block.grid, block.header, [rows])
        tables.append(guess.outline(whole, dict(enumerate(meanings))))
    return guess.layout("aging", tables)


def excluded_rows(block: Block, options: ReadOptions) -> list[Row]:
    """The rows that an export marks as excluded. Any other table has none."""
    if not _has_columns(block, [*OF_READINGS, "excluded"]):
        return []
    grid = block.grid
    at = list(map(export_name, block.header.names)).index("excluded")
    excluded = [
        Row(grid.lines[index], grid.text(index), Meaning(IGNORED))
        for index in block.body
        if any(code_of(as_text(cell)) in YES for cell in grid.rows[index][at : at + 1])
    ]
    if excluded:
        options.note(f"{grid.path}: left out {counted(len(excluded), 'row')} marked excluded.")
    return excluded


def _has_columns(block: Block, columns: Iterable[str]) -> bool:
    return set(columns) <= set(map(export_name, block.header.names))
