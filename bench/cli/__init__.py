"""The `capbench` command line.

Start at `main`. Each module in `commands` adds its own commands through `register(app)`. A command
reads its flags, calls one function of a lower layer, and prints the result through `output.py`. Bad
input raises InputError anywhere below, which `main` prints before it exits with 2.
"""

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
        bool, typer.Option("--version", callback=_show_version, help="Show the version, and exit.")
    ] = False,
) -> None:
    """Accelerated aging of electrolytic capacitors. Try `capbench demo` first."""
    if context.invoked_subcommand not in _OWN_THE_TERMINAL:
        context.with_resource(ticking())


def build_app(wanted: str = "") -> typer.Typer:
    """Assemble the commands. If the one named `wanted` exists, the others are left out.

    That keeps start-up quick. For the same reason, command modules import heavy libraries inside
    their functions.
    """
    app = typer.Typer(
        cls=Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    for each in app.registered_commands:
        if wanted == (each.name or getattr(each.callback, "__name__", None)):
            app.registered_commands = [each]
            app.registered_groups = []
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command in `arguments`, or else the one that this process was started with."""
    _collect_garbage_seldom()
    _spell_out_what_cannot_be_printed()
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


def _collect_garbage_seldom() -> None:
    """Spare a short command the tenth of its time that collecting would take.

    Loading the libraries makes many lasting objects, which would be searched again and again.
    """
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def _spell_out_what_cannot_be_printed() -> None:
    """Write "ohm" for Ω where a stream has no such letter, as a Windows pipe in cp1252 has not."""
    codecs.register_error("spell_out", windows.spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="spell_out")
