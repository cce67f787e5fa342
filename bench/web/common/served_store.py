"""The server's store, which may come into being, be replaced or go away while it serves."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from bench.errors import InputError, StoreLostError, StoreUnavailableError
from bench.store import Connection, StatementError
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db import outfiles
from bench.store.db.database import Database, locate_database, open_database


class NoStoreYetError(Exception):
    """Nothing has been written there so far."""


class ServedStore:
    """Opens the store on demand, and tells one that is yet to come from one that is lost."""

    def __init__(self, db: str | os.PathLike[str] | None) -> None:
        """Raises InputError for what can never become a store."""
        self.db = os.fspath(db) if db else None
        self._probe = locate_database(db)
        self.path = self._probe.path
        """None for a store on a server."""
        self._has_existed = False
        self._open: Database | None = None
        self._file: tuple[int, int] | None = None
        self._lock = threading.Lock()

    def __str__(self) -> str:
        return str(self._probe)

    def state_folder(self) -> Path:
        """Give the folder for this store's files that are not in it, such as uploads."""
        return outfiles.state_folder(self._probe)

    def check(self) -> None:
        """Raise InputError for what is no store. One that is yet to come, or is away, passes."""
        with suppress(NoStoreYetError, StoreUnavailableError):
            self._opened()

    def refuse_if_lost(self) -> None:
        """Call this before creating the store, so that a new one does not hide a loss."""
        with suppress(NoStoreYetError):
            self.database()

    def database(self) -> Database:
        """Give the open store. Raises NoStoreYetError, or StoreUnavailableError with the cause."""
        try:
            return self._opened()
        except InputError as error:
            raise StoreUnavailableError(str(error)) from error

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Give a connection that sees one state of the store, and cannot change it."""
        try:
            with self.database().read() as connection:
                yield connection
        except StatementError as error:  # a damaged file, or tables that are gone
            cause = str(error.orig).partition("\n")[0]
            raise StoreUnavailableError(f"{self}: {cause}") from error

    @contextmanager
    def write_or_create(self) -> Iterator[Connection]:
        """Give a transaction on the store, which is made if there has been none yet."""
        self.refuse_if_lost()
        with open_database(self.db, create=True) as database, database.write() as connection:
            yield connection

    def close(self) -> None:
        with self._lock:
            if self._open is not None:
                self._open.close()
            self._open = None

    def _opened(self) -> Database:
        file = self._file_identity()
        if file != self._file:
            self.close()
        if (database := self._open) is not None:
            return database
        if (self._probe.path and file is None) or self._is_blank():
            if self._has_existed:
                raise StoreLostError(f"{self}: has been deleted, moved or emptied")
            raise NoStoreYetError(f"{self} does not hold a store yet")
        with self._lock:
            if self._open is None:
                self._open = open_database(self.db)
                self._file = file
                self._has_existed = True
            return self._open

    def _file_identity(self) -> tuple[int, int] | None:
        with suppress(OSError):
            if self._probe.path:
                status = self._probe.path.stat()
                return status.st_dev, status.st_ino
        return None

    def _is_blank(self) -> bool:
        try:
            return self._probe.is_blank()
        except (StatementError, StoreUnavailableError):
            if self._probe.path is None:
                raise
            return False  # opening the file will say what it is
        finally:
            self._probe.close()


async def _served_store(request: Request) -> ServedStore:
    store: ServedStore = request.app.state.store
    return store


Store = Annotated[ServedStore, Depends(_served_store)]


@contextmanager
def campaign_in(store: ServedStore, name: str) -> Iterator[tuple[Connection, StoredCampaign]]:
    """Read the store, and give the campaign of this name with the connection; or answer 404."""
    with store.read() as connection:
        try:
            row = queries.find_campaign(connection, name)
        except InputError as error:
            raise HTTPException(404, str(error)) from error
        yield connection, row
