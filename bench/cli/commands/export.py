"""`export`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.options import RESULTS, Db


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RESULTS)(export)


def export(
    campaign: Annotated[str, typer.Argument(help="Its name.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv or .json file.")],
    table: Annotated[
        str,
        typer.Option(
            help="readings, forecasts, spectra, waveforms, transients, climate or events."
        ),
    ] = "readings",
    db: Db = None,
) -> None:
    """Write one table of a campaign to a file."""
    from bench.store.database import open_database
    from bench.store.export import export as write

    with open_database(db) as database:
        write(database, campaign, table, out)
    print(f"wrote {out}")
