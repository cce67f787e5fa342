"""Tables that count, at each readout, the units that have failed and those still on test."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.files.headers import words
from bench.files.table import Table
from bench.files.vocabulary import is_stress, spelt
from bench.life.sources.sample import Floats
from bench.life.tables.life_columns import count_column, holds_numbers

_PLAIN = spelt(
    "no number of n # qty units parts samples count new in interval cumulative cum total"
)
_FAILED = spelt("failed failures failure fails fail rejects dead")
_ON_TEST = spelt("on test at risk tested sample size started inspected entering")
_LEFT = spelt("surviving survivors survived remaining good passed pass working still ok left")
_REMOVED = spelt("removed removals withdrawn withdrawals suspended suspensions censored")
_GROUPS = spelt("lot group batch design type condition")
_FIX = "List each interval with `lower_h`, `upper_h` and `count`"


@dataclass(frozen=True)
class Tallies:
    failed: str
    on_test: str | None  # before or after the readout, as the numbers show
    left: str | None  # after it
    removed: str | None


def tallies(table: Table, time: str) -> Tallies | None:
    def named(kind: frozenset[str]) -> str | None:
        own = (
            name
            for name in table.names
            if name != time and set() < set(words(name)) - _PLAIN <= kind
        )
        return next((name for name in own if holds_numbers(table, name)), None)

    if not (failed := named(_FAILED)):
        return None
    found = Tallies(failed, named(_ON_TEST), named(_LEFT), named(_REMOVED))
    counts = [
        table.numbers(name, required=False) for name in (failed, found.left, found.removed) if name
    ]
    if not (found.on_test or (np.nansum(counts, axis=0) > 1).any()):
        return None  # each row is a unit, with a 1 or a 0
    if not (found.on_test or found.left or found.removed):
        if not (on_test := count_column(table)):
            cause = f"column {failed!r} counts failures, but none counts the units on test"
            raise table.error(None, f"{cause}. Add `on test`. Or: {_FIX}.")
        return Tallies(failed, on_test, None, None)
    return found


def counted_lives(
    table: Table, times: Floats, names: Tallies
) -> tuple[NDArray[np.intp], Floats, Floats, Floats]:
    """The row, the two ends and the count of each group of failures and of survivors."""
    columns = {}
    for role, name in vars(names).items():
        columns[role] = np.zeros(len(table))
        if name:
            columns[role] = np.nan_to_num(table.numbers(name, role in ("on_test", "left")))
            table.account.use(role.replace("_", " "), name)
    is_read_out = bool(
        names.on_test or names.left or (columns["failed"] + columns["removed"] == 0).any()
    )
    how = "since the readout before" if is_read_out else "at its row's time"
    table.note(f"each failure in {names.failed!r} was taken to have come {how}.")
    found = []
    for rows in _groups(table, times):
        own = {role: values[rows] for role, values in columns.items()}
        failed, removed = _tallied(table.only(rows.tolist()), names, own)
        before = np.append(0, times[rows][:-1]) if is_read_out else times[rows]
        found.append((rows, before, times[rows], failed))
        found.append((rows, times[rows], np.full(rows.size, np.inf), removed))
    rows, lower, upper, count = map(np.concatenate, zip(*found, strict=True))
    return rows, lower, upper, count


def _groups(table: Table, times: Floats) -> list[NDArray[np.intp]]:
    """The rows of each lot or stress, in order of time."""
    labels = [table.cells(n) for n in table.names if is_stress(n) or _GROUPS.intersection(words(n))]
    groups: dict[tuple[object, ...], list[int]] = {}
    for row in np.argsort(times, kind="stable").tolist():
        rows = groups.setdefault(tuple(cells[row] for cells in labels), [])
        if rows and times[rows[-1]] == times[row]:
            raise table.error(
                row, f"repeats a readout. Name each lot in a column `group`. Or: {_FIX}."
            )
        rows.append(row)
    return [np.array(rows) for rows in groups.values()]


def _tallied(table: Table, names: Tallies, own: dict[str, Floats]) -> tuple[Floats, Floats]:
    """At each readout, the new failures and the units that leave the test alive."""
    failed, removed = own["failed"], own["removed"].copy()
    is_summed = bool({"cumulative", "cum", "total"}.intersection(words(names.failed)))
    if not (names.on_test or names.left):
        return np.diff(failed, prepend=0) if is_summed else failed, removed
    counted = own["left"] if names.left else own["on_test"]
    ways = [] if is_summed else [failed]
    ways += [] if "new" in words(names.failed) else [np.diff(failed, prepend=0)]
    answers = []
    for new in (each for each in ways if (each >= 0).all()):
        gone = np.cumsum(new + removed)
        if names.left or (
            (np.diff(counted + gone) == 0).all() and counted.size > 1 and np.ptp(counted)
        ):
            after = counted
        else:  # on test before the readout, or the size of the whole sample on every row
            after = counted - (gone if np.ptp(counted) == 0 else new + removed)
        if not names.left and (np.diff(counted - new - removed + gone) == 0).all():
            after = counted - new - removed
        # Those that are missing at the next readout were taken off at this one.
        taken = after - np.append((after + new + removed)[1:], 0)
        if (taken >= 0).all() and (after >= 0).all():
            answers.append((bool(taken[:-1].any()), new, removed + taken))
    answers = [each for each in answers if each[0] == min(answer[0] for answer in answers)]
    if not answers:
        raise table.error(None, f"the counts of units and of failures do not add up. {_FIX}.")
    if not answers[0][0] and any((each[1] != answers[0][1]).any() for each in answers):
        cause = f"{names.failed!r} could count all failures so far, or only the new ones"
        raise table.error(None, f"{cause}. Call it `cumulative failures` or `new failures`.")
    return answers[0][1], answers[0][2]
