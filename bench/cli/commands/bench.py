"""The commands `safe` and `alert`, which need only a bench file.

`safe` switches the instruments off, and needs no store. `alert` sends messages to the addresses in
the bench file.
"""

from contextlib import ExitStack, suppress
from dataclasses import asdict

import typer

from bench.cli.options import RUN, BenchFile, Db, Json
from bench.cli.output import cell, print_json
from bench.errors import InputError, StoreUnavailableError


def register(app: typer.Typer) -> None:
    for command in (safe, alert):
        app.command(rich_help_panel=RUN)(command)


def safe(bench: BenchFile, as_json: Json = False) -> None:
    """Switch everything off, and say what was read back. A running campaign trips."""
    from bench.runner.securing import secure

    secured = secure(bench)
    if as_json:
        print_json(asdict(secured) | {"safe": not secured.problems})
    else:
        mark = " (simulated)" if secured.simulated else ""
        print(f"{secured.bench}{mark}")
        for role, text in secured.read_back.items():
            print(f"  {role:<10}{cell(text)}")
        print(cell(secured.verdict))
        if secured.trip:
            print(cell(f"A trip is latched: {secured.trip}. `capbench clear` ends it."))
    if secured.problems:
        raise typer.Exit(1)


def alert(bench: BenchFile, db: Db = None, as_json: Json = False) -> None:
    """Send a test alert to each address, and any alerts that are still undelivered."""
    from bench.rig.locks import lock_bench
    from bench.runner.alerts import send_test
    from bench.runner.outbox import Outbox
    from bench.settings.bench import load_bench
    from bench.store.db.database import open_database
    from bench.store.db.outfiles import state_folder

    loaded = load_bench(bench)
    reached = send_test(loaded)
    with suppress(InputError), ExitStack() as stack:  # a runner that holds the bench does it itself
        database = None
        with suppress(InputError, StoreUnavailableError):
            database = stack.enter_context(open_database(db))
        folder = state_folder(database) if database else None
        stack.enter_context(lock_bench(loaded, folder))
        stack.enter_context(Outbox(loaded, database))  # which sends what is undelivered
    if as_json:
        print_json(
            [
                {"address": address, "delivered": is_delivered}
                for address, is_delivered in reached.items()
            ]
        )
    else:
        for address, is_delivered in reached.items():
            outcome = "delivered" if is_delivered else "FAILED. Check the address and the network"
            print(f"{address}: {outcome}")
    if not all(reached.values()):
        raise typer.Exit(1)
