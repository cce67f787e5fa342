"""What people type where a number belongs: `2200u`, `1000+`, `OL`, `short`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from bench.files.notation.numbers import Cell, Floats, is_missing, is_number
from bench.files.notation.units import PREFIXES, hours_in, is_unit, scale_of

# What a word in place of a number can say.
OVERLOAD = "overload"
BOUND = "bound"  # such as <1
UNREAD = "unread"
MARKED = "marked as failed"
DEFECTS = ("open", "shorted", "vented", MARKED)

_DEFECTS = {
    "open": r"open(?:ed)?(?:[ -]circuit(?:ed)?)?|o/c|offen|unterbrechung",
    "shorted": r"short(?:ed)?(?:[ -]circuit(?:ed)?)?|s/c|kurzschluss",
    "vented": r"vent(?:ed)?|burst|exploded|blown|ruptured",
    MARKED: r"fail(?:ed|ure)?|dead|defect(?:ive)?|defekt|broken|ausfall|ausgefallen",
}
_MARKS = _DEFECTS | {
    "open": _DEFECTS["open"] + r"|o\.?c\.?",
    "shorted": _DEFECTS["shorted"] + r"|s\.?c\.?",
    OVERLOAD: r"-?[o0]\.?l\.?|ovl?d|ovl|ovf|over(?:[ -]?(?:load|range|flow))?|[-+]?(?:inf|∞)\w*",
    BOUND: r"[<>≤≥]=? ?[\d.,]+ ?[^\W\d]*",
    UNREAD: r"[-–—_.*/x]+|#+|#(?:[a-z]+\?|div/0|value|ref|num|null|wert)"
    r"|n\.?/?m\.?|not (?:measured|read|tested)"
    r"|no (?:data|reading)|removed|pulled|skipped|tbd|err(?:or)?",
}
_MARK = {name: re.compile(pattern, re.IGNORECASE) for name, pattern in _MARKS.items()}
_WORDY = re.compile(r"(?i)^fail(?:ed|ure)?[ :,(-]+(?=[os])|(?<=[a-z]) (?:at|after|@) ?\d.*")
_PARTS = re.compile(
    r"(?P<before>\D{0,20}?)(?P<number>[-+−]?[.,]?\d(?:[\d.,]{0,40}\d)?(?:\.(?=\s?[^\W\d]|$))?(?:[eE][-+]?\d+)?)"
    r"(?P<after>\s*(?P<unit>°?[^\W\d_]{1,10}\.?|[°%]|)(?P<rest>\D{0,40}))"
)
# Beside the marks that any table may hold.
_METERS_WORDS = re.compile(
    r"(?i)[ou][fr]|under ?\w+|out of range|unbal\w*|-?1\.#[a-z]+0*|#[a-z/0]+[!?]"
)
_DITTO = ("", '"', "''", "〃", "“", "”")

COMMENT_SIGN = re.compile(r"(?:#+|!+|%+|//|;)\s*")


class Parts(NamedTuple):
    """What a cell holds, taken apart."""

    number: str
    unit: str
    mark: str
    """Whatever else the cell holds. `(470 µF)` has the mark `()`, and a word is all mark."""


@dataclass(frozen=True)
class Measures:
    """A column's numbers, NaN where there is none, with what else its cells say, by row."""

    numbers: Floats
    suffixes: dict[int, str]
    marks: dict[int, str]


@lru_cache(1024)
def mark_of(cell: Cell) -> str:
    """A defect, OVERLOAD, BOUND, UNREAD, or "" for any other cell."""
    if not isinstance(cell, str) or len(cell) > 30:
        return ""
    text = _WORDY.sub("", cell).strip("()[]!")
    found = (name for name, pattern in _MARK.items() if pattern.fullmatch(text))
    return UNREAD if is_missing(cell) else next(found, "")


def defect_in(remark: str) -> str:
    """The defect that some word of a remark names."""
    for name, pattern in _DEFECTS.items():
        if re.search(rf"(?<!no )(?<!not )\b(?:{pattern})\b", remark[:200], re.IGNORECASE):
            return name
    return ""


def split_suffix(cell: Cell) -> tuple[Cell, str]:
    """The number and the letters after it; or the cell itself and "". A footnote's * is dropped."""
    found = _PARTS.fullmatch(cell) if isinstance(cell, str) else None
    if found and not (found["before"] or found["rest"].strip("*")) and is_number(found["number"]):
        return found["number"], found["unit"]
    return cell, ""


def is_unit_symbol(text: str) -> bool:
    """Any unit, or a prefix that stands for one."""
    return text in PREFIXES or is_unit(text)


def parts_of(text: str) -> Parts:
    """Takes a cell apart. Letters after its number that are no unit belong to its mark."""
    found = _PARTS.fullmatch(text)
    if found is None or not is_number(found["number"]):
        return Parts(text, "", "") if is_number(text) else Parts("", "", text)
    if found["unit"] and (is_unit_symbol(found["unit"]) or _is_measure_unit(found["unit"])):
        return Parts(found["number"], found["unit"], (found["before"] + found["rest"]).strip())
    if is_number(text):  # as in 12. or '12
        return Parts(text, "", "")
    return Parts(found["number"], "", (found["before"] + found["after"]).strip())


def split_mark(cell: str) -> tuple[str, str]:
    """The number with its unit, and the mark.

    A lone letter may be either, as in `2000 S`. So it is a unit only beside another mark.
    """
    number, unit, mark = parts_of(cell)
    return (f"{number} {unit}".strip(), mark) if mark else (number, unit)


def is_unmarked_number(cell: Cell) -> bool:
    """A number, with or without a unit of any kind."""
    if is_number(cell):
        return True
    number, _, mark = parts_of(str(cell))
    return bool(number) and not mark


def is_out_of_range(cell: Cell) -> bool:
    """Whether a word such as OL or UNBAL stands where a meter had no number to give."""
    return bool(mark_of(cell) or _METERS_WORDS.fullmatch(str(cell)))


def is_measure(cell: Cell) -> bool:
    """A number, also with a unit that a reading or a life may have."""
    if is_number(cell):
        return True
    number, suffix = split_suffix(str(cell).removesuffix("+").rstrip())
    return is_number(number) and _is_measure_unit(suffix)


@lru_cache(256)
def _is_measure_unit(suffix: str) -> bool:
    if suffix == "K":  # more likely kelvin than a thousand
        return False
    known = suffix in ("", "R", "km", "mi", "miles", "cycles", *PREFIXES) or hours_in(suffix)
    return bool(known or any(scale_of(suffix, base) for base in ("F", "ohm", "A")))


def uncommented(row: Sequence[Cell], delimiter: str) -> list[Cell] | None:
    """The row without the comment sign that it starts with, or None if it starts with none."""
    sign = COMMENT_SIGN.match(row[0]) if isinstance(row[0], str) else None
    if sign is None or (is_out_of_range(row[0]) and sign.end() < len(sign.string)):  # as #N/A
        return None
    first = sign.string[sign.end() :]
    return [*first.split(), *row[1:]] if delimiter == " " else [first, *row[1:]]


def filled_down(texts: list[str]) -> list[str]:
    """A label that is written once holds for the rows below. A single gap is a slip, and stays."""
    given = [text for text in texts if text not in _DITTO]
    is_sparse = 3 * len(given) <= 2 * len(texts)
    is_once = is_sparse and all(one != other for one, other in pairwise(given))
    found = list(texts)
    for row in range(1, len(texts)) if len(given) < len(texts) else ():
        if texts[row] in _DITTO and (is_once or texts[row]):
            found[row] = found[row - 1]
    return found
