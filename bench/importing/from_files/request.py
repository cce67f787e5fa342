"""What the user asked to import, and the list of files that it comes to.

`list_files` expands folders, wildcards and manifests. It lists folders and reads manifests, but
opens no data file.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path

from bench.errors import InputError
from bench.files.kinds import Kind
from bench.files.layout.tables import Layout
from bench.files.limits import MOST_FILES
from bench.files.options import ReadOptions
from bench.importing.from_files.labels import Label, Pattern, read_manifest

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_SPECTRA = (".mpr", ".mpt", ".dta", ".z", ".par", ".dat", ".s1p", ".s2p", ".idf", ".ids", ".ism")
_DATA = (*_TABLES, *_SPECTRA, ".tdms", ".lvm", ".mat")


@dataclass(frozen=True)
class Request:
    """The paths to import, and all that the user has said of how to read them."""

    paths: Sequence[Path]
    options: ReadOptions = field(default_factory=ReadOptions)
    label: Label = field(default_factory=Label)
    pattern: Pattern | None = None
    manifest: Path | None = None
    exclude: Sequence[str] = ()
    kind: Kind | None = None
    channels: Sequence[str] = ()
    resistance_ohm: float | None = None
    starts_at_h: float | None = None  # the age of each table's first row
    within: Path | None = None  # a manifest may name no file outside this folder
    layouts: Mapping[Path, Layout] = field(default_factory=dict)  # by file, where they differ
    answers: Mapping[Path, tuple[str, ...]] = field(default_factory=dict)  # likewise

    def options_for(self, path: Path) -> ReadOptions:
        """Give the options for one of the files, with its own layout and answers."""
        layout = self.layouts.get(path, self.options.layout)
        answers = (*self.options.answers, *self.answers.get(path, ()))
        return replace(self.options, layout=layout, answers=answers)

    def reading_flags(self, path: Path) -> dict[str, str]:
        """Collect all that is said of how to read a file, by the flags' names, for the record."""
        options = self.options_for(path)
        given = vars(options) | {
            "channel": " ".join(self.channels),
            "kind": self.kind,
            "resistance": self.resistance_ohm and f"{self.resistance_ohm:g}",
            "answer": ", ".join(options.answers),
            "layout": options.layout and _digest(options.layout),
            "starts_at": None if self.starts_at_h is None else f"{self.starts_at_h:g}",
        }
        return {name: value for name, value in given.items() if value and isinstance(value, str)}


def _digest(layout: Layout) -> str:
    """Give a short text that differs for layouts that differ."""
    content = json.dumps(layout.to_dict(), sort_keys=True)
    return f"({hashlib.sha256(content.encode()).hexdigest()[:8]})"


def list_files(request: Request) -> dict[Path, Label]:
    """List each file to import once, with what a manifest says of it."""
    options = request.options
    plain = ReadOptions(options.encoding, note=options.note)
    listed = {}
    if request.manifest:
        listed = read_manifest(request.manifest, plain, request.within)
    by_place = {path.resolve(): label for path, label in listed.items()}
    files: dict[Path, Label] = {} if request.paths else listed
    for path in (each for given in request.paths for each in _expanded(given)):
        found = list(_data_files(path)) if path.is_dir() else [path]
        if request.manifest:
            files |= _listed(found, by_place, request.manifest, options)
        elif manifests := [each for each in found if is_manifest(each)]:
            for manifest in manifests:
                files |= read_manifest(manifest, plain, request.within)
            so_far = {each.resolve(): Label() for each in files}
            _listed(found, so_far, manifests[0], options)  # only for its note on the others
        else:
            files |= {each: Label() for each in found if each not in files}
    return _wanted(files, request)


def _wanted(files: Mapping[Path, Label], request: Request) -> dict[Path, Label]:
    """Keep one path to each file that is not excluded. Raises InputError for none, or too many."""
    places = {path.resolve(): path for path in files if not _is_excluded(path, request.exclude)}
    if not places:
        where = ", ".join(map(str, request.paths)) or "name a file, a folder or a --manifest"
        raise InputError(f"there is nothing to import: {where}")
    _check_count(len(places))
    return {path: files[path] for path in places.values()}


def _listed(
    found: list[Path], labels: dict[Path, Label], manifest: Path, options: ReadOptions
) -> dict[Path, Label]:
    """Keep the files that a manifest labels, and tell the user of the others."""
    left_out = [
        path
        for path in found
        if path.resolve() not in labels
        and not is_manifest(path)
        and path.resolve() != manifest.resolve()
    ]
    if left_out:
        options.note(f"files left out, as {manifest} does not list them: {_some(left_out)}")
    return {path: labels[path.resolve()] for path in found if path.resolve() in labels}


def _expanded(path: Path) -> list[Path]:
    """Expand the wildcards in a file's name, which Windows shells leave to the program."""
    if os.path.exists(path) or not any(mark in path.name for mark in "*?"):  # noqa: PTH110
        return [path]
    return sorted(path.parent.glob(path.name.replace("**", "*"))) or [path]


def _data_files(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}")

    count = 0
    for root, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        for name in sorted(names):
            if is_data(name):
                count += 1
                _check_count(count)
                yield Path(root, name)


def is_data(name: str) -> bool:
    """Say whether a file of this name is taken when it is found in a folder."""
    folded = name.casefold()
    return folded.endswith(_DATA) and not folded.startswith((".", "~$", "readme", "notes"))


def is_table(path: Path) -> bool:
    """Say whether a file could be a table, to judge by its name."""
    return not path.name.casefold().endswith((*_SPECTRA, ".tdms", ".lvm")) or path.suffix == ".dat"


def _check_count(files: int) -> None:
    if files > MOST_FILES:
        raise InputError(f"one import takes at most {MOST_FILES:,} files. Import them in parts.")


def is_manifest(path: Path) -> bool:
    return path.stem.casefold() == "manifest" and path.suffix.casefold() in _TABLES


def _is_excluded(path: Path, globs: Sequence[str]) -> bool:
    texts = (path.name.casefold(), path.as_posix().casefold())
    return any(fnmatch(text, glob.casefold()) for glob in globs for text in texts)


def _some(paths: Sequence[Path]) -> str:
    more = f" and {len(paths) - 3} more" if len(paths) > 3 else ""
    return ", ".join(path.name for path in paths[:3]) + more
