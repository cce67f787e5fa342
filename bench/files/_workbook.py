"""Excel workbooks, through openpyxl."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench.errors import InputError, suggest
from bench.files._grid import Grid, Row, collect
from bench.files._libraries import library, reading_with
from bench.files._numbers import Cell
from bench.files.limits import MOST_BYTES


def read_sheets(data: bytes, path: Path, wanted: str | None) -> list[Grid]:
    openpyxl = library("openpyxl", path)
    with reading_with(path, "an Excel workbook (.xlsx)"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise InputError(f"{path}: unpacks to over the limit of {MOST_BYTES // 2**20} MB")
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
            for only in (True, False)
        )
        return [
            Grid(path, *collect(_rows(values[name], formulas[name]), path), sheet=name)
            for name in _chosen(values.worksheets, path, wanted)
        ]


def _chosen(sheets: list[Any], path: Path, wanted: str | None) -> list[str]:
    if wanted is None:
        return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
    names = [sheet.title for sheet in sheets]
    if chosen := [name for name in names if name.strip().casefold() == wanted.strip().casefold()]:
        return chosen
    raise InputError(f"{path}: has no sheet {wanted!r}. {suggest(wanted, names)}")


def _rows(values: Any, formulas: Any) -> Iterator[tuple[int, Row]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state a wrong size, which would hide rows
    for line, (row, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        cells = [_cell(*pair) for pair in zip(row, written, strict=True)]
        while cells and cells[-1] == "":
            cells.pop()
        yield line, cells


def _cell(cell: Any, written: Any) -> Cell:
    value = cell.value
    if value is None:
        # A formula that no spreadsheet has worked out is not an empty cell.
        return str(written.value) if written.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).split())
    shown_as = cell.number_format.replace('"%"', "").replace("\\%", "")
    if "%" in shown_as and '"' not in shown_as:
        return f"{100 * value:.14e}%"  # 0.2 is shown, and meant, as 20 %
    return float(value)
