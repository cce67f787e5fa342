"""Keeps the settings of a campaign that is taken out of a queue, so that nobody types them anew.

They are documents in the store, under the campaign's name.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from bench.store import Connection, documents
from bench.store.control.jobs import Job

_KIND = "removed_campaign"


@dataclass(frozen=True)
class Removed:
    """Settings that were waiting in a queue: a new campaign's, or an amendment's."""

    name: str
    bench: str
    settings: dict[str, Any]
    at: datetime


def keep(connection: Connection, job: Job) -> None:
    """Keep a job's settings, in place of any that were kept under the same name."""
    content = {"bench": job.bench, "settings": job.settings}
    documents.save(connection, _KIND, job.name, content, replace=True)


def every(connection: Connection) -> list[Removed]:
    """List all that is kept, the latest first."""
    return [_removed(document) for document in documents.all_of(connection, _KIND)]


def find(connection: Connection, name: str) -> Removed:
    """Return what is kept under this name, or raise InputError."""
    return _removed(documents.find(connection, _KIND, name))


def forget(connection: Connection, name: str) -> None:
    """Delete what is kept under this name, if anything is."""
    if document := documents.named(connection, _KIND, name):
        documents.remove(connection, document)


def _removed(document: documents.Document) -> Removed:
    content = document.content
    return Removed(document.name, content["bench"], content["settings"], document.saved_at)
