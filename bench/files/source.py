"""A file read once, so that its checksum is of the very bytes that were parsed."""

import hashlib
from functools import cached_property
from pathlib import Path

from bench.errors import InputError
from bench.files.finding.upright import upright
from bench.files.grids.delimited import text_grid
from bench.files.grids.grid import Grid, Sheets
from bench.files.grids.hidden import with_hidden_settled
from bench.files.grids.matlab import MATLAB_MAGIC, matlab_grid
from bench.files.grids.workbook import is_workbook, read_sheets
from bench.files.options import ReadOptions
from bench.files.text import decode_lines, read_bytes

_OTHER_FORMATS = {
    b"%PDF": "a PDF, not a table",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"SQLite format": "a database, not a table",
}


class Source:
    """A user's file, with what she has said about it. Every reader starts from one."""

    def __init__(self, path: Path, options: ReadOptions | None = None) -> None:
        self.path = Path(path)
        self.options = options or ReadOptions()
        self.data = read_bytes(self.path)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    @cached_property
    def grids(self) -> list[Grid]:
        """One for a text file, or one for each sheet that holds anything."""
        for magic, what in _OTHER_FORMATS.items():
            if self.data.startswith(magic):
                raise InputError(f"{self.path}: is {what}")
        if is_workbook(self.data):
            grids = self._workbook_grids()
        else:
            lines, guessed_encoding = decode_lines(self.data, self.path, self.options.encoding)
            grids = [text_grid(lines, guessed_encoding, self.path)]
        filled = [grid for grid in grids if grid.rows]
        if not filled:
            raise InputError(f"{self.path}: is empty")
        return filled

    @cached_property
    def sheets(self) -> Sheets:
        """The grids as a layout describes them: merged cells are filled in, and sweeps upright."""
        is_matlab = self.data.startswith(MATLAB_MAGIC)
        grids = [matlab_grid(self.data, self.path)] if is_matlab else self.grids
        return {grid.sheet: upright(grid.unmerged()) for grid in grids}

    def _workbook_grids(self) -> list[Grid]:
        grids, hidden = read_sheets(self.data, self.path, self.options.sheet)
        if hidden:
            names = ", ".join(map(repr, hidden[:6]))
            self.options.note(
                f"{self.path}: hidden sheets were left out: {names}. Read one with --sheet."
            )
        return [with_hidden_settled(grid, self.options) for grid in grids]
