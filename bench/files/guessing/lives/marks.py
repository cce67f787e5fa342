"""Asks about the words and signs in a table of lives that may tell survivors from failures."""

import re
from collections.abc import Iterator
from itertools import islice

from bench.files.finding.rows import is_value
from bench.files.guessing.lives import words as known
from bench.files.guessing.lives.draft import OUTCOMES, TIMES, Draft
from bench.files.layout import Answer, Question
from bench.files.layout.meanings import (
    CAUSE,
    FAILED,
    FAILURES,
    FOUND_FAILED,
    LIFE,
    REMARK,
    STATUS,
    SURVIVED,
)
from bench.files.notation.cells import UNREAD, defect_in, mark_of, split_mark
from bench.files.notation.headings import words
from bench.files.notation.numbers import is_missing, is_number, to_float
from bench.files.notation.outcomes import EMPTY, NO, YES, code_of, outcome_in
from bench.files.notation.times import is_moment
from bench.files.notation.units import hours_in
from bench.files.notation.vocabulary import spelt

_OF_FAILING = spelt(
    "esr cap capacitance c leak leakage lc dcl dry dryout out drift loss wear wearout tan df seal "
    "bulge bulged corrosion crack cracked breakdown unknown high low rise circuit"
)
_OF_SURVIVING = spelt(
    "no not ok okay good fine spec pass passed removed pulled stopped lost withdrawn ended end "
    "continuing ongoing working healthy nff nil within taken off aborted s"
)
_OUT_OF_SPEC = re.compile(r"(?i)\b(?:out of|over|above|below|beyond|outside|exceed\w*) spec")
_WORDED_TIME = re.compile(
    r"(?:[<>]=?|[≤≥])? ?[\d.,]+(?: ?(?:[-–]|to) ?[\d.,]+)? ?\+? ?(?P<unit>[^\W\d]*) ?\+?"
)
_MOST_MARKS = 6  # that are asked about at once, of one column


def ask_about_marks(draft: Draft) -> None:
    asking = [_about_times(draft, at) for at in draft.holding(*TIMES)]
    for at in draft.holding(*OUTCOMES):
        if not draft.guess.has_asked_about(at):
            asking.append(_about_outcomes(draft, at))
    if not draft.holding(*OUTCOMES, FAILURES, FOUND_FAILED):
        asking += [_about_causes(draft, at) for at in draft.holding(CAUSE, REMARK)]
    for questions in asking:
        for question in islice(questions, _MOST_MARKS):
            if all(question.place.line != each.place.line for each in draft.guess.questions):
                draft.guess.ask(question)


def _outcome_answers(mark: str) -> list[Answer]:
    return [
        Answer("Those units had not failed", f"mark {mark}={SURVIVED}"),
        Answer("Those units failed", f"mark {mark}={FAILED}"),
    ]


def _about_times(draft: Draft, at: int) -> Iterator[Question]:
    """A sign or a letter beside a time most often marks a survivor, but not always."""
    table, marks = draft.table, draft.guess.marks
    cells = table.cells(at)
    # Seconds are meant only where the heading says so, or where no cell says otherwise.
    unit = draft.meanings[at].unit or ("" if any(map(is_number, cells)) else "s")
    seen = set(marks)
    for row, cell in enumerate(cells):
        if not isinstance(cell, str) or _is_a_time(cell, unit):
            continue
        number, mark = split_mark(cell)
        if mark in seen:
            continue
        seen.add(mark)
        if not number:
            ignore = table.row_answer(row, "The row holds no unit", "ignored")
            sentence = f"column {draft.label(at)}: {cell[:40]!r} is not a number."
            yield table.question(row, at, sentence, [ignore])
        elif len(mark) > 3 and (outcome := outcome_in(mark.strip("()[] "))):
            marks[mark] = outcome
        else:
            sentence = f"column {draft.label(at)}: the {mark!r} in {cell!r} is not explained."
            plain = Answer("It changes nothing", f"mark {mark}=plain")
            yield table.question(row, at, sentence, [*_outcome_answers(mark), plain])


def _is_a_time(cell: str, unit: str) -> bool:
    if is_number(cell) or mark_of(cell) == UNREAD or is_moment(cell):
        return True
    match = _WORDED_TIME.fullmatch(cell)
    if match is None:
        return is_value(cell) if ":" in cell else bool(mark_of(cell)) and not re.search(r"\d", cell)
    suffix = match["unit"]
    if suffix in ("S", "s", "D"):  # suspended, or dead
        return hours_in(suffix) == hours_in(unit)
    return not suffix or hours_in(suffix) is not None or suffix in known.WEAR


def _about_outcomes(draft: Draft, at: int) -> Iterator[Question]:
    table, texts = draft.table, draft.texts(at)
    understood = set(map(code_of, draft.guess.marks))
    if draft.meanings[at].holds != STATUS:
        understood |= YES | NO
        if set() < set(map(code_of, texts)) - {""} <= YES:  # ticked, or not
            understood.add("")
    for text in dict.fromkeys(texts):
        if code_of(text) not in understood and not outcome_in(text):
            row = texts.index(text)
            ignore = table.row_answer(row, "The row holds no unit", "ignored")
            sentence = (
                f"column {draft.label(at)}: {text[:40]!r} is neither a failure nor a survivor. "
                "Write F and S, or name the column `failed` and write 1 and 0."
            )
            yield table.question(row, at, sentence, [*_outcome_answers(text or EMPTY), ignore])


def _about_causes(draft: Draft, at: int) -> Iterator[Question]:
    """With no status, each unit counts as failed. But a cause or remark may say otherwise."""
    texts = draft.texts(at)
    lives: dict[str, list[float]] = {}
    for column in draft.holding(LIFE):
        for text, time in zip(texts, draft.texts(column), strict=True):
            lives.setdefault(text, []).append(to_float(split_mark(time)[0].split(" ")[0]) or 0.0)
    last = max(map(max, lives.values()), default=0.0)
    is_cause = draft.meanings[at].holds == CAUSE
    for text, own in lives.items():
        is_last = min(own) == last and len(lives) > 1 and (is_cause or len(own) > 1)
        if text not in draft.guess.marks and _may_have_survived(text, is_cause, is_last):
            sentence = f"column {draft.label(at)}: does {text[:40]!r} mean that the unit failed?"
            yield draft.table.question(texts.index(text), at, sentence, _outcome_answers(text))


def _may_have_survived(text: str, is_cause: bool, is_last: bool) -> bool:
    """`is_last` says that only the units with the longest time have this text."""
    is_surely_so = outcome_in(text) == SURVIVED and len(text) > 1
    if is_missing(text) or is_surely_so or _OUT_OF_SPEC.search(text):
        return False
    said = set(words(text))
    if said & _OF_SURVIVING:
        return is_cause or is_last
    is_failure = outcome_in(text) == FAILED or all(defect_in(w) for w in said - _OF_FAILING)
    return is_last and not (is_failure and said)
