"""The commands that steer a campaign from another terminal: `pause`, `resume`, `stop` and the like.

None of them drives an instrument. Each leaves a command or a note in the store, and the campaign's
runner carries the command out. `clear` also removes the latch of a bench's trip.
"""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.options import STEER, CampaignName, Db
from bench.errors import InputError, StoreUnavailableError

if TYPE_CHECKING:
    from bench.store.control.steering import Command


def register(app: typer.Typer) -> None:
    for command in (pause, resume, stop, characterize, note, retire, confirm, clear):
        app.command(rich_help_panel=STEER)(command)


def pause(campaign: CampaignName = None, db: Db = None) -> None:
    """End the stress and make the bench safe until `resume`."""
    _send(db, campaign, "pause")


def resume(campaign: CampaignName = None, db: Db = None) -> None:
    """Continue a campaign after `pause`."""
    _send(db, campaign, "resume")


def stop(campaign: CampaignName = None, db: Db = None) -> None:
    """End the campaign. `run --amend` can reopen it."""
    _send(db, campaign, "stop")


def characterize(campaign: CampaignName = None, db: Db = None) -> None:
    """Sweep every unit now, beside the schedule."""
    _send(db, campaign, "characterize")


def note(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="[CAMPAIGN] TEXT",
            help="Give the note in quotes, after its campaign if there are several.",
        ),
    ],
    unit: Annotated[str | None, typer.Option(help="Name the unit that the note is about.")] = None,
    db: Db = None,
) -> None:
    """Add a note to the event log."""
    from bench.store.control.steering import add_note
    from bench.store.db.database import open_database

    campaign, text = campaign_and(words, "the note, in quotes")
    with open_database(db) as database:
        add_note(database, campaign, text, unit)
    print("noted")


def retire(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="[CAMPAIGN] UNIT",
            help="Name the unit, after its campaign if there are several.",
        ),
    ],
    db: Db = None,
) -> None:
    """Take one unit out of service; the others go on."""
    campaign, unit = campaign_and(words, "one unit")
    _send(db, campaign, "retire", unit)


def confirm(
    campaign: CampaignName = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help='Say when you did it, if not now: 14:30, or "2027-03-31 14:30".'
        ),
    ] = None,
    db: Db = None,
) -> None:
    """Say that you have done what the bench asked for, or mounted the parts."""
    from bench.service.queueing import confirm
    from bench.store.db.database import open_database

    with open_database(db) as database:
        print(confirm(database, campaign, at))


def clear(
    campaign: CampaignName = None,
    bench: Annotated[
        Path | None,
        typer.Option(metavar="BENCH", help="Clear this idle bench, whose campaign is not at hand."),
    ] = None,
    db: Db = None,
) -> None:
    """Clear a safety trip, once you have found and removed its cause."""
    from bench.runner.clearing import clear_bench, clear_campaign
    from bench.settings.bench import load_bench
    from bench.store.db.database import open_database

    if bench is None:
        with open_database(db) as database:
            print(clear_campaign(database, campaign))
    elif campaign is not None:
        print(clear_bench(None, load_bench(bench)))
        with open_database(db) as database:
            print(clear_campaign(database, campaign))
    else:
        with ExitStack() as stack:
            at_hand = None
            with suppress(InputError, StoreUnavailableError):
                at_hand = stack.enter_context(open_database(db))
            print(clear_bench(at_hand, load_bench(bench)))


def campaign_and(words: list[str], what: str) -> tuple[str | None, str]:
    """Split `[CAMPAIGN] WORD` into the two. `what` names the second in an error."""
    if len(words) > 2:
        raise InputError(f"expected the campaign's name and {what}, not {len(words)} words")
    campaign = words[0] if len(words) == 2 else None
    return campaign, words[-1]


def _send(
    db: str | None, campaign: str | None, command: "Command", unit: str | None = None
) -> None:
    from bench.store.control.steering import send
    from bench.store.db.database import open_database

    with open_database(db) as database:
        print(send(database, campaign, command, unit))
