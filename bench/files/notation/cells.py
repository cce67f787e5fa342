"""What people type where a number belongs: `2200u`, `1000+`, `OL`, `short`."""

import re
from dataclasses import dataclass
from functools import lru_cache

from bench.files.notation.numbers import Cell, Floats, is_missing, is_number
from bench.files.notation.units import PREFIXES, hours_in, scale_of

OVERLOAD, BOUND, UNREAD = "overload", "bound", "unread"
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
_SUFFIXED = re.compile(r"([-+−]?[\d.,]{1,30}(?:[eE][-+]?\d+)?)\s?(°?[^\W\d_]{1,10}\.?|%|)\*{0,3}")
_MARKED = re.compile(
    r"(\D{0,20}?)([-−]?\d[\d.,]{0,30}(?:[eE][-+]?\d+)?) ?([^\W\d_]{0,10})(\D{0,40})"
)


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
    match = _SUFFIXED.fullmatch(cell) if isinstance(cell, str) else None
    if match and is_number(match[1]):
        return match[1], match[2]
    return cell, ""


def split_mark(cell: str) -> tuple[str, str]:
    """The number with its unit, and all else that the cell holds: `(2000 h)` has the mark `()`.

    Letters count as a unit only beside some other mark. A cell with no one number is all mark.
    """
    match = _MARKED.fullmatch(cell)
    if not match or not is_number(match[2].rstrip(".,")):
        return "", cell
    before, number, letters, after = match.groups()
    number = number.rstrip(".,")
    if (before or after) and letters and _is_measure_unit(letters):
        return f"{number} {letters}", f"{before}{after}".strip()
    return number, f"{before}{letters}{after}".strip()


def is_measure(cell: Cell) -> bool:
    """A number, also with a unit that a reading or a life may have."""
    if is_number(cell):
        return True
    number, suffix = split_suffix(str(cell).removesuffix("+").rstrip())
    return is_number(number) and _is_measure_unit(suffix)


@lru_cache(256)
def _is_measure_unit(suffix: str) -> bool:
    known = suffix in ("", "R", "km", "mi", "miles", "cycles", *PREFIXES) or hours_in(suffix)
    return bool(known or any(scale_of(suffix, base) for base in ("F", "ohm", "A")))
