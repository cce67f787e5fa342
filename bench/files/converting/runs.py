"""Gives every cell of an aging table's values its capacitor, age and quantity.

Each of the three comes from the nearest place that says: the cell, its row, its column, the title
above it, and last the file's own label.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from bench.errors import InputError
from bench.files.applying.table import Table
from bench.files.converting.conditions import Sides, at_the_rows_frequency, rows_read_otherwise
from bench.files.converting.labels import Labels, label_rows
from bench.files.converting.values import ColumnValues, read_values, reading_columns
from bench.files.layout import Layout, TableLayout
from bench.files.layout.meanings import OTHER, STATUS, Meaning
from bench.files.layout.questions import Place
from bench.files.limits import MOST_READINGS, MOST_UNITS
from bench.files.notation.lexicon import how_to_head, lexicon_of
from bench.files.notation.numbers import Cell, Floats, as_text

UNDATED = "having no age"
OF_AGING = ("temperature_c", "voltage_v", "lot")
"""The conditions under which a capacitor aged, as against those under which it was measured."""


@dataclass(frozen=True, eq=False)
class Section:
    """The rows under one title."""

    table: Table
    rows: range
    title: Meaning
    labels: Labels
    sides: Sides

    @property
    def place(self) -> Place:
        return self.table.place(self.rows[0])


@dataclass(frozen=True, eq=False)
class Segment:
    """The cells of one column, within one section, that hold one quantity."""

    section: Section
    at: int
    meaning: Meaning
    """It names no capacitor. Its age is 0 for an initial value beside the readings, else None."""
    dated: bool
    marks: Mapping[int, str]  # by row
    typed: frozenset[int]  # the rows whose cell carries its own unit

    @property
    def label(self) -> str:
        return self.section.table.label(self.at)


class Point(NamedTuple):
    """One cell's value, which is NaN if it holds none."""

    aging_h: float
    row: int
    value: float
    segment: Segment
    is_worked_out: bool = False
    """The value stands in no cell, but follows from others."""

    @property
    def table(self) -> Table:
        return self.segment.section.table

    @property
    def mark(self) -> str:
        return self.segment.marks.get(self.row, "")

    @property
    def cell(self) -> str:
        return as_text(self.table.cell(self.row, self.segment.at))

    def error(self, cause: str) -> InputError:
        return self.table.error(self.row, cause)

    def note(self, doubt: str) -> None:
        self.table.note(doubt, self.row)


@dataclass(eq=False)
class Run:
    """One capacitor's values of one meaning, from one section, in order of age."""

    section: Section
    meaning: Meaning
    points: list[Point] = field(default_factory=list)
    kind: str = ""

    @property
    def conditions(self) -> dict[str, Cell]:
        """Those of its aging, not of its measurement."""
        stated = (*self.section.title.conditions, *self.meaning.conditions)
        return {name: value for name, value in stated if name in OF_AGING}


Units = dict[str, list[Run]]


def read_runs(
    tables: Sequence[Table], layout: Layout, unit: str | None = None, aging_h: float | None = None
) -> Units:
    """Each capacitor's runs, in the file's order. `unit` and `aging_h` serve a table with none."""
    columns: list[tuple[Section, ColumnValues]] = []
    for table, own in zip(tables, layout.tables, strict=True):
        columns += _columns_by_section(table, own, aging_h)
    _check_size(columns)
    # A file with one capacitor's readings is called after the file, whatever its title.
    by_title = len({section for section, _ in columns}) > 1 or (
        tables[0].options.sheet and not unit
    )
    found = _Sorter()
    for section, column in columns:
        titled = section.title.capacitor if by_title else ""
        name = column.meaning.capacitor or titled or unit or section.table.path.stem
        for points in _points_by_quantity(section, column):
            found.add(points, section.labels.names, name)
    return found.units()


def level_of(run: Run) -> float:
    """The usual size of its values, or NaN."""
    sizes = [abs(point.value) for point in run.points if abs(point.value) > 0]
    return float(np.median(sizes)) if sizes else math.nan


def _columns_by_section(
    table: Table, own: TableLayout, aging_h: float | None
) -> Iterator[tuple[Section, ColumnValues]]:
    meanings = reading_columns(table, own.meanings)
    if not meanings or not len(table):
        return
    labels = label_rows(table, own.meanings)
    sides = Sides(table, own.meanings)
    meanings = at_the_rows_frequency(meanings, table, own.meanings)
    skipped = rows_read_otherwise(table, own.meanings, labels)
    columns = [
        read_values(table, at, meaning, own.meanings, labels, skipped)
        for at, meaning in meanings.items()
    ]
    rows = range(len(table))
    starts = [
        bisect_left(rows, title.line, key=lambda row: table.line(row)) for title in own.titles
    ]
    for title, (start, end) in zip(own.titles, pairwise([*starts, len(table)]), strict=True):
        meaning = title.meaning.under(Meaning(age_h=aging_h))
        section = Section(table, range(start, end), meaning, labels, sides)
        yield from ((section, column) for column in columns if section.rows)


def _points_by_quantity(section: Section, column: ColumnValues) -> Iterator[list[Point]]:
    """A column holds one quantity, unless each row names its own."""
    by_quantity: dict[Meaning, list[int]] = {}
    for of_row, alike in groupby(section.rows, section.labels.quantities.__getitem__):
        by_quantity.setdefault(of_row, []).extend(alike)
    for of_row, rows in by_quantity.items():
        meaning = column.meaning if column.meaning.holds == STATUS else of_row.under(column.meaning)
        meaning = meaning.under(_of_the_values(section.title))
        if meaning.holds == OTHER:
            which = repr(of_row.capacitor) if of_row.capacitor else f"from {section.place}"
            section.table.account.leave("a quantity that is not read", f"the rows {which}")
        elif points := _points(section, column, rows, meaning):
            yield points


def _of_the_values(title: Meaning) -> Meaning:
    measured_at = tuple(each for each in title.conditions if each[0] not in OF_AGING)
    return replace(title, capacitor="", age_h=None, conditions=measured_at)


def _points(
    section: Section, column: ColumnValues, rows: list[int], meaning: Meaning
) -> list[Point]:
    labels = section.labels
    hours = _ages(section, rows, meaning)
    if hours is None:
        section.table.account.leave(UNDATED, f"column {section.table.label(column.at)!r}")
        return []
    dated = labels.dated if meaning.age_h is None else column.is_dated
    is_initial = meaning.age_h == 0 and (labels.hours is not None or column.meaning.age_h is None)
    values, typed, meaning = column.in_one_unit(rows, meaning)
    if meaning.is_cataloged and _leave_if_faulty(section, meaning):
        return []
    meaning = replace(meaning, capacitor="", age_h=0.0 if is_initial else None)
    segment = Segment(section, column.at, meaning, dated, column.marks, typed)
    cells = zip(hours.tolist(), rows, values.tolist(), strict=True)
    return [Point(age_h, row, value, segment) for age_h, row, value in cells]


def _ages(section: Section, rows: list[int], meaning: Meaning) -> Floats | None:
    """A status needs none, since it then tells how the capacitor ended."""
    if meaning.age_h is not None:
        return np.full(len(rows), meaning.age_h)
    if section.labels.hours is not None:
        return section.labels.hours[rows]
    if section.title.age_h is not None:
        return np.full(len(rows), section.title.age_h)
    return np.full(len(rows), np.nan) if meaning.holds == STATUS else None


def _leave_if_faulty(section: Section, meaning: Meaning) -> bool:
    """Whether the values of a cataloged quantity are left out. Each reason is noted once."""
    table = section.table
    lexicon = lexicon_of(table.options)
    fault = lexicon.fault_of(meaning)
    if not fault:
        return False
    quantity = lexicon.quantities[meaning.holds]
    reason = f"{quantity.label} that is {fault}"
    if reason not in table.account.left_out:
        table.note(f"left out {reason}. {how_to_head(quantity)}", section.rows[0])
    table.account.leave(reason, f"the rows from {section.place}")
    return True


def _check_size(columns: list[tuple[Section, ColumnValues]]) -> None:
    cells: dict[str, int] = {}
    for section, column in columns:
        quantity = column.meaning.holds or section.title.holds or "capacitance"
        per_reading = len(set(section.labels.quantities[:100]))
        cells[quantity] = cells.get(quantity, 0) + len(section.rows) // per_reading
        if cells[quantity] > MOST_READINGS:
            cause = f"has more than the limit of {MOST_READINGS:,} readings"
            raise section.table.error(None, cause)


class _Sorter:
    """Sorts points into runs. Names that differ only in case are one capacitor's."""

    def __init__(self) -> None:
        self._runs: dict[tuple[str, Section, Meaning], Run] = {}
        self._spellings: dict[str, str] = {}

    def add(self, points: list[Point], names: list[str] | None, only_name: str) -> None:
        """The points are of one segment. `only_name` serves where the rows have no `names`."""
        segment = points[0].segment
        needs_age = segment.meaning.holds != STATUS
        runs: dict[str, Run] = {}
        for point in points:
            name = names[point.row] if names else only_name
            if not name or (needs_age and math.isnan(point.aging_h)):
                _check_is_empty(point)
                continue
            if name not in runs:
                runs[name] = self._run_of(name, segment)
            runs[name].points.append(point)

    def units(self) -> Units:
        found: Units = {}
        for (name, _, _), run in self._runs.items():
            run.points.sort(key=lambda point: point[:2])
            found.setdefault(name, []).append(run)
        return found

    def _run_of(self, name: str, segment: Segment) -> Run:
        name = self._spellings.setdefault(name.casefold(), name)
        if len(self._spellings) > MOST_UNITS:
            cause = f"has more than the limit of {MOST_UNITS:,} units"
            raise segment.section.table.error(None, cause)
        key = (name, segment.section, segment.meaning)
        return self._runs.setdefault(key, Run(segment.section, segment.meaning))


def _check_is_empty(point: Point) -> None:
    if not math.isnan(point.value):
        lacks = "no aging time" if math.isnan(point.aging_h) else "does not name its capacitor"
        ignore = point.table.place(point.row).answer("The row holds no reading", "ignored")
        raise point.table.unexplained(point.row, f"has a value but {lacks}.", [ignore])
