"""Asks about the words and signs in the cells of an aging table."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from bench.files.applying.table import Table
from bench.files.converting.labels import quantities_in
from bench.files.guessing.aging.draft import AgingDraft
from bench.files.guessing.doubts.marks import ask_about_marks, unexplained_marks
from bench.files.layout import Answer, Question
from bench.files.layout.meanings import (
    AGE,
    FAILED,
    MISSING,
    NAME,
    OTHER,
    PLAIN,
    QUANTITY_NAME,
    STATUS,
)
from bench.files.notation.cells import UNREAD, mark_of, split_suffix
from bench.files.notation.lexicon import lexicon_of
from bench.files.notation.numbers import as_text, is_number
from bench.files.notation.quantities import is_value_unit
from bench.files.notation.times import clock_hours, duration_hours, is_moment
from bench.files.notation.units import PREFIXES, hours_in

_MOST_NAMES = 5  # that are asked about at once
_MARKED_NAMES = (
    re.compile(r"(?P<name>.*\w) ?(?P<mark>[*†‡?!']+|\([^()]+\))"),
    re.compile(r"(?P<mark>[^\w\s]{1,3}|x|[^\W\d]{2,6}(?= )) ?(?P<name>\w.*)"),
)


def ask_about_cells(draft: AgingDraft) -> None:
    """Looks at the cells of the ages, the values and the names."""
    table = draft.table
    worded = set()  # the rows whose cells are no numbers, or are not read
    for at in draft.holding(QUANTITY_NAME):
        quantities = enumerate(quantities_in(table, at))
        worded = {row for row, said in quantities if said.holds in (OTHER, STATUS)}
    for at in draft.holding(AGE):
        _ask_about_column(draft, at, _is_an_age, [PLAIN], set())
    for at, meaning in draft.meanings.items():
        if meaning.is_reading and meaning.holds != STATUS:
            reads = partial(_is_a_value, table)
            _ask_about_column(draft, at, reads, [PLAIN, MISSING, FAILED], worded)
    if draft.holding(AGE):
        for at in draft.holding(NAME):
            for question in islice(_about_marked_names(draft, at), _MOST_NAMES):
                draft.guess.ask(question)


def _about_marked_names(draft: AgingDraft, at: int) -> Iterator[Question]:
    """One `C1*` among the rows of C1 would become a capacitor of its own."""
    table = draft.table
    names = [as_text(cell) for cell in table.cells(at)]
    counts = Counter(names)
    for row, name in enumerate(names):
        bare, mark = _name_and_mark(name[:100], counts) if counts[name] == 1 else ("", "")
        if not mark or mark in table.marks:
            continue
        if not draft.guess.is_stated(table.place(row)):
            answers = (
                Answer(f"It is {bare}", f"mark {mark}=plain"),
                table.place(row).answer("It is another capacitor", "values"),
                table.place(row).answer("The row is not to be used", "ignored"),
            )
            yield table.question(row, None, f"{name!r} may or may not be {bare}.", answers)


def _name_and_mark(name: str, counts: Counter[str]) -> tuple[str, str]:
    """The name of a capacitor with several rows, and what stands before or after it here."""
    for pattern in _MARKED_NAMES:
        if (match := pattern.fullmatch(name)) and counts[match["name"]] > 1:
            return match["name"], match["mark"]
    return "", ""


def _is_an_age(cell: str, is_among_numbers: bool) -> bool:
    number, suffix = split_suffix(cell)
    if suffix == "S":  # seconds only if they are all so
        return not is_among_numbers
    if is_number(number):
        return not suffix or hours_in(suffix) is not None
    if is_moment(cell) or clock_hours(cell) is not None or duration_hours(cell) is not None:
        return True
    return mark_of(cell) == UNREAD


def _is_a_value(table: Table, cell: str, is_among_numbers: bool) -> bool:
    number, suffix = split_suffix(cell)
    if not is_number(number):
        return bool(mark_of(cell))
    if suffix in ("F", "M") and is_among_numbers:  # 1500 F has more likely failed
        return False
    is_unit = is_value_unit(suffix) or lexicon_of(table.options).is_unit(suffix)
    return is_unit or suffix in ("", "%", "R", *PREFIXES)


def _ask_about_column(
    draft: AgingDraft,
    at: int,
    reads: Callable[[str, bool], bool],
    may_mean: list[str],
    skipped: set[int],
) -> None:
    top = draft.table.cells(at)[:200]
    is_among_numbers = sum(map(is_number, top)) > len(top) / 2
    _note_footnote_stars(draft.table, at, skipped)
    ask_about_marks(draft, at, lambda cell: reads(cell, is_among_numbers), may_mean, skipped)


def _note_footnote_stars(table: Table, at: int, skipped: set[int]) -> None:
    """A star beside a reading only points to a footnote, so it gets a note and no question."""

    def has_no_star(cell: str) -> bool:
        return not (cell.endswith("*") and is_number(split_suffix(cell)[0]))

    for each in unexplained_marks(table, at, has_no_star, skipped):
        table.note(f"{each.cell!r} has a footnote's mark, and was read as its number.", each.row)
