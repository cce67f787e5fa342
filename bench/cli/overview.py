"""A stored campaign in words and tables, for `status`, `show` and the end of a run.

`overview` reads the store, and gives the dictionary that --json prints. `print_overview` prints the
same dictionary for people.
"""

import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from bench.analysis.forecasting.stored_bases import stored_bases
from bench.analysis.forecasting.trust import Basis, life_text, rests_on
from bench.cli.output import cell, fixed, print_table, simulated_mark
from bench.life.findings import Table
from bench.rounding import beside
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.stored import StoredCampaign
from bench.store.control import alerts, steering
from bench.views.campaign.hours import OwnHours, own_hours
from bench.views.wording import status_words

if TYPE_CHECKING:
    from bench.views.campaign.limited import LimitedValues
    from bench.views.campaign.outcome import LotOutcome

_LINE_CHARACTERS = 96
_DECIMALS = {"capacitance_loss_pct": 2, "esr_increase_pct": 1}


def overview(connection: Connection, row: StoredCampaign) -> dict[str, Any]:
    """Collect a campaign's state, its units and its open business, by the keys of the JSON."""
    units = queries.unit_summaries(connection, row)
    limited = _limited(connection, row)
    outcome = outcome_if_judged(connection, row)
    verdicts = {name: each.verdict for name, each in outcome.units.items()} if outcome else {}
    bases = stored_bases(connection, row)
    for unit in units:
        unit["values"] = limited.latest(unit["unit"]) if limited else {}
        unit["verdict"] = verdicts.get(unit["unit"])
        unit["remaining_life"] = _remaining_life(unit, bases.get(unit["unit"]))
    return queries.summary(row) | {
        "units": units,
        "undelivered_alerts": [each.message for each in alerts.undelivered(connection, row.id)],
        "pending_commands": [each.name for each in steering.waiting_commands(connection, row.id)],
        "archived": row.archived_at is not None,
        "verdict": outcome.verdict if outcome else None,
        "verdict_reason": outcome.reason if outcome else None,
        "forecasts_rest_on": rests_on(bases.values()),
        "end_of_life": row.settings["end_of_life"],
        "spots": _spots(row),
        "stated_h": row.stated_h,
        "own_hours": [asdict(each) for each in own_hours(row)],
    }


def _spots(row: StoredCampaign) -> str | None:
    """Say what the capacitance and the ESR are, where they are not fitted to a sweep."""
    if not row.settings.get("sweep", {}).get("frequencies_hz"):
        return None
    from bench.settings.study import Study

    spots = Study.from_stored(row.settings).spots
    return spots.describe() if spots else None


def _limited(connection: Connection, row: StoredCampaign) -> "LimitedValues | None":
    """Read the values of the further limited quantities, if the settings list any limits."""
    acceptance = row.settings.get("acceptance") or {}
    tables = (row.settings["end_of_life"], acceptance, acceptance.get("initial", {}))
    if not any(table.get("limits") for table in tables):
        return None
    from bench.settings.study import Study
    from bench.views.campaign.limited import LimitedValues

    return LimitedValues(connection, row.id, Study.from_stored(row.settings))


def outcome_if_judged(connection: Connection, row: StoredCampaign) -> "LotOutcome | None":
    """Give the campaign's outcome, or None if it has no acceptance limits.

    Most have none, and are spared the time that the verdict's modules take to load.
    """
    if not row.settings.get("acceptance"):
        return None
    from bench.views.campaign.outcome import outcome_of

    return outcome_of(connection, row)


def _remaining_life(unit: dict[str, Any], basis: Basis | None) -> str | None:
    if unit["status"] != "active":
        return "0 h" if unit["status"] == "failed" else None
    if unit["rul_h"] is not None:
        return life_text(unit["rul_h"], unit["rul_low_h"], unit["rul_high_h"], basis)
    return unit["outlook"].replace("_", " ") if unit["outlook"] else None


def excluded_readings(connection: Connection, row: StoredCampaign) -> list[dict[str, Any]]:
    """List the excluded readings, with the keys of `queries.history` and the reason."""
    from bench.views.campaign.view import CampaignView

    keys = ("unit", "characterization", "aging_h", "rest_h", "temperature_c", *_DECIMALS)
    return [
        {key: getattr(each.reading, key) for key in keys} | {"why": each.why}
        for each in CampaignView(connection, row).excluded
    ]


def datasheet_values(connection: Connection, row: StoredCampaign, unit: str | None) -> Table:
    """Tabulate each unit's latest values, or all of one unit's."""
    from bench.store.measured import measurements
    from bench.views.campaign import datasheet
    from bench.views.campaign.view import CampaignView

    view = CampaignView(connection, row)
    if unit is None:
        return datasheet.table(view, view.unit_names, datasheet.sampled(view)[0], last=True)
    return datasheet.table(view, [unit], measurements.readings(connection, row.id))


def print_overview(campaign: dict[str, Any]) -> None:
    """Print what `overview` has collected."""
    simulated = simulated_mark(campaign["simulated"])
    live = campaign["state"] in queries.LIVE_STATES
    doing = state_text(campaign["state"], campaign["activity"] if live else None)
    print(f"{campaign['name']}{simulated}: {doing}")
    for label, text in _facts(campaign, live):
        print(f"  {label:<12}{cell(text)}")
    print()
    rows = [_unit_row(unit, campaign) for unit in campaign["units"]]
    if rows:
        print_table(list(rows[0]), (list(row.values()) for row in rows))
    if campaign["forecasts_rest_on"]:
        print(f"\n{textwrap.fill(campaign['forecasts_rest_on'], _LINE_CHARACTERS)}")
    _print_limited(campaign["units"])


def state_text(state: str, activity: str | None) -> str:
    """Write a state with its activity, such as "running, aging", and no word twice."""
    if not activity:
        return state
    if activity.startswith(f"{state} "):
        return activity
    return f"{state}, {activity}"


def _print_limited(units: list[dict[str, Any]]) -> None:
    """Print the latest value of each further limited quantity, and which limit comes first."""
    rows = []
    for unit in units:
        for name, value in unit["values"].items():
            is_first = unit["status"] == "active" and unit["limited_by"] == name
            remark = "ends its life first" if is_first else ""
            hours = fixed(value["aging_h"], 0)
            rows.append((unit["unit"], value["label"], hours, value["text"], remark))
    if rows:
        print_table(("Unit", "Quantity", "At h", "Latest", ""), rows, "\nOther limited quantities")


def wear_text(reading: dict[str, Any], key: str, end_of_life: dict[str, Any]) -> str:
    """Write a reading's loss or rise in percent, never rounded onto the limit of that key."""
    if reading[key] is None:
        return fixed(None)
    return beside(reading[key], end_of_life[key], _DECIMALS[key])


def progress_text(campaign: dict[str, Any]) -> str:
    """Write a campaign's aging hours, such as "120.0 of 500 h"."""
    text = fixed(campaign["aging_h"])
    if campaign["planned_aging_h"] is not None:
        text += f" of {campaign['planned_aging_h']:g}"
    return f"{text} h"


def _with_how_to_confirm(prompt: str) -> str:
    """Add how to confirm a request. One for typed readings says that by itself."""
    return prompt if "`capbench enter" in prompt else f"{prompt} Then `capbench confirm`."


def _verdict_text(campaign: dict[str, Any]) -> str:
    return f"{campaign['verdict'].upper()}. {campaign['verdict_reason']} See `capbench verdict`."


def _facts(campaign: dict[str, Any], live: bool) -> list[tuple[str, Any]]:
    """List the labelled lines under a campaign's name, leaving out those with nothing to say."""
    rest = f"{campaign['rest_h']:.1f} of {campaign['planned_rest_h'] or 0:g} h"
    resumable = campaign["state"] in ("interrupted", "stale")
    unsent = campaign["undelivered_alerts"]
    pending = campaign["pending_commands"]
    own = [OwnHours(**each) for each in campaign["own_hours"]]
    units = campaign["units"]
    worn_out = sum(unit["status"] == "failed" for unit in units)
    facts = {
        "ALARM": campaign["alarm"],
        "Verdict": campaign["verdict"] and _verdict_text(campaign),
        "UNDELIVERED": unsent and f"{len(unsent)} of its alerts. The last: {unsent[-1]}",
        "Pending": ", ".join(dict.fromkeys(pending)),
        "OPERATOR": live and campaign["prompt"] and _with_how_to_confirm(campaign["prompt"]),
        "Bench": campaign["bench"],
        "Spots": campaign["spots"],
        "Aging": progress_text(campaign),
        "End of life": (worn_out or not live) and f"reached by {worn_out} of {len(units)}",
        "Own hours": "; ".join(f"{each.name}: {each.words}" for each in own),
        "Stated": campaign["stated_h"] and f"{campaign['stated_h']:.1f} h of these, not measured",
        "Rest": campaign["planned_rest_h"] and rest,
        "Next sweep": live and campaign["next_characterization_at"],
        "Ends about": live and campaign["expected_end_at"],
        "Last heard": resumable and campaign["alive_at"],
        "To go on": resumable and "repeat the `capbench run` command",
    }
    return [(label, value) for label, value in facts.items() if value]


def _unit_row(unit: dict[str, Any], campaign: dict[str, Any]) -> dict[str, str | None]:
    """Make one line of the table of units, by the columns' headers."""
    status = status_words(unit["status"])
    if unit["quality"] not in ("good", None):
        status += f" ({unit['quality']})"
    row: dict[str, str | None] = {"Unit": unit["unit"]}
    if campaign["verdict"]:
        row["Verdict"] = unit["verdict"] and unit["verdict"].upper()
    return row | {
        "Status": status,
        "At h": fixed(unit["aging_h"], 0),
        "C µF": fixed(unit["capacitance_f"], 1, 1e6),
        "Loss %": wear_text(unit, "capacitance_loss_pct", campaign["end_of_life"]),
        "ESR mΩ": fixed(unit["esr_ohm"], 1, 1e3),
        "Rise %": wear_text(unit, "esr_increase_pct", campaign["end_of_life"]),
        "Remaining life": unit["remaining_life"],
        "90 % range": _range_text(unit),
    }


def _range_text(unit: dict[str, Any]) -> str | None:
    if unit["status"] != "active" or unit["rul_low_h"] is None:
        return None
    low = fixed(unit["rul_low_h"], 0)
    return f"{low} or more" if unit["rul_high_h"] is None else f"{low} to {unit['rul_high_h']:.0f}"
