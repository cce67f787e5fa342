"""The commands `demo` and `run`, which carry out a campaign in this terminal.

`run` drives the instruments of its bench, and `demo` only simulated ones. Both write to the store.
The work begins in `cli/running.py`.
"""

from typing import Annotated

import typer

from bench.cli.commands.serve import DEFAULT_PORT, Port
from bench.cli.options import RUN, BenchFile, CampaignFile, Db, Json, Overrule

Serve = Annotated[
    bool, typer.Option("--serve", help="Also serve the dashboard on this PC, until Ctrl-C.")
]


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RUN)(demo)
    app.command(rich_help_panel=RUN)(run)


def demo(
    serve: Serve = False, port: Port = DEFAULT_PORT, db: Db = None, as_json: Json = False
) -> None:
    """Replay NASA's six capacitors on a simulated bench, and write a report.

    It runs at full speed or, with --serve, slowly enough to watch. It is safe to repeat.
    """
    import math

    from bench.cli.demo import BENCH, WATCHABLE_SPEED, demo_campaign, write_demo_report
    from bench.cli.running import print_result, run_in_terminal, serving

    speed = WATCHABLE_SPEED if serve else math.inf
    with serving(db, port if serve else None), demo_campaign(db, live=serve) as campaign:
        run_in_terminal(campaign, BENCH, db, speed)
        print_result(campaign, db, as_json)
        write_demo_report(campaign, db, as_json)


def run(
    campaign: CampaignFile,
    bench: BenchFile,
    speed: Annotated[
        str | None,
        typer.Option(
            metavar="N|max",
            help="Run a wholly simulated bench N times as fast as real time, or flat out.",
        ),
    ] = None,
    amend: Annotated[
        bool,
        typer.Option("--amend", help="Adopt a changed campaign file, or reopen an ended campaign."),
    ] = False,
    overrule: Overrule = False,
    serve: Serve = False,
    port: Port = DEFAULT_PORT,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Start a campaign, or continue it from where it was."""
    from bench.cli.running import parse_speed, print_result, run_in_terminal, serving

    pace = parse_speed(speed)
    with serving(db, port if serve else None):
        if not run_in_terminal(campaign, bench, db, pace, amend, overrule):
            typer.echo(
                "This campaign has ended. To take it further, run it with --amend.", err=True
            )
        print_result(campaign, db, as_json)
