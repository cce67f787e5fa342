"""Makes one table of the blocks and sheets that share a header."""

from collections.abc import Sequence
from dataclasses import replace

from bench.errors import InputError
from bench.files._grid import Grid, Row
from bench.files._numbers import Cell, is_number
from bench.files.account import Account
from bench.files.finding.blocks import Block, Section, check_widths, find_blocks
from bench.files.headers import key, split_header, words
from bench.files.vocabulary import conditions_in

GROUP = "group"
"""The column that holds the blocks' titles."""


def stacked(grids: Sequence[Grid], account: Account) -> tuple[Grid, list[str]]:
    """The rows of values, and the names of their columns."""
    blocks = _chosen(grids, account)
    names = blocks[0].header.names
    sections = [(block, section) for block in blocks for section in block.sections]
    titles = _titles(sections, len(blocks) > 1, account)
    for block in blocks:
        check_widths(block)
        for index in block.remarks:
            account.leave("remarks", block.quoted(index))
    taken = {key(split_header(name)[0]) for name in names}
    added = [name for name in titles[0] if key(split_header(name)[0]) not in taken]
    added = [name for name in added if len({title[name] for title in titles}) > 1]
    if len(blocks) > 1 and not set(added) - {GROUP}:
        raise _several_sheets(blocks)
    rows: list[Row] = []
    lines, sheets = [], []
    for (block, section), title in zip(sections, titles, strict=True):
        for index in section.body:
            row = block.grid.rows[index]
            if any(cell != "" for cell in row[len(names) :]):
                account.leave("beside the table", f"the end of {block.grid.place(index)}")
            if added:
                row = [*row, *[""] * len(names)][: len(names)] + [title[name] for name in added]
            rows.append(row)
            lines.append(block.grid.lines[index])
            sheets.append(block.grid.sheet)
    grid = replace(blocks[0].grid, rows=rows, lines=lines, row_sheets=tuple(sheets))
    return grid, [*names, *added]


def _chosen(grids: Sequence[Grid], account: Account) -> list[Block]:
    """The largest block, and those like it on other sheets."""
    found = [block for grid in grids for block in find_blocks(grid.unmerged())]
    if not found:
        raise grids[0].error(None, "found no row of column names with numbers below it")
    main = max(found, key=lambda block: (not _lists_settings(block), len(block.body)))
    chosen = [block for block in found if block.header.names == main.header.names]
    for block in (block for block in found if block.header.names != main.header.names):
        if _lists_settings(block):
            account.leave("settings", f"the table at {block.quoted(block.header.rows[0])}")
        elif block.grid is main.grid:
            other = main.grid.place(main.header.rows[0])
            cause = f"starts a table with other columns than that at {other}"
            raise block.grid.error(block.header.rows[0], f"{cause}. Give both the same header.")
        else:
            raise _several_sheets([main, block])
    for grid in grids:
        if all(block.grid.sheet != grid.sheet for block in found):
            account.leave("holding no table", f"sheet {grid.sheet!r}")
    return chosen


def _lists_settings(block: Block) -> bool:
    """Names with a value each, under no name of a time or an outcome."""
    rows = [block.grid.rows[index] for index in block.body]
    said = {word for name in block.header.names for word in words(name)}
    is_narrow = all(len(row) <= 3 and not is_number(row[0]) for row in rows)
    return is_narrow and not said & {"time", "hours", "h", "life", "failed", "cycles", "file"}


def _several_sheets(blocks: Sequence[Block]) -> InputError:
    names = ", ".join(dict.fromkeys(repr(block.grid.sheet) for block in blocks))
    return InputError(f"{blocks[0].grid.path}: sheets {names} hold tables. Choose with --sheet.")


def _titles(
    sections: Sequence[tuple[Block, Section]], by_sheet: bool, account: Account
) -> list[dict[str, Cell]]:
    """What the title of each says. A condition counts only if the first states it too."""
    titles: list[dict[str, Cell]] = []
    is_grouped = all(section.title for _, section in sections) and len(sections) > 1
    for block, section in sections:
        texts = [block.text(index) for index in section.title]
        if by_sheet and section is block.sections[0]:
            texts.insert(0, block.grid.sheet or "")
        stated: dict[str, Cell] = {}
        for conditions, rest in map(conditions_in, texts):
            stated |= conditions if section.headed or len(words(rest)) < 2 else {}
        if is_grouped and not stated and (section.headed or len(words(texts[-1])) < 3):
            stated[GROUP] = texts[-1] if texts else ""
        for index in section.title:
            if section.headed or not titles or stated.keys() & titles[0].keys():
                account.use("titles", block.text(index))
            else:
                account.leave("remarks", block.quoted(index))
        if not titles:
            titles.append(stated)
        else:
            before = dict.fromkeys(titles[0], "") if section.headed else titles[-1]
            titles.append({name: stated.get(name, before[name]) for name in titles[0]})
    return titles
