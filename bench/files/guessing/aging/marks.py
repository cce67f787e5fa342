"""Asks about the words and signs in the cells of an aging table."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from bench.files.applying.labels import quantities_in
from bench.files.applying.table import Table
from bench.files.guessing.aging.draft import AgingDraft
from bench.files.layout import Answer, Meaning, Question
from bench.files.layout.meanings import (
    AGE,
    BASES,
    NAME,
    OTHER,
    QUANTITY_NAME,
    STATUS,
)
from bench.files.notation.cells import UNREAD, mark_of, split_mark, split_suffix
from bench.files.notation.lexicon import lexicon_of
from bench.files.notation.numbers import as_text, is_number
from bench.files.notation.quantities import is_value_unit
from bench.files.notation.times import clock_hours, duration_hours, is_moment
from bench.files.notation.units import PREFIXES, hours_in

_MOST_MARKS = 5  # that are asked about at once, of one column
_MARKED_NAMES = (
    re.compile(r"(?P<name>.*\w) ?(?P<mark>[*†‡?!']+|\([^()]+\))"),
    re.compile(r"(?P<mark>[^\w\s]{1,3}|x|[^\W\d]{2,6}(?= )) ?(?P<name>\w.*)"),
)


def ask_about_marks(draft: AgingDraft) -> None:
    """Looks at the cells of the ages, the values and the names."""
    table = draft.table
    worded = set()  # the rows whose cells are no numbers, or are not read
    for at in draft.holding(QUANTITY_NAME):
        quantities = enumerate(quantities_in(table, at))
        worded = {row for row, said in quantities if said.holds in (OTHER, STATUS)}
    for at, meaning in draft.meanings.items():
        if meaning.holds == AGE or (meaning.is_reading and meaning.holds != STATUS):
            marks = _unexplained_marks(
                table, at, meaning, set() if meaning.holds == AGE else worded
            )
            for mark, row in islice(marks, _MOST_MARKS):
                draft.guess.ask(_about_mark(table, row, at, meaning, mark))
    if draft.holding(AGE):
        for at in draft.holding(NAME):
            for question in islice(_about_marked_names(draft, at), _MOST_MARKS):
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


def _unexplained_marks(
    table: Table, at: int, meaning: Meaning, skipped: set[int]
) -> Iterator[tuple[str, int]]:
    """Each with the first row that has it. A footnote's star beside a reading only gets a note."""
    cells = table.cells(at)
    is_among_numbers = sum(map(is_number, cells[:200])) > len(cells[:200]) / 2
    seen = set(table.marks)
    is_understood = _is_an_age if meaning.holds == AGE else _is_a_value
    for row, cell in enumerate(cells):
        if not isinstance(cell, str) or not cell or row in skipped or is_number(cell):
            continue
        mark = split_mark(cell)[1] or cell
        if mark in seen:
            continue
        if not is_understood(table, cell, is_among_numbers):
            seen.add(mark)
            yield mark, row
        elif set(mark) == {"*"} and cell != mark:
            seen.add(mark)
            table.note(f"{cell!r} has a footnote's mark, and was read as its number.", row)


def _is_an_age(table: Table, cell: str, is_among_numbers: bool) -> bool:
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


def _about_mark(table: Table, row: int, at: int, meaning: Meaning, mark: str) -> Question:
    cell = as_text(table.cell(row, at))
    base = f" in {BASES[meaning.holds]}" if meaning.holds in BASES else ""
    answers = []
    if split_mark(cell)[0]:
        answers.append(Answer(f"{mark!r} changes nothing", f"mark {mark}=plain"))
    if meaning.holds != AGE:
        answers.append(Answer("The cell holds no reading", f"mark {mark}=missing"))
        answers.append(Answer("The part had failed", f"mark {mark}=failed"))
    answers.append(table.place(row).answer("The whole row is not to be used", "ignored"))
    sentence = f"column {table.label(at)!r}: {cell[:40]!r} is not a number{base}."
    return table.question(row, at, sentence, answers)
