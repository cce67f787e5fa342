"""A capture's columns as numbers, each in the unit that its meaning names."""

from functools import partial

from bench.files.applying.table import Table
from bench.files.layout.meanings import CHANNEL, COUNTER, TIME, Meaning, Meanings, holding
from bench.files.notation.captures import is_stamp, seconds_in
from bench.files.notation.numbers import Floats
from bench.files.notation.units import PREFIXES, scale_of


def numeric_columns(table: Table, meanings: Meanings) -> list[int]:
    """The channels, and the columns that they are recorded against unless those are clocks."""
    used = holding(meanings, CHANNEL, TIME, COUNTER)
    return sorted(at for at in used if not is_stamp(table.cell(0, at)))


def samples_in(table: Table, at: int, meaning: Meaning) -> Floats:
    """NaN stands for a cell that is blank or out of range."""
    return table.converted(at, table.measures(at), meaning.factor, partial(size_beside, meaning))


def size_beside(meaning: Meaning, typed: str) -> float | None:
    """The unit that is typed in a cell, in that of its column. A prefix alone will do: 12m."""
    if typed == meaning.unit:
        return 1.0
    if meaning.holds != CHANNEL:
        sizes = [(seconds_in(typed) or PREFIXES.get(typed), seconds_in(meaning.unit or "s"))]
    else:
        sizes = [
            (scale_of(typed, base) or PREFIXES.get(typed), scale_of(meaning.unit or "V", base))
            for base in ("V", "A")
        ]
    return next((own / columns for own, columns in sizes if own and columns), None)
