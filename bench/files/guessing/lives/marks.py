"""Asks about the signs beside a life, and the words of a status, that nothing explains."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from bench.files.finding.rows import is_value
from bench.files.guessing.doubts.marks import MOST_MARKS, unexplained_marks
from bench.files.guessing.lives import words as known
from bench.files.guessing.lives.draft import OUTCOMES, TIMES, LivesDraft
from bench.files.layout import Answer, Question
from bench.files.layout.meanings import (
    FAILED,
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


def ask_about_marks(draft: LivesDraft) -> None:
    asking = [_about_times(draft, at) for at in draft.holding(*TIMES)]
    for at in draft.holding(*OUTCOMES):
        if not draft.guess.has_asked_about(at):
            asking.append(_about_outcomes(draft, at))
    for questions in asking:
        for question in islice(questions, MOST_MARKS):
            if all(question.place.line != each.place.line for each in draft.guess.questions):
                draft.guess.ask(question)


def outcome_answers(mark: str) -> list[Answer]:
    """The two answers to what a mark or a word means."""
    return [
        Answer("Those units had not failed", f"mark {mark}={SURVIVED}"),
        Answer("Those units failed", f"mark {mark}={FAILED}"),
    ]


def _about_times(draft: LivesDraft, at: int) -> Iterator[Question]:
    """A sign or a letter beside a time most often marks a survivor, but not always."""
    table = draft.table
    cells = table.cells(at)
    # Seconds are meant only where the heading says so, or where no cell says otherwise.
    unit = draft.meanings[at].unit or ("" if any(map(is_number, cells)) else "s")
    for row, cell, number, mark in unexplained_marks(table, at, partial(_is_a_time, unit=unit)):
        if not number:
            ignore = table.place(row).answer("The row holds no unit", "ignored")
            sentence = f"column {draft.label(at)}: {cell[:40]!r} is not a number."
            yield table.question(row, at, sentence, [ignore])
        elif len(mark) > 3 and (outcome := outcome_in(mark.strip("()[] "))):
            draft.guess.marks[mark] = outcome
        else:
            sentence = f"column {draft.label(at)}: the {mark!r} in {cell!r} is not explained."
            plain = Answer("It changes nothing", f"mark {mark}=plain")
            yield table.question(row, at, sentence, [*outcome_answers(mark), plain])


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
            yield table.question(row, at, sentence, [*outcome_answers(text or EMPTY), ignore])
