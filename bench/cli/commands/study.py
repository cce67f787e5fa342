"""`capbench study`: answers a study, and may keep it in the store or write its report."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.commands.life._shared import show
from bench.cli.options import ANALYSE, Db, Json
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.studies.result import StudyResult


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=ANALYSE)(study)


def study(
    name: Annotated[
        str,
        typer.Argument(metavar="STUDY", help="Give a study's .toml file, or a kept study's name."),
    ],
    keep: Annotated[
        bool,
        typer.Option("--keep", help="Keep it in the store, in place of any study of that name."),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Also write a report (.html) or a data package (.zip).",
        ),
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Rank makers, lots or groups by their life in service, and say how sure that is."""
    from bench.studies.answering import answer_file
    from bench.studies.wording import study_findings

    path = Path(name)
    is_file = path.suffix.lower() == ".toml" or path.is_file()
    if is_file:
        result = answer_file(path, db)
        if keep:
            _keep(result, path, db)
    elif keep:
        raise InputError(f"{name}: no such file. --keep takes a study's .toml file.")
    else:
        result = _answer_kept(name, db)
    if out and out.suffix.lower() == ".zip":
        from bench.datapackage.studies import write_study

        write_study(path if is_file else name, out, db)
        typer.echo(f"Data package: {out}", err=as_json)
    elif out:
        from bench.report.study import write_study_report

        typer.echo(f"Report: {write_study_report(result, out, db)}", err=as_json)
    show(study_findings(result), as_json)


def _answer_kept(name: str, db: str | None) -> "StudyResult":
    from bench.store.db.database import open_database
    from bench.studies.keeping import answer_kept

    with open_database(db) as database, database.read() as connection:
        return answer_kept(connection, name)


def _keep(result: "StudyResult", path: Path, db: str | None) -> None:
    from bench.files.text import read_bytes
    from bench.store.db.database import open_database
    from bench.studies import keeping
    from bench.studies.settings import files_beside

    files = {name: read_bytes(own) for name, own in files_beside(result.settings, path).items()}
    with open_database(db, create=True) as database, database.write() as connection:
        keeping.save(connection, result.settings, files, replace=True)
