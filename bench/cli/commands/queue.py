"""The commands `queue` and `restart`, which steer a service through its store."""

from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.options import STEER, Db, Json
from bench.cli.output import print_json, print_table

if TYPE_CHECKING:
    from bench.service.board import BenchStatus

_MEANINGS = {
    "active": "under way",
    "queued": "queued",
    "mounting": "mount its parts, then `capbench confirm`",
    "held": "held until `capbench restart`",
}


def register(app: typer.Typer) -> None:
    for command in (queue, restart):
        app.command(rich_help_panel=STEER)(command)


def queue(
    remove: Annotated[
        str | None, typer.Option(metavar="CAMPAIGN", help="Take this campaign out of its queue.")
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """List the benches of every service, each with its queue."""
    from bench.service import board, queueing
    from bench.store.db.database import open_database

    with open_database(db) as database:
        if remove is not None:
            typer.echo(queueing.withdraw(database, remove), err=as_json)
        with database.read() as connection:
            statuses = board.benches(connection)
    if as_json:
        print_json([board.summary(status) for status in statuses])
        return
    rows = []
    for each in statuses:
        pc = each.pc if each.online else f"{each.pc} (silent)"
        rows += [(pc, each.stem, name, state.strip(". ")) for name, state in _lines_of(each)]
    print_table(("PC", "Bench", "Campaign", "State"), rows, "Benches")


def _lines_of(bench: "BenchStatus") -> list[tuple[str, str]]:
    """List a bench's campaigns, each with its state in words. Any trouble comes first."""
    lines = []
    if bench.trip:
        lines.append(("", f"tripped: {bench.trip}"))
    elif bench.problem:
        lines.append(("", bench.problem))
    if bench.holder and all(job.name != bench.holder.name for job in bench.jobs):
        lines.append((bench.holder.name, "run from a terminal"))
    lines += [(job.name, f"{_MEANINGS[job.state]}. {job.note or ''}") for job in bench.jobs]
    return lines or [("", "free")]


def restart(
    campaign: Annotated[str, typer.Argument(metavar="CAMPAIGN", help="Name the campaign.")],
    db: Db = None,
) -> None:
    """Have the service continue a campaign that is held, interrupted or stopped."""
    from bench.service import queueing
    from bench.store.db.database import open_database

    with open_database(db) as database:
        print(queueing.restart(database, campaign))
