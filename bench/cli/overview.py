"""A stored campaign in words and tables, for `status`, `show` and the end of a run."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from bench.cli.output import cell, fixed, print_table
from bench.life.findings import Table
from bench.rounding import beside
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.control import alerts, steering
from bench.views.hours import OwnHours, own_hours

if TYPE_CHECKING:
    from bench.views.limited import LimitedValues

_DECIMALS = {"capacitance_loss_pct": 2, "esr_increase_pct": 1}


def overview(connection: Connection, row: StoredCampaign) -> dict[str, Any]:
    units = queries.unit_summaries(connection, row)
    limited = _limited(connection, row)
    for unit in units:
        unit["values"] = limited.latest(unit["unit"]) if limited else {}
    return queries.summary(row) | {
        "units": units,
        "undelivered_alerts": [each.message for each in alerts.undelivered(connection, row.id)],
        "pending_commands": [each.name for each in steering.waiting_commands(connection, row.id)],
        "archived": row.archived_at is not None,
        "verdict": _verdict(connection, row),
        "end_of_life": row.settings["end_of_life"],
        "spots": _spots(row),
        "stated_h": row.stated_h,
        "own_hours": [asdict(each) for each in own_hours(row)],
    }


def _spots(row: StoredCampaign) -> str | None:
    """What the capacitance and the ESR are, where they are not fitted to a sweep."""
    if not row.settings.get("sweep", {}).get("frequencies_hz"):
        return None
    from bench.settings.study import Study

    spots = Study.from_stored(row.settings).spots
    return spots.describe() if spots else None


def _limited(connection: Connection, row: StoredCampaign) -> "LimitedValues | None":
    """None unless the settings list limits, which spares most campaigns reading them."""
    acceptance = row.settings.get("acceptance") or {}
    tables = (row.settings["end_of_life"], acceptance, acceptance.get("initial", {}))
    if not any(table.get("limits") for table in tables):
        return None
    from bench.settings.study import Study
    from bench.views.limited import LimitedValues

    return LimitedValues(connection, row.id, Study.from_stored(row.settings))


def _verdict(connection: Connection, row: StoredCampaign) -> str | None:
    if not row.settings.get("acceptance"):
        return None
    from bench.analysis.verdicts.verdict import verdict_of

    return verdict_of(connection, row).verdict


def datasheet_values(connection: Connection, row: StoredCampaign, unit: str | None) -> Table:
    """Each unit's latest, or all of one unit's."""
    from bench.store.measured import measurements
    from bench.views import datasheet
    from bench.views.view import CampaignView

    view = CampaignView(connection, row)
    if unit is None:
        return datasheet.table(view, view.unit_names, datasheet.sampled(view)[0], last=True)
    return datasheet.table(view, [unit], measurements.readings(connection, row.id))


def print_overview(campaign: dict[str, Any]) -> None:
    simulated = " (simulated data)" if campaign["simulated"] else ""
    live = campaign["state"] in queries.LIVE_STATES
    doing = f", {campaign['activity']}" if live and campaign["activity"] else ""
    print(f"{campaign['name']}{simulated}: {campaign['state']}{doing}")
    for label, text in _facts(campaign, live):
        print(f"  {label:<12}{cell(text)}")
    print()
    headers = (
        "Unit",
        "Status",
        "At h",
        "C µF",
        "Loss %",
        "ESR mΩ",
        "Rise %",
        "RUL h",
        "90 % range",
    )
    print_table(headers, (_unit_row(unit, campaign["end_of_life"]) for unit in campaign["units"]))
    _print_limited(campaign["units"])


def _print_limited(units: list[dict[str, Any]]) -> None:
    """The latest value of each further quantity that has a limit, and which limit comes first."""
    rows = [
        (
            unit["unit"],
            value["label"],
            fixed(value["aging_h"], 0),
            value["text"],
            "ends its life first" * (unit["status"] == "active" and unit["limited_by"] == name),
        )
        for unit in units
        for name, value in unit["values"].items()
    ]
    if rows:
        print_table(("Unit", "Quantity", "At h", "Latest", ""), rows, "\nOther limited quantities")


def wear_text(reading: dict[str, Any], key: str, end_of_life: dict[str, Any]) -> str:
    """A reading's loss or rise in percent, never rounded onto the limit of the same key."""
    if reading[key] is None:
        return fixed(None)
    return beside(reading[key], end_of_life[key], _DECIMALS[key])


def progress_text(campaign: dict[str, Any]) -> str:
    text = fixed(campaign["aging_h"])
    if campaign["planned_aging_h"] is not None:
        text += f" of {campaign['planned_aging_h']:g}"
    return f"{text} h"


def _with_how_to_confirm(prompt: str) -> str:
    """A request for typed readings says by itself what confirming means."""
    return prompt if "`capbench enter" in prompt else f"{prompt} Then `capbench confirm`."


def _facts(campaign: dict[str, Any], live: bool) -> list[tuple[str, Any]]:
    rest = f"{campaign['rest_h']:.1f} of {campaign['planned_rest_h'] or 0:g} h"
    resumable = campaign["state"] in ("interrupted", "stale")
    unsent, pending = campaign["undelivered_alerts"], campaign["pending_commands"]
    own = [OwnHours(**each) for each in campaign["own_hours"]]
    facts = {
        "ALARM": campaign["alarm"],
        "UNDELIVERED": unsent and f"{len(unsent)} of its alerts. The last: {unsent[-1]}",
        "Pending": ", ".join(dict.fromkeys(pending)),
        "OPERATOR": live and campaign["prompt"] and _with_how_to_confirm(campaign["prompt"]),
        "Bench": campaign["bench"],
        "Spots": campaign["spots"],
        "Verdict": campaign["verdict"] and f"{campaign['verdict']}; see `capbench verdict`",
        "Aging": progress_text(campaign),
        "Own hours": "; ".join(f"{each.name}: {each.words}" for each in own),
        "Stated": campaign["stated_h"] and f"{campaign['stated_h']:.1f} h of these, not measured",
        "Rest": campaign["planned_rest_h"] and rest,
        "Next sweep": live and campaign["next_characterization_at"],
        "Ends about": live and campaign["expected_end_at"],
        "Last heard": resumable and campaign["alive_at"],
        "To go on": resumable and "repeat the `capbench run` command",
    }
    return [(label, value) for label, value in facts.items() if value]


def _unit_row(unit: dict[str, Any], end_of_life: dict[str, Any]) -> tuple[str, ...]:
    low, high = unit["rul_low_h"], unit["rul_high_h"]
    forecasting = unit["status"] == "active"
    spread = f"{fixed(low, 0)} {'or more' if high is None else f'to {high:.0f}'}"
    life = fixed(unit["rul_h"])
    if unit["rul_h"] is None and unit["outlook"]:
        life = unit["outlook"].replace("_", " ")
    return (
        unit["unit"],
        unit["status"] + ("" if unit["quality"] in ("good", None) else f" ({unit['quality']})"),
        fixed(unit["aging_h"], 0),
        fixed(unit["capacitance_f"], 1, 1e6),
        wear_text(unit, "capacitance_loss_pct", end_of_life),
        fixed(unit["esr_ohm"], 1, 1e3),
        wear_text(unit, "esr_increase_pct", end_of_life),
        life if forecasting else "0.0" if unit["status"] == "failed" else "-",
        spread if forecasting and low is not None else "-",
    )
