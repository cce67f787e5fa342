"""The `capbench` command. Each module in `commands` adds its own through `register(app)`."""

import atexit
import codecs
import gc
import importlib
import pkgutil
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Annotated

import typer

from bench.cli import commands, windows
from bench.cli.help import Commands
from bench.cli.ticker import ticking
from bench.errors import InputError, StoreUnavailableError

# They ask questions, wait for ever, or must not be held up by a console that has stalled.
_OWN_THE_TERMINAL = ("run", "demo", "serve", "service", "check", "enter", "safe")


def _show_version(wanted: bool) -> None:
    if wanted:
        from bench.resources import version

        typer.echo(f"capbench {version()}")
        raise typer.Exit


def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Accelerated aging of electrolytic capacitors. Try `capbench demo` first."""
    if context.invoked_subcommand not in _OWN_THE_TERMINAL:
        context.with_resource(ticking())


def build_app(wanted: str = "") -> typer.Typer:
    """Command modules import heavy libraries inside their functions, to keep start-up quick.

    For the same reason the other commands are left out if one is `wanted`.
    """
    app = typer.Typer(
        cls=Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    for each in app.registered_commands:
        if wanted == (each.name or getattr(each.callback, "__name__", None)):
            app.registered_commands, app.registered_groups = [each], []
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    # Loading the libraries makes many lasting objects. Searching them for garbage, again and
    # again and once more at exit, would take a tenth of a short command's time.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    codecs.register_error("spell_out", windows.spell_out)
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe is cp1252, which has no Ω.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="spell_out")
    words = sys.argv[1:] if arguments is None else arguments
    command = typer.main.get_command(build_app(*words[:1]))
    if sys.platform == "win32":
        windows.expand_paths(command)
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGBREAK, signal.default_int_handler)  # Ctrl-Break is Ctrl-C
    try:
        # Typer would expand every argument, a note and an output file too.
        command(arguments, prog_name="capbench", windows_expand_args=False)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except StoreUnavailableError as error:
        print(f"error: the database is unavailable: {error}", file=sys.stderr)
        sys.exit(2)
