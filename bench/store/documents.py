"""Keeps what users save under a name and belongs to no campaign, such as a study or a layout.

A document has a kind, a name that is unique within that kind, some JSON, and any attached files.
What the JSON means is the business of whoever saves that kind.
"""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from bench.errors import InputError, suggest
from bench.store import Connection
from bench.store.campaigns import origin
from bench.store.db.rows import all_as, columns_for, first_as
from bench.store.db.schema import document_files, documents


@dataclass(frozen=True)
class Document:
    """A saved document without its files, which `files_of` reads."""

    id: int
    kind: str
    name: str
    content: dict[str, Any]
    saved_at: datetime
    saved_by: str


_DOCUMENTS = sa.select(*columns_for(Document, documents))


def all_of(connection: Connection, kind: str) -> list[Document]:
    """List the documents of one kind, the latest saved first."""
    query = _DOCUMENTS.where(documents.c.kind == kind)
    latest_first = (documents.c.saved_at.desc(), documents.c.id.desc())
    return all_as(Document, connection.execute(query.order_by(*latest_first)))


def named(connection: Connection, kind: str, name: str) -> Document | None:
    """Fetch the document of that kind and name, or None."""
    name = unicodedata.normalize("NFC", name)
    if not name.isprintable():  # no document is, and a database may refuse to look
        return None
    query = _DOCUMENTS.where(documents.c.kind == kind, documents.c.name == name)
    return first_as(Document, connection.execute(query))


def find(connection: Connection, kind: str, name: str) -> Document:
    """Fetch a document, or raise InputError with the names that there are."""
    document = named(connection, kind, name)
    if document is None:
        known = [each.name for each in all_of(connection, kind)]
        raise InputError(f"no {_noun(kind)} is named {name!r}. {suggest(name, known)}")
    return document


def files_of(connection: Connection, document: Document) -> dict[str, bytes]:
    """Fetch the attached files by name, in the order in which they were given."""
    columns = document_files.c
    query = sa.select(columns.name, columns.content).where(columns.document_id == document.id)
    return {row.name: row.content for row in connection.execute(query.order_by(columns.id))}


def save(
    connection: Connection,
    kind: str,
    name: str,
    content: Mapping[str, Any],
    files: Mapping[str, bytes] | None = None,
    *,
    replace: bool = False,
) -> Document:
    """Store a document with exactly these files.

    A name that is taken raises InputError, unless `replace` says to overwrite that document.
    """
    name = unicodedata.normalize("NFC", name)
    files = files or {}
    for each in (name, *files):
        if not each or not each.isprintable():
            raise InputError(f"a name must be printable characters, not {each!r}")
    taken = InputError(f"a {_noun(kind)} is named {name!r} already. Choose another name.")
    if earlier := named(connection, kind, name):
        if not replace:
            raise taken
        remove(connection, earlier)
    row = {
        "kind": kind,
        "name": name,
        "content": dict(content),
        "saved_at": datetime.now(UTC),
        "saved_by": origin.current(),
    }
    try:
        insert = documents.insert().values(row).returning(documents.c.id)
        document_id = connection.execute(insert).scalar_one()
    except sa.exc.IntegrityError as error:  # on a server, another PC may have been quicker
        raise taken from error
    for file_name, data in files.items():
        attached = {"document_id": document_id, "name": file_name, "content": data}
        connection.execute(document_files.insert().values(attached))
    return find(connection, kind, name)


def remove(connection: Connection, document: Document) -> None:
    """Delete the document and its files."""
    connection.execute(document_files.delete().where(document_files.c.document_id == document.id))
    connection.execute(documents.delete().where(documents.c.id == document.id))


def _noun(kind: str) -> str:
    return kind.replace("_", " ")
