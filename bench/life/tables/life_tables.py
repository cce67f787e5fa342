"""Lives from a table, in whichever of the usual layouts it has."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.files.cells import UNREAD, mark_of
from bench.files.headers import hours_in, key, words
from bench.files.table import Table, as_text
from bench.files.time_columns import read_times
from bench.files.times import is_moment
from bench.life.sources.sample import Floats
from bench.life.tables.life_columns import (
    CAUSE,
    LOWER,
    UNIT,
    UPPER,
    Mask,
    count_column,
    refuse,
    time_column,
)
from bench.life.tables.life_times import read_spans
from bench.life.tables.outcomes import failures, status_column
from bench.life.tables.readouts import counted_lives, tallies
from prognostics.life import Lives


@dataclass(frozen=True)
class TableLives:
    lives: Lives
    rows: NDArray[np.intp]  # the table's row behind each of the lives
    time_unit: str
    is_told: bool = True  # something in the table tells failures from survivors


def has_lives(table: Table) -> bool:
    """Whether the table says which units failed, as an aging table does not."""
    if _bounds(table) or _lists(table):
        return True
    if not (time := time_column(table)):
        return len(_dates(table)) == 2
    is_marked = any(
        str(cell)[:1] in "<>" or str(cell)[-1:] == "+" for cell in table.cells(time) if cell
    )
    return is_marked or bool(status_column(table) or tallies(table, time))


def read_lives(table: Table) -> TableLives:
    rows, count = np.arange(len(table)), np.ones(len(table))
    failed = None
    if lists := _lists(table):
        rows, lower, upper, unit = _from_lists(table, *lists)
        count = np.ones(rows.size)
    elif not _bounds(table) and (time := time_column(table)) and (counts := tallies(table, time)):
        spans = read_spans(table, time)
        refuse(table, ~np.isfinite(spans.upper), f"column {time!r} has no plain value")
        rows, lower, upper, count = counted_lives(table, spans.upper, counts)
        unit = spans.unit
    else:
        failed = failures(table)
        lower, upper, unit = _from_rows(table, failed)
        if name := count_column(table):
            count = table.numbers(name)
            table.account.use("count", name)
        elif failed is not None:
            lower, count = _from_inspections(table, lower, upper)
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
    return TableLives(Lives(lower[kept], upper[kept], count[kept]), rows[kept], unit, is_told)


def _bounds(table: Table) -> tuple[str, str] | None:
    first, last = table.find(*LOWER), table.find(*UPPER)
    is_timed = first and last and not table.options.time_column and not _dates(table)[1:]
    return (first, last) if first and last and is_timed else None


def _dates(table: Table) -> list[int]:
    return [at for at in range(len(table.names)) if any(map(is_moment, table.cells(at)[:20]))]


def _lists(table: Table) -> tuple[str, str] | None:
    """The times of the failures in one column, and those of the survivors in another."""
    failed = [name for name in table.names if "fail" in key(name)]
    spared = [
        n for n in table.names if any(w.startswith(("susp", "censor", "surviv")) for w in words(n))
    ]
    if len(failed) != 1 or len(spared) != 1 or failed == spared or table.options.time_column:
        return None
    cells = {as_text(cell) for cell in table.cells(spared[0])} - {"", "0", "1"}
    is_timed = any(cell[0].isdigit() and float(cell[0]) + len(cell) > 3 for cell in cells)
    is_timed &= not cells <= {"0.0", "1.0", "0,0", "1,0"}
    return (
        (failed[0], spared[0]) if is_timed and not time_column(table, (*failed, *spared)) else None
    )


def _from_lists(
    table: Table, failed: str, spared: str
) -> tuple[NDArray[np.intp], Floats, Floats, str]:
    first, second = read_spans(table, failed), read_spans(table, spared)
    if "" not in (first.unit, second.unit) and hours_in(first.unit) != hours_in(second.unit):
        raise table.error(None, f"{failed} and {spared} must be in the same unit")
    if name := count_column(table):
        raise table.error(
            None, f"{name!r} could count either {failed!r} or {spared!r}. Use a column `failed`."
        )
    lower = np.concatenate([first.lower, second.lower])
    upper = np.concatenate([first.upper, np.full(len(table), np.inf)])
    given = np.flatnonzero(~np.isnan(lower))
    return given % len(table), lower[given], upper[given], first.unit or second.unit


def _from_rows(table: Table, failed: Mask | None) -> tuple[Floats, Floats, str]:
    if bounds := _bounds(table):
        return _from_intervals(table, *bounds, failed)
    if not (time := time_column(table)) and len(dates := _dates(table)) == 2:
        lower = upper = _between_dates(table, dates)
        unit = "h"
    else:
        spans = read_spans(table, time := time or table.column("time_h"))
        lower, upper, unit = spans.lower, spans.upper, spans.unit
        refuse(table, np.isnan(lower), f"column {time!r} has no value")
        refuse(
            table, np.isinf(lower), f"column {time!r} needs the time that it survived, as in 1000+"
        )
    if failed is None:
        _check_causes(table, upper)
        return lower, upper, unit
    refuse(table, failed & np.isinf(upper), "is marked both as a failure and as a survivor")
    refuse(table, ~failed & (lower < upper) & (upper < np.inf), "a survivor needs one time")
    return lower, np.where(failed, upper, np.inf), unit


def _check_causes(table: Table, times: Floats) -> None:
    """The last units, with no cause of failure, may well be those that outlived the test."""
    if (cause := table.find(*CAUSE)) and np.isfinite(times).all():
        blank = np.array([mark_of(cell) == UNREAD for cell in table.cells(cause)], dtype=bool)
        is_last = blank & (times >= times[~blank].max(initial=0.0)) & (not blank.all())
        refuse(table, is_last, f"has no {cause!r}. Write `suspended` if it survived, or `unknown`.")


def _between_dates(table: Table, dates: list[int]) -> Floats:
    start, end = (read_times(table, at).hours for at in dates)
    for at, hours in zip(dates, (start, end), strict=True):
        refuse(table, np.isnan(hours), f"column {table.label(at)!r} has no date")
        table.account.use("time, as the hours between", table.label(at))
    return end - start


def _from_intervals(
    table: Table, first: str, last: str, failed: Mask | None
) -> tuple[Floats, Floats, str]:
    starts, ends = read_spans(table, first), read_spans(table, last)
    if "" not in (starts.unit, ends.unit) and hours_in(starts.unit) != hours_in(ends.unit):
        raise table.error(None, f"{first} and {last} must be in the same unit")
    lower, upper, unit = starts.lower, ends.upper, starts.unit or ends.unit
    refuse(table, np.isnan(lower) & np.isnan(upper), f"needs a value of {first} or of {last}")
    if "start" in words(first):
        table.note(f"each unit was taken to have failed between {first!r} and {last!r}.")
    lower, upper = np.where(np.isnan(lower), 0, lower), np.where(np.isnan(upper), np.inf, upper)
    if failed is None:
        return lower, upper, unit
    refuse(table, failed & np.isinf(upper), f"a failure needs a value of {last}")
    is_ended = ~failed & (lower < upper) & (upper < np.inf)
    refuse(table, is_ended & ("state" not in words(last)), f"leave {last} empty for a survivor")
    return np.where(is_ended, upper, lower), np.where(failed, upper, np.inf), unit


def _from_inspections(table: Table, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """A unit with a row for each inspection counts once. Gives the lower ends, and the counts."""
    count, lower = np.ones(len(table)), lower.copy()
    if not (unit := table.find(*UNIT)) or len(set(table.cells(unit))) == len(table):
        return lower, count
    used = {name for names in table.account.columns.values() for name in names}
    labels = [
        at for at, name in enumerate(table.names) if name not in used and name != table.find(*CAUSE)
    ]
    labels = [
        at
        for at in labels
        if at == table.index(unit) or 2 * len(set(table.cells(at))) <= len(table)
    ]
    histories: dict[tuple[str, ...], list[int]] = {}
    for row in np.argsort(np.where(np.isinf(upper), lower, upper), kind="stable").tolist():
        histories.setdefault(tuple(str(table.cell(row, at)) for at in labels), []).append(row)
    repeated = [rows for rows in histories.values() if len(rows) > 1]
    is_failed = np.isfinite(upper)
    is_log = any(not is_failed[rows[0]] for rows in repeated) and all(
        (np.diff(is_failed[rows].astype(int)) >= 0).all() and (np.diff(lower[rows]) > 0).all()
        for rows in repeated
    )
    if not is_log:
        if repeated:
            table.note(
                f"names in {unit!r} repeat, but each row was counted as a unit.", repeated[0][1]
            )
        return lower, count
    count[:] = 0
    for rows in histories.values():
        good = [row for row in rows if not is_failed[row]]
        last = rows[min(len(good), len(rows) - 1)]
        count[last], lower[last] = 1, lower[good[-1]] if good else 0.0
    table.note(f"names in {unit!r} repeat, so the rows were read as each unit's inspections.")
    return lower, count
