"""The commands `exclude`, `baseline` and `reinstate`, by which an operator puts a judgement right.

Each writes a decision to the store, with all that follows from it, and changes no raw data.
"""

from typing import Annotated, Literal

import typer

from bench.cli.commands.steer import campaign_and
from bench.cli.options import CORRECT, CampaignName, Db
from bench.cli.output import cell
from bench.errors import InputError

AtHours = Annotated[
    float,
    typer.Option("--at-h", metavar="H", help="Take the reading nearest to these aging hours."),
]
Unit = Annotated[
    str | None, typer.Option(help="Take only this unit's reading, and not every unit's.")
]
Why = Annotated[
    str | None, typer.Option(metavar="TEXT", help="Give the reason, for the log and the report.")
]
Undo = Annotated[bool, typer.Option("--undo", help="Take this decision back.")]


def register(app: typer.Typer) -> None:
    for command in (exclude, baseline, reinstate):
        app.command(rich_help_panel=CORRECT)(command)


def exclude(
    at_h: AtHours,
    campaign: CampaignName = None,
    unit: Unit = None,
    why: Why = None,
    undo: Undo = False,
    db: Db = None,
) -> None:
    """Set a bad reading aside, as if it had never been taken.

    The reading is kept and marked, and the failures and forecasts are worked out again without it.
    """
    _decide(db, campaign, "exclude", at_h, unit, why, undo)


def baseline(
    at_h: AtHours,
    campaign: CampaignName = None,
    unit: Unit = None,
    why: Why = None,
    undo: Undo = False,
    db: Db = None,
) -> None:
    """Choose the reading from which a unit's changes are counted, in place of its first."""
    _decide(db, campaign, "baseline", at_h, unit, why, undo)


def reinstate(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="[CAMPAIGN] UNIT",
            help="Name the unit, after its campaign if there are several.",
        ),
    ],
    why: Why = None,
    db: Db = None,
) -> None:
    """Put a retired or isolated unit back in service."""
    from bench.analysis.records import decisions
    from bench.store.db.database import open_database

    campaign, unit = campaign_and(words, "one unit")
    with open_database(db) as database:
        _show(decisions.reinstate(database, campaign, unit, why))


def _decide(
    db: str | None,
    campaign: str | None,
    kind: Literal["exclude", "baseline"],
    at_h: float,
    unit: str | None,
    why: str | None,
    undo: bool,
) -> None:
    from bench.analysis.records.decisions import decide
    from bench.store.db.database import open_database

    if why is None and not undo:
        raise InputError("--why: is required, so that the report can give the reason")
    with open_database(db) as database:
        _show(decide(database, campaign, kind, at_h, unit, why, undo=undo))


def _show(text: str) -> None:
    print("\n".join(map(cell, text.splitlines())))
