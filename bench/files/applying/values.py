"""The cells of a column as numbers in one unit, or as the defects that they name."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from bench.files.applying.labels import Labels, filled_down
from bench.files.applying.table import Table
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
    holding,
)
from bench.files.notation.cells import DEFECTS, MARKED, defect_in, mark_of
from bench.files.notation.headings import key
from bench.files.notation.lexicon import factor_to, lexicon_of
from bench.files.notation.numbers import Floats, as_text, is_missing
from bench.files.notation.outcomes import NO, YES
from bench.files.notation.units import PREFIXES, scale_of
from bench.files.notation.vocabulary import spelt
from bench.quantities.catalog import TEMPERATURE

HINT = "hint:"  # before a defect that a remark only mentions
UNKNOWN = "unknown"

_GOOD = spelt("ok okay pass passed p good fine normal running alive active working io survived s")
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
        if said.is_cataloged:
            return self._in_catalog_unit(values, rows, typed, said)
        return self._in_base_unit(values, rows, typed, said)

    def _in_base_unit(
        self, values: Floats, rows: list[int], typed: dict[int, str], said: Meaning
    ) -> tuple[Floats, frozenset[int], Meaning]:
        suffixes = set(typed.values())
        shown = (name for name, base in BASES.items() for own in suffixes if scale_of(own, base))
        quantity = said.holds or next(shown, "capacitance")
        base = BASES[quantity]
        scales = np.full(len(rows), np.nan)
        for at, suffix in typed.items():
            scale = PREFIXES.get(suffix) or scale_of("ohm" if suffix == "R" else suffix, base)
            if scale is None or base == "%":
                cell = self.table.cell(rows[at], self.at)
                cause = f"column {self.table.label(self.at)!r}: {cell!r} is not a number in {base}"
                raise self.table.error(rows[at], cause)
            scales[at] = scale
        if (bare := np.isnan(scales) & np.isfinite(values)).any():
            scales[bare] = scale_of(said.unit, base) or _likeliest(values, scales, bare)
        own = frozenset(rows[at] for at in typed)
        return values * scales, own, replace(said, holds=quantity, unit=base)

    def _in_catalog_unit(
        self, values: Floats, rows: list[int], typed: dict[int, str], said: Meaning
    ) -> tuple[Floats, frozenset[int], Meaning]:
        """The same for a cataloged quantity, of which a bare number needs the heading's unit."""
        quantity = lexicon_of(self.table.options).quantities[said.holds]
        scales = np.full(len(rows), factor_to(quantity, said.unit) or np.nan)
        for at, suffix in typed.items():
            unit = "ohm" if suffix == "R" else suffix
            scale = factor_to(quantity, unit)
            if scale is None and suffix in PREFIXES and quantity.unit in BASES.values():
                scale = PREFIXES[suffix]
            if scale is None:
                cell = self.table.cell(rows[at], self.at)
                cause = f"{cell!r} is not a number in {quantity.unit or 'no unit'}"
                raise self.table.error(rows[at], f"column {self.table.label(self.at)!r}: {cause}")
            scales[at] = scale
        if (np.isnan(scales) & np.isfinite(values)).any():
            return values, frozenset(), said
        own = frozenset(rows[at] for at in typed)
        return values * scales, own, replace(said, unit=quantity.unit)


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
    found = table.measures(at, {*unread, *worded}, table.explained(at))
    suffixes = _units_beside(table, at, meanings, unread) | found.suffixes
    marks = dict(found.marks)
    cells = table.cells(at)
    said = {
        cell: _status(as_text(cell), key(table.names[at])) for cell in {cells[r] for r in worded}
    }
    marks |= {row: said[cells[row]] for row in worded if said[cells[row]]}
    for row, (_, means) in table.marked(at).items():
        marks[row] = MARKED if means == FAILED else ""
    return ColumnValues(table, at, meaning, found.numbers, suffixes, marks)


def _units_beside(
    table: Table, at: int, meanings: Mapping[int, Meaning], unread: Collection[int]
) -> dict[int, str]:
    """A column of units serves that on its left, or all where each row names its quantity."""
    serves_all = bool(holding(meanings, QUANTITY_NAME))
    found: dict[int, str] = {}
    for beside in holding(meanings, UNIT_SYMBOL):
        if serves_all or beside == at + 1:
            for row, cell in enumerate(filled_down(table.texts(beside))):
                if not is_missing(cell) and row not in unread:
                    found.setdefault(row, cell)
    return found


def _likeliest(values: Floats, scales: Floats, bare: np.typing.NDArray[np.bool_]) -> float:
    """For numbers with no unit among those with one: the unit that makes them alike."""
    typed = np.isfinite(scales * values)
    usual = np.median(abs(values * scales)[typed]) if typed.any() else 1.0
    own = np.median(abs(values[bare])) + 1e-300
    choices = sorted({1.0, *scales[np.isfinite(scales)].tolist()})
    return float(min(choices, key=lambda scale: abs(np.log(scale * own) - np.log(usual + 1e-300))))


def _status(text: str, heading: str) -> str:
    word = key(text)
    if is_missing(text) or word in _GOOD:
        return ""
    if word in YES | NO and ("fail" in heading) != ("pass" in heading):
        return MARKED if (word in YES) == ("fail" in heading) else ""
    if (mark := MARKED if word in ("f", "ng", "nok", "bad") else mark_of(text)) in DEFECTS:
        return mark
    return HINT + defect if (defect := defect_in(text)) else UNKNOWN
