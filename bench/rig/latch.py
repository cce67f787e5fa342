"""Keeps a trip with the bench's lock, so that it outlives any store, folder or campaign.

It reads, writes and deletes small files in `locks.lasting_folder`, and touches nothing else.
"""

import json
import logging
import os
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from bench.errors import InputError
from bench.rig import locks
from bench.settings.bench import Bench
from drivers._held_files import patiently

log = logging.getLogger("capbench")


@dataclass(frozen=True)
class Trip:
    """Why a bench must stay off until an operator has inspected it."""

    cause: str
    campaign: str | None = None
    uid: str | None = None
    """The campaign's uid. None for a request from outside, until the runner has taken it up."""
    problems: list[str] | None = None
    """Why the bench is not safe; None until it has been read back."""


class Latch:
    """A bench's trip, kept in one file for its name and one for each of its instruments."""

    def __init__(
        self,
        paths: Sequence[Path],
        campaign: str | None = None,
        uid: str | None = None,
        overlapping: Sequence[Path] = (),
    ) -> None:
        """Keep the trip in these `paths`, in the name of this campaign.

        `overlapping` are other benches' files, whose trip is about our hardware too. They are never
        written, so that a trip on one channel leaves the unit's others alone.
        """
        self._paths = paths
        self._heeded_paths = [*paths, *overlapping]
        self._campaign = campaign
        self._uid = uid

    @classmethod
    def of(cls, bench: Bench, campaign: str | None = None, uid: str | None = None) -> "Latch":
        """Return a bench's latch. A wholly simulated one has no files: the store keeps its trip."""
        if bench.all_simulated:
            return cls([], campaign, uid)
        paths = locks.bench_files(bench, "trip")
        return cls(paths, campaign, uid, locks.overlapping_files(bench, "trip"))

    @classmethod
    def set_by(cls, uid: str) -> "Latch":
        """Return whatever the campaign with this uid has latched on this PC, on any bench."""
        paths = []
        for path in locks.lasting_folder().glob("*.trip"):
            trip = _trip_in(path)
            if trip and trip.uid == uid:
                paths.append(path)
        return cls(paths)

    def read(self) -> Trip | None:
        """Return the trip that is latched, if there is one."""
        trips = [_trip_in(path) for path in self._heeded_paths]
        return next(filter(None, trips), None)

    def requested(self) -> str | None:
        """Return the cause of a trip that another process has asked this campaign to take up."""
        trip = self.read()
        if trip and trip.uid is None and self._uid:
            return trip.cause
        return None

    def set(self, cause: str, problems: list[str] | None = None) -> None:
        """Latch a trip. A file that cannot be written is logged, and stops nothing."""
        text = json.dumps(asdict(Trip(cause, self._campaign, self._uid, problems)))
        for path in self._paths:
            try:
                write_durably(path, text)
            except OSError as error:
                log.error("%s: the trip cannot be written: %s", path, error.strerror)
                with suppress(OSError):
                    path.touch()  # a full disk may still take an empty file, which latches too
                locks.keep_from_cleaning(path)

    def release(self) -> None:
        """Delete the trip, also from the overlapping benches' files."""
        for path in self._heeded_paths:
            try:
                patiently(path.unlink, missing_ok=True)
            except OSError as error:
                raise InputError(f"{path}: the trip cannot be cleared: {error.strerror}") from error


def _trip_in(path: Path) -> Trip | None:
    """Read one file of a latch. A file that cannot be read counts as a trip."""
    try:
        trip = Trip(**json.loads(patiently(path.read_text, encoding="utf-8")))
    except FileNotFoundError:
        return None
    except (OSError, ValueError, TypeError):
        trip = Trip(f"a trip is latched in {path}, and its cause cannot be read")
    locks.keep_from_cleaning(path)  # an earlier release may have written it
    return trip


def write_durably(path: Path, text: str) -> None:
    """Write a file whole or not at all, readable by any account and safe from cleaning."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        with draft.open("x", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.chmod(0o644)
        locks.keep_from_cleaning(draft)
        patiently(draft.replace, path)
    finally:
        draft.unlink(missing_ok=True)
