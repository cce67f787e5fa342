"""Opens a data package, as a zip or unpacked, checks its checksums, and reads its rows.

A package comes from outside the lab, so every size is bounded before it is read.
"""

import csv
import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from bench.datapackage import sheets
from bench.datapackage.columns import Column, Row, Sheet
from bench.errors import InputError
from bench.files.limits import MOST_BYTES

MOST_UNPACKED_BYTES = 8 * 2**30
MOST_EXPANSION = 200
"""How many times its own size a zip may unpack to. A real package stays below 30."""
_ALWAYS_ALLOWED_BYTES = 16 * 2**20
_LONGEST_ROW = 2**20
_LARGEST_DESCRIPTOR = 4 * 2**20
_UNREADABLE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError)

_Folder = Path | zipfile.Path


def is_package(path: Path) -> bool:
    """Whether `import` should take this for a data package, going by its name."""
    if path.is_dir():
        return (path / sheets.DESCRIPTOR).is_file()
    return path.suffix.lower() == ".zip" or path.name == sheets.DESCRIPTOR


@contextmanager
def open_package(path: Path) -> Iterator["Package"]:
    """Raises InputError unless capbench wrote it, and every file is as it was written."""
    if path.is_dir() or path.name == sheets.DESCRIPTOR:
        yield Package(path, path if path.is_dir() else path.parent)
        return
    with _reading(str(path)):
        archive = zipfile.ZipFile(path)
    with archive:
        _refuse_vast(path, archive)
        yield Package(path, _folder_in(archive))


class Package:
    """The checked files of a data package."""

    def __init__(self, path: Path, folder: _Folder) -> None:
        self.path = path
        self._folder = folder
        self._resources = self._listed_resources()
        for name, resource in self._resources.items():
            self._check(name, resource)

    def has(self, sheet: Sheet) -> bool:
        return sheet.path in self._resources

    def study_files(self) -> dict[str, bytes]:
        """A study's own files, by the names that its settings give them."""
        listed = {path: each for path, each in self._resources.items() if "studyFile" in each}
        if sum(each["bytes"] for each in listed.values()) > MOST_BYTES:
            raise InputError(f"{self.path}: its tables hold over {MOST_BYTES // 2**20} MB")
        files = {}
        for path, resource in listed.items():
            with self._open(path) as file:
                files[str(resource["studyFile"])] = file.read()
        return files

    def rows(self, sheet: Sheet) -> Iterator[Row]:
        """The sheet's rows as typed values. A sheet that is not there has none."""
        if not self.has(sheet):
            return
        place = f"{self.path}: {sheet.path}"
        with self._open(sheet.path) as file:
            records = _records(io.TextIOWrapper(file, "utf-8", newline=""), place)
            headings = next(records, [])
            for column in sheet.columns:
                if column.required and column.name not in headings:
                    raise InputError(f"{place}: has no column {column.name}")
            for number, record in enumerate(records, 2):
                if len(record) != len(headings):
                    raise InputError(f"{place}, row {number}: has not as many cells as headings")
                cells = dict(zip(headings, record, strict=True))
                yield _typed(sheet.columns, cells, place, number)

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        with _reading(f"{self.path}: {name}"), (self._folder / name).open("rb") as file:
            yield file

    def _listed_resources(self) -> dict[str, dict[str, Any]]:
        if not (self._folder / sheets.DESCRIPTOR).is_file():
            raise InputError(
                f"{self.path}: has no {sheets.DESCRIPTOR}, so it is not a data package. "
                "Unpack it, and import the files that it holds."
            )
        with self._open(sheets.DESCRIPTOR) as file:
            text = file.read(_LARGEST_DESCRIPTOR)
        try:
            descriptor = json.loads(text)
            self._refuse_other_formats(descriptor)
            return {str(each["path"]): dict(each) for each in descriptor["resources"]}
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, RecursionError) as error:
            raise InputError(f"{self.path}: its {sheets.DESCRIPTOR} is damaged") from error

    def _refuse_other_formats(self, descriptor: dict[str, Any]) -> None:
        if "capbench" not in descriptor:
            raise InputError(
                f"{self.path}: is a data package that capbench did not write. "
                "Import the tables that it holds, one by one."
            )
        if descriptor["capbench"]["format"] > sheets.FORMAT:
            raise InputError(f"{self.path}: was written by a newer release. Upgrade capbench.")

    def _check(self, name: str, resource: dict[str, Any]) -> None:
        steps = PurePosixPath(name).parts
        if name.startswith("/") or ".." in steps or "\\" in name or ":" in name:
            raise InputError(f"{self.path}: lists {name!r}, which is outside the package")
        if not (self._folder / name).is_file():
            raise InputError(f"{self.path}: {name} is missing")
        checksum = hashlib.sha256()
        size = 0
        with self._open(name) as file:
            while piece := file.read(2**20):
                checksum.update(piece)
                size += len(piece)
        if (f"sha256:{checksum.hexdigest()}", size) != (
            resource.get("hash"),
            resource.get("bytes"),
        ):
            raise InputError(
                f"{self.path}: {name} does not match its checksum, so it was changed or damaged "
                "after the package was written. Ask for the package again."
            )


@contextmanager
def _reading(place: str) -> Iterator[None]:
    try:
        yield
    except _UNREADABLE as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{place}: cannot be read: {cause}") from error


def _refuse_vast(path: Path, archive: zipfile.ZipFile) -> None:
    """The sizes that a zip states can be trusted, since no file is read beyond its own."""
    unpacked = sum(entry.file_size for entry in archive.infolist())
    in_proportion = max(MOST_EXPANSION * path.stat().st_size, _ALWAYS_ALLOWED_BYTES)
    if unpacked > min(in_proportion, MOST_UNPACKED_BYTES):
        raise InputError(
            f"{path}: unpacks to {unpacked / 2**20:,.0f} MB. The limit is {MOST_EXPANSION} times "
            f"the zip's own size, and {MOST_UNPACKED_BYTES // 2**30} GB."
        )
    usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(entry.compress_type not in usual for entry in archive.infolist()):
        # Python does not bound what one read of those unpacks to.
        raise InputError(f"{path}: is compressed in an unusual way. Unpack it, and import that.")


def _folder_in(archive: zipfile.ZipFile) -> zipfile.Path:
    """A package that was unpacked and zipped again often lies within one folder."""
    for name in archive.namelist():
        folder, _, file_name = name.rpartition("/")
        if file_name == sheets.DESCRIPTOR and folder and "/" not in folder:
            return zipfile.Path(archive, f"{folder}/")
    return zipfile.Path(archive)


def _records(text: IO[str], place: str) -> Iterator[list[str]]:
    """The rows of a CSV file, none of which may be longer than `_LONGEST_ROW`."""
    room = _LONGEST_ROW

    def lines() -> Iterator[str]:
        nonlocal room
        while line := text.readline(room):
            room -= len(line)
            if room <= 0:
                raise csv.Error(f"a row is longer than {_LONGEST_ROW:,} characters")
            yield line

    try:
        for record in csv.reader(lines(), strict=True):
            room = _LONGEST_ROW
            yield record
    except (csv.Error, UnicodeDecodeError) as error:
        raise InputError(f"{place}: is not CSV as capbench writes it: {error}") from error


def _typed(columns: tuple[Column, ...], cells: dict[str, str], place: str, number: int) -> Row:
    row = {}
    for column in columns:
        try:
            row[column.name] = column.from_text(cells.get(column.name, ""))
        except (ValueError, OverflowError, RecursionError) as error:
            cause = str(error)[:100]
            raise InputError(f"{place}, row {number}, {column.name}: {cause}") from error
    return row
