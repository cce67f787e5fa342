"""Turns chunks of rows into the bytes of a CSV, JSON, xlsx or Parquet file, piece by piece.

`FORMATS`, at the end, lists the encoders. They never touch the store, and only a workbook passes
through temporary files. Users' text is written so that no spreadsheet runs it as a formula.
"""

import csv
import io
import itertools
import json
import math
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any

from bench.store.exports.tables import Chunk, as_list, by_row

Types = dict[str, type]
"""The Python type of each column, by its name."""

EXCEL_ROWS = 1_048_576
_ROW_GROUP = 100_000
# Where a spreadsheet may see a cell begin: some split a CSV at semicolons or tabs.
_FORMULA = re.compile(r"""(^\s*|[;\t\r\n])(?="*[=+\-@＝＋－＠])""")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Format:
    """A file format. `encode` takes a table's title, its types and its chunks."""

    media_type: str
    encode: Callable[[str, Types, Iterable[Chunk]], Iterator[bytes]]
    needs: str | None = None  # a module from the `files` extra


class Pipe(io.RawIOBase):
    """A file for a library to write to, whose bytes we pass on as they come."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, piece: Any) -> int:
        self._pieces.append(bytes(piece))
        return len(self._pieces[-1])

    def drain(self) -> bytes:
        """Take the bytes that have been written since the last call."""
        written = b"".join(self._pieces)
        self._pieces = []
        return written


@lru_cache(maxsize=256)
def inert(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet could take for a formula in a CSV file."""
    return _FORMULA.sub(r"\1'", text)


def _rows(
    types: Types, chunk: Chunk, changes: dict[type, Callable[[Any], Any]]
) -> Iterator[tuple[Any, ...]]:
    """Give a chunk's rows, with each value passed through the change for its type, if any."""
    columns = []
    for kind, column in zip(types.values(), chunk, strict=True):
        if change := changes.get(kind):
            column = [None if value is None else change(value) for value in as_list(column)]
        columns.append(column)
    return by_row(columns)


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _timestamp(moment: datetime) -> str:
    # Always with the fraction: pandas refuses a column that mixes the two forms.
    return moment.isoformat(timespec="microseconds")


def _csv(_title: str, types: Types, chunks: Iterable[Chunk]) -> Iterator[bytes]:
    yield (",".join(types) + "\r\n").encode()
    for chunk in chunks:
        text = io.StringIO()
        csv.writer(text).writerows(_rows(types, chunk, {str: inert, datetime: _timestamp}))
        yield text.getvalue().encode()


def _json(_title: str, types: Types, chunks: Iterable[Chunk]) -> Iterator[bytes]:
    yield b"["
    before = "\n"
    for chunk in chunks:
        rows = _rows(types, chunk, {float: _finite, datetime: _timestamp})
        if lines := [json.dumps(dict(zip(types, row, strict=True))) for row in rows]:
            yield (before + ",\n".join(lines)).encode()
            before = ",\n"
    yield b"\n]\n"


def _parquet(_title: str, types: Types, chunks: Iterable[Chunk]) -> Iterator[bytes]:
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    kinds = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}
    moment = pa.timestamp("us", "UTC")
    schema = pa.schema([(name, kinds.get(kind, moment)) for name, kind in types.items()])
    pipe = Pipe()
    batches = []
    count = 0
    with ParquetWriter(pipe, schema) as writer:
        for chunk in chunks:
            batches.append(pa.record_batch(chunk, schema=schema))
            count += len(chunk[0])
            if count >= _ROW_GROUP:
                writer.write_table(pa.Table.from_batches(batches))
                batches = []
                count = 0
                yield pipe.drain()
        if batches:
            writer.write_table(pa.Table.from_batches(batches))
    yield pipe.drain()


def _xlsx(title: str, types: Types, chunks: Iterable[Chunk]) -> Iterator[bytes]:
    return workbook([(title, types, chunks)])


def workbook(tables: Iterable[tuple[str, Types, Iterable[Chunk]]]) -> Iterator[bytes]:
    """Write an Excel workbook with a sheet for each table, which comes with its title and types.

    What does not fit on a sheet continues on the next. openpyxl keeps the rows on disk.
    """
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def text(value: str) -> Any:
        cell = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", value))
        cell.data_type = "s"  # never a formula or an error code
        return cell

    def moment(value: datetime) -> Any:
        cell = WriteOnlyCell(sheet, value.replace(tzinfo=None))  # Excel has no zones
        cell.number_format = 'yyyy-mm-dd hh:mm:ss "UTC"'
        return cell

    book = Workbook(write_only=True)
    try:
        for title, types, chunks in tables:
            sheet = _add_sheet(book, title, types)
            room = EXCEL_ROWS - 1
            sheet_numbers = itertools.count(2)
            for chunk in chunks:
                for row in _rows(types, chunk, {str: text, datetime: moment, float: _finite}):
                    if not room:
                        sheet = _add_sheet(book, f"{title} {next(sheet_numbers)}", types)
                        room = EXCEL_ROWS - 1
                    sheet.append(row)
                    room -= 1
                yield b""  # lets a server notice that the client has gone
    except BaseException:
        _discard(book)
        raise
    with tempfile.TemporaryFile() as file:
        book.save(file)
        file.seek(0)
        yield from iter(lambda: file.read(1 << 20), b"")


def _add_sheet(book: Any, title: str, types: Types) -> Any:
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for number, (name, kind) in enumerate(types.items(), 1):
        sheet.column_dimensions[get_column_letter(number)].width = _column_width(name, kind)
    sheet.append(list(types))
    return sheet


def _column_width(name: str, kind: type) -> int:
    if name == "message":
        return 80
    if kind is datetime:
        return 24
    return max(len(name) + 2, 13)


def _discard(book: Any) -> None:
    """Remove the sheets' temporary files, which openpyxl would keep until the process ends."""
    for sheet in book.worksheets:
        try:
            sheet.close()
        finally:
            sheet._writer.cleanup()


FORMATS = {
    "csv": Format("text/csv; charset=utf-8", _csv),
    "json": Format("application/json", _json),
    "xlsx": Format(
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", _xlsx, "openpyxl"
    ),
    "parquet": Format("application/vnd.apache.parquet", _parquet, "pyarrow"),
}
