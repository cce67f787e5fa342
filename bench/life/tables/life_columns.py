"""The columns of a table of lives."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.files.headers import hours_in, split_header, words
from bench.files.options import ReadOptions
from bench.files.table import Table, read_table
from bench.files.vocabulary import is_summary, spelt, time_rank, time_unit


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


TIME = _names("time, time_h, life, lifetime, time to failure, failure time, ttf, hours, cycles")
LOWER = _names(
    "lower, time lower, from, time from, last good, last inspected, lower bound, left, start, "
    "start time, interval start"
)
UPPER = _names(
    "upper, time upper, to, time to, found failed, upper bound, right, end, end time, "
    "state end time, interval end"
)
COUNT = _names(
    "count, quantity, qty, n, units, number of units, number in state, frequency, freq, "
    "number in group, pcs"
)
UNIT = ("unit", "id", "unit id", "serial", "sample", "capacitor", "device", "name", "dut", "sn")
CAUSE = ("cause", "mode", "failure mode")
LABELS = (*UNIT, "run", "campaign", "simulated", "note", "notes", "comment", "comments")
WEAR = spelt("cycles kilocycles miles mi km kilometers kilometres mileage distance operations")

_SUMS = ("total", "totals", "sum", "summe", "mean", "average", "median")
Mask = NDArray[np.bool_]


def open_table(path: Path, options: ReadOptions) -> Table:
    """Without a spreadsheet's closing sums, which would pass for one more unit or condition."""
    table = read_table(path, options)
    labels = [cell.strip(" :") if isinstance(cell, str) else "" for cell in table.cells(0)]
    # `Max` or `Rated` may be a condition, and is a summary only in the company of a sum.
    is_summed = (
        any(label.casefold() in _SUMS for label in labels)
        or table.find(*UNIT, *TIME) == table.names[0]
    )
    sums = {row for row, label in enumerate(labels) if is_summed and is_summary(label)}
    ending = len(table)
    while ending - 1 in sums:
        ending -= 1
    for row in sorted(sums):
        if row >= ending or labels[row].casefold() in _SUMS:
            table.account.leave("a summary", f"the row {labels[row]!r}")
    return table.only([r for r in range(ending) if labels[r].casefold() not in _SUMS])


def holds_numbers(table: Table, column: str) -> bool:
    return any(re.match(r"[-+−.,<>≥≤ ]*\d", str(cell)) for cell in table.cells(column))


def count_column(table: Table) -> str | None:
    found = table.find(*COUNT)
    return None if found is None or table.unit(found).casefold().endswith("hz") else found


def time_column(table: Table, but: tuple[str | None, ...] = ()) -> str | None:
    if table.options.time_column:
        return table.column(table.options.time_column)
    if (found := table.find(*TIME, "aging", "age")) and found not in but:
        return found
    timed = [
        name
        for name in table.names
        if name not in but and _is_time(name) and holds_numbers(table, name)
    ]
    if len(timed) > 1:
        cause = f"{timed[0]!r} and {timed[1]!r} could both be the time"
        raise table.error(None, f"{cause}. Choose with --time-column.")
    return timed[0] if timed else None


def unit_of_time(table: Table, column: str, stated: str | None = None) -> str:
    """Times stay in the file's unit, and so does a log-likelihood."""
    unit = stated or time_unit(column) or next((w for w in words(column) if w in WEAR), "")
    return "h" if hours_in(unit) == 1 else unit.replace("mileage", "miles")


def refuse(table: Table, wrong: Mask, cause: str) -> None:
    if wrong.any():
        raise table.error(int(wrong.argmax()), cause)


def _is_time(header: str) -> bool:
    name, unit = split_header(header)
    said = set(words(name))
    is_timed = said & (WEAR | {"time", "times", "life", "lives", "ttf"}) or unit.casefold() in WEAR
    return bool(time_rank(header) or is_timed or (hours_in(time_unit(header)) and len(name) > 3))
