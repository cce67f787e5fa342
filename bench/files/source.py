"""A file read once, so that its checksum is of the very bytes that were parsed."""

import hashlib
from functools import cached_property
from pathlib import Path

from bench.files._grid import Grid, read_grids
from bench.files.options import ReadOptions
from bench.files.text import read_bytes

__all__ = ["Source"]


class Source:
    def __init__(self, path: Path, options: ReadOptions | None = None) -> None:
        self.path, self.options = Path(path), options or ReadOptions()
        self.data = read_bytes(self.path)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    @cached_property
    def grids(self) -> list[Grid]:
        return read_grids(self.data, self.path, self.options)
