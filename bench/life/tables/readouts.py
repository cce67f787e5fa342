"""Tables that count, at each readout, the units that have failed and those still on test."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.files.applying.table import Table
from bench.files.layout.meanings import (
    FAILURES,
    ON_TEST,
    REMOVED,
    SURVIVORS,
    Meaning,
    Meanings,
    first_holding,
)
from bench.files.notation.headings import words
from bench.files.notation.vocabulary import is_stress, spelt
from bench.life.sources.sample import Floats
from bench.life.tables.life_times import Spans, read_spans
from bench.life.tables.outcomes import refuse

_GROUPS = spelt("lot group batch design type condition maker manufacturer vendor supplier")
_THINGS = spelt("pcs pc units unit parts x stk")
_FIX = "List each interval with `lower_h`, `upper_h` and `count`"


@dataclass(frozen=True)
class _Tallies:
    """One lot's counts, in order of time."""

    failed: Floats
    removed: Floats
    on_test: Floats | None  # before or after the readout, as the numbers show
    left: Floats | None  # after it


def counts_in(table: Table, at: int, meaning: Meaning, required: bool) -> Floats:
    """Read a column of counts, such as `5 pcs`. An empty cell is 0, unless one is `required`."""
    found = table.measures(at)
    for row, suffix in found.suffixes.items():
        if suffix.casefold().rstrip(".") not in _THINGS:
            raise table.error(row, f"column {table.label(at)!r}: {suffix!r} is no unit of a count")
    if required:
        refuse(table, np.isnan(found.numbers), f"column {table.label(at)!r} has no value")
    return np.nan_to_num(found.numbers) * meaning.factor


def counted_lives(
    table: Table, meanings: Meanings, time: int
) -> tuple[NDArray[np.intp], Spans, Floats]:
    """The row, the two ends and the count of each group of failures and of survivors."""
    spans = read_spans(table, meanings, time)
    times = spans.upper
    refuse(table, ~np.isfinite(times), f"column {table.label(time)!r} has no plain value")
    counts = _counts(table, meanings)
    column = next(at for at, meaning in meanings.items() if meaning.holds == FAILURES)
    if len(counts) == 1:
        cause = f"column {table.label(column)!r} counts failures, but none counts the units on test"
        raise table.error(None, f"{cause}. Add `on test`. Or: {_FIX}.")
    removed = counts.get(REMOVED, np.zeros(len(table)))
    is_read_out = ON_TEST in counts or SURVIVORS in counts or 0 in counts[FAILURES] + removed
    how = "since the readout before" if is_read_out else "at its row's time"
    table.note(f"each failure in {table.label(column)!r} was taken to have come {how}.")
    found = []
    for rows in _groups(table, times):
        own = {holds: values[rows] for holds, values in counts.items()}
        tallies = _Tallies(own[FAILURES], removed[rows], own.get(ON_TEST), own.get(SURVIVORS))
        failed, taken_off = _tallied(table, column, meanings[column].form, tallies)
        before = np.append(0, times[rows][:-1]) if is_read_out else times[rows]
        found.append((rows, before, times[rows], failed))
        found.append((rows, times[rows], np.full(rows.size, np.inf), taken_off))
    rows, lower, upper, count = map(np.concatenate, zip(*found, strict=True))
    return rows, Spans(lower, upper, spans.unit), count


def _counts(table: Table, meanings: Meanings) -> dict[str, Floats]:
    counts = {}
    for holds in (FAILURES, ON_TEST, SURVIVORS, REMOVED):
        if (at := first_holding(meanings, holds)) is not None:
            counts[holds] = counts_in(table, at, meanings[at], holds in (ON_TEST, SURVIVORS))
            table.account.use(holds.replace("_", " "), table.label(at))
    return counts


def _groups(table: Table, times: Floats) -> list[NDArray[np.intp]]:
    """The rows of each lot or stress, in order of time."""
    labels = [table.cells(n) for n in table.names if is_stress(n) or _GROUPS.intersection(words(n))]
    groups: dict[tuple[object, ...], list[int]] = {}
    for row in np.argsort(times, kind="stable").tolist():
        rows = groups.setdefault(tuple(cells[row] for cells in labels), [])
        if rows and times[rows[-1]] == times[row]:
            fix = f"Name each lot in a column `group`. Or: {_FIX}."
            raise table.error(row, f"repeats a readout. {fix}")
        rows.append(row)
    return [np.array(rows) for rows in groups.values()]


def _tallied(table: Table, column: int, form: str, own: _Tallies) -> tuple[Floats, Floats]:
    """At each readout, the new failures and the units that leave the test alive."""
    ways = {"new": own.failed, "cumulative": np.diff(own.failed, prepend=0)}
    if own.on_test is None and own.left is None:
        return ways[form or "new"], own.removed
    possible = []
    for new in [ways[form]] if form else ways.values():
        after = _left_after(own, new)
        # Those that are missing at the next readout were taken off at this one.
        taken = after - np.append((after + new + own.removed)[1:], 0)
        if min(new.min(), taken.min(), after.min()) >= 0:
            possible.append((new, taken))
    if not possible:
        raise table.error(None, f"the counts of units and of failures do not add up. {_FIX}.")
    # A reading by which no unit goes missing on the way is the likelier.
    whole = [(new, taken) for new, taken in possible if not taken[:-1].any()]
    if len(whole) > 1 and (whole[0][0] != whole[1][0]).any():
        sentence = (
            f"{table.label(column)!r} could count all failures so far, or only the new ones. "
            "Call it `cumulative failures` or `new failures`."
        )
        answers = (
            table.column_answer(column, "All so far", f"{FAILURES} cumulative"),
            table.column_answer(column, "Only the new ones", f"{FAILURES} new"),
        )
        raise table.unexplained(None, sentence, answers)
    new, taken = (whole or possible)[0]
    return new, own.removed + taken


def _left_after(own: _Tallies, new: Floats) -> Floats:
    """`On test` may count before each readout, after it, or the whole sample on every row."""
    if own.left is not None:
        return own.left
    assert own.on_test is not None
    going = new + own.removed
    gone = np.cumsum(going)
    if (np.diff(own.on_test - going + gone) == 0).all():
        return own.on_test - going
    if np.ptp(own.on_test) == 0:
        return own.on_test - gone
    is_after = (np.diff(own.on_test + gone) == 0).all()
    return own.on_test if is_after else own.on_test - going
