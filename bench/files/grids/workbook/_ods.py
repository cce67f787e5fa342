"""OpenDocument spreadsheets, whose rows, columns and cells each say how often they repeat."""

import re
from bisect import bisect_right
from datetime import timedelta

from bench.errors import InputError
from bench.files import limits
from bench.files.grids.workbook._formats import Value, duration_text, shown
from bench.files.grids.workbook._ods_styles import StylesReader
from bench.files.grids.workbook._package import (
    Attributes,
    Package,
    Reader,
    TextCollector,
    without_prefixes,
)
from bench.files.grids.workbook._sheets import Sheet, Workbook

_MANIFEST = "META-INF/manifest.xml"
_CELLS = ("table-cell", "covered-table-cell")
_GAPS = ("s", "tab", "line-break")
_DURATION = re.compile(
    r"-?P(?:(?P<days>\d+)D)?T?(?:(?P<hours>\d+)H)?(?:(?P<minutes>\d+)M)?(?:(?P<seconds>[\d.]+)S)?"
)
_NUMBER_WITH_UNIT = re.compile(r'[-+]?[\d.,]{1,30} ?([^\d\s"]{1,12})')


def read_ods(package: Package, book: Workbook) -> None:
    if _MANIFEST in package and b"encryption-data" in package.unpack(_MANIFEST):
        raise InputError(f"{book.path}: is protected by a password. Save a copy without one.")
    styles = StylesReader(book.path)
    if "styles.xml" in package:
        package.parse(package.unpack("styles.xml"), styles)
    package.parse(package.unpack("content.xml"), _ContentReader(book, styles))


class _ContentReader(Reader):
    """Hands each element on: to the reader of its sheet, or before any sheet to the styles."""

    def __init__(self, book: Workbook, styles: StylesReader) -> None:
        self._book = book
        self._styles = styles
        self._reader: Reader = styles
        self._open_tables = 0  # a drawing on a sheet may hold a table too

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "table":
            self._open_tables += 1
        if name == "table" and self._open_tables == 1:
            table = without_prefixes(attributes)
            is_hidden = table.get("style-name") in self._styles.hidden_sheet_styles
            sheet = self._book.add_sheet(table.get("name", ""), is_hidden)
            self._reader = _SheetReader(sheet, self._styles) if sheet.is_wanted else Reader()
        elif self._open_tables < 2:
            self._reader.start(name, attributes)

    def text(self, text: str) -> None:
        self._reader.text(text)

    def end(self, name: str) -> None:
        if name == "table":
            self._open_tables -= 1
            if not self._open_tables:
                self._reader = Reader()
        elif self._open_tables < 2:
            self._reader.end(name)


class _SheetReader(Reader):
    def __init__(self, sheet: Sheet, styles: StylesReader) -> None:
        self._sheet = sheet
        self._styles = styles
        self._column_ends = [0]  # of each run of columns that share a style
        self._column_styles = [""]
        self._line = 1
        self._row: Attributes = {}
        self._values: dict[int, Value] = {}
        self._column = 0
        self._cell: Attributes = {}
        self._depth_in_cell = 0
        self._text = TextCollector()

    def start(self, name: str, attributes: Attributes) -> None:
        if self._depth_in_cell:
            self._depth_in_cell += 1
            # Comments and drawings have paragraphs too, but further down.
            if self._depth_in_cell == 2:
                self._text.is_open = name == "p"
            if name == "p" or name in _GAPS:
                self._text.add(" ")
        elif name in _CELLS:
            self._cell = without_prefixes(attributes)
            self._depth_in_cell = 1
        elif name == "table-row":
            self._row = without_prefixes(attributes)
            self._column = 0
        elif name == "table-column":
            self._add_columns(without_prefixes(attributes))

    def text(self, text: str) -> None:
        self._text.add(text)

    def end(self, name: str) -> None:
        if self._depth_in_cell:
            self._depth_in_cell -= 1
            if self._depth_in_cell == 1:
                self._text.is_open = False
            elif self._depth_in_cell == 0:
                self._end_cell(is_covered=name == "covered-table-cell")
        elif name == "table-row":
            self._end_row()

    def _add_columns(self, column: Attributes) -> None:
        first = self._column_ends[-1]
        if first >= limits.MOST_COLUMNS:
            return
        self._column_ends.append(first + _count(column, "columns-repeated"))
        self._column_styles.append(column.get("default-cell-style-name", ""))
        if _is_hidden(column):
            self._sheet.hide_columns(first, self._column_ends[-1] - 1)

    def _end_cell(self, is_covered: bool) -> None:
        """A merged range hides the cells that it covers, whatever they still hold."""
        text = self._text.take().strip()
        first = self._column
        self._column += _count(self._cell, "columns-repeated")
        if is_covered or not (text or "value-type" in self._cell or "formula" in self._cell):
            return
        if (height := _count(self._cell, "rows-spanned")) > 1:
            self._sheet.merge(self._line, self._line + height - 1, first)
        # Each column of a repeated cell may have a number format of its own.
        for at in range(first, min(self._column, first + limits.MOST_COLUMNS + 1)):
            if (value := self._value(at, text)) == "":
                break
            self._values[at] = value
        if len(self._values) > limits.MOST_COLUMNS:  # refuses the row before its end
            self._end_row()

    def _end_row(self) -> None:
        times = _count(self._row, "rows-repeated")
        if self._values:
            self._sheet.add_row(self._line, self._values, _is_hidden(self._row), times)
            self._values = {}
        self._line += times

    def _value(self, at: int, text: str) -> Value:
        cell = self._cell
        kind = cell.get("value-type")
        is_error = text.startswith(("#", "Err:")) and text.strip("#") != ""
        if kind in ("float", "percentage", "currency") and not is_error:
            return shown(float(cell["value"]), self._format_code(at, text))
        if kind == "date":
            return cell["date-value"].replace("T", " ")
        if kind == "time" and (span := _DURATION.fullmatch(cell["time-value"])):
            length = timedelta(**{unit: float(n) for unit, n in span.groupdict("0").items()})
            return duration_text(-length if span[0].startswith("-") else length)
        if kind == "boolean":
            return str(cell.get("boolean-value") == "true")
        if kind is None and not text:  # a formula that no spreadsheet has worked out
            return cell.get("formula", "").removeprefix("of:")
        return text

    def _format_code(self, at: int, text: str) -> str:
        """From the style of the cell, its row or its column; with none, from the text shown."""
        style = self._cell.get("style-name") or self._row.get("default-cell-style-name")
        if style is None and at < self._column_ends[-1]:
            style = self._column_styles[bisect_right(self._column_ends, at)]
        code = self._styles.format_code(style or "")
        if self._cell["value-type"] == "percentage" and "%" not in (code or ""):
            return "0%"
        if code is None and (typed := _NUMBER_WITH_UNIT.fullmatch(text)):
            return f'0"{typed[1]}"'
        return code or ""


def _count(attributes: Attributes, what: str) -> int:
    return max(int(attributes.get(f"number-{what}", "1")[:18]), 1)


def _is_hidden(row_or_column: Attributes) -> bool:
    return row_or_column.get("visibility") in ("collapse", "filter")
