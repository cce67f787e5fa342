"""The command `check`, which prints the pre-flight of a campaign on a bench.

It asks the instruments who they are, and switches them only for the active tests that its flags ask
for. The work is done by `bench.checking`.
"""

import enum
import signal
import threading
from pathlib import Path
from typing import Annotated, Literal

import typer

from bench.cli.options import RUN, BenchFile, CampaignFile, Db, Json
from bench.cli.output import print_json, print_table
from bench.errors import InputError


class _Standard(enum.StrEnum):
    """What stands in a unit's place while the leads are measured."""

    short = "short"
    open = "open"

    @property
    def word(self) -> Literal["short", "open"]:
        return "short" if self is _Standard.short else "open"


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RUN)(check)


def check(
    campaign: CampaignFile,
    bench: BenchFile,
    wiring: Annotated[
        bool, typer.Option("--wiring", help="Put 1 V on each position in turn, and sweep it.")
    ] = False,
    reference: Annotated[
        str | None,
        typer.Option(metavar="FARADS", help='Sweep a known capacitor, such as "1000 uF".'),
    ] = None,
    tolerance: Annotated[
        float,
        typer.Option(metavar="PERCENT", help="Let the reference read this far from its value."),
    ] = 5.0,
    compensate: Annotated[
        _Standard | None, typer.Option(help="Measure and store the leads, shorted or open.")
    ] = None,
    position: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="Test only this position. Repeat it for more."),
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Check that a campaign can run on a bench: its instruments, limits, duration and disk.

    Nothing is switched on unless --wiring, --reference or --compensate asks for a test. The command
    exits with 1 if a check fails.
    """
    from dataclasses import asdict

    from bench.checking.probe import Operator
    from bench.checking.run import ActiveTests, run_checks

    if not 0 < tolerance < 100:
        raise InputError(f"--tolerance: should be between 0 and 100 %, not {tolerance:g}")
    wanted = ActiveTests(
        wiring,
        None if reference is None else _farads(reference),
        tolerance,
        None if compensate is None else compensate.word,
        tuple(position or ()),
    )
    operator = Operator(lambda text: typer.echo(text, err=True), _ask)
    report = run_checks(campaign, bench, wanted, operator, db)
    if as_json:
        print_json(asdict(report) | {"findings": [each.published() for each in report.findings]})
    else:
        mark = " (simulated)" if report.simulated else ""
        rows = [
            (each.status.replace("failed", "FAILED"), each.subject, each.check, each.message)
            for each in report.findings
        ]
        title = f"{report.campaign} on {bench}{mark}"
        _print_outline(campaign)
        print_table(("Result", "Of", "Check", "Found"), rows, title)
        failures = sum(each.status == "failed" for each in report.findings)
        print(f"\nNot ready: {failures} failed." if failures else "\nReady.")
    if not report.passed:
        raise typer.Exit(1)


def _print_outline(path: Path) -> None:
    """Print what the file was understood to say, so that a slip shows before the findings."""
    from bench.settings.campaign import load_campaign
    from bench.settings.outline import outline

    for heading, lines in outline(load_campaign(path)).items():
        for number, line in enumerate(lines):
            label = heading if number == 0 else ""
            print(f"{label:<8}{line}")
    print()


def _farads(text: str) -> float:
    """Read the value of --reference, and question a bare number that is likely in µF."""
    from bench.settings.doubts import LARGEST_USUAL_F
    from drivers.quantities import is_bare_number, parse_quantity

    try:
        farads = parse_quantity(text, "F")
    except ValueError as error:
        raise InputError(f"--reference: {error}") from error
    if farads <= 0:
        raise InputError(f"--reference: should be more than 0 F, not {text!r}")
    if farads >= LARGEST_USUAL_F and is_bare_number(text):
        raise InputError(
            f'--reference: a bare number is in farads. Is it "{text} uF" or "{text} F"?'
        )
    return farads


def _ask(request: str) -> None:
    """Wait until the operator has done something, and let Ctrl-C end the wait.

    During a test Ctrl-C only sets a flag, which would leave this prompt waiting.
    """
    is_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGINT, signal.default_int_handler) if is_main else None
    try:
        typer.confirm(f"{request} Done?", default=None, abort=True, err=True)
    finally:
        if before is not None:
            signal.signal(signal.SIGINT, before)
