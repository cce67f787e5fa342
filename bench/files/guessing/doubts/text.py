"""Asks about a title or a footnote that may give the values a multiplier, or a column its unit."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from bench.files.guessing.draft import Draft
from bench.files.layout.meanings import IGNORED
from bench.files.layout.questions import Answer, Place
from bench.files.notation.headings import multiplier_in, words
from bench.files.notation.numbers import to_float
from bench.files.notation.vocabulary import time_rank

UnitInText = Callable[[int, str], str]
"""Given a column with no unit and a line of text, the unit that would change its numbers, or ""."""

_OF_THE_VALUES = re.compile(r"valu|scal|multipl|factor|faktor|divid|number|reading|column|\ball\b")
_FACTOR_SETTING = re.compile(
    r"(?i)\W*(?:(?:scale|scaling|multiplier|divisor|fa[ck]tor)\W+){1,2}(\d[\d.,e+-]*)"
)
# Other ways to write x1000.
_IN_WORDS = re.compile(
    r"(?i)\b(?:(?:multipl|divid|scal)\w* by|in units of|time unit:|1 ?=) ?(?=10)"
)
_KILOHOURS = re.compile(r"(?i)(?:\bin|:) ?(?:kh|khrs?|kilohours)\b")
_SO_MANY_OF = re.compile(
    r"(?i)(?<![\w.])(?!1\b)\d+ ?(?:pcs\.?|units|parts)? ?[x×*] ?\d"
    r"|\b(?:two|three|four|five|ten|\d+) thousand"
)
_MOST_OFFERED = 3  # columns


def ask_about_text(
    draft: Draft,
    lines: Iterable[tuple[Place, str]],
    used: Sequence[int],
    unit_in: UnitInText | None = None,
) -> None:
    """`lines` are the text around the table, and `used` the columns whose numbers are read."""
    is_scaled = any(draft.meanings[at].factor != 1 for at in used)
    unitless = [at for at in used if not draft.meanings[at].unit]
    names = {at: _telling_words(draft.label(at)) for at in used}
    all_names = set[str]().union(*names.values())
    for place, whole in lines:
        text = whole[:200]
        ignore = place.answer("It is about something else", IGNORED)
        factor = 1.0 if is_scaled else _multiplier_stated(text, all_names)
        if factor != 1:
            named = [at for at in used if names[at] & _telling_words(text)]
            answers = _factor_answers(draft, (named or used)[:_MOST_OFFERED], factor)
            draft.guess.ask_about_row(place, f"{text[:60]!r} names a multiplier.", ignore, *answers)
        for at in unitless:
            if unit_in and (unit := unit_in(at, text)):
                answer = draft.answer(at, "It is in that", replace(draft.meanings[at], unit=unit))
                sentence = f"column {draft.label(at)} has no unit, and this names {unit}."
                draft.guess.ask_about_row(place, sentence, ignore, answer)


def is_a_count(text: str) -> bool:
    """Whether a text such as `10 x 1000 µF` or `two thousand hours` counts, and is no factor."""
    return _SO_MANY_OF.search(text) is not None


def _factor_answers(draft: Draft, columns: Sequence[int], factor: float) -> Iterator[Answer]:
    for at in columns:
        for each in (factor, 1 / factor):
            label = f"In column {draft.label(at)}, 1 stands for {each:g}"
            yield draft.answer(at, label, replace(draft.meanings[at], factor=each))


def _telling_words(text: str) -> set[str]:
    """Those by which a line may speak of a column. Every word for time counts as one."""
    said = {word for word in words(text) if not word.isdigit()}
    if any(len(word) > 3 and time_rank(word.removesuffix("s")) for word in said):
        said.add("time")
    return said


def _multiplier_stated(text: str, column_words: set[str]) -> float:
    """`Values x1000` and `Scale: 0.001` state one. `Can 10 x 100 mm` is about another thing."""
    if setting := _FACTOR_SETTING.fullmatch(text):
        return to_float(setting[1]) or 1.0
    factor, rest = multiplier_in(" " + _IN_WORDS.sub(" values x", _KILOHOURS.sub(" x1000", text)))
    # An oscilloscope has applied its probe's factor.
    if factor == 1 or re.search(r"(?i)probe|atten", rest) or is_a_count(text):
        return 1.0
    said = _telling_words(rest)
    is_about_values = _OF_THE_VALUES.search(rest.casefold()) or column_words & said
    return factor if is_about_values or not any(word.isalpha() for word in said) else 1.0
