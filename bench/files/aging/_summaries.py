"""The rows that hold statistics, limits or conditions, and no capacitor's readings."""

import re

from bench.files._numbers import as_text, is_number
from bench.files.aging._keys import Keys
from bench.files.aging._names import lettered, meaning
from bench.files.finding.rows import is_value
from bench.files.table import Table
from bench.files.times import duration_hours
from bench.files.vocabulary import is_aside, is_summary


def rows_of_readings(table: Table, keys: Keys, columns: list[int]) -> list[int]:
    """A row with no label goes with the one above it."""
    names = table.cells(keys.names[-1]) if keys.names else [""] * len(table)
    left: dict[int, str] = {}
    for at in (at for at in columns if at <= max(keys.columns) and at not in keys.measure):
        cells = table.cells(at)
        if at not in keys.columns:  # its label counts only in place of a capacitor's name
            cells = [0.0 if name != "" else cell for cell, name in zip(cells, names, strict=True)]
        apart = _apart([as_text(cell) for cell in dict.fromkeys(cells) if cell != ""], at, keys)
        label = ""
        for row, cell in enumerate(cells) if apart else ():
            if cell != "":
                label = as_text(cell) * (cell in apart)
            if label:
                left[row] = label
    for label in dict.fromkeys(left.values()):
        table.account.leave("no unit's readings", f"the row {label!r}")
    return [row for row in range(len(table)) if row not in left]


def _apart(labels: list[str], at: int, keys: Keys) -> set[str]:
    """Those that say so, and after one of them, those that are unlike any name above."""
    worded = [label for label in labels if not is_number(label)]
    literal = {worded[each] for each in lettered(worded)}
    apart = {label for label in worded if label not in literal and _says_so(label, at, keys)}
    if at in keys.names and apart:
        first = min(map(labels.index, apart))
        shapes = set(map(_shape, labels[:first]))
        later = (label for label in labels[first:] if _shape(label) not in shapes)
        apart.update(label for label in later if shapes and not re.search(r"\d$", label))
    return apart


def _says_so(label: str, at: int, keys: Keys) -> bool:
    if is_value(label) or duration_hours(label) is not None:
        return False
    if is_summary(label) or (at in keys.columns and is_aside(label)):
        return True
    said = meaning(label)
    return at in (keys.time, *keys.names) and bool(said.form) and not said.owner


def _shape(label: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", label))
