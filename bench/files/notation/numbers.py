"""Cells as numbers, with either decimal mark. `1,234` is read only when the file settles it."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import filterfalse

import numpy as np
from numpy.typing import NDArray

Cell = str | float  # a spreadsheet's numbers arrive as numbers
Floats = NDArray[np.float64]

_MISSING = {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "n.a", "#n/a", "#nv"}
_MISSING |= {"nan", "null", "none", "missing", "nd", "n.d.", "\\n"}
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?(?<!,)"
    r"|[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d+)?|(?:\.\d{3})+(?:,\d+)?))",
    re.ASCII,
)
_ALL_NUMBERS = re.compile(rf"(?:(?:{_NUMBER.pattern})?\n)*+", re.ASCII)
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ \xa0\u202f\u2009'’]\d{3})+(?:[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TO_ASCII = str.maketrans("−–－．％０１２３４５６７８９", "---.%0123456789")
_PLAIN = re.compile(r"[-+\d.,eE\n]*", re.ASCII)


class CellError(ValueError):
    """A cell of a column is no number. `row` is its index."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def as_text(cell: Cell) -> str:
    return unicodedata.normalize("NFC", cell) if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    """Whether it is empty, or holds a word such as `n/a` or a dash."""
    return isinstance(cell, str) and cell.casefold() in _MISSING


def is_number(cell: Cell) -> bool:
    """Whether it is a number with either decimal mark. It may end in a percent sign."""
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return True
    return not cell[:1].isalpha() and bool(_NUMBER.fullmatch(_tidy(cell)))


def worded_cells(cells: Sequence[Cell]) -> dict[int, str]:
    """By index, the cells that hold more than a bare number, or something else."""
    with suppress(TypeError):  # the quick way, for a column of text
        if _ALL_NUMBERS.fullmatch("\n".join([*cells, ""])):  # type: ignore[list-item]
            return {}
    texts = {cell for cell in cells if isinstance(cell, str)} - {""}
    worded = set(filterfalse(_NUMBER.fullmatch, texts))
    return {row: str(cell) for row, cell in enumerate(cells) if cell in worded} if worded else {}


def to_float(cell: Cell) -> float | None:
    """A number that groups no thousands, as a setting in an instrument's header does not."""
    try:
        value = float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def marks_in(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    texts = {_tidy(c) for c in cells if isinstance(c, str) and ("." in c or "," in c)}
    return {_own_mark(text) for text in texts if _NUMBER.fullmatch(text)} - {""}


def parse_column(cells: Sequence[Cell], stated: str, proven: set[str], delimiter: str) -> Floats:
    """The cells as numbers, with NaN for a missing one.

    `stated` is the decimal mark that the user has named, and `proven` are those in the table.
    """
    values = _parse_plain(cells, stated or "".join(proven))
    if values is None:
        texts = [_tidy(cell) for cell in cells if isinstance(cell, str)]
        mark = stated or _column_mark(texts, proven, delimiter)
        values = np.array([_parse(row, cell, mark) for row, cell in enumerate(cells)], float)
    if (infinite := np.flatnonzero(np.isinf(values))).size:
        raise CellError(int(infinite[0]), f"{cells[infinite[0]]!r} is too large")
    return values


def _parse_plain(cells: Sequence[Cell], mark: str) -> Floats | None:
    """The quick way, for a full column that uses nothing but the file's one decimal mark."""
    try:
        text = "\n".join(cells)  # type: ignore[arg-type]
        if not _PLAIN.fullmatch(text) or any(m in text for m in ".," if m != mark):
            return None
        values = np.array(text.replace(",", ".").split("\n"), float)
    except (TypeError, ValueError):
        return None
    return values if values.size == len(cells) else None


def _tidy(text: str) -> str:
    text = text if text.isascii() else text.translate(_TO_ASCII)
    text = text.removeprefix("'").removesuffix("%").rstrip()
    return re.sub(r"[^-+\d.,]", "", text) if _SPACED.fullmatch(text) else text


def _own_mark(number: str) -> str:
    """The decimal mark, where the number alone shows it."""
    marks = [c for c in number if c in ".,"]
    if not marks or _EITHER.fullmatch(number):
        return ""
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def _column_mark(texts: list[str], proven: set[str], delimiter: str) -> str:
    """The mark by which to read this column's `1,234` and `1.234`, or "" if nothing tells."""
    doubtful = {text[-4] for text in texts if _EITHER.fullmatch(text)}
    if own := marks_in(texts):
        # Among 0.5 and 1.8, a lone 1,234 is as likely a slip of the finger as a thousand.
        grouped = any("." in text and "," in text for text in texts)
        return own.pop() if len(own) == 1 and (doubtful <= own or grouped) else ""
    if len(doubtful) != 1 or len(proven) > 1:
        return ""
    if proven:
        return "".join(proven)
    if delimiter == ";":
        return "," if doubtful == {","} else ""
    hundreds = delimiter != "," and any(re.fullmatch(r"\d{3}", text) for text in texts)
    return "." if doubtful == {"."} and not hundreds else ""


def _parse(row: int, cell: Cell, mark: str) -> float:
    if not isinstance(cell, str):
        return cell
    if is_missing(cell):
        return math.nan
    text = _tidy(cell)
    if not _NUMBER.fullmatch(text):
        raise CellError(row, f"{cell[:40]!r} is not a number")
    if not mark and _EITHER.fullmatch(text):
        raise CellError(
            row,
            f"the {text[-4]!r} in {cell!r} could mark decimals or thousands. "
            "Name the decimal mark with --decimal point or --decimal comma.",
        )
    if (_own_mark(text) or mark) == ",":
        return float(text.replace(".", "").replace(",", "."))
    return float(text.replace(",", ""))
