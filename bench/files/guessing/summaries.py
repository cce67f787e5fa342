"""Finds the rows of a table that sum up the others: statistics, limits and the results of a fit."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from bench.files.applying.table import Table
from bench.files.grids.grid import filled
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
_DIGITS = re.compile(r"\d+")
_MOST_ALIKE = 20  # labels that differ only in their digits


def summaries_in(
    guess: Guess, table: Table, labels: Mapping[int, Sequence[Cell]], says_so: SaysSo
) -> dict[int, Row]:
    """By row. `labels` has each row's label, for every column that may hold one."""
    found: dict[int, Row] = {}
    for at, cells in labels.items():
        apart = _labels_apart(at, cells, says_so)
        for row, cell in enumerate(cells) if apart else ():
            if cell in apart and not guess.is_stated(table.place(row)):
                summary = Meaning(SUMMARY, capacitor=as_text(cell))
                found[row] = Row(table.line(row), table.text(row), summary)
    return dict(sorted(found.items()))


def leading_labels(table: Table, columns: Iterable[int]) -> dict[int, list[Cell]]:
    """For a table in which a row's label is the first thing that it holds."""
    labels = {}
    for at in columns:
        if table.worded(at):
            cells = zip(table.body, table.cells(at), strict=True)
            labels[at] = ["" if filled(table.grid.rows[i][:at]) else cell for i, cell in cells]
    return labels


def unusual_labels(cells: Sequence[Cell]) -> list[str]:
    """The different texts, except those of a long series, as names and times of day are."""
    alike: dict[str, list[str]] = {}
    for label in dict.fromkeys(worded_cells(cells).values()):
        alike.setdefault(_DIGITS.sub("9", label), []).append(label)
    return [label for labels in alike.values() if len(labels) <= _MOST_ALIKE for label in labels]


def _labels_apart(at: int, cells: Sequence[Cell], says_so: SaysSo) -> set[str]:
    """Among A and B, a capacitor may be called C or N."""
    worded = list(map(as_text, unusual_labels(cells)))
    literal = {worded[each] for each in lettered(worded)}
    above = [as_text(cell) for cell in cells[:_FIRST_LABELS]]
    return {
        label
        for label in worded
        if label not in literal and (says_so(at, label) or _is_a_result(label, above))
    }


def _is_a_result(label: str, above: list[str]) -> bool:
    """Units may be called Alpha, Beta and Gamma, and a lot or a cause may be too."""
    if not is_result(label):
        return False
    are_words = any(re.match(r"[^\W\d]{3}\D*$", t) and not outcome_in(t) for t in above)
    return not are_words and name_pattern(label) not in map(name_pattern, above)
