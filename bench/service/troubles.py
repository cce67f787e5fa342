"""Names what is wrong with the PC rather than with a campaign: its folder, store or disk.

It asks the file system whether things exist and have room. It opens and changes nothing.
"""

import os
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bench.files.text import printable
from bench.service.lab import Lab

Cause = Literal["folder_missing", "store_lost", "store_unavailable", "disk_full", "service_failing"]

HEADLINES: dict[Cause, str] = {
    "folder_missing": "The folder is gone",
    "store_lost": "The store is lost",
    "disk_full": "The disk is full",
    "store_unavailable": "The store cannot be read",
    "service_failing": "The service cannot work",
}
"""Each cause in words. One that explains another comes before it."""

_FULL_BELOW_BYTES = 2**20
_SAYS_FULL = re.compile("disk is full|no space left|quota exceeded", re.IGNORECASE)
_MAKE_ROOM = "Nothing is stored until there is room, so a live runner may show as silent."


@dataclass(frozen=True)
class Trouble:
    """One thing that is wrong, with where it is and what to do."""

    cause: Cause
    detail: str

    @property
    def headline(self) -> str:
        return HEADLINES[self.cause]

    def __str__(self) -> str:
        return f"{self.headline}. {self.detail}"


def of_service(lab: Lab) -> list[Trouble]:
    """Return what is wrong with a service's folder, store and disks. The store is not opened."""
    found = []
    if lab.benches.is_missing:
        found.append(_missing_folder(lab.benches.path))
    if lab.store_path and _is_absent(lab.store_path):
        found.append(lost_store(lab.store_path))
    found += full_disks(lab.folder)
    if lab.store_path:
        found += full_disks(lab.store_path.parent)
    if lab.failure and not found:
        found.append(of_error("service_failing", lab.failure))
    return in_order(found)


def of_lost_file(store_path: Path) -> list[Trouble]:
    """Return why a SQLite store that was once read is no longer there."""
    if _is_absent(store_path.parent):
        return [_missing_folder(store_path.parent), lost_store(store_path)]
    return [lost_store(store_path)]


def lost_store(store_path: Path) -> Trouble:
    """Return the trouble of a SQLite store that is no longer there."""
    detail = (
        f"{printable(store_path)} has been deleted, moved or emptied. Put it back, or restore a "
        "backup. A runner that was using it saves what it can in a `rescued-*.db`."
    )
    return Trouble("store_lost", detail)


def of_error(cause: Cause, error: str) -> Trouble:
    """Return a trouble in an error's own words, which may tell of a quota or a server's disk."""
    detail = f"{printable(error).rstrip('.')}."
    if _SAYS_FULL.search(error):
        return Trouble("disk_full", f"{detail} {_MAKE_ROOM}")
    return Trouble(cause, detail)


def full_disks(folder: Path) -> list[Trouble]:
    """Return the trouble that the disk of this folder is full, if it is."""
    free = free_bytes(folder)
    if free is None or free >= _FULL_BELOW_BYTES:
        return []
    return [Trouble("disk_full", f"There is no space left for {printable(folder)}. {_MAKE_ROOM}")]


def free_bytes(folder: Path) -> int | None:
    """Return the room on this folder's disk. None if the folder is gone, or it does not say."""
    with suppress(OSError):
        usage = shutil.disk_usage(folder)
        if usage.total:  # some network and virtual disks report nothing but zeros
            return usage.free
    return None


def in_order(found: list[Trouble]) -> list[Trouble]:
    """Keep the first trouble of each cause, and put the root cause at the front."""
    first: dict[Cause, Trouble] = {}
    for trouble in found:
        first.setdefault(trouble.cause, trouble)
    return [first[cause] for cause in HEADLINES if cause in first]


def _missing_folder(folder: Path) -> Trouble:
    if _is_absent(folder.parent):
        folder = folder.parent
    detail = f"{printable(folder)} has been deleted or moved, or its disk is unplugged."
    return Trouble("folder_missing", f"{detail} Put it back.")


def _is_absent(path: Path) -> bool:
    return not os.path.exists(path)  # noqa: PTH110 - Path.exists raises for a dead disk
