"""The questions that any kind of table may raise: of headings, hidden cells and its last rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from bench.files.applying.table import Table
from bench.files.guessing.guess import Guess
from bench.files.layout import Answer, Meaning, Place, Question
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
_FREE_NAMES = spelt("ref reference control ctrl spare dummy blank golden witness")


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


def about_heading(
    table: Table, at: int, meaning: Meaning, unknown: Sequence[str]
) -> Question | None:
    """The question that a multiplier, or else the `unknown` words, in a used heading raise."""
    heading = table.names[at]
    factor = multiplier_in(heading)[0]
    if factor != 1:
        return table.question(
            None,
            at,
            f"the heading {heading!r} has a multiplier, which writers mean in either direction.",
            (
                table.column_answer(
                    at, f"1 stands for {each:g}", replace(meaning, factor=each).text
                )
                for each in (factor, 1 / factor, 1.0)
            ),
        )
    if not unknown:
        return None
    sentence = f"the heading {heading!r} says {' '.join(unknown)!r}, which is not understood."
    answers = (
        table.column_answer(at, "That changes nothing", meaning.text),
        table.column_answer(at, "The column is not to be used", "ignored"),
    )
    return table.question(None, at, sentence, answers)


def ask_about_unit_of_ages(guess: Guess, text: str, place: Place) -> None:
    """For a multiplier in a title or a caption that speaks of ages, but heads no column of them."""
    if not guess.options.time_unit:
        answers = (
            Answer("The ages are in thousands of hours", "time_unit=kh"),
            Answer("They are in hours", "time_unit=h"),
        )
        guess.ask(Question(place, f"{text[:60]!r} has a multiplier.", answers))


def about_hidden(guess: Guess, table: Table, used: Iterable[int]) -> Iterator[Question]:
    """A workbook's hidden rows, and the hidden ones among the `used` columns."""
    if not any(grid.hidden_lines or grid.hidden_columns for grid in guess.grids.values()):
        return
    answers = (Answer("Read them", "hidden=read"), Answer("Leave them out", "hidden=skip"))
    places = [table.sheet_and_row(row) for row in range(len(table))]
    hidden = [
        row
        for row, (sheet, line) in enumerate(places)
        if line in guess.grids[sheet].hidden_lines and guess.stated_row(sheet, line) is None
    ]
    if hidden:
        others = f", like {len(hidden) - 1} more" * (len(hidden) > 1)
        sentence = f"this row of values is hidden{others}. Are hidden cells to be read?"
        yield table.question(hidden[0], None, sentence, answers)
    for at in used:
        if any(at in guess.grids[sheet].hidden_columns for sheet in {own[0] for own in places}):
            sentence = f"column {table.label(at)!r} is hidden. Are hidden cells to be read?"
            yield table.question(None, None, sentence, answers)


def about_last_rows(
    guess: Guess, table: Table, rows: Iterable[int], what: str
) -> Iterator[Question]:
    """Rows below the data, whose names are unlike those above: they may be results, not units."""
    for row in rows:
        if guess.stated_row(*table.sheet_and_row(row)) is None:
            answers = (
                table.row_answer(row, "It is a result or a remark", "ignored"),
                table.row_answer(row, f"It is {what}", "values"),
            )
            sentence = f"the row {table.text(row)[:40]!r} is unlike those above it."
            yield table.question(row, None, sentence, answers)


def unlike_those_above(names: Sequence[str]) -> list[int]:
    """The last rows, where at least three above them are named after one or two patterns."""
    by_name = {name: name_pattern(name) for name in set(names)}
    patterns = [by_name[name] for name in names]
    usual = set(patterns[: max(3, len(names) // 2)])
    if len(usual) > 2 or "" in usual or len(names) < 4:
        return []
    last = len(names)
    while patterns[last - 1] not in usual:
        last -= 1
    rows = range(last, len(names))
    is_second_lot = len({patterns[row] for row in rows}) == 1 and len(rows) > 1
    if is_second_lot and re.search(r"\d$", names[-1]):
        return []
    said = {row: words(re.sub(r"\d", " ", names[row])) for row in rows}
    return [row for row in rows if not _FREE_NAMES.intersection(said[row])]


def name_pattern(name: str) -> str:
    """C1 and D12 are alike, and so are A and B; but Beta and R^2 are neither."""
    lettered = re.sub(r"[^\W\d_]+", lambda match: "a" if len(match[0]) < 3 else "w", name)
    numbered = re.sub(r"\d+", "9", lettered)
    return numbered.replace("w9", "a9").replace("9a", "9")
