"""Asks about a heading that says more than a known name and a unit."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from bench.files.guessing.draft import Draft
from bench.files.guessing.guess import Guess
from bench.files.layout import Answer, Place, Question
from bench.files.layout.meanings import IGNORED
from bench.files.notation.headings import multiplier_in, split_header, words
from bench.files.notation.units import hours_in, is_unit
from bench.files.notation.vocabulary import TIME_WORDS, conditions_in, is_date, spelt

_HARMLESS = spelt(
    "the of in on at to until till for after under and with per a total actual true real net exact "
    "approx approximate approximately about ca measured meas recorded logged observed read readout "
    "reading value values test tested testing oven chamber stress load bias voltage temperature "
    "temp rated high hot heat thermal aging ageing aged accumulated cumulative cum operating "
    "running run service storage shelf endurance soak exposure elapsed nominal planned decimal "
    "hh mm ss hms yyyy yy dd utc local iso excel unix date stamp since start from when "
    "burn period completed "
    "done spent reached gemessen nach bei mesure mesuree essai ensayo prueba medida medido"
)
_TEST_SIGNAL = re.compile(r"(?i)\d[\d.,]{0,6} ?m?V ?(?:rms|ac|pp)\b")
_TRANSFORMS = spelt("log log10 lg ln sqrt root inverse squared")
_OF_OTHER_TIMES = _TRANSFORMS | spelt("k m increment remaining")


def unknown_words(heading: str, known: Iterable[str]) -> list[str]:
    """The words of a heading beyond these, its unit and the conditions that it states."""
    plain = _HARMLESS.union(known)
    said = words(conditions_in(_TEST_SIGNAL.sub(" ", heading))[1])
    return [word for word in said if word not in plain and not (is_unit(word) or hours_in(word))]


def transforms_in(heading: str) -> list[str]:
    """The words by which a column holds a function of its quantity, as `log C` does."""
    return [word for word in words(heading) if word in _TRANSFORMS]


def unknown_in_time(heading: str, known: Iterable[str] = ()) -> list[str]:
    """The same for a time. A name that is not known at all, as in `Czas (h)`, goes by its unit."""
    known = TIME_WORDS.union(known)
    said = words(conditions_in(heading)[1])
    if changing := [word for word in said if word in _OF_OTHER_TIMES]:
        return changing
    is_named = any(word in known or hours_in(word) for word in words(split_header(heading)[0]))
    return unknown_words(heading, known) if is_named and not is_date(heading) else []


def ask_about_heading(draft: Draft, at: int, unknown: Sequence[str] = ()) -> None:
    """Asks about a multiplier in the heading of a used column, or else about `unknown` words."""
    heading = draft.table.names[at]
    meaning = draft.meanings[at]
    factor = multiplier_in(heading)[0]
    if factor != 1:
        sentence = (
            f"the heading {heading!r} has a multiplier, which writers mean in either direction."
        )
        answers = [
            draft.answer(at, f"1 stands for {each:g}", replace(meaning, factor=each))
            for each in (factor, 1 / factor, 1.0)
        ]
        draft.ask(None, at, sentence, answers)
    elif unknown:
        sentence = f"the heading {heading!r} says {' '.join(unknown)!r}, which is not understood."
        answers = [
            draft.answer(at, f"That changes nothing: it is {meaning.text}", meaning),
            draft.answer(at, "The column is not to be used", IGNORED),
        ]
        draft.ask(None, at, sentence, answers)


def ask_about_unit_of_ages(guess: Guess, text: str, place: Place) -> None:
    """For a multiplier in a title or a caption that speaks of ages, but heads no column of them."""
    if not guess.options.time_unit:
        answers = (
            Answer("The ages are in thousands of hours", "time_unit=kh"),
            Answer("They are in hours", "time_unit=h"),
        )
        guess.ask(Question(place, f"{text[:60]!r} has a multiplier.", answers))
