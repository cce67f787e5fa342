"""Asks about a sign beside a number, or a word in place of one, that nothing explains."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from bench.files.applying.table import Table
from bench.files.guessing.draft import Draft
from bench.files.layout.choices import MARK_CHOICES
from bench.files.layout.meanings import IGNORED, MISSING, PLAIN
from bench.files.layout.questions import Answer
from bench.files.notation.cells import split_mark
from bench.files.notation.numbers import is_number

MOST_MARKS = 6  # that are asked about at once, of one column


class Marked(NamedTuple):
    """The first cell that has a mark. Its `number` is empty if the mark is all that it holds."""

    row: int
    cell: str
    number: str
    mark: str


def ask_about_marks(
    draft: Draft,
    at: int,
    is_understood: Callable[[str], bool],
    may_mean: Sequence[str],
    skipped: Collection[int] = (),
) -> None:
    """Each mark once, in its first cell. `may_mean` lists what a mark can mean in this column."""
    table = draft.table
    for row, cell, number, mark in unexplained_marks(table, at, is_understood, skipped):
        if mark in draft.guess.asked_marks:
            continue
        draft.guess.asked_marks.add(mark)
        sentence = f"column {draft.label(at)}: {cell[:40]!r} is not a number."
        if number:
            sentence += f" What does {mark[:40]!r} mean?"
            offered = may_mean
        elif MISSING in may_mean:
            offered = [each for each in may_mean if each != PLAIN]
        else:  # a word cannot stand in a cell that needs a number
            offered = []
        ignore = table.place(row).answer("The whole row is not to be used", IGNORED)
        draft.ask(row, at, sentence, [*mark_answers(mark, offered), ignore])


def mark_answers(mark: str, meanings: Iterable[str]) -> list[Answer]:
    labels = {choice.key: choice.label for choice in MARK_CHOICES}
    return [Answer(labels[meaning], f"mark {mark}={meaning}") for meaning in meanings]


def unexplained_marks(
    table: Table, at: int, is_understood: Callable[[str], bool], skipped: Collection[int] = ()
) -> list[Marked]:
    """Each mark that no answer or legend explains, in a cell that is not understood as it is."""
    found: dict[str, Marked] = {}
    for row, cell in table.worded(at).items():
        if row in skipped or is_number(cell):
            continue
        number, mark = split_mark(cell)
        mark = mark or cell
        if mark not in found and mark not in table.marks and not is_understood(cell):
            found[mark] = Marked(row, cell, number, mark)
            if len(found) == MOST_MARKS:
                break
    return list(found.values())
