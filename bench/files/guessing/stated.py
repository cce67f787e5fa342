"""What the user has settled, by a layout or by answers. A guess looks here first.

An answer is `PLACE=MEANING`, and a later one beats an earlier:

    Freq (Hz)=ignored                   a column by its heading, or `column 3`
    line 4, column 3=age in days x10    that column, in the table whose header is at line 4
    line 9=ignored                      a row; in a workbook `sheet 'A', row 9`
    mark *=survived                     a word in a cell, or a sign beside a number
    header=3,4   kind=lives   dates=dmy
"""

import ast
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from bench.errors import InputError, suggest
from bench.files.finding.header import header_at
from bench.files.grids.grid import Grid, filled
from bench.files.layout import MARK_CHOICES, Column, Layout, Meaning, Place, Row, TableLayout
from bench.files.layout.meanings import IGNORED, OTHER, SUMMARY, TITLE, VALUES
from bench.files.layout.tables import KINDS, SETTINGS, folded
from bench.files.notation.headings import matching
from bench.files.notation.numbers import as_text
from bench.files.options import ReadOptions

_SHEET = r"""(?:sheet (?P<sheet>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"), )?"""
_PLACE = re.compile(
    rf"(?:{_SHEET}(?:line|row) (?P<line>\d{{1,9}}))?(?:(?:, |^)column (?P<column>\d{{1,5}}))?"
)


@dataclass(frozen=True)
class _ColumnAnswer:
    text: str
    place: Place
    heading: str
    meaning: Meaning


def column_answer(table: TableLayout, number: int, meaning: Meaning) -> str:
    """The answer that gives a meaning to one column of one table."""
    return f"{Place(table.sheet, table.header[0])}, column {number}={meaning.text}"


class Stated:
    """The answers and the saved layout, by the places in a file to which they apply."""

    def __init__(self, options: ReadOptions) -> None:
        self.layout = options.layout or Layout("")
        self.kind = self.layout.kind
        self.marks = dict(self.layout.marks)
        self._header: list[int] = []
        self._rows: dict[Place, Meaning] = {}
        self._columns: list[_ColumnAnswer] = []
        self._unused: dict[object, str] = {}  # with the complaint, should they stay so
        self._fits = not any(map(_settled_columns, self.layout.tables))
        for answer in options.answers:
            try:
                self._take(answer)
            except InputError as error:
                raise InputError(f"--answer {answer[:80]!r}: {error}") from error
        for meaning in self.marks.values():
            _check_among(meaning, [choice.key for choice in MARK_CHOICES], "a mark")

    def saved_columns(self, place: Place, headings: Sequence[str]) -> dict[int, Meaning]:
        """By index, what the layout settles of the table whose header is at `place`."""
        fitting = [
            (table, found)
            for table in self.layout.tables
            if (found := _matched(_settled_columns(table), headings))
        ]
        self._fits |= bool(fitting)
        here = [each for each in fitting if place == _place_of(each[0])]
        on_the_sheet = [each for each in fitting if each[0].sheet == place.sheet]
        nearest = here or on_the_sheet or fitting
        meanings: dict[int, Meaning] = {}
        for table, found in nearest:
            if _place_of(table) == _place_of(nearest[0][0]):  # several may stand side by side
                meanings |= found
        return meanings

    def answered_columns(self, place: Place, headings: Sequence[str]) -> dict[int, Meaning]:
        """The same by the answers."""
        meanings = {}
        for answer in self._columns:
            if answer.place.line not in (None, place.line):
                continue
            if answer.place.sheet not in (None, place.sheet):
                continue
            named = matching(headings, answer.heading) if answer.heading else []
            for at, heading in enumerate(headings):
                if heading in named or at + 1 == answer.place.column:
                    meanings[at] = answer.meaning
                    self._unused.pop(answer, None)
        return meanings

    def columns(self, place: Place, headings: Sequence[str]) -> dict[int, Meaning]:
        """By index, all that is settled of that table's columns."""
        return self.saved_columns(place, headings) | self.answered_columns(place, headings)

    def rows(self, grid: Grid) -> dict[int, Meaning]:
        """By index, the rows that are said to be values, a title, or ignored."""
        meanings = self._saved_rows(grid)
        by_line = {line: index for index, line in enumerate(grid.lines)} if self._rows else {}
        for place, meaning in self._rows.items():
            if place.sheet in (None, grid.sheet) and place.line in by_line:
                meanings[by_line[place.line]] = meaning
                self._unused.pop(place, None)
        return meanings

    def header(self, grid: Grid) -> list[int]:
        """The indexes of the rows that are said to be the header, if any are."""
        if self._header:
            if missing := [line for line in self._header if line not in grid.lines]:
                raise grid.error(None, f"line {missing[0]} is empty, so it is no header")
            return [grid.lines.index(line) for line in self._header]
        own = [table for table in self.layout.tables if table.sheet == grid.sheet]
        if len(own) != 1 or not own[0].header or not set(own[0].header) <= set(grid.lines):
            return []
        # In another file the header may stand elsewhere, and is then found as usual.
        rows = sorted(grid.lines.index(line) for line in set(own[0].header))
        names = header_at(grid.rows, rows).names
        columns = [each for each in own[0].columns if each.heading and each.at < len(names)]
        return rows if not own[0].columns or _matched(columns, names) else []

    def title(self, sheet: str | None, title: Row) -> Row:
        """The layout's word on a title that stands where it did, and reads as it did."""
        for table in self.layout.tables:
            for saved in table.titles if table.sheet == sheet else ():
                if title.text and (saved.line, saved.text) == (title.line, title.text):
                    return saved
        return title

    def check_all_used(self, path: object) -> None:
        """What fits nothing in the file was meant for another, or is misspelt."""
        for complaint in self._unused.values():
            raise InputError(f"{path}: {complaint}")
        if not self._fits:
            wanted = ", ".join(repr(c.heading) for c in self.layout.tables[0].columns[:8])
            raise InputError(f"{path}: has no table with the layout's headings: {wanted}")

    def _take(self, answer: str) -> None:
        where, equals, said = (part.strip() for part in answer.rpartition("="))
        if answer.partition("=")[0] in SETTINGS:  # which `ReadOptions` has taken
            return
        if not (where and equals and said):
            raise InputError("expected PLACE=MEANING, such as 'Freq (Hz)=ignored'")
        if where == "kind":
            self.kind = _check_among(said, KINDS, "kind")
        elif where == "header":
            if not re.fullmatch(r"\d{1,9}(?:, ?\d{1,9}){0,3}", said):
                raise InputError("expected the numbers of up to four lines, such as 3,4")
            self._header = sorted(set(map(int, said.split(","))))
        elif where.startswith("mark "):
            self.marks[where.removeprefix("mark ")] = said
        else:
            self._take_place(answer, where, Meaning.from_text(said))

    def _take_place(self, answer: str, where: str, meaning: Meaning) -> None:
        if meaning.holds in (OTHER, SUMMARY):  # which would be guessed anew
            meaning = Meaning(IGNORED)
        place = _place_in(where)
        if place.line and not place.column:
            _check_among(meaning.holds, (VALUES, IGNORED, TITLE), "a row")
            self._rows.pop(place, None)
            self._rows[place] = meaning
            self._unused[place] = f"{place} is empty, so the answer {answer!r} is about nothing"
        else:
            column = _ColumnAnswer(answer, place, "" if place.column else where, meaning)
            self._columns.append(column)
            self._unused[column] = f"no column fits the answer {answer!r}"

    def _saved_rows(self, grid: Grid) -> dict[int, Meaning]:
        """A row is known by its text. `Beta, 4.5` is known by its label too, but not `C3, 9`."""
        saved = [
            row
            for table in self.layout.tables
            for row in table.rows
            if row.meaning.holds in (VALUES, IGNORED)
        ]
        if not saved:
            return {}
        texts = [grid.text(index) for index in range(len(grid.rows))]
        labels = [as_text(filled(row)[0]) for row in grid.rows]
        counts = Counter(labels)
        found = {}
        for row in saved:
            if (index := _index_of(row, grid, texts, labels, counts)) is not None:
                found[index] = row.meaning
        return found


def _index_of(
    row: Row, grid: Grid, texts: list[str], labels: list[str], counts: Counter[str]
) -> int | None:
    if row.line in grid.lines and row.text in ("", texts[grid.lines.index(row.line)]):
        return grid.lines.index(row.line)
    if texts.count(row.text) == 1 and not row.text[:1].isdigit():
        return texts.index(row.text)
    label = re.sub(r"(?: [-+]?\d\S*)+$", "", row.text)
    is_own_label = counts[label] == 1 and len(label) > 2 and not re.search(r"\d", label)
    return labels.index(label) if is_own_label else None


def _place_in(where: str) -> Place:
    match = _PLACE.fullmatch(where)
    if match is None:
        return Place()
    try:
        sheet = ast.literal_eval(match["sheet"]) if match["sheet"] else None
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{match['sheet']} is not a sheet's name in quotes") from error
    line, column = (int(match[part]) if match[part] else None for part in ("line", "column"))
    return Place(sheet, line, column)


def _place_of(table: TableLayout) -> Place:
    return Place(table.sheet, table.header[0] if table.header else None)


def _settled_columns(table: TableLayout) -> list[Column]:
    return [c for c in table.columns if c.is_settled and c.meaning.holds not in (OTHER, SUMMARY)]


def _matched(columns: Sequence[Column], headings: Sequence[str]) -> dict[int, Meaning]:
    """Each column's meaning by its index among these headings; nothing unless all are there."""
    own = [folded(heading) for heading in headings]
    found = {}
    for column in columns:
        wanted = folded(column.heading)
        is_in_place = 0 <= column.at < len(own) and wanted in ("", own[column.at])
        if is_in_place:
            found[column.at] = column.meaning
        elif wanted and own.count(wanted) == 1:
            found[own.index(wanted)] = column.meaning
        elif column.meaning.holds != IGNORED:
            return {}
    return found


def _check_among(word: str, known: Sequence[str], what: str) -> str:
    if word not in known:
        raise InputError(f"{what} cannot be {word[:40]!r}. {suggest(word, known)}")
    return word
