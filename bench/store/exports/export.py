"""Exports a selection of rows: `export` writes a file, and `download` gives a stream of bytes.

It only reads the store. A file appears whole or not at all, and memory does not grow with its size.
"""

import importlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from bench.errors import InputError, missing_extra, suggest
from bench.store.db.database import Database
from bench.store.db.outfiles import readable_stem, replacing
from bench.store.exports import three_column
from bench.store.exports.formats import FORMATS, Format, workbook
from bench.store.exports.tables import Chunk, Selection

THREE_COLUMN = "impedance"
"""The name of the format that has a file for each sweep. See `three_column.py`."""


@dataclass(frozen=True)
class Download:
    """A file for a browser to fetch, whose content is made while it is sent."""

    file_name: str  # only ASCII letters, digits and "-_."
    media_type: str
    content: Iterator[bytes]


def download(database: Database, selection: Selection, form: str) -> Download:
    """Prepare a selection for download in the format named `form`.

    Bad input raises InputError at once. The content reads the store later, from any thread.
    """
    stem = _file_stem(selection, selection.name)
    if form == THREE_COLUMN:
        content = three_column.zipped(_sweep_files(database, selection))
        return Download(f"{stem}.zip", "application/zip", content)
    chosen = _format(form)
    content = chosen.encode(selection.name, selection.table.types, selection.chunks(database))
    return Download(f"{stem}.{form}", chosen.media_type, content)


def download_workbook(database: Database, selections: Sequence[Selection]) -> Download:
    """Prepare several tables of one campaign for download, each on a sheet of a workbook."""
    media_type = _format("xlsx").media_type
    content = workbook((each.name, each.table.types, each.chunks(database)) for each in selections)
    return Download(f"{_file_stem(selections[0], 'results')}.xlsx", media_type, content)


def _file_stem(selection: Selection, subject: str) -> str:
    mark = "-simulated" if selection.campaign.simulated else ""
    return f"{readable_stem(selection.campaign.name)}-{subject}{mark}"


def export(database: Database, selection: Selection, path: Path, form: str | None = None) -> int:
    """Write a selection to a file, in the format that `form` or the file's ending names.

    Returns the number of rows, or of sweeps in the three-column form.
    """
    if form == THREE_COLUMN:
        return _export_sweeps(database, selection, path)
    suffix = path.suffix.lower()[1:]
    if form is None and suffix not in FORMATS:
        raise InputError(f"{path}: the name must end in .csv, .json, .xlsx, .parquet or .zip")
    chosen = _format(form or suffix)
    if form and suffix in FORMATS and suffix != form:
        raise InputError(f"{path}: is named as {suffix}, but --format says {form}")

    count = 0

    def counted() -> Iterator[Chunk]:
        nonlocal count
        for chunk in selection.chunks(database):
            count += len(chunk[0])
            yield chunk

    _write(database, path, chosen.encode(selection.name, selection.table.types, counted()))
    return count


def _export_sweeps(database: Database, selection: Selection, path: Path) -> int:
    """Write a file for each sweep, into a zip or a folder, or the one sweep as a CSV file."""
    files = _sweep_files(database, selection)
    suffix = path.suffix.lower()[1:]
    count = 0

    def counted() -> Iterator[three_column.SweepFile]:
        nonlocal count
        for file in files:
            count += 1
            yield file

    if suffix == "zip":
        _write(database, path, three_column.zipped(counted()))
    elif suffix == "csv":
        _write_only_sweep(database, path, counted())
    elif suffix in FORMATS:
        raise InputError(f"{path}: the three-column form needs a .csv, a .zip or a folder")
    else:
        _write_folder(database, path, counted())
    return count


def _write_only_sweep(
    database: Database, path: Path, files: Iterable[three_column.SweepFile]
) -> None:
    found = list(islice(files, 2))
    if len(found) != 1:
        raise InputError(
            f"{path}: holds one sweep, but {'several match' if found else 'none matches'}. "
            "Choose one with --unit, --from-h and --to-h, or name a folder or a .zip file."
        )
    [(_, content)] = found
    _write(database, path, [content])


def _write_folder(database: Database, path: Path, files: Iterable[three_column.SweepFile]) -> None:
    with replacing(path, database) as draft:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError(f"{path}: is in use. Name a new or empty folder.")
        draft.mkdir()
        for name, content in files:
            (draft / name).write_bytes(content)


def _sweep_files(database: Database, selection: Selection) -> Iterator[three_column.SweepFile]:
    if selection.name != "spectra":
        raise InputError(f"the {THREE_COLUMN} format is for spectra, not {selection.name}")
    return three_column.sweep_files(database, selection)


def _format(name: str) -> Format:
    """Look up a format, and raise InputError if it is unknown or its extra is missing."""
    if name not in FORMATS:
        raise InputError(f"no format is named {name!r}. {suggest(name, [*FORMATS, THREE_COLUMN])}")
    if needed := FORMATS[name].needs:
        try:
            importlib.import_module(needed)
        except ImportError as error:
            raise missing_extra(f"writing {name}", "files") from error
    return FORMATS[name]


def _write(database: Database, path: Path, content: Iterable[bytes]) -> None:
    with replacing(path, database) as draft:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file.")
        with draft.open("xb") as file:
            file.writelines(content)
