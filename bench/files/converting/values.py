"""The cells of a column as numbers in one unit, or as the defects that they name."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bench.files.applying.table import Table
from bench.files.converting.labels import Labels
from bench.files.layout.meanings import (
    BASES,
    FAILED,
    MEASURING_TEMPERATURE,
    OTHER,
    QUANTITY_NAME,
    REMARK,
    STATUS,
    UNIT_SYMBOL,
    Meaning,
    Meanings,
    holding,
)
from bench.files.notation.cells import DEFECTS, MARKED, defect_in, mark_of
from bench.files.notation.headings import key
from bench.files.notation.lexicon import factor_to, lexicon_of
from bench.files.notation.numbers import Floats, as_text, is_missing
from bench.files.notation.outcomes import BROKEN, NO, WORKING, YES
from bench.files.notation.units import PREFIXES, scale_of
from bench.quantities.catalog import TEMPERATURE

HINT = "hint:"  # before a defect that a remark only mentions
UNKNOWN = "unknown"

_DATES_FROM_H = 24 * 365 * 80  # no test is so long, and a spreadsheet's calendar starts in 1900


@dataclass(frozen=True)
class ColumnValues:
    """One column's cells, by row."""

    table: Table
    at: int
    meaning: Meaning
    numbers: Floats
    suffixes: dict[int, str]
    marks: dict[int, str]

    @property
    def is_dated(self) -> bool:
        """Whether the age in its heading is a date."""
        return (self.meaning.age_h or 0) > _DATES_FROM_H

    def in_one_unit(self, rows: list[int], said: Meaning) -> tuple[Floats, frozenset[int], Meaning]:
        """A cell's own unit beats its heading's. Also gives the rows that have one."""
        typed = {at: self.suffixes[row] for at, row in enumerate(rows) if row in self.suffixes}
        values = self.numbers[rows] * said.factor
        values[list(typed)] /= said.factor
        said = replace(said, factor=1.0)
        if not typed or said.holds == STATUS:
            return values, frozenset(), said
        if set(typed.values()) == {"%"} and said.unit in ("", "%"):
            return values, frozenset(), replace(said, unit="%")
        wanted, size_of = self._common_unit(set(typed.values()), said)
        sizes = np.full(len(rows), np.nan)
        for at, suffix in typed.items():
            prefix = PREFIXES.get(suffix) if wanted.unit in BASES.values() else None
            size = size_of("ohm" if suffix == "R" else suffix) or prefix
            if size is None or wanted.holds == "tan_delta":
                cell = self.table.cell(rows[at], self.at)
                cause = f"{cell!r} is not a number in {wanted.unit or 'no unit'}"
                raise self.table.error(rows[at], f"column {self.table.label(self.at)!r}: {cause}")
            sizes[at] = size
        if (bare := np.isnan(sizes) & np.isfinite(values)).any():
            if said.is_cataloged and not size_of(said.unit):  # it is left out, for want of a unit
                return values, frozenset(), said
            sizes[bare] = size_of(said.unit) or _likeliest(values, sizes, bare)
        return values * sizes, frozenset(rows[at] for at in typed), wanted

    def _common_unit(
        self, typed: set[str], said: Meaning
    ) -> tuple[Meaning, Callable[[str], float | None]]:
        """The meaning in its quantity's own unit, and what gives the size of any other."""
        if said.is_cataloged:
            quantity = lexicon_of(self.table.options).quantities[said.holds]
            return replace(said, unit=quantity.unit), partial(factor_to, quantity)
        shown = (name for name, base in BASES.items() for unit in typed if scale_of(unit, base))
        holds = said.holds or next(shown, "capacitance")
        return replace(said, holds=holds, unit=BASES[holds]), partial(scale_of, base=BASES[holds])


def reading_columns(table: Table, meanings: Mapping[int, Meaning]) -> dict[int, Meaning]:
    """The columns whose cells are part of a reading. There are none unless one has values."""
    found = {at: meaning for at, meaning in meanings.items() if meaning.is_reading}
    if all(meaning.holds == STATUS for meaning in found.values()):
        return {}
    if any(meaning.capacitor for meaning in found.values()):
        return found  # a row's remark or temperature is of no one capacitor
    for at in holding(meanings, REMARK):
        found[at] = Meaning(STATUS, REMARK)  # it may tell of a failure
    for at in holding(meanings, MEASURING_TEMPERATURE):
        if table.names[at] == TEMPERATURE.name and TEMPERATURE.name in table.options.quantities:
            found[at] = Meaning(TEMPERATURE.name, unit=TEMPERATURE.unit)
    return found


def read_values(
    table: Table,
    at: int,
    meaning: Meaning,
    meanings: Mapping[int, Meaning],
    labels: Labels,
    skipped: Collection[int],
) -> ColumnValues:
    """`meanings` are those of all the table's columns. The `skipped` rows give no numbers."""
    rows = range(len(table))
    unread = {*skipped, *(row for row in rows if labels.quantities[row].holds == OTHER)}
    worded = [row for row in rows if STATUS in (meaning.holds, labels.quantities[row].holds)]
    found = table.with_units_from(
        _unit_column(meanings, at), table.measures(at, {*unread, *worded})
    )
    marks = dict(found.marks)
    cells = table.cells(at)
    said = {
        cell: _status(as_text(cell), key(table.names[at])) for cell in {cells[r] for r in worded}
    }
    marks |= {row: said[cells[row]] for row in worded if said[cells[row]]}
    for row, (_, means) in table.marked(at).items():
        marks[row] = MARKED if means == FAILED else ""
    return ColumnValues(table, at, meaning, found.numbers, found.suffixes, marks)


def _unit_column(meanings: Meanings, at: int) -> int | None:
    """A column of units serves that on its left, or all where each row names its quantity."""
    serves_all = bool(holding(meanings, QUANTITY_NAME))
    units = holding(meanings, UNIT_SYMBOL)
    return next((beside for beside in units if serves_all or beside == at + 1), None)


def _likeliest(values: Floats, scales: Floats, bare: np.typing.NDArray[np.bool_]) -> float:
    """For numbers with no unit among those with one: the unit that makes them alike."""
    typed = np.isfinite(scales * values)
    usual = np.median(abs(values * scales)[typed]) if typed.any() else 1.0
    own = np.median(abs(values[bare])) + 1e-300
    choices = sorted({1.0, *scales[np.isfinite(scales)].tolist()})
    return float(min(choices, key=lambda scale: abs(np.log(scale * own) - np.log(usual + 1e-300))))


def _status(text: str, heading: str) -> str:
    word = key(text)
    if is_missing(text) or word in WORKING or word == "normal":
        return ""
    if word in YES | NO and ("fail" in heading) != ("pass" in heading):
        return MARKED if (word in YES) == ("fail" in heading) else ""
    if (mark := MARKED if word in BROKEN else mark_of(text)) in DEFECTS:
        return mark
    return HINT + defect if (defect := defect_in(text)) else UNKNOWN
