"""Excel's .xlsx and .xlsm, as ECMA-376 lays them out.

The workbook part lists the sheets, and its relationships say which part holds each. A cell's text
is mostly an index into the shared strings, and its number format is found through the styles.
"""

import posixpath
import re
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

from bench.errors import InputError
from bench.files import limits
from bench.files.grids.workbook._formats import BUILT_IN_CODES, EPOCH_1900, EPOCH_1904, Value, shown
from bench.files.grids.workbook._package import (
    Attributes,
    Package,
    Reader,
    TextCollector,
    without_prefixes,
)
from bench.files.grids.workbook._sheets import SAVE_AS_CSV, Sheet, Workbook
from bench.files.limits import check_limit

_TRUE = ("1", "true")
_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d{1,12})")
_EMPTY_CELL = rb'<c r="[^<>/]{0,200}+(?:/>|></c>)'
_EMPTY_ROW = rb'<row r="[^<>/]{0,300}+(?:/>|></row>)'
_EMPTY_CELLS = re.compile(b"%s(?:%s){0,999}" % (_EMPTY_CELL, _EMPTY_CELL))
_EMPTY_ROWS = re.compile(b"%s(?:%s){0,999}" % (_EMPTY_ROW, _EMPTY_ROW))
_UNPLACED = re.compile(rb'<(?:c|row)(?:[/>\t\r\n]| (?!r="))')
_ESCAPED_CHARACTER = re.compile(r"_x(00[0-9A-F]{2})_")


@dataclass(frozen=True)
class _Shared:
    """What all sheets refer to."""

    strings: list[str]
    format_codes: list[str]  # by the index of a cell's style
    epoch: datetime


def read_xlsx(package: Package, book: Workbook) -> None:
    if "xl/workbook.bin" in package:
        raise InputError(f"{book.path}: is a binary workbook (.xlsb). Save it as .xlsx or CSV.")
    main = _part_of_kind(_relationships(package, ""), "officeDocument") or "xl/workbook.xml"
    listing = _listed(package, main, "sheet", "workbookPr")
    related = _relationships(package, main)
    counts_from_1904 = any(each.get("date1904") in _TRUE for each in listing["workbookPr"])
    shared = _Shared(
        _strings(package, _part_of_kind(related, "sharedStrings") or "xl/sharedStrings.xml"),
        _format_codes(package, _part_of_kind(related, "styles") or "xl/styles.xml"),
        EPOCH_1904 if counts_from_1904 else EPOCH_1900,
    )
    for entry in listing["sheet"]:
        kind, part = related.get(entry.get("id", ""), ("", ""))
        if kind != "worksheet":  # a chart, or macros
            continue
        sheet = book.add_sheet(entry["name"], entry.get("state", "visible") != "visible")
        if sheet.is_wanted:
            xml = package.unpack(part)
            values = book.filled_cells + xml.count(b"</v>")  # known at once, unlike the cells
            check_limit(book.path, values, limits.MOST_WORKBOOK_CELLS, "cells", SAVE_AS_CSV)
            package.parse(_without_empty_cells(xml), _SheetReader(sheet, shared))


class _ListReader(Reader):
    """Collects the attributes of the elements of some names."""

    def __init__(self, package: Package, names: tuple[str, ...]) -> None:
        self.found: dict[str, list[Attributes]] = {name: [] for name in names}
        self._path = package.path

    def start(self, name: str, attributes: Attributes) -> None:
        if name in self.found:
            self.found[name].append(without_prefixes(attributes))
            check_limit(self._path, len(self.found[name]), limits.MOST_ZIP_MEMBERS, "parts")


def _listed(package: Package, part: str, *names: str) -> dict[str, list[Attributes]]:
    reader = _ListReader(package, names)
    package.parse(package.unpack(part), reader)
    return reader.found


def _relationships(package: Package, part: str) -> dict[str, tuple[str, str]]:
    """The kind and name of each part that this one refers to, by the id of the reference."""
    folder, name = posixpath.split(part)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    if listing not in package:
        return {}
    related = {}
    for each in _listed(package, listing, "Relationship")["Relationship"]:
        target = posixpath.normpath(posixpath.join(folder, each["Target"])).lstrip("/")
        related[each["Id"]] = (each["Type"].rpartition("/")[2], target)
    return related


def _part_of_kind(related: dict[str, tuple[str, str]], kind: str) -> str | None:
    return next((part for own_kind, part in related.values() if own_kind == kind), None)


class _StringsReader(Reader):
    """A string is the text of its runs, without the phonetic guide that Japanese Excel adds."""

    def __init__(self, package: Package) -> None:
        self.strings: list[str] = []
        self._path = package.path
        self._text = TextCollector()
        self._is_phonetic = False
        self._characters = 0

    def start(self, name: str, attributes: Attributes) -> None:
        self._is_phonetic = self._is_phonetic or name == "rPh"
        self._text.is_open = name == "t" and not self._is_phonetic

    def text(self, text: str) -> None:
        self._text.add(text)

    def end(self, name: str) -> None:
        self._text.is_open = False
        if name == "rPh":
            self._is_phonetic = False
        elif name == "si":
            self.strings.append(_unescaped(self._text.take()))
            self._characters += len(self.strings[-1])
            check_limit(self._path, len(self.strings), limits.MOST_WORKBOOK_CELLS, "texts")
            check_limit(self._path, self._characters, limits.MOST_WORKBOOK_CHARACTERS, "characters")


def _strings(package: Package, part: str) -> list[str]:
    reader = _StringsReader(package)
    if part in package:
        package.parse(package.unpack(part), reader)
    return reader.strings


def _unescaped(text: str) -> str:
    """Excel writes a carriage return, which XML would lose, as _x000D_."""
    if "_x00" not in text:
        return text
    return _ESCAPED_CHARACTER.sub(lambda found: chr(int(found[1], 16)).replace("\0", ""), text)


class _StylesReader(Reader):
    """Finds the number format of each cell style."""

    def __init__(self, package: Package) -> None:
        self.codes = dict(BUILT_IN_CODES)
        self.format_ids: list[int] = []
        self._path = package.path
        self._list = ""  # conditional and named styles have the same elements, in other lists

    def start(self, name: str, attributes: Attributes) -> None:
        if name in ("numFmts", "cellXfs"):
            self._list = name
        elif (self._list, name) == ("numFmts", "numFmt"):
            self.codes[int(attributes["numFmtId"])] = attributes.get("formatCode", "")[:255]
            check_limit(self._path, len(self.codes), limits.MOST_FORMATS, "formats", SAVE_AS_CSV)
        elif (self._list, name) == ("cellXfs", "xf"):
            self.format_ids.append(int(attributes.get("numFmtId", 0)))
            check_limit(self._path, len(self.format_ids), limits.MOST_STYLES, "styles", SAVE_AS_CSV)

    def end(self, name: str) -> None:
        if name == self._list:
            self._list = ""


def _format_codes(package: Package, part: str) -> list[str]:
    reader = _StylesReader(package)
    if part in package:
        package.parse(package.unpack(part), reader)
    return [reader.codes.get(format_id, "") for format_id in reader.format_ids]


def _without_empty_cells(xml: bytes) -> bytes:
    """Cuts out the cells that hold only a style, of which a formatted sheet may have millions.

    That is safe only if every row and cell states its own place.
    """
    if xml.count(b"<") > 2 * limits.MOST_XLSX_ELEMENTS or _UNPLACED.search(xml):
        return xml
    return _EMPTY_ROWS.sub(b"", _EMPTY_CELLS.sub(b"", xml))


class _SheetReader(Reader):
    def __init__(self, sheet: Sheet, shared: _Shared) -> None:
        self._sheet = sheet
        self._shared = shared
        self._line = 0
        self._is_row_hidden = False
        self._values: dict[int, Value] = {}
        self._column = -1
        self._cell: Attributes = {}
        self._text = TextCollector()
        self._formula: str | None = None
        self._is_phonetic = False

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "c":
            self._start_cell(attributes)
        elif name in ("v", "t", "f"):
            self._text.is_open = not self._is_phonetic
        elif name == "row":
            self._line = int(float(attributes.get("r", self._line + 1)))
            self._column = -1
            self._is_row_hidden = _is_hidden(attributes, "ht")
        elif name == "rPh":
            self._is_phonetic = True
        elif name == "col" and _is_hidden(attributes, "width"):
            self._sheet.hide_columns(int(attributes["min"]) - 1, int(attributes["max"]) - 1)
        elif name == "mergeCell":
            (letters, first_line), *_ = corners = _ADDRESS.findall(attributes["ref"][:50])
            self._sheet.merge(int(first_line), int(corners[-1][1]), _column_index(letters))

    def text(self, text: str) -> None:
        self._text.add(text)

    def end(self, name: str) -> None:
        self._text.is_open = False
        if name == "c":
            self._end_cell()
        elif name == "f":
            self._formula = self._text.take()
        elif name == "rPh":
            self._is_phonetic = False
        elif name == "row" and self._values:
            self._sheet.add_row(self._line, self._values, self._is_row_hidden)
            self._values = {}

    def _start_cell(self, attributes: Attributes) -> None:
        self._cell = attributes
        self._formula = None
        if address := attributes.get("r"):
            self._column = _column_index(address.rstrip("0123456789"))
        else:
            self._column += 1

    def _end_cell(self) -> None:
        kind = self._cell.get("t", "n")
        if text := self._text.take():
            self._values[self._column] = self._value(kind, text)
        elif kind == "n" and self._formula is not None:
            # A formula that no spreadsheet has worked out is not an empty cell.
            self._values[self._column] = f"={self._formula}"
        if len(self._values) > limits.MOST_COLUMNS:  # refuses the row before its end
            self._sheet.add_row(self._line, self._values, self._is_row_hidden)

    def _value(self, kind: str, text: str) -> Value:
        shared = self._shared
        if kind == "n":
            style = int(self._cell.get("s") or 0)
            code = shared.format_codes[style] if style < len(shared.format_codes) else ""
            return shown(float(text), code, shared.epoch)
        if kind == "s":
            return shared.strings[int(text)]
        if kind == "b":
            return str(text.strip() in _TRUE)
        if kind == "d":
            return text.replace("T", " ").removesuffix("Z")
        return _unescaped(text)  # or an error, such as #DIV/0!


def _is_hidden(attributes: Attributes, size: str) -> bool:
    """A row or column is hidden by hand, by a filter, by a closed outline, or by having no size."""
    return attributes.get("hidden") in _TRUE or float(attributes.get(size) or 1) == 0


@lru_cache(20_000)
def _column_index(letters: str) -> int:
    """0 for column A, and 26 for AA."""
    if not re.fullmatch(r"[A-Za-z]{1,3}", letters):
        raise ValueError(f"{letters[:20]!r} names no column")
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
