"""Guesses which columns of a table of lives hold its times."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from bench.files.guessing.lives import words as known
from bench.files.guessing.lives.counts import is_running
from bench.files.guessing.lives.draft import TIMES, LivesDraft
from bench.files.layout.meanings import (
    END,
    ENTRY,
    FAILURE_TIMES,
    FOUND_FAILED,
    IGNORED,
    LAST_GOOD,
    LIFE,
    START,
    SURVIVOR_TIMES,
    Meaning,
)
from bench.files.notation.headings import key, multiplier_in, words
from bench.files.notation.outcomes import code_of
from bench.files.notation.times import is_moment
from bench.files.notation.units import hours_in

_PAIRS = ((START, END), (LAST_GOOD, FOUND_FAILED), (FAILURE_TIMES, SURVIVOR_TIMES))
_MOST_OFFERED = 6


def find_times(draft: LivesDraft) -> None:
    """Each step is tried only while the lives have not been found."""
    _take_flag(draft)
    _find_entry(draft)
    _complete_pair(draft)
    for step in (_find_dates, _find_bounds, _find_lists, _find_life):
        if not draft.holding(LIFE, *(holds for pair in _PAIRS for holds in pair)):
            step(draft)
    for at in draft.holding(*TIMES):
        unit = draft.meanings[at].unit or known.unit_of_life(draft.headings[at])
        draft.meanings[at] = replace(draft.meanings[at], unit=unit)


def _take_flag(draft: LivesDraft) -> None:
    if wanted := draft.guess.options.time_column:
        at = draft.table.index(wanted)
        draft.give(LIFE, at)
        if multiplier_in(draft.table.names[at])[0] == 1:  # of which the flag says nothing
            draft.settled.add(at)


def _find_entry(draft: LivesDraft) -> None:
    for at in draft.free:
        said = set(words(draft.headings[at]))
        is_an_age = "date" not in said and draft.numbers(at) and not is_running(draft, at)
        if said & known.ENTRY and is_an_age:
            draft.give(ENTRY, at)
    if draft.holding(ENTRY):
        draft.give(LIFE, draft.named((*known.EXIT, *known.UPPER)))


def _complete_pair(draft: LivesDraft) -> None:
    """Of two columns that go together, an answer need name only the first."""
    for first, last in _PAIRS:
        if draft.holding(first) and not draft.holding(last):
            others = _dated(draft) or _timed(draft)
            named = draft.named(known.UPPER)
            draft.give(last, next(iter(others), None) if named is None else named)


def _find_dates(draft: LivesDraft) -> None:
    dates = _dated(draft)
    if len(dates) == 2 and not _timed(draft, but=dates):
        draft.give(START, dates[0])
        draft.give(END, dates[1])


def _find_bounds(draft: LivesDraft) -> None:
    """Two columns of numbers: the ends of an interval, or of a unit's time on test."""
    lower = draft.named(known.LOWER)
    upper = draft.named(known.UPPER)
    if lower is None or upper is None or len(_dated(draft)) > 1:
        return
    others = _timed(draft, but=(lower, upper))
    for at in others:
        if _is_difference(draft, at, lower, upper):
            draft.give(LIFE, at)
            draft.meanings |= dict.fromkeys((lower, upper), Meaning(IGNORED))
            return
    draft.give(LAST_GOOD, lower)
    draft.give(FOUND_FAILED, upper)
    if others or not _are_surely_intervals(draft, lower, upper):
        choices = (
            (lower, "Each unit's life is the time between them", START),
            (lower, "Each unit failed at some age between them", LAST_GOOD),
            (lower, "Each unit was that old when the test began", ENTRY),
            *((at, f"The life is {draft.label(at)}", LIFE) for at in others[:_MOST_OFFERED]),
        )
        both = f"{draft.label(lower)} and {draft.label(upper)}"
        draft.ask_which(lower, f"{both} can be read in several ways.", choices)


def _are_surely_intervals(draft: LivesDraft, lower: int, upper: int) -> bool:
    """`Start` and `End` are so only if some ends are open, or if each row counts its units."""
    said = words(draft.headings[lower])
    if "start" not in said or "interval" in said:
        return True
    has_open_ends = min(len(draft.numbers(at)) for at in (lower, upper)) < len(draft.table)
    count = draft.named(known.COUNT)
    is_counted = count is not None and not is_running(draft, count)
    is_inspected = bool(set(draft.numbers(lower)) & set(draft.numbers(upper)))
    return (has_open_ends or is_counted) and is_inspected


def _is_difference(draft: LivesDraft, at: int, lower: int, upper: int) -> bool:
    life, start, end = (_hours(draft, each) for each in (at, lower, upper))
    is_whole = life.size == start.size == end.size == len(draft.table)
    return is_whole and bool(np.allclose(life, end - start, rtol=0.01, atol=0))


def _hours(draft: LivesDraft, at: int) -> np.typing.NDArray[np.float64]:
    hours_each = hours_in(known.unit_of_life(draft.headings[at])) or 1.0
    return np.array([number * hours_each for number in draft.numbers(at)], dtype=np.float64)


def _find_lists(draft: LivesDraft) -> None:
    """The times of the failures in one column, and those of the survivors in another."""
    failed = [at for at in draft.free if "fail" in key(draft.headings[at])]
    spared = [at for at in draft.free if known.SPARED.search(" ".join(words(draft.headings[at])))]
    if len(failed) != 1 or len(spared) != 1 or failed == spared:
        return
    cells = set(map(code_of, draft.texts(spared[0]))) - {"", "0", "1"}
    is_timed = any(cell[0] in "0123456789" and int(cell[0]) + len(cell) > 3 for cell in cells)
    if is_timed and not _timed(draft, but=(*failed, *spared)):
        draft.give(FAILURE_TIMES, failed[0])
        draft.give(SURVIVOR_TIMES, spared[0])


def _find_life(draft: LivesDraft) -> None:
    draft.give(LIFE, draft.named((*known.LIFE, "aging", "age")))
    timed = [] if draft.holding(LIFE) else _timed(draft)
    draft.give(LIFE, next(iter(timed), None))
    if len(timed) > 1:
        both = f"{draft.label(timed[0])} and {draft.label(timed[1])}"
        choices = [(at, f"It is {draft.label(at)}", LIFE) for at in timed[:_MOST_OFFERED]]
        choices.append((timed[0], "Each unit's life is the time between them", START))
        draft.ask_which(
            timed[0], f"{both} could both be the time. Choose with --time-column.", choices
        )


def _dated(draft: LivesDraft) -> list[int]:
    return [at for at in draft.free if any(map(is_moment, draft.table.cells(at)[:20]))]


def _timed(draft: LivesDraft, but: Collection[int] = ()) -> list[int]:
    named = (at for at in draft.free if at not in but and known.is_time(draft.headings[at]))
    return [at for at in named if draft.holds_numbers(at)]
