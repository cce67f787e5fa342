"""Reads the rows and cells of an instrument's table, which is that of a spectrum or a capture.

Such a table may have a million rows, so its cells are made bare numbers a column at a time.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from bench.files.account import NOT_NEEDED, Account
from bench.files.applying.cutting import body_of
from bench.files.grids.grid import Grid, Row
from bench.files.layout.meanings import MISSING
from bench.files.layout.tables import TableLayout
from bench.files.notation.cells import COMMENT_SIGN, is_out_of_range, parts_of

_PLAIN = re.compile(r"[-+0-9.,eE\n]*")
_STARTS_A_NUMBER = frozenset("0123456789+-.")


def uncommented(row: Row, delimiter: str) -> Row | None:
    """The row without the comment sign that it starts with, or None if it starts with none."""
    sign = COMMENT_SIGN.match(row[0]) if isinstance(row[0], str) else None
    if sign is None or (is_out_of_range(row[0]) and sign.end() < len(sign.string)):  # as #N/A
        return None
    first = sign.string[sign.end() :]
    return [*first.split(), *row[1:]] if delimiter == " " else [first, *row[1:]]


@dataclass
class Typed:
    """What a column's cells hold beside their numbers. Rows count from the first of the values."""

    units: dict[int, str] = field(default_factory=dict)
    unexplained: dict[str, int] = field(default_factory=dict)
    """Each mark that nothing explains, with the first row that has it."""


def with_bare_numbers(
    grid: Grid, body: Sequence[int], columns: Sequence[int], marks: Mapping[str, str]
) -> tuple[Grid, dict[int, Typed]]:
    """The grid with only numbers in these columns, and what was taken out of each.

    A cell is emptied if it is out of range, or if `marks` says that its mark means `missing`.
    """
    rows = list(grid.rows)
    typed = {at: Typed() for at in columns}
    for at in columns:
        texts = [_text_at(rows[index], at) for index in body]
        if _are_plain(texts):
            continue
        for position, text in enumerate(texts):
            if text and not (
                text[0] in _STARTS_A_NUMBER and text[-1].isdigit() and "#" not in text
            ):
                row = rows[body[position]] = rows[body[position]].copy()
                row[at] = _bare_number(text, position, typed[at], marks)
    return replace(grid, rows=rows), typed


def _text_at(row: Row, at: int) -> str:
    """It is empty where a workbook gives a number, or the row is too short."""
    return cell if at < len(row) and isinstance(cell := row[at], str) else ""


def _are_plain(texts: list[str]) -> bool:
    """The quick test for a million bare numbers: only their characters, and a digit last."""
    joined = "\n".join(texts) + "\n"
    ends_otherwise = any(f"{sign}\n" in joined for sign in "-+.,eE")
    return not ends_otherwise and _PLAIN.fullmatch(joined) is not None


def _bare_number(cell: str, position: int, typed: Typed, marks: Mapping[str, str]) -> str:
    number, unit, mark = parts_of(cell)
    if mark and mark not in marks:
        if not is_out_of_range(cell):
            typed.unexplained.setdefault(mark, position)
        return ""
    if marks.get(mark) == MISSING:
        return ""
    if unit:
        typed.units[position] = unit
    return number


def rows_of_values(grid: Grid, table: TableLayout) -> tuple[Grid, list[int]]:
    """The rows that a layout says hold values, in a grid where none of them is commented out."""
    listed = {row.line for row in table.rows}
    body = body_of(grid, table)
    return with_rows_restored(grid, [i for i in body if grid.lines[i] in listed]), body


def with_rows_restored(grid: Grid, indexes: Sequence[int]) -> Grid:
    """With any comment sign taken off these rows."""
    if not indexes:
        return grid
    rows = list(grid.rows)
    for index in indexes:
        rows[index] = uncommented(rows[index], grid.delimiter) or rows[index]
    return replace(grid, rows=rows)


def column_label(names: Sequence[str], at: int) -> str:
    return repr(names[at][:60]) if at < len(names) and names[at] else f"{at + 1}"


def leave_others(
    account: Account, grids: Sequence[Grid], grid: Grid, rows: Iterable[int], columns: Iterable[str]
) -> None:
    """Names the `columns`, the other sheets, and all but the `rows` that were used."""
    used = set(rows)
    for label in columns:
        account.leave(NOT_NEEDED, f"column {label}")
    if others := [index for index in range(len(grid.rows)) if index not in used]:
        account.leave("settings or remarks", grid.places(others))
    for sheet in (each.sheet for each in grids if each.sheet and each.sheet != grid.sheet):
        account.leave(NOT_NEEDED, f"sheet {sheet!r}")
