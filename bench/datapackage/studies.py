"""Puts a study into a data package, with every campaign and table that it rests on."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.datapackage.writing import Contents, PackedStudy, write_file
from bench.files.text import read_bytes
from bench.life.sources.stored import campaigns_matching
from bench.store import Connection
from bench.store.db.database import Database, locate_database, open_database
from bench.studies import keeping
from bench.studies.answering import answer
from bench.studies.keeping import KeptStudy
from bench.studies.settings import files_beside, read_settings
from bench.studies.wording import study_findings


def write_study(study: Path | str, out: Path, db: str | Path | None = None) -> Contents:
    """Writes the package of a STUDY.toml, or of the kept study with that name.

    The answer in it is worked out from the very data that go with it.
    """
    asked = _read(study) if isinstance(study, Path) else None
    needs_store = asked is None or bool(asked.settings.campaigns)
    with _store(db, needs_store) as (store, connection):
        if asked is None:
            assert connection is not None
            asked = keeping.load(connection, str(study))
        contents = _contents(connection, asked)
        write_file(store, connection, contents, out)
    return contents


def _read(path: Path) -> KeptStudy:
    settings = read_settings(path)
    files = {name: read_bytes(own) for name, own in files_beside(settings, path).items()}
    return KeptStudy(settings, files)


@contextmanager
def _store(db: str | Path | None, is_needed: bool) -> Iterator[tuple[Database, Connection | None]]:
    """A study of tables alone needs no store, but its package must not take the place of one."""
    if is_needed:
        with open_database(db) as database, database.read() as connection:
            yield database, connection
    else:
        with locate_database(db) as database:
            yield database, None


def _contents(connection: Connection | None, study: KeptStudy) -> Contents:
    with keeping.on_disk(study.files) as paths:
        result = answer(study.settings, connection, paths)
    settings = study.settings.as_dict()
    campaigns = []
    if connection is not None and study.settings.campaigns:
        campaigns = campaigns_matching(connection, study.settings.campaigns)
        # In the recipient's store, a pattern could match other campaigns too.
        settings["campaigns"] = [each.name for each in campaigns]
    packed = PackedStudy(settings, study_findings(result).data, study.files, result.simulated)
    return Contents(result.name, campaigns, packed)
