"""The command `import`, which reads users' files and writes their data to the store.

The work is done by `bench.importing`, or for a data package by `bench.datapackage`. This module has
the flags, and prints what was added.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from bench.cli.options import ANALYSE, Db, Json
from bench.cli.output import cell, print_json, print_table, with_progress
from bench.cli.table_options import ReadOptions, import_flags, quantity
from bench.errors import InputError
from bench.files.account import some

if TYPE_CHECKING:
    from bench.importing.from_files.importer import FileResult, Result


_MOST_ROWS = 200


def register(app: typer.Typer) -> None:
    app.command("import", rich_help_panel=ANALYSE)(import_)


def _which(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Which unit, and when")


def _judging(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="A new campaign")


@import_flags
def import_(
    context: typer.Context,
    campaign: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Import into this campaign, new or imported. A data package names its own.",
        ),
    ] = None,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Import these files or folders.")
    ] = None,
    unit: Annotated[str | None, _which("Name the capacitor that the files are of.", "NAME")] = None,
    hours: Annotated[
        str | None, _which("Give its aging time, such as 48 or '2 days'.", "TIME")
    ] = None,
    starts_at: Annotated[
        str | None, _which("Give the age of a table's first row, if it carries on another.", "TIME")
    ] = None,
    pattern: Annotated[
        str | None, _which("Say how the files are named, such as '{unit}_{hours}h*'.")
    ] = None,
    manifest: Annotated[
        Path | None, _which("Label the files by this table of file, unit and aging_h.", "FILE")
    ] = None,
    channel: Annotated[
        list[str] | None,
        _which(
            "Say whose a channel is: source=ai0, or C1=ai1. Repeat it for each.", "UNIT=CHANNEL"
        ),
    ] = None,
    resistance: Annotated[
        str | None,
        typer.Option(
            metavar="OHMS", help="Give the series resistor, so that captures can be fitted."
        ),
    ] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="GLOB", help="Leave out files, such as '*_OCV_*'.")
    ] = None,
    kind: Annotated[
        Literal["spectra", "capture", "aging"] | None,
        typer.Option(help="Say whether the files hold spectra, a capture or an aging table."),
    ] = None,
    settings: Annotated[
        Path | None, _judging("Fit and judge by this campaign file.", "FILE")
    ] = None,
    threshold: Annotated[
        float | None, _judging("End a life at this capacitance loss, in place of 20 %.", "PERCENT")
    ] = None,
    esr_threshold: Annotated[
        float | None, _judging("End a life at this rise of the ESR, in place of 100 %.", "PERCENT")
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Mark the data as simulated.")
    ] = False,
    confirmed: Annotated[
        bool, typer.Option("--confirmed", help="Say that what was questioned is meant.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Let a table correct readings imported before.")
    ] = False,
    why: Annotated[
        str,
        typer.Option(metavar="TEXT", help="Give the reason for --replace, which the report shows."),
    ] = "",
    undo: Annotated[
        bool, typer.Option("--undo", help="Take back the last import, or the last one of FILE.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be done, and store nothing.")
    ] = False,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Put spectra, captures and aging tables into the store: all of them, or none.

    It also reads back a data package: the .zip that `export` or `study` wrote.
    """
    from bench.cli.data_packages import imports_a_package

    if imports_a_package(context, files or ()):
        return
    if campaign is None:
        raise InputError("--campaign: is needed, to name the campaign that the files go into")

    from bench.importing.from_files.describing import described
    from bench.importing.from_files.importer import import_files
    from bench.importing.from_files.labels import Label, Pattern
    from bench.importing.from_files.request import Request
    from bench.importing.from_files.study import Target

    if undo:
        _undo(campaign, files or (), db, dry_run=dry_run, as_json=as_json)
        return
    if why and not replace:
        raise InputError("--why: gives the reason for --replace, so it needs that flag too")
    request = Request(
        paths=files or (),
        options=reading,
        label=Label(unit, quantity("--hours", hours, "h", zero=True)),
        pattern=Pattern(pattern) if pattern else None,
        manifest=manifest,
        exclude=exclude or (),
        kind=kind,
        channels=channel or (),
        resistance_ohm=quantity("--resistance", resistance, "ohm"),
        starts_at_h=quantity("--starts-at", starts_at, "h", zero=True),
    )
    target = Target(campaign, settings, threshold, esr_threshold, simulated, confirmed)
    result = import_files(
        request, target, db, with_progress, overwrite=replace, why=why, dry_run=dry_run
    )
    if as_json:
        head = {"campaign": result.campaign, "simulated": result.simulated, "dry_run": dry_run}
        print_json(head | {"files": [described(each) for each in result.files]})
    else:
        _print(result, dry_run)


def _undo(
    campaign: str, files: Sequence[Path], db: str | None, *, dry_run: bool, as_json: bool
) -> None:
    from bench.importing.from_files.undoing import undo_import

    if len(files) > 1:
        raise InputError("--undo: name one file of the import to take back, or none for the last")
    undone = undo_import(db, campaign, next(iter(files), None), dry_run=dry_run)
    if as_json:
        print_json(
            {
                "campaign": undone.campaign,
                "dry_run": dry_run,
                "files": undone.past.names,
                "removed_units": undone.removed_units,
                "restored_values": undone.restored_values,
                "removed_campaign": undone.removes_campaign,
            }
        )
        return
    verb = "Dry run: would undo" if dry_run else "Undid"
    print(cell(f"{verb} {undone.past.describe()}."))
    for line in undone.consequences():
        print(f"  {cell(line)}")


def _print(result: "Result", dry_run: bool) -> None:
    from bench.importing.from_files.describing import additions, cohorts

    shown = result.files if dry_run else result.files[:_MOST_ROWS]
    rows = [_file_row(each) for each in shown]
    print_table(("File", "Unit", "At h", "Adds"), rows)
    if len(rows) < len(result.files):
        print(f"and {len(result.files) - len(rows)} more files")
    if dry_run:
        _print_preview(result)
    if kinds := cohorts(result):
        listed = [(words, some(units)) for words, units in kinds.items()]
        print_table(("Kept with the units", "Units"), listed[:_MOST_ROWS])
    name = f"{result.campaign} (SIMULATED)" if result.simulated else result.campaign
    added = additions(result.files) or "nothing"
    print(f"Dry run: would add {added} to {name}." if dry_run else f"Added {added} to {name}.")


def _file_row(result: "FileResult") -> tuple[Path, str, str, str]:
    from bench.importing.from_files.describing import additions

    file = result.file
    ages = sorted(file.ages_h)
    units = ", ".join(file.units) if len(file.units) < 5 else f"{len(file.units)} units"
    span = f"{ages[0]:g}" if len(ages) == 1 else f"{ages[0]:g} to {ages[-1]:g}"
    return file.path, units, span, additions([result]) or "nothing: already imported"


def _print_preview(result: "Result") -> None:
    from bench.importing.from_files.describing import preview

    tables = [each.file for each in result.files if each.file.series]
    if tables and (rows := preview(tables[0])):
        names = list(dict.fromkeys(name for row in rows for name in row))
        title = f"The first and last readings in {cell(tables[0].path)}, as they were read:"
        print_table(names, ([row.get(name) for name in names] for row in rows), title)
