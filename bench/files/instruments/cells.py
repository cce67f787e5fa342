"""An instrument's cells as meters and people write them: `1 kHz`, `470u`, `OL`, `470*`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bench.files.grids.grid import Grid, Row
from bench.files.layout.meanings import MISSING
from bench.files.notation import cells
from bench.files.notation.numbers import Cell, is_number
from bench.files.notation.units import is_unit

PREFIXES = cells.PREFIXES | {"K": 1e3}

# Beside the marks that any table may hold.
_METERS_WORDS = re.compile(
    r"(?i)[ou][fr]|under ?\w+|out of range|unbal\w*|-?1\.#[a-z]+0*|#[a-z/0]+[!?]"
)
_PARTS = re.compile(
    r"(?P<before>\D{0,20}?)(?P<number>[-+−]?[.,]?\d(?:[\d.,]{0,40}\d)?(?:[eE][-+]?\d+)?)"
    r"(?P<after>\s*(?P<unit>[^\W\d_]{1,10}|[°%]|)(?P<rest>\D{0,40}))"
)
_COMMENT_SIGN = re.compile(r"(?:#+|!+|%+|//|;) ?")
_PLAIN = re.compile(r"[-+0-9.,eE\n]*")
_STARTS_A_NUMBER = frozenset("0123456789+-.")


class Parts(NamedTuple):
    number: str
    unit: str
    mark: str
    """Whatever else the cell holds. `(470 µF)` has the mark `()`, and a word is all mark."""


def parts_of(text: str) -> Parts:
    found = _PARTS.fullmatch(text)
    if found is None or not is_number(found["number"]):
        return Parts(text, "", "") if is_number(text) else Parts("", "", text)
    if is_unit_symbol(found["unit"]):
        return Parts(found["number"], found["unit"], (found["before"] + found["rest"]).strip())
    if is_number(text):  # as in 12. or '12
        return Parts(text, "", "")
    return Parts(found["number"], "", (found["before"] + found["after"]).strip())


def is_unit_symbol(text: str) -> bool:
    return text in PREFIXES or is_unit(text)


def is_value(cell: Cell) -> bool:
    """A number, with or without a unit."""
    if is_number(cell):
        return True
    number, _, mark = parts_of(str(cell))
    return bool(number) and not mark


def is_out_of_range(cell: Cell) -> bool:
    return bool(cells.mark_of(cell) or _METERS_WORDS.fullmatch(str(cell)))


def uncommented(row: Row, delimiter: str) -> Row | None:
    """The row without the comment sign that it starts with, or None if it starts with none."""
    sign = _COMMENT_SIGN.match(row[0]) if isinstance(row[0], str) else None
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
