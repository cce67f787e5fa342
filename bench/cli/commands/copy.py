"""The command `copy`, which reads a campaign from one store and writes it to another."""

from typing import Annotated

import typer

from bench.cli.options import RESULTS, CampaignName, Db
from bench.cli.output import simulated_mark


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RESULTS)(copy)


def copy(
    to: Annotated[
        str,
        typer.Option(
            metavar="PATH_OR_URL", help="Copy to this store, which is set up if it is new."
        ),
    ],
    campaign: CampaignName = None,
    new_name: Annotated[
        str | None,
        typer.Option(
            "--as", metavar="NAME", help="Give the copy this name, if its own is taken there."
        ),
    ] = None,
    db: Db = None,
) -> None:
    """Copy a campaign to another store, whole or not at all. The original stays."""
    from bench.errors import InputError
    from bench.settings.names import checked_new_name
    from bench.store.campaigns.queries import ENDED_STATES
    from bench.store.copies.copying import copy_campaign
    from bench.store.db.database import open_database

    if not to.strip():
        raise InputError("--to: is empty")
    try:
        new_name = None if new_name is None else checked_new_name(new_name)
    except ValueError as error:
        raise InputError(f"--as: {error}") from error
    with open_database(db) as source:
        row, where = copy_campaign(source, campaign, to, new_name)
    print(f"copied {row.name}{simulated_mark(row.simulated)} to {where}")
    if row.state not in ENDED_STATES:
        rename = " Put the new name in the campaign file first." if new_name else ""
        print(f"To continue it there, give `capbench run` that store as --db.{rename}")
