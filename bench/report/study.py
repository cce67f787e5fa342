"""A study's report, for the person who chooses the part: the answer first, then its grounds."""

from pathlib import Path

from bench.report import document
from bench.store.db.database import locate_database
from bench.studies.result import StudyResult
from bench.views.analyses.study import ShownStudy, shown_study


def write_study_report(result: StudyResult, path: Path, db: str | Path | None = None) -> Path:
    """Write a study's report, but never in place of the store `db`, which is not opened."""
    document.check_suffix(path)
    text = build_study_report(shown_study(result))
    with locate_database(db) as database:
        document.write_document(text, path, database)
    return path


def study_report_name(study: str) -> str:
    return f"{document.file_stem(study)}-study.html"


def build_study_report(study: ShownStudy) -> str:
    return document.render_document(
        "analyses/study_report.html",
        footer=f"Study {study.name}",
        simulated=study.simulated,
        study=study,
    )
