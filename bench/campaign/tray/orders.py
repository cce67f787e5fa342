"""What an operator can say about a unit of the tray: sent by any process, obeyed by the runner.

`send` writes a command to the store, and `obey` changes the progress. Neither calls an instrument.
"""

from dataclasses import replace
from typing import Literal

from bench.campaign.journal import Journal
from bench.campaign.progress import Progress, load_progress
from bench.errors import InputError
from bench.store.campaigns import queries
from bench.store.control import steering
from bench.store.db.database import Database

Action = Literal["redo", "skip", "open", "keep"]

COMMAND = "tray"
_LAST = "last"
_DEEDS = {
    "redo": "asked to read {} again",
    "skip": "skipped {}",
    "open": "declared {} open",
    "keep": "kept the questioned reading of {}",
}


def send(database: Database, campaign: str | None, action: Action, unit: str) -> str:
    """Queue an order, and return a receipt. It names its unit, so a late one hits no other."""
    with database.write() as connection:
        row = queries.find_campaign(connection, campaign)
        if row.state in queries.ENDED_STATES:
            raise InputError(f"{row.name} is {row.state}: no tray is being read")
        progress = load_progress(row.progress)
        tray = progress.open_tray
        if unit == _LAST and tray and tray.read and _LAST not in tray.units:
            unit = tray.read[-1]
        if objection := _objection(progress, action, unit):
            raise InputError(f"{row.name}: {objection}")
        steering.issue(connection, row, COMMAND, f"{action} {unit}")
    return f"{row.name}: {action} {unit} sent."


def obey(journal: Journal, order: str, origin: str | None) -> None:
    """Carry out an order, unless the tray has moved on since it was sent."""
    action, _, unit = order.partition(" ")
    progress = journal.progress
    tray = progress.open_tray
    objection = _objection(progress, action, unit)
    if tray is None or objection:
        journal.event("info", "tray", f"`{order}` came too late: {objection}", origin=origin)
        return
    others = tuple(each for each in progress.pending or () if each != unit)
    if action == "redo":
        journal.update(pending=(unit, *others), tray=replace(tray, held=None, kept=False))
    elif action == "skip":
        journal.update(pending=others)
        if progress.pending and unit == progress.pending[0]:
            journal.update(tray=replace(tray, held=None, kept=False, declared_open=None))
    elif action == "open":
        journal.update(tray=replace(tray, declared_open=unit))
    else:
        journal.update(tray=replace(tray, kept=True))
    message = f"An operator {_DEEDS[action].format(unit)}"
    journal.event("info", "tray", message, unit, origin=origin)


def _objection(progress: Progress, action: str, unit: str) -> str | None:
    """Say why this order cannot be carried out now, or return None."""
    tray = progress.open_tray
    pending = progress.pending or ()
    if tray is None:
        return "no tray is being read. `capbench characterize` begins one"
    if unit not in tray.units or unit in progress.removed:
        return f"{unit} is not in this tray"
    if action == "skip" and unit not in pending:
        return f"{unit} is not waiting to be read"
    if action == "open" and pending[:1] != (unit,):
        return f"{unit} is not the next unit"
    if action == "keep" and not (tray.held and tray.held.unit == unit):
        return f"no reading of {unit} is in question"
    return None
