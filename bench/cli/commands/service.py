"""The command `service`, which runs a folder's benches and the dashboard until it is stopped.

It starts a runner for each busy bench, and so drives instruments and writes to the store. With
--write it only writes the file that starts it at boot. The work is done by `bench.service`.
"""

import enum
import logging
import os
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.commands.serve import DEFAULT_PORT, LOOPBACK, AllowHost, Host, Port
from bench.cli.options import RUN
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.service.lab import Lab


class _System(enum.StrEnum):
    systemd = "systemd"
    windows = "windows"


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RUN)(service)


def service(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="Serve the benches whose files are in DIR/benches."),
    ],
    port: Port = DEFAULT_PORT,
    host: Host = LOOPBACK,
    allow_host: AllowHost = None,
    speed: Annotated[
        str | None,
        typer.Option(
            metavar="N|max",
            help="Run wholly simulated benches N times as fast as real time, or flat out.",
        ),
    ] = None,
    db: Annotated[
        str | None,
        typer.Option(
            "--db", metavar="PATH_OR_URL", help="Use this store, in place of DIR/capbench.db."
        ),
    ] = None,
    write: Annotated[
        _System | None,
        typer.Option(help="Only write the file by which systemd or windows starts this at boot."),
    ] = None,
    stop: Annotated[
        bool,
        typer.Option(
            "--stop", help="End DIR's service and its runners, and leave each bench safe."
        ),
    ] = False,
) -> None:
    """Run this PC's benches and the dashboard: queue, restart, and continue after a reboot."""
    from bench.cli.running import parse_speed
    from bench.service import installing, processes
    from bench.service.lab import Lab

    lab = Lab(folder, db, parse_speed(speed))
    if stop:
        processes.stop_all(lab.folder)
        print("The service and its runners have ended. The next service continues their campaigns.")
    elif write:
        # The store goes by its name, which leaves out a password.
        given = {"--port": port, "--host": host, "--speed": speed, "--db": db and lab.store_name}
        options = []
        for flag, value in given.items():
            if value is not None:
                options += [flag, str(value)]
        for name in allow_host or ():
            options += ["--allow-host", name]
        writer = installing.write_systemd if write is _System.systemd else installing.write_windows
        print(writer(lab.folder, options))
    else:
        if db is None and os.environ.get("CAPBENCH_DB"):
            typer.echo(f"The store is {lab.store_name}. For CAPBENCH_DB's, give --db.", err=True)
        _serve(lab, host, port, allow_host or [])


def _serve(lab: "Lab", host: str, port: int, names: list[str]) -> None:
    """Supervise the lab's benches and serve its dashboard, until either is told to stop."""
    from bench.runner.logs import logging_aside, logging_to
    from bench.service import processes
    from bench.service.supervisor import supervising
    from bench.web.server import Dashboard

    if lab.folder.exists() and not lab.folder.is_dir():
        raise InputError(f"{lab.folder}: is a file. Name a folder.")
    dashboard = Dashboard(lab.db, host, port, names, lab)
    with (
        closing(lab),
        logging_to(processes.state_of(lab.folder) / "service.log", ()),
        logging_aside(logging.StreamHandler(sys.stderr)),
        supervising(lab, dashboard.stop),
    ):
        print(f"Dashboard: {dashboard.url}", flush=True)
        dashboard.serve()
    if not processes.stop_flag(lab.folder).exists():
        typer.echo(
            f'Running campaigns go on. To end them too: capbench service "{lab.folder}" --stop',
            err=True,
        )
