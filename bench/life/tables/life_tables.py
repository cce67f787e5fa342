"""The reader of tables of lives: it applies what a layout says of each column."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.files.applying.table import Table
from bench.files.converting.ages import read_times
from bench.files.layout.meanings import (
    CAUSE,
    COUNT,
    DETAILS,
    END,
    FAILURE_TIMES,
    FAILURES,
    FOUND_FAILED,
    IGNORED,
    LAST_GOOD,
    LIFE,
    NAME,
    OTHER,
    REMARK,
    START,
    STRESSES,
    SURVIVOR_TIMES,
    Meanings,
    first_holding,
    holding,
)
from bench.files.notation.cells import UNREAD, mark_of
from bench.files.notation.headings import words
from bench.files.notation.times import is_moment
from bench.files.notation.units import hours_in
from bench.life.sources.sample import Floats
from bench.life.tables.life_times import Spans, read_spans
from bench.life.tables.outcomes import Mask, failures, refuse
from bench.life.tables.readouts import counted_lives, counts_in
from prognostics.life import Lives


@dataclass(frozen=True)
class TableLives:
    """The lives that a table holds, in its own unit of time."""

    lives: Lives
    rows: NDArray[np.intp]  # the table's row behind each of the lives
    time_unit: str
    is_told: bool = True  # something in the table tells failures from survivors


def read_lives(table: Table, meanings: Meanings) -> TableLives:
    """Read a table of lives in whichever form its columns have. Bad rows raise InputError."""
    rows = np.arange(len(table))
    failed = None
    if holding(meanings, FAILURE_TIMES):
        rows, spans = _from_lists(table, meanings)
        count = np.ones(rows.size)
    elif holding(meanings, FAILURES):
        rows, spans, count = counted_lives(table, meanings, _column(table, meanings, LIFE))
    else:
        failed = failures(table, meanings)
        spans, count = _counted(table, meanings, _from_rows(table, meanings, failed), failed)
    lower = spans.lower
    upper = spans.upper
    for wrong, cause in (
        (~np.isfinite(lower) | (lower < 0), "a time must be zero or more"),
        (upper < lower, "the interval ends before it starts"),
        ((upper == 0) & (count != 0), "a failure at time zero has no life to fit: leave it out"),
        ((count < 0) | (count % 1 != 0) | (count > 1e12), "a count must be a whole number"),
    ):
        refuse(table.only(rows.tolist()), wrong, cause)
    if not (kept := count > 0).any():
        raise table.error(None, "holds no units")
    is_told = failed is not None or bool((lower != upper).any())
    return TableLives(Lives(lower[kept], upper[kept], count[kept]), rows[kept], spans.unit, is_told)


def _column(table: Table, meanings: Meanings, holds: str) -> int:
    found = holding(meanings, holds)
    if len(found) != 1:
        raise table.error(None, f"needs one column that holds `{holds}`, but has {len(found)}")
    return found[0]


def _pair(table: Table, meanings: Meanings, one: int, other: int) -> tuple[Spans, Spans, str]:
    first = read_spans(table, meanings, one)
    second = read_spans(table, meanings, other)
    if "" not in (first.unit, second.unit) and hours_in(first.unit) != hours_in(second.unit):
        both = f"{table.label(one)} and {table.label(other)}"
        raise table.error(None, f"{both} must be in the same unit")
    return first, second, first.unit or second.unit


def _from_lists(table: Table, meanings: Meanings) -> tuple[NDArray[np.intp], Spans]:
    """Lives from a column of failure times beside one of survivors' times."""
    failed, spared = (_column(table, meanings, each) for each in (FAILURE_TIMES, SURVIVOR_TIMES))
    first, second, unit = _pair(table, meanings, failed, spared)
    for at in holding(meanings, COUNT):
        either = f"{table.label(failed)!r} or {table.label(spared)!r}"
        cause = f"{table.label(at)!r} could count either {either}"
        raise table.error(None, f"{cause}. Use a column `failed`.")
    lower = np.concatenate([first.lower, second.lower])
    upper = np.concatenate([first.upper, np.full(len(table), np.inf)])
    given = np.flatnonzero(~np.isnan(lower))
    return given % len(table), Spans(lower[given], upper[given], unit)


def _from_rows(table: Table, meanings: Meanings, failed: Mask | None) -> Spans:
    if holding(meanings, LAST_GOOD, FOUND_FAILED):
        return _from_intervals(table, meanings, failed)
    if holding(meanings, LIFE):
        at = _column(table, meanings, LIFE)
        spans = read_spans(table, meanings, at)
        column = f"column {table.label(at)!r}"
        refuse(table, np.isnan(spans.lower), f"{column} has no value")
        survived = f"{column} needs the time that it survived, as in 1000+"
        refuse(table, np.isinf(spans.lower), survived)
    else:
        spans = _from_start_to_end(table, meanings)
    lower = spans.lower
    upper = spans.upper
    if failed is None:
        _check_causes(table, meanings, upper)
        return spans
    refuse(table, failed & np.isinf(upper), "is marked both as a failure and as a survivor")
    refuse(table, ~failed & (lower < upper) & (upper < np.inf), "a survivor needs one time")
    return Spans(lower, np.where(failed, upper, np.inf), spans.unit)


def _check_causes(table: Table, meanings: Meanings, times: Floats) -> None:
    """The last units, with no cause of failure, may well be those that outlived the test."""
    for at in holding(meanings, CAUSE) if np.isfinite(times).all() else ():
        cells = table.cells(at)
        blank = np.array([mark_of(c) == UNREAD and c not in table.marks for c in cells], dtype=bool)
        is_last = blank & (times >= times[~blank].max(initial=0.0)) & (not blank.all())
        fix = "Write `suspended` if it survived, or `unknown`."
        refuse(table, is_last, f"has no {table.label(at)!r}. {fix}")


def _from_start_to_end(table: Table, meanings: Meanings) -> Spans:
    """Between two dates, or between two readings of a clock."""
    first = _column(table, meanings, START)
    last = _column(table, meanings, END)
    if not any(map(is_moment, table.cells(first)[:20])):
        start, end, unit = _pair(table, meanings, first, last)
        refuse(table, np.isnan(start.lower) | np.isnan(end.lower), "needs a start and an end")
        return Spans(end.lower - start.lower, end.upper - start.lower, unit)
    start_h, end_h = (read_times(table, at, meanings[at]).hours for at in (first, last))
    for at, hours in ((first, start_h), (last, end_h)):
        refuse(table, np.isnan(hours), f"column {table.label(at)!r} has no date")
        table.account.use("time, as the hours between", table.label(at))
    return Spans(end_h - start_h, end_h - start_h, "h")


def _from_intervals(table: Table, meanings: Meanings, failed: Mask | None) -> Spans:
    """Lives from the time when each unit last worked and the time when it was found failed."""
    columns = _column(table, meanings, LAST_GOOD), _column(table, meanings, FOUND_FAILED)
    starts, ends, unit = _pair(table, meanings, *columns)
    first, last = map(table.label, columns)
    is_empty = np.isnan(starts.lower) & np.isnan(ends.upper)
    refuse(table, is_empty, f"needs a value of {first} or of {last}")
    if "start" in words(first):
        table.note(f"each unit was taken to have failed between {first!r} and {last!r}.")
    lower = np.where(np.isnan(starts.lower), 0, starts.lower)
    upper = np.where(np.isnan(ends.upper), np.inf, ends.upper)
    if failed is None:
        return Spans(lower, upper, unit)
    refuse(table, failed & np.isinf(upper), f"a failure needs a value of {last}")
    is_ended = ~failed & (lower < upper) & (upper < np.inf)
    refuse(table, is_ended & ("state" not in words(last)), f"leave {last} empty for a survivor")
    return Spans(np.where(is_ended, upper, lower), np.where(failed, upper, np.inf), unit)


def _counted(
    table: Table, meanings: Meanings, spans: Spans, failed: Mask | None
) -> tuple[Spans, Floats]:
    """The lives, with the number of units that each row stands for."""
    if holding(meanings, COUNT):
        at = _column(table, meanings, COUNT)
        table.account.use("count", table.label(at))
        return spans, counts_in(table, at, meanings[at], required=True)
    name = first_holding(meanings, NAME)
    if failed is None or name is None or len(set(table.cells(name))) == len(table):
        return spans, np.ones(len(table))
    return _from_inspections(table, spans, _histories(table, meanings, name, spans), name)


def _histories(table: Table, meanings: Meanings, name: int, spans: Spans) -> list[list[int]]:
    """Each unit's rows in order of time. Two lots may each have a C1."""
    beside = holding(meanings, OTHER, REMARK, IGNORED, *DETAILS, *STRESSES)
    labels = [name, *(at for at in beside if 2 * len(set(table.cells(at))) <= len(table))]
    times = np.where(np.isinf(spans.upper), spans.lower, spans.upper)
    histories: dict[tuple[str, ...], list[int]] = {}
    for row in np.argsort(times, kind="stable").tolist():
        histories.setdefault(tuple(str(table.cell(row, at)) for at in labels), []).append(row)
    return list(histories.values())


def _from_inspections(
    table: Table, spans: Spans, histories: list[list[int]], name: int
) -> tuple[Spans, Floats]:
    """A unit with a row for each inspection counts once."""
    lower = spans.lower.copy()
    is_failed = np.isfinite(spans.upper)
    repeated = [rows for rows in histories if len(rows) > 1]
    is_log = any(not is_failed[rows[0]] for rows in repeated) and all(
        (np.diff(is_failed[rows].astype(int)) >= 0).all() and (np.diff(lower[rows]) > 0).all()
        for rows in repeated
    )
    repeat = f"names in {table.label(name)!r} repeat"
    if not is_log:
        if repeated:
            table.note(f"{repeat}, but each row was counted as a unit.", repeated[0][1])
        return spans, np.ones(len(table))
    count = np.zeros(len(table))
    for rows in histories:
        good = [row for row in rows if not is_failed[row]]
        last = rows[min(len(good), len(rows) - 1)]
        count[last] = 1
        lower[last] = lower[good[-1]] if good else 0.0
    table.note(f"{repeat}, so the rows were read as each unit's inspections.")
    return Spans(lower, spans.upper, spans.unit), count
