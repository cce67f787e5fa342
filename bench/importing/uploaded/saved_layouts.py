"""Reads and writes the layouts that users save in the store, for files with the same headings."""

from contextlib import suppress

from bench.errors import InputError
from bench.files.layout.stored import DOCUMENT_KIND
from bench.files.layout.tables import Layout
from bench.settings.names import checked_name
from bench.store import Connection, documents


def saved_layouts(connection: Connection) -> dict[str, Layout]:
    """Fetch the saved layouts by name, the latest first."""
    found = {}
    for document in documents.all_of(connection, DOCUMENT_KIND):
        with suppress(InputError):  # one that a later release has saved must not block imports
            found[document.name] = Layout.from_dict(document.content)
    return found


def save_layout(connection: Connection, name: str, layout: Layout) -> None:
    """Save a layout. It may replace one of that name only if both are for the same headings."""
    if layout.questions:
        raise InputError("answer the questions first, so that the layout holds the answers")
    try:
        name = checked_name(name)
    except ValueError as error:
        raise InputError(str(error)) from error
    earlier = saved_layouts(connection).get(name)
    is_update = earlier is not None and earlier.fingerprint == layout.fingerprint
    documents.save(connection, DOCUMENT_KIND, name, layout.to_dict(), replace=is_update)
