"""A file read once, so that its checksum is of the very bytes that were parsed."""

import hashlib
from functools import cached_property
from pathlib import Path

from bench.errors import InputError
from bench.files._delimited import text_grid
from bench.files._grid import Grid
from bench.files._hidden import with_hidden_settled
from bench.files._workbook import is_workbook, read_sheets
from bench.files.options import ReadOptions
from bench.files.text import decode_lines, read_bytes

_OTHER_FORMATS = {
    b"%PDF": "a PDF, not a table",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"SQLite format": "a database, not a table",
}


class Source:
    def __init__(self, path: Path, options: ReadOptions | None = None) -> None:
        self.path, self.options = Path(path), options or ReadOptions()
        self.data = read_bytes(self.path)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    @cached_property
    def grids(self) -> list[Grid]:
        """One for a text file, or one for each sheet that holds anything."""
        data, path, options = self.data, self.path, self.options
        for magic, what in _OTHER_FORMATS.items():
            if data.startswith(magic):
                raise InputError(f"{path}: is {what}")
        if is_workbook(data):
            grids, hidden = read_sheets(data, path, options.sheet)
            grids = [with_hidden_settled(grid, options) for grid in grids]
            if hidden:
                names = ", ".join(map(repr, hidden[:6]))
                options.note(
                    f"{path}: hidden sheets were left out: {names}. Read one with --sheet."
                )
        else:
            grids = [text_grid(*decode_lines(data, path, options.encoding), path)]
        if not (grids := [grid for grid in grids if grid.rows]):
            raise InputError(f"{path}: is empty")
        return grids
