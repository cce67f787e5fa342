"""Tells a table of lives from an aging table."""

from collections.abc import Callable, Mapping, Sequence

from bench.files.applying.table import Table
from bench.files.guessing.lives.draft import OUTCOMES, TIMES, LivesDraft
from bench.files.layout.choices import holds_of_one_kind
from bench.files.layout.meanings import (
    END,
    FAILURE_TIMES,
    FAILURES,
    FOUND_FAILED,
    LIFE,
    NAME,
    OTHER,
    Meaning,
)
from bench.files.notation.headings import words
from bench.files.notation.lexicon import Lexicon, lexicon_of
from bench.files.notation.numbers import is_number, to_float
from bench.files.notation.times import is_moment
from bench.files.notation.vocabulary import unit_rank


def stated_kind(stated: Mapping[int, Meaning]) -> str:
    """The kind of table that alone has a meaning which the user has given; or else nothing."""
    if any(meaning.holds in holds_of_one_kind("lives") for meaning in stated.values()):
        return "lives"
    is_aging = (
        own.is_measured or own.holds in holds_of_one_kind("aging") for own in stated.values()
    )
    return "aging" if any(is_aging) else ""


def plainly_holds_readings(
    headings: Sequence[str], lexicon: Lexicon, table: Callable[[], Table]
) -> bool:
    """Whether it has several columns of capacitance or of ages, or reads a capacitance again."""
    said = {heading: lexicon.meaning(heading) for heading in headings}
    if len({own.age_h for own in said.values()} - {None}) > 1:
        return True
    capacitances = [heading for heading in headings if _is_capacitance(heading, said[heading])]
    names = [at for at, heading in enumerate(headings) if unit_rank(heading) > 1]
    if not (capacitances and names):
        return len(capacitances) > 1
    return any(map(_recurs, map(table().cells, names)))


def holds_lives(draft: LivesDraft, expected: str) -> bool:
    """Whether the table is one of lives. If it could be either, it is of the `expected` kind."""
    others = [at for at in draft.holding(OTHER) if not draft.guess.wants(draft.table, at)]
    numeric = [at for at in others if draft.holds_numbers(at)]
    said = (lexicon_of(draft.table.options).meaning(draft.table.names[at]) for at in numeric)
    measured = {own.holds for own in said if own.is_measured}
    if not draft.holding(*TIMES):
        return False
    if not (marks_survivors(draft) or draft.holding(END)):
        return bool(draft.holding(LIFE)) and _lists_failures(draft, numeric, bool(measured))
    has_history = _has_history(draft)
    if has_history and "capacitance" in measured:
        return False
    if measured or (numeric and has_history and not draft.holding(FAILURES)):
        return expected == "lives" or (not expected and not has_history)
    return True


def _is_capacitance(heading: str, said: Meaning) -> bool:
    return said.holds == "capacitance" and bool(said.unit or said.form or len(heading) > 3)


def marks_survivors(draft: LivesDraft) -> bool:
    """Whether a status, a count of failures, or a sign such as that of `1000+` tells them apart."""
    if draft.holding(*OUTCOMES, FAILURES, FAILURE_TIMES, FOUND_FAILED):
        return True
    times = (text for at in draft.holding(LIFE) for text in draft.texts(at) if text)
    return any(text[0] in "<>" or text[-1] == "+" for text in times)


def _lists_failures(draft: LivesDraft, numeric: list[int], is_measured: bool) -> bool:
    """Times alone are all failures. Numbers beside them may be readings, or codes and counts."""
    if not numeric:
        return True
    if _has_history(draft):
        return False
    (life, *_) = draft.holding(LIFE)
    if {"failure", "fail", "ttf", "lifetime", "life"}.intersection(words(draft.headings[life])):
        return "test" not in words(draft.headings[life])
    if is_measured:
        return False
    are_units_apart = bool(draft.holding(NAME)) and len(set(draft.texts(life))) > 1
    return are_units_apart or all(_are_codes(draft.numbers(at)) for at in numeric)


def _are_codes(numbers: list[float]) -> bool:
    return _recurs(numbers) and all(number in range(10) for number in numbers)


def _has_history(draft: LivesDraft) -> bool:
    """Whether the rows follow units as they age: from 0 h or a date, or under recurring names."""
    times = (cell for at in draft.holding(LIFE) for cell in draft.table.cells(at))
    if any(is_moment(cell) or (is_number(cell) and to_float(cell) == 0) for cell in times):
        return True
    return any(_recurs(draft.table.cells(at)) for at in draft.holding(NAME))


def _recurs(cells: Sequence[object]) -> bool:
    return len(set(cells)) < len(cells)
