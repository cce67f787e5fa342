"""A service's folder: its bench files, its store, and what it tells other PCs about them.

It opens the store, and publishes a notice of each bench there. It reads the bench files and their
latches, and calls no instrument.
"""

import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

from bench.errors import StoreLostError
from bench.files.text import printable
from bench.rig.latch import Latch
from bench.runner import clearing
from bench.service.bench_folder import BenchFile, BenchFolder, pick
from bench.service.examples import write_examples
from bench.service.processes import state_of
from bench.store import Connection
from bench.store.control import benches, jobs
from bench.store.control.jobs import Job
from bench.store.db.database import DEFAULT_DB, Database, expanded, locate_database, open_database

_RENEW_S = 15.0


class Lab:
    """The folder that one service works in, shared by its supervisor and its dashboard."""

    def __init__(self, folder: Path, db: str | None = None, speed: float | None = None) -> None:
        """Locate the store, without opening it. `speed` holds for wholly simulated benches."""
        self.folder = expanded(folder).resolve()
        self.speed = speed
        self.benches = BenchFolder(self.folder / "benches")
        with locate_database(db or self.folder / DEFAULT_DB) as store:
            self.store_path = store.path
            self.store_name = str(store)
        self.db = str(self.store_path or db)
        self.site = printable(f"{socket.gethostname()}:{self.folder}")
        self.changed = threading.Event()
        """Set after an action, so that the supervisor polls at once."""
        self.failure: str | None = None
        """What keeps the supervisor from working, if anything does."""
        had_store = state_of(self.folder).is_dir()
        self.store_began_anew = bool(had_store and self.store_path and not self.store_path.exists())
        """Whether a service has run here before, and yet its store was not there at the start."""
        self._lock = threading.RLock()
        self._database: Database | None = None
        self._store_file: tuple[int, int] | None = None
        self._published: tuple[list[benches.Notice], float] | None = None

    def prepare(self) -> None:
        """Publish the benches. A folder that has never had one first gets the examples."""
        if not self.benches.last_known():
            write_examples(self.folder)
        self.publish()

    def close(self) -> None:
        """Close the store. The next use opens it again."""
        with self._lock:
            if self._database:
                self._database.close()
            self._database = None
            self._published = None

    @property
    def database(self) -> Database:
        """The open store. It follows one that is restored; one that has vanished is not remade."""
        with self._lock:
            if self._store_file:
                found = _identity(self.store_path)
                if found != self._store_file:
                    self.close()
                    if found is None:
                        raise StoreLostError(f"{self.store_name}: has been deleted or moved")
            if self._database is None:
                if self.store_path and self.benches.is_missing and not _identity(self.store_path):
                    raise StoreLostError(f"{self.store_name}: has been deleted or moved")
                self._database = open_database(self.db, create=True)
                self._store_file = _identity(self.store_path)
                if self.store_path and self.store_path.is_relative_to(self.folder):
                    self._move_in(self._database)
            return self._database

    def files(self) -> dict[str, BenchFile]:
        """Return the bench files that are there, by stem."""
        return self.benches.present()

    def file(self, stem: str) -> BenchFile:
        """Return one of the bench files that are there. Raises InputError for any other stem."""
        return pick(self.files(), stem)

    def bench_path(self, stem: str) -> Path:
        """Return the path of a bench's file, for a stem from the store. The file may be gone."""
        return self.benches.path / f"{stem}.toml"

    def publish(self) -> None:
        """Publish the benches if they have changed, or other PCs would take this one for silent."""
        with self._lock:
            database = self.database
            files = self.files() | self.benches.missed()
            notices = [self._notice(stem, file) for stem, file in files.items()]
            before, at = self._published or (None, 0.0)
            if notices != before or time.monotonic() - at > _RENEW_S:
                with jobs.in_turn(database) as connection:
                    benches.publish(connection, self.site, notices)
                self._published = notices, time.monotonic()

    def _notice(self, stem: str, file: BenchFile) -> benches.Notice:
        bench = file.bench
        if bench is None:
            return benches.Notice(self.site, stem, stem, False, {}, {}, file.problem, None)
        limits = {
            "positions": bench.file.circuit.positions,
            "max_voltage_v": bench.file.safety.max_voltage_v,
            "max_temperature_c": bench.file.safety.max_temperature_c,
        }
        drivers = {str(role): each.name for role, each in bench.instruments.items()}
        simulated = bench.all_simulated and bool(drivers)
        trip = Latch.of(bench).read()
        if trip:
            with self.database.read() as connection:
                trip = clearing.latched_trip(connection, bench)
        cause = trip.cause if trip else None
        return benches.Notice(
            self.site, stem, bench.name, simulated, limits, drivers, file.problem, cause
        )

    def _move_in(self, database: Database) -> None:
        """Take over the queues in a store that has come here with the folder, moved or copied."""
        with jobs.in_turn(database) as connection:
            for site in {notice.site for notice, _ in benches.published(connection)} - {self.site}:
                host, _, folder = site.partition(":")
                if host == socket.gethostname() and self._shares_our_store(Path(folder)):
                    continue
                benches.publish(connection, site, [])
                for job in jobs.everywhere(connection):
                    if job.site == site:
                        self._take_over(connection, job)

    def _take_over(self, connection: Connection, job: Job) -> None:
        """Move another site's job here. On a real bench, it waits for an operator's word."""
        jobs.change(connection, job.name, site=self.site)
        file = self.files().get(job.bench)
        is_simulated = file and file.bench and file.bench.all_simulated
        if job.state == "active" and not is_simulated:
            note = f"The store has come from {job.site}. Restart it if this is its bench"
            jobs.move(connection, job.name, "held", note)

    @staticmethod
    def _shares_our_store(folder: Path) -> bool:
        """Say whether the service of another folder may be naming this store with --db."""
        return folder.is_dir() and not (folder / DEFAULT_DB).exists()


def _identity(path: Path | None) -> tuple[int, int] | None:
    """Return what tells this file from one that replaces it. None if it is not there."""
    with suppress(OSError):
        if path:
            status = path.stat()
            return status.st_dev, status.st_ino
    return None
