"""The commands `archive` and `rename`, which change how the store lists a campaign, and no data."""

from typing import Annotated

import typer

from bench.cli.options import RESULTS, Db

Name = Annotated[str, typer.Argument(metavar="CAMPAIGN", help="Name the campaign.")]


def register(app: typer.Typer) -> None:
    for command in (archive, rename):
        app.command(rich_help_panel=RESULTS)(command)


def archive(
    campaign: Name,
    undo: Annotated[
        bool, typer.Option("--undo", help="Bring the campaign back into the lists.")
    ] = False,
    db: Db = None,
) -> None:
    """Leave a campaign out of the lists. Its data stays."""
    from bench.service import filing
    from bench.store.db.database import open_database

    with open_database(db) as database:
        print(filing.archive(database, campaign, undo=undo))


def rename(
    campaign: Name,
    new_name: Annotated[str, typer.Argument(metavar="NEW_NAME", help="Give its new name.")],
    db: Db = None,
) -> None:
    """Give a campaign another name, while it is not running."""
    from bench.service import filing
    from bench.store.db.database import open_database

    with open_database(db) as database:
        print(filing.rename(database, campaign, new_name))
