"""Guesses which columns of a table of lives count units, and tells them from running numbers."""

from itertools import pairwise

from bench.files.guessing.lives import words as known
from bench.files.guessing.lives.draft import LivesDraft
from bench.files.layout.meanings import (
    COUNT,
    FAILURES,
    IGNORED,
    LIFE,
    ON_TEST,
    OTHER,
    REMOVED,
    SURVIVORS,
    Meaning,
)
from bench.files.notation.headings import key, words
from bench.files.notation.numbers import to_float

_FEWEST_RUNNING = 4  # rows, for 1, 2, 3 and so on to be surely no counts
_TEST_FREQUENCIES_HZ = {50, 60, 100, 120, 1e3, 1e4, 1e5}


def find_tallies(draft: LivesDraft) -> None:
    """Finds the columns that count the units failed, on test, left or removed at a read-out."""
    found = {holds: at for holds in known.TALLIES for at in _tallying(draft, holds)[:1]}
    if not draft.holding(FAILURES) and not _are_tallies(draft, found):
        return
    for holds, at in found.items():
        draft.give(holds, at)
    for at in set(draft.holding(FAILURES)) - draft.settled:
        said = set(words(draft.headings[at]))
        if said & {"cumulative", "cum", "total"}:
            draft.meanings[at] = Meaning(FAILURES, "cumulative")
        elif "new" in said:
            draft.meanings[at] = Meaning(FAILURES, "new")
    if not draft.holding(ON_TEST, SURVIVORS, REMOVED):
        draft.give(ON_TEST, draft.named(known.COUNT))


def find_count(draft: LivesDraft) -> None:
    """Finds the column that gives the number of units that each row stands for."""
    for at in draft.free:
        is_counting = known.counts_units(draft.headings[at]) and draft.holds_numbers(at)
        if not is_counting or draft.holding(COUNT, FAILURES):
            continue
        is_vague = key(draft.headings[at]) in known.MAY_BE_NO_COUNT
        if is_vague and is_running(draft, at) and len(draft.table) >= _FEWEST_RUNNING:
            draft.table.note(f"{draft.label(at)} was read as a running number.")
            draft.meanings[at] = Meaning(OTHER)
            draft.settled.add(at)
            continue
        draft.give(COUNT, at)
        if _may_be_no_count(draft, at, is_vague):
            choices = (
                (at, "It is the number of units in the row", COUNT),
                (at, "Each row is one unit", IGNORED),
            )
            draft.ask_which(at, f"column {draft.label(at)} may or may not count units.", choices)


def is_running(draft: LivesDraft, at: int) -> bool:
    """Whether a column runs 1, 2, 3 and so on, in any order or starting over for each group."""
    numbers = draft.numbers(at)
    if len(numbers) < max(2, len(draft.table)):
        return False
    if all(after - before == 1 for before, after in pairwise(sorted(numbers))):
        return True
    restarts = [after for before, after in pairwise(numbers) if after - before != 1]
    steps = len(numbers) - 1 - len(restarts)
    return steps >= max(3, 0.6 * len(numbers)) and set(restarts) <= {numbers[0]}


def _tallying(draft: LivesDraft, holds: str) -> list[int]:
    said = {at: set(words(draft.headings[at])) - known.PLAIN for at in draft.free}
    named = (at for at, own in said.items() if own and own <= known.TALLIES[holds])
    return [at for at in named if draft.holds_numbers(at)]


def _are_tallies(draft: LivesDraft, found: dict[str, int]) -> bool:
    """Not so where each row is one unit, with a 1 or a 0."""
    if FAILURES not in found or not draft.holding(LIFE):
        return False
    is_long = len(draft.table) >= _FEWEST_RUNNING
    if len(found) == 1 and is_long and is_running(draft, found[FAILURES]):  # `Failure no.`
        return False
    rows = zip(*map(draft.table.cells, found.values()), strict=True)
    return ON_TEST in found or any(sum(to_float(cell) or 0 for cell in row) > 1 for row in rows)


def _may_be_no_count(draft: LivesDraft, at: int, is_vague: bool) -> bool:
    """It may hold serial numbers, a test frequency, or the size of the whole sample."""
    numbers = draft.numbers(at)
    if key(draft.headings[at]).startswith("freq") and set(numbers) <= _TEST_FREQUENCIES_HZ:
        return True
    if is_running(draft, at):
        return len(numbers) > 2 if is_vague else len(numbers) > _FEWEST_RUNNING
    if not is_vague or len(numbers) < _FEWEST_RUNNING:
        return False
    if len(set(numbers)) == 1:
        return numbers[0] > 1
    is_distinct = len(set(numbers)) == len(numbers)
    return is_distinct and (numbers == sorted(numbers) or min(numbers) > 1)
