"""The command `report`, which reads the store and writes one HTML file."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.options import RESULTS, CampaignName, Db


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RESULTS)(report)


def report(
    campaign: CampaignName = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write this file, in place of CAMPAIGN-report.html."),
    ] = None,
    db: Db = None,
) -> None:
    """Write a campaign's report: one HTML file that works offline and prints well."""
    from bench.report import write_report
    from bench.store.db.database import open_database

    with open_database(db) as database:
        print(f"Report: {write_report(database, campaign, out)}")
