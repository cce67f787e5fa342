"""`demo` and `run`."""

from typing import Annotated

import typer

from bench.cli.options import RUN, BenchFile, CampaignFile, Db, Json
from bench.resources import CONFIG


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RUN)(demo)
    app.command(rich_help_panel=RUN)(run)


def demo(db: Db = None, as_json: Json = False) -> None:
    """Replay NASA's six capacitors on a simulated bench, at full speed. Safe to repeat."""
    import math

    from bench.cli.running import print_result, run_in_terminal

    campaign = CONFIG / "campaigns" / "nasa-eos.toml"
    run_in_terminal(campaign, CONFIG / "benches" / "nasa-replay.toml", db, math.inf)
    print_result(campaign, db, as_json)


def run(
    campaign: CampaignFile,
    bench: BenchFile,
    speed: Annotated[
        str | None,
        typer.Option(metavar="N|max", help="Faster than real time, on a wholly simulated bench."),
    ] = None,
    amend: Annotated[
        bool,
        typer.Option("--amend", help="Adopt a changed campaign file, or reopen an ended campaign."),
    ] = False,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Start a campaign, or continue it from where it was."""
    from bench.cli.running import parse_speed, print_result, run_in_terminal

    if not run_in_terminal(campaign, bench, db, parse_speed(speed), amend):
        typer.echo("This campaign has ended. To take it further, run it with --amend.", err=True)
    print_result(campaign, db, as_json)
