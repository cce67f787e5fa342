"""Walks down a sheet, so that every row becomes a title, a header, values or a remark."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from bench.files.finding.analyzers import closes_table
from bench.files.finding.blocks import Block, Section
from bench.files.finding.header import Header, best_header, header_at, no_header, without_groups
from bench.files.finding.rows import holds_values, is_headless, is_value, is_word, lone_number
from bench.files.finding.scopes import names_a_setting
from bench.files.grids.grid import Grid, Row, filled, filled_columns, filled_width
from bench.files.limits import MOST_BLOCKS
from bench.files.notation.captures import is_sample
from bench.files.notation.cells import uncommented
from bench.files.notation.headings import key
from bench.files.notation.numbers import Cell, as_text
from bench.files.notation.spectra import names_a_spectrum
from bench.files.notation.vocabulary import is_sum

_SAMPLE_ROWS = 8  # which show what a table's rows are like
_LONGEST_TITLE = 12  # rows
_MOST_SETTINGS = 200  # rows


def find_blocks(
    grid: Grid, stated: Mapping[int, bool] | None = None, header_rows: Sequence[int] = ()
) -> list[Block]:
    """The sheet's tables from the top. One may be bare numbers, under no header.

    The user may have said which rows are the header, and of others whether they hold values.
    """
    stated = stated or {}
    walk = _Walk(grid)
    if header_rows:
        walk.start_under(header_at(grid.rows, header_rows))
    for index in range(max(header_rows, default=-1) + 1, len(grid.rows)):
        if stated[index] if index in stated else walk.holds_values(index):
            walk.add_values(index)
        else:
            walk.add_text(index)
    blocks = walk.finish()
    for block in blocks:
        _take_out(block, {*_commented_out(block), *_short_first_row(block)} - stated.keys())
    return [block for block in blocks if block.body]


class _Walk:
    """What is known so far, on the way down a sheet."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._blocks: list[Block] = []
        self._current: Block | None = None  # which further values would join
        self._above: list[int] = []  # the rows since its last values
        self._loose: list[int] = []  # those of them that hold values, under no header so far
        self._named: set[int] = set()  # the columns that have a name
        self._known: set[tuple[Cell, ...]] = set()  # the ends of the headers' rows
        self._follows_text = False
        self._has_only_header = False
        self._may_list_settings = False  # by the current block's rows so far

    def start_under(self, header: Header) -> None:
        """Take this for the sheet's one header, so that any later text is a title or a remark."""
        self._has_only_header = True
        self._above = list(range(header.end))
        self._open_section(header)
        self._may_list_settings = False

    def holds_values(self, index: int) -> bool:
        return holds_values(self._grid.rows, index, self._named, self._known)

    def add_text(self, index: int) -> None:
        self._follows_text = True
        self._above.append(index)
        row = self._grid.rows[index]
        if len(filled(row)) > 1 or not self._named:
            self._named = self._named | filled_columns(row)
        if closes_table(row):
            self._current = None

    def add_values(self, index: int) -> None:
        if self._may_list_settings and self._current and _follows_settings(self._current, index):
            self._current = None
        if self._follows_text:
            header = self._header_above(index)
            if header or self._current:
                self._open_section(header)
        self._follows_text = False
        if self._current:
            self._current.sections[-1].body.append(index)
            self._may_list_settings = self._may_list_settings and _may_be_a_setting(
                self._current, index
            )
        else:
            self._above.append(index)
            self._loose.append(index)

    def finish(self) -> list[Block]:
        blocks = [block for block in self._blocks if block.body]
        if self._loose:
            blocks.append(_bare_block(self._grid, self._above, set(self._loose)))
        elif blocks:
            blocks[-1].remarks += self._above
        return blocks

    def _header_above(self, index: int) -> Header | None:
        current = self._current
        header = _new_header(self._grid, self._above, index, current)
        if self._has_only_header and current and header and header.names != current.header.names:
            return None
        return header

    def _open_section(self, header: Header | None) -> None:
        blocks = self._blocks
        title = [index for index in self._above if header is None or index not in header.rows]
        if header and self._current:
            title = _take_title(self._current, len(filled(list(header.names)))) + title
        elif header:
            title = self._without_bare_numbers(title, header)
        section = Section(title, header is not None)
        if header is None or (blocks and header.headings == blocks[-1].header.headings):
            blocks[-1].sections.append(section)
        else:
            blocks.append(Block(self._grid, header, [section]))
            self._may_list_settings = True
        if max(len(blocks), len(blocks[-1].sections)) > MOST_BLOCKS:
            cause = f"has more than the limit of {MOST_BLOCKS:,} blocks of rows"
            raise self._grid.error(self._above[0], cause)
        self._current = blocks[-1]
        self._above = []
        self._loose = []
        header = self._current.header
        self._named = {at for at, heading in enumerate(header.headings) if any(heading)}
        self._known.update(_end(self._grid.rows[index]) for index in header.rows)

    def _without_bare_numbers(self, title: list[int], header: Header) -> list[int]:
        """A few numbers are part of a title. A whole run of them becomes a table."""
        loose = [index for index in self._loose if index < header.rows[0]]
        if not (loose and _starts_a_run(self._grid.rows, loose[-1] + 1 - _SAMPLE_ROWS)):
            return title
        own = [index for index in title if index <= loose[-1]]
        self._blocks.append(_bare_block(self._grid, own, set(loose)))
        return title[len(own) :]


def _may_be_a_setting(block: Block, index: int) -> bool:
    is_near_the_top = index < block.header.end + _MOST_SETTINGS
    return is_near_the_top and is_word(filled(block.grid.rows[index])[0])


def _follows_settings(block: Block, first: int) -> bool:
    """Whether a run of numbers starts here, and the block's rows were settings such as `Gain, 10`.

    Under a known name, or alone, a row that starts with a word such as `Initial` holds values.
    """
    rows = block.grid.rows
    if not _starts_a_run(rows, first):
        return False
    body = block.body
    named = filled_width(block.header.names)
    if min(filled_columns(rows[first])) >= named:
        return True
    if any(names_a_setting(as_text(row[0])) for row in rows[block.top : first]):
        return True
    is_apart = len(body) > 1 or body[-1] < first - 1 or filled_width(rows[first]) > named
    return is_apart and _turns_to_numbers(block, first) and not block.header.has_a_known_name


def _starts_a_run(rows: Sequence[Row], first: int) -> bool:
    run = rows[first : first + _SAMPLE_ROWS] if first >= 0 else []
    return len(run) == _SAMPLE_ROWS and all(is_sample(filled(row)[0]) for row in run)


def _turns_to_numbers(block: Block, first: int) -> bool:
    """Whether this row has a number where the block's last row starts with a word."""
    rows = block.grid.rows
    body = block.sections[-1].body
    if not body:
        return False
    last = rows[body[-1]]
    at = min(filled_columns(last))
    return is_word(last[at]) and any(map(is_sample, rows[first][at : at + 1]))


def _bare_block(grid: Grid, indexes: list[int], values: set[int]) -> Block:
    sections = []
    title: list[int] = []
    for are_values, grouped in groupby(indexes, values.__contains__):
        run = list(grouped)
        if are_values:
            sections.append(Section(title, False, run))
        title = [] if are_values else run
    width = max(filled_width(grid.rows[index]) for index in values)
    return Block(grid, no_header(width), sections, title)


def _new_header(grid: Grid, above: list[int], first: int, current: Block | None) -> Header | None:
    """Between rows of values, text is a remark unless it names the columns below it."""
    used = _used_columns(grid.rows, first)
    names = [at for at in above[-50:] if not is_headless(grid.rows[at], min(used))]
    header = best_header(grid.rows, names, used)
    if header is None or names_a_spectrum(without_groups(grid.rows, header).names):
        return header
    below = grid.rows[header.end : first]
    if not header.has_a_known_name and any(names_a_setting(as_text(row[0])) for row in below):
        return None
    unnamed = used - {at for at, heading in enumerate(header.headings) if any(heading)}
    if current is None:
        is_whole = 2 * len(unnamed) < len(used) or unnamed == {min(used)} or header.has_a_known_name
        return header if is_whole and header.rows[-1] >= first - _LONGEST_TITLE else None
    if header.headings == current.header.headings:
        return header
    is_commented_out = header.names[0] == "#" and not current.header.names[0]
    if is_commented_out or len(used) == 1 or len(unnamed - {min(used)}) > len(used) // 4:
        return None
    is_wider = max(used) >= filled_width(current.header.names) and unnamed <= {min(used)}
    is_set_apart = len(above) > 1 or grid.follows_gap(above[0]) or _turns_to_numbers(current, first)
    is_new = is_wider or (is_set_apart and not unnamed) or _is_familiar(header, current.header)
    return header if is_new else None


def _used_columns(rows: Sequence[Row], first: int) -> set[int]:
    used = filled_columns(rows[first])
    for row in rows[first + 1 : first + _SAMPLE_ROWS]:
        if not any(map(is_value, row)) or is_sum(as_text(row[0])):
            break
        used |= filled_columns(row)
    return used


def _is_familiar(header: Header, earlier: Header) -> bool:
    return header.has_a_known_name or not _keys_of(header).isdisjoint(_keys_of(earlier))


def _keys_of(header: Header) -> set[str]:
    return {key(text) for heading in header.headings for text in heading} - {""}


def _take_title(block: Block, width: int) -> list[int]:
    """Short rows such as `Set point, 125` belong to the header that follows them after a gap."""
    grid = block.grid
    body = block.sections[-1].body
    for count in range(1, min(len(body), 5)):
        row = grid.rows[body[-count]]
        first = filled(row)[0]
        is_known = any(grid.rows[index][0] == first for index in body[-count - 50 : -count])
        if is_value(first) or is_known or len(filled(row)) >= width or row[0] == "":
            break
        if grid.follows_gap(body[-count]) and not grid.follows_gap(body[-count - 1]):
            title = body[-count:]
            del body[-count:]
            return title
    return []


def _end(row: list[Cell]) -> tuple[Cell, ...]:
    return tuple(row[min(filled_columns(row)) + 1 :])


def _commented_out(block: Block) -> list[int]:
    """Rows such as `#C1, 500, 2100`. But units may well be called #1 and #2."""
    grid = block.grid
    bare = {}
    for index in block.body:
        if restored := uncommented(grid.rows[index], grid.delimiter):
            bare[index] = as_text(restored[0])
    if not bare:
        return []
    others = {as_text(grid.rows[index][0]) for index in block.body if index not in bare} - {""}
    are_numbers = 2 * sum(map(is_word, others)) < len(others)
    stems = {text.rstrip("0123456789") for text in others} - {""}
    return [
        index
        for index, text in bare.items()
        if text in others or text.rstrip("0123456789") in stems or are_numbers
    ]


def _short_first_row(block: Block) -> list[int]:
    """A lone number under the headings, such as a count of the rows."""
    first, *rest = (block.grid.rows[index] for index in block.body[:_SAMPLE_ROWS])
    if not rest or any(len(filled(row)) < 2 for row in rest):
        return []
    return block.body[:1] if lone_number(first) == len(block.body) - 1 else []


def _take_out(block: Block, indexes: set[int]) -> None:
    for section in block.sections if indexes else ():
        section.body = [index for index in section.body if index not in indexes]
    block.remarks += sorted(indexes)
