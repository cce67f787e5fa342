"""Cuts out of a file's sheets the tables that a layout names."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace

from bench.files.account import Account
from bench.files.applying.table import Table
from bench.files.grids.grid import Grid, cut_in_last_row
from bench.files.grids.grid import Row as Cells
from bench.files.layout import Layout, Place, Row, TableLayout
from bench.files.layout.meanings import IGNORED, REMARK, SUMMARY, TITLE, VALUES
from bench.files.options import ReadOptions

Sheets = Mapping[str | None, Grid]
"""A file's grids by name, with their merged cells filled in."""

_LEFT_OUT = {REMARK: "remarks", SUMMARY: "no unit's readings", IGNORED: "you said"}


def sheets_of(grids: Sequence[Grid]) -> Sheets:
    """The grids by their sheets' names, with their merged cells filled in."""
    return {grid.sheet: grid.unmerged() for grid in grids}


def table_of(sheets: Sheets, layout: Layout, own: TableLayout, options: ReadOptions) -> Table:
    """The rows of values of one of the layout's tables, under its headings."""
    grid = sheets[own.sheet]
    table = Table(grid, _headings(own), body_of(grid, own), options)
    table.marks = layout.marks
    return table


def stacked(sheets: Sheets, layout: Layout, options: ReadOptions) -> Table:
    """All the layout's tables as one. A column beyond their header is filled from their titles."""
    first = layout.tables[0]
    headings = _headings(first)
    width = _header_width(sheets[first.sheet], first)
    rows: list[Cells] = []
    lines: list[int] = []
    row_sheets: list[str | None] = []
    for own in layout.tables:
        grid = sheets[own.sheet]
        starts = [title.line for title in own.titles]
        for index in body_of(grid, own):
            row = grid.rows[index]
            if headings[width:]:
                title = own.titles[bisect_right(starts, grid.lines[index]) - 1]
                stated = dict(title.meaning.conditions)
                row = [*row, *[""] * width][:width] + [stated[name] for name in headings[width:]]
            rows.append(row)
            lines.append(grid.lines[index])
            row_sheets.append(grid.sheet)
    grid = replace(sheets[first.sheet], rows=rows, lines=lines, row_sheets=tuple(row_sheets))
    table = Table(grid, headings, range(len(rows)), options)
    table.marks = layout.marks
    return table


def account_of_rows(sheets: Sheets, layout: Layout, options: ReadOptions) -> Account:
    """Name every sheet, row and stray cell that holds no values."""
    account = Account(next(iter(sheets.values())).path)
    for name in sheets:
        if all(own.sheet != name for own in layout.tables):
            account.leave("holding no table", f"sheet {name!r}")
    for own in layout.tables:
        for row in own.rows:
            if row.meaning.holds == TITLE:
                account.use("titles", row.text)
            elif row.meaning.holds == SUMMARY:
                account.leave(_LEFT_OUT[SUMMARY], f"the row {row.meaning.capacitor!r}")
            elif row.meaning.holds in _LEFT_OUT:
                account.leave(_LEFT_OUT[row.meaning.holds], _quoted(own.sheet, row))
        _account_for_edges(sheets[own.sheet], own, account, options)
    return account


def _quoted(sheet: str | None, row: Row) -> str:
    start = row.text if len(row.text) <= 24 else f"{row.text[:24]}…"
    return f"{Place(sheet, row.line)} ({start!r})"


def _account_for_edges(
    grid: Grid, own: TableLayout, account: Account, options: ReadOptions
) -> None:
    body = body_of(grid, own)
    width = _header_width(grid, own)
    for index in body:
        if any(cell != "" for cell in grid.rows[index][width:]):
            account.leave("beside the table", f"the end of {grid.place(index)}")
    if cut_in_last_row(grid, body):
        doubt = "its last row looks cut short. Check that the file is whole."
        options.note(str(grid.error(None, doubt)))


def _headings(own: TableLayout) -> list[str]:
    """The columns of a table that stands beside this one have none."""
    by_index = {column.at: column.heading for column in own.columns}
    return [by_index.get(at, "") for at in range(max(by_index) + 1)]


def _header_width(grid: Grid, own: TableLayout) -> int:
    return max(len(grid.rows[bisect_left(grid.lines, line)]) for line in own.header)


def body_of(grid: Grid, own: TableLayout) -> list[int]:
    """The indexes of the rows that a layout says hold values."""
    others = {row.line for row in own.rows if row.meaning.holds != VALUES}
    within = range(bisect_left(grid.lines, own.first_line), bisect_right(grid.lines, own.last_line))
    return [index for index in within if grid.lines[index] not in others]
