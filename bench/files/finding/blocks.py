"""Divides a sheet into its tables, so that every row is a title, a header, values or a remark."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from bench.files.finding.header import Header, best_header, header_at
from bench.files.finding.rows import holds_values, is_value, lone_number
from bench.files.grids.grid import Grid, Row, check_spaced, filled, filled_columns, too_many_cells
from bench.files.layout.questions import Place
from bench.files.limits import MOST_BLOCKS
from bench.files.notation.cells import COMMENT_SIGN, is_measure
from bench.files.notation.headings import key
from bench.files.notation.numbers import Cell, as_text, is_number
from bench.files.notation.vocabulary import is_axis

HEADER_WITHIN = 5000  # rows from the top

_SAMPLE_ROWS = 8
_LONGEST_TITLE = 12  # rows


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
        """That of its header."""
        return self.grid.place(self.header.rows[0])

    def text(self, index: int) -> str:
        return self.grid.text(index)


def main_header(grid: Grid) -> Header | None:
    """The header of the largest table near the top."""
    top = replace(grid, rows=grid.rows[:HEADER_WITHIN])
    main = max(find_blocks(top), key=lambda block: len(block.body), default=None)
    return main.header if main else None


def find_blocks(
    grid: Grid, value_rows: Collection[int] = (), header_rows: Sequence[int] = ()
) -> list[Block]:
    """The sheet's tables from the top. The user may have said which rows are values or headings."""
    walk = _Walk(grid)
    if header_rows:
        walk.start_under(header_at(grid.rows, header_rows))
    for index in range(max(header_rows, default=-1) + 1, len(grid.rows)):
        if index in value_rows or holds_values(grid.rows, index, walk.named, walk.known):
            walk.add_values(index)
        else:
            walk.add_text(index)
    blocks = [block for block in walk.blocks if block.body]
    if blocks:
        blocks[-1].remarks += walk.above
    for block in blocks:
        _take_out(block, {*_commented_out(block), *_short_first_row(block)} - set(value_rows))
    return [block for block in blocks if block.body]


class _Walk:
    """What is known so far, on the way down a sheet."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.blocks: list[Block] = []
        self.above: list[int] = []  # the rows since the last values
        self.named: set[int] = set()  # the columns that have a name
        self.known: set[tuple[Cell, ...]] = set()  # the ends of the headers' rows
        self._follows_text = False
        self._has_only_header = False

    def start_under(self, header: Header) -> None:
        """Take this for the sheet's one header, so that any later text is a title or a remark."""
        self._has_only_header = True
        self.above = list(range(header.end))
        self._open_section(header)

    def add_text(self, index: int) -> None:
        self._follows_text = True
        self.above.append(index)
        row = self.grid.rows[index]
        if len(filled(row)) > 1 or not self.named:
            self.named = self.named | filled_columns(row)

    def add_values(self, index: int) -> None:
        if self._follows_text:
            current = self.blocks[-1] if self.blocks else None
            header = _new_header(self.grid, self.above, index, current)
            if (
                self._has_only_header
                and current
                and header
                and header.names != current.header.names
            ):
                header = None
            if header or current:
                self._open_section(header)
        self._follows_text = False
        if self.blocks:
            self.blocks[-1].sections[-1].body.append(index)
        else:
            self.above.append(index)  # numbers in a title

    def _open_section(self, header: Header | None) -> None:
        blocks = self.blocks
        title = [index for index in self.above if header is None or index not in header.rows]
        if header and blocks:
            title = _take_title(blocks[-1], len(filled(list(header.names)))) + title
        section = Section(title, header is not None)
        if header is None or (blocks and header.headings == blocks[-1].header.headings):
            blocks[-1].sections.append(section)
        else:
            blocks.append(Block(self.grid, header, [section]))
        if max(len(blocks), len(blocks[-1].sections)) > MOST_BLOCKS:
            cause = f"has more than the limit of {MOST_BLOCKS:,} blocks of rows"
            raise self.grid.error(self.above[0], cause)
        self.above = []
        header = blocks[-1].header
        self.named = {at for at, heading in enumerate(header.headings) if any(heading)}
        self.known.update(_end(self.grid.rows[index]) for index in header.rows)


def check_widths(block: Block) -> None:
    """Refuse cells that a decimal comma, or a space in a name, has shifted."""
    grid = block.grid
    body = block.body
    width = len(block.header.headings)
    check_spaced(grid, body, width)
    used = filled_columns(grid.rows[body[0]])
    for index in block.sections[0].title if len(used) > 1 else ():
        row = grid.rows[index]
        if (
            filled_columns(row) >= used
            and _is_headless(row, min(used))
            and any(map(is_number, row))
        ):
            raise grid.error(index, "holds values, but no row of column names was found above it")
    if grid.sheet is None:
        for index in body:
            if len(grid.rows[index]) > width:
                _check_overhang(grid, body, index, width)


def _check_overhang(grid: Grid, body: list[int], index: int, width: int) -> None:
    """A cell beyond the header may be a note in the margin, but not a value."""
    row = grid.rows[index]
    if row[width] == "":
        return
    last_cells = [cell for at in body[:_SAMPLE_ROWS] for cell in grid.rows[at][width - 1 : width]]
    ends_in_numbers = sum(map(is_number, last_cells)) > min(len(body) / 2, 3)
    if is_value(row[width]) or (is_number(row[width - 1]) and not ends_in_numbers):
        raise too_many_cells(grid, index, len(row), width)


def _commented_out(block: Block) -> list[int]:
    """Rows such as `#C1, 500, 2100`. But units may well be called #1 and #2."""
    firsts = {index: block.grid.rows[index][0] for index in block.body}
    bare = {
        index: cell[sign.end() :]
        for index, cell in firsts.items()
        if isinstance(cell, str) and (sign := COMMENT_SIGN.match(cell)) and cell[-1] not in "!?"
    }
    if not bare:
        return []
    others = {as_text(cell) for index, cell in firsts.items() if index not in bare} - {""}
    are_numbers = bool(others) and all(map(is_value, others))
    stems = {text.rstrip("0123456789") for text in others} - {""}
    return [
        index
        for index, text in bare.items()
        if text in others or text.rstrip("0123456789") in stems or (are_numbers and is_value(text))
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


def _is_headless(row: list[Cell], corner: int) -> bool:
    """Values from the first column on. A row of ages starts with a name, or with nothing."""
    cells = filled(row)
    if not any(map(is_number, cells)) and any(is_axis(str(cell)) for cell in cells):
        return False
    return (
        corner in filled_columns(row)
        and is_value(cells[0])
        and any(map(is_measure, cells[1:] or cells))
    )


def _end(row: list[Cell]) -> tuple[Cell, ...]:
    return tuple(row[min(filled_columns(row)) + 1 :])


def _new_header(grid: Grid, above: list[int], first: int, current: Block | None) -> Header | None:
    """Between rows of values, text is a remark unless it names the columns below it."""
    used = _used_columns(grid.rows, first)
    names = [at for at in above[-50:] if not _is_headless(grid.rows[at], min(used))]
    header = best_header(grid.rows, names, used)
    if header is None:
        return None
    unnamed = used - {at for at, heading in enumerate(header.headings) if any(heading)}
    texts = [text for heading in header.headings for text in heading if text]
    if current is None:
        is_whole = 2 * len(unnamed) < len(used) or any(map(is_axis, texts))
        return header if is_whole and header.rows[-1] >= first - _LONGEST_TITLE else None
    if header.headings == current.header.headings:
        return header
    if len(used) == 1 or len(unnamed - {min(used)}) > len(used) // 4:
        return None
    is_set_apart = len(above) > 1 or follows_gap(grid, above[0])
    return header if _is_familiar(texts, current.header) or (is_set_apart and not unnamed) else None


def _used_columns(rows: Sequence[Row], first: int) -> set[int]:
    used = filled_columns(rows[first])
    for row in rows[first + 1 : first + _SAMPLE_ROWS]:
        if not any(map(is_value, row)):
            break
        used |= filled_columns(row)
    return used


def _is_familiar(texts: list[str], earlier: Header) -> bool:
    known = {key(text) for heading in earlier.headings for text in heading} - {""}
    return any(is_axis(text) or key(text) in known for text in texts)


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
        if follows_gap(grid, body[-count]) and not follows_gap(grid, body[-count - 1]):
            title = body[-count:]
            del body[-count:]
            return title
    return []


def follows_gap(grid: Grid, index: int) -> bool:
    """Whether an empty row stands above this one."""
    return index > 0 and grid.lines[index] > grid.lines[index - 1] + 1
