"""Keeps the files that a browser sends, each upload in a folder of its own.

It writes only below the folder of uploads, whatever a file is named. An upload that is not imported
within a day is deleted when the next one begins.
"""

import re
import shutil
import time
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from bench.errors import InputError
from drivers._held_files import patiently

MOST_FILES = 2000
MOST_BYTES = 2**30
_SPARE_BYTES = 2**30  # of the disk, which the running campaigns need
_DEEPEST = 8
_LONGEST_NAME = 200
_ABANDONED_S = 24 * 3600
_ID = re.compile(r"[0-9a-f]{32}")
_NO_FILE_NAME = re.compile(r"(?i)|.*[. ]|(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\..*)?")


def new_id() -> str:
    """Make an identifier for an upload, which nobody can guess."""
    return uuid.uuid4().hex


class Upload:
    """The files that were sent for one import. Its folder is made when the first arrives."""

    def __init__(self, uploads: Path, identifier: str) -> None:
        if not _ID.fullmatch(identifier):
            raise InputError("there is no such upload")
        self.id = identifier
        self._home = uploads / identifier
        # A folder's name can be taken for a unit's, and this one cannot.
        self.folder = self._home / "_"
        self._kept = self._home / "imported"

    def files(self) -> dict[str, Path]:
        """List the files by the names that they were sent under."""
        found = sorted(path for path in self.folder.rglob("*") if path.is_file())
        return {path.relative_to(self.folder).as_posix(): path for path in found}

    @contextmanager
    def receiving(self, name: str, size: int) -> Iterator[BinaryIO]:
        """Open a file for the block to fill. It appears whole, or not at all."""
        path = self._path_of(name)
        draft = self._home / f"{new_id()}.part"
        try:
            if not self._home.exists():
                self._forget_abandoned()
            self._home.mkdir(parents=True, exist_ok=True)
            self._check_room(size)
            with draft.open("xb") as file:
                yield file
            path.parent.mkdir(parents=True, exist_ok=True)
            patiently(draft.replace, path)
        except OSError as error:
            raise InputError(f"{name}: cannot be saved: {error.strerror}") from error
        finally:
            with suppress(OSError):
                draft.unlink()

    def keep(self) -> None:
        """Keep the files for good and unchanged, since the store now names them as its sources."""
        self._kept.touch()

    def _path_of(self, name: str) -> Path:
        # What Windows allows in no name, so that an upload is the same on every system.
        parts = re.sub(r'[<>:"|?*\\]', "_", unicodedata.normalize("NFC", name)).split("/")
        if not name.isprintable() or any(map(_NO_FILE_NAME.fullmatch, parts)):
            raise InputError(f"{name[:100]!r} cannot be a file's name here. Rename it.")
        if len(parts) > _DEEPEST or max(len(part.encode()) for part in parts) > _LONGEST_NAME:
            raise InputError(f"{name[:100]}: its name is too long, or its folders are too deep")
        return self.folder.joinpath(*parts)

    def _check_room(self, size: int) -> None:
        if self._kept.exists():
            raise InputError("these files have been imported. Begin a new import for more.")
        sizes = [path.stat().st_size for path in self.folder.rglob("*") if path.is_file()]
        if len(sizes) >= MOST_FILES or sum(sizes) + size > MOST_BYTES:
            raise InputError(
                f"one upload takes {MOST_FILES:,} files and {MOST_BYTES // 2**30} GB at most. "
                "Import them in parts."
            )
        if shutil.disk_usage(self._home).free < size + _SPARE_BYTES:
            raise InputError("the disk is nearly full, and campaigns need what is left")

    def _forget_abandoned(self) -> None:
        for other in self._home.parent.glob("*"):
            with suppress(OSError):
                old = time.time() - other.stat().st_mtime > _ABANDONED_S
                if old and _ID.fullmatch(other.name) and not (other / self._kept.name).exists():
                    shutil.rmtree(other)
