"""`backup`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from bench.cli.options import RESULTS, Db


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RESULTS)(backup)


def backup(
    target: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE_OR_DIR]", help="In a folder, the copy gets a dated name."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The same, as an option.")
    ] = None,
    db: Db = None,
) -> None:
    """Copy the whole store to one SQLite file, also while campaigns run."""
    from bench.store.backup import backup as copy
    from bench.store.database import open_database

    path = out or target or Path()
    if path.is_dir():
        path /= f"capbench-{datetime.now().astimezone():%Y%m%d-%H%M%S}.db"
    with open_database(db) as database:
        copy(database, path)
    print(f"wrote {path}")
