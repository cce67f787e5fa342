"""The commands `status`, `runs` and `show`, which print what the store holds. They only read."""

from typing import Annotated, Any

import typer

from bench.cli.options import RESULTS, CampaignName, Db, Json
from bench.cli.output import cell, fixed, print_json, print_table


def register(app: typer.Typer) -> None:
    for command in (status, runs, show):
        app.command(rich_help_panel=RESULTS)(command)


def status(campaign: CampaignName = None, db: Db = None, as_json: Json = False) -> None:
    """Show what each unfinished campaign is doing, and the health of its units.

    With no campaign named and none unfinished, it shows the latest.
    """
    from bench.cli.overview import overview, print_overview
    from bench.store.campaigns import queries
    from bench.store.control import alerts
    from bench.store.db.database import open_database

    with open_database(db) as database, database.read() as connection:
        if campaign is None:
            rows = queries.all_campaigns(connection)
            shown = [row for row in rows if row.state not in queries.ENDED_STATES] or rows[-1:]
            rows = [row for row in rows if row in shown or alerts.undelivered(connection, row.id)]
        else:
            rows = [queries.find_campaign(connection, campaign)]
        results = [overview(connection, row) for row in rows]
    if as_json:
        print_json(results)
        return
    for number, result in enumerate(results):
        if number > 0:
            print()
        print_overview(result)
    if not results:
        print(f"{database} holds no campaign yet.")


def runs(
    search: Annotated[
        str,
        typer.Option(
            metavar="WORDS",
            help="Search for a name, lot, unit or bench, or an amount such as 470 uF.",
        ),
    ] = "",
    state: Annotated[
        str | None, typer.Option(help="List only those in this state, such as running.")
    ] = None,
    archived: Annotated[
        bool, typer.Option("--archived", help="List the archived ones too.")
    ] = False,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """List the stored campaigns, or search among them."""
    from bench.cli.overview import outcome_if_judged
    from bench.store.campaigns import queries
    from bench.store.control import catalog
    from bench.store.db.database import open_database

    with open_database(db) as database, database.read() as connection:
        results: list[dict[str, Any]] = []
        for row in catalog.search(connection, search, state, archived=archived):
            outcome = outcome_if_judged(connection, row)
            verdict = outcome.verdict if outcome else None
            more = {"archived": catalog.is_archived(row), "verdict": verdict}
            results.append(queries.summary(row) | more)
    if as_json:
        print_json(results)
        return
    headers = ("Campaign", "Verdict", "State", "Aging", "Bench", "Data", "Created")
    print_table(headers, map(_campaign_row, results))


def _campaign_row(campaign: dict[str, Any]) -> tuple[Any, ...]:
    from bench.cli.overview import progress_text

    state = campaign["state"]
    return (
        campaign["name"],
        campaign["verdict"] and campaign["verdict"].upper(),
        f"{state}, archived" if campaign["archived"] else state,
        progress_text(campaign),
        campaign["bench"],
        "simulated" if campaign["simulated"] else "measured",
        campaign["created_at"],
    )


def show(
    campaign: CampaignName = None,
    unit: Annotated[str | None, typer.Option(help="Show this unit's whole history.")] = None,
    events: Annotated[int, typer.Option(min=0, help="Show this many of the last events.")] = 10,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Show one campaign in full: its units, their loss over time, their values and its events."""
    from bench.cli.overview import datasheet_values, excluded_readings, overview, print_overview
    from bench.store.campaigns import queries
    from bench.store.db.database import open_database

    with open_database(db) as database, database.read() as connection:
        row = queries.find_campaign(connection, campaign)
        if unit is not None:
            queries.check_unit(connection, row, unit)
        result: dict[str, Any] = overview(connection, row) | {
            "settings": row.settings,
            "instruments": row.instruments,
            "readings": queries.history(connection, row, unit),
            "events": queries.last_events(connection, row, events, unit),
        }
        if as_json:
            print_json(result)
            return
        values = datasheet_values(connection, row, unit)
        excluded = [
            each for each in excluded_readings(connection, row) if unit in (None, each["unit"])
        ]
    print_overview(result)
    readings = sorted([*result["readings"], *excluded], key=lambda each: each["characterization"])
    if unit is None:
        _print_losses(readings, [each["unit"] for each in result["units"]], result["end_of_life"])
    else:
        _print_history(readings, unit, result["end_of_life"])
    if values.rows:
        print_table(values.headers, values.rows, f"\n{values.title}")
    if result["events"]:
        _print_events(result["events"])


def _print_losses(readings: list[dict[str, Any]], units: list[str], limits: dict[str, Any]) -> None:
    """Print a row for each characterization, with a column for each unit's loss."""
    from bench.cli.overview import wear_text

    ages: dict[int, str] = {}
    losses: dict[tuple[int, str], str] = {}
    title = "Capacitance loss, %"
    for reading in readings:
        number = reading["characterization"]
        ages.setdefault(number, fixed(reading["aging_h"]))
        loss = wear_text(reading, "capacitance_loss_pct", limits)
        if "why" in reading:
            loss = f"[{loss}]"
            title = "Capacitance loss, %. Readings in [brackets] are excluded"
        losses[number, reading["unit"]] = loss
    rows = ([age, *(losses.get((number, unit)) for unit in units)] for number, age in ages.items())
    print_table(("At h", *units), rows, f"\n{title}")


def _print_history(readings: list[dict[str, Any]], unit: str, limits: dict[str, Any]) -> None:
    from bench.cli.overview import wear_text

    rows = (
        (
            fixed(reading["aging_h"]),
            fixed(reading["rest_h"]),
            wear_text(reading, "capacitance_loss_pct", limits),
            wear_text(reading, "esr_increase_pct", limits),
            "unknown" if reading["temperature_c"] is None else fixed(reading["temperature_c"]),
            f"excluded: {reading['why']}" if "why" in reading else reading["quality"],
            fixed(reading.get("rul_h")),
            _forecast_range(reading),
        )
        for reading in readings
    )
    headers = ("At h", "Rest h", "Loss %", "ESR rise %", "°C", "Quality", "RUL h", "90 % range")
    print_table(headers, rows, f"\n{unit}")


def _forecast_range(reading: dict[str, Any]) -> str | None:
    from bench.analysis.forecasting.trust import range_text

    if reading.get("rul_low_h") is None or reading["rul_h"] == 0:
        return None
    return range_text(reading["rul_low_h"], reading["rul_high_h"])


def _print_events(events: list[dict[str, Any]]) -> None:
    from bench.views.changes import event_words

    rows = []
    for event in events:
        text = event_words(event["kind"], event["message"])
        if event["origin"]:
            text += f" (from {event['origin']})"
        rows.append((cell(event["at"]), fixed(event["aging_h"]), text))
    print_table(("When", "At h", "Event"), rows, "\nLast events")
