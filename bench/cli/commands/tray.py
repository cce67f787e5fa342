"""The command `tray`, which shows how the reading of a tray stands, and takes the operator's word.

It reads the store, and leaves orders there for the runner. It never touches the meter.
"""

from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.options import STEER, CampaignName, Db

if TYPE_CHECKING:
    from bench.campaign.tray.orders import Action
    from bench.store.db.database import Database


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=STEER)(tray)


def tray(
    campaign: CampaignName = None,
    redo: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT",
            help="Read this unit again next. The word `last` means the one just read.",
        ),
    ] = None,
    skip: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Leave this unit out of this tray.")
    ] = None,
    open_: Annotated[
        str | None,
        typer.Option(
            "--open", metavar="UNIT", help="Say that this unit is on the clip, and reads as open."
        ),
    ] = None,
    keep: Annotated[
        str | None,
        typer.Option(metavar="UNIT", help="Say that this unit's questioned reading is right."),
    ] = None,
    db: Db = None,
) -> None:
    """Show which unit to clip on the meter, or redo or skip one."""
    from bench.campaign.tray import orders
    from bench.store.db.database import open_database

    given: dict[Action, str | None] = {"keep": keep, "open": open_, "skip": skip, "redo": redo}
    with open_database(db) as database:
        for action, unit in given.items():
            if unit is not None:
                print(orders.send(database, campaign, action, unit))
        if all(unit is None for unit in given.values()):
            _show(database, campaign)


def _show(database: "Database", campaign: str | None) -> None:
    from bench.store.campaigns import queries
    from bench.views.campaign.tray import TrayView
    from bench.views.campaign.view import CampaignView

    with database.read() as connection:
        row = queries.find_campaign(connection, campaign)
        shown = TrayView(CampaignView(connection, row))
        for each in shown.comparisons:
            outside = "".join(f". OUTSIDE: {words}" for words, is_out in each.limits if is_out)
            print(f"{shown.last_unit} {each.label}: {each.now}, last time {each.last}{outside}")
    if shown.is_open and shown.tray and shown.tray.held:
        print(f"In doubt: {shown.tray.held.doubt}.")
    print(f"{shown.instruction}.")
    if shown.is_open and row.prompt:
        print(f"{row.prompt} Then confirm.")
