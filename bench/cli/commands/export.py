"""The command `export`, which reads the store and writes a table or a data package to a file."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.options import RESULTS, CampaignName, Db
from bench.cli.output import simulated_mark
from bench.errors import InputError


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RESULTS)(export)


def export(
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="Write this file: a .csv, .json, .xlsx or .parquet for one table, "
            "or a .zip for all of them.",
        ),
    ],
    campaign: CampaignName = None,
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Choose the table: readings (the default), values (of every quantity), "
            "datasheet_values, forecasts, spectra, waveforms, transients, climate or events.",
        ),
    ] = None,
    unit: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Keep only this unit. Repeat it for more."),
    ] = None,
    from_h: Annotated[
        float | None, typer.Option(metavar="HOURS", help="Keep the rows from these aging hours on.")
    ] = None,
    to_h: Annotated[
        float | None, typer.Option(metavar="HOURS", help="Keep the rows up to these aging hours.")
    ] = None,
    with_excluded: Annotated[
        bool, typer.Option("--with-excluded", help="Add the excluded readings, marked in a column.")
    ] = False,
    form: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="NAME",
            help="Write csv, json, xlsx or parquet, if the file's ending does not say which. "
            "The format impedance writes each sweep for impedance.py, into a folder, a .zip "
            "or one .csv.",
        ),
    ] = None,
    without_waveforms: Annotated[
        bool, typer.Option("--without-waveforms", help="Keep a .zip small: leave the captures out.")
    ] = False,
    db: Db = None,
) -> None:
    """Write one table of a campaign to a file, or the whole campaign as a data package.

    A data package is an archive of plain CSV for a journal or a customer, and `import` reads it
    back. Both are safe while the campaign runs.
    """
    if out.suffix.lower() == ".zip" and form is None:
        if table or unit or with_excluded or from_h is not None or to_h is not None:
            raise InputError(
                f"{out}: a data package holds the whole campaign. To choose a table, units or "
                "hours, name a .csv, .json, .xlsx or .parquet file."
            )
        _export_package(campaign, out, db, waveforms=not without_waveforms)
        return
    if without_waveforms:
        raise InputError("--without-waveforms: is for a data package, whose name ends in .zip")

    from bench.store.db.database import expanded, open_database
    from bench.store.exports import export as exporting
    from bench.store.exports.tables import Filter, select

    form = form and form.lower()
    by_sweep = form == exporting.THREE_COLUMN
    table = table or ("spectra" if by_sweep else "readings")
    wanted = Filter(unit or (), from_h, to_h, with_excluded)
    with open_database(db) as database:
        with database.read() as connection:
            selection = select(connection, campaign, table, wanted)
        count = exporting.export(database, selection, expanded(out), form)
    noun = "sweep" if by_sweep else "row"
    if count != 1:
        noun += "s"
    print(f"wrote {out}: {count} {noun} of {table}{simulated_mark(selection.campaign.simulated)}")


def _export_package(campaign: str | None, out: Path, db: str | None, waveforms: bool) -> None:
    from bench.datapackage.writing import write_campaign
    from bench.store.db.database import expanded, open_database

    with open_database(db) as database:
        contents = write_campaign(database, campaign, expanded(out), waveforms=waveforms)
    print(f"wrote {out}: a data package of {contents.title}{simulated_mark(contents.simulated)}")
