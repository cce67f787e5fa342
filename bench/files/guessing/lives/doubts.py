"""Asks about the columns of a table of lives whose heading or use is in doubt."""

import re

import numpy as np

from bench.files.guessing.doubts.headings import ask_about_heading, unknown_in_time, unknown_words
from bench.files.guessing.doubts.rows import ask_about_hidden
from bench.files.guessing.lives import words as known
from bench.files.guessing.lives.counts import is_running
from bench.files.guessing.lives.draft import OUTCOMES, TIMES, LivesDraft, Offer
from bench.files.guessing.lives.kind import marks_survivors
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
    REMARK,
    REMOVED,
    STATUS,
    SURVIVED,
    SURVIVORS,
)
from bench.files.notation.headings import split_header, words
from bench.files.notation.numbers import is_missing
from bench.files.notation.outcomes import NO, YES, code_of, outcome_in
from bench.files.notation.vocabulary import is_stress, spelt, unit_rank

_OF_A_TIME = known.WEAR | set(words(" ".join((*known.LIFE, *known.LOWER, *known.UPPER))))
_OF_A_TIME |= spelt(
    "times lives fail failed failures failing or suspension suspensions suspended censored "
    "censoring survivors survival survived event removal breakdown eol first inspection exit "
    "unit part lasted before out off removed installed"
)
_OF_A_STATUS = YES | NO | known.STATUS_WORDS | spelt("f s or c pass fail flag code indicator type")
_OF_A_STATUS |= set(words(" ".join((*known.FAILED, *known.SURVIVED, *known.STATUS))))
_END_OF_LIFE = re.compile(r"(?i)(?<= )(?:to|until) [^()\[\]]*")  # as in `Hours to 20 % loss`
_PLAIN_CODES = re.compile(
    r"(?i)[01] ?(?:/|or) ?[01](?! ?[=:])|1 ?= ?(?:yes|true)|0 ?= ?(?:no|false)\b"
)
_LEAST_SHARE = 0.05  # of a life, for an unknown column to pass for an age at entry
_FEWEST_AT_MOST = 5  # units, in the smallest of a table's counts
_LABELS = spelt("run campaign simulated design type condition oven chamber board rack group")
_OF_AN_EARLIER_AGE = spelt("start begin from prior previous initial offset t0 already")
_COUNTS = (COUNT, FAILURES, ON_TEST, SURVIVORS, REMOVED)


def ask_about_columns(draft: LivesDraft) -> None:
    if not draft.holding(*TIMES):
        _ask_for_times(draft)
    for at in sorted(set(draft.holding(*TIMES, *_COUNTS)) - draft.settled):
        _ask_about_heading(draft, at)
    for at in set(draft.holding(*OUTCOMES)) - draft.settled:
        _ask_about_legend(draft, at)
    used = draft.holding(*TIMES, *OUTCOMES, *_COUNTS, CAUSE)
    ask_about_hidden(draft, used)
    for at in draft.holding(ENTRY):
        _ask_about_entry(draft, at)
    for at in draft.holding(OTHER) + [at for at in draft.holding(REMARK) if _is_numeric(draft, at)]:
        if at not in draft.settled and not draft.guess.wants(draft.table, at):
            _ask_about_unused(draft, at)


def _is_numeric(draft: LivesDraft, at: int) -> bool:
    return len(draft.numbers(at)) == len(draft.table)


def _ask_for_times(draft: LivesDraft) -> None:
    table = draft.table
    numeric = [at for at in draft.holding(OTHER) if draft.holds_numbers(at)]
    sentence = f"no column of times is among {table.listed()}. Name it with --time-column."
    answers = (table.column_answer(at, f"It is {draft.label(at)}", LIFE) for at in numeric[:6])
    draft.ask(None, None, sentence, answers)


def _ask_about_heading(draft: LivesDraft, at: int) -> None:
    meaning = draft.meanings[at]
    is_timed = meaning.holds in TIMES and meaning.holds != ENTRY and draft.numbers(at)
    heading = _END_OF_LIFE.sub("", draft.headings[at])
    unknown = unknown_in_time(heading, _OF_A_TIME) if is_timed else []
    ask_about_heading(draft, at, unknown)


def _ask_about_legend(draft: LivesDraft, at: int) -> None:
    """What a 1 or a yes means depends on every word of its heading."""
    heading = _PLAIN_CODES.sub("", draft.headings[at])
    has_codes = any(code_of(text) in YES | NO for text in draft.texts(at))
    has_legend = re.search(r"\w ?[=:] ?\w|\b[01]\b", heading)
    if has_codes and (has_legend or unknown_words(heading, _OF_A_STATUS)):
        sentence = f"the heading {draft.label(at)} says more than is understood."
        draft.ask_which(at, sentence, ways_of_codes(at))


def ways_of_codes(at: int) -> list[Offer]:
    """The two answers to what a 1 means in this column."""
    return [
        (at, "A 1 or a yes is a failure", FAILED),
        (at, "A 1 or a yes is a survivor", SURVIVED),
    ]


def _ask_about_entry(draft: LivesDraft, at: int) -> None:
    """Units that would have been missed had they failed early make the lives look longer."""
    if any(draft.numbers(at)):
        sentence = (
            f"column {draft.label(at)} gives a late entry (left truncation), which capbench "
            "cannot fit. Without it the early failures are undercounted, and the lives come out "
            "too long."
        )
        draft.ask_which(at, sentence, [(at, "Every unit was in fact watched from new", IGNORED)])


def _ask_about_unused(draft: LivesDraft, at: int) -> None:
    """A column that may be the counts, the outcomes or another time would change the fit."""
    heading = draft.headings[at]
    codes = set(map(code_of, draft.texts(at)))
    said = set(words(heading))
    is_named_as_label = said & _LABELS and not said & (_OF_AN_EARLIER_AGE | {"size"})
    is_label = unit_rank(heading) > 1 or is_stress(heading) or is_named_as_label
    if len(codes) < 2 or is_label:
        return
    choices = [] if marks_survivors(draft) else _as_outcomes(at, codes)
    if not draft.holding(COUNT, FAILURES) and _may_be_counts(draft, at):
        choices.append((at, "It is the number of units in the row", COUNT))
    if _may_be_an_earlier_age(draft, at):
        choices.append((at, "It is the age at which each unit was first watched", ENTRY))
    if choices:
        choices.append((at, "It does not matter", IGNORED))
        sentence = f"column {draft.label(at)} is not understood, and could change the lives."
        draft.ask_which(at, sentence, choices)


def _as_outcomes(at: int, codes: set[str]) -> list[Offer]:
    if codes <= YES | NO | {""}:
        return ways_of_codes(at)
    are_times = any(code.isdigit() and len(code) > 2 for code in codes)
    if (len(codes) == 2 and not are_times) or SURVIVED in map(outcome_in, codes):
        return [(at, "It tells failures from survivors", STATUS)]
    return []


def _may_be_counts(draft: LivesDraft, at: int) -> bool:
    """Whole numbers with no unit, which are no running or serial numbers."""
    numbers = draft.numbers(at)
    if len(numbers) < len(draft.table) or split_header(draft.headings[at])[1]:
        return False
    if not all(number >= 1 and number % 1 == 0 for number in numbers) or is_running(draft, at):
        return False
    if min(numbers) > _FEWEST_AT_MOST:
        return False
    is_distinct = len(set(numbers)) == len(numbers)
    return not (is_distinct and (numbers == sorted(numbers) or min(numbers) > 1))


def _may_be_an_earlier_age(draft: LivesDraft, at: int) -> bool:
    """A second time is no doubt once the user has said, or been asked, which is the life."""
    heading = draft.headings[at]
    if any(
        life in draft.settled or draft.guess.has_asked_about(life) for life in draft.holding(LIFE)
    ):
        return False
    given = [text for text in draft.texts(at) if not is_missing(text)]
    is_timed = known.is_time(heading) or _OF_AN_EARLIER_AGE.intersection(words(heading))
    if len(draft.numbers(at)) < len(given) or _repeats_life(draft, at):
        return False
    return bool(is_timed) or _is_part_of_each_life(draft, at)


def _is_part_of_each_life(draft: LivesDraft, at: int) -> bool:
    """Whether it is 0 for some units, and for the others a good share of their life."""
    own = np.array(draft.numbers(at))
    for life in (np.array(draft.numbers(each)) for each in draft.holding(LIFE)):
        if life.size == own.size and not split_header(draft.headings[at])[1]:
            is_within = own.min() == 0 and (own < life).all()
            return bool(is_within and (own > _LEAST_SHARE * life).any() and own.max() > len(own))
    return False


def _repeats_life(draft: LivesDraft, at: int) -> bool:
    """Whether it gives the lives once more, in another unit."""
    own = np.array(draft.numbers(at))
    for life in (np.array(draft.numbers(each)) for each in draft.holding(LIFE)):
        if life.size == own.size and life.sum() > 0:
            return bool(np.allclose(own, life * own.sum() / life.sum(), rtol=0.03))
    return False
