"""Guesses what each column of a table of lives holds. `find_meanings` lists the steps in order."""

from dataclasses import replace

from bench.files.converting.circumstances import circumstance_in
from bench.files.guessing.lives import words as known
from bench.files.guessing.lives.counts import find_count, find_tallies
from bench.files.guessing.lives.draft import OUTCOMES, LivesDraft
from bench.files.guessing.lives.times import find_times
from bench.files.layout.meanings import (
    CAUSE,
    FAILED,
    FAILURES,
    MEASURING_TEMPERATURE,
    NAME,
    STATUS,
    SURVIVED,
    TEST_FREQUENCY,
    UNIT_SYMBOL,
    Meaning,
)
from bench.files.notation.headings import key, split_header, words
from bench.files.notation.outcomes import NO, YES, code_of, legend_in, outcome_in
from bench.files.notation.units import hours_in
from bench.files.notation.vocabulary import unit_rank

_AS_STRESSES = {MEASURING_TEMPERATURE: "temperature", TEST_FREQUENCY: "stress"}
_OPPOSITE = {FAILED: SURVIVED, SURVIVED: FAILED}


def find_meanings(draft: LivesDraft) -> None:
    find_times(draft)
    find_tallies(draft)
    draft.give(CAUSE, draft.named(known.CAUSE))
    _find_status(draft)
    _find_unit_of_time(draft)
    find_count(draft)
    _find_name(draft)
    for at in range(len(draft.headings)):
        if at not in draft.meanings:
            meaning = circumstance_in(draft.table, at)
            holds = _AS_STRESSES.get(meaning.holds, meaning.holds)
            draft.meanings[at] = replace(meaning, holds=holds)


def _find_status(draft: LivesDraft) -> None:
    """By its legend, by its name, or else by holding nothing but words such as F and S."""
    if draft.holding(*OUTCOMES, FAILURES):
        return
    found = [
        *(at for at in draft.free if legend_in(draft.table.names[at])[0]),
        draft.named((*known.FAILED, *known.SURVIVED, *known.STATUS)),
        *(at for at in draft.free if _holds_outcomes(draft, at)),
    ]
    for at in [at for at in found if at is not None][:1]:
        draft.meanings[at] = Meaning(_way_of_status(draft, at))


def _holds_outcomes(draft: LivesDraft, at: int) -> bool:
    texts = set(draft.texts(at))
    outcomes = {draft.guess.marks.get(text) or outcome_in(text) for text in texts}
    if not draft.headings[at] or not outcomes <= {FAILED, SURVIVED}:
        return False
    is_named = known.STATUS_WORDS.intersection(words(draft.headings[at]))
    return bool(len(outcomes) > 1 or is_named or max(map(len, texts), default=0) > 3)


def _way_of_status(draft: LivesDraft, at: int) -> str:
    """Whether a 1 is a failure, a survivor, or a code that a legend or an answer must explain."""
    marks = draft.guess.marks
    for code, outcome in legend_in(draft.table.names[at])[0].items():
        marks.setdefault(code, outcome)
    codes = set(map(code_of, draft.texts(at)))
    if any(code_of(mark) in YES | NO for mark in marks):
        _explain_the_other(marks, codes)
        return STATUS
    name = key(split_header(draft.headings[at])[0])
    if name in map(key, known.SURVIVED):
        return SURVIVED
    if name in map(key, known.FAILED):
        return FAILED
    # Programs disagree on what a 1 under `censor` means.
    if name.startswith("censor") or "" in codes or not codes & (YES | NO):
        return STATUS
    draft.table.note(f"a 1 or a yes under {draft.label(at)} was read as a failure.")
    return FAILED


def _explain_the_other(marks: dict[str, str], codes: set[str]) -> None:
    """Of 0 and 1, a legend need name only one."""
    for told, other in (("0", "1"), ("1", "0")):
        if codes <= {"0", "1", ""} and marks.get(told) in _OPPOSITE:
            marks.setdefault(other, _OPPOSITE[marks[told]])


def _find_unit_of_time(draft: LivesDraft) -> None:
    """A column beside the times may say h or days. But units may be called D, H and S."""
    for at in draft.free:
        texts = set(draft.texts(at)) - {""}
        if texts and all(hours_in(text) and (len(text) > 1 or text in "hd") for text in texts):
            draft.give(UNIT_SYMBOL, at)


def _find_name(draft: LivesDraft) -> None:
    draft.give(NAME, draft.named(known.NAME))
    for at in draft.free:
        if unit_rank(draft.headings[at]) > 2 and len(set(draft.texts(at))) > 1:
            draft.give(NAME, at)
