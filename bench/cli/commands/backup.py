"""The command `backup`, which reads the store and writes one new file."""

import os
from datetime import datetime
from typing import Annotated

import typer

from bench.cli.options import RESULTS, Db


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RESULTS)(backup)


def backup(
    target: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE_OR_DIR",
            help="Write this file. In a folder, the backup gets a dated name.",
        ),
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write this file, in place of the argument.")
    ] = None,
    db: Db = None,
) -> None:
    """Copy the whole store to one SQLite file. This is safe while campaigns run.

    With no file named, the backup goes into the current folder. It never overwrites a file.
    """
    from bench.errors import InputError
    from bench.store.copies.backup import backup as copy
    from bench.store.db.database import expanded, open_database

    if target and out:
        raise InputError("name the backup once: as an argument, or with --out")
    named = out or target or "."
    path = expanded(named)
    if named.endswith(("/", os.sep)) or os.path.isdir(path):  # noqa: PTH112 (it never raises)
        path /= f"capbench-{datetime.now().astimezone():%Y%m%d-%H%M%S}.db"
    with open_database(db) as database:
        copy(database, path)
    print(f"wrote {path}")
