"""Asks about the columns of a table of lives whose heading or use is in doubt."""

import re

from bench.files._numbers import is_missing
from bench.files.guessing.doubts import about_heading, about_hidden, unknown_words
from bench.files.guessing.lives import words as known
from bench.files.guessing.lives.columns import OUTCOMES, TIMES, LifeColumns
from bench.files.headers import key, split_header, words
from bench.files.layout.meanings import (
    CAUSE,
    COUNT,
    ENTRY,
    FAILED,
    FAILURES,
    IGNORED,
    LIFE,
    ON_TEST,
    OTHER,
    REMOVED,
    SURVIVED,
    SURVIVORS,
)
from bench.files.outcomes import NO, YES, code_of, outcome_in
from bench.files.vocabulary import TIME_WORDS, is_date, is_stress, spelt, unit_rank

_OF_A_TIME = TIME_WORDS | known.WEAR
_OF_A_TIME |= {word for name in (*known.LIFE, *known.LOWER, *known.UPPER) for word in words(name)}
_OF_A_TIME |= spelt(
    "times lives fail failed failures failing or suspension suspensions suspended censored "
    "censoring survivors survival survived event removal breakdown eol first inspection exit "
    "unit part lasted before"
)
_OF_A_STATUS = YES | NO | known.STATUS_WORDS | spelt("f s or c pass fail flag code indicator type")
_OF_A_STATUS |= {w for name in (*known.FAILED, *known.SURVIVED, *known.STATUS) for w in words(name)}
_LABELS = spelt("run campaign simulated design type condition oven chamber board rack position")
_NUMBERS = (COUNT, FAILURES, ON_TEST, SURVIVORS, REMOVED)


def ask_about_columns(columns: LifeColumns) -> None:
    table = columns.table
    if not columns.holding(*TIMES):
        numeric = [at for at in columns.holding(OTHER) if columns.holds_numbers(at)]
        sentence = f"no column of times is among {table.listed()}. Name it with --time-column."
        answers = (table.column_answer(at, f"It is {table.label(at)!r}", LIFE) for at in numeric)
        columns.guess.ask(table.question(None, None, sentence, answers))
    for at in columns.holding(*TIMES, *OUTCOMES, *_NUMBERS):
        if at not in columns.settled:
            unknown = _unknown_words(columns, at)
            if question := about_heading(table, at, columns.meanings[at], unknown):
                columns.guess.ask(question)
    for question in about_hidden(
        columns.guess, table, columns.holding(*TIMES, *OUTCOMES, *_NUMBERS, CAUSE)
    ):
        columns.guess.ask(question)
    for at in columns.holding(ENTRY):
        _ask_about_entry(columns, at)
    for at in columns.holding(OTHER):
        if at not in columns.settled and not columns.is_wanted(at):
            _ask_about_unused(columns, at)


def _unknown_words(columns: LifeColumns, at: int) -> list[str]:
    heading, holds = columns.headings[at], columns.meanings[at].holds
    if holds in OUTCOMES:  # only codes depend on what the heading says
        has_codes = any(code_of(text) in YES | NO for text in columns.texts(at))
        is_legend = re.search(r"[=:]", heading) and has_codes
        return words(heading)[1:] if is_legend else unknown_words(heading, _OF_A_STATUS) * has_codes
    is_named = _OF_A_TIME.intersection(words(split_header(heading)[0]))
    is_timed = holds in TIMES and holds != ENTRY and not is_date(heading)
    return (
        unknown_words(heading, _OF_A_TIME) if is_timed and is_named and columns.numbers(at) else []
    )


def _ask_about_entry(columns: LifeColumns, at: int) -> None:
    """Units that would have been missed had they failed early make the lives look longer."""
    if any(columns.numbers(at)):
        columns.ask(
            at,
            f"column {columns.table.label(at)!r} gives a late entry (left truncation), which "
            "capbench cannot fit. Without it the early failures are undercounted, and the lives "
            "come out too long.",
            [(at, "Every unit was in fact watched from new", IGNORED)],
        )


def _ask_about_unused(columns: LifeColumns, at: int) -> None:
    """A column that may be the counts, the outcomes or another time would change the fit."""
    heading, label = columns.headings[at], repr(columns.table.label(at))
    codes = {code_of(text) for text in columns.texts(at)}
    is_label = unit_rank(heading) or is_stress(heading) or _LABELS.intersection(words(heading))
    if len(codes) < 2 or is_label or key(heading) == "group":
        return
    choices = []
    if not columns.holding(*OUTCOMES, FAILURES) and _may_be_outcomes(codes):
        choices += [(at, "A 1 or a mark is a failure", FAILED), (at, "It is a survivor", SURVIVED)]
        if not codes <= YES | NO | {""}:
            choices = [(at, "It tells failures from survivors", "status")]
    if not columns.holding(COUNT, FAILURES) and _may_be_counts(columns, at):
        choices.append((at, "It is the number of units in the row", COUNT))
    if _may_be_a_time(columns, at):
        choices.append((at, "It is the age at which each unit was first watched", ENTRY))
    if choices:
        choices.append((at, "It does not matter", IGNORED))
        columns.ask(at, f"column {label} is not understood, and could change the lives.", choices)


def _may_be_outcomes(codes: set[str]) -> bool:
    return len(codes) == 2 or codes <= YES | NO | {""} or SURVIVED in map(outcome_in, codes)


def _may_be_counts(columns: LifeColumns, at: int) -> bool:
    """Whole numbers with no unit, of which some are 1."""
    numbers = columns.numbers(at)
    is_whole = len(numbers) == len(columns.table) and all(n >= 1 and n % 1 == 0 for n in numbers)
    is_running = len(set(numbers)) == len(numbers) > 3
    return (
        is_whole and 1 in numbers and not is_running and not split_header(columns.headings[at])[1]
    )


def _may_be_a_time(columns: LifeColumns, at: int) -> bool:
    """One that is shorter than the life beside it, as a start or an earlier age would be."""
    heading = columns.headings[at]
    is_timed = known.is_time(heading) or {"start", "prior", "previous"} & set(words(heading))
    if not is_timed or (columns.holding(LIFE) and columns.holding(LIFE)[0] in columns.settled):
        return False
    given = [text for text in columns.texts(at) if not is_missing(text)]
    return len(columns.numbers(at)) == len(given)
