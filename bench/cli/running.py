"""Runs a campaign in the terminal, and prints its result.

`bench.runner` drives the instruments and writes to the store. This module puts the progress bar,
the operator's answers and the dashboard around it, and chooses the exit code.
"""

import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import typer

from bench.campaign.engine import Engine
from bench.cli.listening import listening
from bench.cli.output import print_json
from bench.cli.overview import overview, print_overview
from bench.cli.screen import Screen
from bench.errors import InputError
from bench.runner.start import drive, open_engine
from bench.settings.campaign import load_campaign
from bench.store.campaigns import queries
from bench.store.db.database import open_database

INTERRUPTED = 130


def parse_speed(text: str | None) -> float | None:
    """Read --speed as a multiple of real time, which for "max" is infinite."""
    if text is None:
        return None
    with suppress(ValueError):
        speed = math.inf if text.lower() == "max" else float(text)
        if speed > 0:
            return speed
    raise InputError(f"--speed: expected a positive number or max, not {text!r}")


@contextmanager
def serving(db: str | None, port: int | None) -> Iterator[None]:
    """Serve the dashboard during the block, and after it until Ctrl-C, if there is a port."""
    if port is None:
        yield
        return
    from bench.web.beside import dashboard_beside

    with dashboard_beside(db, port) as url:
        print(f"Dashboard: {url}", file=sys.stderr, flush=True)
        yield
        with suppress(KeyboardInterrupt):
            sys.stdout.flush()
            print(f"The dashboard stays at {url} until Ctrl-C.", file=sys.stderr, flush=True)
            while True:
                time.sleep(0.2)  # Ctrl-Break does not cut a sleep short


def run_in_terminal(
    campaign: Path,
    bench: Path,
    db: str | None,
    speed: float | None,
    amending: bool = False,
    overrule: bool = False,
) -> bool:
    """Run a campaign to its end, and return False if it had ended before.

    If it is interrupted, or the bench has a problem, this says so and exits.
    """
    opened = open_engine(campaign, bench, db, speed=speed, amending=amending, overrule=overrule)
    with Screen() as screen, opened as engine:
        if engine is None:
            return False
        screen.follow(engine)
        with listening(engine):
            drive(engine)
    code = _exit_code(engine)
    if screen.stalled and code:
        os._exit(code)  # any word more would wait for the terminal
    if engine.journal.outage:
        print("The last results could not be stored, and will be measured again.", file=sys.stderr)
    if engine.mishaps.safe.problems:
        print("The bench may NOT be safe. Switch it off by hand.", file=sys.stderr)
    elif engine.mishaps.problems:
        print(f"{engine.mishaps.unsafe_notice}. The same command continues.", file=sys.stderr)
    elif code:
        print("The same command continues the campaign.", file=sys.stderr)
    if code:
        raise typer.Exit(code)
    return True


def _exit_code(engine: Engine) -> int:
    if engine.mishaps.problems:
        return 1
    return 0 if engine.ended else INTERRUPTED


def print_result(campaign: Path, db: str | None, as_json: bool) -> None:
    """Print how the campaign of this file stands in the store."""
    result = result_of(campaign, db)
    if as_json:
        print_json(result)
    else:
        print_overview(result)


def result_of(campaign: Path, db: str | os.PathLike[str] | None) -> dict[str, Any]:
    """Collect how the campaign of this file stands in the store, as `overview` does."""
    name = load_campaign(campaign).name
    with open_database(db) as database, database.read() as connection:
        return overview(connection, queries.find_campaign(connection, name))
