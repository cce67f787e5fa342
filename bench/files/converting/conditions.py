"""Reads the columns beside an aging table's values: stresses, labels and measuring conditions."""

import unicodedata
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np

from bench.errors import InputError
from bench.files.applying.table import Table
from bench.files.converting.circumstances import (
    LABEL_NAMES,
    STRESS_NAMES,
    circumstance_in,
    levels_in,
)
from bench.files.converting.labels import Labels
from bench.files.layout.meanings import (
    AGE,
    AS_AT_FIRST,
    DETAILS,
    IGNORED,
    MEASURING_TEMPERATURE,
    NAME,
    OTHER,
    QUANTITY_NAME,
    REPEATED,
    STRESSES,
    TEST_FREQUENCY,
    TIME_OF_DAY,
    UNIT_SYMBOL,
    Meaning,
    holding,
)
from bench.files.notation.cells import filled_down
from bench.files.notation.headings import key, words
from bench.files.notation.numbers import Cell, Floats, as_text

COUNTS_REPEATS = frozenset(("repeat", "rep", "replicate", "trial", "attempt", "run"))

SAME_WITHIN = {TEST_FREQUENCY: 1e-6, MEASURING_TEMPERATURE: 10.0}
"""In Hz and in K. A laboratory's own temperature wanders by less."""
_NO_SIDES = (AGE, TIME_OF_DAY, QUANTITY_NAME, UNIT_SYMBOL, IGNORED)


class Sides:
    """The columns of a table that hold no readings, but may hold a unit's lot or stress."""

    def __init__(self, table: Table, meanings: Mapping[int, Meaning]) -> None:
        self._table = table
        self.meanings = {
            at: meaning
            for at, meaning in meanings.items()
            if table.names[at] and not meaning.is_reading and meaning.holds not in _NO_SIDES
        }
        self.repeats_are_meant = counts_repeats(table) or any(
            meaning.form == REPEATED for meaning in meanings.values()
        )

    @cached_property
    def cells(self) -> dict[str, list[Cell]]:
        """By heading, for every row: numbers where the column has them, and otherwise text."""
        found = {}
        for at, meaning in self.meanings.items():
            cells = _side_cells(self._table, at)
            found[self._table.names[at]] = (
                _spelt_alike(cells) if meaning.holds in DETAILS else cells
            )
        return found

    @cached_property
    def stresses(self) -> dict[str, Floats]:
        """For every row, by the stress's own name. A second one of a kind goes by its heading."""
        found: dict[str, Floats] = {}
        for at, meaning in self._circumstances.items():
            if meaning.holds in STRESSES:
                heading = self._table.names[at]
                name = STRESS_NAMES.get(meaning.holds, heading)
                found[heading if name in found else name] = filled_levels(self._table, at, meaning)
        return found

    @cached_property
    def label_names(self) -> dict[str, str]:
        """By heading, the label that each column may give, if it is constant within a unit."""
        found = {}
        for at, meaning in self._circumstances.items():
            heading = self._table.names[at]
            if meaning.holds in LABEL_NAMES:
                found[heading] = LABEL_NAMES[meaning.holds]
            elif key(heading) in ("serial", "serialnumber", "serialno", "sn"):
                found[heading] = "serial_number"
            elif self.meanings[at].holds == OTHER:
                found[heading] = heading
        return found

    @cached_property
    def _circumstances(self) -> dict[int, Meaning]:
        """A lot or a temperature that is part of the capacitors' names is still what it is."""
        names = holding(self.meanings, NAME)
        return self.meanings | {at: circumstance_in(self._table, at) for at in names}


def counts_repeats(table: Table) -> bool:
    """Whether a column such as `Repeat` or `Trial` numbers the readings at one age."""
    return any(COUNTS_REPEATS.intersection(words(name)) for name in table.names)


def filled_levels(table: Table, at: int, meaning: Meaning) -> Floats:
    """As `levels_in`, where a level that is written once holds for the rows below."""
    texts = [as_text(cell) for cell in table.cells(at)]
    by_text = dict(zip(texts, levels_in(table, at, meaning).tolist(), strict=True))
    return np.array([by_text[text] for text in filled_down(texts)])


def at_the_rows_frequency(
    values: dict[int, Meaning], table: Table, meanings: Mapping[int, Meaning]
) -> dict[int, Meaning]:
    """A meter's log gives its test frequency in a column."""
    for at in holding(meanings, TEST_FREQUENCY):
        hertz = filled_levels(table, at, meanings[at])
        is_one = (hertz == hertz[0]).all() or meanings[at].form == AS_AT_FIRST
        if is_one and meanings[at].unit and np.isfinite(hertz[0]):
            stated = Meaning(conditions=(("frequency_hz", float(hertz[0])),))
            return {column: meaning.under(stated) for column, meaning in values.items()}
    return values


def rows_unlike_the_first(table: Table, at: int, meaning: Meaning, labels: Labels) -> list[int]:
    """The rows that were measured under another condition than their capacitor's earliest."""
    levels = filled_levels(table, at, meaning).tolist()
    first: dict[tuple[str, Meaning], float] = {}
    unlike = []
    for row in sorted(range(len(table)), key=labels.age_h):
        if np.isfinite(levels[row]):
            change = levels[row] - first.setdefault(labels.key(row), levels[row])
            if abs(change) >= SAME_WITHIN[meaning.holds]:
                unlike.append(row)
    return sorted(unlike)


def rows_read_otherwise(table: Table, meanings: Mapping[int, Meaning], labels: Labels) -> set[int]:
    """Those whose values are left out, since the layout keeps to the first measuring condition."""
    rows: set[int] = set()
    for at in holding(meanings, *SAME_WITHIN):
        if meanings[at].form == AS_AT_FIRST:
            for row in rows_unlike_the_first(table, at, meanings[at], labels):
                table.account.leave(f"read at another {table.label(at)!r}", str(table.place(row)))
                rows.add(row)
    return rows


def _spelt_alike(cells: list[Cell]) -> list[Cell]:
    """`ALPHA` and `Alpha.` are one maker, and get the spelling that most rows have."""
    usual: dict[str, Cell] = {}
    spellings = {}
    for cell, _ in Counter(cells).most_common():
        plain = unicodedata.normalize("NFKC", as_text(cell)).casefold().rstrip(".")
        spellings[cell] = usual.setdefault(" ".join(plain.split()), cell)
    return [spellings[cell] for cell in cells]


def _side_cells(table: Table, at: int) -> list[Cell]:
    distinct, cells = table.distinct(at)
    as_read: dict[str, Cell] = {}
    with suppress(InputError):
        read = distinct.measures(at)
        if len(set(read.suffixes.values())) < 2:
            numbers = zip(map(as_text, cells), read.numbers.tolist(), strict=True)
            as_read = {text: number for text, number in numbers if not np.isnan(number)}
    return [as_read.get(text, text) for text in filled_down(list(map(as_text, table.cells(at))))]
