"""Carries out the commands that operators have left in the store, such as pause and retire.

It changes the progress and commits it. It switches nothing: the engine acts on the new progress.
"""

from typing import Any

from bench.campaign import answers
from bench.campaign.station import Station
from bench.campaign.steps.conclude import judge_again
from bench.campaign.tray import orders
from drivers.errors import SafetyError

# The commands that only set the progress: what each sets, and its words in the log.
_FLAGS: dict[str, tuple[dict[str, Any], str]] = {
    "pause": ({"paused": True}, "paused the campaign"),
    "resume": ({"paused": False}, "resumed the campaign"),
    "stop": ({"stopping": True}, "stopped the campaign"),
    "characterize": ({"requested": True}, "asked for a characterization"),
    "clear": ({"trip": None}, "cleared the safety trip"),
}


def obey(station: Station) -> set[str]:
    """Obey every waiting command, and return their names. A `trip` raises SafetyError."""
    journal = station.journal
    commands = journal.commands()
    obeyed = {command.name for command in commands}
    for command in commands:
        if command.name in _FLAGS:
            changes, deed = _FLAGS[command.name]
            journal.update(**changes)
            journal.event("info", command.name, f"An operator {deed}", origin=command.origin)
        elif command.name == "retire":
            _retire(station, command.argument or "", command.origin)
        elif command.name == orders.COMMAND:
            orders.obey(journal, command.argument or "", command.origin)
        elif command.name == "review":
            judge_again(station, int(command.argument) if command.argument else None)
        elif command.name == "confirm" and answers.hear(station, command):
            obeyed.add("end the stress")
        journal.batch.close_command(command.id)
    if commands:
        journal.commit()
    if cause := next((each.argument for each in commands if each.name == "trip"), None):
        raise SafetyError(cause)
    return obeyed


def _retire(station: Station, unit: str, origin: str | None) -> None:
    journal = station.journal
    if unit not in station.serving:
        return
    station.retire(unit)
    journal.event("info", "retire", f"An operator retired {unit}", unit, origin=origin)
