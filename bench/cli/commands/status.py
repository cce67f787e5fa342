"""`status`, `runs` and `show`."""

from typing import Annotated, Any

import typer

from bench.cli.options import RESULTS, CampaignName, Db, Json
from bench.cli.output import cell, fixed, print_json, print_table


def register(app: typer.Typer) -> None:
    for command in (status, runs, show):
        app.command(rich_help_panel=RESULTS)(command)


def status(campaign: CampaignName = None, db: Db = None, as_json: Json = False) -> None:
    """What each unfinished campaign is doing, and the health of its units."""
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
        print("\n" * bool(number), end="")
        print_overview(result)
    if not results:
        print(f"{database} holds no campaign yet.")


def runs(
    search: Annotated[
        str, typer.Option(metavar="WORDS", help="A name, lot, unit or bench, or 470 uF, 125 C.")
    ] = "",
    state: Annotated[str | None, typer.Option(help="Only those in this state.")] = None,
    archived: Annotated[bool, typer.Option("--archived", help="Archived ones too.")] = False,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """List the stored campaigns, or search among them."""
    from bench.cli.overview import outcome_if_judged, progress_text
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
    kinds = {True: "simulated", False: "measured"}
    print_table(
        ("Campaign", "Verdict", "State", "Aging", "Bench", "Data", "Created"),
        (
            (
                r["name"],
                r["verdict"] and r["verdict"].upper(),
                f"{r['state']}, archived" if r["archived"] else r["state"],
                progress_text(r),
                r["bench"],
                kinds[r["simulated"]],
                r["created_at"],
            )
            for r in results
        ),
    )


def show(
    campaign: CampaignName = None,
    unit: Annotated[str | None, typer.Option(help="Show this unit's whole history.")] = None,
    events: Annotated[int, typer.Option(min=0, help="How many of the last events.")] = 10,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """One campaign in full: its units, its loss over time, datasheet values and last events."""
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
        excluded = [r for r in excluded_readings(connection, row) if unit in (None, r["unit"])]
    print_overview(result)
    readings = sorted([*result["readings"], *excluded], key=lambda r: r["characterization"])
    if unit is None:
        _print_losses(readings, [each["unit"] for each in result["units"]], result["end_of_life"])
    else:
        _print_history(readings, unit, result["end_of_life"])
    if values.rows:
        print_table(values.headers, values.rows, f"\n{values.title}")
    if result["events"]:
        _print_events(result["events"])


def _print_losses(readings: list[dict[str, Any]], units: list[str], limits: dict[str, Any]) -> None:
    from bench.cli.overview import wear_text

    ages: dict[int, dict[str | None, str]] = {}
    title = "Capacitance loss, %"
    for reading in readings:
        losses = ages.setdefault(reading["characterization"], {None: fixed(reading["aging_h"])})
        loss = wear_text(reading, "capacitance_loss_pct", limits)
        if "why" in reading:
            loss = f"[{loss}]"
            title = "Capacitance loss, %. Readings in [brackets] are excluded"
        losses[reading["unit"]] = loss
    rows = ([losses.get(name) for name in (None, *units)] for losses in ages.values())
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
