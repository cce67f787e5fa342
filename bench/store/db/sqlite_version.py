"""Tells whether this Python's SQLite has the flaw that can damage a store.

In the write-ahead log that a store uses, a write and a checkpoint at the same instant can, rarely,
corrupt the file. SQLite calls it the WAL-reset bug.
"""

from sqlite3 import sqlite_version_info

from bench.store.db.database import Database

_MENDED_FROM = (3, 51, 3)
_BACKPORTS = ((3, 50, 7), (3, 44, 6))  # each mends the later patches of its own series


def corruption_warning(database: Database) -> str | None:
    """Say what the user should know and do, or give None if this store is not at risk."""
    version = sqlite_version_info
    if database.path is None or _is_mended(version):
        return None
    return (
        f"this Python has SQLite {_dotted(version)}, in which two writers at the same instant can, "
        f"rarely, corrupt a store. Use a Python with SQLite {_dotted(_MENDED_FROM)} or later, or "
        "PostgreSQL, and keep backups"
    )


def _is_mended(version: tuple[int, int, int]) -> bool:
    if version >= _MENDED_FROM:
        return True
    return any(version[:2] == backport[:2] and version >= backport for backport in _BACKPORTS)


def _dotted(version: tuple[int, int, int]) -> str:
    return ".".join(map(str, version))
