"""The list of commands that `capbench --help` shows, in the order in which a new user needs them.

Each command has one line here. Its full description is its own docstring.
"""

from typing import Any

from typer.core import TyperGroup

_IN_BRIEF = {
    "demo": "Run a whole campaign on a simulated bench. Start here.",
    "init": "Write example bench and campaign files to edit.",
    "check": "Check the instruments, limits, duration and disk.",
    "run": "Start a campaign, or continue it.",
    "service": "Run this PC's benches, all steered from a browser.",
    "enter": "Type in readings from a bench meter.",
    "safe": "Switch everything off.",
    "alert": "Send a test alert.",
    "pause": "End the stress until `resume`.",
    "resume": "Continue after `pause`.",
    "stop": "End the campaign.",
    "confirm": "Say that you have done what the bench asked.",
    "tray": "Show which unit to clip on, or redo or skip one.",
    "clear": "Clear a safety trip.",
    "characterize": "Sweep every unit now.",
    "note": "Add a note to the event log.",
    "retire": "Take one unit out of service.",
    "queue": "List each bench of the service, with its queue.",
    "restart": "Have the service continue a campaign.",
    "exclude": "Set a bad reading aside.",
    "baseline": "Choose the reading from which loss is counted.",
    "reinstate": "Put a unit back in service.",
    "status": "Show what each campaign is doing, and its units.",
    "runs": "List or search the stored campaigns.",
    "show": "Show one campaign in full.",
    "verdict": "Judge a campaign by the datasheet's limits.",
    "forecast": "Give each unit's remaining life, also in service.",
    "serve": "Serve the dashboard and the API.",
    "report": "Write a report, as one HTML file.",
    "export": "Write one table, or a whole campaign as a zip.",
    "backup": "Copy the whole store to one file.",
    "upgrade": "Bring a store of an earlier release up to date.",
    "copy": "Copy a campaign to another store.",
    "archive": "Leave a campaign out of the lists.",
    "rename": "Give a campaign another name.",
    "recompute": "Fit, judge and forecast again from the raw data.",
    "fit": "Fit the capacitance and ESR of each sweep in a file.",
    "layout": "Show, correct and save how a table is read.",
    "import": "Put spectra, captures and tables into the store.",
    "predict": "Give the remaining life at every reading of a table.",
    "evaluate": "Score the remaining-life models on a lot.",
    "life": "Work out life statistics, service life and test plans.",
    "study": "Find which maker or lot lasts longest in service.",
}


class Commands(TyperGroup):
    """The group of all commands, which lists them as `_IN_BRIEF` does."""

    def list_commands(self, ctx: Any) -> list[str]:
        if ctx.parent is not None:  # `life` has a `fit` of its own
            return list(self.commands)
        places = {name: place for place, name in enumerate(_IN_BRIEF)}
        for name, command in self.commands.items():
            command.short_help = _IN_BRIEF.get(name)
        return sorted(self.commands, key=lambda name: places.get(name, len(places)))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Typer writes <bool> after a flag, as if it took a value.
        for command in (self, *self.commands.values()):
            for parameter in command.get_params(ctx):
                if getattr(parameter, "is_flag", False):
                    parameter.metavar = ""
        return super().parse_args(ctx, args)
