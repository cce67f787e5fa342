"""Which rows of a table of lives are failures, and which survivors."""

import numpy as np
from numpy.typing import NDArray

from bench.files.applying.table import Table
from bench.files.layout.meanings import (
    CAUSE,
    FAILED,
    REMARK,
    STATUS,
    SURVIVED,
    Meaning,
    Meanings,
    first_holding,
    holding,
)
from bench.files.notation.headings import key
from bench.files.notation.outcomes import NO, YES, code_of, outcome_in

Mask = NDArray[np.bool_]


def failures(table: Table, meanings: Meanings) -> Mask | None:
    """Which rows are failures, by the status or else by a cause or remark. None if none says."""
    status = first_holding(meanings, STATUS, FAILED, SURVIVED)
    telling = holding(meanings, CAUSE)
    if status is None:
        telling = telling + holding(meanings, REMARK)
    spared = np.zeros(len(table), dtype=bool)
    for at in telling:
        own = [_says_survived(table, text, meanings[at]) for text in table.texts(at)]
        if any(own):
            spared |= own
            table.account.use("status", table.label(at))
    if status is None:
        return ~spared if spared.any() else None
    table.account.use("status", table.label(status))
    failed = _by_status(table, status, meanings[status].holds)
    for at in telling:
        cause = f"is a failure by {table.label(status)!r}, but a survivor by {table.label(at)!r}"
        refuse(table, failed & spared, cause)
    return failed


def is_simulated(table: Table) -> bool:
    column = table.find("simulated")
    return column is not None and any(map(is_yes, table.texts(column)))


def is_yes(text: str) -> bool:
    return code_of(text) in YES


def refuse(table: Table, wrong: Mask, cause: str) -> None:
    """Raise InputError with this cause for the first row that is `wrong`, if there is one."""
    if wrong.any():
        raise table.error(int(wrong.argmax()), cause)


def _says_survived(table: Table, text: str, meaning: Meaning) -> bool:
    if text in table.marks:
        return table.marks[text] == SURVIVED
    is_none = meaning.holds == CAUSE and key(text) == "none"
    return is_none or (len(text) > 1 and outcome_in(text) == SURVIVED)


def _by_status(table: Table, at: int, holds: str) -> Mask:
    """Under `failed` or `survived`, a yes is what the heading says, and a no or a blank is not."""
    codes = {}
    if holds != STATUS:
        other = SURVIVED if holds == FAILED else FAILED
        codes = dict.fromkeys(YES, holds) | dict.fromkeys(NO | {""}, other)
    codes |= {code_of(mark): means for mark, means in table.marks.items()}
    outcomes = [codes.get(code_of(text)) or outcome_in(text) for text in table.texts(at)]
    known = np.isin(outcomes, (FAILED, SURVIVED))
    refuse(table, ~known, f"column {table.label(at)!r} names neither a failure nor a survivor")
    return np.array([outcome == FAILED for outcome in outcomes], dtype=bool)
