"""Asks about whatever suggests that the failures and the survivors have been told apart wrongly.

Two readings are assumed without a question: a 1 under `Status` is a failure, and so is every time
in a table with no status. Any other word on the matter, anywhere on the sheet, must agree.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from bench.files.finding.rows import is_value
from bench.files.guessing.doubts.marks import MOST_MARKS, mark_answers
from bench.files.guessing.lives.doubts import ways_of_codes
from bench.files.guessing.lives.draft import OUTCOMES, LivesDraft
from bench.files.guessing.lives.kind import marks_survivors
from bench.files.layout.meanings import (
    CAUSE,
    FAILED,
    FAILURES,
    FOUND_FAILED,
    IGNORED,
    LIFE,
    OTHER,
    REMARK,
    SURVIVED,
)
from bench.files.layout.questions import Place, Question
from bench.files.notation.cells import defect_in, parts_of
from bench.files.notation.headings import words
from bench.files.notation.numbers import is_missing, to_float
from bench.files.notation.outcomes import (
    NO,
    WORKING,
    YES,
    code_of,
    legend_in,
    outcome_in,
    without_numbered_things,
)
from bench.files.notation.quantities import meaning
from bench.files.notation.vocabulary import spelt

_CODE = re.compile(r"(?i)(?<![\w.,])(?:[01]|zero|one)(?!\w|[.,]\d)")
_EXPLAINING = re.compile(r"(?i)\b(?:[01]|zero|one)\b ?(?:=|:|means|is|for|marks|denotes|indicates)")
_LEGEND = re.compile(r"(?<![\w.])[01] ?= ?[^\W\d]")
_OF_OUTCOMES = re.compile(r"(?i)fail|surviv|running|susp|censor|alive|dead|\bok\b|good")
_OF_SURVIVORS = re.compile(
    r"(?i)surviv|suspen|censor|still |(?:not|n't|never|no|without) fail|unfailed"
    r"|\b(?:stopped|terminated|ended) (?:at|after)"
)
_NONE = re.compile(
    r"(?i)\b(?:no|none|un|without) ?(?:surviv|suspen|censor)|all (?:\w+ ){0,3}failed"
)
_OF_FAILING = spelt(
    "esr cap capacitance c leak leakage lc dcl dry dryout out drift loss wear wearout tan df seal "
    "bulge bulged corrosion crack cracked breakdown unknown high rise circuit"
)
_OF_SURVIVING = WORKING | spelt(
    "no not spec removed pulled stopped lost withdrawn ended end continuing ongoing healthy nff "
    "nil within taken off aborted low small slight"
)
_OUT_OF_SPEC = re.compile(r"(?i)\b(?:out of|over|above|below|beyond|outside|exceed\w*) spec")


def ask_about_survivors(draft: LivesDraft, lines: Sequence[tuple[Place, str]]) -> None:
    """`lines` are the text above, among and below the rows."""
    for at in set(draft.holding(FAILED, SURVIVED)) - draft.settled:
        _ask_about_legends(draft, at, lines)
        if _is_contradicted(draft, at) and not draft.guess.has_asked_about(at):
            sentence = f"the words beside {draft.label(at)} leave in doubt what its codes mean."
            draft.ask_which(at, sentence, ways_of_codes(at))
    if draft.holding(*OUTCOMES, FAILURES, FOUND_FAILED):
        return
    said = (text for at in draft.holding(CAUSE, REMARK) for text in draft.texts(at))
    is_worded = any(outcome_in(text) == SURVIVED for text in said)
    is_untold = not (marks_survivors(draft) or draft.guess.marks or is_worded)
    for at in draft.holding(CAUSE, REMARK):
        draft.guess.ask_once_a_row(islice(_about_causes(draft, at), MOST_MARKS))
    if is_untold and not draft.guess.questions:
        _ask_about_untold_survivors(draft, lines)


def _ask_about_legends(draft: LivesDraft, at: int, lines: Sequence[tuple[Place, str]]) -> None:
    """A line that speaks of the codes, but is no legend that can be read."""
    for place, text in lines:
        bare = without_numbered_things(text)
        may_explain = _EXPLAINING.search(bare) or (_CODE.search(bare) and _OF_OUTCOMES.search(bare))
        if may_explain and not legend_in(bare)[0] and _has_digits(draft, at):
            draft.guess.ask_about_row(
                place,
                f"{text[:60]!r} may explain the codes of {draft.label(at)}.",
                place.answer("It is a remark", IGNORED),
                *(draft.answer(*offer) for offer in ways_of_codes(at)),
            )


def _has_digits(draft: LivesDraft, at: int) -> bool:
    return not {"0", "1"}.isdisjoint(map(code_of, draft.texts(at)))


def _is_contradicted(draft: LivesDraft, status: int) -> bool:
    """By a legend in the margin, by words for survivors, or by causes for the survivors alone."""
    failing = YES if draft.meanings[status].holds == FAILED else NO
    is_failed = [code_of(text) in failing for text in draft.texts(status)]
    if any(_LEGEND.search(draft.table.text(row)) for row in range(min(len(is_failed), 20))):
        return True
    for at in draft.holding(CAUSE, REMARK, OTHER):
        rows = list(zip(is_failed, draft.texts(at), strict=True))
        of_failures = {text for failed, text in rows if failed}
        of_survivors = {text for failed, text in rows if not failed}
        if not (of_failures and of_survivors) or of_failures & of_survivors:
            continue
        if all(len(text) > 1 and outcome_in(text) == SURVIVED for text in of_failures):
            return True
        if draft.meanings[at].holds == CAUSE and all(map(is_missing, of_failures)):
            return not any(outcome_in(text) == SURVIVED for text in of_survivors)
    return False


def _ask_about_untold_survivors(draft: LivesDraft, lines: Sequence[tuple[Place, str]]) -> None:
    """Each time is about to be taken as a failure, and no other unit to have been on test."""
    fix = "Give each survivor a row, and write its time as in 2000+."
    for place, text in lines:
        if _OF_SURVIVORS.search(text) and not _NONE.search(text):
            sentence = f"{text[:60]!r} may tell of survivors, but no row is marked as one. {fix}"
            draft.guess.ask_about_row(place, sentence, place.answer("All units failed", IGNORED))
    for at in set(draft.holding(REMARK, OTHER)) - draft.settled:
        lives = _lives_by_text(draft, at)
        longest = max(map(max, lives.values()), default=0.0)
        for text, own in lives.items():
            is_of_the_last = len(lives) > 1 and len(own) > 1 and min(own) == longest
            if is_of_the_last and not (is_value(text) or outcome_in(text)):
                said = repr(text[:40]) if text else "nothing"
                sentence = f"only the last units have {said} in column {draft.label(at)}."
                row = draft.texts(at).index(text)
                failed = draft.answer(at, "All units failed", IGNORED)
                draft.ask(row, at, f"{sentence} Had they survived? {fix}", [failed])


def _lives_by_text(draft: LivesDraft, at: int) -> dict[str, list[float]]:
    lives: dict[str, list[float]] = {}
    for column in draft.holding(LIFE):
        for text, time in zip(draft.texts(at), draft.texts(column), strict=True):
            lives.setdefault(text, []).append(to_float(parts_of(time).number) or 0.0)
    return lives


def _about_causes(draft: LivesDraft, at: int) -> Iterator[Question]:
    """With no status, each unit counts as failed. But a cause or remark may say otherwise."""
    lives = _lives_by_text(draft, at)
    longest = max(map(max, lives.values()), default=0.0)
    is_cause = draft.meanings[at].holds == CAUSE
    for text, own in lives.items():
        is_last = min(own) == longest and len(lives) > 1 and (is_cause or len(own) > 1)
        if text not in draft.guess.marks and _may_have_survived(text, is_cause, is_last):
            sentence = f"column {draft.label(at)}: does {text[:40]!r} mean that the unit failed?"
            row = draft.texts(at).index(text)
            yield draft.table.question(row, at, sentence, mark_answers(text, [SURVIVED, FAILED]))


def _may_have_survived(text: str, is_cause: bool, is_last: bool) -> bool:
    """`is_last` says that only the units with the longest time have this text."""
    is_surely_so = outcome_in(text) == SURVIVED and len(text) > 1
    if is_missing(text) or is_surely_so or _OUT_OF_SPEC.search(text):
        return False
    said = set(words(text))
    if _is_a_low_capacitance(text):
        return False
    if said & _OF_SURVIVING:
        return is_cause or is_last
    is_failure = outcome_in(text) == FAILED or all(defect_in(w) for w in said - _OF_FAILING)
    return is_last and not (is_failure and said)


def _is_a_low_capacitance(text: str) -> bool:
    """That is a failure, where a low ESR, a low loss or a low drift is none."""
    others = [word for word in words(text) if word not in ("low", "too")]
    said = meaning(" ".join(others))
    return said.holds == "capacitance" and not (said.form or said.capacitor)
