"""Excel 97 to 2003, through xlrd.

The file is a small file system. Its workbook stream is a list of records, each with a type and a
length. xlrd sets no limits, so the records are counted before it is given them.
"""

import io
import struct
from collections import Counter
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.files import limits
from bench.files.grids.libraries import library
from bench.files.grids.workbook._formats import BUILT_IN_CODES, EPOCH_1900, EPOCH_1904, Value, shown
from bench.files.grids.workbook._sheets import SAVE_AS_CSV, Sheet, Workbook
from bench.files.limits import check_bytes, check_limit

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_STREAM_NAMES = ("Workbook", "Book")
_BEGIN = 0x0809
_END = 0x000A
_SHEET = 0x0085
_STRINGS = 0x00FC

# By a record's type: what it holds, and the bytes that one of those takes (0 for one a record).
_HOLDS = {
    0x00BD: ("cells", 6),  # a run of numbers
    0x00BE: ("cells", 2),  # a run of formatted empty cells
    0x00E5: ("merged ranges", 8),
    0x00E0: ("styles", 0),
    0x007D: ("styles", 0),  # of columns
    0x0031: ("styles", 0),  # a font
    0x0018: ("styles", 0),  # a named range, which costs as much
    0x041E: ("formats", 0),
}
_MOST = {
    "cells": limits.MOST_XLS_CELLS,
    "merged ranges": limits.MOST_MERGED_RANGES,
    "styles": limits.MOST_STYLES,
    "formats": limits.MOST_FORMATS,
}


def read_xls(data: bytes, book: Workbook) -> None:
    path = book.path
    if _ENCRYPTED in data:
        raise InputError(f"{path}: is protected by a password. Save a copy without one.")
    check_bytes(path, len(data), limits.MOST_XLS_BYTES, "an .xls workbook", SAVE_AS_CSV)
    xlrd = library("xlrd", path)
    stream = _workbook_stream(library("xlrd.compdoc", path), data)
    _check_records(stream, path)
    opened = xlrd.open_workbook(
        file_contents=stream,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    )
    codes = [_format_code(opened, style.format_key) for style in opened.xf_list]
    rows = 0
    for index in range(opened.nsheets):
        own = opened.sheet_by_index(index)
        rows += own.nrows  # xlrd makes room for the empty ones too
        check_limit(path, rows, limits.MOST_ROWS, "rows")
        sheet = book.add_sheet(own.name, own.visibility != 0)
        if sheet.is_wanted:
            _copy(xlrd, own, codes, sheet)
        opened.unload_sheet(index)


def _workbook_stream(compdoc: Any, data: bytes) -> bytes:
    document = compdoc.CompDoc(data, logfile=io.StringIO())
    # xlrd would follow a circle of short sectors for ever.
    for entry in document.dirlist:
        is_short = entry.tot_size < document.min_size_std_stream
        if is_short and entry.name.title() in _STREAM_NAMES:
            _check_chain_ends(document.SSAT, entry.first_SID)
    for name in _STREAM_NAMES:
        memory, start, length = document.locate_named_stream(name)
        if memory:
            return bytes(memory[start : start + length])
    raise ValueError("it holds no workbook")


def _check_chain_ends(next_sectors: list[int], sector: int) -> None:
    for _ in range(len(next_sectors) + 1):
        if sector < 0:
            return
        sector = next_sectors[sector]
    raise ValueError("its sectors run in a circle")


def _check_records(stream: bytes, path: Path) -> None:
    counts: Counter[str] = Counter()
    sheet_starts: list[int] = []  # as the workbook lists them
    part_starts = set()  # as they are found
    depth = 0
    at = 0
    while at + 8 <= len(stream) and counts["cells"] <= limits.MOST_XLS_CELLS:
        kind, length = struct.unpack_from("<HH", stream, at)
        what, item_bytes = _HOLDS.get(kind, ("cells", 0))
        counts[what] += max(length // item_bytes, 1) if item_bytes else 1
        if kind == _BEGIN:
            if depth == 0:
                part_starts.add(at)
            depth += 1
        elif kind == _END:
            depth -= 1
        elif kind == _SHEET:
            sheet_starts += struct.unpack_from("<I", stream, at + 4)
        elif kind == _STRINGS:
            counts["cells"] += struct.unpack_from("<I", stream, at + 8)[0] // 2
        at += 4 + length
    check_limit(path, len(sheet_starts), limits.MOST_SHEETS, "sheets")
    for what, most in _MOST.items():
        check_limit(path, counts[what], most, what, SAVE_AS_CSV)
    if len(part_starts.intersection(sheet_starts)) < len(sheet_starts):
        raise ValueError("its sheets overlap, are missing or are protected by a password")


def _format_code(opened: Any, format_id: int) -> str:
    number_format = opened.format_map.get(format_id)
    code: str | None = number_format and number_format.format_str
    return code or BUILT_IN_CODES.get(format_id, "")


def _copy(xlrd: Any, own: Any, codes: list[str], sheet: Sheet) -> None:
    """Fills `sheet` from xlrd's `own` sheet."""
    for top, bottom, left, _ in own.merged_cells:
        sheet.merge(top + 1, bottom, left)
    for at, column in own.colinfo_map.items():
        if column.hidden or column.width == 0:
            sheet.hide_columns(at, at)
    for row in range(own.nrows):
        raw = own.row_values(row)
        if raw.count("") == len(raw):
            continue
        filled = (at for at, value in enumerate(raw) if value != "")
        values = {at: _value(xlrd, own.cell(row, at), codes, own.book.datemode) for at in filled}
        about = own.rowinfo_map.get(row)
        sheet.add_row(row + 1, values, bool(about and about.hidden))


def _value(xlrd: Any, cell: Any, codes: list[str], counts_from_1904: bool) -> Value:
    if cell.ctype == xlrd.XL_CELL_TEXT:
        return str(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    epoch = EPOCH_1904 if counts_from_1904 else EPOCH_1900
    return shown(float(cell.value), codes[cell.xf_index], epoch)
