"""The command `upgrade`, which brings a store to the newest schema, and keeps a copy of the old."""

import typer

from bench.cli.options import RESULTS, Db


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RESULTS)(upgrade)


def upgrade(db: Db = None) -> None:
    """Bring a store of an earlier release up to date, as the first write to it would.

    A SQLite store is copied first. The earlier release cannot use the upgraded store.
    """
    from bench.store.db.database import open_database

    with open_database(db) as database:
        database.bring_up_to_date()
        print(f"{database} is up to date.")
