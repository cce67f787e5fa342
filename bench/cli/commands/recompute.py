"""The command `recompute`, which derives a stored campaign's results again and stores them."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from bench.cli.options import RESULTS, CampaignName, Db, Json
from bench.cli.output import print_json, simulated_mark, with_progress
from bench.errors import InputError, suggest

_CIRCUITS = ("series", "oxide")


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RESULTS)(recompute)


def recompute(
    campaign: CampaignName = None,
    model: Annotated[
        list[str] | None,
        typer.Option(help="Forecast with this model from now on. Repeat it for several."),
    ] = None,
    history: Annotated[
        list[str] | None,
        typer.Option(metavar="CAMPAIGN", help="Learn from this campaign. Repeat it for several."),
    ] = None,
    circuit: Annotated[
        str | None, typer.Option(help="Fit the circuit series or oxide from now on.")
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Fit the stored spectra and forecast again. The old results stay in the store."""
    from bench.analysis.records.recompute import recompute as recompute_campaign
    from bench.cli.forecasting import with_models
    from bench.rig import locks
    from bench.settings.study import Study
    from bench.store.campaigns import queries
    from bench.store.db import outfiles
    from bench.store.db.database import open_database

    if circuit is not None and circuit not in _CIRCUITS:
        raise InputError(f"--circuit: {circuit!r} is not known. {suggest(circuit, _CIRCUITS)}")
    with open_database(db) as database:
        with database.read() as connection:
            row = queries.find_campaign(connection, campaign)
        study = Study.from_stored(row.settings)
        changes: dict[str, Any] = {}
        if model or history:
            forecasting = with_models(study.forecast, model, history)
            changes["forecast"] = forecasting.model_dump(mode="json")
        if circuit and study.spots:
            raise InputError(f"--circuit: {row.name} is read at spot frequencies, with no fit")
        if circuit:
            changes["fit"] = study.fit.model_dump(mode="json") | {"circuit": circuit}
        with locks.lock_campaign(row.name, outfiles.state_folder(database)):
            result = recompute_campaign(database, row.name, changes, with_progress)
    if as_json:
        print_json(asdict(result) | {"simulated": row.simulated})
        return
    kept = f", {result.kept_readings} imported ones kept" if result.kept_readings else ""
    name = f"{row.name}{simulated_mark(row.simulated)}"
    done = "read again" if study.spots else "refitted"
    print(
        f"{name}: {result.refitted_readings} readings {done}{kept}, "
        f"{result.forecasts} forecasts made. "
        f"No loss moved by more than {result.largest_change_pct:.3f} points."
    )
    if changes and row.state not in queries.ENDED_STATES:
        print(f"Before you resume it, change [{'] and ['.join(changes)}] in its file to match.")
