"""A user's own sheet as part of a form: each column's meaning stands above it, to be corrected.

A page calls `sheet_answers.said_in` for each uploaded table, has `uploaded.sheets` lay it out in
another process, and shows `SheetView.of` that with the macro `sheet` of `imports/sheet.html`.
"""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Self
from urllib.parse import quote

from bench.files.layout import meanings
from bench.files.layout.choices import MARK_CHOICES, Choice
from bench.files.layout.meanings import Meaning
from bench.files.layout.questions import Place, Question
from bench.files.layout.stored import layout_text
from bench.files.layout.tables import Column, TableLayout, folded
from bench.importing.uploaded.sheets import MOST_COLUMNS_SHOWN, Sheet
from bench.settings.unit_details import describe_level
from bench.views.imports.sheet_answers import UNUSED, age_text, prefix_of

_KIND_WORDS = {
    "aging": "Readings against aging time",
    "lives": "Lives or read-outs of failures",
    "spectra": "Impedance against frequency",
    "capture": "Voltages against time",
}

_MOST_TABLES = 4
_MOST_TITLES = 8
_FIRST_ROWS = 8
_LAST_ROWS = 1
_SHORT_TABLE = 18  # rows, all of which are shown
_MOST_ROWS = 30
_MOST_BLANK_LINES = 5
_ROW_WORDS = {
    meanings.VALUES: "Values",
    meanings.HEADER: "Headings",
    meanings.IGNORED: "Ignored",
    meanings.TITLE: "Title",
    meanings.SUMMARY: "Summary",
    meanings.REMARK: "Remark",
    meanings.CUT_SHORT: "Cut short",
    meanings.OTHER: "Not used",
}
_ROW_CHOICES = (meanings.VALUES, meanings.HEADER, meanings.IGNORED)


@dataclass(frozen=True)
class ColumnView:
    """The fields above one column."""

    name: str
    column: Column
    place: str
    choices: Sequence[Choice]
    names_its_readings: bool
    """Whether the rows leave it to the columns to say whose readings they are, or of what age."""

    @property
    def meaning(self) -> Meaning:
        return self.column.meaning

    @property
    def letter(self) -> str:
        """The column's name in a spreadsheet: A, B, ... AA."""
        letters = ""
        number = self.column.number
        while number:
            number, last = divmod(number - 1, 26)
            letters = chr(ord("A") + last) + letters
        return letters

    @property
    def label(self) -> str:
        return f"column {self.letter}, {self.column.heading[:40]}".removesuffix(", ")

    @property
    def choice(self) -> Choice:
        return next(each for each in self.choices if each.key == self.meaning.key)

    @property
    def units(self) -> dict[str, str]:
        """The units on offer, with their labels. The heading's own spelling is among them."""
        own = self.meaning.unit
        usual = self.choice.units
        alike = [each for each in usual if _spelling(each) == _spelling(own)]
        units = {own if each in alike else each: each for each in usual}
        return units if alike else {own: own} | units

    @property
    def age(self) -> str:
        return age_text(self.meaning)

    @property
    def was(self) -> str:
        """The meaning as it is shown, for a hidden field by which a change is told."""
        return json.dumps(self.meaning.to_dict(), ensure_ascii=False)

    @property
    def is_used(self) -> bool:
        return self.meaning.holds not in UNUSED


def _spelling(unit: str) -> str:
    """Fold a unit, so that `uF` equals `µF` and `mOhm` equals `mΩ`, but `mΩ` is not `MΩ`."""
    plain = folded(unit).replace("μ", "u").replace("ω", "ohm").removeprefix("°")
    return "h" if plain == "hours" else plain


@dataclass(frozen=True)
class RowView:
    """One row of the sheet, with the menu that says what it holds."""

    name: str
    line: int
    place: str
    holds: str
    cells: Sequence[str]
    skipped_before: int
    """How many lines above it are not shown."""

    @property
    def is_sentence(self) -> bool:
        """Whether it is a title or a remark in the first cell, which may run over the others."""
        return self.holds not in (meanings.VALUES, meanings.HEADER) and not any(self.cells[1:])

    @property
    def choices(self) -> dict[str, str]:
        keys = dict.fromkeys([*_ROW_CHOICES, self.holds])
        return {key: _ROW_WORDS.get(key, "Title") for key in keys}


@dataclass(frozen=True)
class TableView:
    """The part of one table that is shown."""

    sheet: str | None
    columns: Sequence[ColumnView]
    rows: Sequence[RowView]
    width: int
    unshown_rows: int
    unshown_columns: int
    asked_cells: frozenset[tuple[int | None, int | None]]
    """The line and the column of each question."""
    titles: Sequence[str]
    """What the titles above its rows, and its sheet's name, are taken to say."""


@dataclass(frozen=True)
class SheetView:
    """One uploaded table, ready for the macro."""

    file_name: str
    prefix: str
    sheet: Sheet
    tables: Sequence[TableView]
    questions: Sequence[Question]
    unshown_tables: int

    @classmethod
    def of(cls, sheet: Sheet, file_name: str, in_words: Callable[[str], str] = str) -> Self:
        """Choose what to show. `in_words` rewords a reader's sentence, which may name flags."""
        prefix = prefix_of(file_name)
        tables = _side_by_side_joined(sheet.layout.tables)
        shown = enumerate(_tables_to_show(sheet, tables))
        views = [_table_view(sheet, table, tables, prefix, number) for number, table in shown]
        questions = reworded(sheet.layout.questions, in_words)
        return cls(file_name, prefix, sheet, views, questions, max(len(tables) - len(views), 0))

    @property
    def kinds(self) -> Mapping[str, str]:
        return {kind: _KIND_WORDS[kind] for kind in self.sheet.kinds}

    @property
    def mark_choices(self) -> Mapping[str, str]:
        return {choice.key: choice.label for choice in MARK_CHOICES}

    @property
    def download_name(self) -> str:
        return f"{PurePath(self.file_name).stem}.layout.toml"

    @property
    def download_url(self) -> str:
        """The layout itself, as `--layout` reads it."""
        return f"data:text/plain;charset=utf-8,{quote(layout_text(self.sheet.layout))}"


def reworded(questions: Sequence[Question], in_words: Callable[[str], str]) -> list[Question]:
    return [replace(each, sentence=in_words(each.sentence)) for each in questions]


def _side_by_side_joined(tables: Sequence[TableLayout]) -> list[TableLayout]:
    """Tables under one row of headings are shown as they stand, beside each other."""
    joined: dict[object, TableLayout] = {}
    for table in tables:
        left = joined.setdefault((table.sheet, table.header, table.first_line), table)
        if left is not table:
            whole = replace(left, columns=(*left.columns, *table.columns))
            joined[table.sheet, table.header, table.first_line] = whole
    return list(joined.values())


def _tables_to_show(sheet: Sheet, tables: Sequence[TableLayout]) -> list[TableLayout]:
    """Choose a few tables, those with a question first; or the bare cells if none was found."""
    with_cells = [each for each in tables if any(c.name == each.sheet for c in sheet.cells)]
    if not with_cells:
        return [TableLayout(cells.name, (), 0, 0, ()) for cells in sheet.cells[:1]]
    by_need = sorted(with_cells, key=lambda table: all(c.is_settled for c in table.columns))
    return [table for table in with_cells if table in by_need[:_MOST_TABLES]]


def _table_view(
    sheet: Sheet, table: TableLayout, tables: Sequence[TableLayout], prefix: str, number: int
) -> TableView:
    cells = next(each for each in sheet.cells if each.name == table.sheet)
    own = {line: row for line, row in cells.rows if _belongs(line, table, tables)}
    asked = [each.place for each in sheet.layout.questions if each.place.sheet == table.sheet]
    lines = _lines_to_show(list(own), table, asked)
    width = max((len(own[line]) for line in lines), default=1)
    shown = [each for each in table.columns if each.number <= width]
    start = f"{prefix}.column.{number}"
    rows = []
    before = lines[0] - 1 if lines else 0
    for line in lines:
        skipped = line - before - 1 if _is_cut(before, line, own) else 0
        place = str(Place(table.sheet, line))
        name = f"{prefix}.row.{number}.{line}"
        rows.append(RowView(name, line, place, _row_holds(line, table), own[line], skipped))
        before = line
    is_alone = len(tables) == 1
    titles = (_title_words(title.meaning) for title in table.titles[:_MOST_TITLES])
    return TableView(
        sheet=table.sheet,
        columns=[_column_view(sheet, table, each, start, is_alone=is_alone) for each in shown],
        rows=rows,
        width=width,
        unshown_rows=max(table.last_line - before, 0),
        unshown_columns=sum(each.number > MOST_COLUMNS_SHOWN for each in table.columns),
        asked_cells=frozenset((place.line, place.column) for place in asked),
        titles=[words for words in titles if words],
    )


def _title_words(meaning: Meaning) -> str:
    quantity = meaning.text.removeprefix("value").strip().replace("esr", "ESR")
    conditions = (
        f"{name} {level}" if isinstance(level, str) else describe_level(name, level)
        for name, level in meaning.conditions
    )
    return ", ".join(each for each in (quantity, *conditions) if each)


def _is_cut(before: int, line: int, known: Collection[int]) -> bool:
    """Whether rows are left out between two that are shown. A few blank lines do not count."""
    return line - before > _MOST_BLANK_LINES or any(n in known for n in range(before + 1, line))


def _belongs(line: int, table: TableLayout, tables: Sequence[TableLayout]) -> bool:
    """A line between two tables goes with the lower one, whose title it may be."""
    others = [each for each in tables if each.sheet == table.sheet and each is not table]
    above = [each.last_line for each in others if each.last_line < table.first_line]
    is_last = not any(each.first_line > table.last_line for each in others)
    return line > max(above, default=0) and (is_last or line <= table.last_line)


def _lines_to_show(lines: Sequence[int], table: TableLayout, asked: Sequence[Place]) -> list[int]:
    """Choose all of a short table, and of a long one its ends and what is special or asked."""
    if len(lines) <= _SHORT_TABLE:
        return list(lines)
    values = [line for line in lines if line >= table.first_line]
    wanted = [
        *table.header,
        *(place.line for place in asked),
        *values[:_FIRST_ROWS],
        *values[-_LAST_ROWS:],
        *(row.line for row in table.rows),
        *(line for line in lines if line < table.first_line),
    ]
    known = set(lines)
    return sorted([line for line in dict.fromkeys(wanted) if line in known][:_MOST_ROWS])


def _row_holds(line: int, table: TableLayout) -> str:
    if line in table.header:
        return meanings.HEADER
    for row in table.rows:
        if row.line == line:
            return row.meaning.holds if row.meaning.holds in _ROW_WORDS else meanings.TITLE
    if table.first_line <= line <= table.last_line:
        return meanings.VALUES
    return meanings.TITLE if line < table.first_line and table.titles else meanings.OTHER


def _column_view(
    sheet: Sheet, table: TableLayout, column: Column, start: str, *, is_alone: bool
) -> ColumnView:
    choices = list(sheet.choices)
    if all(each.key != column.meaning.key for each in choices):
        key = column.meaning.key
        choices.append(Choice(key, key.replace("_", " ").capitalize(), is_reading=True))
    place = f"column {column.number}"
    if table.header and not is_alone:
        place = f"{Place(table.sheet, table.header[0])}, {place}"
    is_long = {meanings.NAME, meanings.AGE} <= {each.meaning.holds for each in table.columns}
    is_wide = sheet.layout.kind == "aging" and not is_long
    return ColumnView(f"{start}.{column.number}", column, place, choices, is_wide)
