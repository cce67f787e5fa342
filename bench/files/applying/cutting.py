"""Cuts out of a file's sheets the tables that a layout names, and accounts for the rest."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace

from bench.files.account import Account, ranges
from bench.files.applying.table import Table
from bench.files.grids.grid import Grid, Sheets, filled
from bench.files.layout import Row
from bench.files.layout.meanings import CUT_SHORT, IGNORED, REMARK, SUMMARY, TITLE, VALUES
from bench.files.layout.questions import Place
from bench.files.layout.tables import Layout, TableLayout
from bench.files.notation.numbers import Cell
from bench.files.options import ReadOptions

_LEFT_OUT = {REMARK: "remarks", IGNORED: "you said", CUT_SHORT: "cut short"}


def read_tables(sheets: Sheets, layout: Layout, options: ReadOptions) -> list[Table]:
    """The rows of values of each of the layout's tables. `options.note` hears what was assumed.

    The tables share one account, which already names each sheet, row and cell that is left out.
    """
    for note in layout.notes:
        options.note(note)
    account = Account(next(iter(sheets.values())).path)
    tables = []
    for own in layout.tables:
        grid = sheets[own.sheet].restored({r.line for r in own.rows if r.meaning.holds == VALUES})
        table = Table(grid, _headings(own), _body(grid, own), options)
        table.marks = layout.marks
        table.account = account
        _account_for_rows(account, own)
        _account_for_margin(table, own)
        tables.append(table)
    for name, grid in sheets.items():
        _account_for_surroundings(account, grid, [t for t in layout.tables if t.sheet == name])
    return tables


def read_as_one(sheets: Sheets, layout: Layout, options: ReadOptions) -> Table:
    """Tables with the same headings, stacked. A column beyond the header is filled from titles."""
    tables = read_tables(sheets, layout, options)
    first = tables[0]
    width = _header_width(first.grid, layout.tables[0])
    rows: list[list[Cell]] = []
    places: list[Place] = []
    for table, own in zip(tables, layout.tables, strict=True):
        starts = [title.line for title in own.titles]
        for index in table.body:
            row = table.grid.rows[index]
            if added := first.names[width:]:
                title = own.titles[bisect_right(starts, table.grid.lines[index]) - 1]
                stated = dict(title.meaning.conditions)
                row = [*row, *[""] * width][:width] + [stated[name] for name in added]
            rows.append(row)
            places.append(table.grid.place(index))
    lines = [place.line or 0 for place in places]
    grid = replace(first.grid, rows=rows, lines=lines, row_sheets=tuple(p.sheet for p in places))
    stacked = Table(grid, first.names, range(len(rows)), options)
    stacked.marks = first.marks
    stacked.account = first.account
    return stacked


def _body(grid: Grid, own: TableLayout) -> list[int]:
    others = {row.line for row in own.rows if row.meaning.holds != VALUES}
    within = range(bisect_left(grid.lines, own.first_line), bisect_right(grid.lines, own.last_line))
    return [index for index in within if grid.lines[index] not in others]


def _headings(own: TableLayout) -> list[str]:
    """The columns of a table that stands beside this one have none."""
    by_index = {column.at: column.heading for column in own.columns}
    return [by_index.get(at, "") for at in range(max(by_index) + 1)]


def _header_width(grid: Grid, own: TableLayout) -> int:
    widths = (len(grid.rows[bisect_left(grid.lines, line)]) for line in own.header)
    return max(widths, default=len(own.columns))


def _account_for_rows(account: Account, own: TableLayout) -> None:
    for row in own.rows:
        if row.meaning.holds == TITLE:
            account.use("titles", row.text)
        elif row.meaning.holds == SUMMARY:
            account.leave("no unit's readings", f"the row {row.meaning.capacitor!r}")
        elif row.meaning.holds in _LEFT_OUT:
            account.leave(_LEFT_OUT[row.meaning.holds], _quoted(own.sheet, row))


def _quoted(sheet: str | None, row: Row) -> str:
    start = row.text if len(row.text) <= 24 else f"{row.text[:24]}…"
    return f"{Place(sheet, row.line)} ({start!r})"


def _account_for_margin(table: Table, own: TableLayout) -> None:
    grid = table.grid
    width = max(_header_width(grid, own), len(table.names))
    for index in table.body:
        if len(grid.rows[index]) > width and filled(grid.rows[index][width:]):
            table.account.leave("beside the table", f"the end of {grid.place(index)}")


def _account_for_surroundings(account: Account, grid: Grid, tables: Sequence[TableLayout]) -> None:
    """For the rows of which the layout says nothing, such as an instrument's settings."""
    if not tables:
        account.leave("holding no table", f"sheet {grid.sheet!r}")
        return
    unnamed = set(grid.lines)
    for own in tables:
        span = slice(
            bisect_left(grid.lines, own.first_line), bisect_right(grid.lines, own.last_line)
        )
        unnamed.difference_update(own.header, (row.line for row in own.rows), grid.lines[span])
    if unnamed:
        account.leave("settings or remarks", ranges(sorted(unnamed), grid.row_word))
