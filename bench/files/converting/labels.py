"""Which capacitor, age and quantity each row of an aging table is of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from bench.files.applying.table import Table
from bench.files.converting.ages import read_times
from bench.files.layout.meanings import (
    AGE,
    NAME,
    OTHER,
    PLAIN,
    QUANTITY_NAME,
    TIME_OF_DAY,
    WITH_QUANTITY,
    Meaning,
    first_holding,
    holding,
)
from bench.files.limits import MOST_AGING_H
from bench.files.notation.cells import filled_down
from bench.files.notation.lexicon import lexicon_of
from bench.files.notation.numbers import Floats


@dataclass(frozen=True)
class Labels:
    """Each row's capacitor, age and quantity. The first two are None where no column gives them."""

    names: list[str] | None
    hours: Floats | None
    dated: bool
    """Whether the hours count from some day long ago, not from the start of the test."""
    quantities: list[Meaning]

    def key(self, row: int) -> tuple[str, Meaning]:
        """Equal for the rows of one capacitor and quantity."""
        return self.names[row] if self.names else "", self.quantities[row]

    def age_h(self, row: int) -> float:
        return 0.0 if self.hours is None else float(self.hours[row])


def label_rows(table: Table, meanings: Mapping[int, Meaning]) -> Labels:
    """Reads the columns of names, ages and quantities."""
    names, quantities = _names_and_quantities(table, meanings)
    time = first_holding(meanings, AGE)
    if time is None:
        return Labels(names, None, False, quantities)
    times = read_times(table, time, meanings[time], first_holding(meanings, TIME_OF_DAY))
    hours = _filled_hours(np.round(times.hours, 9), names, quantities)
    if (wrong := np.flatnonzero((hours < 0) | (hours > MOST_AGING_H))).size:
        raise table.error(int(wrong[0]), f"the aging time must be 0 to {MOST_AGING_H:,.0f} hours")
    return Labels(names, hours, times.dated, quantities)


def names_in(table: Table, columns: Sequence[int]) -> list[str]:
    """Each row's name, to which several columns may contribute. It is empty if one of them is."""
    parts = [filled_down(_unmarked(table, table.texts(at))) for at in columns]
    rows = list(zip(*parts, strict=True))
    names = {each: " ".join(" ".join(each).split()) if all(each) else "" for each in set(rows)}
    return [names[each] for each in rows]


def quantities_in(table: Table, at: int) -> list[Meaning]:
    """Each row's quantity. One that is not read keeps its text as `capacitor`, for the account."""
    lexicon = lexicon_of(table.options)
    texts = filled_down(table.texts(at))
    meanings = {}
    for text in set(texts):
        meaning = replace(lexicon.meaning(text), capacitor="")
        meanings[text] = meaning if meaning.holds else Meaning(OTHER, capacitor=text)
    return [meanings[text] for text in texts]


def _unmarked(table: Table, names: list[str]) -> list[str]:
    """`C1*` is C1, once the mark has been said to change nothing."""
    known = set(names)
    for mark in (mark for mark, means in table.marks.items() if means == PLAIN):
        names = [_without(mark, name, known) for name in names]
    return names


def _without(mark: str, name: str, known: set[str]) -> str:
    bare = name.removeprefix(mark).lstrip()
    return (bare if bare in known else name).removesuffix(mark).rstrip()


def _names_and_quantities(
    table: Table, meanings: Mapping[int, Meaning]
) -> tuple[list[str] | None, list[Meaning]]:
    columns = holding(meanings, NAME)
    names = names_in(table, columns) if columns else None
    if (quantity_column := first_holding(meanings, QUANTITY_NAME)) is not None:
        return names, quantities_in(table, quantity_column)
    if names and meanings[columns[-1]].form == WITH_QUANTITY:
        both = [lexicon_of(table.options).meaning(name, False) for name in names]
        return [each.capacitor for each in both], [replace(each, capacitor="") for each in both]
    return names, [Meaning()] * len(table)


def _filled_hours(hours: Floats, names: list[str] | None, quantities: Sequence[Meaning]) -> Floats:
    if not np.isnan(hours).any():
        return hours
    texts = filled_down(["" if np.isnan(each) else repr(each) for each in hours.tolist()])
    rows = zip(texts, names or [""] * len(texts), quantities, strict=True)
    groups = (list(own) for _, own in groupby(rows, lambda row: row[0]))
    if any(len(set(own)) < len(own) for own in groups):  # a unit would be read twice at one age
        return hours
    return np.array([float(text or "nan") for text in texts])
