"""Reads every block of every sheet, and accounts for those that hold no readings."""

from collections.abc import Sequence
from dataclasses import replace

from bench.errors import InputError
from bench.files._grid import Grid, cut_in_last_row
from bench.files.account import Account
from bench.files.aging._assemble import assemble
from bench.files.aging._keys import find_keys, panels, sample_of
from bench.files.aging._lexicon import lexicon_of
from bench.files.aging._names import Meaning, lettered
from bench.files.aging._panels import NoReadingsError, read_panel
from bench.files.aging._parts import titled
from bench.files.aging._runs import runs_by_unit
from bench.files.aging._series import UnitSeries
from bench.files.aging._strips import Strip
from bench.files.aging._titles import Title
from bench.files.finding.blocks import Block, check_widths, find_blocks
from bench.files.options import ReadOptions
from bench.files.table import HEADER_WITHIN, Table


def has_aging_header(grid: Grid, options: ReadOptions) -> bool:
    """Whether a block near the top has a column of time, or capacitors' names and ages."""
    top = replace(grid, rows=grid.rows[:HEADER_WITHIN], lines=grid.lines[:HEADER_WITHIN])
    for block in find_blocks(top):
        table = sample_of(Table(top, block.header.names, block.body, options))
        try:
            keys = find_keys(table, block.header.headings, panels(block.header.headings)[0])
        except InputError:
            return True  # the reader says what is in doubt
        if keys.time is not None or keys.names or keys.parameter is not None:
            return True
    return False


def read_layout(
    grids: Sequence[Grid], options: ReadOptions, only_unit: str | None, only_h: float | None
) -> list[UnitSeries]:
    account = Account(grids[0].path)
    strips: list[Strip] = []
    others: list[tuple[Block, NoReadingsError]] = []
    lexicon = lexicon_of(options)
    letters = lettered([grid.sheet or "" for grid in grids])
    for at, grid in enumerate(grids):
        name, sheet = (letters[at][0], "") if at in letters else ("", grid.sheet or "")
        title = Title(lexicon, Meaning(owner=name, age_h=only_h), is_file_aged=only_h is not None)
        if not (blocks := find_blocks(grid.unmerged())):
            account.leave("holding no table", f"sheet {grid.sheet!r}")
        for block in blocks:
            check_widths(block)
            title, sheet = titled(title, block, block.sections[0].title, account, sheet), ""
            try:
                own, title = _read_block(block, title, options, account)
                strips += own
            except NoReadingsError as error:
                others.append((block, error))
                account.leave("no readings", f"the table at {block.quoted(block.header.rows[0])}")
    read = {name for table in {s.part.table for s in strips} for name in table.names if name}
    for block, lack in others:
        if 2 * len(read.intersection(block.header.names)) > len(block.header.names):
            raise lack  # it is much like the others, so it was meant to be read
    if not strips and others:
        raise max(others, key=lambda each: len(each[0].body))[1]
    if not any(strip.said.quantity != "status" for strip in strips):
        raise grids[0].error(
            None, "holds no readings: found no column names with numbers below them"
        )
    # A file with one capacitor's readings is called after the file, whatever its title.
    by_title = len({strip.part for strip in strips}) > 1 or (options.sheet and not only_unit)
    only_unit = only_unit or grids[0].path.stem
    units = runs_by_unit(strips, lambda part: (by_title and part.title.said.owner) or only_unit)
    names_sheets = len(grids) > 1 or bool(options.sheet)
    series = assemble(units, strips[0].part.table, only_h, names_sheets)
    options.tell(account)
    return series


def _read_block(
    block: Block, title: Title, options: ReadOptions, account: Account
) -> tuple[list[Strip], Title]:
    table = Table(block.grid, block.header.names, block.body, options)
    table.account = account
    read = [read_panel(block, table, columns, title) for columns in panels(block.header.headings)]
    _check_edges(block, options, account)
    return [strip for strips, _ in read for strip in strips], read[-1][1]


def _check_edges(block: Block, options: ReadOptions, account: Account) -> None:
    grid, body, headings = block.grid, block.body, block.header.headings
    if cut_in_last_row(grid, body):
        options.note(
            str(grid.error(None, "its last row looks cut short. Check that the file is whole."))
        )
    for index in block.remarks:
        account.leave("remarks", block.quoted(index))
    for index in (index for index in body if len(grid.rows[index]) > len(headings)):
        if any(cell != "" for cell in grid.rows[index][len(headings) :]):
            account.leave("beside the table", f"the end of {grid.place(index)}")
