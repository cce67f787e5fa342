"""The work on a study that the server hands to `run_apart`, since it reads uploaded tables.

These functions run in another process, and so open the store themselves.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from bench.errors import InputError
from bench.files.layout.tables import Layout
from bench.files.options import ReadOptions
from bench.importing.uploaded.sheets import Said, Sheet, look_at
from bench.store import Connection
from bench.store.db.database import open_database
from bench.studies.answering import answer
from bench.studies.settings import StudySettings
from bench.studies.survey import Survey, survey
from bench.views.analyses.study import ShownStudy, shown_study


def answer_to_show(
    settings: StudySettings, db: str | None, files: Mapping[str, Path]
) -> ShownStudy:
    with _store_if_needed(settings, db) as connection:
        return shown_study(answer(settings, connection, files))


def survey_of(settings: StudySettings, db: str | None, files: Mapping[str, Path]) -> Survey:
    with _store_if_needed(settings, db) as connection:
        return survey(settings, connection, files)


def sheets_of(tables: Mapping[str, tuple[Path, Said, Mapping[str, Layout]]]) -> dict[str, Sheet]:
    """Lay each table out, by what the user has said of it and the layouts that it may have.

    One that cannot be split into cells gets no sheet. The survey then says what is wrong with it.
    """
    sheets = {}
    for name, (path, said, layouts) in tables.items():
        with suppress(InputError):
            sheets[name] = look_at(path, ReadOptions(), said, layouts)
    return sheets


@contextmanager
def _store_if_needed(settings: StudySettings, db: str | None) -> Iterator[Connection | None]:
    if not settings.campaigns:
        yield None
        return
    with open_database(db) as database, database.read() as connection:
        yield connection
