"""Asks about rows that may not count: hidden ones, and results below the units."""

import re
from collections.abc import Iterable, Sequence

from bench.files.applying.table import Table
from bench.files.guessing.draft import Draft
from bench.files.guessing.guess import Guess
from bench.files.layout.meanings import IGNORED, VALUES
from bench.files.layout.questions import Answer
from bench.files.notation.headings import words
from bench.files.notation.vocabulary import spelt

_FREE_NAMES = spelt("ref reference control ctrl spare dummy blank golden witness")


def ask_about_hidden(draft: Draft, used: Iterable[int]) -> None:
    """A workbook's hidden rows of values, and the hidden ones among the `used` columns."""
    guess = draft.guess
    if not any(grid.hidden_lines or grid.hidden_columns for grid in guess.grids.values()):
        return
    answers = (Answer("Read them", "hidden=read"), Answer("Leave them out", "hidden=skip"))
    places = [draft.table.place(row) for row in range(len(draft.table))]
    hidden = [
        row
        for row, place in enumerate(places)
        if place.line in guess.grids[place.sheet].hidden_lines and not guess.is_stated(place)
    ]
    if hidden:
        others = f", like {len(hidden) - 1} more" if len(hidden) > 1 else ""
        sentence = f"this row of values is hidden{others}. Are hidden cells to be read?"
        draft.ask(hidden[0], None, sentence, answers)
    grids = [guess.grids[sheet] for sheet in {place.sheet for place in places}]
    for at in used:
        if any(at in grid.hidden_columns for grid in grids):
            sentence = f"column {draft.label(at)} is hidden. Are hidden cells to be read?"
            draft.ask(None, None, sentence, answers)


def ask_if_a_unit(guess: Guess, table: Table, row: int, doubt: str) -> None:
    """For a row that may be a result or a remark. `doubt` ends the sentence that says why."""
    place = table.place(row)
    guess.ask_about_row(
        place,
        f"the row {table.text(row)[:40]!r} {doubt}.",
        place.answer("It is a result or a remark", IGNORED),
        place.answer("It is a unit", VALUES),
    )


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
