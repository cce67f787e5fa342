"""The command `serve`, which listens on a port and shows the store in a browser.

`run` and `service` share its flags for where to listen.
"""

from typing import Annotated

import typer

from bench.cli.options import RESULTS, Db

DEFAULT_PORT = 8000
LOOPBACK = "127.0.0.1"
Port = Annotated[
    int,
    typer.Option(
        min=0, max=65535, metavar="N", help="Serve the dashboard on this port. 0 takes a free one."
    ),
]
Host = Annotated[
    str,
    typer.Option(
        metavar="ADDRESS",
        help="Listen on this address. Beyond this PC a token is needed: CAPBENCH_TOKEN, "
        "one in the file CAPBENCH_TOKENS, or a new one.",
    ),
]
AllowHost = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Let browsers reach this server by this name too."),
]


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RESULTS)(serve)


def serve(
    port: Port = DEFAULT_PORT,
    host: Host = LOOPBACK,
    allow_host: AllowHost = None,
    db: Db = None,
) -> None:
    """Serve the dashboard, the JSON API and Prometheus metrics."""
    from bench.web.server import Dashboard

    dashboard = Dashboard(db, host, port, allow_host or ())
    print(f"Dashboard: {dashboard.url}  (Ctrl-C ends it)", flush=True)
    dashboard.serve()
