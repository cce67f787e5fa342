"""Keeps a study in the store: its settings, with a copy of each file that they name.

Only the question is kept. It is answered afresh each time, so it follows its campaigns.
"""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from bench.errors import InputError
from bench.store import Connection, documents
from bench.studies.answering import answer
from bench.studies.result import StudyResult
from bench.studies.settings import StudySettings, settings_from

KIND = "study"
"""The kind under which `bench.store.documents` keeps, lists and removes studies."""


@dataclass(frozen=True)
class KeptStudy:
    """A study as the store holds it."""

    settings: StudySettings
    files: Mapping[str, bytes]
    """The files' contents, by the names that the settings give them."""


def save(
    connection: Connection,
    settings: StudySettings,
    files: Mapping[str, bytes],
    *,
    replace: bool = False,
) -> None:
    """Store a study. A name that is taken raises InputError, unless `replace` is given."""
    if missing := [name for name in settings.file_names if name not in files]:
        raise InputError(f"{missing[0]}: the study names this file, but it was not given")
    named = {name: files[name] for name in settings.file_names}
    documents.save(connection, KIND, settings.name, settings.as_dict(), named, replace=replace)


def load(connection: Connection, name: str) -> KeptStudy:
    document = documents.find(connection, KIND, name)
    settings = settings_from(document.content, Path(document.name))
    return KeptStudy(settings, documents.files_of(connection, document))


def answer_kept(connection: Connection, name: str) -> StudyResult:
    kept = load(connection, name)
    with on_disk(kept.files) as paths:
        return answer(kept.settings, connection, paths)


@contextmanager
def on_disk(files: Mapping[str, bytes]) -> Iterator[dict[str, Path]]:
    """The files in a temporary folder, for readers that take a path. Yields each by its name.

    A name is the user's text, so only a plain suffix of it becomes part of a path.
    """
    with tempfile.TemporaryDirectory(prefix="capbench-study-") as folder:
        paths = {}
        for number, (name, content) in enumerate(files.items(), 1):
            suffix = PurePosixPath(name).suffix
            is_plain = suffix[1:].isalnum() and suffix.isascii() and len(suffix) < 10
            paths[name] = Path(folder, f"table-{number}{suffix if is_plain else ''}")
            paths[name].write_bytes(content)
        yield paths
