"""Finds the rows of a table that sum up the others: statistics, limits and the results of a fit."""

import re
from collections.abc import Callable, Mapping, Sequence

from bench.files.applying.table import Table
from bench.files.guessing.doubts.rows import name_pattern
from bench.files.guessing.guess import Guess
from bench.files.layout import Row
from bench.files.layout.meanings import SUMMARY, Meaning
from bench.files.notation.numbers import Cell, as_text, worded_cells
from bench.files.notation.outcomes import outcome_in
from bench.files.notation.quantities import lettered
from bench.files.notation.vocabulary import is_result

SaysSo = Callable[[int, str], bool]
"""Given a column and a label in it, whether a row with that label is a summary."""

_FIRST_LABELS = 3


def summaries_in(
    guess: Guess, table: Table, labels: Mapping[int, Sequence[Cell]], says_so: SaysSo
) -> dict[int, Row]:
    """By row. `labels` are the cells of each column that may label one.

    A row with no label goes with the one above it.
    """
    found: dict[int, Row] = {}
    for at, cells in labels.items():
        apart = _labels_apart(at, cells, says_so)
        label = ""
        for row, cell in enumerate(cells) if apart else ():
            if cell != "":
                label = as_text(cell) if cell in apart else ""
            if label and not guess.is_stated(table.place(row)):
                found[row] = Row(
                    table.line(row), table.text(row), Meaning(SUMMARY, capacitor=label)
                )
    return dict(sorted(found.items()))


def _labels_apart(at: int, cells: Sequence[Cell], says_so: SaysSo) -> set[str]:
    """Among A and B, a capacitor may be called C or N."""
    worded = list(dict.fromkeys(map(as_text, worded_cells(cells).values())))
    literal = {worded[each] for each in lettered(worded)}
    first_labels = [as_text(cell) for cell in cells[:_FIRST_LABELS]]
    return {
        label
        for label in worded
        if label not in literal and (says_so(at, label) or _is_a_result(label, first_labels))
    }


def _is_a_result(label: str, first_labels: list[str]) -> bool:
    """Units may be called Alpha, Beta and Gamma, and a lot or a cause may be too."""
    if not is_result(label):
        return False
    are_words = any(re.match(r"[^\W\d]{3}\D*$", t) and not outcome_in(t) for t in first_labels)
    return not are_words and name_pattern(label) not in map(name_pattern, first_labels)
