"""Workbooks (.xlsx, .xls and .ods), read into grids as their user sees them.

Start at `read_sheets`. A module for each kind of file fills the `Sheet`s of `_sheets`, which hold
it to the limits. `_formats` says what a cell's number format makes of its number.

The XML of .xlsx and .ods is streamed here rather than through a library. calamine fills a sheet's
whole used range, and cannot tell 0.2 from 20 %. openpyxl builds an object for every merged range,
link and rule, so that a megabyte can take gigabytes. The tests compare the values with theirs.
"""

from pathlib import Path

from bench.errors import InputError, suggest
from bench.files.grids.grid import Grid
from bench.files.grids.libraries import reading_with
from bench.files.grids.workbook._ods import read_ods
from bench.files.grids.workbook._package import Package
from bench.files.grids.workbook._sheets import Workbook
from bench.files.grids.workbook._xls import read_xls
from bench.files.grids.workbook._xlsx import read_xlsx

_ZIP = b"PK\x03\x04"
_COMPOUND = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def read_sheets(data: bytes, path: Path, wanted: str | None) -> tuple[list[Grid], list[str]]:
    """The wanted sheet, or else all that are visible, with the names of the hidden ones."""
    book = Workbook(path, wanted)
    with reading_with(path, "a workbook (.xlsx, .xls or .ods)"):
        if data.startswith(_COMPOUND):
            read_xls(data, book)
        elif (package := Package(data, path)).is_ods:
            read_ods(package, book)
        else:
            read_xlsx(package, book)
    grids = [sheet.grid() for sheet in book.sheets if sheet.is_wanted]
    others = [sheet.name for sheet in book.sheets if not sheet.is_wanted]
    if wanted is None:
        return grids, others
    if not grids:
        raise InputError(f"{path}: has no sheet {wanted!r}. {suggest(wanted, others)}")
    return grids, []
