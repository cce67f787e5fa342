"""The columns of a table of lives."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.files.headers import hours_in, key, words
from bench.files.options import ReadOptions
from bench.files.table import Table, read_table
from bench.life.sample import Floats
from prognostics.life import Lives

TIME = (
    "time",
    "time_h",
    "life",
    "lifetime",
    "time to failure",
    "failure time",
    "ttf",
    "hours",
    "cycles",
)
LOWER = ("lower", "time lower", "from", "time from", "last good")
UPPER = ("upper", "time upper", "to", "time to", "found failed")
COUNT = ("count", "quantity", "qty", "n", "units", "number of units", "number in state")
UNIT = ("unit", "id", "unit id", "serial", "sample", "capacitor", "device", "name")
LABELS = (*UNIT, "run", "campaign", "simulated", "note", "notes", "comment", "comments")
_FAILED = ("failed", "failure", "fail", "event", "status", "state")
_CENSORED = ("censored", "suspended", "censor", "censoring")
_YES, _NO = {"1", "true", "yes", "y", "wahr", "ja"}, {"0", "false", "no", "n", "falsch", "nein"}
_FAILURES = {"f", "failed", "failure", "fail"}
_SURVIVORS = {"s", "c", "suspended", "suspension", "censored", "survived", "survivor", "running"}
_SUMS = ("total", "totals", "sum", "summe", "mean", "average", "median")
_Mask = NDArray[np.bool_]


def status_column(table: Table) -> str | None:
    return table.find(*_FAILED, *_CENSORED)


def open_table(path: Path, options: ReadOptions) -> Table:
    """A spreadsheet's row of sums would otherwise pass for one more unit or condition."""
    table = read_table(path, options)
    for row, cell in enumerate(table.cells(0)):
        if isinstance(cell, str) and cell.strip(" :").casefold() in _SUMS:
            raise table.error(row, f"{cell!r} looks like a summary of other rows: delete it")
    return table


def holds_numbers(table: Table, column: str) -> bool:
    return any(re.match(r"[-+−.,]*\d", str(cell).strip()) for cell in table.cells(column))


def unit_of_time(table: Table, column: str, stated: str | None = None) -> str:
    """Times stay in the file's unit, and so does a log-likelihood."""
    unit = stated or table.unit(column)
    if not unit and key(column) in ("hours", "cycles"):
        unit = key(column)
    return "h" if hours_in(unit) == 1 else unit


def is_simulated(table: Table) -> bool:
    column = table.find("simulated")
    return column is not None and any(text.casefold() in _YES for text in table.texts(column))


def read_lives(table: Table, options: ReadOptions) -> tuple[Lives, str, _Mask]:
    """A row for each of the table's, the unit of time, and which rows count any units."""
    first, last = table.find(*LOWER), table.find(*UPPER)
    failed = _failed(table)
    if first and last and not options.time_column:
        lower, upper = _intervals(table, first, last, failed)
    else:
        first = table.column(options.time_column or table.find(*TIME, "aging", "age") or "time_h")
        lower = table.numbers(first)
        upper = lower if failed is None else np.where(failed, lower, np.inf)
    count = table.numbers(name) if (name := table.find(*COUNT)) else np.ones(len(table))
    for wrong, cause in (
        (~np.isfinite(lower) | (lower < 0), "a time must be zero or more"),
        (upper < lower, "the interval ends before it starts"),
        (upper == 0, "a failure at time zero has no life to fit: leave it out"),
        ((count < 0) | (count % 1 != 0) | (count > 1e12), "a count must be a whole number"),
    ):
        _refuse(table, wrong, cause)
    return (
        Lives(lower, upper, np.maximum(count, 1)),
        unit_of_time(table, first, options.time_unit),
        count > 0,
    )


def _intervals(table: Table, first: str, last: str, failed: _Mask | None) -> tuple[Floats, Floats]:
    if hours_in(table.unit(first)) != hours_in(table.unit(last)):
        raise table.error(None, f"{first} and {last} must be in the same unit")
    lower, upper = table.numbers(first, required=False), table.numbers(last, required=False)
    _refuse(table, np.isnan(lower) & np.isnan(upper), f"needs a value of {first} or of {last}")
    lower, upper = np.where(np.isnan(lower), 0, lower), np.where(np.isnan(upper), np.inf, upper)
    if failed is None:
        return lower, upper
    _refuse(table, failed & np.isinf(upper), f"a failure needs a value of {last}")
    _refuse(
        table, ~failed & (lower < upper) & (upper < np.inf), f"leave {last} empty for a survivor"
    )
    return lower, np.where(failed, upper, np.inf)


def _failed(table: Table) -> _Mask | None:
    if (column := status_column(table)) is None:
        return None
    inverted = table.find(*_FAILED) is None
    failures, survivors = (_NO, _YES) if inverted else (_YES, _NO)
    if words(column)[0] in ("censor", "censoring"):
        failures = survivors = set()  # programs disagree on what a 1 means here
    failures, survivors = failures | _FAILURES, survivors | _SURVIVORS
    texts = table.texts(column)
    plain = [text.casefold().replace(",", ".") for text in texts]
    plain = [text.rstrip("0").removesuffix(".") if "." in text else text for text in plain]
    for row, text in enumerate(plain):
        if text not in failures and text not in survivors:
            fix = "Write F and S, or name the column `failed` and write 1 and 0"
            raise table.error(
                row,
                f"column {column!r}: {texts[row]!r} is neither a failure nor a survivor. {fix}.",
            )
    return np.array([text in failures for text in plain])


def _refuse(table: Table, wrong: _Mask, cause: str) -> None:
    if wrong.any():
        raise table.error(int(wrong.argmax()), cause)
