"""Carries out what operators have asked for through the database."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from bench.campaign.station import Station
from bench.store import schema

_c = schema.commands.c
_FLAGS: dict[str, tuple[dict[str, Any], str]] = {
    "pause": ({"paused": True}, "paused the campaign"),
    "resume": ({"paused": False}, "resumed the campaign"),
    "stop": ({"stopping": True}, "stopped the campaign"),
    "characterize": ({"requested": True}, "asked for a characterization"),
    "clear": ({"trip": None}, "cleared the safety trip"),
}


def waiting(station: Station) -> list[sa.Row[Any]]:
    mine = _c.campaign_id == station.journal.campaign_id
    query = schema.commands.select().where(mine, _c.done_at.is_(None))
    return station.journal.poll(query.order_by(_c.id))


def obey(station: Station) -> set[str]:
    """Changes the progress, and returns the names of the commands obeyed."""
    journal, commands = station.journal, waiting(station)
    for command in commands:
        if command.name in _FLAGS:
            changes, deed = _FLAGS[command.name]
            journal.update(**changes)
            journal.event("info", command.name, f"An operator {deed}")
        elif command.name == "retire":
            _retire(station, command.argument)
        elif command.name == "confirm" and command.argument == journal.display.prompt:
            journal.update(wired=command.argument)
            journal.display.prompt = None
            journal.event("info", "confirm", f"An operator confirmed: {command.argument}")
        journal.batch.update(schema.commands, _c.id == command.id, done_at=datetime.now(UTC))
    if commands:
        journal.commit()
    return {command.name for command in commands}


def _retire(station: Station, unit: str) -> None:
    journal = station.journal
    if unit not in station.serving:
        return
    station.remove_unit(unit)
    if unit not in journal.progress.failed:
        ended_h = round(journal.progress.aging_h, 6)
        reason = "retired by an operator"
        journal.batch.update_unit(unit, status="retired", reason=reason, ended_aging_h=ended_h)
    journal.event("info", "retire", f"An operator retired {unit}", unit)
