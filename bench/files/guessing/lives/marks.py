"""Asks about the signs beside a life, and the words of a status, that nothing explains."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from bench.files.finding.rows import is_value
from bench.files.guessing.doubts.marks import (
    MOST_MARKS,
    ask_about_marks,
    mark_answers,
    unexplained_marks,
)
from bench.files.guessing.lives import words as known
from bench.files.guessing.lives.draft import OUTCOMES, TIMES, LivesDraft
from bench.files.layout import Question
from bench.files.layout.meanings import (
    FAILED,
    PLAIN,
    STATUS,
    SURVIVED,
)
from bench.files.notation.cells import UNREAD, mark_of
from bench.files.notation.numbers import is_number
from bench.files.notation.outcomes import EMPTY, NO, YES, code_of, outcome_in
from bench.files.notation.times import is_moment
from bench.files.notation.units import hours_in

_WORDED_TIME = re.compile(
    r"(?:[<>]=?|[≤≥])? ?[\d.,]+(?: ?(?:[-–]|to) ?[\d.,]+)? ?\+? ?(?P<unit>[^\W\d]*) ?\+?"
)


def ask_about_cells(draft: LivesDraft) -> None:
    for at in draft.holding(*TIMES):
        _ask_about_times(draft, at)
    for at in draft.holding(*OUTCOMES):
        if not draft.guess.has_asked_about(at):
            draft.guess.ask_once_a_row(islice(_about_outcomes(draft, at), MOST_MARKS))


def _ask_about_times(draft: LivesDraft, at: int) -> None:
    """A sign or a letter beside a time most often marks a survivor, but not always."""
    table = draft.table
    # Seconds are meant only where the heading says so, or where no cell says otherwise.
    unit = draft.meanings[at].unit or ("" if any(map(is_number, table.cells(at))) else "s")
    is_a_time = partial(_is_a_time, unit=unit)
    for _, _, number, mark in unexplained_marks(table, at, is_a_time):
        if number and len(mark) > 3 and (outcome := outcome_in(mark.strip("()[] "))):
            draft.guess.marks[mark] = outcome
    asked = {question.place for question in draft.guess.questions}
    in_doubt = [row for row in table.worded(at) if table.place(row) in asked]
    ask_about_marks(draft, at, is_a_time, [SURVIVED, FAILED, PLAIN], in_doubt)


def _is_a_time(cell: str, unit: str) -> bool:
    if mark_of(cell) == UNREAD or is_moment(cell):
        return True
    match = _WORDED_TIME.fullmatch(cell)
    if match is None:
        return is_value(cell) if ":" in cell else bool(mark_of(cell)) and not re.search(r"\d", cell)
    suffix = match["unit"]
    if suffix in ("S", "s", "D"):  # suspended, or dead
        return hours_in(suffix) == hours_in(unit)
    return not suffix or hours_in(suffix) is not None or suffix in known.WEAR


def _about_outcomes(draft: LivesDraft, at: int) -> Iterator[Question]:
    table = draft.table
    texts = draft.texts(at)
    understood = set(map(code_of, draft.guess.marks))
    if draft.meanings[at].holds != STATUS:
        understood |= YES | NO
        if set() < set(map(code_of, texts)) - {""} <= YES:  # ticked, or not
            understood.add("")
    for text in dict.fromkeys(texts):
        if code_of(text) not in understood and not outcome_in(text):
            row = texts.index(text)
            ignore = table.place(row).answer("The row holds no unit", "ignored")
            sentence = (
                f"column {draft.label(at)}: {text[:40]!r} is neither a failure nor a survivor. "
                "Write F and S, or name the column `failed` and write 1 and 0."
            )
            yield table.question(
                row, at, sentence, [*mark_answers(text or EMPTY, [SURVIVED, FAILED]), ignore]
            )
