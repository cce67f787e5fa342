"""A plain table: one kind of row under one header, on one sheet or several.

Tables of lives, manifests, mission profiles and a plan's results are plain. What the titles of its
blocks say, such as `105 °C`, becomes further columns.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bench.files.applying.cutting import read_as_one
from bench.files.applying.table import Table
from bench.files.finding import Block, Section
from bench.files.finding.blocks import check_headed
from bench.files.grids.grid import several_sheets
from bench.files.guessing.guess import Guess
from bench.files.guessing.summaries import leading_labels, summaries_in
from bench.files.layout import Column, Layout, Meaning, Row, TableLayout
from bench.files.layout.meanings import OTHER, REMARK
from bench.files.notation.headings import key, split_header, words
from bench.files.notation.numbers import Cell
from bench.files.notation.vocabulary import conditions_in, is_axis, is_sum, is_summary
from bench.files.options import ReadOptions
from bench.files.source import Source

GROUP = "group"
"""The column that holds the blocks' titles."""


Said = dict[str, Cell]


def read_plain_table(path: Path, options: ReadOptions | None = None) -> Table:
    """The file's one table, for a caller that knows its columns by their names."""
    source = Source(path, options)
    guess = Guess(source.sheets, source.options)
    layout = Layout("", tuple(plain_tables(guess)), guess.marks)
    return read_as_one(source.sheets, layout, source.options)


def plain_tables(guess: Guess) -> list[TableLayout]:
    """The largest table, and those like it on other sheets. No column has a meaning yet."""
    blocks = _chosen(guess)
    names = blocks[0].header.names
    sections = [(block, section) for block in blocks for section in block.sections]
    said = _said_by_titles(sections, len(blocks) > 1)
    taken = {key(split_header(name)[0]) for name in names}
    added = [name for name in said[0] if key(split_header(name)[0]) not in taken]
    added = [name for name in added if len({own[name] for own in said}) > 1]
    if len(blocks) > 1 and not set(added) - {GROUP}:
        raise several_sheets([block.grid for block in blocks])
    columns = tuple(Column(at + 1, name) for at, name in enumerate([*names, *added]))
    of_section = {id(section): own for (_, section), own in zip(sections, said, strict=True)}
    tables = []
    for block in blocks:
        check_headed(block)
        titles = [_title(block, each, of_section[id(each)]) for each in block.sections if each.body]
        rows = [*_remarks(block, bool(added)), *_summaries(guess, block)]
        table = guess.outline(block, dict.fromkeys(range(len(names)), Meaning(OTHER)), rows)
        tables.append(replace(table, columns=columns, titles=tuple(titles)))
    others = [block for block in guess.headed_blocks() if block not in blocks]
    for block in others:
        place = block.place
        guess.options.note(f"{block.grid.path}, {place}: a table of settings was left out.")
    return tables


def _chosen(guess: Guess) -> list[Block]:
    found = guess.headed_blocks()
    if not found:
        first = next(iter(guess.grids.values()))
        raise first.error(None, "found no row of column names with numbers below it")
    main = guess.main_block
    for block in found:
        if block.header.names == main.header.names or block.lists_settings:
            continue
        if block.grid is not main.grid:
            raise several_sheets([main.grid, block.grid])
        other = main.place
        cause = f"starts a table with other columns than that at {other}"
        raise block.grid.error(block.header.rows[0], f"{cause}. Give both the same header.")
    return [block for block in found if block.header.names == main.header.names]


def _said_by_titles(sections: Sequence[tuple[Block, Section]], by_sheet: bool) -> list[Said]:
    """For each section. A condition counts only if the first states it too."""
    is_grouped = all(section.title for _, section in sections) and len(sections) > 1
    found: list[Said] = []
    for block, section in sections:
        texts = [block.text(index) for index in section.title]
        if by_sheet and section is block.sections[0]:
            texts.insert(0, block.grid.sheet or "")
        said = _said_by(texts, section.headed, is_grouped)
        if found:
            before = dict.fromkeys(found[0], "") if section.headed else found[-1]
            said = {name: said.get(name, before[name]) for name in found[0]}
        found.append(said)
    return found


def _said_by(texts: list[str], is_headed: bool, is_grouped: bool) -> Said:
    """Between rows of values, only a short text is a title."""
    said: Said = {}
    for conditions, rest in map(conditions_in, texts):
        if is_headed or len(words(rest)) < 2:
            said |= conditions
    if is_grouped and not said and (is_headed or len(words(texts[-1])) < 3):
        said[GROUP] = texts[-1]
    return said


def _title(block: Block, section: Section, said: Said) -> Row:
    text = " / ".join(block.text(index) for index in section.title[-3:])
    return Row(block.grid.lines[section.body[0]], text, Meaning(conditions=tuple(said.items())))


def _remarks(block: Block, has_titles: bool) -> list[Row]:
    sections = [section for section in block.sections if not (section.headed or has_titles)]
    indexes = [index for section in sections for index in section.title]
    return [Row(block.grid.lines[index], block.text(index), Meaning(REMARK)) for index in indexes]


def _summaries(guess: Guess, block: Block) -> list[Row]:
    """A spreadsheet's closing sums would pass for one more unit or condition.

    `Max` is one under names and times, or in the company of a sum. Elsewhere it is a condition.
    """
    table = guess.table(block)
    labels = leading_labels(table, range(len(table.names)))
    first = table.names[0]
    has_sums = any(map(is_sum, table.worded(0).values()))
    is_labelling = has_sums or is_axis(first) or key(first) in ("life", "ttf")

    def says_so(at: int, label: str) -> bool:
        return at == 0 and is_labelling and is_summary(label)

    return list(summaries_in(guess, table, labels, says_so).values())
